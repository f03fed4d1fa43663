"""The regression constrained by sub-regressions, as a scikit-learn regressor."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from ..base._checks import check_count
from ..base._typing import Data, Floats
from ..subregression._links import UnknownCovariateError
from ..subregression.model import ConstrainedSubRegression, Method
from ..subregression.results import ExactFitError
from ..subregression.structure import Links
from ._base import ModelRegressor
from ._fallback import Fallback, least_squares


class SubRegressionRegressor(ModelRegressor):
    """`ConstrainedSubRegression` as a scikit-learn regressor.

    By default each fit searches its own rows for a structure, so cross-validation counts the
    search's error too. A search needs 10 rows or more.

    If the main regression fits every row exactly, its likelihood has no maximum. `fit` then warns,
    and keeps the exact coefficients.

    Parameters
    ----------
    structure : list of str, dict, matrix, Structure or "auto"
        As in `ConstrainedSubRegression`. Columns with no names are called x1, x2, ...
    method, selection, tuning
        As in `ConstrainedSubRegression.fit`.
    search : dict, optional
        Options of `find_structure`, for "auto". By default it shows no progress bar.
    max_iter : int
        The most iterations to take.
    n_jobs : int, optional
        The number of the search's threads. As in scikit-learn, the default is 1, and -1 is every
        core.
    random_state : int, numpy.random.RandomState or None
        Seeds the search, and the folds that tune a selection.

    Attributes
    ----------
    coef_ : ndarray
        The main regression's slope in each column.
    intercept_ : float
        Its intercept.
    structure_ : Structure
        The sub-regressions.
    results_ : SubRegressionResults
        The whole fit, with its summary and tests. An exact fit has none.
    fallback_ : str or None
        Why there is no ``results_``, or None if there is.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import dea_models as dm
    >>> from dea_models.sklearn import SubRegressionRegressor
    >>> data = dm.datasets.simulate_subregressions(n_free=3, n_redundant=1, size=2, rng=0)
    >>> regressor = SubRegressionRegressor().fit(data.drop(columns="y"), data["y"])
    >>> regressor.structure_.redundant
    ['x4']
    """

    def __init__(
        self,
        structure: Links = "auto",
        *,
        method: Method = "ml",
        selection: Any = None,
        tuning: Literal["cv", "bic"] = "cv",
        search: Mapping[str, Any] | None = None,
        max_iter: int = 1000,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.structure = structure
        self.method = method
        self.selection = selection
        self.tuning = tuning
        self.search = search
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Data, y: Data) -> Self:
        """Search for the structure, unless it is given, and estimate the regressions.

        Parameters
        ----------
        X : DataFrame or array_like
            The covariates, as numbers, with no constant and no missing value.
        y : array_like
            The response.

        Returns
        -------
        SubRegressionRegressor
        """
        check_count("max_iter", self.max_iter, 1)
        endog, exog = self._read_sample(X, y)
        seed = self._seed()
        try:
            model = ConstrainedSubRegression(
                endog, exog, self.structure, search=self._search_options(seed)
            )
        except UnknownCovariateError as error:
            if hasattr(self, "feature_names_in_"):
                raise
            raise ValueError(f"{error} {self._lost_names_advice()}") from None
        self.structure_ = model.structure

        try:
            results = model.fit(
                self.method, self.selection, tuning=self.tuning, maxiter=self.max_iter, rng=seed
            )
        except ExactFitError:
            exact = self._exact_fit(endog, exog)
            self._keep_fallback(
                exact,
                "The columns fit the response exactly, so the predictions are that linear fit. "
                "Check that the response is not among the columns.",
            )
            self.intercept_ = exact.intercept
            self.coef_ = exact.coef.copy()
            return self

        self._keep_results(results)
        coef = results.coef.to_numpy(copy=True)
        self.intercept_ = float(coef[0])
        self.coef_ = coef[1:]
        return self

    def _exact_fit(self, endog: pd.Series, exog: pd.DataFrame) -> Fallback:
        """Solve a main regression that has no residual. "marginal" uses the free columns alone."""
        used = self.structure_.free if self.method == "marginal" else exog.columns
        is_used = exog.columns.isin(used)
        fit = least_squares(exog.to_numpy()[:, is_used], endog.to_numpy(dtype=float))
        coef = np.zeros(len(is_used))
        coef[is_used] = fit.coef
        return replace(fit, coef=coef)

    def predict_interval(self, X: Data, alpha: float = 0.05) -> Floats:
        """Compute an interval for a new observation, as `SubRegressionResults.get_prediction` does.

        Parameters
        ----------
        X : DataFrame or array_like
            New rows, with the columns of the fit in the same order.
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        ndarray
            A row of lower and upper bounds for each row. After a selection they are NaN.

        Raises
        ------
        ValueError
            If the fit is exact, and so has no inference.
        """
        exog = self._read_new_rows(X)
        if self.fallback_ is not None:
            raise ValueError(f"This fit has no intervals. {self.fallback_}")
        return np.array(self.results_.get_prediction(exog).conf_int(alpha, obs=True))

    def _seed(self) -> int:
        """Pass a whole number on as it is, so that it gives the model's own answer for that rng."""
        generator = check_random_state(self.random_state)
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(generator.randint(np.iinfo(np.int32).max))

    def _search_options(self, seed: int) -> Mapping[str, Any] | None:
        if self.search is not None and not isinstance(self.search, Mapping):
            raise ValueError(
                f"search must be a dict of find_structure's options, not {self.search!r}."
            )
        if not (isinstance(self.structure, str) and self.structure == "auto"):
            return self.search  # The model refuses any but None.
        n_jobs = 1 if self.n_jobs is None else self.n_jobs
        return {"rng": seed, "n_jobs": n_jobs, "progress": False, **(self.search or {})}
