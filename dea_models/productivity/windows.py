"""Window analysis: each row against the frontiers of a few successive periods."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..base._checks import check_choice, check_count, count, listing
from ..base._options import ReturnsToScale
from ..base._progress import Progress
from ..base._typing import Axes, Data, Figure, Floats, Ints, Labelled, Mask, Missing
from ..frontier._measure import Measure
from ..frontier._model import Model
from ..frontier._peers import PeerResults
from ..frontier._rescoring import DependentVariable, Rescoring
from ..frontier._results import ExplainableResults
from ..frontier._scored import score
from ..frontier._tables import Report, describe
from ..frontier._units import Units, split
from ._panel import Panel, panel_of

__all__ = ["WindowAnalysis", "WindowResults"]


def _windows(panel: Panel, width: int) -> list[Ints]:
    """List each window's rows, by group and then in order of time."""
    members, families = panel.units.members, panel.families
    found = []
    for periods in split(families[[rows[0] for rows in members]], families.max() + 1):
        if len(periods) < width:
            first = members[periods[0]][:1]
            whose = (
                "the data have" if panel.groups is None else f"{listing(panel.groups[first])} has"
            )
            raise ValueError(
                f"width is {width}, but {whose} only {count(len(periods), 'period')}. Choose a "
                "smaller width."
            )
        spans = (periods[k : k + width] for k in range(len(periods) - width + 1))
        found += [np.concatenate([members[k] for k in span]) for span in spans]
    return found


def _stacked(panel: Panel, windows: list[Ints]) -> Units:
    """Repeat each row for every window that holds it, and give each window a frontier."""
    rows, sizes, groups = np.concatenate(windows), list(map(len, windows)), panel.groups
    periods, names = pd.Index(panel.periods).astype(str), []
    for first, last in (window[[0, -1]] for window in windows):
        span = " to ".join(dict.fromkeys(periods[[first, last]]))
        names.append(span if groups is None else f"{groups[first]}: {span}")
    labels, codes = pd.Index(names, name="window"), np.arange(len(windows)).repeat(sizes)
    keys = {"unit": panel.names.array[rows], "time": panel.periods[rows], "window": labels[codes]}
    inputs, outputs, bad = panel.units.sides.take(rows)
    return replace(
        panel.units.regrouped(codes, labels),
        inputs=inputs,
        outputs=outputs,
        bad=bad if bad.size else None,
        index=pd.MultiIndex.from_frame(pd.DataFrame(keys)),
        kept=np.ones(len(rows), bool),
        group_columns=None,
        identity=replace(panel.units.identity, codes=panel.codes[rows], settled=True),
        table=None,
    )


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
    measure : {"radial", "sbm", "directional", "nonradial", "additive", "network", "order-m"}
        The score.
    orientation, rts : str, optional
        As in the measure's model, and with its defaults.
    **options
        That model's other options, such as ``super_efficiency``.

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
        missing: Missing = "none",
        **options: Any,
    ) -> None:
        check_count("width", width, 1)
        if "window" in options:
            raise TypeError("WindowAnalysis has no window=. The number of periods is width=.")
        options |= {"inputs": inputs, "outputs": outputs, "bad": bad, "groups": groups}
        options |= {"orientation": orientation, "rts": rts, "missing": missing}
        self.width, self.measure = width, measure
        self.frontier, self._panel = panel_of(measure, "score", unit, time, options)
        _windows(self._panel, width)

    def _fit(self, n_jobs: int | None, progress: Progress) -> "WindowResults":
        panel = replace(self._panel, units=self.frontier._units)
        windows = _windows(panel, self.width)
        model, rows = self.frontier._variant(_stacked(panel, windows)), np.concatenate(windows)
        units, measure = model._ready()
        each = (
            measure
            if measure.row_parameters is None
            else replace(measure, row_parameters=measure.row_parameters[rows])
        )
        found = model.results_class(model, score(units, each, n_jobs, progress))
        return WindowResults(self, panel, measure, rows, found)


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
        self.model, self.windows, self.n_resolved = model, windows, windows.n_resolved
        self._panel, self._measure, self._rows, self._width = panel, measure, rows, model.width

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
        everywhere = np.bincount(self._rows, ~self.windows._efficient) == 0
        return everywhere | (self._efficiency >= 1)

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
        panel, rows, units = self._panel, self._rows, self.windows._units
        keys = np.column_stack([panel.codes[rows], units.group_codes])
        _, first, lines = np.unique(keys, True, True, axis=0)
        _, dated, columns = np.unique(panel.moments[rows], True, True)
        cells = np.full((len(first), len(dated)), np.nan)
        cells[lines.ravel(), columns] = self._values(which)
        periods = pd.Index(panel.periods[rows[dated]], name="time")
        return pd.DataFrame(cells, units.index[first].droplevel("time"), periods)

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
        codes, values = self._panel.codes, pd.Series(self._values(which))
        by_unit, by_row = values.groupby(codes[self._rows]), values.groupby(self._rows)
        table = by_unit.agg(["mean", "std"])
        table["column_range"] = (by_row.max() - by_row.min()).groupby(codes).max()
        table["total_range"] = by_unit.max() - by_unit.min()
        names = self._panel.names.array[np.unique(codes, return_index=True)[1]]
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
        pairs, keys = self.windows._peers.tocoo(), self.windows._units.rows.to_frame(index=False)
        own = keys.iloc[pairs.row, [2, 0, 1]].reset_index(drop=True)
        peers = {"peer": keys["unit"].array[pairs.col], "peer_time": keys["time"].array[pairs.col]}
        return own.assign(**peers, weight=pairs.data.copy())

    def _dependent_variable(self) -> DependentVariable:
        own = self.windows._dependent_variable()
        return replace(
            own,
            title=f"Windows, {self._measure.name}",
            values=self._efficiency,
            units=self._units,
            rows=np.arange(self.nobs),
            rescore=None if own.rescore is None else self._rescore,
        )

    def _rescore(self, rescoring: Rescoring) -> Floats:
        """Average each row's log efficiency over the windows that hold it."""
        stacked = self.windows._scored
        pinned = stacked.measure.with_fixed_ranges(stacked.units)
        by_window = []
        for lines in stacked.units.members:
            rows = self._rows[lines]
            measure = pinned
            if pinned.row_parameters is not None:
                directions = np.zeros((self.nobs, pinned.row_parameters.shape[1]))
                directions[rows] = pinned.row_parameters[lines]
                measure = replace(pinned, row_parameters=directions)
            by_window.append(rescoring.levels(measure, self._units, rows, rows))
        totals = np.zeros((*by_window[0].shape[:-1], self.nobs))
        for lines, log_distances in zip(stacked.units.members, by_window, strict=True):
            totals[..., self._rows[lines]] -= log_distances
        return totals / np.bincount(self._rows)

    def _report(self) -> Report:
        units, measure, panel = self._units, self._measure, self._panel
        meaning = (
            "Each row's score is its mean over the windows that hold it. The frontier moves with "
            "the window, so a trend in these scores is not productivity growth."
        )
        notes = [
            units.variables_note(),
            *measure.wording.notes(units),
            meaning,
            *self.windows._cautions(),
        ]
        periods = pd.Index(panel.periods).astype(str)
        by_period = split(panel.moments, panel.moments.max() + 1)
        lines = {"All": np.arange(self.nobs)} | {periods[rows[0]]: rows for rows in by_period}
        columns = {"rows": len, **describe(self._by_row["mean"].to_numpy())}
        left = [*measure.wording.name_facts, ("Window width", self._width)]
        counted = replace(units, members=self.windows._units.members)
        facts = measure.wording.setting, left, [("No. Units", len(np.unique(panel.codes)))]
        return Report(counted, "Window Analysis Results", columns, notes, *facts, lines, "Rows")

    def _draw(self, plots: Any, ax: Axes | None) -> Figure:
        from ._plots import plot_lines

        units, values = self.windows._units, pd.Series(self.windows._efficiency)
        moments, lines = self._panel.moments[self._rows], []
        for name, rows in zip(units.group_list, units.members, strict=True):
            means = values[rows].groupby(moments[rows]).mean()
            lines.append((name, means.index.to_numpy(), means.to_numpy()))
        return plot_lines(self._panel, lines, "mean efficiency in each window", None, ax)
