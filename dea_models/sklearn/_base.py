"""What the estimators share: scikit-learn's checks of the data, and the columns' names."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ..base._checks import listing
from ..base._typing import Data, Floats
from ..base._warnings import warn
from ..base.exceptions import CollinearityError, InferenceWarning
from ._fallback import Fallback


class ModelRegressor(RegressorMixin, BaseEstimator):
    """A regressor whose ``fit`` keeps a model's results, or else a fallback's predictions."""

    fallback_: str | None
    _predictor: Any  # The results, or a Fallback.

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "fallback_")

    @property
    def results_(self) -> Any:
        """The model's whole fit. There is none if ``fallback_`` is set."""
        check_is_fitted(self)
        if self.fallback_ is not None:
            raise AttributeError(f"This fit has no results_. {self.fallback_}")
        return self._predictor

    @property
    def n_iter_(self) -> int:
        """The number of iterations. A start that needs none counts as 1, as scikit-learn asks."""
        check_is_fitted(self)
        if self.fallback_ is not None:
            return int(self._predictor.iterations)
        return max(1, int(self.results_.mle_retvals["iterations"]))

    def _keep_results(self, results: Any) -> None:
        self._predictor = results
        self.fallback_ = None

    def _keep_fallback(self, fallback: Fallback, reason: str) -> None:
        """Predict without the model, and tell the user why."""
        if not fallback.is_unique:
            reason += (
                " The rows do not determine the coefficients, so these are the ones with the least "
                "norm for standardised columns. Others fit as well, and can predict new rows "
                "differently."
            )
        warn(f"{reason} There is no results_, and no inference.", InferenceWarning)
        self._predictor = fallback
        self.fallback_ = reason

    def _read_sample(
        self, X: Data, y: Data, min_features: int = 1
    ) -> tuple[pd.Series, pd.DataFrame]:
        """Check the rows of a fit, and label them. As in scikit-learn, they match by position."""
        # If this fit fails, an earlier one must not predict under the new columns' names.
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        self._predictor = None
        _refuse_text_and_dates(X)
        values, response = validate_data(
            self,
            X,
            y,
            dtype=np.float64,
            y_numeric=True,
            ensure_min_samples=2,
            ensure_min_features=min_features,
        )
        index = X.index if isinstance(X, pd.DataFrame) else None
        exog = pd.DataFrame(values, index=index, columns=self._column_names(), copy=True)
        is_constant = np.ptp(values, axis=0) == 0
        if is_constant.any() and self._has_own_constant():
            raise CollinearityError(
                f"{listing(exog.columns[is_constant])} is constant in these rows, and the model "
                "has a constant of its own. Leave it out, or put VarianceThreshold() before this "
                "step of a pipeline."
            )
        name = y.name if isinstance(y, pd.Series) and isinstance(y.name, str) else "y"
        return pd.Series(response, index=index, name=name, copy=True), exog

    def _has_own_constant(self) -> bool:
        return True

    def _column_names(self) -> list[str]:
        """Return the user's names, or else x1, x2, ... as the models do."""
        if hasattr(self, "feature_names_in_"):
            return list(self.feature_names_in_)
        return [f"x{j + 1}" for j in range(self.n_features_in_)]

    def _lost_names_advice(self) -> str:
        """Say why an option cannot name a column, when X has no names."""
        return (
            f"X came with no column names, so its columns are {listing(self._column_names())}. A "
            "step such as StandardScaler drops the names, unless you call "
            "set_output(transform='pandas') on it or on the pipeline."
        )

    def _read_new_rows(self, X: Data) -> pd.DataFrame:
        """Check that new rows have the columns of the fit, and name them."""
        check_is_fitted(self)
        _refuse_text_and_dates(X)
        values = validate_data(self, X, dtype=np.float64, reset=False)
        return pd.DataFrame(values, columns=self._column_names())

    def predict(self, X: Data) -> Floats:
        """Predict the mean of the response.

        Parameters
        ----------
        X : DataFrame or array_like
            New rows, with the columns of the fit in the same order.

        Returns
        -------
        ndarray
        """
        exog = self._read_new_rows(X)
        if self.fallback_ is not None:
            return np.array(self._predictor.predict(exog.to_numpy()))
        return np.array(self.results_.predict(self._design(exog)))

    def _design(self, exog: pd.DataFrame) -> pd.DataFrame:
        """Return the regressors as the model takes them."""
        return exog


def read_weights(sample_weight: Data, nobs: int) -> Floats | None:
    """Return a weight for each row, by position."""
    if sample_weight is None:
        return None
    weights = check_array(
        sample_weight, dtype=np.float64, ensure_2d=False, copy=True, input_name="sample_weight"
    )
    if weights.shape != (nobs,):
        raise ValueError(
            f"sample_weight must hold one number for each of the {nobs} rows, but its shape is "
            f"{weights.shape}."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Give some rows a positive weight.")
    return weights


def _refuse_text_and_dates(X: Data) -> None:
    """Name the columns that are not numbers, which scikit-learn's own errors do not."""
    if not isinstance(X, pd.DataFrame):
        return
    dates = [name for name, column in X.items() if column.dtype.kind in "mM"]
    if dates:
        raise ValueError(f"X has dates or durations in {listing(dates)}. Turn them into numbers.")
    names = [name for name, column in X.items() if _holds_words(column)]
    if names:
        raise ValueError(
            f"X has text in {listing(names)}. Code it as numbers first, for example with "
            "OneHotEncoder(drop='first', sparse_output=False) in a ColumnTransformer."
        )


def _holds_words(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return False
    return bool(pd.api.types.infer_dtype(column.astype(object)) == "string")
