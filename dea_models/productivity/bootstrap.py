"""Confidence intervals for the Malmquist index and its parts."""

from collections.abc import Sequence
from typing import Any, Generic

import numpy as np
import pandas as pd
from scipy.special import stdtrit
from statsmodels.iolib.summary import Summary

from ..base._checks import check_alpha, check_choice
from ..base._typing import Data, Floats, Ints, Labelled, Mask
from ..base._warnings import warn
from ..base.exceptions import InferenceWarning
from ..display._views import ReprData
from ..frontier._results import Source
from ..frontier._tables import Column, Report, count_of
from ..inference._half_samples import class_means
from ..inference._means import frontier_squared_errors, sampling_variances
from ..measures.radial._measure import is_standard_radial
from ..resampling._intervals import basic_bounds
from ..storage._saving import Saveable
from ._changes import Changes
from ._classes import classify
from ._measuring import joined
from ._resampling import TOO_NARROW, Resampled, too_small
from ._steps import PARTS, log_part

__all__ = ["MalmquistBootstrapResults"]

# Rounding, by which an interval of no width could miss the value that it stands for.
_ROUNDING = 1e-9
_NOT_AT_HAND = (
    "With population=False, the intervals of this index's means are NaN. An estimated frontier "
    "stretches or shrinks all its changes alike, which halves of the units hardly show, so they "
    "would be too narrow. Use the default intervals, for the population."
)
_UNMOVED = (
    "Some pairs of periods have no intervals, since no half of the units changes any estimate "
    "there. That happens where every unit is efficient. Use fewer inputs and outputs."
)


class MalmquistBootstrapResults(Saveable, Generic[Source]):
    """Confidence intervals for a Malmquist index or a Luenberger indicator, and its parts.

    Made by `MalmquistResults.bootstrap`. The intervals allow for the error in the estimated
    frontiers, and those of means also for having sampled the units. Those of an index are computed
    on logarithms. The pure and scale parts double the computing time, so their replicates are
    solved only when you first use them.

    Attributes
    ----------
    results : MalmquistResults
        The estimates.
    method : str
        The method used: "calibrated" or "smoothed".
    nrep : int
        The number of replicates.
    """

    def __init__(self, results: Source, changes: Changes, found: Resampled) -> None:
        self.results, self._changes, self.method = results, changes, found.method
        self._draws, self._draw_pure = found.draws, found.draw_pure
        self._cautions: Sequence[str] | None = found.cautions
        self.nrep = len(found.draws)
        self.n_resolved = found.n_resolved
        for caution in found.cautions:
            warn(caution, InferenceWarning)

    def __getstate__(self) -> dict[str, Any]:
        self._complete()
        return {name: value for name, value in vars(self).items() if name != "_draw_pure"}

    def _complete(self) -> None:
        """Add the logarithms under variable returns, from the same samples."""
        if self._draws.shape[-1] < 4:
            measure, pure, again = self._changes.measure, None, 0
            if "vrs" in measure.returns_to_scale:
                pure, again = (self._draws, 0) if measure.rts == "vrs" else self._draw_pure()
            self._draws = joined(self._draws, pure)
            self.n_resolved += again

    def _logs(self, which: str) -> tuple[Floats, Floats]:
        check_choice("which", which, PARTS)
        if self.method != "smoothed" and self._changes.rts == "vrs" and which.startswith("scale"):
            logs = log_part(self._changes.logs, which)  # They are 0 whatever the frontiers are.
            return np.broadcast_to(logs, self._draws.shape[:2]), logs
        if any(PARTS[which][2:]):
            self._complete()
        return log_part(self._draws, which), log_part(self._changes.logs, which)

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
            ``lower`` and ``upper``. They are NaN where the estimate is, and where the replicates
            say nothing of its error: the summary tells why.
        """
        return self._changes.label(
            self._changes.shown(self._bounds(alpha, which)), ["lower", "upper"]
        )

    @property
    def _usable(self) -> Mask:
        """The lines whose periods have enough units for an interval."""
        changes = self._changes
        small = [self.method != "smoothed" and too_small(step) for step in changes.panel.steps]
        return ~np.array(small)[changes.step_codes]

    def _bounds(self, alpha: float, which: str) -> Floats:
        check_alpha(alpha)
        draws, logs = self._logs(which)
        if self.method == "smoothed":
            return basic_bounds(draws, logs, alpha)
        own_classes = np.where(np.isnan(logs), -1, np.arange(len(logs)))
        half_widths = self._half_widths(which, own_classes, len(logs), alpha, population=False)
        return logs[:, None] + np.outer(half_widths, [-1, 1])

    def _is_exact(self, which: str) -> bool:
        """Tell whether a part is the same on any frontier, so that it has no frontier's error."""
        changes = self._changes
        if which.startswith("scale"):
            return changes.rts == "vrs"
        return which == "index" and changes.rts == "crs" and len(changes.panel.units.names) == 2

    def _half_widths(
        self, which: str, classes: Ints, n_classes: int, alpha: float, population: bool
    ) -> Floats:
        """Return ``t * sqrt(S + V + B ** 2)`` for the mean of each class of lines.

        The sampling variance S counts only for a ``population``.
        """
        changes = self._changes
        draws, logs = self._logs(which)
        variances = frontier_squared_errors(
            draws - logs, changes.step_codes, classes, n_classes, changes.rate(which)
        )
        if not self._is_exact(which):
            variances[variances < _ROUNDING**2] = np.nan
        df = np.full(n_classes, len(np.unique(changes.panel.codes)) - 1)
        if population:
            sampling, n_units = sampling_variances(logs, changes.unit_codes, classes, n_classes)
            variances += sampling
            df = np.where(n_units > 1, n_units - 1, df)
        variances[classes[~self._usable & (classes >= 0)]] = np.nan
        return stdtrit(df, 1 - alpha / 2) * np.sqrt(variances) + _ROUNDING

    def _smoothed_margins(
        self, which: str, classes: Ints, n_classes: int, alpha: float, population: bool
    ) -> Floats:
        """Return how far below and above each class's mean the smoothed bootstrap's bounds lie."""
        draws, logs = self._logs(which)
        mean_gaps = class_means(draws - logs, classes, n_classes)
        margins = basic_bounds(mean_gaps, np.zeros(n_classes), alpha)
        # A mean has no interval if one of its lines has none.
        margins[classes[np.isnan(draws).any(axis=0) & (classes >= 0)]] = np.nan
        if not population:
            return margins
        sampling, n_units = sampling_variances(logs, self._changes.unit_codes, classes, n_classes)
        half_widths = stdtrit(np.maximum(n_units - 1, 1), 1 - alpha / 2) * np.sqrt(sampling)
        widened = np.hypot(margins, half_widths[:, None]) * [-1, 1]
        return np.where(n_units[:, None] > 1, widened, margins)

    def means(
        self,
        which: str = "index",
        alpha: float = 0.05,
        *,
        population: bool = True,
        by: Data = None,
    ) -> pd.DataFrame:
        """Estimate the mean change in each pair of periods, or in each class, with its interval.

        Parameters
        ----------
        which, alpha
            As in `conf_int`.
        population : bool
            By default the interval is for the mean of the population from which the units were
            drawn. False gives a narrower one, for the units at hand, which takes any noise in their
            data for real change. That is for the radial Malmquist index alone: for the others it
            would be too narrow, so it is NaN. A class of one unit has its interval either way.
        by : str, list of str or array_like, optional
            As in `MalmquistResults.means`. "all" gives the mean change per period over the whole
            panel, which tells whether productivity grew.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, for each row of `MalmquistResults.means`.
        """
        table, n_units = self._means(which, alpha, population, by)
        is_radial = is_standard_radial(self._changes.measure) and not self._changes.additive
        if not (population or is_radial) and (n_units > 1).any():
            table.loc[n_units > 1, ["lower", "upper"]] = np.nan
            warn(_NOT_AT_HAND, InferenceWarning)
        return table

    def _means(
        self, which: str, alpha: float, population: bool, by: Data
    ) -> tuple[pd.DataFrame, Ints]:
        """Return each class's mean with its bounds, and the number of its units."""
        check_alpha(alpha)
        changes = self._changes
        logs = self._logs(which)[1]
        every = classify(changes, by)
        n_classes = len(every.labels)
        averaged = np.concatenate([self._averaged(which, lines) for lines in every.lines])
        classes = np.full(len(logs), -1)
        classes[averaged] = every.codes[averaged]
        means = class_means(logs[None], classes, n_classes)[0]
        if self.method == "smoothed":
            margins = self._smoothed_margins(which, classes, n_classes, alpha, population)
        else:
            half_widths = self._half_widths(which, classes, n_classes, alpha, population)
            margins = np.outer(half_widths, [-1, 1])
        table = changes.shown(np.column_stack([means, means[:, None] + margins]))
        n_units = sampling_variances(logs, changes.unit_codes, classes, n_classes)[1]
        return pd.DataFrame(table, every.labels, ["estimate", "lower", "upper"]), n_units

    def _averaged(self, which: str, every: Ints) -> Ints:
        if self.method == "smoothed":  # Its mean is over the units that have an interval.
            whole = ~np.isnan(log_part(self._draws[:, every], which)).any(axis=0)
            whole &= ~np.isnan(log_part(self._changes.logs[every], which))
            if whole.any():
                return every[whole]
        return self._changes.averaged(which, every)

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
        table = self._changes.frame()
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
        return self._report(alpha, which).summary(title)

    def _repr_data(self) -> ReprData:
        return self._report(0.05, "index").repr_data()

    def _report(self, alpha: float, which: str) -> Report:
        cautions = [TOO_NARROW] if self._cautions is None else self._cautions
        lower, upper = self._bounds(alpha, which).T
        means = self.means(which, alpha)
        changes, lines = self._changes, self._changes.pairs
        if not changes.plain and len(lines) > 1:
            lines = {"All": np.arange(len(lower)), **lines}
            means = pd.concat([self.means(which, alpha, by="all"), means], ignore_index=True)
        columns: dict[str, Column] = {
            "units": lambda every: len(self._averaged(which, every)),
            "mean": means["estimate"],
            f"[{alpha / 2:g}": means["lower"],
            f"{1 - alpha / 2:g}]": means["upper"],
            "rose": count_of(lower > 0),
            "fell": count_of(upper < 0),
            "no interval": count_of(np.isnan(lower)),
        }
        meaning = (
            f"{changes.meaning} Their intervals are for the population from which the units were "
            "drawn. A unit counts under 'rose' or 'fell' if its own interval excludes "
            f"{int(not changes.additive)}."
        )
        estimated = ~np.isnan(self._logs(which)[1])
        if self.method != "smoothed" and np.isnan(lower[estimated & self._usable]).any():
            cautions = [*cautions, _UNMOVED]
        title = f"{changes.title} Bootstrap Results: {which}"
        facts = [("Method", self.method), ("Replicates", self.nrep)]
        return changes.report(title, lines, columns, [meaning, *cautions], facts)
