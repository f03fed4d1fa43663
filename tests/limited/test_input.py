import numpy as np
import pytest

import dea_models as dm
from tests.limited.cases import CASES, every_case

ONES = np.ones(5)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: dm.TruncatedNormalModel([0.5, 0.7, 1, 0.9, 0.8], ONES), "input scores.*1 / score"),
        (lambda: dm.TobitModel([0.5, 0.7, 1, 0.9, 0.8], ONES, left=1), "input scores.*1 / score"),
        (lambda: dm.DoubleCensoredModel([1, 2, 3, 1, 2], ONES), "output scores"),
        (lambda: dm.TobitModel([1, -2, 3, 1, 2], ONES), "below the left limit, 0, in row 1"),
        (lambda: dm.LogTobitModel([0.5, 2, 1, 1, 1], ONES), "both sides of 1"),
        (lambda: dm.LogTobitModel([0.5, 0, 1, 1, 1], ONES), "zero or negative in row 1"),
        (lambda: dm.TruncatedNormalModel([1, 1, 1, 1, 2], ONES), "Too few.*inefficient units.*Use"),
        (lambda: dm.TobitModel([2, 2, 2, 2, 2], ONES), "fit the response exactly"),
        (lambda: dm.TobitModel(ONES, ONES, left=2, right=1), "must be below"),
        (lambda: dm.TobitModel(ONES, ONES, left=None), "both infinite"),
        (lambda: dm.TobitModel(ONES, ONES, left=True), "one number"),
        (lambda: dm.TobitModel(ONES, ONES, weights=-ONES), "Negative weights"),
        (lambda: dm.LogTobitModel(ONES, ONES, likelihood="conditionnal"), "Did you mean"),
    ],
)
def test_errors_say_what_to_do(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@every_case
def test_collinear_regressors_are_named(case):
    data = case.data().eval("total = 1e6 * z1 - z2")
    with pytest.raises(dm.CollinearityError, match="'total' is a combination of 'z1', 'z2'"):
        case.make(data, "y ~ z1 + z2 + total")


@pytest.mark.parametrize("model", [dm.TobitModel, dm.TruncatedNormalModel])
@pytest.mark.parametrize("level", ["a", "z"], ids=["reference level", "other level"])
def test_a_category_seen_only_at_a_limit_is_named(model, level):
    data = CASES["tobit"].data().assign(kind=["m", "n"] * 150)
    data.loc[data.index[data["y"] == 0][:5], "kind"] = level
    with pytest.raises(dm.SeparationError, match=f"level '{level}' of 'kind'"):
        model.from_formula("y ~ z1 + kind", data, left=0)


def test_a_category_at_both_limits_has_an_estimate():
    data = CASES["double"].data().assign(odd=0)
    data.loc[[*data.index[data["y"] == 0][:2], *data.index[data["y"] == 1][:2]], "odd"] = 1
    results = dm.DoubleCensoredModel.from_formula("y ~ z1 + odd", data).fit()
    assert results.converged
    assert np.isfinite(results.bse).all()


def test_numbers_read_as_text_do_not_become_dummies():
    data = CASES["tobit"].data().astype({"z1": str})
    data.loc[7, "z1"] = "unknown"
    with pytest.raises(ValueError, match="'z1' must hold numbers.*row 7: 'unknown'"):
        dm.TobitModel.from_formula("y ~ z1", data)
