import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import dea_models as dm
from tests.limited.cases import CASES, every_case
from tests.support import ROOT, dataset, reference, shared


@pytest.mark.parametrize("number", range(9))
def test_matches_r(number):
    fits = json.loads(shared("reference/regressions.json").read_text())
    assert len(fits) == 8
    if number == 8:  # The hospitals' figures are not distributed.
        shared("data/hospitals.csv")
        fits |= json.loads((ROOT.parent / "shared/reference/regressions.json").read_text())
    expected = list(fits.values())[number]
    data = dataset(expected["data"])
    if expected["data"] in ("hospitals", "rice_farms"):
        scores = reference(f"{expected['data']}_scores")
        scores = scores.rename(columns={"vrs_output": "delta", "vrs_input": "theta"})
        data = data.join(scores[["delta", "theta"]])
    model = getattr(dm, expected["model"])
    results = model.from_formula(expected["formula"], data, **expected["options"]).fit()
    assert_allclose((results.params - expected["params"]) / expected["bse"], 0, atol=1e-4)
    assert_allclose(results.bse, expected["bse"], rtol=1e-4)
    assert_allclose(results.llf, expected["llf"], rtol=1e-9)
    assert results.nobs == expected["nobs"]
    assert results.converged


def test_psid_reaches_the_maximum_that_truncreg_misses():
    formula = "hours ~ youngkids + oldkids + age + education"
    results = dm.TruncatedNormalModel.from_formula(formula, dataset("psid1976"), left=0).fit()
    assert round(results.llf, 3) == -3408.772
    assert (results.nobs, results.n_left) == (428, 325)


@every_case
def test_matches_a_general_optimiser(case):
    data, results = case.data(), case.make().fit()

    def loss(params):
        return -case.loglikeobs(data, params).sum()

    best = minimize(loss, list(data.attrs["params"].values()), method="Nelder-Mead", tol=1e-9)
    assert_allclose(results.params, best.x, atol=1e-6)
    assert_allclose(results.llf, -best.fun)
    assert_allclose(
        np.linalg.inv(results.cov_params()), approx_hess(best.x, loss), rtol=1e-4, atol=1e-2
    )


@every_case
def test_recovers_the_truth(case):
    data = case.data(20_000)
    results = case.make(data).fit()
    assert (abs(results.params - pd.Series(data.attrs["params"])) < 3.5 * results.bse).all()


@every_case
@given(st.integers(-9, 9), st.sampled_from([0, 2011, -1e6]))
def test_units_and_origin_of_a_regressor_do_not_matter(case, power, origin):
    data = case.data()
    plain = case.make(data).fit()
    moved = case.make(data.assign(z1=data["z1"] * 10.0**power, z2=data["z2"] + origin)).fit()
    assert moved.converged
    assert_allclose(moved.llf, plain.llf, rtol=1e-8)
    assert_allclose(moved.params["z1"] * 10.0**power, plain.params["z1"], rtol=1e-7)
    assert_allclose(moved.tvalues[1:], plain.tvalues[1:], rtol=1e-6)
    tests = [r.wald_test("z1 = 0, z2 = 0").statistic for r in (moved, plain)]
    assert_allclose(*tests, rtol=1e-6)


@every_case
def test_raw_years_and_their_squares(case):
    data = case.data().assign(year=2008 + np.arange(300) % 7)
    raw = case.make(data, "y ~ I(1e6 * z1) + year + I(year**2)").fit()
    centred = case.make(data, "y ~ z1 + I(year - 2011) + I((year - 2011)**2)").fit()
    assert raw.converged
    assert np.isfinite(raw.bse).all()
    assert_allclose(raw.tvalues.iloc[[1, 3, 4]], centred.tvalues.iloc[[1, 3, 4]], rtol=1e-6)


@pytest.mark.parametrize("factor", [1e9, 1e-9])
@pytest.mark.parametrize("model", [dm.TobitModel, dm.TruncatedNormalModel])
def test_units_of_the_response(model, factor):
    data = CASES["tobit"].data()
    plain = model.from_formula("y ~ z1", data, left=0).fit()
    scaled = model.from_formula("I(y * factor) ~ z1", data, left=0).fit()
    assert_allclose(scaled.params, plain.params * factor, rtol=1e-8)


@pytest.mark.parametrize("method", ["newton", "bfgs"])
@pytest.mark.parametrize(
    "y, limits",
    [
        ([1.01, 1.02, 1.05, 1.1, 1.2, 4, 7], (1, np.inf)),
        ([-1.01, -1.02, -1.05, -1.1, -1.2, -4, -7], (-np.inf, -1)),
        ([0.01, 0.02, 0.05, 0.9, 0.97, 0.99], (0, 1)),
    ],
)
def test_no_finite_maximum(y, limits, method):
    with pytest.warns(dm.NoFiniteMaximumWarning, match="no finite maximum"):
        results = dm.TruncatedNormalModel(y, np.ones(len(y)), *limits).fit(method=method)
    assert not results.converged
    assert np.isnan(results.bse).all()
    assert "no finite maximum" in results.summary().as_text()
    with pytest.raises(ValueError, match="did not converge"):
        results.bootstrap()


@given(st.integers(0, 10**6))
def test_a_maximum_exists_exactly_when_dispersion_is_below_the_exponential(seed):
    excess = np.random.default_rng(seed).exponential(size=25)
    model = dm.TruncatedNormalModel(1 + excess, np.ones(25))
    if excess.std() < excess.mean():
        law = model.fit().get_distribution([[1.0]])
        assert_allclose(law.mean(), 1 + excess.mean(), rtol=1e-6)
    else:
        with pytest.warns(dm.NoFiniteMaximumWarning):
            model.fit()


def test_an_unfinished_fit_says_so():
    with pytest.warns(dm.ConvergenceWarning, match="Raise maxiter"):
        results = CASES["truncated"].make().fit(maxiter=1)
    assert not results.converged
    assert np.isnan(results.bse).all()


@every_case
@pytest.mark.parametrize("start", [[50, -20, 3, 0.05], [0, 0, 0, 1000]])
def test_a_wild_start_ends_at_the_same_place(case, start):
    assert_allclose(case.make().fit(start).params, case.make().fit().params, rtol=1e-7)


@every_case
def test_whole_weights_equal_repeated_rows(case):
    data = case.data().assign(w=np.arange(300) % 4)
    weighted = case.make(data, weights="w").fit()
    repeated = case.make(data.loc[data.index.repeat(data["w"])]).fit()
    assert_allclose(weighted.params, repeated.params)
    assert_allclose(weighted.bse, repeated.bse)
    assert_allclose(weighted.llf, repeated.llf)
    assert_allclose(weighted.get_margeff().margeff_se, repeated.get_margeff().margeff_se)
    assert weighted.n_zero_weight == 75


@every_case
def test_sandwiches_match_their_definition(case):
    data = case.data().assign(w=np.linspace(1, 3, 300), firm=np.arange(300) % 20)
    model = case.make(data, weights="w")
    params = model.fit().params.to_numpy()
    scores = approx_fprime(params, lambda p: case.loglikeobs(data, p), centered=True)
    influence = pd.DataFrame(scores * data[["w"]].to_numpy() @ np.linalg.inv(model.hessian(params)))
    sums = influence.groupby(data["firm"]).sum()
    for options, expected in [
        ({"cov_type": "HC0"}, influence.T @ influence),
        ({"cov_type": "HC1"}, influence.T @ influence * 300 / 296),
        (
            {"cov_type": "cluster", "cov_kwds": {"groups": "firm"}},
            sums.T @ sums * 20 / 19 * 299 / 296,
        ),
    ]:
        assert_allclose(model.fit(**options).cov_params(), expected, rtol=1e-5)


def test_log_tobit_treats_both_orientations_alike():
    data = CASES["log"].data()
    by_input = dm.LogTobitModel.from_formula("y ~ z1", data).fit()
    by_output = dm.LogTobitModel.from_formula("I(1 / y) ~ z1", data).fit()
    assert_allclose(by_input.params, by_output.params)
    assert "ln(1 / y)" in by_input.summary().as_text()


def test_rows_on_a_limit_are_counted():
    y = [1 + 9e-7, 1 - 9e-7, 1 + 2e-6, 1.3, 1.4, 1.5, 1.6, 1.45, 1.55, 1.5, 2 - 1e-6]
    for model, nobs, fate in [
        (dm.TobitModel, 11, "Censored"),
        (dm.TruncatedNormalModel, 8, "Left out"),
    ]:
        results = model(y, np.ones(11), left=1, right=2).fit()
        facts = {row[2]: row[3] for row in results.summary().tables[0].data}
        assert (results.nobs, facts["Between the limits:"]) == (nobs, "8")
        assert (facts[f"{fate} at 1 (left):"], facts[f"{fate} at 2 (right):"]) == ("2", "1")
    assert dm.TobitModel([0, 1e-300, 1, 2], np.ones(4)).n_left == 1


def test_a_large_sample_ends_where_it_would_from_any_start():
    data = dm.datasets.simulate_tobit(120_000, rng=0)
    # Neither the first rows nor one row in sixteen show this dummy.
    data["rare"] = (data.index > 100_000) & (data.index % 16 == 1)
    for formula in ("y ~ z1 + z2", "y ~ z1 + rare"):
        model = dm.TobitModel.from_formula(formula, data)
        assert_allclose(model.fit().params, model.fit([0, 0, 0, 1]).params, rtol=1e-8)
