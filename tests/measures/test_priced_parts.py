"""Peers, gaps and the allocative part of cost and revenue efficiency."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dea_models as dm
from tests.measures import oracle
from tests.support import toy_frontiers

pytestmark = toy_frontiers

FORMULA = "y1 + y2 ~ x1 + x2"
PRICES = ["w1", "w2"]
MODELS = {"cost": dm.CostDEA, "revenue": dm.RevenueDEA}
each_side = pytest.mark.parametrize("measure", MODELS)


def panel(n_units, n_periods):
    """Prices differ by unit and period, and rise tenfold from one period to the next."""
    n = n_units * n_periods
    rng = np.random.default_rng(0)
    data = pd.DataFrame(np.hstack(oracle.smooth_units(n)), columns=["x1", "x2", "y1", "y2"])
    data = data.assign(id=np.arange(n) % n_units, t=np.arange(n) // n_units, z=rng.normal(size=n))
    data[PRICES] = rng.uniform(0.5, 3, (n, 2)) * 10.0 ** data[["t"]].to_numpy()
    return data.rename(index="r{}".format)


def sides(data):
    return data[["x1", "x2"]].to_numpy(float), data[["y1", "y2"]].to_numpy(float)


def distance(measure, reference_set, row, prices, rts):
    """Cost over the least cost, or the most revenue over revenue, by HiGHS."""
    (x, y), ((x0,), (y0,)) = sides(reference_set), sides(row)
    if measure == "cost":
        least = oracle.solve(x @ prices, -y.T, -y0, rts, len(x)).fun
        return x0 @ prices / (least or np.nan)
    return -(oracle.solve(-y @ prices, x.T, x0, rts, len(x)).fun or np.nan) / (y0 @ prices)


def radial_distance(measure, reference_set, row, rts):
    orientation = "input" if measure == "cost" else "output"
    (score,) = oracle.scores(*sides(reference_set), orientation, rts, sides(row))
    return 1 / score if measure == "cost" else score


def reopened(results):
    results.save(file := io.BytesIO())
    return dm.load(io.BytesIO(file.getvalue()))


DATA = panel(12, 2)


@each_side
@pytest.mark.parametrize("rts", oracle.ALL_RTS)
def test_the_peers_make_the_optimal_plan(measure, rts):
    # test_economic.py checks the targets against HiGHS.
    data = DATA.assign(w1=DATA["w1"].mask(DATA.index == "r2"))
    results = MODELS[measure].from_formula(FORMULA, data, PRICES, rts=rts, groups="t").fit()
    x, y = sides(data)
    priced, held = (x, -y) if measure == "cost" else (y, x)
    has_prices = data["w1"].notna()
    peers = results.peers.toarray()
    assert not peers[~has_prices].any()
    peers = peers[has_prices]
    assert_allclose(peers @ priced, results.targets[has_prices])
    assert (peers @ held <= held[has_prices] + 1e-9).all()
    assert rts not in ("vrs", "fdh") or np.allclose(peers.sum(axis=1), 1)
    assert_allclose(results.to_frame(targets=True).filter(like="target_"), results.targets)
    table = reopened(results).peer_table()
    assert_allclose(table["weight"], peers[peers > 0])
    assert data["t"][table["unit"]].tolist() == data["t"][table["peer"]].tolist()


def test_results_saved_before_there_were_peers_have_them():
    results = dm.load(Path(__file__).parents[1] / "saved" / "format3" / "cost.pickle")
    assert_allclose(results.peers @ results.model.inputs, results.targets)
    assert_allclose(results.model.fit().scores, results.scores)


@each_side
def test_a_gap_compares_two_frontiers_at_the_same_prices(measure):
    gap = dm.TechnologyGap.from_formula(FORMULA, DATA, groups="t", measure=measure, prices=PRICES)
    ratios = reopened(gap.fit()).efficiency
    for label in DATA.index[::3]:
        row, prices = DATA.loc[[label]], DATA.loc[label, PRICES].to_numpy(float)
        own, pooled = (
            distance(measure, rows, row, prices, "vrs")
            for rows in (DATA[DATA["t"] == row["t"].item()], DATA)
        )
        assert ratios[label] == pytest.approx(own / pooled)


@each_side
def test_the_regression_explains_allocative_efficiency_against_the_other_units(measure):
    scores = MODELS[measure].from_formula(FORMULA, DATA, PRICES, rts="crs", unit="id").fit()
    logs = []
    for label, unit in DATA["id"].items():
        row = DATA.loc[[label]]
        others = pd.concat([DATA[DATA["id"] != unit], row])  # The row joins the frontier.
        overall = distance(measure, others, row, row[PRICES].to_numpy()[0], "crs")
        logs.append(np.log(radial_distance(measure, others, row, "crs") / overall))

    def explained(scores, **options):
        return dm.ScoreRegression.from_formula("z", DATA, scores, **options).fit(16, rng=0)

    results = explained(scores, which="allocative")
    assert_allclose(results.model.endog, logs, atol=1e-8)
    assert_allclose(np.log(scores.allocative_part().leave_unit_out()), logs, atol=1e-8)
    assert (results.variance_parts().loc["Intercept"] > 0).all()
    assert "ln(allocative" in str(results.summary())
    assert_allclose(reopened(results).model.fit(16, rng=0).bse, results.bse)
    part = reopened(scores.allocative_part())
    assert_allclose(part.predict(DATA), scores.allocative_efficiency)


@each_side
def test_a_row_with_no_comparable_unit_has_no_allocative_rank(measure):
    scores = MODELS[measure].from_formula(FORMULA, DATA, PRICES, unit="id").fit()
    part = scores.allocative_part()
    out_of_range = [
        np.isnan(distance(measure, DATA[DATA["id"] != unit], DATA.loc[[label]], np.ones(2), "vrs"))
        for label, unit in DATA["id"].items()
    ]
    assert any(out_of_range)
    assert part.rank.isna().tolist() == out_of_range
    assert part.leave_unit_out().isna().tolist() == out_of_range


@each_side
def test_new_rows_do_not_join_the_frontier_for_their_allocative_efficiency(measure):
    part = MODELS[measure].from_formula(FORMULA, DATA, PRICES, rts="crs").fit().allocative_part()
    new = DATA.iloc[:3].assign(y1=10 * DATA["y1"], y2=10 * DATA["y2"])
    expected = []
    for label in new.index:
        row = new.loc[[label]]
        overall = distance(measure, DATA, row, row[PRICES].to_numpy()[0], "crs")
        expected.append(radial_distance(measure, DATA, row, "crs") / overall)
    assert min(expected) < 0.99
    assert_allclose(part.predict(new, which="efficiency"), expected)


def test_a_new_row_out_of_range_has_no_allocative_efficiency():
    part = dm.CostDEA.from_formula(FORMULA, DATA, PRICES).fit().allocative_part()
    with pytest.warns(dm.InfeasibleWarning):
        assert part.predict(DATA.iloc[:1].assign(y1=1e6)).isna().all()


def test_every_peer_table_names_rows_by_their_labels():
    for model in (
        dm.DEA.from_formula(FORMULA, DATA, unit="id"),
        dm.CostDEA.from_formula(FORMULA, DATA, PRICES, unit="id"),
        dm.RevenueDEA.from_formula(FORMULA, DATA, PRICES, unit="id"),
        dm.NetworkDEA.from_formula("y1 ~ x1 + x2", DATA, intermediate="y2", unit="id"),
    ):
        table = model.fit().peer_table()
        assert table["unit"].unique().tolist() == DATA.index.tolist()
        assert table["peer"].isin(DATA.index).all()


def test_a_row_without_a_price_is_given_no_verdict():
    data = DATA.assign(w1=DATA["w1"].mask(DATA.index == "r2"))
    options = {"measure": "cost", "prices": PRICES}
    scale = dm.ScaleEfficiency.from_formula(FORMULA, data, **options).fit()
    gap = dm.TechnologyGap.from_formula(FORMULA, data, groups="t", **options).fit()
    windows = dm.WindowAnalysis.from_formula(
        FORMULA, data, unit="id", time="t", width=2, **options
    ).fit()
    assert pd.isna(scale.returns_to_scale["r2"])
    for results in (scale, gap, windows, windows.allocative_part(), gap.own.allocative_part()):
        assert results.efficiency.isna().tolist() == data["w1"].isna().tolist()
        assert not results.efficient["r2"]
        assert "A price is missing in" in " ".join(str(results.summary()).split())


def test_what_has_no_meaning_is_refused():
    cost = dm.CostDEA.from_formula(FORMULA, DATA, PRICES, unit="id").fit()
    one_input = dm.CostDEA.from_formula("y1 ~ x1", DATA, ["w1"], unit="id").fit()
    for scores, options, message in [
        (cost.frontier, {"which": "allocative"}, "needs the results of CostDEA"),
        (cost.scores, {"which": "allocative"}, "needs the results of CostDEA"),
        (cost, {"which": "alocative"}, "may be 'allocative'"),
        (cost, {"which": "allocative", "same_rows": True}, "scores is no index"),
        (one_input, {"which": "allocative"}, "no mix to choose"),
    ]:
        with pytest.raises(ValueError, match=message):
            dm.ScoreRegression.from_formula("z", DATA, scores, **options)
    for options, message in [
        ({"measure": "cost"}, "needs prices="),
        ({"prices": PRICES}, "no prices= for the radial score.*measure='cost'"),
        ({"measure": "cost", "prices": PRICES, "orientation": "output"}, "orientation must"),
        ({"measure": "cost", "prices": PRICES, "bad": "w1"}, "no bad outputs"),
    ]:
        with pytest.raises(ValueError, match=message):
            dm.TechnologyGap.from_formula(FORMULA, DATA, groups="t", **options)


def test_prices_named_after_other_inputs_are_refused():
    plants = dm.datasets.simulate_plants(10, 1, rng=0).assign(fuel_price=1.0, staff_price=15.0)
    swapped = ["staff_price", "fuel_price"]
    for prices in (swapped, plants[swapped]):
        with pytest.raises(ValueError, match="'staff_price' stands in the place of 'fuel'"):
            dm.CostDEA.from_formula("power ~ fuel + staff", plants, prices)
    by_list, by_numbers = (
        dm.CostDEA.from_formula("power ~ fuel + staff", plants, prices).fit().scores
        for prices in (swapped[::-1], [1, 15])
    )
    assert_allclose(by_list, by_numbers)
