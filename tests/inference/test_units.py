"""Who is observed repeatedly is said once, and every bootstrap hears it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dea_models as dm
from tests.support import FRONTIERS

FORMULA = FRONTIERS["hospitals"]
PANEL = dm.datasets.simulate_hospitals(20, 4, persistence=0.9, rng=0)
pytestmark = pytest.mark.filterwarnings("ignore::dea_models.InferenceWarning")


def intervals(results, **options):
    return results.bootstrap(30, rng=0, **options).conf_int()


RUNS = {
    "dea": (dm.DEA, {}, intervals),
    "cost": (dm.CostDEA, {"prices": [1, 2]}, intervals),
    "cost's frontier": (dm.CostDEA, {"prices": [1, 2]}, lambda r, **o: intervals(r.frontier, **o)),
    "scale's frontier": (dm.ScaleEfficiency, {}, lambda r, **o: intervals(r.vrs, **o)),
    "gap's frontier": (dm.TechnologyGap, {"groups": "urban"}, lambda r, **o: intervals(r.own, **o)),
    "scale test": (dm.ScaleEfficiency, {}, lambda r, **o: r.test(nrep=30, rng=0, **o).draws),
}


@pytest.mark.parametrize(("model", "options", "run"), RUNS.values(), ids=RUNS)
def test_every_way_to_name_the_units_agrees(model, options, run):
    named = model.from_formula(FORMULA, PANEL, **options, unit="hospital").fit()
    unnamed = model.from_formula(FORMULA, PANEL, **options).fit()
    expected = run(unnamed, unit=PANEL["hospital"])
    assert_array_equal(run(named), expected)
    assert_array_equal(run(unnamed, unit="hospital"), expected)
    assert_array_equal(run(unnamed), expected)
    by_row = run(model.from_formula(FORMULA, PANEL, **options, unit=False).fit())
    assert not np.allclose(by_row, expected)
    assert_array_equal(run(named, unit=False), by_row)
    with pytest.raises(ValueError, match="one label for all"):
        run(named, unit=[1] * len(PANEL))


def test_the_frontier_of_two_stages_keeps_the_units():
    model = dm.TwoStageDEA.from_formula(FORMULA, PANEL, "subsidy", unit="hospital")
    plain = dm.DEA.from_formula(FORMULA, PANEL).fit()
    estimates = model.estimate(nrep_bias=5, rng=0)
    assert estimates.to_frame(efficiency=True)["rank"].equals(plain.rank)
    found = estimates.frontier
    assert_array_equal(intervals(found), intervals(plain, unit="hospital"))


def test_saved_results_keep_their_units(tmp_path):
    for unit in ("hospital", None):
        results = dm.DEA.from_formula(FORMULA, PANEL.assign(secret="kept out"), unit=unit).fit()
        results.save(tmp_path / str(unit))
        assert b"kept out" not in (tmp_path / str(unit)).read_bytes()
    assert_array_equal(
        intervals(dm.load(tmp_path / "hospital")), intervals(results, unit="hospital")
    )
    assert_array_equal(intervals(dm.load(tmp_path / "None")), intervals(results, unit="hospital"))
    with pytest.raises(ValueError, match=r"Pass the labels themselves: unit=data\['urban'\]"):
        intervals(dm.load(tmp_path / "None"), unit="urban")


def test_a_method_that_ignores_the_units_says_so():
    results = dm.DEA.from_formula(FORMULA, PANEL, unit="hospital").fit()
    with pytest.warns(dm.InferenceWarning) as caught:
        results.bootstrap(20, rng=0, method="smoothed")
    assert any("takes each row as a unit" in str(each.message) for each in caught)


@pytest.mark.parametrize("model", [dm.DEA, dm.SBM, dm.DirectionalDEA, dm.PartialFrontier])
def test_units_change_no_score_and_are_checked(model):
    scores = [model.from_formula(FORMULA, PANEL, unit=u).fit().scores for u in (None, "hospital")]
    assert_allclose(*scores)
    holed = PANEL.assign(hospital=PANEL["hospital"].mask(PANEL.index == 5))
    with pytest.raises(ValueError, match="unit is missing in .*5"):
        model.from_formula(FORMULA, holed, unit="hospital")
    with pytest.raises(ValueError, match="Did you mean 'hospital'"):
        model.from_formula(FORMULA, PANEL, unit="hospitl")


def test_the_scale_test_keeps_its_size_on_a_panel():
    def pvalue(seed):
        rng = np.random.default_rng(seed)
        lasting = rng.standard_normal((2, 15)).repeat(6, axis=1)
        size, waste = 0.95 * lasting + 0.3 * rng.standard_normal((2, 90))
        data = {"inputs": np.exp(size), "outputs": np.exp(size - 0.2 * np.exp(0.8 * waste))}
        model = dm.ScaleEfficiency(**data, unit=np.arange(90) // 6)
        return model.fit().test(nrep=39, rng=seed).pvalue

    pvalues = np.array([pvalue(seed) for seed in range(60)])
    assert (pvalues <= 0.05).mean() <= 0.15
    assert 0.35 < pvalues.mean() < 0.65  # A test that never rejects would fail here.
