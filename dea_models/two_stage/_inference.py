"""The second stage's tests, predictions and effects, with errors that come from replicates."""

from collections.abc import Sequence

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
        self._draws = draws
        self._null = null
        self.pvalue = draws.pvalues().reshape(np.shape(test.pvalue))[()]

    def conf_int(self, alpha: float = 0.05) -> Floats:
        check_alpha(alpha)
        return self._draws.bounds(alpha) + self._null[:, None]

    def summary(
        self, xname: Sequence[str] | None = None, alpha: float = 0.05, title: str | None = None
    ) -> SimpleTable | str:
        source = "from the bootstrap's draws, not from the statistic"
        summary = super().summary(
            xname, alpha, title or f"Test for Constraints (p-values {source})"
        )
        if isinstance(summary, str):  # A Wald test's is one line, with no title.
            return f"{summary} (p-value {source})"
        return summary


class _ReplicatedResults(LimitedResults):
    """A fit's estimates under another covariance."""

    _spread: Spread

    def __init__(
        self, fit: LimitedResults, root: Floats, cov_type: str, spread: Spread | None
    ) -> None:
        """Take ``root @ root.T`` as the covariance. With no ``spread``, use the delta method."""
        self.__dict__.update(vars(fit), _spread=spread)
        square_root = triangle(root.T).T
        FittedResults.__init__(
            self, fit.model, fit.params, square_root, CovarianceType(cov_type), fit.use_t
        )


class _BootstrapResults(_ReplicatedResults):
    """The published inference, in which a test agrees with the percentile interval."""

    def _contrasts(self, r_matrix: Hypothesis) -> tuple[Floats, Floats]:
        """Return ``R b - q`` in each draw b, and q, for the hypothesis ``R beta = q``."""
        R, q = self._constraints(r_matrix)
        null = q[:, 0]
        return self._spread.points @ R.T - null, null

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
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        test = super().wald_test(r_matrix, cov_p, invcov, use_f, df_constraints, scalar)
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
        return self._spread.bse

    def _has_standard_error(self, contrasts: Floats) -> Mask:
        return self._spread.has_standard_error(self._spread.points @ contrasts.T)


def with_bootstrap(fit: LimitedResults, draws: Draws, delta_method: bool) -> LimitedResults:
    """Give the regression the published bootstrap's inference.

    With ``delta_method``, as in saved results of format 1, only the draws' covariance is used.
    """
    root = draws.root(draws.points)
    if delta_method:
        return _ReplicatedResults(fit, root, "bootstrap", spread=None)
    return _BootstrapResults(fit, root, "bootstrap", spread=draws)


def with_jackknife(fit: LimitedResults, jackknife: Jackknife) -> LimitedResults:
    """Give the regression the robust inference."""
    root = jackknife.deviations(jackknife.points)
    results = _JackknifeResults(fit, root, "robust", spread=jackknife)
    results.use_t = True
    results.df_resid_inference = jackknife.df
    return results
