"""Covariates that hold words."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import dea_models as dm

FORMULA = "y ~ smoker + region + x1 + x2"


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    smoker = rng.choice(["Yes", "No"], 90)
    region = rng.choice(["east", "north", "west"], 90)
    x1, u, e = rng.normal(size=(3, 90))
    x2 = x1 + 3 * (smoker == "Yes") + 0.1 * u
    y = x2 - 2 * (smoker == "Yes") + (region == "west") + e
    return pd.DataFrame({"y": y, "smoker": smoker, "region": region, "x1": x1, "x2": x2})


@pytest.mark.parametrize(
    "dtype", [object, "string", "category", pd.CategoricalDtype(["Yes", "No"])]
)
def test_words_are_coded_as_statsmodels_codes_them(data, dtype):
    results = dm.ConstrainedSubRegression(
        data["y"], data.iloc[:, 1:].astype({"smoker": dtype}), []
    ).fit()
    declared = {"smoker": dtype} if isinstance(dtype, pd.CategoricalDtype) else {}
    expected = smf.ols(FORMULA, data.astype(declared)).fit()
    assert_allclose(results.coef[expected.params.index], expected.params)
    # New rows may show one level alone, and the model may have been saved.
    new = data[data["smoker"] == "Yes"]
    results = pickle.loads(pickle.dumps(results))
    assert_allclose(results.predict(new), expected.fittedvalues[new.index])
    assert_allclose(results.predict(new.iloc[0]), expected.fittedvalues[new.index[0]])
    assert_allclose(results.predict(dict(new.iloc[0])), expected.fittedvalues[new.index[0]])


def test_a_found_structure_uses_words_as_regressors_and_suits_a_formula(data):
    x = data.iloc[:, 1:]
    found = dm.find_structure(x, 0)
    assert found.to_dict() == {"x2": ["smoker[T.Yes]", "x1"]}
    assert dm.find_structure(x, 0, force=["x2 ~ smoker"]) == found
    expected = dm.ConstrainedSubRegression.from_formula(FORMULA, data, structure=found).fit()
    results = dm.ConstrainedSubRegression(data["y"], x, ["x2 ~ smoker + x1"]).fit()
    assert_allclose(results.params, expected.params[results.params.index])
    assert_allclose(
        results.predict(x.drop(columns="x2"), which="free"), expected.predict(which="free")
    )
    with pytest.raises(ValueError, match="is categorical"):
        dm.ConstrainedSubRegression(data["y"], x, ["smoker ~ x1"])


def test_missing_and_unknown_words(data):
    data.loc[3, "smoker"] = None
    x = data.iloc[:, 1:]
    assert dm.find_structure(x, 0, missing="drop").n_missing == 1
    with pytest.raises(dm.MissingDataError, match="smoker"):
        dm.ConstrainedSubRegression(data["y"], x, [])
    results = dm.ConstrainedSubRegression(data["y"], x, [], missing="drop").fit()
    assert results.n_missing == 1
    assert list(np.flatnonzero(results.predict(x).isna())) == [3]
    with pytest.raises(ValueError, match="'smoker' has the level 'yes'"):
        results.predict(x.assign(smoker="yes"))


@pytest.mark.parametrize("column", [["1", "2", "n/a"] * 30, [f"firm {i}" for i in range(90)]])
def test_numbers_with_a_stray_word_and_row_names_get_no_dummies(data, column):
    with pytest.raises(ValueError, match="'x1' must hold numbers"):
        dm.find_structure(data.assign(x1=column))


def test_polars_tables_hold_words_too(data):
    table = pytest.importorskip("polars").DataFrame(data.to_dict("list"))
    results = dm.ConstrainedSubRegression(table["y"], table.drop("y"), []).fit()
    assert_allclose(results.predict(table), smf.ols(FORMULA, data).fit().fittedvalues)


def test_a_simulated_row_has_one_level_at_most():
    data = dm.datasets.simulate_subregressions(200, n_free=2, n_redundant=1, size=2, rng=0)
    data["kind"] = list("abbc") * 50
    for model in (
        dm.ConstrainedSubRegression(data.y, data.drop(columns="y"), []),
        dm.ConstrainedSubRegression.from_formula("y ~ x1 + kind", data, structure=[]),
    ):
        dummies = model.fit().simulate(4000, rng=0).filter(like="kind")
        assert dummies.sum(axis=1).max() == 1
        assert abs(dummies.mean() - [0.5, 0.25]).max() < 0.03
    with pytest.raises(ValueError, match="'kind' is 'a' in every row"):
        dm.find_structure(data[data.kind == "a"])
