"""Means by class, and cumulated indexes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy.stats import gmean

import dea_models as dm

FORMULA, KEYS = "power ~ fuel + staff", {"unit": "plant", "time": "year"}
DATA = dm.datasets.simulate_plants(15, 4, rng=0)
DATA["region"] = np.array(["north", "south", "west"])[DATA["plant"] % 3]
PARTS = ["index", "efficiency_change", "technical_change"]


def fit(data=DATA, model=dm.Malmquist, **options):
    return model.from_formula(FORMULA, data, **KEYS, **options).fit()


@pytest.mark.parametrize(
    ("by", "columns"),
    [
        ("unit", "plant"),
        ("region", "region"),
        (["region", "time"], ["region", "year"]),
        (DATA["region"][::-1], "region"),
        (list(DATA["region"]), "region"),
    ],
)
def test_means_are_geometric_within_each_class(by, columns):
    change = fit()
    grouped = change.to_frame()[PARTS].join(DATA).groupby(columns)
    found = change.means(by=by)
    assert_allclose(found[PARTS], grouped[PARTS].agg(gmean))
    assert list(found.index) == list(grouped.size().index)
    assert list(found["n_pairs"]) == list(grouped.size())


def test_one_overall_mean_and_a_class_with_no_label():
    change = fit(DATA.assign(region=DATA["region"].mask(DATA["plant"] == 1)))
    assert_allclose(change.means("all")["index"], gmean(change.index))
    assert change.means("region")["n_pairs"].tolist() == [15, 12, 15, 3]


def test_periods_keep_their_order_in_time():
    months = DATA["year"].map(
        {2015: "Nov 2020", 2016: "Dec 2020", 2017: "Jan 2021", 2018: "Feb 2021"}
    )
    change = fit(DATA.assign(year=months))
    assert list(change.means("time").index) == ["Dec 2020", "Jan 2021", "Feb 2021"]
    assert_allclose(change.cumulative()["index"], fit().cumulative()["index"])


def test_saved_results_ask_for_the_labels(tmp_path):
    fit().save(tmp_path / "saved")
    loaded = dm.load(tmp_path / "saved")
    with pytest.raises(ValueError, match=r"by=data\['region'\]"):
        loaded.means("region")
    assert loaded.means(DATA["region"]).equals(fit().means("region"))
    with pytest.raises(ValueError, match="Did you mean 'region'"):
        fit().means("regoin")


def test_slips_in_the_classes_are_named():
    with pytest.raises(ValueError, match="by must be"):
        fit().means(3)
    with pytest.raises(ValueError, match="Leave the periods out"):
        fit().cumulative("year")
    with pytest.raises(ValueError, match="first argument is ax"):
        fit().plot("region")


def test_the_same_rows_have_one_interval():
    boot = fit().bootstrap(50, rng=0)
    assert_allclose(boot.means(by="time"), boot.means())


@settings(max_examples=10)
@given(st.integers(0, 99), st.sampled_from(["adjacent", "global", "biennial"]))
def test_a_chain_is_the_running_product_in_any_order_of_rows(seed, frontier):
    data = DATA.sample(frac=1, random_state=seed)
    change = fit(data, reference=frontier)
    steps = fit(reference=frontier).to_frame()[PARTS].reindex(DATA.index, fill_value=1.0)
    found = change.cumulative()
    assert found.index.equals(data.index)
    assert (found["first"] == 2015).all()
    assert_allclose(found[PARTS].sort_index(), steps.groupby(DATA["plant"]).cumprod())


def test_an_indicator_adds_up_from_zero():
    change = fit(model=dm.Luenberger)
    steps = change.to_frame()[PARTS].reindex(DATA.index, fill_value=0.0)
    assert_allclose(change.cumulative()[PARTS], steps.groupby(DATA["plant"]).cumsum(), atol=1e-9)


def test_a_gap_breaks_a_chain_unless_the_frontier_is_global():
    data = DATA.drop([1, 4])  # The first plant lacks its second year, and the next one its first.
    with pytest.warns(dm.InfeasibleWarning, match=r"1 unit out of 15 \(1\).*reference='global'"):
        broken = fit(data).cumulative()
    assert list(broken.index[broken["index"].isna()]) == [2, 3]
    assert broken.loc[5, ["first", "index"]].tolist() == [2016, 1]
    whole = fit(data, reference="global").cumulative()
    for part, groups in (("index", None), ("efficiency_change", "year")):
        level = dm.DEA.from_formula(FORMULA, data, rts="crs", groups=groups).fit().efficiency
        assert_allclose(whole[part], level / level.groupby(data["plant"]).transform("first"))


def test_an_infeasible_pair_breaks_a_chain_and_is_counted():
    with pytest.warns(dm.InfeasibleWarning):
        change = fit(measure="directional", bad="so2")
    with pytest.warns(dm.InfeasibleWarning, match="NaN from there on"):
        found = change.cumulative()
    lost = change.index.isna().reindex(DATA.index, fill_value=False)
    assert found["index"].isna().equals(lost.groupby(DATA["plant"]).cummax().rename("index"))
    assert change.means("all")["n_infeasible"].item() == lost.sum() > 0


def test_classes_are_chained_and_drawn():
    change = fit(reference="global")
    found, steps = change.cumulative("region"), change.means(["region", "time"])
    assert (found.xs(2015, level="time") == 1).all(axis=None)
    assert_allclose(found[PARTS].drop(2015, level="time"), steps[PARTS].groupby("region").cumprod())
    (ax,) = change.plot(by="region", which="technical_change").axes
    drawn = pd.DataFrame({line.get_label(): line.get_ydata() for line in ax.lines[1:]})
    assert_allclose(drawn[["north", "south", "west"]], found["technical_change"].unstack(0))
