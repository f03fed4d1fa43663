"""The cost Malmquist index and its revenue twin, against their definitions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dea_models as dm
from tests.measures.test_priced_parts import (
    FORMULA,
    PRICES,
    distance,
    each_side,
    panel,
    radial_distance,
    reopened,
)
from tests.support import toy_frontiers

pytestmark = toy_frontiers

DATA = panel(10, 3).drop("r3").sample(frac=1, random_state=0)
REFERENCES = ["adjacent", "sequential", "global", "biennial"]


def fit(measure, data=DATA, model=dm.Malmquist, **options):
    if measure != "radial":
        options["prices"] = PRICES
    return model.from_formula(FORMULA, data, unit="id", time="t", measure=measure, **options).fit()


def by_highs(measure, reference, unit, t, data=DATA, rts="crs"):
    """Return a unit's index from t - 1 to t, and its efficiency change."""
    own_rows = DATA[DATA["id"] == unit].set_index("t", drop=False)

    def d(frontier_periods, period, price_periods):
        prices = np.exp(np.log(own_rows.loc[price_periods, PRICES]).mean()).to_numpy()
        reference_set = data[data["t"].isin(frontier_periods)]
        return distance(measure, reference_set, own_rows.loc[[period]], prices, rts)

    def span(period):
        return range(period + 1) if reference == "sequential" else [period]

    s = t - 1
    d_00, d_11 = d(span(s), s, [s]), d(span(t), t, [t])
    if reference in ("adjacent", "sequential"):
        return np.sqrt(d_00 / d(span(s), t, [s]) * d(span(t), s, [t]) / d_11), d_00 / d_11
    pooled, priced = ([s, t], [s, t]) if reference == "biennial" else (range(3), own_rows.index)
    return d(pooled, s, priced) / d(pooled, t, priced), d_00 / d_11


@each_side
@pytest.mark.parametrize("reference", REFERENCES)
def test_each_term_has_the_prices_of_its_frontier(measure, reference):
    results = fit(measure, reference=reference)
    against_others = results.leave_unit_out()
    for label in ("r11", "r23", "r27"):
        unit, t = DATA.loc[label, ["id", "t"]].astype(int)
        found = results.index[label], results.efficiency_change[label]
        assert_allclose(found, by_highs(measure, reference, unit, t))
        index, _ = by_highs(measure, reference, unit, t, DATA[DATA["id"] != unit])
        assert against_others[label] == pytest.approx(index)
    _, pure = by_highs(measure, reference, unit, t, rts="vrs")
    assert results.pure_efficiency_change[label] == pytest.approx(pure)

    radial = fit("radial", reference=reference, orientation=results.model.frontier.orientation)
    allocative = reopened(reopened(results).allocative_part())
    for part in ("index", "efficiency_change", "technical_change"):
        assert_allclose(getattr(allocative, part) * getattr(radial, part), getattr(results, part))


@pytest.mark.parametrize("reference", REFERENCES)
def test_prices_alone_change_no_index(reference):
    data = panel(10, 2)
    columns = ["x1", "x2", "y1", "y2"]
    data.loc[data["t"] == 1, columns] = data.loc[data["t"] == 0, columns].to_numpy() * [1, 1, 2, 2]
    assert_allclose(fit("cost", data, reference=reference).index, 2)


def test_the_halves_use_the_same_prices_as_the_index():
    results = fit("cost", panel(10, 2))
    boot = results.bootstrap(16, rng=0)
    log_index = boot._draws[0, :, 2]
    in_half = ~np.isnan(log_index)
    alone = fit("cost", panel(10, 2)[np.tile(in_half, 2)])
    assert_allclose(np.exp(log_index[in_half]), alone.index)


def test_with_one_output_the_index_is_exact_and_its_mean_has_an_interval():
    data = panel(10, 2)
    options = {"unit": "id", "time": "t", "measure": "cost", "prices": PRICES}
    results = dm.Malmquist.from_formula("y1 ~ x1 + x2", data, **options).fit()
    (x0, x1), (y0, y1), (w0, w1) = (
        np.split(data[names].to_numpy(), 2) for names in (["x1", "x2"], "y1", PRICES)
    )
    laspeyres, paasche = ((w * x1).sum(axis=1) / (w * x0).sum(axis=1) for w in (w0, w1))
    fisher = y1 / y0 / np.sqrt(laspeyres * paasche)
    boot = results.bootstrap(16, rng=0)
    assert_allclose(boot.conf_int(), np.column_stack([fisher, fisher]), rtol=1e-6)
    assert boot.means().notna().all(axis=None)


@each_side
@pytest.mark.parametrize(
    ("reference", "part"),
    [("adjacent", "efficiency_change"), ("global", "index"), ("biennial", "index")],
)
def test_a_row_joins_the_frontiers_of_its_allocative_change(measure, reference, part):
    def log_allocative(unit, t, periods):
        in_periods = DATA[DATA["t"].isin(periods)]
        own_rows = in_periods[in_periods["id"] == unit]
        row = own_rows[own_rows["t"] == t]
        prices = np.exp(np.log(own_rows[PRICES]).mean()).to_numpy()
        others = pd.concat([in_periods[in_periods["id"] != unit], row])
        overall = distance(measure, others, row, prices, "crs")
        return np.log(radial_distance(measure, others, row, "crs") / overall)

    periods = {"adjacent": ([1], [2]), "global": ([0, 1, 2],) * 2, "biennial": ([1, 2],) * 2}
    earlier, later = periods[reference]
    last_rows = DATA[DATA["t"] == 2]
    logs = [log_allocative(i, 2, later) - log_allocative(i, 1, earlier) for i in last_rows["id"]]
    allocative = fit(measure, reference=reference).allocative_part()
    assert_allclose(np.log(allocative.leave_unit_out(part)[last_rows.index]), logs, atol=1e-8)
    model = dm.ScoreRegression.from_formula(
        "z", DATA, allocative, which=part, subset=DATA["t"] == 2
    )
    assert_allclose(model.endog, logs, atol=1e-8)


@pytest.mark.parametrize("reference", ["adjacent", "sequential"])
def test_an_allocative_part_across_periods_is_not_regressed(reference):
    cost = fit("cost", reference=reference)
    with pytest.raises(ValueError, match="reference='global'"):
        dm.ScoreRegression.from_formula("z", DATA, cost, which="allocative")
    for part in ("technical_change", "pure_technical_change", "cumulative"):
        with pytest.raises(ValueError, match="another period's frontier"):
            dm.ScoreRegression.from_formula("z", DATA, cost.allocative_part(), which=part)


def test_what_has_no_allocative_part_is_refused():
    with pytest.raises(ValueError, match="radial score has no prices"):
        dm.ScoreRegression.from_formula("z", DATA, fit("radial"), which="allocative")
    with pytest.raises(ValueError, match="no part of a Luenberger"):
        fit("cost", model=dm.Luenberger).allocative_part()


def test_prices_are_matched_by_index():
    model = dm.Malmquist(
        inputs=DATA[["x1", "x2"]],
        outputs=DATA[["y1", "y2"]],
        unit=DATA["id"],
        time=DATA["t"],
        measure="cost",
        prices=DATA[PRICES].sort_index(),
    )
    assert_allclose(model.fit().index, fit("cost").index)


@pytest.mark.parametrize("reference", REFERENCES)
def test_a_missing_price_costs_only_its_own_pairs(reference):
    data = DATA.assign(w2=DATA["w2"].mask(DATA.index == "r11"))
    results = fit("cost", data, reference=reference)
    assert set(results.index.index[results.index.isna()]) == {"r11", "r21"}
    assert_allclose(
        results.index.dropna(), fit("cost", reference=reference).index.drop(["r11", "r21"])
    )
    assert "2 pairs of rows in which a price is missing" in " ".join(str(results.summary()).split())
