import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import dea_models as dm
from tests.measures import oracle
from tests.measures.oracle import ALL_RTS, awkward_units, smooth_units
from tests.support import FRONTIERS, dataset, reference, toy_frontiers

pytestmark = toy_frontiers

FORMULA = FRONTIERS["hospitals"]


@pytest.fixture
def data():
    return (
        dm.datasets.simulate_hospitals(20, 2, rng=0)
        .eval("wage = 1 + subsidy")
        .rename(index="u{}".format)
    )


def test_matches_benchmarking():
    model = dm.CostDEA.from_formula(FORMULA, dataset("hospitals"), "labor_price + capital_price")
    assert_allclose(model.fit().scores, reference("hospitals_cost").iloc[:, 0], rtol=1e-7)


@pytest.mark.parametrize("rts", ALL_RTS)
@pytest.mark.parametrize("cost", [True, False], ids=["cost", "revenue"])
@given(awkward_units() | st.integers(0, 99).map(lambda seed: smooth_units(10, seed=seed)))
def test_the_optimum_is_that_of_highs(cost, rts, units):
    x, y = units
    priced, held = (x, -y) if cost else (-y, x)
    prices = np.random.default_rng(0).uniform(0.1, 5, priced.shape)
    results = (dm.CostDEA if cost else dm.RevenueDEA)(
        inputs=x, outputs=y, prices=prices, rts=rts
    ).fit()
    best = [
        (priced @ p)[(held <= bound).all(axis=1)].min()
        if rts == "fdh"
        else oracle.solve(priced @ p, held.T, bound, rts, len(x)).fun
        for p, bound in zip(prices, held, strict=True)
    ]
    assert_allclose(results.scores, best / (priced * prices).sum(axis=1))
    assert_allclose((results.targets * prices).sum(axis=1), np.abs(best))
    assert_allclose(results.technical_efficiency * results.allocative_efficiency, results.scores)
    assert (results.allocative_efficiency ** (1 if cost else -1) <= 1).all()


def test_every_way_to_give_prices(data):
    expected = dm.CostDEA.from_formula(FORMULA, data, ["wage", 2], groups="year").fit().to_frame()
    table = pd.DataFrame({"capital": 2.0, "labor": data["wage"]})[::-1]
    sides = {"inputs": data[["labor", "capital"]], "outputs": data[["inpatients", "outpatients"]]}
    models = [
        dm.CostDEA.from_formula(FORMULA, data, p, groups="year")
        for p in ({"capital": 2, "labor": "wage"}, table)
    ]
    models += [
        dm.CostDEA(**sides, prices=p, groups=data["year"])
        for p in (table, table.to_numpy()[::-1, ::-1])
    ]
    for model in models:
        pd.testing.assert_frame_equal(model.fit().to_frame(), expected)
    common = [
        dm.CostDEA(**sides, prices=p).fit().scores
        for p in ([1, 2], pd.Series({"capital": 2e9, "labor": 1e9}))
    ]
    assert_allclose(*common)


def test_a_unit_without_a_price_shapes_the_frontier(data):
    full = dm.CostDEA.from_formula(FORMULA, data, ["wage", 2]).fit()
    best = full.scores.idxmax()
    data.loc[best, "wage"] = np.nan
    results = dm.CostDEA.from_formula(FORMULA, data, ["wage", 2]).fit()
    assert_allclose(results.scores, full.scores.mask(data["wage"].isna()))
    assert results.n_missing_prices == 1
    assert results.summary().tables[1].data[1][1] == "39"
    assert_allclose(full.plot().axes[0].collections[0].get_offsets(), full.to_frame().iloc[:, 1:3])
    with pytest.raises(dm.MissingDataError, match=f"'price of labor' \\(row '{best}'\\)"):
        dm.CostDEA.from_formula(FORMULA, data, ["wage", 2], missing="raise")


@pytest.mark.parametrize(
    "prices, message",
    [
        (["urban", 1], "positive.*'price of labor'"),
        ("wage", "one entry for each"),
        ({"labour": 1}, "keys"),
        (["wag", 1], "Did you mean"),
    ],
)
def test_bad_prices(data, prices, message):
    with pytest.raises(ValueError, match=message):
        dm.CostDEA.from_formula(FORMULA, data, prices)
