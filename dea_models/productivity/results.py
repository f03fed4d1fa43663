"""The Malmquist index and its parts."""

from functools import partial
from typing import Generic, Self

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import check_choice
from ..base._parallel import worker_count
from ..base._progress import Progress
from ..base._typing import Axes, Data, Figure, Ints, Label, Labelled, Seed
from ..display._views import ReprData
from ..frontier._rescoring import DependentVariable, LeaveUnitOut
from ..frontier._results import Reported, Source
from ..frontier._tables import Column, Report
from ..inference._half_samples import DEFAULT_HALF_SAMPLES
from ..resampling._runner import Run
from . import _classes
from ._changes import Changes
from ._measuring import POOLED, dependent_variable
from ._resampling import Method, resample
from ._steps import PARTS
from .bootstrap import MalmquistBootstrapResults

__all__ = ["LuenbergerResults", "MalmquistBootstrapResults", "MalmquistResults"]


def _part(name: str, meaning: str) -> property:
    return property(lambda self: self._changes.label(self._changes.values(name), name), doc=meaning)


class MalmquistResults(Reported, Generic[Source]):
    """Productivity change for each unit and pair of successive periods.

    Made by `Malmquist.fit`. Each value is labelled by its later row, and one above 1 is a gain.

    Attributes
    ----------
    nobs : int
        The number of pairs of rows.
    n_unmatched, n_missing : int
        The numbers of rows that are in no pair but shape a frontier, and of rows dropped.
    """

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

    def __init__(self, model: Source, changes: Changes) -> None:
        self.model, self._changes, self.n_resolved = model, changes, changes.n_resolved
        self.nobs, self.n_unmatched = len(changes.logs), changes.n_unmatched
        self.n_missing = changes.panel.units.n_missing

    @property
    def _lines(self) -> dict[Label, Ints]:
        return {"All": np.arange(self.nobs), **self._changes.pairs}

    def _dependent_variable(self, which: str = "index") -> DependentVariable:
        return dependent_variable(self._changes, which)

    def leave_unit_out(self, which: str = "index", *, n_jobs: int | None = None) -> Labelled:
        """Compute each unit's index against the frontiers of the other units alone.

        `ScoreRegression` is least squares on the logarithms of these numbers, or for `Luenberger`
        on the numbers themselves.

        Parameters
        ----------
        which : str
            "index", or a part such as "technical_change".
        n_jobs : int, optional
            The number of threads; every core by default.

        Returns
        -------
        Series or ndarray
            NaN where either row of a pair has no comparable unit.
        """
        changes = self._changes
        others = LeaveUnitOut(codes=changes.panel.codes, workers=worker_count(n_jobs))
        logs = self._dependent_variable(which).logs(others)
        return changes.label(changes.shown(logs), "leave_unit_out")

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

        The means are geometric, or plain for `Luenberger`.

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
        return _classes.means(self._changes, by)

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
            return _classes.of_units(self._changes)
        return _classes.of_classes(self._changes, by)[0]

    def _report(self) -> Report:
        changes, units = self._changes, self._changes.panel.units
        short = ["index", "efficiency", "technical", "pure eff.", "scale eff."]
        columns: dict[str, Column] = {"units": lambda lines: len(changes.averaged("index", lines))}
        columns |= {
            label: partial(changes.mean, name) for label, name in zip(short, PARTS, strict=False)
        }
        notes = [
            units.variables_note(),
            f"{changes.meaning} The index is efficiency change "
            f"{'plus' if changes.additive else 'times'} technical change.",
            *changes.measure.wording.index_notes(units),
            *(text for text, _ in changes.measure.wording.cautions(units)),
        ]
        if changes.reference in POOLED:
            notes.append(
                "Technical change is the change in the gap between a period's own frontier and the "
                f"frontier of {'all the' if changes.reference == 'global' else 'both'} periods."
            )
        if changes.measure.super_efficiency:
            notes.append("An efficient row is scored against the other rows alone.")
        if "vrs" not in changes.measure.returns_to_scale:
            notes.append("This measure has constant returns alone, so no pure or scale parts.")
            del columns["pure eff."], columns["scale eff."]
        for name in ["index"] + ["pure_technical_change"] * ("pure eff." in columns):
            if infeasible := int(np.isnan(changes.values(name)).sum()):
                note = (
                    "{} is infeasible, and NaN, for {} of the pairs of rows: the unit cannot be "
                    "compared with the other period's frontier."
                )
                part = Advice(name, plain=f"The {name.replace('_', ' ')}")
                notes.append(Advice(note, part, infeasible))
        if np.isnan(changes.values("index")).any():
            notes.append("Every mean is over the units that have an index.")
        notes += units.small_frontier_notes()
        return changes.report(f"{changes.title} Results", self._lines, columns, notes)

    def _repr_data(self) -> ReprData:
        found, mean = super()._repr_data(), self._changes.mean("index", np.arange(self.nobs))
        return found._replace(facts=[*found.facts, ("Mean index", mean)])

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
        from ._plots import plot_lines

        check_choice("which", which, PARTS)
        changes, level = self._changes, int(not self._changes.additive)
        if by is None:
            by = "all" if changes.panel.groups is None else "group"
        table, moments = _classes.of_classes(changes, by)
        codes, labels = table.index.droplevel(-1).factorize(use_na_sentinel=False)
        if isinstance(by, str) and by == "all":
            names = list(PARTS)[:3] if which == "index" else [which]
            lines = [(name.replace("_", " "), moments, table[name].to_numpy()) for name in names]
        else:
            values = table[which].to_numpy()
            lines = [(n, moments[codes == k], values[codes == k]) for k, n in enumerate(labels)]
        title = ", ".join(str(name) for name in table.index.names[:-1] if name != "all")
        noun = "level" if which == "index" else which.replace("_", " ")
        label = f"{noun}, with the first period at {level}"
        return plot_lines(changes.panel, lines, label, level, ax, title)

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
        if nrep is None:
            nrep = 2000 if self._changes.plain else DEFAULT_HALF_SAMPLES
        found = resample(self._changes, Run.of(nrep, rng, n_jobs, progress), method, bandwidth)
        return MalmquistBootstrapResults(self, self._changes, found)


class LuenbergerResults(MalmquistResults[Source]):
    """The Luenberger indicator for each unit and pair of successive periods.

    Made by `Luenberger.fit`. It is read as `MalmquistResults` is, with sums in place of products: a
    value above 0 is a gain, `index` is `efficiency_change` plus `technical_change`, and means are
    plain ones.

    Attributes
    ----------
    nobs, n_unmatched, n_missing : int
        As in `MalmquistResults`.
    """
