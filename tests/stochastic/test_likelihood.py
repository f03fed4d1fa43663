"""The stochastic frontier's likelihood, against integrals, SciPy and numerical derivatives."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.tools.numdiff import approx_fprime

import dea_models as dm
from dea_models.stochastic._efficiency import conditional_efficiency
from dea_models.stochastic._parameters import to_theta

FORMULA = "np.log(y) ~ np.log(x1) + np.log(x2)"
DATA = dm.datasets.simulate_stochastic_frontier(24, rng=0)
DATA = DATA.assign(id=DATA.index % 8, t=DATA.index // 8, w=np.sin(DATA.index % 8)).drop([3, 20])
PANEL = {"unit": "id", "time": "t"}
MODELS = {
    "half-normal": {},
    "cost": {"cost": True, "environment": "z", "noise": "w"},
    "exponential": {"inefficiency": "exponential", "environment": "z", "noise": "z"},
    "truncated": {"inefficiency": "truncated-normal"},
    "mean": {"mean": "z", "environment": "w", "noise": "z"},
    "constant": {**PANEL, "panel": "constant", "inefficiency": "exponential", "environment": "w"},
    "decay": {**PANEL, "panel": "decay", "mean": "w", "noise": "z", "cost": True},
}
every_model = pytest.mark.parametrize("name", MODELS)


def model_and_params(name, seed):
    model = dm.StochasticFrontier.from_formula(FORMULA, DATA, **{"unit": False} | MODELS[name])
    usual = {"Intercept": 1, "np.log(x1)": 0.5, "np.log(x2)": 0.3, "sigma_u": 0.5, "sigma_v": 0.4}
    usual |= {"ln_sigma_u:Intercept": -1, "ln_sigma_v:Intercept": -1}
    shifts = np.random.default_rng(seed).uniform(-0.1, 0.1, len(model.exog_names))
    return model, np.array([usual.get(key, 0.1) for key in model.exog_names]) + shifts


def integrals(name, params, function):
    """Integrate function(u) times the joint density, for each row or unit."""
    options, data = MODELS[name], DATA.assign(Intercept=1.0)

    def index(prefix):
        return sum(
            v * data[k.split(":")[1]] for k, v in params.items() if k.startswith(f"{prefix}:")
        )

    frontier = params["Intercept"] + sum(
        params[f"np.log({x})"] * np.log(data[x]) for x in ("x1", "x2")
    )
    data = data.assign(
        e=(np.log(data["y"]) - frontier) * (-1 if options.get("cost") else 1),
        su=params.get("sigma_u", np.exp(index("ln_sigma_u"))),
        sv=params.get("sigma_v", np.exp(index("ln_sigma_v"))),
        mu=params.get("mean_u", index("mean_u")),
        h=np.exp(-params.get("decay", 0) * (data["t"] - 2)),
    )
    u = np.linspace(0, 12, 24001)
    for _, rows in data.groupby("id" if "panel" in options else data.index, sort=False):
        su, mu = rows[["su", "mu"]].iloc[0]
        exponential = options.get("inefficiency") == "exponential"
        prior = (
            stats.expon.pdf(u, 0, su)
            if exponential
            else stats.truncnorm.pdf(u, -mu / su, np.inf, mu, su)
        )
        e, sv, h = (rows[[key]].to_numpy() for key in ("e", "sv", "h"))
        joint = prior * stats.norm.pdf(e + h * u, 0, sv).prod(axis=0)
        yield rows.index, integrate.simpson(function(h * u) * joint, x=u)


@every_model
def test_the_likelihood_and_efficiency_are_integrals(name):
    model, params = model_and_params(name, 0)
    named = dict(zip(model.exog_names, params, strict=True))
    masses = [mass[0] for _, mass in integrals(name, named, np.ones_like)]
    assert_allclose(model.loglikeobs(params), np.log(masses), atol=1e-8)
    efficiency = DATA["y"].copy()
    efficiency[:] = conditional_efficiency(model._likelihood, to_theta(params, model._sigmas))
    for (rows, top), mass in zip(integrals(name, named, lambda u: np.exp(-u)), masses, strict=True):
        assert_allclose(efficiency[rows], top / mass, atol=1e-8)


@every_model
@settings(max_examples=5)
@given(seed=st.integers(0, 999))
def test_derivatives_agree_with_numerical_ones(name, seed):
    model, params = model_and_params(name, seed)
    numerical = approx_fprime(params, model.loglikeobs, centered=True)
    assert_allclose(model.score_obs(params), numerical, atol=1e-6, rtol=1e-6)
    assert_allclose(model.score(params), numerical.sum(axis=0), atol=1e-5, rtol=1e-6)
    assert_allclose(
        model.hessian(params),
        approx_fprime(params, model.score, centered=True),
        atol=1e-4,
        rtol=1e-6,
    )


@every_model
def test_weights_count_rows_or_units(name):
    model, params = model_and_params(name, 1)
    likelihood = model._likelihood
    theta = to_theta(params, model._sigmas)
    weights = np.arange(likelihood.n_units) % 3
    once = likelihood.take(np.flatnonzero(weights >= 1)).evaluate(theta)
    twice = likelihood.take(np.flatnonzero(weights >= 2)).evaluate(theta)
    weighted = likelihood.evaluate(theta, 1.0 * weights)
    assert_allclose(weighted.value, once.value + twice.value, atol=1e-9)
    assert_allclose(weighted.gradient, once.gradient + twice.gradient, atol=1e-9)
    assert_allclose(weighted.hessian, once.hessian + twice.hessian, atol=1e-9)


@pytest.mark.parametrize("shift", [-300, -30, 30, 300])
def test_nothing_is_lost_far_in_the_tails(shift):
    model, _ = model_and_params("half-normal", 0)
    params = np.array([1 + shift, 0.5, 0.3, 0.5, 0.1])
    e, sigma = model.endog - model.predict(params), np.hypot(0.5, 0.1)
    expected = np.log(2) + stats.norm.logpdf(e, 0, sigma) + stats.norm.logcdf(-5 * e / sigma)
    assert_allclose(model.loglikeobs(params), expected, rtol=1e-11)
    assert_allclose(
        model.score(params),
        approx_fprime(params, model.loglike, 1e-6, centered=True),
        rtol=2e-3,
        atol=1e-3,
    )
    hessian = approx_fprime(params, model.score, 1e-6, centered=True)
    assert_allclose(model.hessian(params), hessian, rtol=1e-5, atol=1e-8 * abs(hessian).max())
    assert model.loglike(params * [1, 1, 1, -1, 1]) == -np.inf


def test_a_large_sample_is_the_sum_of_its_parts():
    data = dm.datasets.simulate_stochastic_frontier(18_000, rng=0).assign(
        id=np.arange(18_000) % 6000
    )
    for options in ({"environment": "z", "unit": False}, {"unit": "id", "panel": "constant"}):
        whole, *parts = (
            dm.StochasticFrontier.from_formula(FORMULA, each, **options)
            for each in (data, data[data["id"] < 3000], data[data["id"] >= 3000])
        )
        fit = whole.fit()
        assert_allclose(whole.hessian(fit.params), sum(part.hessian(fit.params) for part in parts))
        assert_allclose(fit.llf, sum(part.loglike(fit.params) for part in parts))
        assert abs(whole.score(fit.params) * fit.bse).max() < 1e-4
