"""The second stage's tests, predictions and effects, with errors that come from replicates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.iolib.table import SimpleTable
from statsmodels.stats.contrast import ContrastResults

from ..base._checks import check_alpha
from ..base._typing import Floats, Mask
from ..base._warnings import warn
from ..base.exceptions import InferenceWarning
from ..limited.results import LimitedResults
from ..regression._basis import triangle
from ..regression._clustered import ClusteredTests
from ..regression._covariance import CovarianceType
from ..regression._results import FittedResults, Hypothesis
from ..resampling._spread import Draws, Replicated, Spread
from ._jackknife import Jackknife


class _DrawnContrasts(ContrastResults):
    """Tests whose p-values and intervals come from the contrasts' own draws."""

    def __init__(self, test: ContrastResults, draws: Replicated, null: Floats) -> None:
        self.__dict__.update(vars(test))
        self._draws, self._null = draws, null
        self.pvalue = draws.pvalues().reshape(np.shape(test.pvalue))[()]

    def conf_int(self, alpha: float = 0.05) -> Floats:
        check_alpha(alpha)
        return self._draws.bounds(alpha) + self._null[:, None]

    def summary(
        self, xname: Sequence[str] | None = None, alpha: float = 0.05, title: str | None = None
    ) -> SimpleTable | str:
        source = "from the bootstrap's draws, not from the statistic"
        found = super().summary(xname, alpha, title or f"Test for Constraints (p-values {source})")
        return f"{found} (p-value {source})" if isinstance(found, str) else found


class _ReplicatedResults(LimitedResults):
    """A fit's estimates under another covariance."""

    _spread: Spread

    def __init__(self, fit: LimitedResults, root: Floats, kind: str, spread: Spread | None) -> None:
        self.__dict__.update(vars(fit), _spread=spread)
        choice = CovarianceType(kind)
        FittedResults.__init__(self, fit.model, fit.params, triangle(root.T).T, choice, fit.use_t)

    def _contrasts(self, r_matrix: Hypothesis) -> tuple[Floats, Floats]:
        """Return each replicate's departures from a hypothesis, and the values that it claims."""
        matrix, values = self._constraints(r_matrix)
        return self._spread.points @ matrix.T - values[:, 0], values[:, 0]


class _BootstrapResults(_ReplicatedResults):
    """The published inference, in which a test agrees with the percentile interval."""

    def t_test(
        self, r_matrix: Hypothesis, cov_p: ArrayLike | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        test = super().t_test(r_matrix, cov_p, use_t)
        if cov_p is not None:
            return test
        contrasts, null = self._contrasts(r_matrix)
        return _DrawnContrasts(test, Replicated.of(self._spread, contrasts), null)

    def wald_test(
        self,
        r_matrix: Hypothesis,
        cov_p: ArrayLike | None = None,
        invcov: ArrayLike | None = None,
        *args: Any,
        **kwargs: Any,
    ) -> ContrastResults:
        test = super().wald_test(r_matrix, cov_p, invcov, *args, **kwargs)
        if cov_p is not None or invcov is not None:
            return test
        contrasts, null = self._contrasts(r_matrix)
        if len(null) == 1:
            return _DrawnContrasts(test, Replicated.of(self._spread, contrasts), null)
        if Draws(contrasts).has_outliers.any():
            warn(
                "A few huge draws dominate the covariance in this joint test, so it may contradict "
                "the intervals. Test the constraints one by one, or use cov_type='robust'.",
                InferenceWarning,
            )
        return test


class _JackknifeResults(ClusteredTests, _ReplicatedResults):
    """The robust inference."""

    _spread: Jackknife

    @property
    def bse(self) -> Floats:
        return np.linalg.norm(self._spread.root(self._spread.points), axis=1)

    def _has_standard_error(self, contrasts: Floats) -> Mask:
        return self._spread.supported(self._spread.points @ contrasts.T)


def with_spread(fit: LimitedResults, spread: Draws | Jackknife, delta: bool) -> LimitedResults:
    """Return the regression with the replicates' errors. ``delta`` uses just their covariance."""
    if isinstance(spread, Draws):
        kind = _ReplicatedResults if delta else _BootstrapResults
        return kind(fit, spread.root(spread.points), "bootstrap", None if delta else spread)
    other = _JackknifeResults(fit, spread.deviations(spread.points), "robust", spread)
    other.use_t, other.df_resid_inference = True, spread.df
    return other
