import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dea_models as dm
from tests.support import toy_frontiers

pytestmark = toy_frontiers


@pytest.fixture
def data():
    columns = {"a": [1.0, 2, 4, 3], "b": [2.0, 1, 3, 3], "y": [1.0, 4, 2, 2], "g": list("uuvv")}
    return pd.DataFrame(columns, index=list("pqrs"))


def by_formula(data, **options):
    return dm.DEA.from_formula("y ~ a + b", data, **options)


def by_arrays(data, **options):
    return dm.DEA(inputs=data[["a", "b"]], outputs=data["y"], **options)


both = pytest.mark.parametrize("make", [by_formula, by_arrays])


@both
@pytest.mark.parametrize("column", ["b", "y"])
@pytest.mark.parametrize(
    "value, cause", [(-1.0, "Negative"), (np.inf, "Infinite"), (-np.inf, "Infinite"), ("?", "text")]
)
def test_a_bad_value_is_located(data, make, column, value, cause):
    data[column] = [1, 2, value, 3]
    with pytest.raises(ValueError, match=cause) as error:
        make(data, rts="crs")
    assert f"'{column}'" in str(error.value)
    assert "row 'r'" in str(error.value)


@both
@pytest.mark.parametrize("columns, kind", [(["a", "b"], "input"), (["y"], "output")])
def test_a_unit_with_nothing_positive(data, make, columns, kind):
    data.loc["q", columns] = 0
    with pytest.raises(ValueError, match=f"No positive {kind} in row 'q'.*'{columns[0]}'"):
        make(data)


@both
@pytest.mark.parametrize("dtype", ["float64", "Float64", "Int64", "object"])
def test_missing_values(data, make, dtype):
    expected = make(data.drop("q")).fit().scores
    data["a"] = pd.array([1, None, 4, 3], dtype=dtype)
    with pytest.raises(dm.MissingDataError, match=r"'a' \(row 'q'\)"):
        make(data, missing="raise")
    results = make(data, missing="drop").fit()
    pd.testing.assert_series_equal(results.scores, expected)
    assert results.n_missing == 1
    assert results.summary().tables[0].data[-1][2:] == ["Dropped (missing):", "1"]


def test_only_formulas_drop_by_default(data):
    data.loc["p", "g"] = None
    assert by_formula(data, groups="g").n_missing == 1
    with pytest.raises(dm.MissingDataError, match="groups"):
        by_arrays(data, groups=data["g"])


@both
def test_groups_align_by_index(data, make):
    expected = by_formula(data, groups="g").fit().scores
    assert_array_equal(make(data, groups=data["g"].iloc[[2, 0, 3, 1]]).fit().scores, expected)


def test_rows_that_do_not_match(data):
    with pytest.raises(ValueError, match="indexes of inputs and outputs differ"):
        dm.DEA(inputs=data["a"], outputs=data["y"][::-1])
    with pytest.raises(ValueError, match="inputs has 2, outputs has 3"):
        dm.DEA(inputs=[1, 2], outputs=[1, 2, 3])


def test_expressions_subset_and_odd_names(data):
    factor = 2  # noqa: F841
    renamed = data.rename(columns={"y": "bed days"})
    model = dm.DEA.from_formula('Q("bed days") ~ I(factor * a + b)', renamed, subset=data["a"] > 1)
    assert_allclose(model.inputs[:, 0], [5, 11, 9])
    assert list(model.fit().scores.index) == list("qrs")


@pytest.mark.parametrize(
    "formula, message",
    [("y ~ a * b", "interaction"), ("a + b", "must read"), ("y ~ aa", "Did you mean 'a'")],
)
def test_bad_formulas(data, formula, message):
    with pytest.raises(ValueError, match=message):
        dm.DEA.from_formula(formula, data)


@both
def test_bad_options(data, make):
    with pytest.raises(ValueError, match="Did you mean 'output'"):
        make(data, orientation="ouput")
    with pytest.raises(ValueError, match="rts must be one of"):
        make(data, rts="decreasing")
    with pytest.raises(TypeError, match="orient"):
        make(data, orient="input")


def test_arrays_are_keyword_only():
    with pytest.raises(TypeError):
        dm.DEA([1, 2], [1, 2])
