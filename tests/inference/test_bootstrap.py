import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dea_models as dm
from dea_models.envelope import _programmes
from dea_models.inference._smoothing import choose_bandwidth, draw_distances, draw_pairs
from dea_models.resampling._runner import read_seed
from tests.measures import oracle
from tests.measures.oracle import ALL_RTS, ORIENTATIONS, smooth_units
from tests.support import FRONTIERS, dataset, reference, toy_frontiers

pytestmark = pytest.mark.filterwarnings("ignore::dea_models.InferenceWarning")


def uniforms(seed, shape):
    return np.random.default_rng(read_seed(seed)).random(shape)


def test_matches_benchmarking():
    results = dm.DEA.from_formula(
        FRONTIERS["schools"], dataset("schools"), orientation="input"
    ).fit()
    found = results.bootstrap(8000, rng=0, method="smoothed").to_frame()[
        ["score_corrected", "lower", "upper"]
    ]
    assert_allclose(found, reference("schools_scores").filter(like="boot"), atol=0.01)


@pytest.mark.parametrize("rts", ALL_RTS)
@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_a_smoothed_replicate_scores_the_units_against_moved_ones(orientation, rts):
    (x, y), power = smooth_units(40, 1, 2), 1 if orientation == "output" else -1
    results = dm.DEA(inputs=x, outputs=y, orientation=orientation, rts=rts).fit()
    boot, distances = results.bootstrap(2, rng=3, bandwidth=0.1), results.scores**power
    ratios = (distances / draw_distances(distances, 0.1, uniforms(3, (2, 40, 2)))[1])[:, None]
    moved = (x, y * ratios) if orientation == "output" else (x / ratios, y)
    assert_allclose(boot.draws[1] ** power, oracle.scores(*moved, orientation, rts, (x, y)))
    assert_allclose(boot.scores_corrected**power, 2 * distances - boot.draws.mean(axis=0))


@pytest.mark.parametrize("failures", [False, True])
@pytest.mark.parametrize("rts, rate", [("vrs", 2 / 5), ("crs", 2 / 4), ("fdh", 1 / 4)])
def test_a_subsample_replicate_is_rescaled_by_the_rate(monkeypatch, rts, rate, failures):
    x, y = smooth_units(60)
    results = dm.DEA(inputs=x, outputs=y, rts=rts).fit()
    if failures:
        monkeypatch.setattr(_programmes, "simplex", lambda *args: None)
    boot = results.bootstrap(2, rng=3, method="subsampling", subsample=0.25)
    chosen = np.argsort(uniforms(3, (2, 60)))[:, :15]
    found = np.array([oracle.scores(x[rows], y[rows], "output", rts, (x, y)) for rows in chosen])
    expected = results.scores + (np.nan_to_num(found) - results.scores) / (4**rate - 1)
    assert_allclose(boot.draws, expected, atol=1e-8)
    assert_array_equal(boot.n_infeasible, np.isnan(found).sum(axis=0))
    assert (boot.subsample, boot.n_resolved) == (15, 120 * (failures and rts != "fdh"))


def test_smoothed_draws_follow_the_reflected_density_with_its_variance_corrected():
    distances = 1 + np.random.default_rng(0).exponential(0.3, 500)
    drawn = draw_distances(distances, 0.2, uniforms(0, (40, 500, 2))).ravel()
    variance = ((distances - 1) ** 2).mean()

    def cdf(d):
        reach = (d[:, None] - 1) * np.sqrt(1 + 0.04 / variance)
        return (
            stats.norm.cdf(reach, distances - 1, 0.2) - stats.norm.cdf(-reach, distances - 1, 0.2)
        ).mean(axis=1)

    assert stats.kstest(drawn, cdf).pvalue > 0.01
    assert_allclose(((drawn - 1) ** 2).mean(), variance, rtol=0.05)


def test_paired_draws_keep_the_correlation():
    pairs = 1 + abs(np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 500))
    drawn = draw_pairs(pairs, 0.3, uniforms(0, (40, 500, 3))).reshape(-1, 2)
    assert drawn.min() >= 1
    assert abs(np.corrcoef(drawn.T) - np.corrcoef(pairs.T)).max() < 0.03


def test_cross_validation_adapts_where_the_rule_of_thumb_cannot():
    rng = np.random.default_rng(0)
    for distances, least, most in [
        (1 + abs(rng.normal(size=1500)), 0.6, 2),
        (rng.normal([2, 4] * 200, 0.05), 0, 0.3),
    ]:
        cv, rule = (choose_bandwidth(distances, name, "") for name in ("cv", "silverman"))
        assert least < cv / rule < most


@given(
    st.integers(0, 1000),
    st.sampled_from([{}, {"bandwidth": "cv"}, {"bandwidth": 50.0}, {"method": "subsampling"}]),
)
def test_corrected_input_scores_stay_between_zero_and_the_score(seed, options):
    rng = np.random.default_rng(seed)
    model = dm.DEA(
        inputs=rng.uniform(1, 10, 20), outputs=rng.uniform(1, 1.01, 20), orientation="input"
    )
    table = model.fit().bootstrap(100, seed, **options).to_frame()
    assert table.eval("0 <= lower <= upper <= score <= 1").all()
    assert table.dropna().eval("0 < lower and 0 < score_corrected <= score and std_err < 1").all()


@pytest.mark.parametrize("method", ["smoothed", "subsampling"])
def test_intervals_cover_and_the_correction_removes_most_bias(method):
    tables = []
    for seed in range(30):
        data = dm.datasets.simulate_frontier(100, n_inputs=1, n_outputs=1, rng=seed)
        boot = dm.DEA.from_formula("y1 ~ x1", data).fit().bootstrap(200, seed, method=method)
        tables.append(boot.to_frame().assign(truth=data["true_score"]))
    table = pd.concat(tables)
    most_covered = {"smoothed": 0.9, "subsampling": 0.995}[method]
    assert 0.82 < table.eval("lower <= truth <= upper").mean() < most_covered
    assert table.eval("upper / lower").median() < 1.12
    assert (
        abs(table.eval("score_corrected - truth").mean()) < 0.3 * table.eval("truth - score").mean()
    )


def test_each_group_is_resampled_by_itself():
    data = dm.datasets.simulate_hospitals(40, 2, rng=0)[5:].rename(index="u{}".format)
    changed = data.assign(labor=data["labor"] * np.where(data["year"] == 2010, data["distance"], 1))
    one, other = (
        dm.DEA.from_formula(FRONTIERS["hospitals"], table, groups="year")
        .fit()
        .bootstrap(600, 0, n_jobs)
        for table, n_jobs in ((data, 1), (changed, 2))
    )
    pd.testing.assert_frame_equal(
        *(boot.to_frame().query("group == 2011") for boot in (one, other))
    )
    assert one.bandwidth[2010] != other.bandwidth[2010]
    assert one.bias.index.equals(data.index)
    assert [row[0] for row in one.summary().tables[1].data[1:]] == ["All", "year 2010", "year 2011"]
    assert_allclose(one.plot().axes[0].lines[0].get_ydata(), one.scores_corrected.sort_values())


@pytest.mark.parametrize(
    "options, message",
    [
        ({"bandwidth": -1}, "must be positive"),
        ({"bandwidth": "silvermann"}, "Did you mean"),
        ({"unit": "firm"}, "Pass the labels themselves"),
        ({"unit": [None] + [1] * 39}, "unit is missing in row 0"),
        ({"unit": range(40), "method": "smoothed"}, "takes each row as a unit"),
        ({"subsample": 10}, "subsample to 'subsampling'"),
        ({"method": "subsampling", "subsample": 40}, "from 2 to 39"),
    ],
)
def test_bad_options(options, message):
    x, y = smooth_units()
    with pytest.raises(ValueError, match=message):
        dm.DEA(inputs=x, outputs=y).fit().bootstrap(**options)


@toy_frontiers
def test_a_group_without_inefficient_units_is_named():
    model = dm.DEA(inputs=[1, 2, 3, 1, 2], outputs=[3, 1, 1, 1, 3], groups=list("aaabb"))
    with pytest.raises(ValueError, match="group 'b' has fewer than two inefficient units"):
        model.fit().bootstrap(method="smoothed")
    with pytest.warns(dm.InferenceWarning, match="inefficient in the group 'b'"):
        boot = model.fit().bootstrap(rng=0)
    assert_array_equal(np.isnan(boot.scores_corrected), [0, 0, 0, 1, 1])
    assert_array_equal(boot.conf_int()[3:], [[1, np.inf]] * 2)


def test_subsampling_names_a_group_that_is_too_small():
    x, y = np.random.default_rng(0).uniform(1, 2, (2, 42))
    with pytest.warns(dm.SmallFrontierWarning):
        results = dm.DEA(inputs=x, outputs=y, groups=np.arange(42) < 2).fit()
    with pytest.raises(ValueError, match="3 rows under every frontier, and one has 2"):
        results.bootstrap(20, rng=0, method="subsampling")
