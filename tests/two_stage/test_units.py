import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.datasets import grunfeld

import dea_models as dm
from tests.two_stage.test_model import FORMULA, QUICK


@pytest.fixture
def panel():
    return dm.datasets.simulate_hospitals(40, 3, rng=0).rename(index=lambda row: 500 - row)


def fit(data, **options):
    model = dm.TwoStageDEA.from_formula(FORMULA, data, "subsidy", second_stage="tobit", **options)
    return model.fit(**QUICK)


def test_every_way_to_name_the_units_agrees(panel):
    panel.loc[490, "labor"] = np.nan
    panel["region"], panel["number"] = np.divmod(panel["hospital"], 7)
    keep = panel["hospital"] > 2
    expected = fit(panel[keep], unit="hospital")
    assert expected.n_units == 38
    for unit in (
        ["region", "number"],
        panel["hospital"].to_numpy(),
        panel["hospital"].astype("category")[::-1],
        [f"h{number}" for number in panel["hospital"]],
    ):
        assert_allclose(fit(panel, unit=unit, subset=keep).bse, expected.bse)
    indexed = panel[keep].set_index(["hospital", "year"])
    assert_allclose(fit(indexed, unit="hospital").bse, expected.bse)


@pytest.mark.parametrize(
    "unit, message",
    [
        ("hopital", "Did you mean 'hospital'"),
        ([1, 2], "unit has 2 values for 120 rows"),
        (True, "unit must name a column"),
        ([""] + ["a"] * 119, "unit is missing in row 500"),
        (np.append(np.nan, np.ones(119)), "unit is missing in row 500"),
    ],
)
def test_bad_units_are_refused(panel, unit, message):
    with pytest.raises(ValueError, match=message):
        fit(panel, unit=unit)


@pytest.mark.parametrize(
    "change, groups",
    [
        (lambda d: d, "year"),
        (lambda d: d, None),
        (lambda d: d.iloc[:, ::-1], ["year", "urban"]),
        (lambda d: d.sample(frac=0.7, random_state=0), "year"),
        (lambda d: pd.concat([d, d[:1]]), "year"),
        (lambda d: d.set_index(["year", "hospital"]), "year"),
        (lambda d: d.set_index("hospital").rename(columns={"year": "round"}), None),
        (
            lambda d: d.assign(
                year=pd.to_datetime(d["year"].astype(str), format="%Y"), notes=[[]] * 120
            ),
            None,
        ),
        (lambda d: d.assign(year=d["year"] - 2000).rename(columns={"year": "FiscalYearEnd"}), None),
        (lambda d: d.assign(FY=d["year"].map("{}/x".format)).drop(columns="year"), None),
        (lambda d: d.astype({"hospital": "string", "year": "Int64"}), None),
    ],
)
def test_a_panel_without_units_is_named(panel, change, groups):
    with pytest.warns(dm.PanelWarning, match="unit='hospital'") as caught:
        results = fit(change(panel), groups=groups)
    assert caught[0].filename == __file__ and "looks like a panel" in results.summary().as_text()


def test_arrays_and_real_firms_are_recognised_too(panel):
    indexed = panel.set_index("hospital")
    sides = {"inputs": indexed["labor"], "outputs": indexed["inpatients"]}
    with pytest.warns(dm.PanelWarning, match="'hospital'"):
        dm.TwoStageDEA(**sides, environment=indexed["urban"], groups=indexed["year"]).fit(**QUICK)
    firms = grunfeld.load_pandas().data
    model = dm.TwoStageDEA.from_formula("invest ~ value", firms, "year", second_stage="log-tobit")
    with pytest.warns(dm.PanelWarning, match="'firm'"):
        model.fit(**QUICK)


def test_other_tables_bring_no_warning(panel):
    rng = np.random.default_rng(0)
    once = panel.assign(
        hospital=np.arange(120),
        county=rng.integers(0, 40, 120),
        built=rng.integers(1950, 2000, 120),
    )
    assert fit(once, groups="year").n_units == fit(panel, groups="year", unit=False).n_units == 120


@pytest.mark.parametrize("unit", ["year", ["hospital", "year"], np.arange(120)])
@pytest.mark.filterwarnings("ignore::dea_models.InferenceWarning")
def test_units_that_take_a_hospital_apart_are_pointed_out(panel, unit):
    with pytest.warns(dm.PanelWarning, match="unit='hospital'"):
        fit(panel, groups="year", unit=unit)


def test_wider_units_and_a_rank_within_the_year_are_no_cause_for_warning(panel):
    panel["rank"] = panel.groupby("year")["true_score"].rank()
    assert fit(panel, groups="year", unit=panel["hospital"] // 4).n_units == 11
    assert fit(panel.drop(columns="hospital"), groups="year", unit=panel["hospital"]).n_units == 40


def test_the_advice_for_an_unnamed_level_or_a_plain_id_works(panel):
    data = panel.set_index(["hospital", "year"]).rename_axis([None, None])
    with pytest.warns(dm.PanelWarning, match=r"unit=data.index.get_level_values\(0\)"):
        fit(data)
    assert fit(data, unit=data.index.get_level_values(0)).n_units == 40
    with pytest.warns(dm.PanelWarning, match="unit='id'"):
        fit(panel.drop(columns="year").rename(columns={"hospital": "id"}))


def test_units_that_hold_whole_frontiers_hide_their_bias(panel):
    panel["region"] = panel["hospital"] % 6
    with pytest.warns(dm.InferenceWarning, match="frontiers belong to a single unit"):
        fit(panel, groups="region", unit="region")
