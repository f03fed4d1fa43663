"""The estimators give the models' numbers, under the user's names, in scikit-learn's tools."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.metrics import make_scorer, roc_auc_score
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import dea_models as dm
from dea_models.sklearn import SingleIndexRegressor, SubRegressionRegressor, TobitRegressor

# The single index warns that its standard errors need more rows, and of a fold's outlying rows.
pytestmark = pytest.mark.filterwarnings(
    "ignore::dea_models.InferenceWarning", "ignore::dea_models.ExtrapolationWarning"
)

rng = np.random.default_rng(0)
# Names that a formula would trip on, and an index with repeats.
X = pd.DataFrame(rng.normal(size=(150, 3)), columns=["my z", "b", "a"], index=np.arange(150) // 2)
X["a"] = X["b"] + 0.5 * X["a"]
LATENT = (1 + X @ [1.0, -1.0, 2.0] + rng.normal(0, 0.5, 150)).rename("hours")
Y = LATENT.clip(lower=0)
WEIGHTS = rng.integers(0, 4, 150)
ESTIMATORS = [TobitRegressor(), SubRegressionRegressor(["a ~ b"]), SingleIndexRegressor()]
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_tobit_without_censoring_is_least_squares(fit_intercept):
    tobit = TobitRegressor(left=-100, fit_intercept=fit_intercept).fit(X, LATENT, WEIGHTS)
    ols = LinearRegression(fit_intercept=fit_intercept).fit(X, LATENT, WEIGHTS)
    assert_allclose([tobit.intercept_, *tobit.coef_], [ols.intercept_, *ols.coef_])
    assert_allclose(tobit.predict(X), ols.predict(X))


def test_tobit_predicts_the_mean_between_its_limits():
    tobit = TobitRegressor(0, 3, beyond="censor").fit(X, LATENT)
    model = dm.TobitModel(LATENT.clip(0, 3), sm.add_constant(X), left=0, right=3)
    assert_allclose([tobit.intercept_, *tobit.coef_, tobit.sigma_], model.fit().params)
    latent = stats.norm(X.iloc[0] @ tobit.coef_ + tobit.intercept_, tobit.sigma_)
    assert_allclose(tobit.predict(X[:1]), latent.expect(lb=0, ub=3) + 3 * latent.sf(3))


def test_a_weight_in_the_tobit_is_a_repeated_row():
    rows = np.repeat(np.arange(150), WEIGHTS)
    weighted = TobitRegressor().fit(X, Y, sample_weight=WEIGHTS)
    assert_allclose(
        weighted.predict(X), TobitRegressor().fit(X.iloc[rows], Y.iloc[rows]).predict(X)
    )


def test_the_single_index_passes_on_its_options():
    options = {"family": "poisson", "bandwidth": 0.5, "normalize": "my z", "kernel": "compact"}
    options |= {"trim": 0.05, "shrink": False}
    regressor = SingleIndexRegressor(**options).fit(X, Y, sample_weight=WEIGHTS)
    results = dm.SingleIndexM(Y, X, weights=WEIGHTS, **options).fit()
    assert_allclose(regressor.predict(X), results.predict(X))
    assert_allclose(regressor.coef_, [1, *results.params])
    assert regressor.bandwidth_ == 0.5
    assert SingleIndexRegressor(efficient="index").fit(X, LATENT).results_.efficient == "index"


def test_sub_regressions_with_no_structure_are_least_squares():
    regressor = SubRegressionRegressor([]).fit(X, Y)
    ols = sm.OLS(Y, sm.add_constant(X)).fit()
    assert_allclose([regressor.intercept_, *regressor.coef_], ols.params)
    expected = ols.get_prediction().conf_int(obs=True, alpha=0.2)
    assert_allclose(regressor.predict_interval(X, alpha=0.2), expected)


def test_a_seed_gives_the_models_own_search_and_folds():
    regressor = SubRegressionRegressor(method="plugin", selection="ridge", random_state=3).fit(X, Y)
    model = dm.ConstrainedSubRegression(Y, X, search={"rng": 3})
    assert regressor.structure_ == model.structure
    assert len(regressor.structure_) == 1
    assert_allclose(regressor.predict(X), model.fit("plugin", "ridge", rng=3).fittedvalues)
    for state in (None, np.random.RandomState(0)):
        assert len(SubRegressionRegressor(random_state=state).fit(X, Y).structure_) == 1


@each_estimator
def test_names_reach_the_results_and_rows_match_by_position(estimator):
    fitted = clone(estimator).fit(X, Y.reset_index(drop=True))
    assert list(fitted.feature_names_in_) == list(X)
    assert fitted.results_.model.endog_names == "hours"
    assert "my z" in fitted.results_.params.index
    assert fitted.results_.fittedvalues.index.equals(X.index)
    assert_allclose(fitted.predict(X), fitted.results_.predict())
    with pytest.raises(ValueError, match="same order"):
        fitted.predict(X[["a", "b", "my z"]])


@each_estimator
def test_a_pipeline_cross_validates_as_a_loop_does(estimator):
    table = X.assign(kind=list("pq") * 75)
    encoder = make_column_transformer(
        (OneHotEncoder(drop="first", sparse_output=False), ["kind"]),
        remainder=StandardScaler(),
        verbose_feature_names_out=False,
    )
    pipeline = make_pipeline(encoder.set_output(transform="pandas"), clone(estimator))
    scores = cross_val_score(pipeline, table, Y, cv=KFold(3), error_score="raise")
    coded = X.assign(kind_q=[0.0, 1.0] * 75)[["kind_q", *X]]
    last_fold = clone(estimator).fit(coded[:100], Y[:100]).score(coded[100:], Y[100:])
    assert_allclose(scores[-1], last_fold, rtol=1e-4)  # No model depends on the columns' units.
    assert "kind_q" in pipeline.fit(table, Y)[-1].results_.params.index


@pytest.mark.parametrize(
    "estimator, name, wrong, right",
    [
        (TobitRegressor(), "left", -100, 0),
        (SubRegressionRegressor(["a ~ b"]), "method", "marginal", "ml"),
        (SingleIndexRegressor(normalize=0, shrink=False), "bandwidth", 5.0, 0.2),
    ],
)
@pytest.mark.filterwarnings("ignore::dea_models.NormalizationWarning")  # Of the wrong bandwidth.
def test_a_grid_search_finds_the_right_option(estimator, name, wrong, right):
    search = GridSearchCV(estimator, {name: [wrong, right]}, cv=2, error_score="raise").fit(X, Y)
    assert search.best_params_ == {name: right}


@pytest.mark.parametrize(
    "estimator", [SingleIndexRegressor(normalize="a"), SubRegressionRegressor(["a ~ b"])]
)
def test_a_scaler_that_drops_the_names_is_blamed(estimator):
    pipeline = make_pipeline(StandardScaler(), estimator)
    with pytest.raises(ValueError, match="names no .*no column names.*'x3'.*set_output"):
        pipeline.fit(X, Y)
    assert "my z" in pipeline.set_output(transform="pandas").fit(X, Y)[-1].results_.params


@pytest.mark.filterwarnings("ignore::dea_models.NormalizationWarning")
def test_probabilities_are_scored_by_the_area_under_the_roc_curve():
    works = (Y > 0).astype(int)
    regressor = SingleIndexRegressor("binomial")
    fold = np.arange(100), np.arange(100, 150)
    (area,) = cross_val_score(regressor, X, works, cv=[fold], scoring=make_scorer(roc_auc_score))
    p = regressor.fit(X[:100], works[:100]).predict(X[100:])
    ones, zeros = p[works[100:] == 1], p[works[100:] == 0]
    assert_allclose(area, stats.mannwhitneyu(ones, zeros).statistic / (len(ones) * len(zeros)))


@each_estimator
def test_bad_tables_are_refused_by_name_and_undo_the_last_fit(estimator):
    fitted = clone(estimator).fit(X, Y)
    with pytest.raises(ValueError, match="text in 'kind'.*OneHotEncoder"):
        fitted.fit(X.assign(kind=list("pq") * 75), Y)
    with pytest.raises(ValueError, match="dates or durations in 'day'"):
        fitted.fit(X.assign(day=pd.date_range("2020", periods=150)), Y)
    with pytest.raises(ValueError, match="'one' is constant"):
        fitted.fit(X.assign(one=1), Y)
    with pytest.raises(NotFittedError):
        fitted.predict(X)


@pytest.mark.parametrize(
    "estimator, options, message",
    [
        (TobitRegressor(left=np.zeros(150)), {}, "left must be one number"),
        (TobitRegressor(right="top"), {}, "right must be one number"),
        (TobitRegressor(left=1), {}, "beyond='censor'"),
        (TobitRegressor(fit_intercept="no"), {}, "True or False"),
        (TobitRegressor(max_iter=0), {}, "max_iter must be"),
        (TobitRegressor(), {"sample_weight": [1, 2]}, "each of the 150 rows"),
        (TobitRegressor(), {"sample_weight": -np.ones(150)}, "Negative weights"),
        (SingleIndexRegressor("poison"), {}, "Did you mean 'poisson'"),
        (SubRegressionRegressor(["a ~ c"]), {}, "names no covariate: 'c'"),
        (SubRegressionRegressor([], search={"max_size": 1}), {}, "structure='auto' only"),
        (SubRegressionRegressor(search=3), {}, "search must be a dict"),
    ],
)
def test_bad_options_name_the_cause(estimator, options, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(X, Y, **options)
