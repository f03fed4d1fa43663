"""Every test of a clustered fit allows for the clusters."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import dea_models as dm

CLUSTERS = {"cov_type": "cluster", "cov_kwds": {"groups": "g"}}
pytestmark = pytest.mark.filterwarnings("ignore:With scale, and only")


def sample(n_clusters, seed=0, size=12):
    rng, g = np.random.default_rng(seed), np.repeat(np.arange(n_clusters), size)
    values = 2 * rng.normal(size=(n_clusters, 4))[g] + rng.normal(size=(len(g), 4))
    return pd.DataFrame(values, columns=["a", "b", "c", "e"]).assign(g=g, y=lambda d: d.e.clip(-2))


def tobit(formula, data, **options):
    return dm.TobitModel.from_formula(formula, data, left=-2, **options)


def test_one_restriction_takes_t_and_several_take_hotellings_law():
    fit = tobit("y ~ a + b + c", sample(8)).fit(**CLUSTERS)
    assert_allclose(fit.pvalues, 2 * stats.t.sf(abs(fit.tvalues), 7))
    assert_allclose(fit.get_margeff(which="latent").pvalues, fit.pvalues[1:4])
    slopes, cov = fit.params[1:4], fit.cov_params().iloc[1:4, 1:4]
    expected = stats.f.sf(slopes @ np.linalg.solve(cov, slopes) * 5 / (3 * 7), 3, 5)
    assert_allclose([fit.wald_test("a, b, c").pvalue, fit.llr_pvalue], expected)
    assert f"{expected:.3g}" in fit.summary().as_text()
    normal = fit.model.fit(**CLUSTERS, use_t=False)
    assert_allclose(normal.pvalues, 2 * stats.norm.sf(abs(fit.tvalues)))


def test_more_restrictions_than_the_clusters_can_test_give_nan():
    fit = tobit("y ~ a + b + c", sample(3)).fit(**CLUSTERS)
    with pytest.warns(dm.InferenceWarning, match="needs more than 3"):
        assert np.isnan(fit.llr_pvalue)
    with pytest.raises(ValueError, match="needs more than 3 clusters"):
        fit.test_constant_variance()


@pytest.mark.parametrize("covariance", [CLUSTERS, {"cov_type": "HC1"}])
@pytest.mark.parametrize(
    ("formula", "options", "hypothesis"),
    [
        ("y ~ a", {"scale": "b"}, "b = 0"),
        ("y ~ I(a + 2 * b)", {"scale": "b"}, "2 * a = b"),
        ("y ~ a", {"offset": "b", "scale": "b"}, "b = 1"),
        ("y ~ b", {}, np.eye(5)[[1, 4]]),
    ],
)
def test_a_nested_fit_gets_the_wald_test(covariance, formula, options, hypothesis):
    data = sample(30)
    large = tobit("y ~ a + b", data, scale="b").fit(**covariance)
    statistic, pvalue, _ = large.compare_lr_test(tobit(formula, data, **options).fit())
    assert_allclose(statistic, large.wald_test(hypothesis, use_f=False).statistic)
    assert_allclose(pvalue, large.wald_test(hypothesis).pvalue)


def test_the_tests_keep_their_size_under_clustering():
    def pvalues(seed):
        fit = tobit("y ~ a + b", sample(20, seed)).fit(**CLUSTERS)
        return fit.llr_pvalue, fit.test_normality().pvalue, fit.test_constant_variance().pvalue

    found = np.array([pvalues(seed) for seed in range(50)])
    assert (np.mean(found < 0.05, axis=0) < 0.2).all()
    # A test that never came near rejecting would pass the line above. The ideal share is a half.
    assert (np.mean(found < 0.5, axis=0) > 0.2).all()


def test_the_score_tests_still_find_a_fault():
    data = sample(150, size=4)
    data["y"] = (data["e"] * np.exp(0.2 * data["a"])).clip(-2)
    assert tobit("y ~ a", data).fit(**CLUSTERS).test_constant_variance().pvalue < 0.001


def test_without_a_limit_the_interval_is_that_of_least_squares():
    data = sample(6)
    fit = dm.TobitModel.from_formula("e ~ a", data, left=-100).fit(**CLUSTERS)
    ols = smf.ols("e ~ a", data).fit(cov_type="cluster", cov_kwds={"groups": data.g}, use_t=True)
    # Sigma counts as a parameter in the factor (n - 1) / (n - k).
    assert_allclose(fit.conf_int()[:2], ols.conf_int(), rtol=0.03)


def test_a_fit_with_no_maximum_predicts_nothing():
    y = 1 + np.random.default_rng(0).pareto(1.5, 200)
    with pytest.warns(dm.NoFiniteMaximumWarning):
        fit = dm.TruncatedNormalModel(y, np.ones(200), left=1).fit()
    assert np.isnan([fit.fittedvalues, fit.resid, fit.resid_generalized]).all()
    for method in (fit.predict, fit.get_prediction, fit.get_distribution):
        with pytest.raises(ValueError, match="did not converge"):
            method()
