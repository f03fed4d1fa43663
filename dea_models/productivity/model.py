"""The Malmquist index and the Luenberger indicator."""

from dataclasses import replace
from typing import Any, get_args

from ..base._checks import check_choice
from ..base._options import ReturnsToScale
from ..base._parallel import worker_count
from ..base._progress import Progress
from ..base._typing import Data, Missing
from ..frontier._model import Model, Results
from ..frontier._refusals import Use
from ._changes import Changes
from ._measuring import POOLED, Reference, measure_changes
from ._panel import panel_of
from .results import LuenbergerResults, MalmquistResults

__all__ = ["Luenberger", "Malmquist"]


class _Index(Model[Results]):
    """A measure's distances, compared between successive periods."""

    def _read(
        self, measure: str, use: Use, unit: Data, time: Data, options: Any, reference: Reference
    ) -> None:
        check_choice("reference", reference, get_args(Reference))
        self.reference, self.measure = reference, measure
        beyond = reference not in POOLED
        self.frontier, self._panel = panel_of(measure, use, unit, time, options, beyond)

    def _changes(self, additive: bool, n_jobs: int | None, progress: Progress) -> Changes:
        units, measure = self.frontier._ready()
        panel, workers = replace(self._panel, units=units), worker_count(n_jobs)
        measure = measure.with_fixed_ranges(panel.pooled)
        return measure_changes(panel, measure, self.reference, additive, workers, progress)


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
        By default "output", except that the slacks-based measure counts both sides.
    reference : {"adjacent", "global", "sequential", "biennial"}
        The frontiers to measure against. "adjacent" uses each period's own. "global" uses one
        frontier of all the periods, so every unit has an index, and successive indexes multiply to
        the change over the whole span. "sequential" uses all the rows up to each period, so the
        frontier never falls back. "biennial" pools the two periods that are compared, so every unit
        has an index, and a further year of data changes no earlier one.
    measure : {"radial", "directional", "sbm", "nonradial", "additive", "network"}
        The distance. "directional" gives the Malmquist-Luenberger index, on 1 plus the distance of
        `DirectionalDEA` with ``direction="output"``. "sbm" takes one over the score of `SBM`, with
        super-efficiency for a row beyond the frontier. "nonradial" takes 1 plus the score of
        `NonRadialDEA`, and "additive" likewise, with ``weights="own"``.
    bad : array_like, optional
        Undesirable outputs, for a measure that takes them.
    groups : array_like, optional
        A label per row, such as the region. Each group has frontiers of its own, and the indexes
        that it would have alone. A unit that changes group has no index for that pair of periods.
    super_efficiency : bool
        For "sbm" and "radial": whether a row is left out of each frontier that it is measured
        against. The index then follows the super-efficiency scores, where rows on a global
        frontier would otherwise show no change.
    direction : {"output", "input", "both", "bad"}, optional
        For "directional", in place of `orientation`. "bad" gives the emission performance index of
        Zhou, Ang and Han (2010). Its distance is the largest factor by which a row's bad outputs
        could be divided, so a unit that halves them and changes nothing else has an index of 2.
    **options
        The other options of the measure's model, such as ``fixed`` or ``disposability``.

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
        missing: Missing = "none",
        super_efficiency: bool = False,
        direction: str | None = None,
        **options: Any,
    ) -> None:
        options |= {"inputs": inputs, "outputs": outputs, "bad": bad, "groups": groups}
        options |= {"orientation": orientation, "rts": rts, "missing": missing}
        options["super_efficiency"] = bool(super_efficiency)
        if direction is not None:
            options["direction"] = direction
        self._read(measure, "index", unit, time, options, reference)

    def _fit(self, n_jobs: int | None, progress: Progress) -> MalmquistResults[Any]:
        return MalmquistResults(self, self._changes(False, n_jobs, progress))


class Luenberger(_Index["LuenbergerResults[Luenberger]"]):
    r"""Productivity change as a difference of distances, where `Malmquist` takes their ratio.

    `fit` gives `LuenbergerResults`.

    Parameters
    ----------
    inputs, outputs, unit, time, rts, reference, bad, groups, missing
        As in `Malmquist`.
    measure : {"directional", "nonradial", "additive", "radial", "sbm", "network"}
        The distance, which is how far the measure's score falls short of an efficient one.
    orientation : {"output", "input", "both"}, optional
        What moves. For "directional" the default is "output": good outputs rise as bad ones fall.
    **options
        The other options of the measure's model, such as ``direction`` or ``weights``. Any
        direction will do. Ranges are those of all the periods.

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
        missing: Missing = "none",
        **options: Any,
    ) -> None:
        options |= {"inputs": inputs, "outputs": outputs, "bad": bad, "groups": groups}
        options |= {"orientation": orientation, "rts": rts, "missing": missing}
        self._read(measure, "indicator", unit, time, options, reference)

    def _fit(self, n_jobs: int | None, progress: Progress) -> LuenbergerResults[Any]:
        return LuenbergerResults(self, self._changes(True, n_jobs, progress))
