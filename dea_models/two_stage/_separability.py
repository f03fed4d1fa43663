"""The gaps of the separability test, and samples in which the hypothesis holds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ..base._typing import Floats, Ints
from ..envelope._frontiers import Frontiers
from ..formula._sample import Sample
from ..inference._copula import GaussianCopula
from ._correction import MovedFrontiers


def regressors(sample: Sample) -> dict[str, Floats | pd.Categorical]:
    """Return a formula's variables, or else the columns, on the rows of the regression."""
    if sample.design is None:
        columns = zip(sample.exog.names, sample.exog.values.T, strict=True)
        return {name: values for name, values in columns if np.ptp(values) > 0}
    found: dict[str, Floats | pd.Categorical] = {}
    for code, values in sample.design.values.items():
        # A spline or a polynomial is split as the columns that it was made from would be.
        found |= {code: values} if values.ndim == 1 else sample.design.sources(code)
    return found


def cells(values: Floats | pd.Categorical, explained: Ints, groups: Ints) -> list[Ints]:
    """Split each frontier's rows by level, or at the median. A frontier left whole gives none."""
    found = []
    for group in np.unique(groups[explained]):
        here = groups[explained] == group
        if isinstance(values, pd.Categorical):
            codes = values.codes[here]
        else:
            middle = np.median(values[here])
            sides = values[here] > middle, values[here] >= middle  # Ties go to the smaller side.
            codes = min(sides, key=lambda upper: abs(2 * upper.sum() - len(upper)))
        parts = [explained[here][codes == code] for code in np.unique(codes)]
        found += parts if len(parts) > 1 else []
    return found


def lasting_inefficiency(null: MovedFrontiers, codes: Ints) -> GaussianCopula:
    """Estimate how much of a unit's place in its fitted law lasts."""
    responses = null.stage.from_distances(null.distances[null.moving])
    low, high = ((limit - null.means) / null.sigma for limit in (null.law.left, null.law.right))
    return GaussianCopula.of(
        stats.truncnorm.cdf(responses, low, high, null.means, null.sigma), codes
    )


def mean_gaps(frontiers: Frontiers, splits: list[list[Ints]], ratios: Floats) -> tuple[Floats, int]:
    """Return, for each split, the mean log of the pooled distance over that within a row's cell.

    Each row of ``ratios`` moves the units, and gives a row of gaps.
    """
    pooled, n_resolved = frontiers.against_moved(ratios)
    found = np.zeros((len(ratios), len(splits)))
    for k, split in enumerate(splits):
        for rows in split:
            own, resolved = frontiers.within(frontiers.moved(rows, ratios[:, rows]))
            found[:, k] += np.log(pooled[:, rows] / (own * ratios[:, rows])).sum(axis=1)
            n_resolved += resolved
        found[:, k] /= max(sum(map(len, split)), 1)
    return found, n_resolved


def explained_gaps(gaps: Floats) -> tuple[Floats, Floats]:
    """Regress the gaps on the last, that of a random split. Returns the fit and scaled residuals.

    Any split leaves a gap, whose size the fitted second stage gets a little wrong. The real sample
    is one row among the others, so that all are treated alike.
    """
    placebo = gaps[:, -1] - gaps[:, -1].mean()
    placebo /= max(np.linalg.norm(placebo), 1e-9)
    fitted = gaps[:, :-1].mean(axis=0) + np.outer(placebo, placebo @ gaps[:, :-1])
    leverage = np.minimum(1 / len(gaps) + placebo**2, 1 - 1e-9)
    residuals = (gaps[:, :-1] - fitted) / np.sqrt(1 - leverage)[:, None]
    return fitted, residuals / np.maximum(residuals.std(axis=0), 1e-9)


@dataclass(frozen=True)
class NullSamples:
    """Moves the units to distances drawn from the second stage, and returns the gaps."""

    null: MovedFrontiers
    splits: list[list[Ints]]
    lasting: GaussianCopula

    def __call__(self, uniforms: Floats) -> tuple[Floats, int]:
        ratios = self.null.ratios(self.lasting.joined(uniforms))
        return mean_gaps(self.null.frontiers, self.splits, ratios)
