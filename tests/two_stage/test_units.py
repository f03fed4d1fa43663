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
        (True, "unit must have one value per row"),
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
