"""The Malmquist index with its parts, and their bootstrap intervals."""

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._checks import check_choice, check_count, name_rows, warn
from ..base._data import labelled
from ..base._parallel import run_threads
from ..base._storage import Saveable
from ..base._summary import make_summary, numbers_table
from ..base._typing import Floats, Ints, Labelled, Seed
from ..base.exceptions import InfeasibleWarning
from ..resampling._intervals import basic_bounds
from ..resampling._runner import Progress, collect
from ._frontiers import SCORE_COST
from ._productivity import PARTS, Replicates, log_part
from ._tables import (
    facts,
    group_column,
    known,
    resolved_notes,
    small_frontier_notes,
    variables_note,
)
from ._technology import snap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .malmquist import Malmquist

__all__ = ["MalmquistBootstrapResults", "MalmquistResults"]

_MEANING = "A value above 1 is an improvement. Figures are geometric means over units."


def _part(name: str, meaning: str) -> property:
    return property(lambda self: self._label(self._values(name), name), doc=meaning)


class MalmquistResults(Saveable):
    """Productivity change for each unit and pair of successive periods.

    Made by `Malmquist.fit`. Each value is labelled by its later row, and one above 1 is a gain.

    Attributes
    ----------
    nobs : int
        The number of pairs of rows.
    n_unmatched, n_missing : int
        The numbers of rows that are in no pair but shape a frontier, and of rows dropped.
    """

    index = _part("index", "The Malmquist index: efficiency change times technical change.")
    efficiency_change = _part("efficiency_change", "The catching up with the frontier.")
    technical_change = _part("technical_change", "The shift of the frontier.")
    pure_efficiency_change = _part("pure_efficiency_change", "Efficiency change under VRS.")
    scale_efficiency_change = _part("scale_efficiency_change", "The rest of efficiency change.")
    pure_technical_change = _part("pure_technical_change", "The VRS frontier's shift, or NaN.")
    scale_technical_change = _part("scale_technical_change", "The rest of technical change.")

    def __init__(self, model: "Malmquist", workers: int) -> None:
        frontiers, steps, found = model.frontier._frontiers(), model._steps, {}

        def run(k: int) -> None:
            sets = [
                (frontiers.inputs[None, rows], frontiers.outputs[None, rows])
                for rows in steps[k].rows
            ]
            found[k] = steps[k].logs(frontiers, sets)

        run_threads(run, range(len(steps)), workers)
        matched = np.hstack([step.matched for step in steps])
        self.model, self._order = model, np.argsort(matched[1])
        self._logs = np.concatenate([found[k][0][0] for k in range(len(steps))])[self._order]
        self._matched, self.n_resolved = matched[:, self._order], sum(n for _, n in found.values())
        self.nobs, self.n_missing = len(self._logs), model.frontier.n_missing
        self.n_unmatched = model.frontier.nobs - len(np.unique(matched))
        infeasible = np.isnan(self._values("index"))
        if infeasible.any():
            warn(
                f"No radial move takes {name_rows(self._rows[infeasible])} to the other period's "
                "frontier, so their index and technical change are NaN.",
                InfeasibleWarning,
            )

    @property
    def _rows(self) -> pd.Index:
        return self.model.frontier._rows[self._matched[1]]

    def _label(self, values: Floats, names: Any) -> Labelled:
        return labelled(values, None if self.model.frontier._index is None else self._rows, names)

    def _values(self, name: str) -> Floats:
        return snap(np.exp(log_part(self._logs, name)))

    def _period_names(self) -> pd.Index:
        return pd.Index(group_column(self.model.frontier)["group"]).astype(str)

    def _sections(self) -> dict[str, Ints]:
        """Map "All", and each pair of periods, to its values' positions."""
        periods, parts = self._period_names(), {"All": np.arange(self.nobs)}
        for old, new in (step.matched for step in self.model._steps):
            parts[f"{periods[old[0]]} to {periods[new[0]]}"] = np.searchsorted(
                self._matched[1], new
            )
        return parts

    def to_frame(self) -> pd.DataFrame:
        """Gather the results in a table with one row per unit and pair of periods.

        Returns
        -------
        DataFrame
            ``unit``, ``previous`` and ``time``; then ``index`` and its six parts.
        """
        periods, (old, new) = group_column(self.model.frontier)["group"], self._matched
        keys = {
            "unit": self.model._units.array[new],
            "previous": periods[old],
            "time": periods[new],
        }
        return pd.DataFrame(keys | {name: self._values(name) for name in PARTS}, self._rows)

    def _means(self, name: str) -> Floats:
        logs = log_part(self._logs, name)
        return np.exp([known(logs[rows]).mean() for rows in self._sections().values()])

    def _facts(self, title: str, left: Any = ()) -> Any:
        right = [("Pairs of rows", self.nobs), ("Rows in no pair", self.n_unmatched)]
        return facts(self.model.frontier, title, left, right, unit="Rows")

    def summary(self, title: str | None = None) -> Summary:
        """Tabulate the geometric means for each pair of periods.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        parts, short = (
            self._sections(),
            ["index", "efficiency", "technical", "pure eff.", "scale eff."],
        )
        columns: dict[str, Any] = {"units": [len(rows) for rows in parts.values()]}
        columns |= {label: self._means(name) for label, name in zip(short, PARTS, strict=False)}
        notes = [
            variables_note(self.model.frontier),
            f"{_MEANING} The index is efficiency change times technical change.",
        ]
        for name in ("index", "pure_technical_change"):
            if infeasible := int(np.isnan(self._values(name)).sum()):
                notes.append(f"{name} is infeasible, and NaN, for {infeasible} of the pairs.")
        tables = [self._facts(title or "Malmquist Results"), numbers_table(parts, columns)]
        return make_summary(
            tables,
            notes + resolved_notes(self.n_resolved) + small_frontier_notes(self.model.frontier),
        )

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the mean index, efficiency change and technical change, chained over the periods.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ._plots import plot_chain

        periods, steps = self._period_names(), self.model._steps
        labels = periods[[steps[0].matched[0, 0], *(step.matched[1, 0] for step in steps)]]
        return plot_chain(
            list(labels), {name: self._means(name)[1:] for name in list(PARTS)[:3]}, ax
        )

    def bootstrap(
        self,
        nrep: int = 2000,
        rng: Seed = None,
        n_jobs: int | None = None,
        *,
        bandwidth: float | None = None,
        progress: Progress = None,
    ) -> "MalmquistBootstrapResults":
        """Bootstrap the frontiers, keeping the correlation of a unit's two periods.

        Parameters
        ----------
        nrep, rng, n_jobs, progress
            As in `LimitedResults.bootstrap`.
        bandwidth : float, optional
            In standard deviations of the distances. The default is (4 / (5 n)) ** (1 / 6).

        Returns
        -------
        MalmquistBootstrapResults
        """
        check_count("nrep", nrep, 2)
        if bandwidth is not None and not (
            isinstance(bandwidth, numbers.Real) and 0 < bandwidth < np.inf
        ):
            raise ValueError(f"bandwidth must be a positive number, not {bandwidth!r}.")
        frontier, steps = self.model.frontier, self.model._steps
        # The VRS frontier is right under any returns to scale, and its cone is the CRS one.
        distances = frontier._with_rts("vrs").fit(n_jobs=n_jobs)._distances
        for step, label in zip(steps, list(self._sections())[1:], strict=True):
            if (distances[step.matched] > 1.0).sum(axis=1).min() < 2:
                raise ValueError(
                    f"From {label}, fewer than two units are inefficient and in both periods, so "
                    "inefficiency has no law to draw from. Use fewer inputs and outputs."
                )
        widths = [bandwidth or (0.8 / step.matched.shape[1]) ** (1 / 6) for step in steps]
        task, size = (
            Replicates(frontier._frontiers(), distances, steps, widths),
            sum(s.size for s in steps),
        )
        draws, n_resolved = collect(
            task, 3 * size, nrep, rng, n_jobs, progress, 2 * SCORE_COST * size
        )
        return MalmquistBootstrapResults(self, draws[:, self._order], n_resolved)


class MalmquistBootstrapResults(Saveable):
    """Confidence intervals for the Malmquist index and its parts.

    Made by `MalmquistResults.bootstrap`. They allow for the error in the estimated frontiers, for
    the units at hand, and are computed on logarithms.

    Attributes
    ----------
    results : MalmquistResults
        The estimates.
    nrep : int
        The number of replicates.
    """

    def __init__(self, results: MalmquistResults, draws: Floats, n_resolved: int) -> None:
        self.results, self._draws, self.nrep, self.n_resolved = (
            results,
            draws,
            len(draws),
            n_resolved,
        )

    def _logs(self, which: str) -> tuple[Floats, Floats]:
        check_choice("which", which, PARTS)
        return log_part(self._draws, which), log_part(self.results._logs, which)

    def conf_int(self, alpha: float = 0.05, which: str = "index") -> Labelled:
        """Compute a confidence interval for each unit and pair of periods.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.
        which : str
            "index", or a part such as "technical_change".

        Returns
        -------
        DataFrame or ndarray
            ``lower`` and ``upper``, which are NaN where any replicate was infeasible.
        """
        return self.results._label(
            np.exp(basic_bounds(*self._logs(which), alpha)), ["lower", "upper"]
        )

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Add ``<name>_lower`` and ``<name>_upper`` to the table of `MalmquistResults.to_frame`.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
        """
        table = self.results.to_frame()
        for name in PARTS:
            table[[f"{name}_lower", f"{name}_upper"]] = np.asarray(self.conf_int(alpha, name))
        return table

    def summary(
        self, title: str | None = None, alpha: float = 0.05, which: str = "index"
    ) -> Summary:
        """Tabulate each pair of periods' mean with its interval, and count the clear changes.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.
        alpha, which
            As in `conf_int`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        (draws, logs), bounds = self._logs(which), np.asarray(self.conf_int(alpha, which))
        table, usable = {}, ~np.isnan(bounds[:, 0])
        # Steps are drawn apart although they share a period, so their mean has no interval.
        for label, every in list(self.results._sections().items())[1:]:
            rows = every[usable[every]] if usable[every].any() else every
            mean = logs[rows].mean(keepdims=True)
            ends = basic_bounds(draws[:, rows].mean(axis=1, keepdims=True), mean, alpha)[0]
            counts = (
                (bounds[every, 0] > 1).sum(),
                (bounds[every, 1] < 1).sum(),
                (~usable[every]).sum(),
            )
            table[label] = [len(every), *np.exp([*mean, *ends]), *counts]
        names = [
            "units",
            "mean",
            f"[{alpha / 2:g}",
            f"{1 - alpha / 2:g}]",
            "rose",
            "fell",
            "no interval",
        ]
        columns = dict(zip(names, zip(*table.values(), strict=True), strict=True))
        top = self.results._facts(
            title or f"Malmquist Bootstrap Results: {which}", [("Replicates", self.nrep)]
        )
        note = f"{_MEANING} A unit rose or fell if its interval excludes 1. "
        note += "Simulations find these intervals too narrow, so treat narrow margins with care."
        return make_summary(
            [top, numbers_table(table, columns)], [note, *resolved_notes(self.n_resolved)]
        )
