"""Tests of a fit: likelihood ratios, normality, a constant variance, and two-way clusters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.diagnostic import het_breuschpagan

import dea_models as dm

from .cases import CASES, every_case

pytestmark = pytest.mark.filterwarnings("ignore:With scale, and only")


@every_case
def test_the_null_model_is_the_fit_of_a_constant(case):
    fit, null = case.make().fit(), case.make(formula="y ~ 1").fit()
    assert_allclose(fit.llnull, null.llf)
    assert_allclose(fit.compare_lr_test(null), [fit.llr, fit.llr_pvalue, 2])
    assert_allclose(fit.llr_pvalue, stats.chi2.sf(2 * (fit.llf - null.llf), 2))
    scaled = case.make(scale="z1").fit()
    assert_allclose(scaled.llnull, case.make(formula="y ~ 1", scale="z1").fit().llf)
    assert scaled.compare_lr_test(fit)[2] == 1


def test_a_ratio_that_tests_nothing_is_refused_or_doubted():
    case = CASES["tobit"]
    data = case.data()
    fit = case.make(data, "y ~ z1").fit()
    for other, message in [
        (case.make(data, "y ~ z2"), "not nested"),
        (case.make(data, "y ~ 1", scale="z1"), "not nested"),
        (case.make(data, "y ~ 1", offset="z2"), "not nested"),
        (case.make(data[1:], "y ~ 1"), "differ in their rows"),
        (case.make(data, "y ~ 1", left=-1), "differ in their limits"),
        (case.make(data, "y ~ I(2 * z1)"), "same model"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.compare_lr_test(other.fit())
    assert fit.compare_lr_test(case.make(data, "y ~ 1", offset="z1").fit())[2] == 1
    with pytest.warns(dm.InferenceWarning, match="no constant"):
        assert np.isnan(case.make(formula="y ~ 0 + z1").fit().llr_pvalue)
    with pytest.warns(dm.InferenceWarning, match="not between 0 and 1"):
        assert not 0 < case.make(data.assign(y=data.y / 1e4)).fit().prsquared < 1


@pytest.mark.parametrize("model", [dm.TobitModel, dm.TruncatedNormalModel])
def test_without_a_limit_the_tests_are_jarque_bera_and_breusch_pagan(model):
    rng = np.random.default_rng(0)
    x = np.c_[np.ones(90), rng.normal(size=(90, 2))]
    fit = model(x.sum(axis=1) + rng.standard_t(6, 90), x, left=-100).fit()
    assert_allclose(fit.test_normality().pvalue, stats.jarque_bera(fit.resid).pvalue)
    expected = het_breuschpagan(fit.resid, x, robust=False)[1]
    assert_allclose(fit.test_constant_variance().pvalue, expected)


@pytest.mark.parametrize("name", ["tobit", "truncated", "double", "double conditional"])
@pytest.mark.slow
def test_a_true_model_gives_chi_squared_statistics(name):
    case, found = CASES[name], []
    for seed in range(120):
        data = case.data(400, seed)
        fit = case.model(data.y.values, np.c_[np.ones(400), data.z1, data.z2], **case.options).fit()
        found.append([fit.test_normality().pvalue, fit.test_constant_variance().pvalue])
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(found)) > 0.002


def test_a_false_model_is_rejected():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=500), "e": rng.normal(size=500)})
    data = data.assign(
        wide=(data.x + np.exp(0.4 * data.x) * data.e).clip(0), skew=(data.x + data.e**2 - 1).clip(0)
    )
    plain, scaled = (dm.TobitModel.from_formula("wide ~ x", data, scale=s) for s in (None, "x"))
    test = plain.fit().test_constant_variance()
    assert test.pvalue < 1e-4
    assert_allclose(scaled.fit().test_constant_variance().statistic, test.statistic)
    robust = scaled.fit(cov_type="HC1")
    assert_allclose(robust.test_constant_variance().statistic, robust.tvalues["scale-x"] ** 2)
    assert robust.test_normality().pvalue > 0.05
    assert dm.TobitModel.from_formula("skew ~ x", data).fit().test_normality().pvalue < 1e-4


def second_clusters():
    rng = np.random.default_rng(0)
    a, b = np.divmod(np.arange(1200) % 600, 20)
    x, e = (rng.normal(size=30)[a] + rng.normal(size=20)[b] + rng.normal(size=1200) for _ in "xe")
    return pd.DataFrame({"y": (x + e).clip(0), "x": x, "a": a, "b": b})


def test_two_way_clusters_add_both_ways_less_their_cells():
    data = second_clusters()
    model = dm.TobitModel.from_formula("y ~ x", data)

    def fit(groups):
        return model.fit(cov_type="cluster", cov_kwds={"groups": groups}, use_t=True)

    expected = (
        fit("a").cov_params() + fit("b").cov_params() - fit(data.a * 99 + data.b).cov_params()
    )
    for groups in (["a", "b"], (data.a, data.b), data[["a", "b"]], data[["a", "b"]].to_numpy()):
        assert_allclose(fit(groups).cov_params(), expected)
    both = fit(["a", "b"])
    assert (both.n_groups, both.df_resid_inference) == ((30, 20), 19)
    assert_allclose(both.bootstrap(200, rng=0).bse[:1], both.bse[:1], rtol=0.25)
    with pytest.warns(dm.InferenceWarning, match="only 4 clusters"):
        fit([data.a, data.b % 4])
    with pytest.raises(ValueError, match="one or two columns, not 3"):
        fit(["a", "b", "a"])
