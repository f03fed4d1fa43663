"""Scale, limits by row and offsets, against scipy.stats and numerical derivatives."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime

import dea_models as dm

pytestmark = pytest.mark.filterwarnings("ignore:With scale, and only")
TRUTH = np.array([1.0, 0.5, -0.4, -0.6, 0.3])
OPTIONS = {"left": "floor", "right": "cap", "scale": "w", "offset": "shift"}
MODELS = {
    "truncated": (dm.TruncatedNormalModel, {}, True),
    "tobit": (dm.TobitModel, {}, False),
    "double": (dm.DoubleCensoredModel, {}, False),
    "double conditional": (dm.DoubleCensoredModel, {"likelihood": "conditional"}, True),
    "log": (dm.LogTobitModel, {}, False),
    "log conditional": (dm.LogTobitModel, {"likelihood": "conditional"}, True),
}
every_model = pytest.mark.parametrize("name", MODELS)
both = pytest.mark.parametrize("name", ["truncated", "tobit"])


def latent(data, params):
    mean = params[0] + params[1] * data.x + params[2] * data.w + data["shift"]
    return mean.to_numpy(), np.exp(params[3] + params[4] * data.w).to_numpy()


def simulate(nobs=300, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(nobs, 3)) * [1, 1, 0.3], columns=["x", "w", "shift"])
    data["floor"] = rng.uniform(0.1, 0.6, nobs)
    data["cap"] = np.where(rng.random(nobs) < 0.5, np.inf, rng.uniform(1.5, 2.5, nobs))
    data["y"] = rng.normal(*latent(data, TRUTH)).clip(data.floor, data.cap)
    return data.set_axis(np.arange(nobs)[::-1] + 1000)


def make(name, data, formula="y ~ x + w", **options):
    model, own, _ = MODELS[name]
    data = data.assign(y=np.exp(-data.y)) if model is dm.LogTobitModel else data
    return model.from_formula(formula, data, **(OPTIONS | own | options))


def loglike(name, data, params):
    law = stats.norm(*latent(data, params))
    low, high = data.y == data.floor, data.y == data.cap
    if MODELS[name][2]:
        mass = law.cdf(data.cap) - law.cdf(data.floor)
        return (law.logpdf(data.y) - np.log(mass))[~low & ~high].sum()
    return np.select([low, high], [law.logcdf(data.y), law.logsf(data.y)], law.logpdf(data.y)).sum()


@every_model
def test_reaches_the_maximum_that_scipy_finds(name):
    data = simulate()
    fit = make(name, data).fit()
    best = optimize.minimize(lambda p: -loglike(name, data, p), TRUTH, method="BFGS", tol=1e-8)
    assert list(fit.params.index) == ["Intercept", "x", "w", "scale-Intercept", "scale-w"]
    assert_allclose(fit.params, best.x, atol=2e-5)
    assert_allclose([fit.llf, fit.model.loglike(fit.params)], -best.fun, rtol=1e-9)
    assert_allclose(fit.aic, 2 * best.fun + 10)
    assert_allclose(fit.cov_params(), np.linalg.inv(-fit.model.hessian(fit.params)), rtol=1e-6)
    assert fit.df_resid == fit.nobs - 5


@both
def test_derivatives_are_the_numerical_ones(name):
    model = make(name, simulate(80))
    assert_allclose(model.score(TRUTH), approx_fprime(TRUTH, model.loglike, centered=True), 1e-6)
    assert_allclose(model.score_obs(TRUTH).sum(axis=0), model.score(TRUTH))
    assert_allclose(model.hessian(TRUTH), approx_fprime(TRUTH, model.score, centered=True), 1e-6)
    fit = model.fit(cov_type="HC0")
    assert_allclose(fit.cov_params(), fit.covjhj, rtol=1e-6)


@both
@pytest.mark.parametrize("method", ["bfgs", "lbfgs"])
def test_other_optimisers_agree_and_take_epsilon(name, method):
    for scale in ("w", None):
        model = make(name, simulate(), scale=scale)
        fit = model.fit(method=method, epsilon=1e-6)
        assert_array_equal(fit.params, model.fit().params)
        assert fit.mle_settings["optimizer"] == "newton"


def test_a_wrong_method_or_option_is_refused():
    model = make("tobit", simulate())
    with pytest.raises(ValueError, match="method must be one of"):
        model.fit(method="bgfs")
    with pytest.raises(TypeError, match="unexpected keyword 'xtol'"):
        model.fit(method="bfgs", xtol=1e-6)
    with pytest.raises(TypeError, match="Did you mean 'cov_type'"):
        model.fit(covtype="HC1")


@both
def test_a_constant_scale_and_constant_limits_change_nothing(name):
    data = simulate().assign(floor=0.6, cap=np.inf, shift=lambda d: 2 * d.x)
    data["y"] = data.y.clip(0.6)
    plain = MODELS[name][0].from_formula("y ~ x + w", data, left=0.6).fit()
    fit = make(name, data, scale="1").fit()
    assert_allclose(fit.params.iloc[:3] + [0, 2, 0], plain.params.iloc[:3])
    assert_allclose(fit.sigma, plain.sigma)
    assert_allclose(fit.predict(), plain.predict())
    assert_allclose(fit.resid_pearson, plain.resid_pearson)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from(["tobit", "truncated"]), st.integers(-8, 8), st.integers(-8, 8))
def test_units_do_not_matter(name, of_y, of_w):
    data = simulate(150)
    other = data.assign(w=data.w * 10.0**of_w)
    other[["y", "floor", "cap", "shift"]] *= 10.0**of_y
    first, second = (make(name, each).fit() for each in (data, other))
    assert_allclose(
        second.tvalues.drop("scale-Intercept"), first.tvalues.drop("scale-Intercept"), 1e-6
    )
    assert_allclose(second.test_normality().statistic, first.test_normality().statistic, 1e-5)


@both
def test_weights_are_frequencies(name):
    data = simulate(150)
    times = np.arange(150) % 3
    weighted = make(name, data, weights=times).fit()
    repeated = make(name, data.iloc[np.repeat(np.arange(150), times)]).fit()
    for part in (
        lambda r: [*r.params, *r.bse, r.llnull],
        lambda r: [r.test_normality().statistic, r.test_constant_variance().statistic],
        lambda r: r.get_margeff(by="variable").margeff,
    ):
        assert_allclose(part(weighted), part(repeated), rtol=1e-6)


@both
def test_predictions_read_the_new_rows_own_columns(name):
    fit, new = make(name, simulate()).fit(), simulate(5, 1)
    mean, sigma = latent(new, fit.params.to_numpy())
    inside = stats.truncnorm((new.floor - mean) / sigma, (new.cap - mean) / sigma, mean, sigma)
    below, above = stats.norm.cdf(new.floor, mean, sigma), stats.norm.sf(new.cap, mean, sigma)
    ends = below * new.floor + above * new.cap.replace(np.inf, 0)
    observed = inside.mean() * (1 - below - above) + ends
    assert_allclose(fit.predict(new), inside.mean() if name == "truncated" else observed)
    assert_allclose(fit.predict(new, which="prob-right"), above)
    assert_allclose(fit.predict(new[["x", "w", "shift"]], which="latent"), mean)
    assert_allclose(fit.get_distribution(new).mean(), fit.predict(new))
    assert_allclose(fit.predict(new, offset=0), fit.predict(new.assign(shift=0.0)))
    gap = new.assign(floor=[np.nan, *new.floor[1:]])
    assert fit.predict(gap).isna().tolist() == [True, False, False, False, False]

    rows, scale = np.c_[np.ones(5), new.x, new.w], np.c_[np.ones(5), new.w]
    own = {"left": new.floor.values, "right": new.cap.values, "offset": new["shift"].values}
    slopes = approx_fprime(
        fit.params.values, lambda p: fit.model.predict(p, rows, scale=scale, **own), centered=True
    )
    errors = np.sqrt(np.diag(slopes @ fit.cov_params().values @ slopes.T))
    assert_allclose(fit.get_prediction(new).se, errors, rtol=1e-6)
    with pytest.raises(ValueError, match="Give offset= for the new rows"):
        fit.predict(rows, which="latent")


@both
@pytest.mark.parametrize("by", ["column", "variable"])
@pytest.mark.parametrize("scale", ["w", None])
def test_effects_move_the_mean_and_sigma(name, by, scale):
    data = simulate()
    fit = make(name, data, scale=scale).fit()
    used = data.loc[fit.resid.index]

    def effects(params):
        fit._results.params = params
        moved = [
            [fit.predict(used.assign(**{v: used[v] + h})) for h in (1e-4, -1e-4)] for v in "xw"
        ]
        return np.array([(up - down).mean() / 2e-4 for up, down in moved])

    found, params = fit.get_margeff(by=by), fit.params.to_numpy()
    assert_allclose(found.margeff, effects(params), rtol=1e-6)
    slopes = approx_fprime(params, effects, 1e-4, centered=True)
    assert_allclose(found.margeff_cov, slopes @ fit.cov_params().values @ slopes.T, rtol=1e-4)


@pytest.mark.parametrize("scale", ["w", None])
@pytest.mark.parametrize(
    ("name", "scheme"),
    [("tobit", None), ("tobit", "pairs"), ("truncated", None), ("truncated", "censored")],
)
def test_the_bootstrap_agrees_with_the_information(name, scheme, scale):
    fit = make(name, simulate(600), scale=scale).fit()
    boot = fit.bootstrap(150, rng=0, scheme=scheme, n_jobs=1)
    assert boot.n_failed == 0
    assert_allclose(boot.bse, fit.bse, rtol=0.3)
    assert (abs(boot.draws.mean() - fit.params) < 0.4 * fit.bse).all()


@both
def test_saved_results_predict_with_or_without_their_data(name):
    fit, new, file = make(name, simulate()).fit(), simulate(5, 1), io.BytesIO()
    expected, effects = fit.predict(new), fit.get_margeff(by="variable").margeff
    fit.save(file)
    file.seek(0)
    opened = dm.load(file)
    assert_array_equal(opened.get_margeff(by="variable").margeff, effects)
    opened.remove_data()
    assert_array_equal(opened.predict(new), expected)
    assert "its limit" in str(opened.summary())
    assert "scale-w" in str(opened.summary2())


def test_arrays_give_what_the_formula_does():
    data = simulate()
    scale = np.c_[np.ones(300), data.w]
    own = {"left": data.floor.values, "right": data.cap.values, "offset": data["shift"].values}
    fit = dm.TobitModel(data.y.values, np.c_[scale[:, 0], data.x, data.w], scale=scale, **own).fit()
    named = make("tobit", data, left=data.floor.sample(frac=1, random_state=0)).fit()
    assert_allclose(fit.params, named.params)
    assert_allclose(fit.get_margeff().margeff, named.get_margeff().margeff)
    assert fit.model.exog_names[3:] == ["scale-const", "scale-x1"]


def test_rows_missing_from_the_scale_or_the_offset_are_counted():
    data = simulate().assign(g=["lone", *"ab" * 149, "a"], v=lambda d: d.w)
    data.iloc[0, data.columns.get_loc("v")] = data.iloc[1, data.columns.get_loc("shift")] = np.nan
    fit = make("tobit", data, "y ~ x + g", scale="v + g").fit()
    assert (fit.nobs, fit.n_missing) == (298, 2)
    assert "scale-g" in fit.wald_test_terms().table.index


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"left": "gaps"}, "left is missing in row 1299. Write -inf"),
        ({"left": "cap"}, "left must be below right"),
        ({"left": "high"}, "below the left limit"),
        ({"left": "flor"}, "no column 'flor'"),
        ({"scale": "0 + w"}, "scale needs a constant"),
        ({"scale": ["w", "y"]}, "uses the response"),
        ({"scale": "y ~ w"}, "regressors alone"),
        ({"scale": "w + I(2 * w)"}, "collinear"),
        ({"offset": [1.0, 2.0]}, "offset has 2 values"),
        ({"offset": "cap"}, "Infinite values"),
    ],
)
def test_bad_options_are_named(options, message):
    data = simulate().assign(gaps=[np.nan] + [0.0] * 299, high=1.0)
    with pytest.raises(ValueError, match=message):
        make("tobit", data, **options)


def test_a_sigma_that_shrinks_to_zero_is_no_estimate():
    data = simulate(60).assign(g=0)
    data.loc[data.index[(data.y > data.floor) & (data.y < data.cap)][0], "g"] = 1
    with pytest.warns(dm.ConvergenceWarning, match="fewer terms in scale"):
        fit = make("tobit", data, "y ~ x + g", scale="g").fit()
    assert fit.bse.isna().all()


def test_few_rows_for_a_scale_are_warned_of():
    with pytest.warns(dm.InferenceWarning, match="intervals are too narrow"):
        fit = make("tobit", simulate(40)).fit()
    assert "too narrow" in fit.summary().extra_txt
    assert "too narrow" not in make("tobit", simulate()).fit().summary().extra_txt
