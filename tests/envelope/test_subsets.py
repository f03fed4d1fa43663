"""Answers that settle other subsets, against HiGHS on each subset by itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dea_models.envelope._convex import ConvexTechnology
from tests.measures import oracle


@pytest.mark.parametrize("rts", ["crs", "vrs", "nirs", "ndrs"])
@pytest.mark.parametrize("side", ["output", "input"])
def test_every_subset_has_its_own_answer(rts, side):
    rng = np.random.default_rng(0)
    x, y = rng.integers(0, 5, (2, 40, 2)) + np.array([1.0, 0.0])  # With zeros and ties.
    members = np.argsort(rng.random((150, 34)), axis=1)[:, :17].copy()
    inside = (members[..., None] == np.arange(34)).any(axis=1)
    wanted = rng.random((150, 10)) < 0.8
    wanted[-1] = True
    whole = ConvexTechnology(x[:34], y[:34], side, rts)
    found = whole.measure_subsets(inside, x[30:], y[30:], wanted)[0]
    alone = ConvexTechnology(x[members], y[members], side, rts).measure_stack(x[30:], y[30:])
    assert_allclose(found, np.where(wanted, alone.distances, np.nan), atol=1e-9)
    for row, distance in enumerate(np.nan_to_num(found[-1]), 30):
        score = oracle.score(x[members[-1]], y[members[-1]], x[row], y[row], side, rts)
        expected = score if side == "output" else 1 / score
        assert_allclose(distance, np.nan_to_num(expected), atol=1e-8)
