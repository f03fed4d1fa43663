"""The specification tests that a single-index fit offers, and their results."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from statsmodels.genmod.families import Family
from statsmodels.iolib.summary import Summary

from ..base._checks import check_count
from ..base._parallel import one_blas_thread
from ..base._typing import Floats, Seed
from ..display._summary import facts_table, make_summary
from ..display._views import ReprData, Shown
from ..resampling._runner import read_seed
from ._bandwidth import rule_of_thumb
from ._checks import check_test_bandwidth
from ._fit import SingleIndexFit
from ._index_test import FanLi, linearize_index
from ._link_test import HorowitzHardle, LinkName, fit_glm, read_glm
from ._predictions import LinkResults
from ._wild import LinearizedFit, wild_bootstrap

__all__ = ["SpecificationTest"]

_LEVEL = 0.05
# With fewer replicates no p-value reaches that level. Nor does 2^(1 - G), with fewer clusters.
_MIN_REPLICATES = 19
_MIN_CLUSTERS = 6
_ROUNDING = 1e-12  # Both statistics are free of units.


@dataclass(frozen=True, repr=False, kw_only=True)
class SpecificationTest(Shown):
    """A test of a model's form, by whether neighbouring rows have residuals that are alike.

    Made by `SingleIndexResults.test_link` and `SingleIndexResults.test_single_index`.

    Attributes
    ----------
    statistic : float
        Large values speak against the hypothesis. It has no standard distribution.
    pvalue : float
        The share of replicates that are as large, with the sample counted as one of them.
    draws : ndarray
        The statistic in each replicate of the wild bootstrap.
    hypothesis, method : str
        What is tested, and whose test it is.
    bandwidth : float
        The kernel's bandwidth, in standard deviations.
    nobs : int
        The number of rows.
    n_clusters : int or None
        The number of clusters, if the fit has any.
    """

    statistic: float
    draws: Floats
    hypothesis: str
    method: str
    bandwidth: float
    nobs: int
    n_clusters: int | None
    _remedy: str

    @property
    def pvalue(self) -> float:
        """The bootstrap's p-value."""
        n_as_large = np.count_nonzero(self.draws >= self.statistic)
        return float((n_as_large + 1) / (len(self.draws) + 1))

    @property
    def _critical_value(self) -> float:
        """The value above which the p-value is 5% or less: the floor(0.05 (B + 1))-th largest."""
        rank = int(_LEVEL * (len(self.draws) + 1))
        return float(np.sort(self.draws)[-rank])

    @property
    def _finding(self) -> str:
        if self.pvalue <= _LEVEL:
            return f"At the 5% level, the data reject that {self.hypothesis}. {self._remedy}"
        return (
            f"At the 5% level, the data do not reject that {self.hypothesis}. A small departure "
            "could go unseen."
        )

    def _repr_data(self) -> ReprData:
        facts = [("Test", self.method), ("Statistic", self.statistic), ("p-value", self.pvalue)]
        return ReprData(facts, notes=[self._finding])

    def summary(self) -> Summary:
        """Tabulate the test, and say what it finds.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        left = [
            ("Statistic", self.statistic),
            ("5% critical value", self._critical_value),
            ("p-value", f"{self.pvalue:.3g}"),
        ]
        right = [
            ("No. Observations", self.nobs),
            ("Replicates", len(self.draws)),
            ("Bandwidth", self.bandwidth),
        ]
        if self.n_clusters is not None:
            right.append(("Clusters", self.n_clusters))
        return make_summary([facts_table(f"{self.method} Test", left, right)], [self._finding])


class HypothesisResults(LinkResults):
    """The part of `SingleIndexResults` that tests the model's form."""

    _fit: Callable[[], SingleIndexFit]

    def test_link(
        self,
        link: LinkName | Family,
        *,
        nrep: int = 999,
        rng: Seed = None,
        bandwidth: float | None = None,
    ) -> SpecificationTest:
        """Test whether a GLM would do in place of the unknown link.

        The GLM is fitted to the same rows, and its residuals are smoothed along its own index. The
        p-value comes from a wild bootstrap, which allows for unequal variances and for the fit's
        clusters. Only the GLM's mean is tested, so overdispersion is no cause for rejection.

        Parameters
        ----------
        link : {"logit", "probit", "cloglog", "poisson", "gamma", "linear"} or statsmodels family
            The GLM. "poisson" and "gamma" have the logarithmic link, and a family has its own.
        nrep : int
            The number of replicates.
        rng : int or Generator, optional
            The seed of the bootstrap.
        bandwidth : float, optional
            In standard deviations of the GLM's index; by default ``0.8 * n ** -0.2``.

        Returns
        -------
        SpecificationTest

        References
        ----------
        Horowitz, J. L. and Härdle, W. (1994). Testing a parametric model against a semiparametric
        alternative. *Econometric Theory*, 10, 821-848.
        """
        name, family = read_glm(link)
        self._check_test_options(nrep, bandwidth)
        spec = self._spec
        if spec.normalize is None:
            raise ValueError(
                "test_link compares the fit with a GLM, whose index is linear. Fit the model "
                "without index=, or use test_single_index."
            )
        objective = spec.objective()
        weights = objective.smoother_weights
        h = rule_of_thumb(self.nobs) if bandwidth is None else bandwidth
        with one_blas_thread():
            glm = fit_glm(name, family, objective.y, spec.observed.exog, weights)
            hh = HorowitzHardle.of(glm.v, weights, h, spec.trim)
            statistic, draws = self._wild_bootstrap(hh, glm.fit, nrep, rng)
        return SpecificationTest(
            statistic=statistic,
            draws=draws,
            hypothesis=f"the mean is that of a {name} model",
            method="Horowitz-Härdle",
            bandwidth=h,
            nobs=self.nobs,
            n_clusters=self._n_clusters,
            _remedy="Its link may be wrong, or a term may be missing: see test_single_index().",
        )

    def test_single_index(
        self, *, nrep: int = 999, rng: Seed = None, bandwidth: float | None = None
    ) -> SpecificationTest:
        """Test whether the mean depends on the regressors through one index alone.

        If it does not, rows that are alike in all their regressors have residuals that are alike.
        The p-value comes from a wild bootstrap, which allows for unequal variances and for the
        fit's clusters. The work grows as the square of the number of rows.

        Parameters
        ----------
        nrep, rng
            As in `test_link`.
        bandwidth : float, optional
            In standard deviations of each regressor; by default the square root of their number.
            A smaller one looks for more local departures.

        Returns
        -------
        SpecificationTest

        References
        ----------
        Fan, Y. and Li, Q. (1996). Consistent model specification tests: omitted variables and
        semiparametric functional forms. *Econometrica*, 64, 865-890.
        """
        self._check_test_options(nrep, bandwidth)
        self._need_estimate("A test of the index")
        exog = self._observed.exog
        # Two rows of p standardised regressors have a mean squared distance of 2 p.
        h = float(np.sqrt(exog.shape[1])) if bandwidth is None else bandwidth
        with one_blas_thread():
            linearized = linearize_index(self._fit())
            fan_li = FanLi.of(exog, linearized.weights, h)
            statistic, draws = self._wild_bootstrap(fan_li, linearized, nrep, rng)
        return SpecificationTest(
            statistic=statistic,
            draws=draws,
            hypothesis="the mean depends on one index",
            method="Fan-Li",
            bandwidth=h,
            nobs=self.nobs,
            n_clusters=self._n_clusters,
            _remedy="Add squares or interactions, or fit groups of rows apart.",
        )

    @property
    def _n_clusters(self) -> int | None:
        return self._cov_choice.n_clusters if self._is_clustered else None

    def _check_test_options(self, nrep: int, bandwidth: float | None) -> None:
        check_count("nrep", nrep, _MIN_REPLICATES)
        check_test_bandwidth(bandwidth)
        if self._n_clusters is not None and self._n_clusters < _MIN_CLUSTERS:
            raise ValueError(
                f"The test's bootstrap gives each cluster a sign, so it needs at least "
                f"{_MIN_CLUSTERS} clusters, and this fit has {self._n_clusters}."
            )

    def _wild_bootstrap(
        self, statistic: Callable[[Floats], Floats], fit: LinearizedFit, nrep: int, rng: Seed
    ) -> tuple[float, Floats]:
        clusters = self._cov_choice.clusters
        value, draws = wild_bootstrap(statistic, fit, clusters, nrep, read_seed(rng))
        if not np.ptp(draws) > _ROUNDING:
            raise ValueError(
                "The statistic is the same in every replicate, so it tests nothing. Either no row "
                "has a neighbour at this bandwidth, or all are equally near. Choose another."
            )
        return value, draws
