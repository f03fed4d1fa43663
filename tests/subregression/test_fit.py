import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor
from statsmodels.tools.numdiff import approx_fprime

import dea_models as dm
from dea_models.datasets import simulate_subregressions as simulate
from tests.support import dataset, reference, shared

METHODS = ["marginal", "plugin", "alternating", "ml"]
seeds = st.integers(0, 10**6)


def make(data, structure=None):
    structure = data.attrs["structure"] if structure is None else structure
    return dm.ConstrainedSubRegression(data["y"], data.drop(columns="y"), structure)


def small(seed=0, nobs=40):
    """Two regressors each among four free covariates: the sub-regressions overlap."""
    return simulate(nobs, n_free=4, n_redundant=3, size=2, rng=seed) + np.arange(8)


def ols(data, names, **options):
    return sm.OLS(data["y"], sm.add_constant(data[names])).fit(**options)


def implied_marginal(results):
    sub = results.sub_coef
    return results.coef[sub.index] + sub @ results.coef[sub.columns]


@pytest.mark.parametrize("method", ["marginal", "plugin"])
def test_matches_correg(method):
    structure = shared("reference/subregressions_structure.txt").read_text().splitlines()
    expected = reference("subregressions_coefficients").set_index("name")[method]
    assert_allclose(
        make(dataset("subregressions"), structure).fit(method).coef, expected, atol=1e-8
    )


@given(seeds)
def test_likelihoods_are_ordered_and_the_constraint_holds(seed):
    data = small(seed)
    fits = [make(data).fit(method) for method in METHODS]
    assert (np.diff([fit.llf for fit in fits]) > -1e-9).all()
    for fit in fits:
        assert_allclose(implied_marginal(fit), fit.marginal_coef, rtol=0, atol=1e-10)
        assert_allclose(fit.marginal_coef, ols(data, fit.structure.free).params)
        assert_allclose(fit.model.loglike(fit.params), fit.llf)


@given(seeds, st.sampled_from(METHODS[1:]), st.sampled_from(["nonrobust", "HC1"]), st.booleans())
def test_a_dense_or_empty_structure_gives_least_squares(seed, method, cov_type, dense):
    data = small(seed)
    structure = {name: ["x1", "x2", "x3", "x4"] for name in ["x5", "x6", "x7"]} if dense else []
    results = make(data, structure).fit(method, cov_type=cov_type)
    expected = ols(data, data.columns[1:], cov_type=cov_type, use_t=True)
    assert_allclose(results.coef, expected.params, atol=1e-9)
    assert_allclose(results.conf_int()[:8], expected.conf_int(), atol=1e-8)
    assert_allclose(results.rsquared, expected.rsquared)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
@pytest.mark.parametrize("seed", range(3))
def test_ml_agrees_with_a_general_optimiser_on_the_joint_normal(seed):
    data = small(seed)
    results = make(data).fit()
    start = make(data).fit("plugin").params.to_numpy()
    free = sm.add_constant(data.iloc[:, 1:5]).to_numpy()
    links = results.sub_coef.T.to_numpy() != 0

    def parts(params):
        b = np.zeros(links.shape)
        b[links] = params[8:-4]
        return params[:5], params[5:8], b.T, params[-4:] ** 2

    def loss(params):
        a1, a2, b, variances = parts(params)
        cov = np.diag(variances)
        cov[0, 0] += a2**2 @ variances[1:]
        cov[0, 1:] = cov[1:, 0] = a2 * variances[1:]
        errors = data[["y", "x5", "x6", "x7"]].to_numpy() - free @ np.column_stack([a1 + b @ a2, b])
        return -stats.multivariate_normal(cov=cov).logpdf(errors).sum()

    def constraint(params):
        a1, a2, b, _ = parts(params)
        return a1 + b @ a2 - results.marginal_coef.to_numpy()

    best = minimize(
        loss,
        start,
        method="SLSQP",
        jac="3-point",
        constraints={"type": "eq", "fun": constraint},
        bounds=[(None, None)] * (len(start) - 4) + [(0.1, 10)] * 4,
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert_allclose(results.llf, -best.fun, rtol=1e-10)
    assert_allclose(results.params, best.x, atol=1e-4)


@given(seeds)
def test_alternating_climbs_from_another_start_and_keeps_the_constraint(seed):
    model = make(small(seed))
    results = model.fit("alternating", start_sub_coef=model.fit().sub_coef * 0.9)
    history = results.llf_history
    assert (np.diff(history) > -1e-8).all()
    assert history[0] < history[1] <= model.fit().llf + 1e-8
    assert_allclose(implied_marginal(results), results.marginal_coef, rtol=0, atol=1e-10)
    # At the end of step B the links' scores are a multiple of the constraint's gradient.
    scores = pd.Series(model.score(results.params), results.params.index)
    multipliers = [
        scores[f"{name} ~ Intercept"] / results.coef[name] for name in ["x5", "x6", "x7"]
    ]
    assert_allclose(multipliers, multipliers[0], rtol=1e-2, atol=1e-2)


def test_a_sub_regression_without_effect_returns_to_least_squares():
    model = make(small())
    least_squares = model.fit("plugin").sub_coef
    results = model.fit("alternating", Lasso(alpha=1e3), start_sub_coef=least_squares * 0.5)
    assert not results.coef[["x5", "x6", "x7"]].any()
    assert_allclose(results.sub_coef, least_squares)


def test_derivatives_match_numerical_ones():
    model = make(small())
    params = model.fit().params.to_numpy() + 0.05
    assert_allclose(
        model.score_obs(params), approx_fprime(params, model.loglikeobs, centered=True), atol=1e-5
    )
    assert_allclose(
        model.hessian(params),
        approx_fprime(params, model.score, centered=True),
        rtol=1e-5,
        atol=1e-3,
    )


@pytest.mark.parametrize("method", ["plugin", "ml"])
@pytest.mark.slow
def test_standard_errors_match_the_jackknife(method):
    data = small(nobs=400)
    fits = np.array([make(data.drop(row)).fit(method).params for row in data.index])
    assert_allclose(
        make(data).fit(method, cov_type="HC1", constraint_alpha=0).bse,
        np.sqrt(399) * fits.std(axis=0),
        rtol=0.05,
    )


@pytest.mark.parametrize("method", ["plugin", "ml"])
def test_intervals_cover(method):
    ratios = []
    for seed in range(100):
        data = simulate(100, n_free=4, n_redundant=3, size=2, rng=seed)
        results = make(data).fit(method, constraint_alpha=0)
        ratios.append(((results.params - pd.Series(data.attrs["params"])) / results.bse).dropna())
    assert 0.93 < (abs(np.array(ratios)) < 1.98).mean() < 0.97


def test_given_marginal_coefficients_are_kept_and_taken_as_known():
    model = make(small())
    given = model.fit().marginal_coef[::-1] + 0.1
    results = model.fit(marginal_coef=given)
    assert_allclose(implied_marginal(results), given[::-1])
    assert_allclose(results.get_prediction(which="free").se, 0, atol=1e-10)
    assert "as known" in results.summary().as_text()


@given(st.sampled_from(["x1", "x5"]), st.sampled_from([1e-9, 1e9]))
def test_units_and_origin_do_not_matter(column, factor):
    data = small()
    original = make(data).fit()
    scaled = make(data.assign(**{column: (data[column] + 1e5) * factor})).fit()
    assert_allclose(scaled.fittedvalues, original.fittedvalues, atol=1e-6)
    assert_allclose(scaled.tvalues[1:8], original.tvalues[1:8], rtol=1e-6)


@pytest.mark.parametrize("tuning", ["cv", "bic"])
@pytest.mark.parametrize("selection", ["lasso", "elasticnet", "ridge"])
def test_selection_works_with_more_covariates_than_rows(selection, tuning):
    data = simulate(1050, n_free=55, n_redundant=10, rng=0)
    data["y"] = data.eval("3 * x1 - 3 * x2 + 2 * x60") + np.random.default_rng(0).normal(size=1050)
    model = make(data[:50])
    results = model.fit(selection=selection, tuning=tuning)
    error = (results.predict(data[50:]) - data["y"][50:]).var() / data["y"].var()
    assert results.converged
    assert error < (0.8 if selection == "ridge" else 0.2)
    assert results.llf >= model.fit("plugin", selection, tuning=tuning).llf
    assert_allclose(implied_marginal(results), results.marginal_coef, rtol=0, atol=1e-10)
    with pytest.raises(ValueError, match="50 rows are too few for 66 coefficients.*selection"):
        model.fit()


@pytest.mark.parametrize("selection", ["lasso", "ridge"])
def test_a_named_selection_is_scikit_learns_on_standardised_data(selection):
    data = small()
    results = make(data).fit("marginal", selection)
    penalty, x = results.penalties[0], data[results.structure.free]
    estimator = (
        Lasso(penalty * data["y"].std(ddof=0), tol=1e-10)
        if selection == "lasso"
        else Ridge(40 * penalty)
    )
    expected = make_pipeline(StandardScaler(), estimator).fit(x, data["y"]).predict(x)
    assert_allclose(results.fittedvalues, expected, atol=1e-4)


def test_any_linear_estimator_serves_in_both_steps():
    data = small()
    model = make(data)
    x = data.iloc[:, 1:5]
    assert_allclose(model.fit("plugin", LinearRegression()).params, model.fit("plugin").params)
    results = model.fit("plugin", Ridge(30))
    first = Ridge(30).fit(x, data["y"])
    errors = data.iloc[:, 5:] - sm.add_constant(x).to_numpy() @ results.sub_coef.to_numpy()
    assert_allclose(results.marginal_coef, [first.intercept_, *first.coef_])
    assert_allclose(results.coef[5:], Ridge(30).fit(errors, data["y"] - first.predict(x)).coef_)
    with pytest.raises(ValueError, match="must be a linear estimator"):
        model.fit(selection=DecisionTreeRegressor())


def test_selection_offers_the_bootstrap_instead_of_standard_errors():
    results = make(small(nobs=200)).fit(selection="lasso")
    assert results.bse.isna().all()
    assert "Use bootstrap()" in results.summary().as_text()
    with pytest.raises(ValueError, match="Use bootstrap"):
        results.wald_test("x1 = 0")
    assert_allclose(results.bootstrap(200, rng=0).bse[:8], results.model.fit().bse[:8], rtol=0.3)
