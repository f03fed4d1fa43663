"""The test of a nested fit, for every model that is fitted by maximum likelihood."""

from typing import Any, Self

from scipy import stats

from ._results import FittedResults


class LikelihoodRatioResults(FittedResults):
    """Results that can be tested against a fit with restrictions."""

    def _check_nested(self, other: Any) -> None:
        """Refuse a fit that is not this model with restrictions, on the same rows."""
        raise NotImplementedError

    def _wald_against(self, other: Any) -> tuple[float, float]:
        """Return the Wald statistic of the other fit's restrictions, and its p-value."""
        raise NotImplementedError

    def _lr_is_chi2(self, other: Any) -> bool:
        """Tell whether the likelihood ratio against another fit is chi-squared."""
        return self.cov_type == "nonrobust"

    def compare_lr_test(self, restricted: Self) -> tuple[float, float, int]:
        """Test a restricted fit against this one, by twice the gain in the log-likelihood.

        That test takes the rows as independent and the model as right. So a fit with a robust or
        clustered covariance gets the Wald test of the same restrictions instead, as does a
        stochastic frontier with no noise.

        Parameters
        ----------
        restricted : results
            A fit of the same kind to the same rows, with fewer terms.

        Returns
        -------
        lr_stat, p_value : float
            The statistic, on the chi-squared scale, and its p-value. That of a Wald test is the
            one of `wald_test`.
        df_diff : int
            The number of restrictions.
        """
        other: Any = getattr(restricted, "_results", restricted)
        self._check_nested(other)
        for fit in (self, other):
            fit._need_estimate("A likelihood-ratio test")
        df = len(self.params) - len(other.params)
        if not self._lr_is_chi2(other):
            statistic, pvalue = self._wald_against(other)
            return statistic, pvalue, df
        statistic = max(2 * (self.llf - other.llf), 0.0)
        return statistic, float(stats.chi2.sf(statistic, df)), df
