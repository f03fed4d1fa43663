"""The scales on which measures report a distance d, which is one over efficiency."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..base._typing import Floats


def inverse(values: Floats) -> Floats:
    """Return one over each value, which is infinite for 0."""
    with np.errstate(divide="ignore"):
        return 1.0 / values


@dataclass(frozen=True)
class ScoreScale:
    """How a measure's scores follow from its distances. Here the score is efficiency, 1 / d.

    For another scale, subclass it and return that from `Measure.scale`.

    Parameters
    ----------
    exceeds_one : bool
        Whether a row that helps to span the frontier can have an efficiency above 1.

    Attributes
    ----------
    higher_is_better : bool
        Whether a higher score means a more efficient unit.
    efficiency_in_words : str
        Efficiency in terms of the score, for a sentence.
    """

    higher_is_better: ClassVar[bool] = True
    efficiency_in_words: ClassVar[str] = "the score"

    exceeds_one: bool = False

    def to_scores(self, distances: Floats) -> Floats:
        """Put distances on the scale of the scores."""
        return inverse(distances)

    def to_efficiency(self, scores: Floats) -> Floats:
        """Turn scores into efficiencies, which are higher if better, and 1 on the frontier."""
        return scores

    def to_logs(self, distances: Floats) -> Floats:
        """Take the logarithms that a regression explains, with NaN where there is none."""
        has_logarithm = (distances > 0) & (distances < np.inf)
        return np.log(np.where(has_logarithm, distances, np.nan))

    def to_shortfalls(self, distances: Floats) -> Floats:
        """Return how far the scores fall short of an efficient one, which an indicator compares."""
        gaps = self.to_scores(distances) - self.efficient_score
        return -gaps if self.higher_is_better else gaps

    @property
    def efficient_score(self) -> float:
        """The score of a unit on the frontier."""
        return float(self.to_scores(np.ones(1))[0])


class OutputScale(ScoreScale):
    """The score is d itself, as Farrell's output score is."""

    higher_is_better = False
    efficiency_in_words = "1 / the score"

    def to_scores(self, distances: Floats) -> Floats:
        return distances

    def to_efficiency(self, scores: Floats) -> Floats:
        return inverse(scores)


class GainScale(ScoreScale):
    """The score is the share that could be gained, t = d - 1."""

    higher_is_better = False
    efficiency_in_words = "1 / (1 + the score)"

    def to_scores(self, distances: Floats) -> Floats:
        return distances - 1

    def to_efficiency(self, scores: Floats) -> Floats:
        return inverse(np.maximum(1 + scores, 0.0))

    def to_logs(self, distances: Floats) -> Floats:
        # Beyond the frontier ln(1 + t) would plunge, so the two sides mirror each other.
        return np.sign(distances - 1) * np.log1p(abs(distances - 1))


class SavingScale(ScoreScale):
    """The score is the share that could be saved, t = 1 - 1 / d."""

    higher_is_better = False
    efficiency_in_words = "1 - the score"

    def to_scores(self, distances: Floats) -> Floats:
        return 1 - inverse(distances)

    def to_efficiency(self, scores: Floats) -> Floats:
        return 1 - scores
