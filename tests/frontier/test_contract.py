"""What every measure promises, whichever it is."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from statsmodels.iolib.summary import Summary

import dea_models as dm
from dea_models.frontier._refusals import kinds
from tests.measures import oracle, programmes

FORMULA = "power ~ fuel + staff"
DATA = dm.datasets.simulate_plants(20, 2, rng=1).rename(index="row {}".format)
DATA["wage"] = np.linspace(5, 15, len(DATA))
MEASURES = {
    "output": (dm.DEA, {}),
    "input": (dm.DEA, {"orientation": "input", "rts": "crs"}),
    "fdh": (dm.DEA, {"rts": "fdh"}),
    "fixed": (dm.DEA, {"orientation": "input", "fixed": "staff"}),
    "bounded": (dm.DEA, {"weight_ratios": {("fuel", "staff"): (0.1, 1)}}),
    "super": (dm.DEA, {"rts": "crs", "super_efficiency": True}),
    "sbm": (dm.SBM, {"bad": "so2", "orientation": "both"}),
    "sbm input": (dm.SBM, {"orientation": "input", "rts": "crs"}),
    "super-sbm": (dm.SBM, {"bad": "so2", "rts": "crs", "super_efficiency": True}),
    "directional": (dm.DirectionalDEA, {"bad": "so2"}),
    "directional input": (dm.DirectionalDEA, {"direction": "input"}),
    "directional given": (dm.DirectionalDEA, {"direction": {"power": "fuel", "staff": 5}}),
    "directional range": (dm.DirectionalDEA, {"direction": "range"}),
    "strong": (dm.DirectionalDEA, {"bad": "so2", "disposability": "strong"}),
    "nonradial": (dm.NonRadialDEA, {"bad": "so2"}),
    "additive": (dm.AdditiveDEA, {}),
    "additive own": (dm.AdditiveDEA, {"weights": "own", "rts": "crs"}),
    "network": (dm.NetworkDEA, {"intermediate": "co2"}),
    "hyperbolic": (dm.HyperbolicDEA, {}),
    "order-m": (dm.PartialFrontier, {"m": 5}),
    "order-alpha": (dm.PartialFrontier, {"alpha": 0.9, "orientation": "input"}),
    "cost": (dm.CostDEA, {"prices": [1, "wage"]}),
    "revenue": (dm.RevenueDEA, {"prices": [2]}),
    "scale": (dm.ScaleEfficiency, {}),
    "scale of sbm": (dm.ScaleEfficiency, {"measure": "sbm", "bad": "so2"}),
}
every_measure = pytest.mark.parametrize("name", MEASURES)


def fit(name, data=DATA, **more):
    model, options = MEASURES[name]
    return model.from_formula(FORMULA, data, **options, **more).fit()


fitted = cache(fit)


def test_no_measure_is_left_out():
    assert set(kinds().values()) <= {
        getattr(m, "measure_class", None) for m, _ in MEASURES.values()
    }


@every_measure
def test_the_contract(name, tmp_path):
    data = DATA.assign(fuel=DATA["fuel"].mask(DATA.index == "row 3"))
    results, kept = fit(name, data, groups="year", unit="plant"), DATA.drop("row 3")
    efficiency = results.efficiency
    assert (results.nobs, results.n_missing) == (39, 1)
    assert efficiency.index.equals(kept.index)
    assert efficiency.min() > 0
    assert (efficiency < 1).any()
    assert efficiency.max() == 1 or name.startswith(("super", "order", "network"))
    assert results.efficient.equals(efficiency >= 1)
    for _, part in kept.groupby("year"):
        own = efficiency[part.index]
        assert_allclose(own, fit(name, part).efficiency)
        ranked = own[~results.incomparable[part.index]]
        places = [1 + (ranked > e + 1e-9).sum() for e in ranked]
        assert results.rank[part.index].dropna().tolist() == places

    table, released = results.to_frame(efficiency=True), results.to_frame()
    assert table[list(released)].equals(released)
    assert "efficiency" not in released
    assert all(table[c].equals(getattr(results, c)) for c in ("efficiency", "rank", "efficient"))
    assert isinstance(results.plot(), Figure)
    assert isinstance(results.summary(), Summary)
    assert f"efficiency: {efficiency.mean():.4f}" in repr(results)

    again = results.predict(data, which="efficiency")
    inside = efficiency.index[efficiency < 1] if name.startswith("super") else efficiency.index
    assert_allclose(again[inside], efficiency[inside])
    assert np.isnan(again["row 3"])

    results.save(tmp_path / "saved")
    loaded = dm.load(tmp_path / "saved")
    assert loaded.to_frame(efficiency=True).equals(table)
    assert repr(loaded) == repr(results)
    assert loaded.predict(data).equals(results.predict(data))


# A ratio of two scores need not be monotone, nor a quantile among rivals who grow in number.
@pytest.mark.parametrize("name", [n for n in MEASURES if not n.startswith(("scale", "order-a"))])
@settings(max_examples=10)
@given(share=st.floats(0.5, 1))
def test_making_less_never_raises_efficiency(name, share):
    less = DATA.assign(power=share * DATA["power"])
    before, after = (fitted(name).predict(d, which="efficiency") for d in (DATA, less))
    assert (after <= before + 1e-9).all()


@every_measure
@settings(max_examples=5)
@given(seed=st.integers(0, 99))
def test_the_order_of_the_rows_does_not_matter(name, seed):
    shuffled = fit(name, DATA.sample(frac=1, random_state=seed)).efficiency
    assert_allclose(shuffled[DATA.index], fitted(name).efficiency)


def sets_of(data, bad=()):
    return [data[list(side)].to_numpy() for side in (["fuel", "staff"], ["power"], bad)]


def predicted_by_highs(name, new):
    bad = ["so2"] * ("bad" in MEASURES[name][1])
    sets, rows = sets_of(DATA, bad), sets_of(new, bad)
    for i, wage in enumerate(new["wage"]):
        x, y, b = unit = programmes.unit_of(rows, i)
        best = sets[0].min(axis=0), sets[1].max(axis=0)
        moves = {
            "directional": unit,
            "directional input": (x, 0 * y, b),
            "directional given": ([0, 5], x[:1], b),
            "directional range": (np.maximum(x - best[0], 0), np.maximum(best[1] - y, 0), b),
        }
        if name in moves:
            yield programmes.directional(sets, unit, moves[name], "vrs")
        elif name == "cost":
            costs = sets[0] @ [1, wage]
            least = oracle.solve(costs, -sets[1].T, -y, "vrs", len(costs)).fun
            yield (least or np.nan) / (x @ [1, wage])
        elif name == "order-m":
            ratios = np.sort(sets[1][(sets[0] <= x).all(axis=1), 0] / y)
            yield ratios @ np.diff(np.linspace(0, 1, len(ratios) + 1) ** 5)
        else:
            inside = programmes.sbm(sets, unit, None, "vrs")
            yield programmes.sbm(sets, unit, None, "vrs", True) if np.isnan(inside) else inside


@pytest.mark.parametrize(
    "name", [name for name in MEASURES if "directional" in name] + ["sbm", "cost", "order-m"]
)
@pytest.mark.filterwarnings("ignore::dea_models.InfeasibleWarning")
def test_new_rows_get_the_scores_of_the_definition(name):
    middle = DATA[DATA["staff"].between(*DATA["staff"].quantile([0.3, 0.7]))]
    new = pd.concat([middle.eval("power = 0.9 * power"), middle.eval("power = 1.25 * power")])
    found = fitted(name).predict(new.reset_index(drop=True))
    assert_allclose(found, list(predicted_by_highs(name, new)), atol=1e-8)
    assert (fitted(name).predict(new, which="efficiency") > 1).any()


@pytest.mark.parametrize("measure", ["sbm", "directional"])
def test_gaps_and_scale_are_ratios_of_the_measure(measure):
    model = {"sbm": dm.SBM, "directional": dm.DirectionalDEA}[measure]

    def efficiency(**options):
        return model.from_formula(FORMULA, DATA, bad="so2", **options).fit().efficiency

    options = {"measure": measure, "bad": "so2"}
    gap = dm.TechnologyGap.from_formula(FORMULA, DATA, groups="scrubber", **options).fit()
    assert_allclose(gap.efficiency, efficiency() / efficiency(groups="scrubber"))
    scale = dm.ScaleEfficiency.from_formula(FORMULA, DATA, **options).fit()
    assert_allclose(scale.efficiency, efficiency(rts="crs") / efficiency())


def test_new_prices_and_directions_are_matched_by_index():
    sides = {"inputs": DATA[["fuel", "staff"]], "outputs": DATA["power"]}
    prices = DATA[["wage"]].assign(rent=1).iloc[::-1]
    for model, own in [
        (dm.CostDEA, {"prices": prices}),
        (dm.DirectionalDEA, {"direction": {"power": prices["wage"]}}),
    ]:
        results = model(**sides, **own).fit()
        assert_allclose(results.predict(**sides, **own), results.scores, atol=1e-8)
    assert fitted("cost").predict(DATA.assign(fuel=np.nan)).isna().all()


def test_a_model_names_the_classes_that_have_what_it_lacks():
    with pytest.raises(ValueError, match="choose SBM or DirectionalDEA"):
        dm.DEA.from_formula(FORMULA, DATA, bad="so2")


@pytest.mark.parametrize(
    ("model", "own"), [(dm.TechnologyGap, {"groups": "year"}), (dm.ScaleEfficiency, {})]
)
def test_an_orientation_stands_for_the_direction_of_that_name(model, own):
    made = model.from_formula(FORMULA, DATA, **own, measure="directional", orientation="input")
    assert made.frontier.direction == "input"


PANEL = {"unit": "plant", "time": "year"}
COMPOSITES = [(dm.Malmquist, PANEL), (dm.TechnologyGap, {"groups": "year"})]


@pytest.mark.parametrize(("model", "own"), [*COMPOSITES, (dm.ScaleEfficiency, {})])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bad": "so2"}, "has no bad outputs.*measure='sbm' or measure='directional'"),
        ({"orientation": "both"}, "moves one side alone"),
        ({"measure": "sbm", "fixed": "staff"}, "Only the radial score"),
        ({"measure": "additive", "weights": "range"}, "Choose weights='own'"),
        ({"measure": "directional", "orientation": "range"}, "direction's length|needs rts"),
        ({"measure": "directional", "direction": {"power": 1}}, "direction's length"),
        ({"measure": "directional", "direction": "input", "orientation": "both"}, "Give one"),
        ({"measure": "sbn"}, "Did you mean 'sbm'"),
    ],
)
def test_one_rule_refuses_what_has_no_meaning(model, own, options, message):
    with pytest.raises(ValueError, match=message):
        model.from_formula(FORMULA, DATA, **own, **options)


@pytest.mark.parametrize(("model", "own"), [COMPOSITES[1], (dm.ScaleEfficiency, {})])
def test_frontiers_that_are_compared_must_contain_their_units(model, own):
    with pytest.raises(ValueError, match="Leave out super_efficiency="):
        model.from_formula(FORMULA, DATA, **own, measure="sbm", super_efficiency=True)


@pytest.mark.parametrize(
    ("model", "options"),
    [*{model: options for model, options in MEASURES.values()}.items(), *COMPOSITES]
    + [(dm.TwoStageDEA, {"environment": "scrubber"})],
)
def test_from_formula_runs_the_constructor_of_a_subclass(model, options):
    class Mine(model):
        def __init__(self, **arguments):
            super().__init__(**arguments)
            self.outputs_given = arguments["outputs"].values

    made = Mine.from_formula(FORMULA, DATA, **options)
    assert type(made) is Mine
    assert_allclose(made.outputs_given, DATA[["power"]])


def test_many_new_rows_get_the_slacks_based_scores_that_few_do():
    new = dm.datasets.simulate_plants(100, 3, rng=2)
    few = pd.concat(fitted("sbm").predict(part) for _, part in new.groupby("year"))
    assert_allclose(fitted("sbm").predict(new), few.sort_index())
    assert few.min() < 1 < few.max()
