"""The non-radial distance has the directional distance's technologies, wherever it is used."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose

import dea_models as dm
from dea_models.frontier._rescoring import LeaveUnitOut, OtherHalf
from tests.measures import programmes
from tests.measures.oracle import CONVEX
from tests.measures.programmes import arguments, awkward_plants, unit_of
from tests.measures.test_measures import awkward
from tests.support import toy_frontiers

FORMULA, KEYS = "power ~ fuel + staff", {"unit": "plant", "time": "year"}
PLANTS = dm.datasets.simulate_plants(10, 2, rng=3)
WEIGHTS = np.array([0.1, 0.1, 0.1, 0.7])
both_technologies = pytest.mark.parametrize("disposability", ["weak", "strong"])


def sets_of(data):
    return [data[side].to_numpy() for side in (["fuel", "staff"], ["power"], ["so2"])]


def by_highs(reference_set, rows, disposability, rts="vrs"):
    sets, strong = sets_of(reference_set), disposability == "strong"
    units = [unit_of(sets_of(rows), i) for i in range(len(rows))]
    return np.array([programmes.nonradial(sets, unit, WEIGHTS, rts, strong) for unit in units])


def fit(model, disposability, **options):
    if model is not dm.NonRadialDEA:
        options["measure"] = "nonradial"
    if disposability == "strong":
        options["disposability"] = "strong"
    return model.from_formula(FORMULA, PLANTS, bad="so2", weights=WEIGHTS, **options).fit()


@toy_frontiers
def test_half_of_a_peer_stands_idle():
    data = {"inputs": [1, 1], "outputs": [10, 5], "bad": [4, 4], "weights": [0, 0, 1]}
    weak = dm.NonRadialDEA(**data).fit()
    assert_allclose(weak.scores, [0, 0.5])
    assert_allclose(weak.targets[1], [1, 5, 2])
    assert_allclose(weak.peers.toarray().sum(axis=1), 1)
    strong = dm.NonRadialDEA(**data, disposability="strong").fit()
    assert_allclose(strong.scores, [0, 0])
    assert "strong" in strong.summary().as_text()


@awkward
@settings(max_examples=25)
@given(awkward_plants(), st.sampled_from(CONVEX), st.integers(0, 99))
def test_weak_disposability_agrees_with_highs_on_ties_zeros_and_new_rows(sets, rts, seed):
    rng, data = np.random.default_rng(seed), np.hstack(sets)
    weights = rng.integers(0, 3, data.shape[1]).astype(float)
    weights[-1] = 1.0
    results = dm.NonRadialDEA(**arguments(sets), weights=weights, rts=rts).fit()
    new = [side * rng.integers(1, 4, side.shape) / 2 for side in sets]
    for rows, found in ((sets, results.scores), (new, results.predict(**arguments(new)))):
        units = [unit_of(rows, i) for i in range(len(found))]
        expected = [programmes.nonradial(sets, unit, weights, rts) for unit in units]
        assert_allclose(found, expected, atol=1e-8)
    p = sets[0].shape[1]
    mixed = results.peers @ data
    assert_allclose(mixed[:, :p], results.targets[:, :p], atol=1e-8)
    assert (results.targets[:, p:] <= mixed[:, p:] + 1e-8).all()
    assert_allclose(abs(results.targets - data), results.slacks, atol=1e-8)


@both_technologies
@pytest.mark.parametrize("rts", CONVEX)
def test_one_moving_variable_gives_the_directional_distance(rts, disposability):
    options = {"bad": "so2", "rts": rts, "disposability": disposability}
    nonradial = dm.NonRadialDEA.from_formula(FORMULA, PLANTS, weights={"so2": 1}, **options)
    directional = dm.DirectionalDEA.from_formula(
        FORMULA, PLANTS, direction={"so2": "so2"}, **options
    )
    assert_allclose(nonradial.fit().scores, directional.fit().scores, atol=1e-9)


def test_targets_lie_on_the_weak_frontier():
    results = fit(dm.NonRadialDEA, "weak")
    assert (results.scores > fit(dm.NonRadialDEA, "strong").scores + 0.01).any()
    directional = dm.DirectionalDEA.from_formula(FORMULA, PLANTS, bad="so2").fit()
    assert_allclose(directional.predict(results.targets), 0, atol=1e-8)


@both_technologies
def test_gaps_windows_scale_and_indexes_take_the_technology(disposability):
    pooled = by_highs(PLANTS, PLANTS, disposability)
    own = np.empty(len(PLANTS))
    for _, year in PLANTS.groupby("year"):
        own[year.index] = by_highs(year, year, disposability)
    gaps = fit(dm.TechnologyGap, disposability, groups="year")
    assert_allclose(gaps.efficiency, (1 + own) / (1 + pooled))
    windows = fit(dm.WindowAnalysis, disposability, **KEYS, width=2)
    assert_allclose(windows.scores, pooled, atol=1e-9)
    constant = by_highs(PLANTS, PLANTS, disposability, "crs")
    assert_allclose(
        fit(dm.ScaleEfficiency, disposability).efficiency, (1 + pooled) / (1 + constant)
    )
    index = fit(dm.Malmquist, disposability, **KEYS, reference="global")
    assert_allclose(index.pure_efficiency_change, (1 + own[::2]) / (1 + own[1::2]))

    old, new = (year for _, year in PLANTS.groupby("year"))
    on_old = own[::2] - by_highs(old, new, disposability)
    on_new = by_highs(new, old, disposability) - own[1::2]
    indicator = fit(dm.Luenberger, disposability, **KEYS, rts="vrs")
    assert_allclose(indicator.index, (on_old + on_new) / 2, atol=1e-9)


@both_technologies
def test_a_score_regression_measures_again_on_the_same_technology(disposability):
    def log_efficiency(reference_set, rows):
        scores = by_highs(reference_set, rows, disposability)
        return -np.sign(scores) * np.log1p(abs(scores))

    explained = fit(dm.NonRadialDEA, disposability, unit="plant")._dependent_variable()
    codes = PLANTS["plant"].factorize()[0]
    expected = [log_efficiency(PLANTS[codes != u], PLANTS[codes == u]) for u in range(10)]
    found = explained.logs(LeaveUnitOut(codes=codes, workers=1))
    assert_allclose(found, np.concatenate(expected), atol=1e-9)

    half = np.arange(10) < 5
    first, second = PLANTS[half[codes]], PLANTS[~half[codes]]
    expected = np.append(log_efficiency(second, first), log_efficiency(first, second))
    found = explained.logs(OtherHalf(codes=codes, workers=1, halves=np.array([half, ~half])))
    assert_allclose(found[0], expected, atol=1e-9)
