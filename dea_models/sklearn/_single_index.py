"""The single-index model as a scikit-learn regressor."""

from typing import Literal, Self

import numpy as np
from sklearn.utils import Tags
from statsmodels.genmod.families import Family

from ..base._checks import check_choice, check_count
from ..base._typing import Data
from ..single_index._checks import TooFewRowsError, normalized_name
from ..single_index._shrinkage import LOG_LINK_FAMILIES
from ..single_index._small_sample import SmallSample, read_small_sample
from ..single_index.model import SingleIndexM
from ._base import ModelRegressor, read_weights
from ._fallback import glm, least_squares


class SingleIndexRegressor(ModelRegressor):
    """`SingleIndexM` as a scikit-learn regressor.

    It needs two columns or more, one of them continuous. With ``family="binomial"`` the response is
    0 or 1, and `predict` gives the probability of 1. To score that by the area under the ROC curve,
    pass ``scoring=make_scorer(roc_auc_score)``, since "roc_auc" serves classifiers only.

    The link can be estimated only with 20 more rows than columns. With fewer, `fit` warns, and fits
    the GLM that the model's predictions lean on where rows are sparse: a logit for "binomial", a
    Poisson regression for the families of counts and positive numbers, or else least squares.

    Parameters
    ----------
    family, bandwidth, normalize, kernel, trim, shrink
        As in `SingleIndexM`. Columns with no names are called x1, x2, ...
    efficient : {"index", "general"}, optional
        As in `SingleIndexM.fit`.
    max_iter : int
        The most iterations of the search from each start.

    Attributes
    ----------
    coef_ : ndarray
        Each column's coefficient in the index. That of the normalising column is 1. After a
        fallback they are the GLM's slopes, and none is normalised.
    bandwidth_ : float
        The bandwidth used to estimate them, in the units of the index. NaN after a fallback.
    results_ : SingleIndexResults
        The whole fit, with its summary, link and effects. A fallback has none.
    fallback_ : str or None
        Why a GLM took the model's place, or None if it did not.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import dea_models as dm
    >>> from dea_models.sklearn import SingleIndexRegressor
    >>> data = dm.datasets.simulate_single_index(rng=0)
    >>> regressor = SingleIndexRegressor().fit(data[["x1", "x2", "x3", "x4"]], data["y"])
    >>> regressor.coef_[[0, 1, 3]].round(1).tolist()
    [0.5, -1.0, 1.0]
    """

    def __init__(
        self,
        family: str | Family = "gaussian",
        *,
        bandwidth: float | tuple[float, float] | Literal["joint"] | None = None,
        normalize: str | int | None = None,
        kernel: Literal["gaussian", "compact", "fourth-order", "compact-fourth-order"] = "gaussian",
        trim: float = 0.02,
        shrink: bool = True,
        efficient: Literal["index", "general"] | None = None,
        max_iter: int = 200,
    ) -> None:
        self.family = family
        self.bandwidth = bandwidth
        self.normalize = normalize
        self.kernel = kernel
        self.trim = trim
        self.shrink = shrink
        self.efficient = efficient
        self.max_iter = max_iter

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.family in LOG_LINK_FAMILIES
        return tags

    def fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Estimate the index and its link.

        Parameters
        ----------
        X : DataFrame or array_like
            The regressors, as numbers, with no constant and no missing value.
        y : array_like
            The response.
        sample_weight : array_like, optional
            Sampling weights. A weight of 2 is not the same as a repeated row, since the bandwidth
            depends on the number of rows.

        Returns
        -------
        SingleIndexRegressor
        """
        check_count("max_iter", self.max_iter, 1)
        check_choice("efficient", self.efficient, (None, "index", "general"))
        endog, exog = self._read_sample(X, y, min_features=2)
        weights = read_weights(sample_weight, len(endog))
        self._check_normalize()
        try:
            model = SingleIndexM(
                endog,
                exog,
                family=self.family,
                bandwidth=self.bandwidth,
                normalize=self.normalize,
                kernel=self.kernel,
                trim=self.trim,
                shrink=self.shrink,
                weights=weights,
            )
        except TooFewRowsError as error:
            self._fit_glm(read_small_sample(endog, exog, weights, self.family), str(error))
            return self
        self._keep_results(model.fit(self.efficient, maxiter=self.max_iter))
        self.coef_ = self.results_.index_coef.to_numpy(copy=True)
        self.bandwidth_ = float(self.results_.bandwidth)
        return self

    def _check_normalize(self) -> None:
        names = self._column_names()
        if self.normalize is None or self.normalize in names:
            return
        if isinstance(self.normalize, str) and not hasattr(self, "feature_names_in_"):
            raise ValueError(
                f"normalize names no regressor: {self.normalize!r}. {self._lost_names_advice()} "
                "Or give a column's position."
            )
        normalized_name(self.normalize, names)  # A fallback would not check it.

    def _fit_glm(self, sample: SmallSample, cause: str) -> None:
        """Fit the index under the family's usual link, in place of an estimated one."""
        family = sample.criterion.start_family()
        if family is None:
            name = "least squares"
            fallback = least_squares(sample.x, sample.y, sample.weights)
        else:
            name = "a logit" if sample.criterion.name == "binomial" else "a Poisson regression"
            try:
                fallback = glm(sample.x, sample.y, sample.weights, family, self.max_iter)
            except ValueError as error:
                raise ValueError(f"{cause} Nor can {name} take its place. {error}") from None
        self._keep_fallback(
            fallback, f"{cause} So no link is estimated, and the predictions are those of {name}."
        )
        self.coef_ = fallback.coef.copy()
        self.bandwidth_ = np.nan
