"""The distance and the index in the direction of the bad outputs alone."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose

import dea_models as dm
from dea_models.frontier._rescoring import LeaveUnitOut
from tests.measures import programmes
from tests.measures.oracle import CONVEX
from tests.measures.programmes import arguments, awkward_plants, unit_of
from tests.measures.test_measures import awkward
from tests.support import toy_frontiers

FORMULA = "power ~ fuel + staff"
OPTIONS = {"unit": "plant", "time": "year", "measure": "directional", "direction": "bad"}
FEW = dm.datasets.simulate_plants(8, 3, rng=3)
PLANTS = dm.datasets.simulate_plants(30, 3, rng=1)
every_reference = pytest.mark.parametrize(
    "reference", ["adjacent", "global", "sequential", "biennial"]
)
pytestmark = pytest.mark.filterwarnings("ignore::dea_models.InfeasibleWarning")


def share_cut(sets, unit, rts, strong=False):
    return programmes.directional(sets, unit, [0 * unit[0], 0 * unit[1], unit[2]], rts, strong)


def log_distance(reference_set, row, rts="crs"):
    sides = ["fuel", "staff"], ["power"], ["so2"]
    sets = [reference_set[side].to_numpy() for side in sides]
    unit = [FEW.loc[row, side].to_numpy(float) for side in sides]
    return -np.log(1 - share_cut(sets, unit, rts))


def fit(data, **options):
    return dm.Malmquist.from_formula(FORMULA, data, bad="so2", **OPTIONS, **options).fit()


@toy_frontiers
@every_reference
def test_the_index_is_the_factor_by_which_emissions_fell(reference):
    data = {"inputs": [1] * 4, "outputs": [1] * 4, "bad": [2, 4, 1, 3]}
    keys = {"unit": list("abab"), "time": [1, 1, 2, 2], "reference": reference}
    change = dm.Malmquist(**data, **keys, measure="directional", direction="bad").fit()
    assert_allclose(change.index, [2, 4 / 3])
    assert_allclose(change.efficiency_change, [1, 2 / 3])
    assert_allclose(change.technical_change, [2, 2])
    assert "bad outputs alone" in " ".join(change.summary().as_text().split())


@awkward
@settings(max_examples=25)
@given(awkward_plants(), st.sampled_from(CONVEX), st.booleans(), st.integers(0, 99))
def test_scores_agree_with_highs_on_ties_zeros_and_new_rows(sets, rts, strong, seed):
    (x, y, bad), rng = sets, np.random.default_rng(seed)
    bad = bad if bad.size else np.zeros((len(x), 1))
    sets = x, y, np.where(bad.any(axis=1, keepdims=True), bad, 1.0)
    options = {"rts": rts, "disposability": "strong" if strong else "weak"}
    results = dm.DirectionalDEA(**arguments(sets), direction="bad", **options).fit()
    new = [side * rng.integers(1, 4, side.shape) / 2 for side in sets]
    for rows, found in ((sets, results.scores), (new, results.predict(**arguments(new)))):
        expected = [share_cut(sets, unit_of(rows, i), rts, strong) for i in range(len(x))]
        assert_allclose(found, expected, atol=1e-8)
    assert_allclose(results.efficiency, 1 - results.scores)


@every_reference
def test_the_index_and_its_parts_agree_with_highs(reference):
    years = FEW["year"]

    def changes(old, new, rts):
        first, second = years[[old, new]]
        if reference == "sequential":
            own = [FEW[years <= first], FEW[years <= second]]
        else:
            own = [FEW[years == first], FEW[years == second]]
        faced = {"global": [FEW], "biennial": [FEW[years.between(first, second)]]}
        index = np.mean(
            [
                log_distance(s, old, rts) - log_distance(s, new, rts)
                for s in faced.get(reference, own)
            ]
        )
        catching_up = log_distance(own[0], old, rts) - log_distance(own[1], new, rts)
        return [catching_up, index - catching_up]

    table = fit(FEW, reference=reference).to_frame().iloc[:8]
    parts = ["efficiency_change", "technical_change"]
    expected = [changes(row - 1, row, "crs") + changes(row - 1, row, "vrs") for row in table.index]
    found = table[parts + [f"pure_{part}" for part in parts]]
    assert_allclose(np.log(found), expected, atol=1e-8)
    assert_allclose(table["index"], table[parts].prod(axis=1, skipna=False))
    assert table["index"].notna().sum() >= 4


@every_reference
def test_a_replicate_is_the_index_of_a_half(reference):
    change = fit(PLANTS, reference=reference)
    boot = change.bootstrap(16, rng=5)
    drawn = change.to_frame()["unit"][~np.isnan(boot._logs("efficiency_change")[0][3])]
    alone = fit(PLANTS[PLANTS["plant"].isin(drawn)], reference=reference).to_frame()
    for part in ("index", "pure_efficiency_change"):
        expected = np.log(alone[part].reindex(change.index.index))
        assert_allclose(boot._logs(part)[0][3], expected, atol=1e-8)
    (mean,) = boot.means(by="all").itertuples()
    assert mean.lower < mean.estimate < mean.upper


def test_a_regression_explains_the_index_against_the_other_units():
    codes = FEW["plant"].factorize()[0]
    explained = fit(FEW, reference="global")._dependent_variable("index")
    expected = [
        log_distance(FEW[codes != codes[row]], row - 1)
        - log_distance(FEW[codes != codes[row]], row)
        for row in explained.rows
    ]
    assert_allclose(explained.logs(LeaveUnitOut(codes=codes, workers=1)), expected, atol=1e-8)


def test_saved_scores_leave_a_unit_out_on_the_same_scale(tmp_path):
    options = {"bad": "so2", "direction": "bad", "rts": "crs", "unit": "plant"}
    dm.DirectionalDEA.from_formula(FORMULA, FEW, **options).fit().save(tmp_path / "scores")
    explained = dm.load(tmp_path / "scores")._dependent_variable()
    assert_allclose(
        -np.log(explained.values), [log_distance(FEW, row) for row in FEW.index], atol=1e-8
    )
    codes = FEW["plant"].factorize()[0]
    expected = [-log_distance(FEW[codes != codes[row]], row) for row in FEW.index]
    assert_allclose(explained.logs(LeaveUnitOut(codes=codes, workers=1)), expected, atol=1e-8)


def test_a_regression_finds_who_cut_emissions():
    rng, (plant, year) = np.random.default_rng(0), np.divmod(np.arange(180), 3)
    size, pilot = rng.lognormal(0, 0.4, 60)[plant], plant % 2
    data = {"plant": plant, "year": year, "pilot": pilot, "power": size}
    data |= {name: size * rng.lognormal(0, 0.2, 60)[plant] for name in ("fuel", "staff")}
    data["so2"] = size * np.exp(rng.normal(0, 0.05, 180) - 0.1 * pilot * year)
    results = dm.ScoreRegression.from_formula("pilot", data, fit(data, reference="global")).fit(
        rng=0
    )
    lower, upper = results.conf_int().loc["pilot"]
    assert 0.05 < lower < 0.1 < upper < 0.15


def test_a_unit_needs_a_bad_output_to_cut():
    with pytest.raises(ValueError, match="Name them with bad="):
        dm.Malmquist.from_formula(FORMULA, FEW, **OPTIONS)
    clean = FEW.assign(so2=FEW["so2"].mask(FEW.index == 4, 0.0))
    with pytest.raises(ValueError, match="No positive bad output in row 4"):
        fit(clean)
    results = dm.DirectionalDEA.from_formula(FORMULA, FEW, bad="so2", direction="bad").fit()
    with pytest.raises(ValueError, match="No positive bad output in row 4"):
        results.predict(clean)
    with pytest.raises(ValueError, match="measure='directional'"):
        dm.Malmquist.from_formula(FORMULA, FEW, unit="plant", time="year", direction="bad")
