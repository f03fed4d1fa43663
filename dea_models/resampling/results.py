"""The results of a bootstrap of parameters."""

from collections.abc import Mapping, Sequence
from typing import get_args

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from ..base._advice import Advice
from ..base._checks import check_alpha, check_choice, listing, positions
from ..base._typing import Figure, Floats, Ints, Labelled, Mask
from ..base._warnings import warn
from ..base.exceptions import BootstrapWarning
from ..display._summary import estimates_table, facts_table, make_summary
from ..display._views import ReprData, estimates_repr_data
from ..formula._data import labelled
from ..storage._saving import Saveable
from . import _intervals
from ._methods import IntervalMethod

__all__ = ["BootstrapResults"]

_NO_ACCELERATION = (
    "This estimator has no influence values, as happens after a lasso or other selection. So the "
    "bca interval corrects for bias only, and not for skewness."
)


class BootstrapResults(Saveable):
    """Bootstrap draws of a model's parameters, and the inference that follows from them.

    Made by a results object's ``bootstrap`` method. Statistics use the replicates that succeeded,
    and are NaN if fewer than two did.

    Attributes
    ----------
    nrep, n_failed : int
        The numbers of replicates tried, and of those that gave no estimate.
    failures : dict
        The number of failed replicates for each cause.
    scheme : str
        How the samples were drawn.
    """

    _needs_rows = False

    def __init__(
        self,
        estimates: Floats,
        draws: Floats,
        *,
        names: Sequence[str],
        is_pandas: bool,
        scheme: str,
        failures: Mapping[str, int],
        acceleration: Floats,
        importance: Floats,
        yname: str,
        notes: Sequence[str] = (),
    ) -> None:
        succeeded = np.isfinite(draws).all(axis=1)
        self.nrep = len(draws)
        self.n_failed = int((~succeeded).sum())
        self.scheme = scheme
        self.failures = dict(failures)
        self._numbers: Ints = np.flatnonzero(succeeded)
        self._estimates = estimates.copy()
        self._draws = draws[succeeded]
        self._acceleration = acceleration
        self._importance = importance
        self._names = list(names)
        self._is_pandas = is_pandas
        self._yname = yname
        self._notes = list(notes)
        self._withheld: Mask = np.zeros(len(estimates), bool)
        for caution in self._cautions():
            warn(caution, BootstrapWarning)

    @property
    def _draws_or_nan(self) -> Floats:
        """The draws. If they are too few for a variance, two rows of NaN, so that all is NaN."""
        if len(self._draws) < 2:
            return np.full((2, len(self._names)), np.nan)
        return self._draws

    @property
    def _usable(self) -> Floats:
        """The draws from which statistics are computed, with NaN for each withheld parameter."""
        return np.where(self._withheld, np.nan, self._draws_or_nan)

    def _withhold(self, parameters: Mask) -> None:
        """Give NaN statistics to parameters whose draws are as unreliable as their estimates."""
        self._withheld = parameters

    def _label(self, values: Floats, columns: Sequence[str] | None = None) -> Labelled:
        index = pd.Index(self._names) if self._is_pandas else None
        return labelled(values, index, columns)

    @property
    def draws(self) -> Labelled:
        """The estimates of each replicate that succeeded, indexed by its number."""
        index = pd.Index(self._numbers, name="replicate") if self._is_pandas else None
        return labelled(self._draws, index, self._names)

    @property
    def params(self) -> Labelled:
        """The estimates on the original sample."""
        return self._label(self._estimates)

    @property
    def bse(self) -> Labelled:
        """The standard deviations of the draws."""
        return self._label(self._usable.std(axis=0, ddof=1))

    @property
    def bias(self) -> Labelled:
        """The means of the draws, less the estimates."""
        return self._label(self._usable.mean(axis=0) - self._estimates)

    @property
    def pvalues(self) -> Labelled:
        """Two-sided p-values for zero, matching the percentile interval.

        With m of B draws on the rarer side of zero, the p-value is 2 (m + 1) / (B + 1).
        """
        return self._label(_intervals.pvalues(self._usable))

    def cov_params(self) -> Labelled:
        """Compute the covariance of the draws.

        Returns
        -------
        DataFrame or ndarray
        """
        cov = np.atleast_2d(np.cov(self._usable, rowvar=False))
        return self._label(cov, self._names)

    def conf_int(self, alpha: float = 0.05, method: IntervalMethod = "percentile") -> Labelled:
        """Compute confidence intervals.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.
        method : {"percentile", "basic", "normal", "bca"}
            "percentile" takes the quantiles of the draws, and "basic" reflects those about the
            estimate. "normal" is the estimate plus and minus a multiple of `bse`. "bca" corrects
            the quantiles for bias and skewness.

        Returns
        -------
        DataFrame or ndarray
            A row of lower and upper bounds per parameter.

        Warns
        -----
        BootstrapWarning
            If there are too few draws to estimate a bound so far in the tail. Raise ``nrep``.
        """
        bounds, cautions = self._interval(alpha, method)
        for caution in cautions:
            warn(caution, BootstrapWarning)
        return self._label(bounds)

    def _interval(self, alpha: float, method: str) -> tuple[Floats, list[str]]:
        """Return the bounds, and any cautions about them."""
        check_alpha(alpha)
        if isinstance(method, str):
            method = method.lower()
        check_choice("method", method, get_args(IntervalMethod))
        draws = self._draws_or_nan
        levels = _intervals.quantile_levels(
            draws, self._estimates, self._acceleration, alpha, method
        )
        bounds = _intervals.bounds(draws, self._estimates, levels, method)
        bounds = np.where(self._withheld[:, None], np.nan, bounds)
        return bounds, self._interval_cautions(levels, method)

    def _interval_cautions(self, levels: Floats, method: str) -> list[str]:
        """Say if BCa lacks its acceleration, or if the draws are too few for these quantiles."""
        cautions = []
        if method == "bca" and self.scheme == "pairs" and not self._acceleration.any():
            cautions.append(_NO_ACCELERATION)
        smaller_tail = np.minimum(levels, 1 - levels).min(axis=1)
        too_narrow = _intervals.too_few_draws(len(self._draws_or_nan), smaller_tail)
        if method != "normal" and too_narrow.any():
            cautions.append(
                Advice(
                    "{} draws are too few for the {} interval of {}, which is too narrow. {}",
                    len(self._draws),
                    method,
                    listing(np.array(self._names)[too_narrow]),
                    _intervals.RAISE_NREP,
                )
            )
        return cautions

    def sign_table(self) -> pd.DataFrame:
        """Tabulate the evidence on each coefficient's sign, as Audibert (2011) does.

        Returns
        -------
        DataFrame
            ``estimate``; ``weight``, the coefficient times its regressor's mean over sigma;
            ``boot_mean`` and ``boot_std``; ``p_negative``, the share of draws below zero; and
            ``ic5m``, ``ic5p``, ``ic10m`` and ``ic10p``, the 5, 95, 10 and 90 per cent quantiles of
            the draws, each a one-sided bound.
        """
        draws = self._usable
        q05, q95, q10, q90 = np.quantile(draws, [0.05, 0.95, 0.10, 0.90], axis=0)
        is_withheld = np.isnan(draws[0])
        table = {
            "estimate": self._estimates,
            "weight": self._importance,
            "boot_mean": draws.mean(axis=0),
            "boot_std": draws.std(axis=0, ddof=1),
            "p_negative": np.where(is_withheld, np.nan, (draws < 0).mean(axis=0)),
            "ic5m": q05,
            "ic5p": q95,
            "ic10m": q10,
            "ic10p": q90,
        }
        return pd.DataFrame(table, index=self._names)

    def _cautions(self) -> list[str]:
        if not self.n_failed:
            return []
        causes = "; ".join(f"{cause}: {times}" for cause, times in self.failures.items())
        return [
            f"{self.n_failed} of {self.nrep} bootstrap replicates failed ({causes}). The "
            "statistics use the others, and may understate the uncertainty."
        ]

    def _repr_data(self) -> ReprData:
        facts = [
            ("Dep. Variable", self._yname),
            ("Scheme", self.scheme),
            ("Replicates", self.nrep),
            ("Failed", self.n_failed),
        ]
        return estimates_repr_data(self, self._names, facts, self._cautions())

    def _table(
        self, alpha: float, method: str, xname: Sequence[str] | None
    ) -> tuple[SimpleTable, list[str]]:
        """Build the table of estimates and its notes, of which the first names the method."""
        bounds, cautions = self._interval(alpha, method)
        table = estimates_table(
            self._names if xname is None else xname,
            estimates=self._estimates,
            errors=self.bse,
            pvalues=self.pvalues,
            bounds=bounds,
            alpha=alpha,
            statistic="",
        )
        source = f"Standard errors, p-values and {method} intervals come from the bootstrap."
        return table, [source, *self._notes, *self._cautions(), *cautions]

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        *,
        method: IntervalMethod = "percentile",
    ) -> Summary:
        """Tabulate the estimates with their bootstrap inference.

        Parameters
        ----------
        yname, xname, title : optional
            Replace the names of the response and of the parameters, and the title.
        alpha, method
            As in `conf_int`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        left = [("Dep. Variable", yname or self._yname), ("Scheme", self.scheme)]
        right = [("Replicates", self.nrep), ("Failed replicates", self.n_failed)]
        facts = facts_table(title or "Bootstrap Results", left, right)
        estimates, notes = self._table(alpha, method, xname)
        return make_summary([facts, estimates], notes)

    def plot(
        self,
        names: str | Sequence[str] | None = None,
        *,
        bins: int | str | Sequence[float] = 40,
        fig: Figure | None = None,
    ) -> Figure:
        """Draw a histogram of each parameter's draws, with a normal curve and the estimate.

        Parameters
        ----------
        names : str or list of str, optional
            The parameters to show; all by default.
        bins : int, str or sequence
            The histograms' bins, as in `numpy.histogram`.
        fig : matplotlib.figure.Figure, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ._plots import plot_draws

        columns = positions(names, self._names)
        if not columns:
            columns = list(range(len(self._names)))
        if len(self._draws) < 2:
            raise ValueError("There is nothing to plot: fewer than two replicates succeeded.")
        chosen = [self._names[j] for j in columns]
        return plot_draws(self._draws[:, columns], self._estimates[columns], chosen, bins, fig)
