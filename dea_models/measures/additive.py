"""The additive measures: sums of slacks."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np

from ..base._advice import Advice
from ..base._checks import check_choice, name_rows
from ..base._options import Orientation, ReturnsToScale
from ..base._typing import Data, Floats, Missing
from ..base.exceptions import ZeroValueWarning
from ..display._views import Facts
from ..frontier._measure import Caution, Measure, Rows
from ..frontier._model import FrontierModel
from ..frontier._peers import MoveResults
from ..frontier._reading import Signed
from ..frontier._results import Source
from ..frontier._units import Units
from ._slack_measures import SummedMeasure, per_own

__all__ = ["AdditiveDEA", "AdditiveResults"]

_MEANINGS = {
    "range": "A score of 1 is efficient, and 0.9 means that the unit's slacks average 10% of their "
    "variables' ranges. With a few very large units the ranges are wide, and all scores near 1.",
    "own": "A score of 0 is efficient. It sums the slacks, each over the unit's own value.",
    "unit": "A score of 0 is efficient. It is the plain sum of the slacks, so it depends on the "
    "units of measurement.",
}


@dataclass(frozen=True, kw_only=True)
class AdditiveMeasure(SummedMeasure):
    """Once the ranges are pinned, ``own`` holds each row's weights."""

    name, label, title = "additive", "Additive", "Additive DEA"
    purpose = "The sum of every excess and shortfall, also with negative values"
    defaults: ClassVar = {use: {"weights": "own"} for use in ("index", "scale", "gap")}

    weights: str = "range"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("weights", self.weights, _MEANINGS)

    @property
    def _saving(self) -> bool:
        return self.weights == "range"

    @property
    def rising(self) -> bool:  # type: ignore[override]
        return self._saving

    @property
    def rule(self) -> str:
        return "the score" if self._saving else super().rule

    def to_scores(self, distances: Floats) -> Floats:
        return Measure.to_scores(self, distances) if self._saving else distances - 1

    def to_efficiency(self, scores: Floats) -> Floats:
        return np.maximum(scores, 0.0) if self._saving else super().to_efficiency(scores)

    @property
    def signed(self) -> Signed:
        return ("input", "output", "zero") * (self.rts == "vrs" and self.weights != "own")

    @property
    def arbitrary(self) -> list[str]:
        doubt = "With these weights, the size of the coefficients depends on the variables' units."
        return [doubt] * (self.weights == "unit")

    @property
    def incomparable(self) -> str:
        cause = "each frontier's ranges" if self._saving else "the units of measurement"
        fault = f"a ratio of its scores would depend on {cause}. Choose {{weights:own}}"
        return fault * (self.weights != "own")

    def pinned(self, units: Units) -> Self:
        if not self._saving:
            return self
        groups = (Rows(units.sides.take(rows)) for rows in units.members)
        return replace(self, own=units.gather([self.values(each, each) for each in groups]))

    def values(self, reference_set: Rows, rows: Rows) -> Floats:
        counted = self.counted(rows.sides)
        if rows.own is not None:
            return rows.own
        if self.weights == "own":
            return per_own(counted.astype(float), rows)
        sizes = np.ones((*rows.sides.inputs.shape[:-1], len(counted)))
        if self._saving:
            sizes *= (
                np.ptp(np.concatenate(reference_set.sides, -1), -2, keepdims=True) * counted.sum()
            )
        return np.divide(counted, sizes, out=np.zeros(sizes.shape), where=sizes > 0)

    @property
    def setting(self) -> Facts:
        return [*super().setting, ("Weights", self.weights)]

    def notes(self, units: Units) -> list[str]:
        return [_MEANINGS[self.weights]]

    def cautions(self, units: Units) -> list[Caution]:
        if self._saving and self.rts != "vrs":
            values = np.hstack(units.sides)[:, self.counted(units.sides)]
            if any(not np.ptp(values[rows], axis=0).all() for rows in units.members):
                note = (
                    "A variable is the same for all the units of a frontier. It has no range, so "
                )
                return [(note + "its slack does not count.", ZeroValueWarning)]
        return super().cautions(units) if self.weights == "own" else []

    def extreme(self, units: Units, efficiency: Floats, rows: Data) -> list[str]:
        if self.rts == "vrs" or not (none := efficiency <= 0).any():
            return []
        doubt = (
            "The slacks of {} exceed their variables' ranges, so the scores are negative and the "
            "efficiency is 0. Ranges suit {rts:vrs}. With other returns, choose {weights:own}."
        )
        return [Advice(doubt, name_rows(rows[none]))]


class AdditiveResults(MoveResults[Source]):
    """Additive scores, with their peers, slacks and targets.

    Made by `AdditiveDEA.fit`. With ``weights="range"`` a score is its own `efficiency`. Otherwise
    0 is efficient, and `efficiency` is ``1 / (1 + score)``.

    Attributes
    ----------
    model, n_resolved
        As in `DEAResults`.
    """


class AdditiveDEA(FrontierModel["AdditiveResults[AdditiveDEA]"]):
    r"""The additive model: the largest sum of a unit's excess inputs and output shortfalls.

    `fit` gives `AdditiveResults`.

    Parameters
    ----------
    inputs, outputs, groups, unit, missing
        As in `DEA`. Values may be negative under "vrs" with no bad outputs, unless the weights are
        "own".
    weights : {"range", "own", "unit"}
        What each slack is divided by:

        - "range": its variable's range within the group. The score is 1 less the mean of those
          ratios, so 1 is efficient. This is the range-adjusted measure (RAM).
        - "own": the unit's own value. The score is the sum, so 0 is efficient. This is the measure
          of inefficiency proportions (MIP).
        - "unit": nothing. The score is the plain sum, and depends on the units of measurement.
    rts : {"vrs", "crs", "nirs", "ndrs"}
        The returns to scale.
    bad : array_like, optional
        Undesirable outputs, whose excess counts as an input's does.
    orientation : {"both", "input", "output"}, optional
        Whose slacks count, as in `SBM`.

    See Also
    --------
    SBM : For a score between 0 and 1 that does not depend on the other units' ranges.
    DirectionalDEA : With ``direction="range"``, another score for negative data.

    Notes
    -----
    The slacks are :math:`x_0 - X'\lambda`, :math:`Y'\lambda - y_0` and :math:`b_0 - B'\lambda`,
    and none is negative. Under variable returns, adding a constant to a variable changes neither
    them nor its range, which is why negative values do no harm.

    References
    ----------
    Charnes, A., Cooper, W. W., Golany, B., Seiford, L. and Stutz, J. (1985). Foundations of data
    envelopment analysis for Pareto-Koopmans efficient empirical production functions. *Journal of
    Econometrics*, 30, 91-107.

    Cooper, W. W., Park, K. S. and Pastor, J. T. (1999). RAM: a range adjusted measure of
    inefficiency for use with additive models, and relations to other models and measures in DEA.
    *Journal of Productivity Analysis*, 11, 5-42.

    Examples
    --------
    >>> import dea_models as dm
    >>> dm.AdditiveDEA(inputs=[1, 3, 3], outputs=[-2, 2, 0]).fit().scores
    array([1.  , 1.  , 0.75])
    """

    _kind, _results = AdditiveMeasure, AdditiveResults

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        weights: Literal["range", "own", "unit"] = "range",
        rts: ReturnsToScale = "vrs",
        bad: Data = None,
        orientation: Orientation | Literal["both"] | None = None,
        groups: Data = None,
        unit: Data = None,
        missing: Missing = "none",
    ) -> None:
        data = {"inputs": inputs, "outputs": outputs, "bad": bad, "groups": groups, "unit": unit}
        super().__init__(**data, missing=missing, orientation=orientation, rts=rts, weights=weights)
