"""A fit's options, applied to any rows: the sample, a bootstrap replicate, or a fold."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base._typing import Floats, Ints
from ..formula._functions import pack, screened, unpack
from ..regression._basis import check_rank, null_vectors, triangle
from ._estimation import ConstrainedEstimate, ConstrainedEstimator
from ._selection import FoldResiduals, PenalizedRegression, UserRegression
from ._system import SubRegressionSystem


class OptionsFit(NamedTuple):
    """The outcome of `FitOptions.fit`."""

    estimator: ConstrainedEstimator
    estimate: ConstrainedEstimate
    fit_options: "FitOptions"  # With its penalties as they were tuned.


@dataclass(frozen=True)
class FitOptions:
    """The options of `ConstrainedSubRegression.fit` that affect the estimates."""

    method: str
    # None, a penalty's name, the user's estimator, or the tuple in which ``pack`` stored that.
    selection: Any
    tuning: str
    seed: int
    marginal: Floats | None  # The user's marginal coefficients, for centred covariates.
    start: Floats | None  # The user's starting value for each link, likewise.
    maxiter: int
    # Those of the marginal step and of step A. One that is None is tuned.
    penalties: tuple[float | None, float | None] = (None, None)

    def __getstate__(self) -> dict[str, Any]:
        if self.selection is None or isinstance(self.selection, str | tuple):
            return vars(self)
        # An estimator of the user's may not load under another scikit-learn, and results must.
        return vars(self) | {"selection": pack(self.selection)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if isinstance(state["selection"], tuple):
            kind, packed = state["selection"]
            state = state | {"selection": screened("selection", kind, packed)}
        vars(self).update(state)

    @property
    def why_no_standard_errors(self) -> str | None:
        """Why there are no analytic standard errors, or None if there are."""
        if self.depends_on_start:
            return (
                "From start_sub_coef, the alternating estimates depend on the start, and have no "
                "standard errors or bootstrap. Use method='ml'."
            )
        if self.selection is not None:
            return (
                "Selection makes analytic standard errors invalid. Use bootstrap() for inference."
            )
        return None

    @property
    def depends_on_start(self) -> bool:
        """Whether the start's error stays in the estimates, however many rows there are."""
        return self.method == "alternating" and self.start is not None

    def without_estimator(self) -> "FitOptions":
        """Drop an estimator of the user's. If it was fitted before, it may hold rows."""
        if self.selection is None or isinstance(self.selection, str):
            return self
        return replace(self, selection=("lost", "remove_data() has removed it"))

    def check_main_regression(
        self, system: SubRegressionSystem, rows: Floats, names: list[str]
    ) -> None:
        """Refuse a sample on which the main regression has no least-squares estimate."""
        if self.selection is not None:
            return
        nobs = len(rows)
        n_free = len(system.free)
        columns = system.free if self.method == "marginal" else np.arange(system.n_coef)
        if nobs <= len(columns):
            if nobs >= 2 * n_free:  # With fewer, the marginal fit is too noisy to recommend.
                remedy = (
                    f"Pass method='marginal', which needs only {n_free} and suits "
                    "tight sub-regressions. Where they are loose, pass selection='lasso'."
                )
            else:
                remedy = "Pass selection='lasso', or use fewer covariates."
            raise ValueError(f"{nobs} rows are too few for {len(columns)} coefficients. {remedy}")
        check_rank(triangle(rows[:, columns]), [names[j] for j in columns])

    def is_identified(self, system: SubRegressionSystem, rows: Floats) -> bool:
        """Tell whether every equation can be estimated from these rows."""
        try:
            self.check_main_regression(system, rows, names=[""] * system.n_coef)
        except ValueError:
            return False
        if self.selection is None and self.method != "marginal":
            return True  # All the covariates together have full rank, so any subset has.
        for k, response in enumerate(system.redundant):
            columns = [*system.regressors_of(k), response]
            if null_vectors(triangle(rows[:, columns])):
                return False
        return True

    def fit(self, system: SubRegressionSystem, rows: Floats, centers: Floats) -> OptionsFit:
        """Estimate on a table from which ``centers`` were subtracted."""
        if self.selection is not None:
            return self._fit_with_selection(system, rows, centers)
        estimator = ConstrainedEstimator(system, rows)
        estimate = estimator.estimate(self.method, self.marginal, self.start, self.maxiter)
        return OptionsFit(estimator, estimate, fit_options=self)

    def _fit_with_selection(
        self, system: SubRegressionSystem, rows: Floats, centers: Floats
    ) -> OptionsFit:
        selection = self.selection
        if isinstance(selection, tuple):
            kind, packed = selection
            selection = unpack("selection", kind, packed)
        marginal_penalty, a2_penalty = self.penalties
        marginal_regression = self._regression(selection, marginal_penalty)
        free_centers = centers[system.free[1:]]

        def select_marginal(centered_x: Floats, y: Floats) -> Floats:
            # A user's estimator must see the covariates as they were given.
            coef = marginal_regression(centered_x + free_centers, y)
            intercept, slopes = coef[0], coef[1:]
            return np.append(intercept + free_centers @ slopes, slopes)

        def fold_residuals(train: Ints) -> Floats:
            fold = ConstrainedEstimator(system, rows[train], select_marginal)
            marginal = fold.marginal_step() if self.marginal is None else self.marginal
            b = fold.least_squares_b if self.start is None else self.start
            return fold.residuals(fold.with_zero_a2(marginal, b), rows)

        a2_regression = self._regression(selection, a2_penalty, fold_residuals)
        estimator = ConstrainedEstimator(system, rows, select_marginal, a2_regression)
        estimate = estimator.estimate(self.method, self.marginal, self.start, self.maxiter)
        tuned = replace(
            self,
            # A copy, so that a later change to the user's estimator leaves the refits alone.
            selection=deepcopy(self.selection),
            penalties=(marginal_regression.penalty, a2_regression.penalty),
        )
        return OptionsFit(estimator, estimate, fit_options=tuned)

    def _regression(
        self, selection: Any, penalty: float | None, fold_residuals: FoldResiduals | None = None
    ) -> PenalizedRegression | UserRegression:
        """Make what replaces least squares in one step."""
        if not isinstance(selection, str):
            return UserRegression(selection)
        return PenalizedRegression(
            name=selection,
            tuning=self.tuning,
            seed=self.seed,
            penalty=penalty,
            fold_residuals=fold_residuals,
        )
