"""Window analysis: each row against the frontiers of a few successive periods."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..base._checks import check_choice, check_count
from ..base._options import ReturnsToScale
from ..base._progress import Progress
from ..base._typing import (
    Axes,
    Data,
    EvalEnv,
    Figure,
    Floats,
    Ints,
    Label,
    Labelled,
    Mask,
    Missing,
    Subset,
    Table,
)
from ..frontier._measure import Measure
from ..frontier._model import Model, formula_method
from ..frontier._peers import PeerResults
from ..frontier._rescoring import DependentVariable, Rescoring
from ..frontier._results import ExplainableResults
from ..frontier._scored import score
from ..frontier._tables import Report, describe
from ..frontier._units import Units, split
from ..measures._disposability import Disposability
from ..measures.radial._restrictions import WeightRatios
from ._panel import Panel, panel_of
from ._windowing import list_windows, stack_windows

__all__ = ["WindowAnalysis", "WindowResults"]


class WindowAnalysis(Model["WindowResults"]):
    """Scores against the frontiers of a few successive periods, as a moving average would be.

    A window pools `width` periods, and takes each row in it for a unit of its own. That gives a
    small panel more rivals than one period has. `fit` gives `WindowResults`.

    Parameters
    ----------
    inputs, outputs, unit, time, bad, groups, missing
        As in `Malmquist`.
    width : int
        The number of periods in a window. 1 gives a frontier for each period.
    measure : str
        The score: "radial", "sbm", "directional", "nonradial", "additive", "hyperbolic", "network"
        or "order-m".
    orientation, rts : str, optional
        As in the measure's model, and with its defaults.
    super_efficiency, direction, disposability, weights, fixed, weight_ratios, intermediate
        Likewise, for the measures that have them.
    m, alpha : optional
        For "order-m", as in `PartialFrontier`.
    **measure_options
        The options of a measure of your own.

    See Also
    --------
    Malmquist : For productivity change. Windows move, so a trend in their scores does not show it.
    DEA : With the period as ``groups``, for one frontier a period.

    References
    ----------
    Charnes, A., Clark, C. T., Cooper, W. W. and Golany, B. (1985). A developmental study of data
    envelopment analysis in measuring the efficiency of maintenance units in the U.S. air forces.
    *Annals of Operations Research*, 2, 95-112.

    Examples
    --------
    >>> import dea_models as dm
    >>> model = dm.WindowAnalysis(
    ...     inputs=[1] * 9,
    ...     outputs=[4, 2, 1, 4, 2, 2, 8, 4, 2],
    ...     unit=list("abc") * 3,
    ...     time=[1, 1, 1, 2, 2, 2, 3, 3, 3],
    ...     width=2,
    ...     orientation="input",
    ...     rts="crs",
    ... )
    >>> model.fit().scores[3:6]
    array([0.75 , 0.375, 0.375])
    """

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        unit: Data,
        time: Data,
        width: int = 3,
        measure: str = "radial",
        orientation: str | None = None,
        rts: ReturnsToScale | None = None,
        bad: Data = None,
        groups: Data = None,
        super_efficiency: bool = False,
        direction: Data = None,
        disposability: Disposability | None = None,
        weights: Data = None,
        fixed: str | Sequence[str] | None = None,
        weight_ratios: WeightRatios | None = None,
        intermediate: Data = None,
        m: int | None = None,
        alpha: float | None = None,
        missing: Missing = "none",
        **measure_options: Any,
    ) -> None:
        check_count("width", width, 1)
        if "window" in measure_options:
            raise TypeError("WindowAnalysis has no window=. The number of periods is width=.")
        self.width = width
        self.measure = measure
        self.frontier, self._panel = panel_of(
            measure,
            "score",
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
                "m": m,
                "alpha": alpha,
                **measure_options,
            },
        )
        list_windows(self._panel, width)  # This refuses a width that the panel cannot fill.

    @classmethod
    @formula_method
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Table,
        *,
        unit: Data,
        time: Data,
        width: int = 3,
        measure: str = "radial",
        orientation: str | None = None,
        rts: ReturnsToScale | None = None,
        bad: Data = None,
        groups: Data = None,
        super_efficiency: bool = False,
        direction: Data = None,
        disposability: Disposability | None = None,
        weights: Data = None,
        fixed: str | Sequence[str] | None = None,
        weight_ratios: WeightRatios | None = None,
        intermediate: Data = None,
        m: int | None = None,
        alpha: float | None = None,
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
        width, measure, orientation, rts, super_efficiency
            As in `WindowAnalysis`.
        direction, disposability, weights, fixed, weight_ratios, m, alpha
            As in `WindowAnalysis`, for the measures that have them.
        **measure_options
            The options of a measure of your own.

        Returns
        -------
        WindowAnalysis
        """
        return cls._from_formula(
            formula,
            data,
            subset,
            eval_env,
            unit=unit,
            time=time,
            width=width,
            measure=measure,
            orientation=orientation,
            rts=rts,
            bad=bad,
            groups=groups,
            super_efficiency=super_efficiency,
            direction=direction,
            disposability=disposability,
            weights=weights,
            fixed=fixed,
            weight_ratios=weight_ratios,
            intermediate=intermediate,
            m=m,
            alpha=alpha,
            missing=missing,
            **measure_options,
        )

    def _fit(self, n_jobs: int | None, progress: Progress) -> "WindowResults":
        panel = replace(self._panel, units=self.frontier._units)
        windows = list_windows(panel, self.width)
        rows = np.concatenate(windows)
        model = self.frontier._variant(stack_windows(panel, windows))
        units, measure = model._ready()
        stacked_measure = measure
        if measure.row_parameters is not None:
            stacked_measure = replace(measure, row_parameters=measure.row_parameters[rows])
        scored = score(units, stacked_measure, n_jobs, progress)
        return WindowResults(self, panel, measure, rows, model.results_class(model, scored))


class WindowResults(ExplainableResults):
    """Each row's scores in the windows that hold it, and their mean.

    Made by `WindowAnalysis.fit`. `efficiency` follows from the mean score, and `rank` is within the
    period. `to_frame` has ``unit``, any ``group``, ``time``, ``score``, ``score_min``,
    ``score_max`` and ``n_windows``. `plot` draws the mean efficiency in each window and period.

    Attributes
    ----------
    windows : results
        The measure's own results, with their slacks and targets. They have a row for each unit,
        time and window.
    """

    def __init__(
        self, model: WindowAnalysis, panel: Panel, measure: Measure, rows: Ints, windows: Any
    ) -> None:
        self.model = model
        self.windows = windows
        self.n_resolved = windows.n_resolved
        self._panel = panel
        self._measure = measure
        self._rows = rows  # The panel's row behind each row of `windows`.
        self._width = model.width

    @property
    def _units(self) -> Units:
        return self._panel.units

    @cached_property
    def _by_row(self) -> pd.DataFrame:
        scores = pd.Series(self.windows._scored.scores).groupby(self._rows)
        table = scores.agg(["mean", "min", "max", "count"])
        # The other windows alone would understate a row that is too good to be scored in one.
        return table.assign(mean=table["mean"].where(table["count"] == scores.size()))

    @property
    def _efficient(self) -> Mask:
        n_windows_inefficient = np.bincount(self._rows, ~self.windows._efficient)
        return (n_windows_inefficient == 0) | (self._efficiency >= 1)

    @property
    def _efficiency(self) -> Floats:
        return self._measure.scale.to_efficiency(self._by_row["mean"].to_numpy())

    @property
    def scores(self) -> Labelled:
        """Each row's mean score over its windows. It is NaN if the row has no score in one."""
        return self._units.label(self._by_row["mean"].to_numpy(copy=True), "score")

    def _columns(self) -> dict[str, Data]:
        names = ["score", "score_min", "score_max", "n_windows"]
        return dict(self._by_row.set_axis(names, axis=1).items())

    def to_frame(self, *, efficiency: bool = False) -> pd.DataFrame:
        """Gather the results in a table with one row per unit and period.

        Parameters
        ----------
        efficiency : bool
            Whether to add ``efficiency``, ``rank`` and ``efficient``.

        Returns
        -------
        DataFrame
        """
        values = {name: column.to_numpy() for name, column in self._columns().items()}
        table = pd.DataFrame(self._panel.keys | values, self._units.rows)
        return self._with_efficiency(table, efficiency)

    def _values(self, which: str) -> Floats:
        check_choice("which", which, ("score", "efficiency"))
        return self.windows._scored.scores if which == "score" else self.windows._efficiency

    def table(self, which: str = "score") -> pd.DataFrame:
        """Lay out the scores as papers do: a row per unit and window, and a column per period.

        Parameters
        ----------
        which : {"score", "efficiency"}
            The scale.

        Returns
        -------
        DataFrame
            NaN where a window does not hold the period, or the unit has no score in it.
        """
        panel = self._panel
        rows = self._rows
        stacked = self.windows._units
        unit_and_window = np.column_stack([panel.unit_codes[rows], stacked.group_codes])
        _, first_of_line, lines = np.unique(
            unit_and_window, return_index=True, return_inverse=True, axis=0
        )
        _, first_of_column, columns = np.unique(
            panel.period_codes[rows], return_index=True, return_inverse=True
        )
        cells = np.full((len(first_of_line), len(first_of_column)), np.nan)
        cells[lines.ravel(), columns] = self._values(which)
        periods = pd.Index(panel.periods[rows[first_of_column]], name="time")
        return pd.DataFrame(cells, stacked.index[first_of_line].droplevel("time"), periods)

    def unit_table(self, which: str = "score") -> pd.DataFrame:
        """Describe each unit's scores over all its windows and periods.

        Parameters
        ----------
        which : {"score", "efficiency"}
            The scale.

        Returns
        -------
        DataFrame
            ``mean`` and ``std``; ``column_range``, the most that one period's score differs between
            windows; and ``total_range``, the highest score less the lowest.
        """
        codes = self._panel.unit_codes
        values = pd.Series(self._values(which))
        by_unit = values.groupby(codes[self._rows])
        by_row = values.groupby(self._rows)
        table = by_unit.agg(["mean", "std"])
        table["column_range"] = (by_row.max() - by_row.min()).groupby(codes).max()
        table["total_range"] = by_unit.max() - by_unit.min()
        _, first_rows = np.unique(codes, return_index=True)
        names = self._panel.names.array[first_rows]
        return table.set_axis(pd.Index(names, name="unit", tupleize_cols=False))

    def peer_table(self) -> pd.DataFrame:
        """List each row's peers in each window. A peer may be the unit itself in another period.

        Returns
        -------
        DataFrame
            ``window``, ``unit``, ``time``, ``peer``, ``peer_time`` and ``weight``.
        """
        if not isinstance(self.windows, PeerResults):
            raise ValueError(f"The {self._measure.name} score has no peers.")
        weights = self.windows._peers.tocoo()
        keys = self.windows._units.rows.to_frame(index=False)
        scored_rows = keys[["window", "unit", "time"]].iloc[weights.row]
        return scored_rows.reset_index(drop=True).assign(
            peer=keys["unit"].array[weights.col],
            peer_time=keys["time"].array[weights.col],
            weight=weights.data.copy(),
        )

    def _dependent_variable(self) -> DependentVariable:
        stacked = self.windows._dependent_variable()
        return replace(
            stacked,
            title=f"Windows, {self._measure.name}",
            values=self._efficiency,
            units=self._units,
            rows=np.arange(self.nobs),
            rescore=None if stacked.rescore is None else self._rescore,
        )

    def _rescore(self, rescoring: Rescoring) -> Floats:
        """Average each row's log efficiency over the windows that hold it."""
        stacked = self.windows._scored
        stacked_measure = stacked.measure.with_fixed_ranges(stacked.units)
        stacked_parameters = stacked_measure.row_parameters
        by_window = []
        for members in stacked.units.members:
            rows = self._rows[members]
            measure = stacked_measure
            if stacked_parameters is not None:
                parameters = np.zeros((self.nobs, stacked_parameters.shape[1]))
                parameters[rows] = stacked_parameters[members]
                measure = replace(stacked_measure, row_parameters=parameters)
            by_window.append(rescoring.levels(measure, self._units, rows, rows))

        totals = np.zeros((*by_window[0].shape[:-1], self.nobs))
        for members, log_distances in zip(stacked.units.members, by_window, strict=True):
            totals[..., self._rows[members]] -= log_distances
        n_windows = np.bincount(self._rows)
        return totals / n_windows

    def _report(self) -> Report:
        panel = self._panel
        wording = self._measure.wording
        no_trend = (
            "Each row's score is its mean over the windows that hold it. The frontier moves with "
            "the window, so a trend in these scores is not productivity growth."
        )
        notes = [
            panel.units.variables_note(),
            *wording.notes(panel.units),
            no_trend,
            *self.windows._cautions(),
        ]
        periods = panel.period_names
        lines: dict[Label, Ints] = {"All": np.arange(self.nobs)}
        for rows in split(panel.period_codes, panel.period_codes.max() + 1):
            lines[periods[rows[0]]] = rows
        return Report(
            # The summary counts the windows as the frontiers.
            units=replace(panel.units, members=self.windows._units.members),
            title="Window Analysis Results",
            columns={"rows": len, **describe(self._by_row["mean"].to_numpy())},
            notes=notes,
            setting=wording.setting,
            left=[*wording.name_facts, ("Window width", self._width)],
            right=[("No. Units", panel.n_units)],
            lines=lines,
            noun="Rows",
        )

    def _draw(self, plots: Any, ax: Axes | None) -> Figure:
        from ._plots import Line, plot_lines

        stacked = self.windows._units
        efficiency = pd.Series(self.windows._efficiency)
        period_codes = self._panel.period_codes[self._rows]
        lines = []
        for name, members in zip(stacked.group_list, stacked.members, strict=True):
            means = efficiency[members].groupby(period_codes[members]).mean()
            lines.append(Line(name, means.index.to_numpy(), means.to_numpy()))
        return plot_lines(self._panel, lines, ax, ylabel="mean efficiency in each window")
