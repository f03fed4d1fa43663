"""What the stochastic frontier and the panel Tobit share: units, options of a fit, and tests."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ..base._checks import check_choice, check_count, check_keywords
from ..base._progress import Progress
from ..base._typing import Data, Floats, Ints, Seed
from ..base._warnings import warn
from ..formula._sample import Sample, UsedRows
from ..formula._selection import column_names, named_columns
from ..frontier._identity import Identity, identify
from ..frontier._measure import Caution
from ..limited import _newton
from ..limited._nested import restrictions, within
from ..limited._optimizers import OPTIONS, approach
from ..regression._covariance import CovarianceType, read_covariance_type
from ..regression._results import FittedResults, chi2_test
from ..resampling._pairs import pairs_bootstrap
from ..resampling._runner import Run, read_seed
from ..resampling.results import BootstrapResults
from ._score_tests import Statistic
from ._solver import Evaluate, Point
from ._uncertainty import OUTER_PRODUCT, jackknifed

FEWEST_UNITS = 20
DRAWS = 9999  # A p-value near 0.05 then has a standard error of 0.002.


class BoundaryTest(NamedTuple):
    """A test that a variance is zero.

    Attributes
    ----------
    statistic, pvalue : float
        The p-value is from simulating the null. It is not that of a chi-squared law, since a
        variance cannot be negative.
    df : int
        The number of restrictions that the statistic tests.
    """

    statistic: float
    pvalue: float
    df: int


def labels_of(labels: Data, rows: UsedRows, what: str) -> pd.DataFrame:
    """Read a column's name, several names, or a label per row."""
    names = None if rows.frame is None else column_names(labels, rows.frame)
    if isinstance(labels, str) and rows.frame is None:
        raise ValueError(
            f"{what} must hold the labels. A column name works with from_formula only."
        )
    return pd.DataFrame(rows.pick(named_columns(names, rows.frame) if names else labels, what))


def read_units(unit: Data, sample: Sample) -> Identity:
    """Give each row its unit's number. Without ``unit``, look for a column of units."""
    rows = sample.rows
    if sample.weights is not None:
        raise ValueError("This model takes no weights. Repeat rows, or leave out weights=.")
    if unit is not None and not isinstance(unit, bool):
        unit = labels_of(unit, rows, "unit")
    found = identify(unit, rows.labels, False, np.ones(len(rows.used), bool)).checked()
    if unit is not None or rows.frame is None:
        return found
    return found.examined(rows.frame.iloc[rows.used], np.zeros(len(rows.used), np.intp), ())


def read_choice(
    cov_type: str | None, cov_kwds: Mapping[str, Any] | None, rows: UsedRows, units: Ints | None
) -> CovarianceType:
    """Check a fit's covariance. By default it is clustered by any ``units``."""
    if cov_type is None:
        cov_type = "nonrobust" if units is None else "cluster"
    if cov_type == "cluster" and units is not None:
        cov_kwds = {"groups": units, **(cov_kwds or {})}
    return read_covariance_type(cov_type, cov_kwds, rows)


def of_units(clusters: Ints | None, units: Ints | None) -> Ints | None:
    """Give each unit of a panel its cluster."""
    if clusters is None or units is None:
        return clusters
    found = np.empty(units.max() + 1, np.intp)
    found[units] = clusters
    if (found[units] != clusters).any():
        raise ValueError("groups must keep each unit's rows together, since they share one term.")
    return found


_FIT = ("start_params", "method", "maxiter", "disp", "callback", "cov_type", "cov_kwds", "use_t")


def first_steps(
    evaluate: Evaluate, start: Floats, method: str, maxiter: int, options: dict[str, Any]
) -> Floats:
    """Check a fit's optimiser, and let any but Newton's method go as far as it can."""
    check_choice("method", method, OPTIONS)
    check_keywords(f"fit(method={method!r})", options, [*OPTIONS[method], *_FIT])
    check_count("maxiter", maxiter, 0)
    if method == "newton":
        return start

    def batched(_: None, at: Floats, __: Ints) -> _newton.Point:
        return _newton.Point(*(np.array([part]) for part in evaluate(at[0])[:3]))

    problem = cast(Any, SimpleNamespace(evaluate=batched, has_precision=False))
    more = {"method": method, "maxiter": maxiter, "disp": False, **options}
    return approach(problem, cast(Any, None), start, None, **more)


def told(
    callback: Callable[[Floats], object] | None, shown: Callable[[Floats], Floats]
) -> Callable[[Floats], None]:
    """Hand the user's callback the parameters, in place of the working coordinates."""

    def report(at: Floats) -> None:
        if callback is not None:
            callback(shown(at))

    return report


class Differentiable:
    """The likelihood's methods, for a model that evaluates them all at once."""

    def _point(self, params: ArrayLike) -> Point:
        raise NotImplementedError

    def loglikeobs(self, params: ArrayLike) -> Floats:
        """Evaluate the log-likelihood of each row, or where rows share a term, of each unit.

        Parameters
        ----------
        params : array_like
            In the order of the results' ``params``. A negative sigma gives minus infinity.

        Returns
        -------
        ndarray
        """
        return cast(Floats, self._point(params).values)

    def score_obs(self, params: ArrayLike) -> Floats:
        """Return the analytic gradient of each entry of `loglikeobs`."""
        return cast(Floats, self._point(params).scores)

    def score(self, params: ArrayLike) -> Floats:
        """Return the sum of `score_obs`."""
        return self._point(params).gradient

    def hessian(self, params: ArrayLike) -> Floats:
        """Return the analytic second derivatives of the log-likelihood."""
        return self._point(params).hessian


def in_levels(point: Point, params: Floats, logged: Ints) -> Point:
    """Turn derivatives in the logarithms of some parameters into those in the parameters."""
    slopes, bend = np.ones(len(params)), np.zeros(len(params))
    slopes[logged], bend[logged] = 1 / params[logged], point.gradient[logged]
    hessian = (point.hessian - np.diag(bend)) * np.outer(slopes, slopes)
    scores = cast(Floats, point.scores) * slopes
    return Point(point.value, point.gradient * slopes, hessian, point.values, scores)


def nowhere(count: int, width: int) -> Point:
    """Return the likelihood of parameters that are not allowed."""
    parts = np.full(width, np.nan), np.full((width, width), np.nan), np.full(count, -np.inf)
    return Point(-np.inf, *parts, np.full((count, width), np.nan))


class MaximumResults(FittedResults):
    """Results whose likelihood has independent rows, or independent units."""

    converged: bool
    _llf: float
    _sigmas: Ints  # The parameters that cannot be negative.
    _said: list[Caution]
    _default_test: BoundaryTest | None = None  # Kept once it is known, for the summary.

    def _settle(self, choice: CovarianceType, units: Ints | None, between: int) -> None:
        """Note the units of a panel likelihood, whose tests have a degree of freedom for each."""
        if units is not None and choice.clusters is None:
            self._cov_choice = replace(choice, clusters=units, n_clusters=int(units.max()) + 1)
            self.df_resid_inference = max(self._cov_choice.n_clusters - between, 1)
        if jackknifed(choice):
            self.cov_kwds["description"] += " They come from leaving out each cluster."

    def _announce(self, method: str, maxiter: int, start_params: Data, disp: bool) -> None:
        """Record how the fit was asked for, and raise its warnings."""
        self.mle_settings = {"optimizer": method, "maxiter": maxiter, "start_params": start_params}
        if disp:
            end = "Converged" if self.converged else "Not converged"
            print(f"{end} after {self.mle_retvals['iterations']} Newton iterations.")
        for caution in self._said:
            warn(*caution)

    @property
    def llf(self) -> float:
        """The log-likelihood at the estimates."""
        return self._llf

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return -2 * self.llf + 2 * len(self.params)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the number of rows as the sample's size."""
        return float(-2 * self.llf + np.log(self.nobs) * len(self.params))

    def conf_int(self, alpha: float = 0.05) -> Floats:
        """Compute confidence intervals from the standard errors. That of a sigma ends at 0.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame or ndarray
            A row of lower and upper bounds per parameter.
        """
        bounds = super().conf_int(alpha)
        bounds[self._sigmas] = bounds[self._sigmas].clip(0.0)
        return bounds

    def _cov_root_for(self, choice: CovarianceType) -> Floats:
        """Return a square root of the covariance that a fit with another choice would have."""
        raise NotImplementedError

    def _cov_for(self, choice: CovarianceType) -> Floats:
        if not self.converged:
            return np.full((len(self.params),) * 2, np.nan)
        root = self._cov_root_for(choice)
        return root @ root.T

    @property
    def covjhj(self) -> Floats:
        """The sandwich covariance, which is that of ``cov_type="HC0"``, also on a boundary."""
        return self._cov_for(CovarianceType("HC0"))

    @property
    def covjac(self) -> Floats:
        """The covariance from the outer product of the scores, in place of the Hessian."""
        return self._cov_for(OUTER_PRODUCT)

    def _score_statistic(self) -> Statistic:
        """Return the statistic of the test that the unseen term has no variance."""
        raise NotImplementedError

    def _score_test(self, nrep: int = DRAWS, rng: Seed = 0) -> BoundaryTest:
        self._need_estimate("A test")
        check_count("nrep", nrep, 1)
        generator = np.random.default_rng(read_seed(rng))
        is_default = nrep == DRAWS and isinstance(rng, int) and rng == 0
        if is_default and self._default_test is not None:
            return self._default_test
        found = self._score_statistic()
        test = BoundaryTest(found.value, found.pvalue(nrep, generator), found.df)
        if is_default:
            self._default_test = test
        return test

    def _summary_test(self) -> BoundaryTest | None:
        """Return the default test, unless the fit or its data are lacking."""
        if self.converged and self.model._sample is not None:
            return self._score_test()
        return self._default_test

    def _nests(self, other: Any) -> bool:
        """Tell whether another fit's model is this one's with restrictions, but for the mean."""
        raise NotImplementedError

    def _restrictions(self, other: Any) -> Floats:
        """Return R such that this model is the other where R times the parameters is 0."""
        on_mean = restrictions(other._observed.exog, self._observed.exog)
        return np.pad(on_mean, ((0, 0), (0, len(self.params) - on_mean.shape[1])))

    def _ratio_holds(self, other: Any) -> bool:
        """Tell whether the likelihood ratio against another fit has its chi-squared law."""
        return self.cov_type == "nonrobust"

    def compare_lr_test(self, restricted: Self) -> tuple[float, float, int]:
        """Test a restricted fit against this one, by a likelihood-ratio or a Wald test.

        A likelihood ratio has no chi-squared law under robust or clustered errors, or where a
        frontier has no noise. There this is the Wald test of the same restrictions.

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
        other = getattr(restricted, "_results", restricted)
        if type(other) is not type(self):
            raise ValueError(f"restricted must be a fitted {type(self.model).__name__} too.")
        ours, theirs = self._observed, other._observed
        if not np.array_equal(ours.response, theirs.response):
            raise ValueError(
                f"The two fits differ in their rows ({self.nobs} and {other.nobs}) or response. "
                "Leave rows with a missing value out of the data before fitting either."
            )
        df = len(self.params) - len(other.params)
        if df < 1 or not (within(theirs.exog, ours.exog) and self._nests(other)):
            raise ValueError(
                "The restricted fit is not nested in this one. Call compare_lr_test on the larger "
                "model, or compare the two by aic."
            )
        for each in (self, other):
            each._need_estimate("A likelihood-ratio test")
        if not self._ratio_holds(other):
            return self._compare_by_wald(self._restrictions(other))
        statistic = max(2 * (self.llf - other.llf), 0.0)
        return statistic, float(stats.chi2.sf(statistic, df)), df

    def _compare_by_wald(self, matrix: Floats) -> tuple[float, float, int]:
        df = len(matrix)
        statistic, _ = self._wald(matrix, np.zeros(df))
        test = self._f_test(statistic, df) if self.use_t else chi2_test(statistic, df)
        return statistic, float(test.pvalue), df

    def _refit(self) -> Callable[[Floats], Floats | str]:
        raise NotImplementedError

    def bootstrap(
        self,
        nrep: int = 500,
        rng: Seed = None,
        n_jobs: int | None = None,
        *,
        progress: Progress = None,
    ) -> BootstrapResults:
        """Resample the rows, or the whole units or clusters, and fit again.

        Parameters
        ----------
        nrep, rng, n_jobs, progress
            As in `LimitedResults.bootstrap`.

        Returns
        -------
        BootstrapResults

        Warns
        -----
        BootstrapWarning
            If some replicates give no estimate.
        """
        self._need_estimate("The bootstrap")
        run = Run.of(nrep, rng, n_jobs, progress)
        return pairs_bootstrap(self, self._refit(), None, run, 20 * self.nobs, [], True)

    def remove_data(self) -> None:
        """Drop all that is held by row or unit. Summaries and predictions for new rows remain."""
        self._summary_test()
        super().remove_data()
        for name in ("_problem", "_likelihood"):
            self.model.__dict__.pop(name, None)

    def _fit_facts(self) -> list[tuple[str, object]]:
        fit = {"Log-Likelihood": self.llf, "AIC": self.aic, "BIC": self.bic}
        left: list[tuple[str, object]] = [("Converged", str(self.converged))]
        return [
            *left,
            ("Covariance Type", self.cov_type),
            *((k, f"{v:.3f}") for k, v in fit.items()),
        ]
