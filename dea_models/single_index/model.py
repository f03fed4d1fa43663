"""The single-index model."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.genmod.families import Family

from ..base._checks import check_choice, check_count
from ..base._parallel import one_blas_thread
from ..base._typing import Data, Floats, Ints, Missing
from ..base._warnings import warn
from ..formula._sample import as_binary, sample_from_arrays
from ..regression._covariance import read_covariance_type
from ..regression._model import SampleModel
from . import _setup
from ._bandwidth import rule_of_thumb
from ._criteria import Criterion, UserCriterion, read_criterion
from ._estimate import estimate
from ._index import Index, NonlinearIndex
from ._kernels import KERNELS, KernelName
from ._objective import Objective
from ._search import OptimizeResult
from ._specification import Bandwidth, Specification
from .results import SingleIndexResults, SingleIndexResultsWrapper

__all__ = ["SingleIndexM"]


class SingleIndexM(SampleModel):
    r"""Semiparametric M-estimation of a mean that is an unknown function of one index.

    The *index* is a linear combination of the regressors. The *link*, which turns it into the mean,
    is estimated by kernel smoothing. `fit` gives `SingleIndexResults`.

    Parameters
    ----------
    endog : array_like
        The response. Text with two values, such as "no" and "yes", is 1 for the second in order.
    exog : array_like
        The regressors, without a constant. At least one must be continuous.
    family : str or statsmodels family
        The criterion: "gaussian" (Ichimura), "binomial" (Klein and Spady), "poisson", "gamma",
        "inverse-gaussian" or "negative-binomial". A statsmodels family's link is ignored.
    bandwidth : float, (float, float) or "joint", optional
        A number in the units of the index, or a pair (c, gamma) for ``c * n ** -gamma``. The
        default depends on how clearly the link stands out from the noise, and on the number of
        regressors. "joint" chooses it together with the coefficients, which overfits if there are
        more than a few regressors.
    normalize : str or int, optional
        The regressor whose coefficient is 1; by default the last continuous one, as written.
    kernel : {"gaussian", "compact", "fourth-order", "compact-fourth-order"}
        The smoother's kernel. The compact ones are built on the triweight.
    trim : float
        The share of rows, where the index is sparsest, to leave out of the criterion. They still
        serve as neighbours.
    shrink : bool
        Whether predictions lean on a GLM of the index where neighbours are few. If false they are
        the kernel's means, which can be exactly 0 or 1. The tabulated link and the effects do not
        depend on it.
    variance : callable, optional
        A known variance function of the mean, whose quasi-likelihood replaces `family`.
    criterion : callable or tuple of callables, optional
        ``psi(y, r)``, to be maximised in place of `family`. Its first and second derivatives in
        ``r`` may follow it; otherwise they are numerical.
    index : callable, optional
        ``index(exog, params)``, a known index in place of the linear one. ``exog`` is an array.
    index_start : dict or array_like, optional
        The names and first guesses of that index's parameters.
    index_jacobian : callable, optional
        Its derivatives, one column per parameter; otherwise they are numerical.
    weights : array_like, optional
        Sampling weights, for the criterion and the smoother.
    missing : {"none", "drop", "raise"}
        "drop" leaves out, and counts, the rows with a missing value. Otherwise they are an error.

    Attributes
    ----------
    normalize : str or None
        The name of the normalising regressor.

    See Also
    --------
    TobitModel : For a censored response whose errors you take to be normal.
    ScoreRegression : To explain efficiency scores while allowing for the error in their frontier.

    Notes
    -----
    The model is :math:`E(y | x) = g(x'a)`. The estimate maximises
    :math:`\sum_i \psi(y_i, r_i)`, where

    .. math:: r_i = \frac{\sum_{j \ne i} y_j K((x_i - x_j)'a / h)}
                         {\sum_{j \ne i} K((x_i - x_j)'a / h)}.

    Rows with the same regressors as row i are left out with it.

    `loglike`, `score` and `hessian` are that sum and its derivatives, at the bandwidth, trimming
    and weights of the latest fit. The default bandwidth is then a fixed share of the index's
    spread. Before any fit they use a rule of thumb and no trimming.

    References
    ----------
    Ichimura, H. (1993). Semiparametric least squares (SLS) and weighted SLS estimation of
    single-index models. *Journal of Econometrics*, 58, 71-120.

    Klein, R. W. and Spady, R. H. (1993). An efficient semiparametric estimator for binary response
    models. *Econometrica*, 61, 387-421.

    Examples
    --------
    >>> import dea_models as dm
    >>> data = dm.datasets.simulate_single_index(rng=0)
    >>> results = dm.SingleIndexM.from_formula("y ~ x1 + x2 + x3 + x4", data).fit()
    >>> results.index_coef[["x1", "x2", "x4"]].round(1).tolist()
    [0.5, -1.0, 1.0]
    """

    _keeps_intercept, _takes_binary_text = False, True
    _criterion: Criterion
    _index: Index
    _twins: Ints | None
    family: str
    bandwidth: Bandwidth
    kernel: str
    trim: float
    shrink: bool
    _by_rule: bool

    def __init__(
        self,
        endog: Data,
        exog: Data,
        family: str | Family = "gaussian",
        bandwidth: Bandwidth = None,
        normalize: str | int | None = None,
        *,
        kernel: KernelName = "gaussian",
        trim: float = 0.02,
        shrink: bool = True,
        variance: Callable[[Floats], ArrayLike] | None = None,
        criterion: UserCriterion | None = None,
        index: Callable[[Floats, Floats], ArrayLike] | None = None,
        index_start: Data = None,
        index_jacobian: Callable[[Floats, Floats], ArrayLike] | None = None,
        weights: Data = None,
        missing: Missing = "none",
    ) -> None:
        check_choice("kernel", kernel, KERNELS)
        _setup.check_bandwidth(bandwidth)
        if not isinstance(trim, numbers.Real) or not 0 <= trim <= 0.3:
            raise ValueError(f"trim must be a share of rows from 0 to 0.3, not {trim!r}.")
        if normalize is not None and index is not None:
            raise ValueError("normalize has no meaning with index=, which sets its own scale.")
        if index is None and (index_start is not None or index_jacobian is not None):
            raise ValueError("index_start and index_jacobian need index=.")
        sample = sample_from_arrays(as_binary(endog), exog, weights, missing)
        least = _setup.LEAST_ROWS + len(sample.exog.names)
        if len(sample.response) < least:
            raise ValueError(f"{len(sample.response)} rows are too few: this model needs {least}.")
        self._criterion = read_criterion(family, variance, criterion, sample.endog)
        self._by_rule, self.shrink = bandwidth is None, bool(shrink)
        if self._by_rule:
            self._criterion = self._criterion.tempered(len(sample.response))
        if index is None:
            self._index, names = _setup.linear_index(sample, normalize)
            self.normalize: str | None = sample.exog.names[self._index.normalized]
        else:
            known, names = _setup.nonlinear_index(sample, index, index_start, index_jacobian)
            self._index = known.following() if self._by_rule else known
            self.normalize = None
        super().__init__(sample, 0, [])
        self._name_params(names)
        self.df_model = float(len(names))
        self.family, self.bandwidth = self._criterion.name, bandwidth
        self.kernel, self.trim = kernel, trim
        self._latest: tuple[float, Floats, Floats] | None = None
        self._init_keys = ["bandwidth", "normalize", "kernel", "trim", "shrink", "weights"]
        self._twins = _setup.find_twins(sample.exog.values)
        self._data_attr += ["_latest", "_twins"]

    def _get_init_kwds(self) -> dict[str, Any]:
        options = super()._get_init_kwds() | self._criterion.options()
        index = self._index
        if not isinstance(index, NonlinearIndex):
            return options
        start = dict(zip(self.exog_names, index.start, strict=True))
        options.update(index=index.function, index_start=start, index_jacobian=index.derivative)
        return options

    def _specification(self) -> Specification:
        return Specification(
            observed=self._observations(),
            index=self._index,
            normalize=self.normalize,
            criterion=self._criterion,
            kernel=KERNELS[self.kernel],
            bandwidth=self.bandwidth,
            by_rule=self._by_rule,
            trim=self.trim,
            shrink=self.shrink,
            twins=self._twins,
        )

    def _remember(self, peak: OptimizeResult, smoothing: Floats, counted: Floats) -> None:
        """Set the state at which the criterion is evaluated."""
        self._latest = peak.bandwidth / self._follows(peak.point)[0], smoothing, counted

    def _follows(self, point: Floats) -> tuple[float, Floats]:
        """Return what the bandwidth is proportional to, and the gradient of its logarithm."""
        return self._index.spread(point) if self._by_rule else (1.0, np.zeros(len(point)))

    def _moves(self, point: Floats) -> Floats:
        """Differentiate the index, measured in a bandwidth of 1, in the free coefficients."""
        index = self._index
        moves = index.jacobian(point)
        if self._latest is not None:
            moves = moves - np.outer(index.values(point), self._follows(point)[1])
        return moves @ index.free(point)

    def _state(self, params: ArrayLike) -> tuple[Objective, OptimizeResult]:
        self._need_data()
        spec, point = self._specification(), self._index.point(self._read_params(params))
        if self._latest is not None:
            return spec.objective(*self._latest[1:]), OptimizeResult(
                point, self._latest[0] * self._follows(point)[0]
            )
        # The rule must not depend on the parameters, or the score would miss a term.
        spread = self._index.spread(self._index.point(np.zeros(self.nparams)))[0]
        rule = spread * KERNELS[self.kernel].width * rule_of_thumb(self.nobs)
        return spec.objective(), OptimizeResult(point, spec.given_bandwidth(self.nobs) or rule)

    def loglikeobs(self, params: ArrayLike) -> Floats:
        """Evaluate each row's criterion, which is zero for a trimmed row.

        Parameters
        ----------
        params : array_like
            The free coefficients.

        Returns
        -------
        ndarray
        """
        objective, peak = self._state(params)
        return (
            objective.counted
            * objective.rate(self._index.values(peak.point) / peak.bandwidth).value
        )

    def score_obs(self, params: ArrayLike) -> Floats:
        """Evaluate the analytic gradient of each row's `loglikeobs`.

        Parameters
        ----------
        params : array_like
            The free coefficients.

        Returns
        -------
        ndarray
            One row per observation and one column per parameter.
        """
        (objective, (point, h, *_)), index = self._state(params), self._index
        rating, slopes = objective.derivatives(index.values(point) / h, self._moves(point) / h)
        return (objective.counted * rating.slope)[:, None] * slopes

    def score(self, params: ArrayLike) -> Floats:
        """Return the sum of `score_obs`."""
        (objective, (point, h, *_)), index = self._state(params), self._index
        return objective.evaluate(index.values(point) / h)[1] @ self._moves(point) / h

    def hessian(self, params: ArrayLike) -> Floats:
        """Return the central differences of `score`."""
        params, (_, peak) = self._read_params(params), self._state(params)
        moves = self._index.jacobian(peak.point) @ self._index.free(peak.point)
        steps = np.diag(1e-4 * peak.bandwidth / moves.std(axis=0))
        rows = np.array(
            [(self.score(params + s) - self.score(params - s)) / (2 * s.sum()) for s in steps]
        )
        return (rows + rows.T) / 2

    def predict(self, params: ArrayLike, exog: Data = None) -> Floats:
        """Smooth the response on the index of given parameters.

        Parameters
        ----------
        params : array_like
            The free coefficients.
        exog : array_like, optional
            Complete rows of the design; the model's own by default.

        Returns
        -------
        ndarray
        """
        objective, peak = self._state(params)
        at = self._index.on(self._regressors(exog, transform=False).values).values(peak.point)
        spec = self._specification()
        link, blend = spec.links(objective, spec.objective(objective.smoothing), peak)
        return (blend or link).evaluate(at)[0]

    def fit(
        self,
        efficient: Literal["index", "general"] | None = None,
        *,
        split: int | float | None = None,
        start_params: ArrayLike | None = None,
        maxiter: int = 200,
        cov_type: str = "HC0",
        cov_kwds: Mapping[str, Any] | None = None,
        use_t: bool | None = None,
        disp: bool = False,
    ) -> SingleIndexResults:
        """Maximise the criterion, from several starts.

        Parameters
        ----------
        efficient : {"index", "general"}, optional
            Fit again, weighting by a variance that is estimated as a function of the index, or of
            all the regressors.
        split : int or float, optional
            The number, or share, of rows at the top of the data to use for the first fit and the
            variance. Only the others then enter the second fit. By default both use every row.
        start_params : array_like, optional
            The free coefficients from which to search, in place of the usual starts.
        maxiter : int
            The most iterations of the search from each start.
        cov_type : {"HC0", "HC1", "cluster", "nonrobust"}
            The sandwich, the sandwich times n / (n - k), or the clustered sandwich. "nonrobust"
            takes the criterion's variance function to be right, up to a factor. Clusters whose
            rows are alike also widen the default bandwidth, and so move the estimates.
        cov_kwds : dict, optional
            As in `TobitModel.fit`.
        use_t : bool, optional
            Whether tests and intervals use the t distribution instead of the normal. By default
            they do with G clusters, on G - 1 degrees of freedom.
        disp : bool
            Whether to print where each start ended.

        Returns
        -------
        SingleIndexResults

        Warns
        -----
        ConvergenceWarning, LocalOptimumWarning, BandwidthWarning, NormalizationWarning
            If the search did not end, the starts disagree, the bandwidth is on a bound, or the
            normalising coefficient may be zero.
        ExtrapolationWarning
            If the data cannot place a category on the link. Its standard error is then NaN.
        SpecificationWarning
            If the efficient and the plain estimates differ by more than the model allows.
        """
        check_choice("efficient", efficient, (None, "index", "general"))
        check_count("maxiter", maxiter, 1)
        if efficient and self.family == "custom":
            raise ValueError("efficient= reweights a family or a variance=, and not a criterion=.")
        first = _setup.read_split(split, efficient, self.nobs)
        choice = read_covariance_type(cov_type, cov_kwds, self._need_data().rows)
        start = None if start_params is None else self._index.point(self._read_params(start_params))
        spec = self._specification()
        search = spec.search(self.nobs - first, maxiter)
        with one_blas_thread():
            objective = replace(spec.objective(), clusters=choice.clusters)
            found = estimate(search, objective, start, efficient, first)
            results = SingleIndexResults(self, found, efficient, choice, use_t, start, maxiter)
        self._remember(found.peak, found.objective.smoothing, found.objective.counted)
        if disp:
            print(results.starts)
        for caution in results._cautions:
            warn(*caution)
        return SingleIndexResultsWrapper(results)

    def _forget_rows(self) -> None:
        super()._forget_rows()
        # The criterion's range would give the least and the greatest response.
        self._criterion = replace(self._criterion, low=-np.inf, high=np.inf)
        self._index = replace(self._index, exog=np.empty((0, len(self._columns))))
        if isinstance(self._index, NonlinearIndex):
            self._index = replace(self._index, core=None)
