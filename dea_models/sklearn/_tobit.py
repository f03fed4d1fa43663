"""The Tobit model as a scikit-learn regressor."""

from dataclasses import replace
from numbers import Real
from typing import Literal, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from ..base._checks import check_count
from ..base._typing import Data, Floats
from ..limited._response import censor, read_limits, read_response
from ..limited.model import TobitModel
from ._base import ModelRegressor, read_weights
from ._fallback import Fallback, least_squares

# A residual is rounding error if it is below these shares of the response's range, or of its size.
_ROUNDING_OF_RANGE = 1e-9
_ROUNDING_OF_SIZE = 1e-12


class TobitRegressor(ModelRegressor):
    """`TobitModel` as a scikit-learn regressor.

    `predict` gives the mean of the response as it is observed, which lies between the limits. The
    latent mean is ``X @ coef_ + intercept_``.

    If a linear function of the columns, cut off at the limits, fits every row exactly, the
    likelihood grows without bound as sigma falls to 0. `fit` then warns, and keeps that function.

    Parameters
    ----------
    left, right : float
        The limits; one may be infinite.
    beyond : {"raise", "censor"}
        Whether a response beyond a limit is an error, or is put on the limit.
    fit_intercept : bool
        Whether to add a constant to the regressors.
    max_iter : int
        The most Newton iterations to take.

    Attributes
    ----------
    coef_ : ndarray
        The latent response's slope in each column.
    intercept_, sigma_ : float
        Its intercept, and the standard deviation of its error.
    results_ : LimitedResults
        The whole fit, with its summary and tests. An exact fit has none.
    fallback_ : str or None
        Why there is no ``results_``, or None if there is.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import dea_models as dm
    >>> from dea_models.sklearn import TobitRegressor
    >>> data = dm.datasets.simulate_tobit(rng=0)
    >>> regressor = TobitRegressor(left=0).fit(data[["z1", "z2"]], data["y"])
    >>> list(regressor.results_.params.index)
    ['Intercept', 'z1', 'z2', 'sigma']
    """

    def __init__(
        self,
        left: float = 0.0,
        right: float = np.inf,
        *,
        beyond: Literal["raise", "censor"] = "raise",
        fit_intercept: bool = True,
        max_iter: int = 200,
    ) -> None:
        self.left = left
        self.right = right
        self.beyond = beyond
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if isinstance(self.left, Real) and self.beyond == "raise":
            tags.target_tags.positive_only = bool(self.left >= 0)
        return tags

    def fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Maximise the likelihood.

        Parameters
        ----------
        X : DataFrame or array_like
            The regressors, as numbers and with no missing value.
        y : array_like
            The response. Rows on a limit are censored.
        sample_weight : array_like, optional
            A weight for each row. The standard errors in ``results_`` take them as frequencies.

        Returns
        -------
        TobitRegressor
        """
        self._check_options()
        endog, exog = self._read_sample(X, y)
        weights = read_weights(sample_weight, len(endog))
        self._adds_intercept = self.fit_intercept

        exact = self._exact_fit(endog, exog, weights)
        if exact is not None:
            self._keep_fallback(
                exact,
                "The columns fit the response exactly, so sigma is 0, and the predictions are that "
                "linear fit, cut off at the limits. Check that the response is not among the "
                "columns, and that there are more rows than columns.",
            )
            self.intercept_ = exact.intercept
            self.coef_ = exact.coef.copy()
            self.sigma_ = 0.0
            return self

        model = TobitModel(
            endog,
            self._design(exog),
            left=self.left,
            right=self.right,
            weights=weights,
            beyond=self.beyond,
        )
        self._keep_results(model.fit(maxiter=self.max_iter))
        params = self.results_.params.to_numpy(copy=True)
        self.intercept_ = float(params[0]) if self.fit_intercept else 0.0
        self.coef_ = params[-1 - self.n_features_in_ : -1]
        self.sigma_ = float(params[-1])
        return self

    def _exact_fit(
        self, endog: pd.Series, exog: pd.DataFrame, weights: Floats | None
    ) -> Fallback | None:
        """Return the limit of the Tobit as sigma falls to 0, if it fits every row.

        It is the least-squares fit of the rows between the limits. If any rows are censored, it
        must be unique, since they could otherwise push a coefficient to infinity.
        """
        sample = TobitModel._read(
            endog, exog, weights, "none", self.left, self.right, scale=None, offset=None
        )
        limits = read_limits(self.left, self.right, truncated=False, sample=sample)
        sample, _ = censor(sample, limits, self.beyond)
        y = read_response(sample.endog, limits, can_censor=True)
        x = sample.exog.values
        interior = limits.sides(y) == 0
        if not interior.any():
            return None
        interior_weights = None if sample.weights is None else sample.weights[interior]
        line = least_squares(x[interior], y[interior], interior_weights, self.fit_intercept)
        if not (line.is_unique or interior.all()):
            return None
        fit = replace(line, limits=(self.left, self.right))
        tolerance = max(_ROUNDING_OF_RANGE * np.ptp(y), _ROUNDING_OF_SIZE * abs(y).max())
        is_exact = abs(y - fit.predict(x)).max() <= tolerance
        return fit if is_exact else None

    def _check_options(self) -> None:
        for name, limit in (("left", self.left), ("right", self.right)):
            if not isinstance(limit, Real):
                raise ValueError(
                    f"{name} must be one number, which may be infinite. For limits that vary by "
                    "row, use TobitModel."
                )
        if not isinstance(self.fit_intercept, bool | np.bool_):
            raise ValueError(f"fit_intercept must be True or False, not {self.fit_intercept!r}.")
        check_count("max_iter", self.max_iter, 1)

    def _has_own_constant(self) -> bool:
        return self.fit_intercept

    def _design(self, exog: pd.DataFrame) -> pd.DataFrame:
        if not self._adds_intercept:
            return exog
        ones = pd.Series(1.0, index=exog.index, name="Intercept")
        return pd.concat([ones, exog], axis=1)
