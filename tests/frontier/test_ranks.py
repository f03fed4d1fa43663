"""A row with no comparable unit keeps its score, has no rank, and is counted."""

import re

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_array_equal

import dea_models as dm
from tests.support import FRONTIERS, dataset


def test_the_smallest_unit_takes_no_place():
    results = dm.DEA(inputs=[1, 2, 3, 4], outputs=[0.1, 4, 2, 2]).fit()
    assert results.efficiency[0] == 1
    assert_array_equal(results.incomparable, [True, False, False, False])
    assert_array_equal(results.rank, [np.nan, 1, 2, 2])
    assert "1 row has no comparable unit" in results.summary().as_text()


def test_the_farms_that_the_regression_leaves_out_have_no_rank():
    formula, farms = FRONTIERS["rice_farms"], dataset("rice_farms")
    results = dm.DEA.from_formula(formula, farms, groups="season", unit="id").fit()
    assert results.rank.isna().sum() == 23
    assert results.scores.notna().all()
    assert re.search(r"No comparable unit: +23", results.summary().as_text())


@pytest.mark.parametrize("model", [dm.DEA, dm.PartialFrontier, dm.DirectionalDEA])
@settings(max_examples=8)
@given(seed=st.integers(0, 20), periods=st.sampled_from([1, 3]))
def test_they_are_the_rows_that_no_other_unit_reaches(model, seed, periods):
    data = dm.datasets.simulate_hospitals(300 // periods, periods, rng=seed)
    options = {"direction": "input"} if model is dm.DirectionalDEA else {}
    results = model.from_formula(FRONTIERS["hospitals"], data, unit="hospital", **options).fit()
    assert_array_equal(results.incomparable, results.leave_unit_out().isna())
