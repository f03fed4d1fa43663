"""The additive measures: sums of slacks."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np

from ..base._advice import Advice
from ..base._checks import check_choice, name_rows
from ..base._options import Orientation, ReturnsToScale
from ..base._typing import Data, EvalEnv, Floats, Missing, Subset, Table
from ..base.exceptions import ZeroValueWarning
from ..display._views import Facts
from ..frontier._model import FrontierModel, formula_method
from ..frontier._peers import TargetResults
from ..frontier._reading import Signed
from ..frontier._results import ModelT
from ..frontier._rows import Rows
from ..frontier._scale import ScoreScale
from ..frontier._units import Units
from ..frontier._wording import Caution, Wording
from ._slack_measures import SummedMeasure, SummedWording, per_own_value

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
    """Weighs each slack by its variable's range, by the unit's own value, or not at all.

    Once the ranges are fixed, ``row_parameters`` holds each row's weights.
    """

    name = "additive"
    label = "Additive"
    purpose = "The sum of every excess and shortfall, also with negative values"
    defaults_by_use: ClassVar = {use: {"weights": "own"} for use in ("index", "scale", "gap")}

    weights: str = "range"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("weights", self.weights, _MEANINGS)

    def slack_weights(self, reference_set: Rows, rows: Rows) -> Floats:
        if rows.parameters is not None:
            return rows.parameters
        counted = self.counted(rows.sides)
        if self.weights == "own":
            return per_own_value(counted.astype(float), rows)
        divisors = np.ones((*rows.inputs.shape[:-1], len(counted)))
        if self.weights == "range":
            ranges = np.ptp(np.concatenate(reference_set.sides, -1), -2, keepdims=True)
            divisors *= ranges * counted.sum()
        return np.divide(counted, divisors, out=np.zeros(divisors.shape), where=divisors > 0)

    @property
    def scale(self) -> ScoreScale:
        return _RangeAdjustedScale() if self.weights == "range" else super().scale

    @property
    def wording(self) -> Wording:
        return _AdditiveWording(self)

    @property
    def negative_sides(self) -> Signed:
        if self.rts == "vrs" and self.weights != "own":
            return ("input", "output", "zero")
        return ()

    def with_fixed_ranges(self, units: Units) -> Self:
        if self.weights != "range":
            return self
        groups = [Rows(units.sides.take(members)) for members in units.members]
        weights = units.gather([self.slack_weights(rows, rows) for rows in groups])
        return replace(self, row_parameters=weights)


class _RangeAdjustedScale(ScoreScale):
    """The score is 1 less the mean slack over its range. Without VRS it can be negative."""

    def to_efficiency(self, scores: Floats) -> Floats:
        return np.maximum(scores, 0.0)


class _AdditiveWording(SummedWording):
    measure: AdditiveMeasure
    title = "Additive DEA"

    @property
    def setting(self) -> Facts:
        return [*super().setting, ("Weights", self.measure.weights)]

    @property
    def why_no_ratio(self) -> str:
        if self.measure.weights == "own":
            return ""
        causes = {"range": "each frontier's ranges", "unit": "the units of measurement"}
        cause = causes[self.measure.weights]
        return f"a ratio of its scores would depend on {cause}. Choose {{weights:own}}"

    @property
    def coefficient_caveats(self) -> list[str]:
        if self.measure.weights != "unit":
            return []
        return ["With these weights, the size of the coefficients depends on the variables' units."]

    def notes(self, units: Units) -> list[str]:
        return [_MEANINGS[self.measure.weights]]

    def cautions(self, units: Units) -> list[Caution]:
        measure = self.measure
        if measure.weights == "own":
            return super().cautions(units)
        if measure.weights != "range" or measure.rts == "vrs":
            return []
        values = np.hstack(units.sides)[:, measure.counted(units.sides)]
        if all(np.ptp(values[members], axis=0).all() for members in units.members):
            return []
        note = (
            "A variable is the same for all the units of a frontier. It has no range, so its slack "
            "does not count."
        )
        return [(note, ZeroValueWarning)]

    def extreme_scores(self, units: Units, efficiency: Floats, labels: Data) -> list[str]:
        is_zero = efficiency <= 0
        if self.measure.rts == "vrs" or not is_zero.any():
            return []
        message = (
            "The slacks of {} exceed their variables' ranges, so the scores are negative and the "
            "efficiency is 0. Ranges suit {rts:vrs}. With other returns, choose {weights:own}."
        )
        return [Advice(message, name_rows(labels[is_zero]))]


class AdditiveResults(TargetResults[ModelT]):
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

    measure_class = AdditiveMeasure
    results_class = AdditiveResults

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
        super().__init__(
            inputs=inputs,
            outputs=outputs,
            bad=bad,
            orientation=orientation,
            rts=rts,
            weights=weights,
            groups=groups,
            unit=unit,
            missing=missing,
        )

    @classmethod
    @formula_method
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Table,
        *,
        weights: Literal["range", "own", "unit"] = "range",
        rts: ReturnsToScale = "vrs",
        bad: Data = None,
        orientation: Orientation | Literal["both"] | None = None,
        groups: Data = None,
        unit: Data = None,
        missing: Missing = "drop",
        subset: Subset = None,
        eval_env: EvalEnv = 0,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, groups, unit, missing, subset, eval_env
            As in `DEA.from_formula`.
        bad
            As in `SBM.from_formula`.
        weights, rts, orientation
            As in `AdditiveDEA`.

        Returns
        -------
        AdditiveDEA
        """
        return cls._from_formula(
            formula,
            data,
            subset,
            eval_env,
            weights=weights,
            rts=rts,
            bad=bad,
            orientation=orientation,
            groups=groups,
            unit=unit,
            missing=missing,
        )
