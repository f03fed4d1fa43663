import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dea_models as dm
from dea_models.base import _progress
from dea_models.resampling import _runner


@pytest.fixture(scope="module")
def results():
    data = dm.datasets.simulate_truncated(200, coef=(1.2, 0.3, -0.05), rng=0)
    return dm.TruncatedNormalModel.from_formula("y ~ z1 + z2", data).fit()


@pytest.fixture(scope="module")
def boot(results):
    return results.bootstrap(rng=0)


def test_intervals_follow_their_definitions(boot):
    quantiles = boot.draws.quantile([0.05, 0.95]).T.to_numpy()
    estimates = boot.params.to_numpy()[:, None]
    assert_allclose(boot.conf_int(0.1), quantiles)
    assert_allclose(boot.conf_int(0.1, "basic"), 2 * estimates - quantiles[:, ::-1])
    normal = stats.norm(boot.params, boot.draws.std()).interval(0.9)
    assert_allclose(boot.conf_int(0.1, "normal").T, normal)
    assert_allclose(boot.cov_params(), boot.draws.cov())
    assert_allclose(boot.bias, boot.draws.mean() - boot.params)


def test_bca_matches_scipy():
    # With a limit that binds nowhere, the estimates are the mean and the standard deviation.
    y = 100 + np.random.default_rng(0).gamma(2, size=80)
    boot = dm.TobitModel(y, np.ones(80)).fit().bootstrap(20_000, rng=0, scheme="pairs")
    for j, statistic in enumerate([np.mean, np.std]):
        expected = stats.bootstrap([y], statistic, n_resamples=20_000, random_state=0)
        tolerance = 0.1 * boot.bse[j]
        assert_allclose(
            boot.conf_int(method="bca")[j], expected.confidence_interval, atol=tolerance
        )
        assert abs(boot.conf_int()[j] - expected.confidence_interval).max() > tolerance


def test_pvalue_is_where_the_interval_meets_zero(boot):
    p = boot.pvalues["z2"]
    assert 0.02 < p < 0.98
    assert boot.conf_int(p - 0.005).loc["z2"].prod() < 0 < boot.conf_int(p + 0.005).loc["z2"].prod()
    assert boot.pvalues["sigma"] == 2 / 2001


def test_sign_table(results, boot):
    table, draws = boot.sign_table(), boot.draws["z2"]
    names = "estimate weight boot_mean boot_std p_negative ic5m ic5p ic10m ic10p"
    weight = results.params["z2"] * results.model.exog[:, 2].mean() / results.sigma
    expected = [results.params["z2"], weight, draws.mean(), draws.std(), (draws < 0).mean()]
    assert list(table.columns) == names.split()
    assert_allclose(table.loc["z2"], [*expected, *draws.quantile([0.05, 0.95, 0.1, 0.9])])


def test_too_few_draws_for_an_interval(results):
    boot = results.bootstrap(20, rng=0)
    with pytest.warns(dm.BootstrapWarning, match="Raise nrep"):
        boot.conf_int()
    assert "too few" in boot.summary().as_text()


def test_plot_draws_the_normal_curve(boot):
    figure = boot.plot()
    assert [ax.get_title() for ax in figure.axes] == list(boot.params.index)
    x, height = figure.axes[1].lines[0].get_data()
    assert_allclose(height, stats.norm.pdf(x, boot.draws["z1"].mean(), boot.bse["z1"]))
    with pytest.raises(ValueError, match="Did you mean 'sigma'"):
        boot.plot("sgima")


@pytest.mark.parametrize(
    "progress, delay, shown",
    [(None, 1e9, False), (None, 0, True), (True, 1e9, True), (False, 0, False)],
)
def test_progress_bar_shows_on_long_runs(results, capsys, monkeypatch, progress, delay, shown):
    monkeypatch.setattr(_progress, "_DELAY", delay)
    monkeypatch.setattr(_runner, "_BLOCK_SIZE", 2000)  # A run of one block is not long.
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    results.bootstrap(50, rng=0, progress=progress)
    assert ("/50" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(
    "name, value", [("nrep", 1), ("nrep", 2.5), ("rng", -1), ("n_jobs", 0), ("scheme", "wild")]
)
def test_bad_options(results, name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        results.bootstrap(**{name: value})
