"""The Malmquist index and its parts."""

from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, Self

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import check_choice, count
from ..base._parallel import worker_count
from ..base._progress import Progress
from ..base._typing import Axes, Data, EvalEnv, Figure, Labelled, Seed
from ..display._views import ReprData
from ..formula._data import labelled
from ..formula._formula import caller_namespace
from ..frontier._reported import Reported
from ..frontier._rescoring import DependentVariable, LeaveUnitOut
from ..frontier._results import ModelT
from ..frontier._tables import Column, Report
from ..inference._half_samples import DEFAULT_HALF_SAMPLES
from ..resampling._runner import Run
from ..storage._saving import without_caches
from ._changes import Changes
from ._classes import means_table
from ._cumulative import cumulate_classes, cumulate_units
from ._explaining import dependent_variable
from ._measuring import measure_changes
from ._parts import PARTS
from ._resampling import Method, resample
from .bootstrap import MalmquistBootstrapResults

if TYPE_CHECKING:
    from ..frontier.environment._bandwidth import Bandwidths
    from ..frontier.environment.separability import SeparabilityResults

__all__ = ["LuenbergerResults", "MalmquistBootstrapResults", "MalmquistResults"]

_ADJACENT_RADIAL_NREP = 2000


def _part(name: str, doc: str) -> property:
    def values(results: "MalmquistResults[Any]") -> Labelled:
        return results._changes.label(results._changes.values(name), name)

    return property(values, doc=doc)


class MalmquistResults(Reported, Generic[ModelT]):
    """Productivity change for each unit and pair of successive periods.

    Made by `Malmquist.fit`. Each value is labelled by its later row, and one above 1 is a gain.

    Attributes
    ----------
    nobs : int
        The number of pairs of rows.
    n_unmatched, n_missing : int
        The numbers of rows that are in no pair but shape a frontier, and of rows dropped.
    """

    __getstate__ = without_caches

    index = _part("index", "The Malmquist index, or efficiency change times technical change.")
    efficiency_change = _part("efficiency_change", "How far the unit caught up with the frontier.")
    technical_change = _part("technical_change", "The shift of the frontier.")
    pure_efficiency_change = _part("pure_efficiency_change", "Efficiency change under VRS.")
    scale_efficiency_change = _part(
        "scale_efficiency_change", "Efficiency change divided by `pure_efficiency_change`."
    )
    pure_technical_change = _part(
        "pure_technical_change",
        "The shift of the VRS frontier, or NaN for a unit that cannot reach it.",
    )
    scale_technical_change = _part(
        "scale_technical_change", "Technical change divided by `pure_technical_change`."
    )

    def __init__(self, model: ModelT, changes: Changes) -> None:
        self.model = model
        self._changes = changes
        self.n_resolved = changes.n_resolved
        self.nobs = len(changes.logs)
        self.n_unmatched = changes.n_unmatched
        self.n_missing = changes.panel.units.n_missing

    def _dependent_variable(
        self, which: str = "index", same_rows: tuple[str, ...] = ()
    ) -> DependentVariable:
        return dependent_variable(self._changes, which, same_rows)

    def allocative_part(self) -> "MalmquistResults[ModelT]":
        """Divide a cost or revenue index by the radial one on the same side and frontiers.

        ``ScoreRegression(which="allocative")`` explains the ratio, for a global or biennial index.

        Returns
        -------
        MalmquistResults
            Its `efficiency_change` is the allocative efficiency change of Maniadakis and
            Thanassoulis (2004), and its `technical_change` their price effect. Above 1 is a gain.
        """
        return MalmquistResults(self.model, self._allocative_changes)

    @cached_property
    def _allocative_changes(self) -> Changes:
        changes = self._changes
        measure = changes.measure.allocative_part(for_index=True)
        if changes.additive:
            raise ValueError(
                "Allocative efficiency is a ratio, so it is no part of a Luenberger indicator. Use "
                "Malmquist."
            )
        return measure_changes(
            changes.panel,
            measure,
            reference=changes.reference,
            additive=False,
            workers=worker_count(None),
            progress=False,
        )

    def leave_unit_out(self, which: str = "index", *, n_jobs: int | None = None) -> Labelled:
        """Compute each unit's index against the frontiers of the other units alone.

        `ScoreRegression` is least squares on the logarithms of these numbers, or for `Luenberger`
        on the numbers themselves.

        Parameters
        ----------
        which : str
            "index", a part such as "technical_change", or a chained level: "cumulative" for the
            index, and "cumulative_technical_change" or the like for a part.
        n_jobs : int, optional
            The number of threads; every core by default.

        Returns
        -------
        Series or ndarray
            NaN where either row of a pair has no comparable unit. A level has a value for each
            row of the data, as in `cumulative`.
        """
        changes = self._changes
        others = LeaveUnitOut(codes=changes.panel.unit_codes, workers=worker_count(n_jobs))
        variable = self._dependent_variable(which)
        values = changes.from_logs(variable.logs(others))
        index = None if variable.units.index is None else variable.units.rows[variable.rows]
        return labelled(values, index, "leave_unit_out")

    def test_separability(
        self,
        environment: Data,
        which: str = "index",
        *,
        bandwidth: "Bandwidths" = "cv",
        nrep: int | None = None,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: Progress = None,
        eval_env: EvalEnv = 0,
    ) -> "SeparabilityResults":
        """Test that the frontier moves at the same pace in every environment.

        Efficiency change is computed again against units with a similar environment. The rest of
        the index is the shift of their frontier, which the test regresses on each variable. A gap
        between frontiers that never changes does not move the index, and is no reason to reject.

        Parameters
        ----------
        environment, bandwidth, nrep, rng, n_jobs, progress, eval_env
            As in `DEAResults.test_separability`.
        which : str
            "index", or a kind of efficiency change.

        Returns
        -------
        SeparabilityResults
        """
        from ..frontier._inferring import DrawOptions
        from ..frontier.environment._testing import separability_of_scores

        return separability_of_scores(
            self._dependent_variable(which),
            self._changes.panel.unit_codes,
            environment,
            caller_namespace(eval_env),
            frontiers=None,
            method=None,
            bandwidth=bandwidth,
            n_splits=0,
            draws=DrawOptions.of(nrep, rng, n_jobs, progress),
        )

    def to_frame(self) -> pd.DataFrame:
        """Gather the results in a table with one row per unit and pair of periods.

        Returns
        -------
        DataFrame
            ``unit``, any ``group``, ``previous`` and ``time``; then ``index`` and its six parts.
        """
        return self._changes.frame()

    def means(self, by: Data = None) -> pd.DataFrame:
        """Tabulate the mean changes per period, over the pairs of rows that have an index.

        The means are geometric, or arithmetic for `Luenberger`.

        Parameters
        ----------
        by : str, list of str or array_like, optional
            The classes to average within: "unit", "time", "group", a column of the data such as
            the region, a list of those, or a label per row. A pair of rows has the class of its
            later row. "all" gives one overall mean. By default each pair of periods is a class.

        Returns
        -------
        DataFrame
            The index and its six parts. By default there is a row for each ``previous`` period and
            ``time``, within any ``group``. With `by`, ``n_pairs`` counts the pairs of rows in each
            mean, and ``n_infeasible`` those left out. The two parts of technical change are over
            those that reach the other period's VRS frontier, so their product may differ from it.
        """
        return means_table(self._changes, by)

    def cumulative(self, by: Data = None) -> pd.DataFrame:
        """Cumulate the index and its parts from each unit's first period.

        That period is 1, or 0 for `Luenberger`. A missing period or an infeasible pair breaks a
        chain, which is NaN from there on. With ``reference="global"`` a unit's rows are compared
        with its first one directly, so its chain passes over a missing period. With "biennial" no
        pair is infeasible.

        Parameters
        ----------
        by : str, list of str or array_like, optional
            Classes, as in `means`, whose mean changes are chained. By default, each unit's own.

        Returns
        -------
        DataFrame
            A row for each row of the data, with ``unit``, any ``group``, ``time`` and the unit's
            ``first`` period; then the index and its parts. With `by`, a row per class and
            time.

        Warns
        -----
        InfeasibleWarning
            If the index of some chain is broken.
        """
        if by is None:
            return cumulate_units(self._changes)
        return cumulate_classes(self._changes, by).table

    def _report(self) -> Report:
        changes = self._changes
        columns: dict[str, Column] = {
            "units": lambda pairs: len(changes.pairs_in_mean("index", pairs)),
            "index": partial(changes.mean, "index"),
            "efficiency": partial(changes.mean, "efficiency_change"),
            "technical": partial(changes.mean, "technical_change"),
        }
        if changes.allows_vrs:
            columns["pure eff."] = partial(changes.mean, "pure_efficiency_change")
            columns["scale eff."] = partial(changes.mean, "scale_efficiency_change")
        lines = {"All": np.arange(self.nobs), **changes.pairs_by_step}
        return changes.report(f"{changes.title} Results", lines, columns, self._notes())

    def _notes(self) -> list[str]:
        changes = self._changes
        units = changes.panel.units
        wording = changes.measure.wording
        notes = [
            units.variables_note(),
            changes.reading_note,
            *wording.index_notes(units),
            *(text for text, _ in wording.cautions(units)),
        ]
        if changes.allows_vrs:
            notes += self._infeasible_notes("index")
            notes += self._infeasible_notes("pure_technical_change")
        else:
            notes.append("This measure has constant returns alone, so no pure or scale parts.")
            notes += self._infeasible_notes("index")
        if changes.lacks_prices.any():
            pairs = count(int(changes.lacks_prices.sum()), "pair")
            notes.append(f"The index is NaN for {pairs} of rows in which a price is missing.")
        if np.isnan(changes.values("index")).any():
            notes.append("Every mean is over the units that have an index.")
        return notes + units.small_frontier_notes()

    def _infeasible_notes(self, name: str) -> list[str]:
        n_infeasible = int(self._changes.infeasible(name).sum())
        if n_infeasible == 0:
            return []
        template = (
            "{} is infeasible, and NaN, for {} of the pairs of rows: the unit cannot be "
            "compared with the other period's frontier."
        )
        part = Advice(name, plain=f"The {name.replace('_', ' ')}")
        return [Advice(template, part, n_infeasible)]

    def _repr_data(self) -> ReprData:
        view = super()._repr_data()
        mean = self._changes.mean("index", np.arange(self.nobs))
        return view._replace(facts=[*view.facts, ("Mean index", mean)])

    def plot(self, ax: Axes | None = None, *, by: Data = None, which: str = "index") -> Figure:
        """Draw the cumulated mean index, efficiency change and technical change.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        by : str, list of str or array_like, optional
            Classes, as in `means`, to draw a line for each instead. By default, any groups.
        which : str
            What the classes' lines show: "index", or a part such as "technical_change".

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ._plots import Line, plot_lines

        check_choice("which", which, PARTS)
        changes = self._changes
        if by is None:
            by = "all" if changes.panel.groups is None else "group"
        table, period_codes = cumulate_classes(changes, by)

        lines = []
        if isinstance(by, str) and by == "all":
            names = [which]
            if which == "index":
                names += ["efficiency_change", "technical_change"]
            for name in names:
                lines.append(Line(name.replace("_", " "), period_codes, table[name].to_numpy()))
        else:
            codes, labels = table.index.droplevel(-1).factorize(use_na_sentinel=False)
            values = table[which].to_numpy()
            for code, label in enumerate(labels):
                in_class = codes == code
                lines.append(Line(label, period_codes[in_class], values[in_class]))

        noun = "level" if which == "index" else which.replace("_", " ")
        class_names = [str(name) for name in table.index.names[:-1] if name != "all"]
        return plot_lines(
            changes.panel,
            lines,
            ax,
            ylabel=f"{noun}, with the first period at {changes.no_change}",
            baseline=changes.no_change,
            legend_title=", ".join(class_names),
        )

    def bootstrap(
        self,
        nrep: int | None = None,
        rng: Seed = None,
        n_jobs: int | None = None,
        *,
        method: Method | None = None,
        bandwidth: float | None = None,
        progress: Progress = None,
    ) -> MalmquistBootstrapResults[Self]:
        """Bootstrap the frontiers, to get confidence intervals for the index and its parts.

        Parameters
        ----------
        nrep : int, optional
            The number of replicates: 2000 for the radial index between adjacent frontiers, and 400
            for the others, which take longer. Half-samples come in pairs, and need 16 or more.
        rng, n_jobs, progress
            As in `LimitedResults.bootstrap`.
        method : {"calibrated", "smoothed"}, optional
            The default, "calibrated", computes the index within random halves of the units, and
            scales their errors by the rate at which a frontier's error falls. "smoothed" is the
            bootstrap of Simar and Wilson, whose intervals are too narrow. It is for the radial
            index between adjacent frontiers alone.
        bandwidth : float, optional
            The bandwidth of "smoothed", in standard deviations of the distances. Giving it selects
            that method. The default is (4 / (5 n)) ** (1 / 6).

        Returns
        -------
        MalmquistBootstrapResults

        Warns
        -----
        InferenceWarning
            If the method is "smoothed", or a pair of periods can have no intervals.
        """
        changes = self._changes
        if nrep is None:
            nrep = _ADJACENT_RADIAL_NREP if changes.is_adjacent_radial else DEFAULT_HALF_SAMPLES
        run = Run.of(nrep, rng, n_jobs, progress)
        replicates = resample(changes, run, method, bandwidth)
        return MalmquistBootstrapResults(self, changes, replicates)


class LuenbergerResults(MalmquistResults[ModelT]):
    """The Luenberger indicator for each unit and pair of successive periods.

    Made by `Luenberger.fit`. It is read as `MalmquistResults` is, with sums in place of products: a
    value above 0 is a gain, `index` is `efficiency_change` plus `technical_change`, and means are
    arithmetic.

    Attributes
    ----------
    nobs, n_unmatched, n_missing : int
        As in `MalmquistResults`.
    """
