"""The slacks-based measure and the directional distance."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dea_models as dm
from dea_models.envelope import _fallback, _programmes
from dea_models.envelope._technology import Sides
from dea_models.frontier._rows import Rows
from tests.measures import programmes
from tests.measures.oracle import CONVEX
from tests.measures.programmes import arguments, awkward_plants, unit_of
from tests.support import toy_frontiers

ORIENTATIONS = [None, "input", "output"]
FORMULA, BAD = "power ~ fuel + staff", "co2 + so2"
awkward = pytest.mark.filterwarnings(
    "ignore::dea_models.SmallFrontierWarning",
    "ignore::dea_models.ZeroValueWarning",
    "ignore::dea_models.InfeasibleWarning",
)
MODELS = [
    (dm.SBM, {}),
    (dm.SBM, {"super_efficiency": True, "rts": "crs"}),
    (dm.DirectionalDEA, {}),
    (dm.DirectionalDEA, {"direction": "output", "rts": "crs"}),
    (dm.DirectionalDEA, {"direction": "range"}),
]
each_model = pytest.mark.parametrize("model, options", MODELS)


@pytest.fixture
def plants():
    return dm.datasets.simulate_plants(30, 2, rng=0).rename(index="u{}".format)


@awkward
@pytest.mark.parametrize("orientation", ORIENTATIONS)
@given(awkward_plants(), st.sampled_from(CONVEX))
def test_sbm_agrees_with_highs_on_ties_zeros_and_duplicates(orientation, sets, rts):
    options = {"orientation": orientation, "rts": rts, **arguments(sets)}
    results, ranked = (dm.SBM(**options, super_efficiency=flag).fit() for flag in (False, True))
    for i, score in enumerate(results.scores):
        assert score == pytest.approx(
            programmes.sbm(sets, unit_of(sets, i), orientation, rts), abs=1e-9
        )
        if score == 1:
            others = [np.delete(side, i, axis=0) for side in sets]
            score = programmes.sbm(others, unit_of(sets, i), orientation, rts, beyond=True)
        assert_allclose(ranked.scores[i], score, rtol=1e-8)
    data = np.hstack(sets)
    assert_allclose(results.peers @ data, results.targets, atol=1e-8)
    assert_allclose(abs(results.targets - data), results.slacks, atol=1e-8)


@awkward
@pytest.mark.parametrize("direction", ["both", "output", "input", "given"])
@given(awkward_plants(), st.sampled_from(CONVEX))
def test_directional_distances_agree_with_highs(direction, sets, rts):
    sides = {"both": [1, 1, 1], "output": [0, 1, 1], "input": [1, 0, 0]}.get(direction)
    moves = (
        [side * k for side, k in zip(sets, sides, strict=True)]
        if sides
        else [np.ones_like(s) for s in sets]
    )
    given = direction if sides else np.hstack(moves)[0]
    results = dm.DirectionalDEA(**arguments(sets), direction=given, rts=rts).fit()
    expected = [
        programmes.directional(sets, unit_of(sets, i), unit_of(moves, i), rts)
        for i in range(len(sets[0]))
    ]
    assert_allclose(results.scores, expected, atol=1e-9)
    assert_array_equal(results.efficient, np.abs(expected) < 1e-9)
    signs = np.repeat([-1, 1, -1], [side.shape[1] for side in sets])
    moved = np.hstack(sets) + signs * (results.scores[:, None] * np.hstack(moves) + results.slacks)
    assert_allclose(results.targets, moved, atol=1e-8)
    assert_allclose(results.peers @ sets[0], results.targets[:, : sets[0].shape[1]], atol=1e-8)


@awkward
@given(awkward_plants(), st.sampled_from(["range", "range-input", "range-output"]))
def test_the_range_direction_ignores_where_zero_lies(sets, direction):
    x, y = sets[0] - 2, sets[1] - 1
    found = dm.DirectionalDEA(inputs=x, outputs=y, direction=direction).fit().scores
    moves = [
        (x - x.min(axis=0)) * (direction != "range-output"),
        (y.max(axis=0) - y) * (direction != "range-input"),
        x[:, :0],
    ]
    raw = x, y, x[:, :0]
    expected = [
        programmes.directional(raw, unit_of(raw, i), unit_of(moves, i), "vrs")
        for i in range(len(x))
    ]
    # A unit that is best in all that moves has no direction, and so no score.
    assert_allclose(found, expected, atol=1e-9)
    shifted = dm.DirectionalDEA(inputs=x + 7, outputs=y + 90, direction=direction).fit().scores
    assert_allclose(shifted, found, atol=1e-9)


@each_model
@pytest.mark.parametrize("factor", [1e9, 1e-9])
def test_units_of_measurement_change_no_score(plants, model, options, factor):
    expected = model.from_formula(FORMULA, plants, bad=BAD, **options).fit().scores
    for name in ("fuel", "power", "so2"):
        scaled = plants.assign(**{name: plants[name] * factor})
        assert_allclose(
            model.from_formula(FORMULA, scaled, bad=BAD, **options).fit().scores,
            expected,
            atol=1e-9,
        )


@each_model
@pytest.mark.parametrize("highs_fails", [False, True])
@toy_frontiers
def test_the_slow_solvers_give_the_same_scores(monkeypatch, plants, model, options, highs_fails):
    made = model.from_formula(FORMULA, plants[:7], bad=BAD, **options)
    expected = made.fit().scores
    monkeypatch.setattr(_programmes, "simplex", lambda *args: None)
    if highs_fails:
        monkeypatch.setattr(_fallback, "solve_with_highs", lambda *programme: None)
    results = made.fit()
    assert_allclose(results.scores, expected, atol=1e-9)
    assert results.n_resolved >= 7


@each_model
def test_groups_labels_tables_plots_and_files(plants, model, options, tmp_path):
    plants.loc["u3", "so2"] = np.nan
    results = model.from_formula(
        FORMULA, plants, bad=["co2", "so2"], groups="year", **options
    ).fit()
    alone = model.from_formula(
        FORMULA, plants, bad=BAD, subset=plants["year"] == 2016, **options
    ).fit()
    table = results.to_frame(slacks=True, targets=True)
    pd.testing.assert_series_equal(table.query("group == 2016")["score"], alone.scores)
    assert results.n_missing == 1
    assert "Bad outputs: co2, so2." in results.summary().extra_txt
    assert set(results.peer_table()["peer"]) <= set(plants.index)
    changes = 100 * (table["target_so2"].sum() / plants["so2"].sum() - 1)
    assert results.plot_targets().axes[0].patches[-1].get_width() == pytest.approx(changes)
    assert len(results.plot_scores().axes[0].get_xticks()) == 2
    results.save(tmp_path / "saved")
    pd.testing.assert_frame_equal(
        dm.load(tmp_path / "saved").to_frame(slacks=True, targets=True), table
    )


def test_a_zero_has_no_share_and_is_named():
    x, y = [[2, 0], [1, 0], [1, 1], [4, 4], [5, 5]], [[1, 0], [1, 0], [1, 1], [1, 1], [1, 1]]
    with pytest.warns(dm.ZeroValueWarning, match=r"'x2' \(rows 0, 1\); 'y2' \(rows 0, 1\)"):
        results = dm.SBM(inputs=x, outputs=y).fit()
    assert_allclose(results.scores, [0.5, 1, 1, 0.25, 0.2])
    assert "A zero has no share" in results.summary().extra_txt


def test_an_infeasible_super_score_is_nan_and_named():
    with pytest.warns(dm.InfeasibleWarning, match="row 2"):
        results = dm.SBM(
            inputs=[1, 2, 4], outputs=[1, 3, 4], orientation="input", super_efficiency=True
        ).fit()
    assert_allclose(results.scores, [2, 1.5, np.nan])
    assert results.to_frame()["infeasible"].tolist() == [False, False, True]


def test_a_direction_by_variable_may_hold_numbers_columns_and_values(plants):
    def scores(direction):
        return (
            dm.DirectionalDEA.from_formula(
                FORMULA, plants, bad=BAD, direction=direction, subset=plants["year"] > 2015
            )
            .fit()
            .scores
        )

    assert_allclose(
        scores({"power": "power", "co2": plants["co2"][::-1], "so2": plants["so2"].to_numpy()}),
        scores("output"),
    )
    assert_allclose(scores({"so2": 2}), scores([0, 0, 0, 0, 1]) / 2)
    assert_allclose(scores(plants[["staff", "fuel"]]), scores("input"))


@pytest.mark.parametrize(
    "model, options, message",
    [
        (dm.SBM, {"rts": "fdh"}, "rts must be one of"),
        (dm.SBM, {"bad": "co3"}, "Did you mean 'co2'"),
        (dm.SBM, {"bad": "fuel"}, "both a bad output and an input"),
        (dm.SBM, {"bad": "I(-co2)"}, "Negative bad outputs"),
        (dm.DirectionalDEA, {"direction": "rnage"}, "Did you mean 'range'"),
        (dm.DirectionalDEA, {"direction": "range", "rts": "crs"}, "needs rts='vrs'"),
        (dm.DirectionalDEA, {"direction": {"feul": 1}}, "Did you mean 'fuel'"),
        (dm.DirectionalDEA, {"direction": {"fuel": -1}}, "negative or missing in 'fuel'"),
        (dm.DirectionalDEA, {"direction": [0, 0, 0]}, "zero for every variable"),
        (dm.DirectionalDEA, {"direction": [1, 1]}, "a value for each of"),
    ],
)
def test_bad_options(plants, model, options, message):
    with pytest.raises(ValueError, match=message):
        model.from_formula(FORMULA, plants, **options)


@pytest.mark.parametrize("model", [dm.SBM, dm.DirectionalDEA, dm.DEA])
def test_losses_are_pointed_to_the_range_direction(plants, model):
    with pytest.raises(ValueError, match="Negative outputs.*direction='range'"):
        model.from_formula("I(power - 900) ~ fuel", plants)


@awkward
@settings(max_examples=20)
@given(awkward_plants(), st.sampled_from(["crs", "ndrs"]), st.integers(0, 99))
def test_a_far_larger_row_reaches_a_frontier_that_scales_up(sets, rts, seed):
    rng = np.random.default_rng(seed)
    move = [np.ones(sets[0].shape[1]), np.zeros(sets[1].shape[1]), np.ones(sets[2].shape[1])]
    new = [sets[0], sets[1] * rng.integers(1, 50, (len(sets[1]), 1)), sets[2]]
    results = dm.DirectionalDEA(**arguments(sets), direction=np.hstack(move), rts=rts).fit()
    expected = [
        programmes.directional(sets, unit_of(new, i), move, rts) for i in range(len(new[0]))
    ]
    assert_allclose(results.predict(**arguments(new)), expected, rtol=1e-7, atol=1e-8)
    stack = [Rows(Sides(*(side[None] for side in each))) for each in (sets, new)]
    stack[1] = stack[1]._replace(parameters=np.tile(np.hstack(move), (1, len(new[0]), 1)))
    stacked = results._scored.measure.shortcuts.distances_stacked(*stack, dm.Solver())
    assert_allclose(stacked[0] - 1, expected, rtol=1e-7, atol=1e-8)
