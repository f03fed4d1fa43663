"""The scores of a window analysis."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..base._checks import check_choice
from ..base._typing import (
    Axes,
    Data,
    Figure,
    Floats,
    Ints,
    Label,
    Labelled,
    Mask,
    Table,
)
from ..formula._data import labelled
from ..frontier._measure import Measure
from ..frontier._peers import PeerTableResults
from ..frontier._predicting import given_keywords, new_efficiencies, new_scores
from ..frontier._rescoring import DependentVariable, Rescoring
from ..frontier._results import ExplainableResults
from ..frontier._tables import Report, describe
from ..frontier._units import Units, split
from ._panel import Panel
from ._window_rows import read_window_rows

__all__ = ["WindowResults"]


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
        self, model: Any, panel: Panel, measure: Measure, rows: Ints, windows: Any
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
            ``window``, ``unit``, ``time``, ``peer``, ``peer_time`` and ``weight``. A network has
            ``stage`` too.
        """
        if not isinstance(self.windows, PeerTableResults):
            raise ValueError(f"The {self._measure.name} score has no peers.")
        pairs = self.windows._peer_pairs()
        keys = self.windows._units.rows.to_frame(index=False)
        scored_rows = keys[["window", "unit", "time"]].take(pairs["unit"]).reset_index(drop=True)
        peer_rows = keys[["unit", "time"]].take(pairs["peer"]).reset_index(drop=True)
        peer_rows = peer_rows.set_axis(["peer", "peer_time"], axis=1)
        return pd.concat([scored_rows, peer_rows, pairs.drop(columns=["unit", "peer"])], axis=1)

    def predict(
        self,
        data: Table = None,
        *,
        inputs: Data = None,
        outputs: Data = None,
        time: Data = None,
        bad: Data = None,
        groups: Data = None,
        which: Literal["score", "efficiency"] = "score",
        prices: Data = None,
        direction: Data = None,
        intermediate: Data = None,
    ) -> Labelled:
        """Score other rows against the fitted windows that hold their period.

        The rows change no frontier. As in `scores`, each gets its mean score over those windows.

        Parameters
        ----------
        data, inputs, outputs, bad, groups, which, prices, direction, intermediate
            As in `MeasureResults.predict`.
        time : str or array_like, optional
            Each row's period, if `data` lacks the model's column of periods. It must be one of the
            fitted periods. To set a later row against the last window, give it the last period.

        Returns
        -------
        Series or ndarray
            Rows with missing values get NaN. Rows that cannot reach the frontier of one of their
            windows get NaN and an `InfeasibleWarning`. If no new rows are given, the fitted values
            are returned.
        """
        check_choice("which", which, ("score", "efficiency"))
        bad, keywords = given_keywords(self._measure, bad, prices, direction, intermediate)
        parts = (data, inputs, outputs, time, bad, groups)
        if not keywords and all(part is None for part in parts):
            return self.scores if which == "score" else self.efficiency

        stacked = self.windows._scored
        new = read_window_rows(
            self._panel,
            stacked,
            self._rows,
            data,
            inputs=inputs,
            outputs=outputs,
            time=time,
            bad=bad,
            groups=groups,
            keywords=keywords,
        )
        if which == "score":
            return labelled(new_scores(stacked, new), new.labels, "score")
        return labelled(new_efficiencies(stacked, new), new.labels, "efficiency")

    def allocative_part(self) -> "WindowResults":
        """Take the allocative part of cost or revenue efficiency, in the same windows.

        Returns
        -------
        WindowResults
        """
        part = copy(self)
        part._measure = self._measure.allocative_part()
        part.windows = self.windows.allocative_part()
        return part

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
