"""The non-radial and additive measures, and strong disposability."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import dea_models as dm
from tests.measures import programmes
from tests.measures.oracle import CONVEX
from tests.measures.programmes import arguments, awkward_plants, unit_of
from tests.measures.test_measures import BAD, FORMULA, awkward
from tests.support import FRONTIERS, dataset, reference, toy_frontiers

PLANTS = dm.datasets.simulate_plants(30, 2, rng=0)


def over(top, bottom):
    return np.divide(top, bottom, out=np.zeros(np.shape(bottom)), where=bottom != 0)


def values_of(weights, sets, unit):
    own, widths = np.hstack(unit), np.array(list(map(len, unit)))
    return {
        "nonradial": over(1 / (widths > 0).sum(), widths.repeat(widths) * own),
        "unit": np.ones(len(own)),
        "own": over(1, own),
        "range": over(1, len(own) * np.ptp(np.hstack(sets), axis=0)),
    }[weights]


def fit(weights, sets, rts):
    if weights == "nonradial":
        return dm.NonRadialDEA(**arguments(sets), rts=rts, disposability="strong").fit()
    return dm.AdditiveDEA(**arguments(sets), weights=weights, rts=rts).fit()


every_sum = pytest.mark.parametrize("weights", ["nonradial", "unit", "own", "range"])


@awkward
@every_sum
@given(awkward_plants(), st.sampled_from(CONVEX), st.integers(0, 99))
def test_sums_agree_with_highs_on_ties_zeros_and_new_rows(weights, sets, rts, seed):
    results, rng = fit(weights, sets, rts), np.random.default_rng(seed)
    new = [side * rng.integers(1, 4, side.shape) / 2 for side in sets]
    for rows, found in ((sets, results.scores), (new, results.predict(**arguments(new)))):
        units = [unit_of(rows, i) for i in range(len(found))]
        sums = [
            programmes.weighted_slacks(sets, u, values_of(weights, sets, u), rts) for u in units
        ]
        assert_allclose(1 - found if weights == "range" else found, sums, atol=1e-8)
    data = np.hstack(sets)
    assert_allclose(results.peers @ data, results.targets, atol=1e-8)
    assert_allclose(abs(results.targets - data), results.slacks, atol=1e-8)


@awkward
@pytest.mark.parametrize("direction", ["both", "output", "input"])
@given(awkward_plants(), st.sampled_from(CONVEX))
def test_strong_disposability_agrees_with_highs(direction, sets, rts):
    sides = {"both": [1, 1, 1], "output": [0, 1, 1], "input": [1, 0, 0]}[direction]
    options = {"direction": direction, "rts": rts, "disposability": "strong"}
    results = dm.DirectionalDEA(**arguments(sets), **options).fit()
    units = [unit_of(sets, i) for i in range(len(sets[0]))]
    moves = [[side * k for side, k in zip(unit, sides, strict=True)] for unit in units]
    expected = [
        programmes.directional(sets, *each, rts, True) for each in zip(units, moves, strict=True)
    ]
    assert_allclose(results.scores, expected, atol=1e-9)
    assert_allclose(results.predict(**arguments(sets)), expected, atol=1e-8)
    assert_allclose(results.peers @ np.hstack(sets), results.targets, atol=1e-8)


@toy_frontiers
def test_a_dirtier_unit_is_efficient_only_under_weak_disposability():
    data = {"inputs": [1, 1], "outputs": [8, 10], "bad": [9, 2], "direction": "output"}
    assert_allclose(dm.DirectionalDEA(**data).fit().scores, [0, 0])
    strong = dm.DirectionalDEA(**data, disposability="strong").fit()
    assert_allclose(strong.scores, [0.25, 0])
    assert "strong" in strong.summary().as_text()


@pytest.mark.parametrize(
    ("column", "weights"),
    [
        ("additive_crs", "unit"),
        ("additive_vrs", "unit"),
        ("mip_crs", "own"),
        ("mip_vrs", "own"),
        ("ram_vrs", "range"),
    ],
)
def test_additive_scores_match_r(column, weights):
    options = {"weights": weights, "rts": column[-3:]}
    results = dm.AdditiveDEA.from_formula(FRONTIERS["schools"], dataset("schools"), **options).fit()
    assert_allclose(results.scores, reference("measures/schools")[column], atol=1e-7)


def test_negative_data_match_r_and_no_shift_matters():
    data = dataset("negative")
    x, y = data.filter(regex="^x"), data.filter(regex="^y")
    results = dm.AdditiveDEA(inputs=x, outputs=y).fit()
    assert_allclose(results.scores, reference("measures/negative")["ram_vrs"], atol=1e-7)
    moved = dm.AdditiveDEA(inputs=x - 50, outputs=y + 70).fit()
    assert_allclose(moved.scores, results.scores, atol=1e-9)
    assert_allclose(moved.predict(inputs=x - 50, outputs=y + 70), results.scores, atol=1e-9)
    assert_allclose(results.peers @ np.hstack([x, y]), results.targets, atol=1e-8)
    for options in ({"rts": "crs"}, {"weights": "own"}):
        with pytest.raises(ValueError, match="Negative"):
            dm.AdditiveDEA(inputs=x, outputs=y, **options)


@toy_frontiers
def test_a_plain_sum_sees_a_slack_beside_far_larger_values():
    results = dm.AdditiveDEA(inputs=[[1e12, 1], [1e12, 3]], outputs=[5, 5], weights="unit").fit()
    assert_allclose(results.scores, [0, 2])


@toy_frontiers
def test_slacks_beyond_the_ranges_are_announced():
    with pytest.warns(dm.InfeasibleWarning, match="exceed their variables' ranges"):
        results = dm.AdditiveDEA(inputs=[1, 10], outputs=[2, 1], rts="crs").fit()
    assert_allclose(results.scores, [1, 1 - 19 / 2])
    assert_allclose(results.efficiency, [1, 0])


def test_each_variable_has_its_share():
    weights = {"fuel": 0.5, "power": 2, "so2": 1}
    results = dm.NonRadialDEA.from_formula(FORMULA, PLANTS, bad=BAD, weights=weights).fit()
    names = list(results.targets)
    assert_allclose(results.improvements, abs(results.targets / PLANTS[names] - 1), atol=1e-9)
    given = pd.Series(weights).reindex(names, fill_value=0)
    assert_allclose(results.contributions, results.improvements * given)
    assert_allclose(results.shares.mul(results.scores, axis=0), results.contributions)
    assert_allclose(results.shares.sum(axis=1), ~results.efficient)
    sets = [PLANTS[side].to_numpy() for side in (names[:2], names[2:3], names[3:])]
    sums = [programmes.nonradial(sets, unit_of(sets, i), given.to_numpy(), "vrs") for i in range(9)]
    assert_allclose(results.scores[:9], sums, atol=1e-9)
    share = results.contributions["so2"].sum() / results.scores.sum()
    assert f"so2 {share:.0%}" in " ".join(results.summary().as_text().split())


def test_an_orientation_counts_one_side():
    side = dm.NonRadialDEA.from_formula(FORMULA, PLANTS, orientation="input").fit()
    assert_allclose(
        1 - side.scores, dm.SBM.from_formula(FORMULA, PLANTS, orientation="input").fit().scores
    )


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (dm.NonRadialDEA, {"weights": {"fule": 1}}, "Did you mean 'fuel'"),
        (dm.NonRadialDEA, {"weights": {"fuel": -1}}, "weight of 'fuel' must be"),
        (dm.NonRadialDEA, {"weights": {"fuel": "staff"}}, "weight of 'fuel' must be"),
        (dm.NonRadialDEA, {"weights": [1, 2]}, "a number for each of"),
        (dm.NonRadialDEA, {"weights": "range"}, "a dict by variable"),
        (dm.NonRadialDEA, {"weights": [0, 0, 0]}, "Every weight is zero"),
        (dm.NonRadialDEA, {"weights": [1, 1, 1], "orientation": "input"}, "Give one of them"),
        (dm.AdditiveDEA, {"weights": {"fuel": 1}}, "weights must be one of"),
        (dm.AdditiveDEA, {"rts": "fdh"}, "rts must be"),
        (dm.DirectionalDEA, {"disposability": "free"}, "disposability must be"),
        (dm.NonRadialDEA, {"disposability": "free"}, "disposability must be"),
        (dm.SBM, {"disposability": "strong"}, "Choose DirectionalDEA or NonRadialDEA"),
    ],
)
def test_bad_options_are_named(model, options, message):
    with pytest.raises(ValueError, match=message):
        model.from_formula(FORMULA, PLANTS, **options)


@pytest.mark.parametrize("model", [dm.NonRadialDEA, dm.SBM, dm.DirectionalDEA])
def test_under_constant_returns_a_tiny_unit_keeps_its_score_and_its_targets(model):
    x, y, b = np.random.default_rng(0).lognormal(0, 0.4, (3, 40, 2))
    sizes = np.where(np.arange(40) % 3 == 0, 1e-13, 1.0)[:, None]
    usual, scaled = (
        model(inputs=x * k, outputs=y * k, bad=b * k, rts="crs").fit() for k in (1.0, sizes)
    )
    assert_allclose(scaled.scores, usual.scores, atol=1e-9)
    assert_allclose(scaled.targets / sizes, usual.targets, rtol=1e-7)
