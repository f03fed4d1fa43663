"""Predictions for the samples that the models refuse."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import dea_models as dm
from dea_models.sklearn import SingleIndexRegressor, SubRegressionRegressor, TobitRegressor

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(60, 3)), columns=["a", "b", "c"])
NEW = pd.DataFrame(3 * rng.normal(size=(20, 3)), columns=X.columns)
COEF = np.array([1.0, -2.0, 0.5])
LINE = 1 + X @ COEF
NOISE = rng.normal(size=60)
WEIGHTS = rng.uniform(0.5, 2, 60)


def fall_back(estimator, x, y, reason, **weights):
    with pytest.warns(dm.InferenceWarning, match=reason):
        estimator.fit(x, y, **weights)
    assert reason in estimator.fallback_
    with pytest.raises(AttributeError, match=f"no results_.*{reason}"):
        estimator.results_.summary()
    return estimator


@pytest.mark.parametrize("left, right", [(-100, np.inf), (0, np.inf), (0, 3)])
def test_an_exact_tobit_is_the_limit_of_noisy_ones(left, right):
    tobit = fall_back(TobitRegressor(left, right, beyond="censor"), X, LINE, "exactly")
    assert_allclose([tobit.intercept_, *tobit.coef_, tobit.sigma_], [1, *COEF, 0])
    exact = tobit.predict(NEW)
    assert_allclose(exact, (1 + NEW @ COEF).clip(left, right))
    tobit.fit(X, LINE + 1e-5 * NOISE)
    assert tobit.fallback_ is None
    assert_allclose(tobit.predict(NEW), exact, atol=1e-4)


def test_an_exact_tobit_needs_no_intercept_and_ignores_rows_without_weight():
    y = (X @ COEF).clip(lower=0)
    y[0] = 50.0
    tobit = TobitRegressor(fit_intercept=False)
    fall_back(tobit, X, y, "exactly", sample_weight=np.arange(60.0))
    assert_allclose([tobit.intercept_, *tobit.coef_], [0, *COEF])


def test_a_tobit_is_not_exact_if_a_censored_row_contradicts_the_line():
    y = LINE.clip(lower=0)
    y[y.idxmax()] = 0.0
    assert TobitRegressor().fit(X, y).sigma_ > 0.1


def test_an_exact_tobit_still_refuses_what_has_no_estimate():
    with pytest.raises(dm.SeparationError):
        TobitRegressor().fit(X.assign(out=LINE < -1), LINE.clip(lower=0))
    with pytest.raises(ValueError, match="below the left limit"):
        TobitRegressor().fit(X, LINE)


@pytest.mark.parametrize("estimator", [TobitRegressor(left=-100), SingleIndexRegressor()])
def test_more_columns_than_rows_give_the_limit_of_ridge_regression(estimator):
    x = np.random.default_rng(1).normal(5, 1, (20, 12)) * np.logspace(-5, 5, 12)
    fall_back(estimator, x[:8], NOISE[:8], "least norm")
    ridge = make_pipeline(StandardScaler(), Ridge(alpha=1e-9)).fit(x[:8], NOISE[:8])
    assert_allclose(estimator.predict(x), ridge.predict(x), atol=1e-6)


@pytest.mark.parametrize(
    "structure, method, coef",
    [([], "ml", COEF), (["a ~ b + c"], "ml", COEF), (["a ~ b"], "marginal", [0, 2.0, 1.0])],
)
def test_an_exact_main_regression_keeps_its_coefficients(structure, method, coef):
    regressor = SubRegressionRegressor(structure, method=method)
    fall_back(regressor, X, 1 + X @ coef, "exactly")
    assert_allclose([regressor.intercept_, *regressor.coef_], [1, *coef])
    assert_allclose(regressor.predict(NEW), 1 + NEW @ coef)
    assert regressor.structure_.formulas == structure
    with pytest.raises(ValueError, match="no intervals"):
        regressor.predict_interval(NEW)


TIGHT = {"solver": "newton-cholesky", "tol": 1e-12}


@pytest.mark.parametrize(
    "family, y, oracle",
    [
        ("gaussian", LINE + NOISE, LinearRegression()),
        ("poisson", rng.poisson(np.exp(LINE / 3)), PoissonRegressor(alpha=0, **TIGHT)),
        ("gamma", np.exp((LINE + NOISE) / 3), PoissonRegressor(alpha=0, **TIGHT)),
        ("binomial", rng.binomial(1, expit(LINE / 5)), LogisticRegression(C=1e12, **TIGHT)),
    ],
    ids=["gaussian", "poisson", "gamma", "binomial"],
)
def test_too_few_rows_for_a_link_give_the_familys_glm(family, y, oracle):
    x, y, weights = X[:22], y[:22], WEIGHTS[:22]
    regressor = fall_back(SingleIndexRegressor(family), x, y, "too few", sample_weight=weights)
    oracle.fit(x, y, sample_weight=weights)
    expected = oracle.predict_proba(NEW)[:, 1] if family == "binomial" else oracle.predict(NEW)
    assert_allclose(regressor.predict(NEW), expected, rtol=1e-6)
    assert_allclose(regressor.coef_, oracle.coef_.ravel(), rtol=1e-6)
    assert np.isnan(regressor.bandwidth_)


def test_the_glm_does_not_depend_on_the_responses_units():
    y = np.exp(NOISE[:15])
    fits = [fall_back(SingleIndexRegressor("gamma"), X[:15], c * y, "too few") for c in (1, 1e-12)]
    assert_allclose(fits[1].predict(NEW), 1e-12 * fits[0].predict(NEW))


@pytest.mark.parametrize(
    "options, y, message",
    [
        ({"family": "binomial"}, 1 * (LINE > 1), "too few.*no finite estimate"),
        ({"family": "poisson"}, 1 * (X["a"] == X["a"][:15].max()), "no finite estimate"),
        ({"family": "poisson", "max_iter": 1}, np.exp(NOISE), "Raise max_iter"),
        ({"family": "poisson"}, LINE, "must be zero or more"),
        ({"kernel": "box"}, LINE, "kernel must be"),
        ({"efficient": "yes"}, LINE, "efficient must be"),
        ({"normalize": "z"}, LINE, "names no regressor: 'z'"),
        ({"normalize": 3}, LINE, "names no regressor: 3"),
    ],
)
def test_few_rows_excuse_no_bad_option_or_infinite_estimate(options, y, message):
    with pytest.raises(ValueError, match=message):
        SingleIndexRegressor(**options).fit(X[:15], y[:15])
