"""Predictions and marginal effects, with their inference."""

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit
from statsmodels.iolib.summary import Summary

from ..base._checks import check_alpha
from ..base._typing import Data, Floats, Labelled
from ..display._summary import estimates_table, facts_table, make_summary
from ..display._views import ReprData, Shown
from ..formula._data import labelled

__all__ = ["MarginalEffects", "PredictionResults"]


class _Quantiles(Protocol):
    """Inference from the quantiles of a bootstrap's draws."""

    def bounds(self, alpha: float) -> Floats: ...

    def pvalues(self) -> Floats: ...


class _Estimates(Shown):
    """Estimates with standard errors. ``df`` is None where their ratio is taken to be normal.

    With ``draws``, intervals and p-values come from those instead.
    """

    _draws: _Quantiles | None = None

    def __init__(
        self,
        values: Floats,
        errors: Floats,
        index: pd.Index | None,
        df: float | None,
        draws: _Quantiles | None,
    ) -> None:
        self._values, self._errors, self._index, self._df = values, errors, index, df
        self._draws = draws

    @property
    def _law(self) -> stats.distributions.rv_frozen:
        return stats.norm() if self._df is None else stats.t(self._df)

    def _label(self, values: Floats, names: str | Sequence[str] | None = None) -> Labelled:
        return labelled(values, self._index, names)

    def _reach(self, alpha: float) -> Floats:
        check_alpha(alpha)
        return self._errors[:, None] * self._law.ppf([alpha / 2, 1 - alpha / 2])

    def _bounds(self, alpha: float) -> Floats:
        check_alpha(alpha)
        if self._draws is not None:
            return self._draws.bounds(alpha)
        return self._reach(alpha) + self._values[:, None]

    def conf_int(self, alpha: float = 0.05) -> Labelled:
        """Compute confidence intervals.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame or ndarray
            A row of lower and upper bounds per estimate.
        """
        return self._label(self._bounds(alpha))


class PredictionResults(_Estimates):
    """Predicted means or probabilities with their uncertainty, made by ``get_prediction``.

    The interval of a probability is computed on the logit scale, so it stays between 0 and 1. That
    of a score regression's efficiency is computed on the log scale.
    """

    _limits = (-np.inf, np.inf)
    _log_scale = False

    def __init__(
        self,
        values: Floats,
        errors: Floats,
        index: pd.Index | None,
        df: float | None,
        complement: Floats | None = None,
        *,
        draws: _Quantiles | None = None,
        limits: tuple[float, float] = (-np.inf, np.inf),
        log_scale: bool = False,
    ) -> None:
        super().__init__(values, errors, index, df, draws)
        self._complement, self._limits = complement, limits
        self._log_scale = log_scale

    def _relabelled(self, row_labels: Data) -> Self:
        """Apply the ``row_labels`` of ``get_prediction``, if there are any."""
        if row_labels is not None:
            if np.ndim(row_labels) == 0 or len(row_labels) != len(self._values):
                raise ValueError(
                    f"row_labels must hold {len(self._values)} labels, one for each row."
                )
            self._index = row_labels if isinstance(row_labels, pd.Index) else pd.Index(row_labels)
        return self

    def _without_errors(self) -> Self:
        """Withhold the standard errors and the intervals."""
        self._errors = np.full(len(self._values), np.nan)
        return self

    @property
    def predicted(self) -> Labelled:
        """The predictions."""
        return self._label(self._values)

    @property
    def se(self) -> Labelled:
        """The standard errors of the predictions."""
        return self._label(self._errors)

    predicted_mean, se_mean = predicted, se

    def _bounds(self, alpha: float) -> Floats:
        if self._log_scale:
            values = self._values[:, None]
            return values * np.exp(self._reach(alpha) / values)
        if self._complement is None or self._draws is not None:
            return super()._bounds(alpha).clip(*self._limits)
        p, q = self._values[:, None], self._complement[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            bounds = expit(np.log(p) - np.log(q) + self._reach(alpha) / (p * q))
        return np.where((p * q == 0) & ~np.isnan(self._errors[:, None]), p, bounds)

    def _repr_data(self) -> ReprData:
        rows = range(len(self._values)) if self._index is None else self._index
        facts = [("Rows", len(rows)), ("Mean prediction", pd.Series(self._values).mean())]
        return ReprData(facts, rows, {"predicted": self._values, "se": self._errors})

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Gather the predictions in a table.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
            ``predicted``, ``se``, ``ci_lower`` and ``ci_upper``.
        """
        table = np.column_stack([self._values, self._errors, self._bounds(alpha)])
        return pd.DataFrame(table, self._index, ["predicted", "se", "ci_lower", "ci_upper"])


class MarginalEffects(_Estimates):
    """The marginal effects of the regressors other than the constant, made by ``get_margeff``."""

    def __init__(
        self,
        values: Floats,
        cov_root: Floats | None,
        *,
        names: list[str],
        rows: pd.Index | None,
        df: float | None,
        method: str,
        facts: Sequence[tuple[str, object]],
        notes: Sequence[str] = (),
        draws: _Quantiles | None = None,
    ) -> None:
        errors = (
            np.full(len(names), np.nan) if cov_root is None else np.linalg.norm(cov_root, axis=1)
        )
        super().__init__(values, errors, None if rows is None else pd.Index(names), df, draws)
        self._cov_root, self._names = cov_root, names
        self._rows = rows if cov_root is None else None
        self._method, self._facts, self._notes = method, list(facts), list(notes)

    def _need_errors(self) -> Floats:
        if self._cov_root is None:
            raise ValueError("at='all' gives margeff alone. For inference use at='overall'.")
        return self._cov_root

    def _bounds(self, alpha: float) -> Floats:
        self._need_errors()
        return super()._bounds(alpha)

    @property
    def margeff(self) -> Labelled:
        """One effect per regressor, or with ``at="all"`` a row of them per observation."""
        if self._cov_root is None:
            return labelled(self._values, self._rows, self._names)
        return self._label(self._values)

    @property
    def margeff_se(self) -> Labelled:
        """The standard errors of the effects."""
        self._need_errors()
        return self._label(self._errors)

    @property
    def margeff_cov(self) -> Labelled:
        """The covariance matrix of the effects."""
        root = self._need_errors()
        return self._label(root @ root.T, self._names)

    @property
    def tvalues(self) -> Labelled:
        """The effects divided by their standard errors."""
        self._need_errors()
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._label(self._values / self._errors)

    @property
    def pvalues(self) -> Labelled:
        """Two-sided p-values for no effect."""
        if self._draws is not None:
            return self._label(self._draws.pvalues())
        return self._label(2 * self._law.sf(abs(np.asarray(self.tvalues))))

    @property
    def _heading(self) -> str:
        return f"{self._method[:2]}/{self._method[2:]}".replace("ey", "d(lny)").replace(
            "ex", "d(lnx)"
        )

    def _repr_data(self) -> ReprData:
        columns = {self._heading: self._values, "std err": self._errors}
        if self._cov_root is None:
            columns = {f"mean {self._heading}": self._values.mean(axis=0)}
        return ReprData(
            [*self._facts, ("Effects", len(self._names))], self._names, columns, self._notes
        )

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Gather the effects in a table, under the column names that statsmodels uses.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
        """
        parts = [self.margeff_se, self.tvalues, self.pvalues, self._bounds(alpha)]
        z = "z" if self._df is None else "t"
        names = [self._heading, "Std. Err.", z, f"Pr(>|{z}|)", "Conf. Int. Low", "Cont. Int. Hi."]
        return pd.DataFrame(np.column_stack([self._values, *parts]), self._names, names)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Tabulate the effects.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        inference = self._errors, self.pvalues, self._bounds(alpha), alpha
        statistic = "" if self._draws else "z" if self._df is None else "t"
        tables = [
            facts_table("Marginal Effects", self._facts[::2], self._facts[1::2]),
            estimates_table(self._names, self._values, *inference, statistic, self._heading),
        ]
        return make_summary(tables, self._notes)
