"""The default intervals of scores, against simulated truth and against HiGHS."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dea_models as dm
from dea_models.envelope import _programmes
from dea_models.inference._half_samples import Splitter
from dea_models.resampling._runner import read_seed
from tests.measures import oracle
from tests.measures.oracle import ALL_RTS, smooth_units
from tests.support import FRONTIERS, dataset

quiet = pytest.mark.filterwarnings("ignore::dea_models.InferenceWarning")


def simulated(nobs, width, seed):
    data = dm.datasets.simulate_frontier(nobs, n_inputs=width, n_outputs=width, rng=seed)
    return data.filter(regex="^x"), data.filter(regex="^y"), data["true_score"]


@quiet
@pytest.mark.parametrize("width", [1, 2, 3])
def test_intervals_cover_the_true_scores(width):
    tables = []
    for seed in range(15):
        x, y, truth = simulated(50, width, seed)
        boot = dm.DEA(inputs=x, outputs=y).fit().bootstrap(20, seed)
        tables.append(boot.to_frame().assign(truth=truth))
    table = pd.concat(tables)
    covered = table.eval("lower <= truth <= upper")
    assert covered.mean() > 0.95
    assert covered[table["score"] == 1].mean() > 0.9
    assert table.eval("score <= lower <= score_corrected <= upper").all()
    # Coverage is near 100%, so only the widths can show an interval that says nothing.
    ratios = table["upper"] / table["lower"]
    assert ratios.median() < {1: 1.3, 2: 3.2, 3: 8.5}[width]
    assert np.isinf(ratios).mean() < {1: 0.04, 2: 0.1, 3: 0.2}[width]


def test_an_interval_is_the_rule_applied_to_the_halves():
    x, y = smooth_units(20, 2, 1)
    boot = dm.DEA(inputs=x, outputs=y, rts="crs").fit().bootstrap(50, 3)
    rng = np.random.default_rng(read_seed(3).spawn(1)[0])
    halves = Splitter(np.zeros(20, int)).draw(400, rng)
    logs = np.full(halves.shape, np.nan)
    for h, inside in enumerate(halves):
        frontier = dm.DEA(inputs=x[inside], outputs=y[inside], rts="crs").fit()
        logs[h, ~inside] = np.log(frontier.predict(inputs=x[~inside], outputs=y[~inside]))
    others = [np.delete(np.arange(20), i) for i in range(20)]
    apart = [oracle.score(x[o], y[o], x[i], y[i], "output", "crs") for i, o in enumerate(others)]
    gaps = np.log(apart) - logs
    squared = np.nanvar(gaps, axis=0) + (np.nanmean(gaps, axis=0) / (2 ** (2 / 3) - 1)) ** 2
    errors = np.sqrt(np.maximum(squared, squared.mean()))
    lower, upper = boot.scores_corrected * np.exp(np.outer(stats.t.ppf([0.1, 0.9], 19), errors))
    assert_allclose(boot.conf_int(0.2).T, [np.maximum(lower, boot.scores), upper], rtol=1e-6)


def test_the_schools_corrected_scores_lie_within_their_intervals():
    results = dm.DEA.from_formula(FRONTIERS["schools"], dataset("schools"), orientation="input")
    table = results.fit().bootstrap(200, 0).to_frame()
    assert table.eval("lower <= score_corrected <= upper <= score").all()
    assert table["std_err"].max() < 0.5


def test_the_default_keeps_the_smoothed_correction_and_the_others_warn():
    x, y, _ = simulated(60, 2, 0)
    results = dm.DEA(inputs=x, outputs=y).fit()
    default = results.bootstrap(200, 5)
    with pytest.warns(dm.InferenceWarning, match="too narrow"):
        smoothed = results.bootstrap(200, 5, method="smoothed")
    assert_array_equal(default.scores_corrected, smoothed.scores_corrected)
    assert default.bandwidth == smoothed.bandwidth
    assert "too narrow" in str(smoothed.summary())
    with pytest.warns(dm.InferenceWarning, match="too noisy to rank"):
        results.bootstrap(200, 5, method="subsampling")


@quiet
@pytest.mark.parametrize("orientation", ["input", "output"])
def test_a_unit_beyond_the_others_range_is_said_to_be_unknown(orientation):
    x, y = smooth_units(40, 2, 2)
    results = dm.DEA(inputs=x, outputs=y, orientation=orientation).fit()
    others = [np.delete(np.arange(40), i) for i in range(40)]
    apart = [oracle.score(x[o], y[o], x[i], y[i], orientation, "vrs") for i, o in enumerate(others)]
    boot, beyond = results.bootstrap(100, 0), np.isnan(apart)
    assert_array_equal(boot.unbounded, beyond)
    assert (boot.conf_int()[beyond] == ([0, 1] if orientation == "input" else [1, np.inf])).all()
    assert_array_equal(np.isnan(boot.bse), beyond)
    notes = " ".join(boot.summary().extra_txt.split())
    assert f"The inefficiency of {beyond.sum()} rows has no bound (rows " in notes
    assert_array_equal(np.isnan(boot.rank), beyond)
    assert "no bound in the data" in boot.plot().axes[0].get_legend_handles_labels()[1]
    subsampled = results.bootstrap(400, 0, method="subsampling")
    assert_array_equal(np.isnan(subsampled.scores_corrected), beyond)
    assert orientation == "output" or np.nanmax(subsampled.bse) < 0.5


@quiet
@given(st.integers(0, 1000), st.sampled_from(ALL_RTS))
def test_intervals_nest_and_ignore_units_of_measurement_and_threads(seed, rts):
    x, y = smooth_units(25, seed=seed)
    one = dm.DEA(inputs=x, outputs=y, rts=rts).fit().bootstrap(2, seed, 1)
    other = dm.DEA(inputs=x * [1e6, 1], outputs=y / 7, rts=rts).fit().bootstrap(2, seed, 2)
    assert_allclose(one.conf_int(), other.conf_int(), rtol=1e-6)
    wide, narrow = one.conf_int(0.01).T, one.conf_int(0.2).T
    assert (np.diff([one.scores - 1e-12, wide[0], *narrow], axis=0) >= 0).all()
    assert (narrow[1] <= wide[1]).all()


def test_intervals_cover_where_few_units_come_near_the_frontier():
    covered = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        x, truth = rng.uniform(10, 100, 100), np.exp(rng.gamma(3, 0.12, 100))
        lower, upper = (
            dm.DEA(inputs=x, outputs=x**0.8 / truth).fit().bootstrap(20, seed).conf_int().T
        )
        covered.append((lower <= truth) & (truth <= upper))
    assert 0.85 < np.mean(covered) < 0.96


@quiet
def test_repeated_rows_add_nothing_once_their_unit_is_named():
    x, y, _ = simulated(30, 2, 0)
    once = dm.DEA(inputs=x, outputs=y).fit().bootstrap(2, 0)
    x, y = (pd.concat([side] * 3, keys=range(3), names=["year", "firm"]) for side in (x, y))
    results = dm.DEA(inputs=x, outputs=y).fit()
    for unit in ("firm", np.tile(np.arange(30), 3)):
        boot = results.bootstrap(2, 0, unit=unit)
        margins = [each.conf_int()["upper"] / each.scores_corrected for each in (boot, once)]
        assert_allclose(margins[0][:30], margins[1], rtol=1e-7)


@quiet
@pytest.mark.parametrize("failures", [False, True])
@pytest.mark.parametrize("rts", ALL_RTS)
@pytest.mark.parametrize("model", [dm.CostDEA, dm.RevenueDEA])
def test_a_priced_replicate_is_the_best_cost_or_revenue_in_its_set(
    monkeypatch, model, rts, failures
):
    x, y = smooth_units(12)
    x[0, 0] = y[1, 1] = 0
    prices = np.random.default_rng(1).uniform(1, 5, (12, 2))
    results = model(inputs=x, outputs=y, prices=prices, rts=rts).fit()
    frontiers = results.bootstrap(2, 0)._fit.frontiers
    if failures:
        monkeypatch.setattr(_programmes, "simplex", lambda *args: None)
    found = frontiers.measure((x[None, 4:], y[None, 4:]), np.arange(12))[0][0]
    for i, p in enumerate(prices):
        if model is dm.CostDEA:
            best = 1 / oracle.score((x[4:] @ p)[:, None], y[4:], x[i, None] @ p, y[i], "input", rts)
        else:
            best = oracle.score(x[4:], (y[4:] @ p)[:, None], x[i], y[i, None] @ p, "output", rts)
        assert_allclose(found[i], best if best > 1e-12 else np.nan, rtol=1e-8)


@quiet
def test_cost_intervals_cover_and_skip_units_without_prices():
    covered = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        best, prices = rng.uniform(10, 100, (50, 2)), rng.lognormal(0, 0.2, (50, 2))
        x, y = best * np.exp(abs(rng.normal(0, 0.4, (50, 1)))), best.prod(axis=1) ** 0.4
        truth = 2 * np.sqrt((best * prices).prod(axis=1)) / (x * prices).sum(axis=1)
        prices[0] = np.nan
        results = dm.CostDEA(inputs=x, outputs=y, prices=prices, missing="drop").fit()
        boot = results.bootstrap(20, seed)
        lower, upper = boot.conf_int().T
        covered.append(((lower <= truth) & (truth <= upper))[1:])
    assert 0.9 < np.mean(covered) < 0.995
    assert boot.to_frame().iloc[0].isna().all()
    assert not boot.unbounded[0]
    assert_allclose(boot.scores, results.scores)
    assert (boot.scores_corrected < boot.scores)[1:].all()
    assert "Cost Boot" in str(boot.summary())
    assert boot.summary().tables[1].data[1][1] == "49"
