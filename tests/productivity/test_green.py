"""Super-efficiency, biennial frontiers, the Luenberger indicator, and their intervals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dea_models as dm
from tests.measures import oracle, programmes
from tests.support import dataset, reference, toy_frontiers

FORMULA, KEYS = "power ~ fuel + staff", {"unit": "plant", "time": "year"}
DATA = dm.datasets.simulate_plants(8, 3, rng=3)
PLANTS = dm.datasets.simulate_plants(30, 4, rng=1)
pytestmark = pytest.mark.filterwarnings("ignore::dea_models.InfeasibleWarning")


def sets_of(data):
    return [data[side].to_numpy() for side in (["fuel", "staff"], ["power"], ["so2"])]


def level(kind, reference_set, row):
    """Return a row's log distance, or for an indicator its distance, by HiGHS."""
    reference_set = (
        reference_set.drop(row, errors="ignore") if kind.startswith("super") else reference_set
    )
    sets, unit = sets_of(reference_set), programmes.unit_of(sets_of(DATA.loc[[row]]), 0)
    if kind == "super radial":
        return np.log(oracle.score(*sets[:2], *unit[:2], "output", "crs"))
    if kind.endswith("sbm"):
        score = programmes.sbm(sets, unit, None, "crs")
        return -np.log(programmes.sbm(sets, unit, None, "crs", True) if np.isnan(score) else score)
    if kind.endswith("nonradial"):
        found = programmes.weighted_slacks(sets, unit, 1 / np.hstack(unit) / [6, 6, 3, 3], "crs")
    elif kind.endswith("additive"):
        values = 1 / 4 / np.ptp(np.hstack(sets_of(DATA)), axis=0)
        found = programmes.weighted_slacks(sets, unit, values, "crs")
    else:
        found = programmes.directional(sets, unit, [0 * unit[0], *unit[1:]], "crs", True)
    return found if kind.startswith("indicator") else np.log1p(found)


def by_highs(kind, frontier, old, new):
    years = DATA["year"]
    first, second = years[[old, new]]
    own = [DATA[years <= t if frontier == "sequential" else years == t] for t in (first, second)]
    pooled = {"global": [DATA], "biennial": [DATA[years.between(first, second)]]}.get(frontier, own)
    index = np.mean([level(kind, each, old) - level(kind, each, new) for each in pooled])
    catching_up = level(kind, own[0], old) - level(kind, own[1], new)
    return index, catching_up, index - catching_up


def fit(kind, data, **options):
    measure = kind.split()[-1]
    options |= {} if measure == "radial" else {"bad": "so2"}
    options |= {"disposability": "strong"} if measure == "directional" else {}
    options |= {"measure": measure, "super_efficiency": kind.startswith("super")}
    model = dm.Luenberger if kind.startswith("indicator") else dm.Malmquist
    return model.from_formula(FORMULA, data, **KEYS, **options).fit()


KINDS = ["sbm", "super sbm", "super radial", "nonradial", "directional"]
KINDS += ["indicator directional", "indicator nonradial", "indicator additive"]


@pytest.mark.parametrize("frontier", ["adjacent", "global", "sequential", "biennial"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_index_agrees_with_highs(kind, frontier):
    table = fit(kind, DATA, reference=frontier).to_frame().iloc[:8]
    found = table[["index", "efficiency_change", "technical_change"]]
    expected = [by_highs(kind, frontier, row - 1, row) for row in table.index]
    assert_allclose(found if kind.startswith("ind") else np.log(found), expected, atol=1e-8)


@toy_frontiers
def test_an_efficient_unit_can_grow_under_super_efficiency():
    data = {"inputs": [[1, 4], [4, 1], [4, 4]] * 2, "outputs": [1, 1, 1, 1, 1, 1]}
    data["inputs"][3] = [0.5, 8]
    keys = {"unit": list("abc") * 2, "time": [1] * 3 + [2] * 3, "reference": "global"}
    scores = dm.SBM(**data, rts="crs", super_efficiency=True).fit().scores
    change = dm.Malmquist(**data, **keys, measure="sbm", super_efficiency=True).fit()
    assert_allclose(change.index, scores[3:] / scores[:3])
    assert change.index[0] != 1 == dm.Malmquist(**data, **keys, measure="sbm").fit().index[0]


def test_an_index_outlasts_an_infeasible_part():
    options = {"rts": "vrs", "super_efficiency": True, "orientation": "input"}
    scores = dm.DEA.from_formula(FORMULA, PLANTS, **options).fit().scores
    change = dm.Malmquist.from_formula(FORMULA, PLANTS, **KEYS, **options, reference="global").fit()
    assert_allclose(change.index, (scores / scores.shift())[change.index.index])
    assert (change.efficiency_change.isna() & change.index.notna()).any()
    with pytest.warns(dm.InfeasibleWarning, match="Leave out super_efficiency="):
        change.model.fit()


def test_the_indicator_matches_the_distances_of_r():
    data, known = dataset("emissions"), reference("measures/emissions")
    sides = {
        k: data.filter(regex=rf"^{c}\d")
        for k, c in (("inputs", "x"), ("outputs", "y"), ("bad", "b"))
    }
    found = dm.Luenberger(**sides, unit=data["unit"], time=data["year"]).fit()
    gain = known.groupby("unit")["ddf_bad_crs"].shift() - known["ddf_bad_crs"]
    expected = (gain - known["ddf_now_on_previous"] + known["ddf_previous_on_now"]) / 2
    assert_allclose(found.index, expected[found.index.index], atol=1e-7)
    assert_allclose(found.efficiency_change, gain[found.index.index], atol=1e-7)
    assert_allclose(found.means("all")["index"], expected.mean(), atol=1e-7)
    assert "above 0 is an improvement" in found.summary().as_text()


def test_the_indicator_takes_negative_data_and_any_direction():
    for options in ({"measure": "additive"}, {"direction": "range"}, {"direction": [1, 1, 1]}):
        first, second = (
            dm.Luenberger.from_formula(FORMULA, data, **KEYS, rts="vrs", **options).fit().index
            for data in (PLANTS, PLANTS.eval("power = power - 900"))
        )
        assert first.abs().max() > 0
        assert_allclose(first, second, atol=1e-8)


def test_a_regression_explains_the_indicator_itself():
    change = fit("indicator nonradial", PLANTS, reference="global")
    results = dm.ScoreRegression.from_formula("scrubber", PLANTS, change).fit(rng=0)
    assert results.model.endog_names == "indicator"
    assert results.nobs == change.nobs
    assert np.median(abs(results.model.endog - change.index)) < 0.005
    assert_allclose(results.get_margeff().margeff, results.params.iloc[1:])
    gap = change.index.groupby(PLANTS["scrubber"]).mean().diff().iloc[1]
    assert_allclose(results.compare().effects["Least squares"], gap)


@pytest.mark.parametrize(
    ("kind", "frontier"),
    [
        ("super sbm", "global"),
        ("super sbm", "adjacent"),
        ("nonradial", "biennial"),
        ("indicator directional", "sequential"),
    ],
)
def test_a_replicate_is_the_index_of_a_half(kind, frontier):
    change = fit(kind, PLANTS, reference=frontier)
    boot = change.bootstrap(16, rng=5)
    drawn = change.to_frame()["unit"][~np.isnan(boot._logs("efficiency_change")[0][3])]
    assert drawn.nunique() == 15
    half = PLANTS["plant"].isin(drawn)
    alone = fit(kind, PLANTS[half], reference=frontier).to_frame()
    for part in ("index", "pure_efficiency_change"):
        expected = alone[part].reindex(change.index.index)
        assert_allclose(
            boot._logs(part)[0][3], expected if "ind" in kind else np.log(expected), atol=1e-8
        )
    assert boot.to_frame().equals(change.bootstrap(16, rng=5, n_jobs=1).to_frame())


def simulated(seed, growth):
    rng, (unit, time) = np.random.default_rng(seed), np.divmod(np.arange(150), 5)
    x = np.exp(rng.normal(0, 0.4, (30, 2))[unit] + rng.normal(0, 0.06, (150, 2)))
    logs = growth * time - abs(rng.normal(0, 0.3, 30)[unit] + rng.normal(0, 0.1, 150))
    y, truth = np.sqrt(x.prod(axis=1)) * np.exp(logs), np.diff(logs.reshape(30, 5)).mean(axis=0)
    return {"inputs": x, "outputs": y, "unit": unit, "time": time}, truth


def test_intervals_cover_the_true_means_and_find_growth():
    covered, grew, half_widths, errors = [], [], [], []
    for seed in range(40):
        data, truth = simulated(seed, 0.03)
        boot = dm.Malmquist(**data, reference="global").fit().bootstrap(16, rng=seed)
        table = np.log(pd.concat([boot.means(population=False, by=by) for by in (None, "all")]))
        truth = np.append(truth, truth.mean())
        covered += list((table["lower"] < truth) & (truth < table["upper"]))
        grew.append(table["lower"].iloc[-1] > 0)
        half_widths += list(table["upper"] - table["estimate"])
        errors += list(table["estimate"] - truth)
    assert 0.88 < np.mean(covered) < 0.995
    assert np.mean(half_widths) < 3 * np.sqrt(np.mean(np.square(errors)))
    assert all(grew)


def test_means_have_intervals_by_class_and_for_a_population():
    slacks = fit("super sbm", PLANTS, reference="global").bootstrap(16, rng=0)
    with pytest.warns(dm.InferenceWarning, match="would be too narrow"):
        assert slacks.means(population=False)[["lower", "upper"]].isna().all(axis=None)
    assert slacks.means(population=False, by="unit").equals(slacks.means(by="unit"))
    change = dm.Malmquist.from_formula(FORMULA, PLANTS, **KEYS, reference="global").fit()
    boot = change.bootstrap(32, rng=0)
    own, wider = (boot.means(by="scrubber", population=flag) for flag in (False, True))
    assert_allclose(own["estimate"], change.means("scrubber")["index"])
    assert (wider["lower"] < own["lower"]).all()
    assert (own["lower"] < own["estimate"]).all()
    assert f"{boot.means(by='all')['upper'].iloc[0]:.4f}" in boot.summary().as_text()
    with pytest.raises(ValueError, match="nrep"):
        change.bootstrap(8)
    pd.testing.assert_frame_equal(boot.means(by="scrubber"), wider)
    with pytest.warns(dm.SmallFrontierWarning):
        three = fit("sbm", DATA.query("plant < 4"), reference="global")
    with pytest.warns(dm.InferenceWarning, match="under 4 units"):
        few = three.bootstrap(16, rng=0)
    assert few.conf_int().isna().all(axis=None)
    assert few.means()["lower"].isna().all()


@pytest.mark.parametrize("reference", ["adjacent", "global"])
def test_one_index_has_one_interval(reference):
    plants = dm.datasets.simulate_plants(40, 2, rng=0)
    change = dm.Malmquist.from_formula(FORMULA, plants, **KEYS, reference=reference).fit()
    boot = change.bootstrap(100, rng=0)
    for part in ("index", "technical_change", "pure_efficiency_change"):
        assert_allclose(boot.means(part, by="unit").iloc[:, 1:], boot.conf_int(which=part))


def test_the_interval_of_a_mean_is_the_manuals():
    change = dm.Malmquist.from_formula(FORMULA, PLANTS, **KEYS, reference="global").fit()
    boot = change.bootstrap(40, rng=0)
    logs, units = np.log(change.index), change.to_frame()["unit"]
    gaps = np.nanmean(boot._logs("index")[0] - logs.to_numpy(), axis=1)
    frontier = gaps.var() + (gaps.mean() / (2 ** (2 / 3) - 1)) ** 2
    sampling = logs.groupby(units).mean().sem() ** 2
    expected = stats.t.interval(0.9, 29, logs.mean(), np.sqrt(sampling + frontier))
    assert_allclose(np.log(boot.means(alpha=0.1, by="all")).iloc[0, 1:], expected, atol=1e-8)


def test_noise_does_not_pass_for_growth():
    significant, tables = [], []
    for seed in range(40):
        data, _ = simulated(seed, 0.0)
        data["outputs"] *= np.random.default_rng([seed, 1]).lognormal(0, 0.1, 150)
        boot = dm.Malmquist(**data).fit().bootstrap(16, rng=seed)
        significant += list(boot.means().eval("lower > 1 or upper < 1"))
        tables.append(np.log(boot.means()))
    assert np.mean(significant) < 0.1
    logs = pd.concat(tables)
    assert (logs["upper"] - logs["estimate"]).mean() < 3 * logs["estimate"].std()
