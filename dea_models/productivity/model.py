"""The Malmquist index and the Luenberger indicator."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self, get_args

from ..base._checks import check_choice
from ..base._options import ReturnsToScale
from ..base._parallel import worker_count
from ..base._progress import Progress
from ..base._typing import Data, EvalEnv, Missing, Subset, Table
from ..frontier._model import FrontierModel, Model, Results, formula_method
from ..measures._disposability import Disposability
from ..measures.radial._restrictions import WeightRatios
from ._changes import Changes
from ._index import POOLED, Reference
from ._measuring import measure_changes
from ._panel import Panel, panel_of
from .results import LuenbergerResults, MalmquistResults

__all__ = ["Luenberger", "Malmquist"]


class _Index(Model[Results]):
    """A measure's distances, compared between successive periods."""

    reference: Reference
    frontier: FrontierModel[Any]
    _panel: Panel

    def _changes(self, n_jobs: int | None, progress: Progress, *, additive: bool) -> Changes:
        units, measure = self.frontier._ready()
        panel = replace(self._panel, units=units)
        return measure_changes(
            panel,
            measure.with_fixed_ranges(panel.pooled),
            reference=self.reference,
            additive=additive,
            workers=worker_count(n_jobs),
            progress=progress,
        )


class Malmquist(_Index["MalmquistResults[Malmquist]"]):
    r"""Productivity change between successive periods, and its sources.

    `fit` gives `MalmquistResults`.

    Parameters
    ----------
    inputs, outputs, missing
        As in `DEA`, with one row per unit and period.
    unit, time : array_like
        Each row's unit and period. Periods are written as in `lag`, and each is compared with the
        one before it in the data.
    rts : {"crs", "vrs", "nirs", "ndrs"}
        The returns to scale of the index. Only under "crs" does it measure productivity. The pure
        parts always use variable returns.
    orientation : {"output", "input", "both"}, optional
        By default "output" for "radial" and "directional". The others have their models' defaults.
    reference : {"adjacent", "global", "sequential", "biennial"}
        The frontiers to measure against. "adjacent" uses each period's own. "global" uses one
        frontier of all the periods, so every unit has an index, and successive indexes multiply to
        the change over the whole span. "sequential" uses all the rows up to each period, so the
        frontier never falls back. "biennial" pools the two periods that are compared, so every unit
        has an index, and a further year of data changes no earlier one.
    measure : {"radial", "directional", "sbm", "nonradial", "additive", "hyperbolic", "network"}
        The distance. "directional" gives the Malmquist-Luenberger index, on 1 plus the distance of
        `DirectionalDEA` with ``direction="output"``. "sbm" takes one over the score of `SBM`, with
        super-efficiency for a row beyond the frontier. "nonradial" takes 1 plus the score of
        `NonRadialDEA`, and "additive" likewise, with ``weights="own"``. "hyperbolic" and "network"
        take one over the score of `HyperbolicDEA` and of `NetworkDEA`.
    bad : array_like, optional
        Undesirable outputs, for a measure that takes them.
    groups : array_like, optional
        A label per row, such as the region. Each group has frontiers of its own, and the indexes
        that it would have alone. A unit that changes group has no index for that pair of periods.
    super_efficiency : bool
        For "radial", "sbm" and "hyperbolic": whether a row is left out of each frontier that it is
        measured against. The index then follows the super-efficiency scores, where rows on a global
        frontier would otherwise show no change.
    direction : {"output", "input", "both", "bad"}, optional
        For "directional", in place of `orientation`. "bad" gives the emission performance index of
        Zhou, Ang and Han (2010). Its distance is the largest factor by which a row's bad outputs
        could be divided, so a unit that halves them and changes nothing else has an index of 2.
    disposability : {"weak", "strong"}, optional
        For "directional" and "nonradial", as in `DirectionalDEA`.
    weights : optional
        For "nonradial" and "additive", as in `NonRadialDEA` and `AdditiveDEA`.
    fixed, weight_ratios : optional
        For "radial", as in `DEA`.
    intermediate : array_like, optional
        For "network", as in `NetworkDEA`.
    **measure_options
        The options of a measure of your own.

    See Also
    --------
    Luenberger : For changes that add up, where these multiply.
    DEA : With the period as ``groups``, for the level of efficiency in each period.
    TechnologyGap : To compare the frontiers of groups, such as regions.
    ScoreRegression : To learn what explains productivity growth.

    Notes
    -----
    With :math:`d_s(t)` the distance of a unit in period t to the frontier of period s, the index is

    .. math:: \sqrt{\frac{d_0(0)}{d_0(1)} \frac{d_1(0)}{d_1(1)}},

    so a value above 1 is growth in both orientations. Each period's frontier uses all its units,
    and a unit has an index where it is in two successive periods.

    References
    ----------
    Färe, R., Grosskopf, S., Norris, M. and Zhang, Z. (1994). Productivity growth, technical
    progress, and efficiency change in industrialized countries. *American Economic Review*, 84,
    66-83.

    Chung, Y. H., Färe, R. and Grosskopf, S. (1997). Productivity and undesirable outputs: a
    directional distance function approach. *Journal of Environmental Management*, 51, 229-240.

    Simar, L. and Wilson, P. W. (1999). Estimating and bootstrapping Malmquist indices. *European
    Journal of Operational Research*, 115, 459-471.

    Pastor, J. T. and Lovell, C. A. K. (2005). A global Malmquist productivity index. *Economics
    Letters*, 88, 266-271.

    Oh, D.-h. (2010). A global Malmquist-Luenberger productivity index. *Journal of Productivity
    Analysis*, 34, 183-197.

    Zhou, P., Ang, B. W. and Han, J. Y. (2010). Total factor carbon emission performance: a
    Malmquist index analysis. *Energy Economics*, 32, 194-201.

    Examples
    --------
    >>> import dea_models as dm
    >>> model = dm.Malmquist(
    ...     inputs=[1, 2, 3, 4] * 2,
    ...     outputs=[2, 3, 4, 5, 3, 3, 4, 6],
    ...     unit=list("abcd") * 2,
    ...     time=[2001] * 4 + [2002] * 4,
    ... )
    >>> model.fit().index.round(2)
    array([1.5, 1. , 1. , 1.2])
    """

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        unit: Data,
        time: Data,
        orientation: str | None = None,
        rts: ReturnsToScale = "crs",
        reference: Reference = "adjacent",
        measure: str = "radial",
        bad: Data = None,
        groups: Data = None,
        super_efficiency: bool = False,
        direction: Data = None,
        disposability: Disposability | None = None,
        weights: Data = None,
        fixed: str | Sequence[str] | None = None,
        weight_ratios: WeightRatios | None = None,
        intermediate: Data = None,
        missing: Missing = "none",
        **measure_options: Any,
    ) -> None:
        check_choice("reference", reference, get_args(Reference))
        self.reference = reference
        self.measure = measure
        self.frontier, self._panel = panel_of(
            measure,
            "index",
            inputs=inputs,
            outputs=outputs,
            unit=unit,
            time=time,
            groups=groups,
            missing=missing,
            orientation=orientation,
            options={
                "rts": rts,
                "bad": bad,
                "super_efficiency": bool(super_efficiency),
                "direction": direction,
                "disposability": disposability,
                "weights": weights,
                "fixed": fixed,
                "weight_ratios": weight_ratios,
                "intermediate": intermediate,
                **measure_options,
            },
            scores_beyond=reference not in POOLED,
        )

    @classmethod
    @formula_method
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Table,
        *,
        unit: Data,
        time: Data,
        orientation: str | None = None,
        rts: ReturnsToScale = "crs",
        reference: Reference = "adjacent",
        measure: str = "radial",
        bad: Data = None,
        groups: Data = None,
        super_efficiency: bool = False,
        direction: Data = None,
        disposability: Disposability | None = None,
        weights: Data = None,
        fixed: str | Sequence[str] | None = None,
        weight_ratios: WeightRatios | None = None,
        intermediate: Data = None,
        missing: Missing = "drop",
        subset: Subset = None,
        eval_env: EvalEnv = 0,
        **measure_options: Any,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, groups, missing, subset, eval_env
            As in `DEA.from_formula`, with one row per unit and period.
        unit, time : str or array_like
            Each row's unit and period: a column, an index level, or a label per row. `unit` may
            also be a list of columns.
        bad, intermediate : str or list of str, optional
            A sum of columns, as in ``"co2 + so2"``, or a list of names.
        orientation, rts, reference, measure, super_efficiency
            As in `Malmquist`.
        direction, disposability, weights, fixed, weight_ratios
            As in `Malmquist`, for the measures that have them.
        **measure_options
            The options of a measure of your own.

        Returns
        -------
        Malmquist
        """
        return cls._from_formula(
            formula,
            data,
            subset,
            eval_env,
            unit=unit,
            time=time,
            orientation=orientation,
            rts=rts,
            reference=reference,
            measure=measure,
            bad=bad,
            groups=groups,
            super_efficiency=super_efficiency,
            direction=direction,
            disposability=disposability,
            weights=weights,
            fixed=fixed,
            weight_ratios=weight_ratios,
            intermediate=intermediate,
            missing=missing,
            **measure_options,
        )

    def _fit(self, n_jobs: int | None, progress: Progress) -> MalmquistResults[Any]:
        return MalmquistResults(self, self._changes(n_jobs, progress, additive=False))


class Luenberger(_Index["LuenbergerResults[Luenberger]"]):
    r"""Productivity change as a difference of distances, where `Malmquist` takes their ratio.

    `fit` gives `LuenbergerResults`.

    Parameters
    ----------
    inputs, outputs, unit, time, rts, reference, bad, groups, missing
        As in `Malmquist`.
    measure : {"directional", "nonradial", "additive", "radial", "sbm", "hyperbolic", "network"}
        The distance, which is how far the measure's score falls short of an efficient one.
    orientation : {"output", "input", "both"}, optional
        What moves. For "directional" the default is "output": good outputs rise as bad ones fall.
    direction : optional
        For "directional", in place of `orientation`: any direction that `DirectionalDEA` takes.
        Ranges are those of all the periods.
    weights : optional
        For "nonradial" and "additive": any weights that their models take.
    super_efficiency, disposability, fixed, weight_ratios, intermediate
        As in `Malmquist`.
    **measure_options
        The options of a measure of your own.

    See Also
    --------
    Malmquist : For growth as a ratio.
    DirectionalDEA : For the distances themselves.

    Notes
    -----
    With :math:`D_s(t)` the distance of a unit in period t to the frontier of period s, the
    indicator is :math:`(D_0(0) - D_0(1) + D_1(0) - D_1(1)) / 2`, so a positive value is a gain.
    With ``rts="vrs"``, the range direction and the additive measure take negative data.

    References
    ----------
    Mahlberg, B. and Sahoo, B. K. (2011). Radial and non-radial decompositions of Luenberger
    productivity indicator with an illustrative application. *International Journal of Production
    Economics*, 131, 721-726.

    Examples
    --------
    >>> import dea_models as dm
    >>> model = dm.Luenberger(
    ...     inputs=[1, 1, 1, 1] * 2,
    ...     outputs=[4, 2, 2, 3, 4, 4, 1, 3],
    ...     unit=list("abcd") * 2,
    ...     time=[2001] * 4 + [2002] * 4,
    ... )
    >>> model.fit().index.round(2)
    array([ 0.,  1., -2.,  0.])
    """

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        unit: Data,
        time: Data,
        orientation: str | None = None,
        rts: ReturnsToScale = "crs",
        reference: Reference = "adjacent",
        measure: str = "directional",
        bad: Data = None,
        groups: Data = None,
        super_efficiency: bool = False,
        direction: Data = None,
        disposability: Disposability | None = None,
        weights: Data = None,
        fixed: str | Sequence[str] | None = None,
        weight_ratios: WeightRatios | None = None,
        intermediate: Data = None,
        missing: Missing = "none",
        **measure_options: Any,
    ) -> None:
        check_choice("reference", reference, get_args(Reference))
        self.reference = reference
        self.measure = measure
        self.frontier, self._panel = panel_of(
            measure,
            "indicator",
            inputs=inputs,
            outputs=outputs,
            unit=unit,
            time=time,
            groups=groups,
            missing=missing,
            orientation=orientation,
            options={
                "rts": rts,
                "bad": bad,
                "super_efficiency": bool(super_efficiency),
                "direction": direction,
                "disposability": disposability,
                "weights": weights,
                "fixed": fixed,
                "weight_ratios": weight_ratios,
                "intermediate": intermediate,
                **measure_options,
            },
            scores_beyond=reference not in POOLED,
        )

    @classmethod
    @formula_method
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Table,
        *,
        unit: Data,
        time: Data,
        orientation: str | None = None,
        rts: ReturnsToScale = "crs",
        reference: Reference = "adjacent",
        measure: str = "directional",
        bad: Data = None,
        groups: Data = None,
        super_efficiency: bool = False,
        direction: Data = None,
        disposability: Disposability | None = None,
        weights: Data = None,
        fixed: str | Sequence[str] | None = None,
        weight_ratios: WeightRatios | None = None,
        intermediate: Data = None,
        missing: Missing = "drop",
        subset: Subset = None,
        eval_env: EvalEnv = 0,
        **measure_options: Any,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, unit, time, bad, intermediate, groups, missing, subset, eval_env
            As in `Malmquist.from_formula`.
        orientation, rts, reference, measure, super_efficiency
            As in `Luenberger`.
        direction, disposability, weights, fixed, weight_ratios
            As in `Luenberger`, for the measures that have them.
        **measure_options
            The options of a measure of your own.

        Returns
        -------
        Luenberger
        """
        return cls._from_formula(
            formula,
            data,
            subset,
            eval_env,
            unit=unit,
            time=time,
            orientation=orientation,
            rts=rts,
            reference=reference,
            measure=measure,
            bad=bad,
            groups=groups,
            super_efficiency=super_efficiency,
            direction=direction,
            disposability=disposability,
            weights=weights,
            fixed=fixed,
            weight_ratios=weight_ratios,
            intermediate=intermediate,
            missing=missing,
            **measure_options,
        )

    def _fit(self, n_jobs: int | None, progress: Progress) -> LuenbergerResults[Any]:
        return LuenbergerResults(self, self._changes(n_jobs, progress, additive=True))
