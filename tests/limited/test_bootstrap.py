import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dea_models as dm
from dea_models.resampling._runner import read_seed
from tests.limited.cases import CASES, every_case


def uniforms(seed, shape):
    return np.random.default_rng(read_seed(seed)).random(shape)


@every_case
@pytest.mark.parametrize("scheme", ["truncated", "censored", "pairs"])
def test_each_draw_is_the_fit_of_its_sample(case, scheme):
    data, results = case.data(), case.make().fit()
    if scheme == "truncated" and not case.truncated:
        with pytest.raises(ValueError, match="draws no row at a limit"):
            results.bootstrap(scheme=scheme)
        return
    draws = results.bootstrap(3, rng=5, scheme=scheme).draws
    mean = results.predict(which="latent").to_numpy()
    for number, u in enumerate(uniforms(5, (3, 300))):
        y = np.clip(stats.norm.ppf(u, mean, results.sigma), case.left, case.right)
        y = case.between(mean, results.sigma).ppf(u) if scheme == "truncated" else y
        sample = data.assign(y=np.exp(-y) if case.model is dm.LogTobitModel else y)
        sample = data.iloc[(u * 300).astype(int)] if scheme == "pairs" else sample
        assert_allclose(draws.loc[number], case.make(sample).fit().params, atol=1e-6)


@pytest.mark.filterwarnings("ignore::dea_models.ConvergenceWarning")
def test_failed_replicates_are_those_without_a_maximum():
    y = 1 + stats.truncnorm.ppf(np.linspace(0.02, 0.98, 30), 2, np.inf, -2)
    results = dm.TruncatedNormalModel(pd.Series(y), np.ones(30)).fit()
    with pytest.warns(dm.BootstrapWarning, match="of 300 bootstrap replicates failed"):
        boot = results.bootstrap(300, rng=0)
    samples = results.get_distribution().ppf(uniforms(0, (300, 30))) - 1
    fine = samples.std(axis=1) < samples.mean(axis=1)
    assert_array_equal(boot.draws.index, np.flatnonzero(fine))
    assert boot.failures == {"no finite maximum": boot.n_failed}
    assert boot.n_failed == (~fine).sum()
    assert f"{boot.n_failed} of 300" in boot.summary().as_text()
    for number in boot.draws["sigma"].nlargest(3).index:
        alone = dm.TruncatedNormalModel(1 + samples[number], np.ones(30)).fit()
        assert_allclose(boot.draws.loc[number], alone.params, rtol=1e-5)


@every_case
def test_default_scheme_agrees_with_the_information(case):
    results = case.make(case.data(1500)).fit()
    boot = results.bootstrap(600, rng=0)
    assert boot.scheme == ("truncated" if case.truncated else "censored")
    assert_allclose(boot.bse, results.bse, rtol=0.12)


def test_censored_scheme_draws_for_the_rows_left_out():
    data = CASES["tobit"].data()
    results = dm.TruncatedNormalModel.from_formula("y ~ z1", data, left=0).fit()
    ordered = pd.concat([data[data["y"] > 0], data[data["y"] == 0]])
    latent = stats.norm.ppf(
        uniforms(1, 300), results.predict(ordered, which="latent"), results.sigma
    )
    refit = dm.TruncatedNormalModel.from_formula("y ~ z1", ordered.assign(y=latent.clip(0)), left=0)
    draws = results.bootstrap(2, rng=1, scheme="censored").draws
    assert_allclose(draws.iloc[0], refit.fit().params, atol=1e-6)


def test_pairs_resample_whole_clusters():
    data = CASES["tobit"].data(150)
    model = CASES["tobit"].make(data.loc[data.index.repeat(4)].reset_index())
    results = model.fit(cov_type="cluster", cov_kwds={"groups": "index"})
    assert_allclose(results.bootstrap(800, rng=0, scheme="pairs").bse, results.bse, rtol=0.15)
    assert "ignore the clusters" in str(results.bootstrap(50, 0, scheme="censored").summary())


def test_a_replicate_that_loses_a_rare_level_is_counted():
    data = CASES["truncated"].data().assign(rare=np.arange(300) == 0)
    results = dm.TobitModel.from_formula("y ~ z1 + rare", data, left=1).fit()
    with pytest.warns(dm.BootstrapWarning, match="not identified"):
        boot = results.bootstrap(100, rng=0, scheme="pairs")
    present = ((uniforms(0, (100, 300)) * 300).astype(int) == 0).any(axis=1)
    assert_array_equal(boot.draws.index, np.flatnonzero(present))


def test_a_seed_gives_the_same_draws_for_any_n_jobs():
    results = CASES["truncated"].make().fit()
    draws = results.bootstrap(1500, rng=3, n_jobs=1).draws
    assert_array_equal(results.bootstrap(1500, rng=3, n_jobs=2).draws, draws)
    assert_array_equal(results.bootstrap(1500, rng=np.random.default_rng(3)).draws, draws)
    assert_allclose(results.bootstrap(10, rng=3).draws, draws[:10], rtol=1e-12)
    assert not np.allclose(results.bootstrap(10, rng=4).draws, draws[:10])
