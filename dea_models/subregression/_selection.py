"""What replaces least squares in the marginal step and in step A (docs/subregression.md)."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..base._checks import check_choice
from ..base._typing import Floats, Ints
from ._lasso import lasso_path

# Takes a fold's training rows. Returns y - X1 m and then the columns u, for all the rows, with m
# and B fitted on the training rows alone.
FoldResiduals = Callable[[Ints], Floats]

# The share of each penalty that is the lasso's.
_L1_RATIOS = {"lasso": 1.0, "elasticnet": 0.5, "ridge": 0.0}
# On standardised data, a lasso's penalty below this is lost in the rounding of X'X.
_LEAST_PENALTY = 1e-12
# Ten factors that take a penalty down to a tenth of itself.
_DECADE = np.geomspace(1, 0.1, 11)[1:]


def check_selection(selection: Any, tuning: str) -> None:
    """Refuse anything but None, a known name, or an estimator."""
    check_choice("tuning", tuning, ("cv", "bic"))
    # scikit-learn defines an estimator by its methods, and requires no base class.
    if not (hasattr(selection, "fit") and hasattr(selection, "predict")):
        check_choice("selection", selection, (None, *_L1_RATIOS))


class UserRegression:
    """Fits one step with the user's scikit-learn estimator."""

    penalty = None

    def __init__(self, estimator: Any) -> None:
        self._estimator = estimator

    def __call__(self, x: Floats, y: Floats) -> Floats:
        """Return the intercept and the slopes.

        They are read off the predictions, so that pipelines and grid searches work too.
        """
        from sklearn.base import clone

        fitted = clone(self._estimator).fit(x, y)
        means = x.mean(axis=0)
        scales = _column_scales(x)
        points = np.vstack([means, means + np.diag(scales), x])
        predictions = np.ravel(fitted.predict(points))
        at_means = predictions[0]
        one_sd_above = predictions[1 : 1 + len(scales)]
        at_rows = predictions[1 + len(scales) :]

        slopes = (one_sd_above - at_means) / scales
        nonlinear_part = at_rows - at_means - (x - means) @ slopes
        if abs(nonlinear_part).max() > 1e-6 * y.std():
            raise ValueError(
                f"selection must be a linear estimator, and {self._estimator!r} is not."
            )
        return np.append(at_means - means @ slopes, slopes)


class PenalizedRegression:
    """Fits one step by the lasso, the elastic net or the ridge, on standardised x and y.

    With the lasso's share r of the penalty p, each minimises

        |y - X b|^2 / (2 n) + p (r |b|_1 + (1 - r) |b|^2 / 2).

    Unless it is given, p is tuned on the first call, and kept for later ones.

    Step A's data are residuals of earlier fits, through which each row has shaped the others.
    Folds of those would reward interpolation, so ``fold_residuals`` repeats those fits in each.
    """

    def __init__(
        self,
        name: str,
        tuning: str,
        seed: int,
        penalty: float | None,
        fold_residuals: FoldResiduals | None,
    ) -> None:
        self._l1_ratio = _L1_RATIOS[name]
        self._tuning = tuning
        self._seed = seed
        self._fold_residuals = fold_residuals
        self.penalty = penalty

    def __call__(self, x: Floats, y: Floats) -> Floats:
        """Return the intercept and the slopes, in the units of x and y."""
        x_means = x.mean(axis=0)
        x_scales = _column_scales(x)
        y_scale = y.std()
        if y_scale == 0:
            y_scale = 1.0
        standard_x = (x - x_means) / x_scales
        standard_y = (y - y.mean()) / y_scale

        if self.penalty is None:
            self.penalty = self._tune(standard_x, standard_y, np.append(y_scale, x_scales))
        standard_slopes = self._path(standard_x, standard_y, np.array([self.penalty]))[:, 0]
        slopes = standard_slopes * y_scale / x_scales
        return np.append(y.mean() - x_means @ slopes, slopes)

    def _path(self, x: Floats, y: Floats, penalties: Floats) -> Floats:
        """Return a column of coefficients per penalty, for centred data."""
        if self._l1_ratio == 0:
            return _ridge_path(x, y, penalties)
        return lasso_path(x, y, penalties, self._l1_ratio)

    def _tune(self, x: Floats, y: Floats, scales: Floats) -> float:
        """Return the best penalty. ``scales`` are what y and then x were divided by."""
        if self._tuning == "bic":
            criterion = partial(self._bic, x, y)
        else:
            criterion = partial(self._cross_validate, x, y, scales)
        penalties = _ridge_grid(x) if self._l1_ratio == 0 else _lasso_grid(x, y, self._l1_ratio)
        values = criterion(penalties)
        while penalties[-1] > _LEAST_PENALTY and _still_falling(values):
            penalties = _add_decade(penalties)
            values = criterion(penalties)
        return float(penalties[values.argmin()])

    def _cross_validate(self, x: Floats, y: Floats, scales: Floats, penalties: Floats) -> Floats:
        """Return n log(the folds' squared error) for each penalty, which is on BIC's scale."""
        from sklearn.model_selection import KFold

        nobs = len(y)
        folds = KFold(min(10, nobs), shuffle=True, random_state=self._seed)
        squared_errors = np.zeros(len(penalties))
        for train, test in folds.split(x):
            if self._fold_residuals is not None:
                residuals = self._fold_residuals(train) / scales
                y, x = residuals[:, 0], residuals[:, 1:]
            x_means = x[train].mean(axis=0)
            y_mean = y[train].mean()
            path = self._path(x[train] - x_means, y[train] - y_mean, penalties)
            predictions = (x[test] - x_means) @ path + y_mean
            squared_errors += ((predictions - y[test, None]) ** 2).sum(axis=0)
        return nobs * np.log(squared_errors + 1e-300)

    def _bic(self, x: Floats, y: Floats, penalties: Floats) -> Floats:
        """Return n log(mean squared residual) + df log(n) for each penalty.

        df = sum d^2 / (d^2 + n p (1 - r)), over the singular values d of the columns whose
        coefficient is not zero. For the lasso that is their rank.
        """
        nobs = len(y)
        path = self._path(x, y, penalties)
        ridge_terms = nobs * penalties * (1 - self._l1_ratio)
        df = np.empty(len(penalties))
        for i, coef in enumerate(path.T):
            d_squared = _svd(x[:, coef != 0]).d ** 2
            df[i] = (d_squared / (d_squared + ridge_terms[i])).sum()
        mean_squares = ((x @ path - y[:, None]) ** 2).mean(axis=0)
        bic = nobs * np.log(mean_squares + 1e-300) + np.log(nobs) * df
        # Near a perfect fit, BIC would fall without end.
        return np.where(df <= nobs / 2, bic, np.inf)


def _column_scales(x: Floats) -> Floats:
    """Return each column's standard deviation, or 1 if it is constant."""
    scales = x.std(axis=0)
    scales[scales == 0] = 1.0
    return scales


class _SVD(NamedTuple):
    """X = u diag(d) vt."""

    u: Floats
    d: Floats
    vt: Floats


def _svd(x: Floats) -> _SVD:
    """Decompose, leaving out the directions that are only rounding."""
    u, d, vt = np.linalg.svd(x, full_matrices=False)
    kept = d > d.max(initial=0.0) * max(x.shape) * np.finfo(float).eps
    return _SVD(u=u[:, kept], d=d[kept], vt=vt[kept])


def _ridge_path(x: Floats, y: Floats, penalties: Floats) -> Floats:
    """Return (X'X + n p I)^-1 X'y = V diag(d / (d^2 + n p)) U'y, for each penalty p."""
    svd = _svd(x)
    d = svd.d[:, None]
    factors = d / (d**2 + len(y) * penalties)
    return svd.vt.T @ (factors * (y @ svd.u)[:, None])


def _add_decade(penalties: Floats) -> Floats:
    return np.append(penalties, penalties[-1] * _DECADE)


def _ridge_grid(x: Floats) -> Floats:
    """List falling penalties, until the fit is nearly least squares."""
    penalties = np.geomspace(1e3, 1e-4, 50)
    # A ridge shrinks a direction of variance v by v / (v + penalty): by 1% at v / 100.
    least_variance = _svd(x).d.min(initial=np.inf) ** 2 / len(x)
    while penalties[-1] > least_variance / 100:
        penalties = _add_decade(penalties)
    return penalties


def _lasso_grid(x: Floats, y: Floats, l1_ratio: float) -> Floats:
    """List falling penalties, from one that selects nothing until the fit is nearly least squares.

    What tells nearly collinear columns apart has little variance, and enters only at penalties far
    below the usual range.
    """
    nobs, n_columns = x.shape
    largest = max(abs(y @ x).max(), 1e-12) / nobs / l1_ratio
    usual_range = 1e-3 if nobs > n_columns else 1e-2
    penalties = largest * np.geomspace(1, usual_range, 50)

    ols_coef, *_ = np.linalg.lstsq(x, y, rcond=None)
    target_mean_square = 1.01 * ((y - x @ ols_coef) ** 2).mean()
    if nobs <= n_columns + 1:  # y, of unit variance, can be interpolated. Stop short of that.
        target_mean_square = max(target_mean_square, 1e-3)

    while penalties[-1] > _LEAST_PENALTY:
        coef = lasso_path(x, y, penalties, l1_ratio)[:, -1]
        if ((y - x @ coef) ** 2).mean() <= target_mean_square:
            break
        penalties = _add_decade(penalties)
    return penalties


def _still_falling(criterion: Floats) -> bool:
    """Tell whether the last penalty is the best, and the criterion has not levelled off.

    One unit of n log(squared error) is what a coefficient of pure noise gains on average.
    """
    if criterion.argmin() != len(criterion) - 1:
        return False
    return bool(criterion[-len(_DECADE)] - criterion[-1] > 1)
