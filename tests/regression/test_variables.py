"""Effects by variable, against predictions on a table whose column was changed by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dea_models as dm

FRONTIER = "inpatients ~ labor + capital"


def table(nobs=250):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.lognormal(0, 0.5, nobs), "v": rng.normal(size=nobs)})
    data = data.assign(
        g=rng.choice([*"abc"], nobs), k=rng.integers(0, 4, nobs), d=np.arange(nobs) % 2
    )
    latent = data.x - 0.2 * data.x**2 + 0.5 * data.v + (data.g == "b") + rng.normal(size=nobs)
    return data.assign(y=latent.clip(0)).set_axis(np.arange(nobs) // 2)


def slope(fit, data, name):
    span = data[name].min(), data[name].max()
    high, low = ((data[name] + h).clip(*span) for h in (1e-6, -1e-6))
    change = fit.predict(data.assign(**{name: high})) - fit.predict(data.assign(**{name: low}))
    return change.to_numpy() / (high - low).to_numpy()


def contrast(fit, data, name, level, reference):
    high = np.mean(fit.predict(data.assign(**{name: level})))
    low = np.mean(fit.predict(data.assign(**{name: reference})))
    return high - low


@pytest.mark.parametrize("model", [dm.TobitModel, dm.TruncatedNormalModel])
@pytest.mark.parametrize(
    "terms",
    [
        "x + I(x**2) + g",
        "np.log(x) * g + x:v",
        "bs(x, df=4) + g",
        "center(x) + I((g == 'b') * x) + g",
    ],
)
def test_a_variable_moves_through_all_its_terms(model, terms):
    data = table()
    fit = model.from_formula(f"y ~ {terms}", data, left=0, subset=(data.k > 0).to_numpy()).fit()
    used = data[(data.k > 0) & ((data.y > 0) | (model is dm.TobitModel))]
    found = fit.get_margeff(by="variable").margeff
    assert_allclose(found["x"], slope(fit, used, "x").mean(), rtol=1e-4)
    assert_allclose(found["g: c - a"], contrast(fit, used, "g", "c", "a"))
    elastic = fit.get_margeff(method="dyex", by="variable")
    assert_allclose(elastic.margeff["x"], np.mean(slope(fit, used, "x") * used.x), rtol=1e-4)
    assert "no elasticity" in str(elastic.summary())


@pytest.mark.parametrize("at", ["overall", "mean", "median", "zero", "all"])
@pytest.mark.parametrize("method", ["dydx", "eydx"])
def test_plain_terms_have_their_columns_effects(at, method):
    fit = dm.TobitModel.from_formula("y ~ x + v + d + k", table()).fit()
    first, second = (
        fit.get_margeff(at, method, None, True, True, by=b) for b in ("column", "variable")
    )
    assert_allclose(second.margeff, first.margeff, rtol=1e-4)
    if at != "all":
        assert_allclose(second.margeff_cov, first.margeff_cov, rtol=1e-4)


def test_a_square_is_taken_of_the_mean_or_of_the_value_held():
    data = table()
    fit = dm.TobitModel.from_formula("y ~ x + I(x**2) + g", data).fit()
    for at, held, x in (("mean", None, data.x.mean()), ("overall", {"x": 9, "g": "b"}, 9)):
        found = fit.get_margeff(at, atexog=held, which="latent", by="variable")
        expected = fit.t_test([0, 0, 0, 1, 2 * x, 0])
        assert_allclose(found.margeff["x"], expected.effect, rtol=1e-4)
        assert_allclose(found.margeff_se["x"], expected.sd.ravel(), rtol=1e-4)


def test_categories_keep_their_reference_and_steps_their_own_row():
    data = table()
    fit = dm.TobitModel.from_formula("y ~ C(k, Treatment(2)) + v + I(v > 0)", data).fit()
    found = fit.get_margeff(which="latent", by="variable").margeff
    assert list(found.index) == ["k: 0 - 2", "k: 1 - 2", "k: 3 - 2", "v", "I(v > 0): True - False"]
    assert_allclose(found, fit.params.iloc[[1, 2, 3, 5, 4]])


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("x.rank()", "its own row"),
        ("x.groupby(k).transform('mean')", "its own row"),
        ("k.cumsum()", "its own row"),
        ("I(1.0 * (k > 1))", "no derivative"),
        ("np.sqrt(k)", "steep"),
    ],
)
def test_a_term_without_a_derivative_is_refused(term, message):
    fit = dm.TobitModel.from_formula(f"y ~ v + {term}", table()).fit()
    with pytest.raises(ValueError, match=message):
        fit.get_margeff(by="variable")


def test_a_single_index_adds_up_its_columns():
    data = table()
    fit = dm.SingleIndexM.from_formula("y ~ v + x + I(x**2) + g", data, normalize="v").fit()
    columns, found = fit.get_margeff("all", dummy=True).margeff, fit.get_margeff(by="variable")
    total = columns["x"] + 2 * data.x * columns["I(x ** 2)"]
    assert_allclose(found.margeff["x"], total.mean(), rtol=1e-4)
    errors = fit.get_margeff(dummy=True).margeff_se[["v", "g[T.b]"]]
    assert_allclose(found.margeff_se[["v", "g: b - a"]], errors, rtol=1e-6)
    with pytest.warns(dm.ExtrapolationWarning):
        fit.get_margeff(atexog={"v": 50}, by="variable")


@pytest.mark.parametrize("cov_type", ["robust", "simar-wilson"])
def test_two_stage_effects_take_their_errors_from_the_replicates(cov_type):
    data = dm.datasets.simulate_hospitals(60, 1, rng=0)
    model = dm.TwoStageDEA.from_formula(FRONTIER, data, environment="np.exp(subsidy) + C(urban)")
    fit = model.fit(nrep=100, rng=0, cov_type=cov_type)
    found, used = fit.get_margeff(by="variable"), data[fit.to_frame().in_regression]
    assert_allclose(found.margeff["subsidy"], slope(fit, used, "subsidy").mean(), rtol=1e-4)
    assert_allclose(found.margeff_se.iloc[1], fit.get_margeff(dummy=True).margeff_se.iloc[0])


def test_a_parabola_has_a_slope_at_its_foot():
    fit = dm.TobitModel.from_formula("y ~ k + I(k**2) + v + I(v**3)", table()).fit()
    found = fit.get_margeff("zero", which="latent", by="variable").margeff
    assert_allclose(found, fit.params[["k", "v"]], rtol=1e-4)
    with pytest.raises(ValueError, match="one number or level for 'v'"):
        fit.get_margeff(atexog={"v": [1, 2]}, by="variable")


def test_a_regressor_that_is_also_the_offset_is_pointed_out():
    fit = dm.TobitModel.from_formula("y ~ v", table(), offset="v").fit()
    with pytest.warns(dm.InferenceWarning, match="also the model's offset"):
        fit.get_margeff(by="variable")
