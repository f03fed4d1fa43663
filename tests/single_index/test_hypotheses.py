from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.linalg import fractional_matrix_power
from scipy.special import expit

import dea_models as dm
from dea_models.single_index import _index_test, _wild

COEF = np.array([0.5, -1.0, 1.0]) / 1.5
pytestmark = pytest.mark.filterwarnings("ignore::dea_models.LocalOptimumWarning")


def draw(nobs, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1.7, 1.7, (nobs, 3))
    return rng, x, x @ COEF


def clustered(groups):
    return {"cov_type": "cluster", "cov_kwds": {"groups": groups}}


@pytest.fixture(scope="module")
def linear():
    rng, x, t = draw(200)
    return dm.SingleIndexM(t + rng.normal(0, 0.5, 200), x).fit()


@pytest.mark.parametrize("nrep, critical", [(19, 19), (50, 49), (250, 239), (999, 950)])
def test_the_critical_value_is_where_the_pvalue_reaches_five_per_cent(linear, nrep, critical):
    test = replace(linear.test_link("linear", nrep=19, rng=0), draws=np.arange(1.0, nrep + 1))
    assert float(test.summary().tables[0].data[1][1]) == critical
    assert replace(test, statistic=critical).pvalue > 0.05
    assert replace(test, statistic=critical + 0.5).pvalue <= 0.05


def horowitz_hardle(u, v, weights):
    h = 0.8 * len(v) ** -0.2 * min(v.std(), stats.iqr(v) / 1.34898)
    kernel = np.exp(-0.5 * ((v[:, None] - v) / h) ** 2)
    smoothed = (kernel @ u - u) / (kernel @ weights)
    central = (v >= np.quantile(v, 0.01)) & (v <= np.quantile(v, 0.99))
    return (u * smoothed)[central].sum() / (u @ u)


@pytest.mark.parametrize("name", ["Logit", "Probit", "CLogLog"])
def test_the_link_statistic_is_the_double_sum_of_statsmodels_residuals(name):
    rng, x, t = draw(300)
    y, w = rng.binomial(1, expit(2 * t)), rng.uniform(0.5, 2, 300)
    family = sm.families.Binomial(getattr(sm.families.links, name)())
    glm = sm.GLM(y, sm.add_constant(x), family, var_weights=w).fit(tol=1e-12)
    expected = horowitz_hardle(w * glm.resid_response, x @ glm.params[1:], w / w.mean())
    results = dm.SingleIndexM(y, x, "binomial", weights=w).fit()
    for link in (name.lower(), family):
        assert_allclose(results.test_link(link, nrep=19).statistic, expected, atol=1e-5)


def test_the_tested_poisson_model_has_the_exposure():
    rng, x, t = draw(300)
    exposure = rng.lognormal(3, 1, 300)
    y = rng.poisson(exposure * np.exp(0.5 * t - 2))
    glm = sm.GLM(y, sm.add_constant(x), sm.families.Poisson(), exposure=exposure).fit()
    expected = horowitz_hardle(glm.resid_response, x @ glm.params[1:], exposure / exposure.mean())
    test = dm.SingleIndexM(y, x, "poisson", exposure=exposure).fit().test_link("poisson", nrep=19)
    assert_allclose(test.statistic, expected, atol=1e-5)


def test_the_index_statistic_is_the_double_sum_in_any_blocks(monkeypatch):
    rng, x, _ = draw(50)
    resid, w = rng.normal(size=(2, 50)), rng.uniform(1, 2, 50)
    z = stats.zscore(x)
    kernel = np.exp(-((z[:, None] - z) ** 2).sum(axis=2) / (2 * 0.7**2))
    expected = [u @ kernel @ u / (u @ u) for u in resid * w]
    monkeypatch.setattr(_index_test, "_BLOCK_PAIRS", 350)
    assert_allclose(_index_test.FanLi.of(x, w, 0.7)(resid), expected)


def test_the_bootstrap_refits_and_rescales_as_least_squares_does():
    rng, x, _ = draw(40)
    y, w, groups = rng.normal(size=40), rng.uniform(1, 3, 40), rng.permutation(40) % 8
    wls = sm.WLS(y, x, weights=w).fit()
    fit = _wild.LinearizedFit(resid=y, jacobian=np.hstack([x, x[:, :1]]), weights=w)
    assert_allclose(fit.residuals_of(y), wls.resid)
    hat = wls.model.wexog @ np.linalg.pinv(wls.model.wexog)
    assert_allclose(fit.unshrunk(wls.resid, None), wls.resid / np.sqrt(1 - hat.diagonal()))
    blocks = (np.eye(40) - hat) * (groups[:, None] == groups)
    expected = fractional_matrix_power(blocks, -0.5).real @ wls.wresid / np.sqrt(w)
    assert_allclose(fit.unshrunk(wls.resid, groups), expected)


def test_each_test_finds_its_own_departure():
    rng, x, t = draw(500)
    noise = rng.normal(0, 0.3, 500)
    bent = dm.SingleIndexM(np.tanh(2 * t) + noise, x).fit()
    assert bent.test_link("linear", nrep=99, rng=0).pvalue == 0.01
    assert bent.test_single_index(nrep=99, rng=0).pvalue > 0.05
    crossed = dm.SingleIndexM(t + 0.3 * x[:, 0] * x[:, 1] + noise, x).fit()
    test = crossed.test_single_index(nrep=99, rng=0)
    assert test.pvalue == 0.01
    assert "the data reject that the mean depends on one index" in test.summary().as_text()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_clustered_fit_keeps_the_size_that_a_plain_one_loses():
    groups = np.arange(200) // 5
    pvalues = []
    for seed in range(30):
        rng, x, _ = draw(40, seed)
        x = x[groups] + rng.normal(0, 0.05, (200, 3))
        y = x @ COEF + rng.normal(0, 0.5, 40)[groups] + rng.normal(0, 0.2, 200)
        for options in (clustered(groups), {}):
            fit = dm.SingleIndexM(y, x).fit(start_params=COEF[:2] / COEF[2], **options)
            pvalues.append(fit.test_link("linear", nrep=99, rng=0).pvalue)
            pvalues.append(fit.test_single_index(nrep=99, rng=0).pvalue)
    with_clusters, without = (np.reshape(pvalues, (30, 2, 2)) <= 0.05).sum(axis=0)
    assert with_clusters.max() <= stats.binom.ppf(0.995, 30, 0.05)
    assert without.min() >= 15


def test_a_seed_fixes_the_draws_in_any_blocks(linear, monkeypatch):
    first = linear.test_single_index(nrep=50, rng=1)
    assert_array_equal(first.draws, linear.test_single_index(nrep=50, rng=1).draws)
    assert not np.allclose(first.draws, linear.test_single_index(nrep=50, rng=2).draws)
    monkeypatch.setattr(_wild, "_BLOCK_SIZE", 1400)
    assert_allclose(first.draws, linear.test_single_index(nrep=50, rng=1).draws)
    assert "Fan-Li" in repr(first)


def test_units_and_the_normalisation_do_not_matter(linear):
    y, x = linear.model.endog, linear.model.exog
    other = dm.SingleIndexM(1e-6 * y, x * [1e4, -1, 1e-3] + [0, 2000, 0], normalize=1).fit()
    pairs = [
        [fit.test_link("linear", rng=0).pvalue, fit.test_single_index(rng=0).pvalue]
        for fit in (linear, other)
    ]
    assert_allclose(*pairs, atol=0.002)


def test_a_nonlinear_index_has_one_of_the_tests():
    rng, x, _ = draw(300)
    y = np.tanh(x[:, 0] + 0.5 * x[:, 1] * x[:, 2]) + rng.normal(0, 0.2, 300)
    results = dm.SingleIndexM(
        y, x, index=lambda x, a: x[:, 0] + a[0] * x[:, 1] * x[:, 2], index_start=[0.4]
    ).fit()
    assert results.test_single_index(nrep=99, rng=0).pvalue > 0.05
    with pytest.raises(ValueError, match="without index="):
        results.test_link("linear")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"link": "probti"}, "probit"),
        ({"link": "logit"}, "between 0 and 1"),
        ({"link": "poisson"}, "zero or more"),
        ({"link": "gamma"}, "above zero"),
        ({"link": "linear", "nrep": 5}, "nrep"),
        ({"link": "linear", "bandwidth": 0}, "bandwidth"),
        ({"link": "linear", "bandwidth": 1e-9}, "no row has a neighbour"),
        ({"link": "linear", "rng": -1}, "rng"),
    ],
)
def test_bad_options_are_named(linear, options, message):
    with pytest.raises(ValueError, match=message):
        linear.test_link(**options)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fits_that_cannot_be_tested_are_refused(linear):
    y, x = linear.model.endog, linear.model.exog
    with pytest.raises(ValueError, match="at least 6 clusters"):
        dm.SingleIndexM(y, x).fit(**clustered(np.arange(200) % 4)).test_single_index()
    with pytest.raises(ValueError, match="did not converge"):
        dm.SingleIndexM(y, x).fit(start_params=[-3, 3], maxiter=1).test_single_index()
    with pytest.raises(ValueError, match=r"predicts every row|separate the responses"):
        dm.SingleIndexM(1.0 * (x @ COEF > 0), x, "binomial").fit().test_link("logit")
    emptied = dm.SingleIndexM(y, x).fit()
    emptied.remove_data()
    for test in (emptied.test_single_index, lambda: emptied.test_link("linear")):
        with pytest.raises(ValueError, match="remove_data"):
            test()
