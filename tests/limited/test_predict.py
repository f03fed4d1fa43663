import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

import dea_models as dm
from tests.limited.cases import CASES, every_case

WHICH = ["mean", "latent", "conditional", "prob", "prob-left", "prob-right"]


def delta_errors(results, function):
    jacobian = np.atleast_2d(approx_fprime(results.params.to_numpy(), function, centered=True))
    return np.sqrt(np.diag(jacobian @ results.cov_params().to_numpy() @ jacobian.T))


@every_case
def test_predictions_match_scipy(case):
    results, new = case.make().fit(), pd.DataFrame({"z1": [1.5], "z2": [-0.5]}, index=["new"])
    mean = results.params[:-1] @ np.array([1, 1.5, -0.5])
    latent, between = stats.norm(mean, results.sigma), case.between(mean, results.sigma)

    def observed(power):
        if case.truncated:
            return between.moment(power)
        edges = np.clip([-50, 50], case.left, case.right)
        inside = latent.expect(lambda y: y**power, lb=edges[0], ub=edges[1])
        return (
            inside
            + edges[0] ** power * latent.cdf(edges[0])
            + edges[1] ** power * latent.sf(edges[1])
        )

    tails = [latent.cdf(case.left), latent.sf(case.right)]
    expected = [observed(1), mean, between.mean(), 1 - sum(tails), *tails]
    assert_allclose([results.predict(new, which=w)["new"] for w in WHICH], expected, rtol=1e-7)
    law = results.get_distribution(new)
    assert_allclose(law.var(), observed(2) - observed(1) ** 2, rtol=1e-6)
    draws = law.rvs(20_000, random_state=0)
    assert_allclose(law.cdf(law.median()), (draws <= law.median()).mean(), atol=0.02)


@every_case
@pytest.mark.parametrize("which", WHICH)
def test_prediction_errors_follow_the_delta_method(case, which):
    results = case.make().fit()
    model, table = results.model, results.get_prediction(which=which).summary_frame()
    expected = delta_errors(results, lambda p: model.predict(p, which=which))
    assert_allclose(table["se"], expected, rtol=1e-5, atol=1e-10)
    assert table.eval("ci_lower - 1e-12 <= predicted <= ci_upper + 1e-12").all()
    if "prob" in which:
        assert table.eval("0 <= ci_lower <= ci_upper <= 1").all()
    average = results.get_prediction(which=which, average=True)
    expected = delta_errors(results, lambda p: model.predict(p, which=which).mean())
    assert_allclose(average.se, expected, rtol=1e-5, atol=1e-10)


@every_case
@pytest.mark.parametrize(
    "which, method, at",
    [
        ("mean", "dydx", "overall"),
        ("mean", "eyex", "mean"),
        ("conditional", "eydx", "median"),
        ("prob", "dyex", "overall"),
        ("latent", "dydx", "zero"),
    ],
)
def test_marginal_effects_match_numerical_derivatives(case, which, method, at):
    results = case.make().fit()
    exog = results.model.exog
    points = {"mean": exog.mean(axis=0), "median": np.median(exog, axis=0), "zero": np.eye(3)[0]}
    points = np.atleast_2d(points.get(at, exog))

    def effects(params):
        def outcome(x):
            value = results.model.predict(params, x, which=which)
            return np.log(value) if method.startswith("ey") else value

        steps = [1e-4 * e * (points if method.endswith("ex") else 1) for e in np.eye(3)[1:]]
        return np.array([(outcome(points + h) - outcome(points - h)).mean() / 2e-4 for h in steps])

    found = results.get_margeff(at, method, which=which)
    assert_allclose(found.margeff, effects(results.params), rtol=1e-6)
    assert_allclose(found.margeff_se, delta_errors(results, effects), rtol=2e-3)
    assert list(found.summary_frame().index) == ["z1", "z2"]


def test_effects_of_levels_compare_with_the_reference():
    data = CASES["tobit"].data().assign(kind=list("abc") * 100)
    results = dm.TobitModel.from_formula("y ~ z1 + kind", data).fit()
    means = {level: results.predict(data.assign(kind=level)).mean() for level in "abc"}
    effects = results.get_margeff(dummy=True)
    assert_allclose(effects.margeff["kind[T.c]"], means["c"] - means["a"])
    assert "step of one unit" in effects.summary().as_text()


def test_effects_of_a_square_come_with_a_caution():
    results = CASES["tobit"].make(formula="y ~ z1 + I(z1**2)").fit()
    assert "Several columns depend on 'z1'" in results.get_margeff().summary().as_text()


@every_case
def test_residuals(case):
    data = case.data(5000)
    results = case.make(data).fit()
    assert_allclose(results.resid + results.fittedvalues, case.response(data), atol=1e-12)
    assert_allclose(results.resid_generalized @ results.model.exog, 0, atol=1e-7)
    assert abs(results.resid_pearson.std() - 1) < 0.05
    assert results.resid_pearson.index.equals(data.index)


def test_new_rows_reuse_the_transforms_and_keep_gaps():
    data = CASES["tobit"].data()
    results = dm.TobitModel.from_formula("y ~ center(z1) + bs(z2, df=4)", data).fit()
    new = data.iloc[:4].copy()
    new.loc[2, "z1"] = np.nan
    assert_allclose(results.predict(new), results.fittedvalues[:4].mask(new["z1"].isna()))
