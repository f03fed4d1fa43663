"""Answers from known facets, against HiGHS and against the simplex alone."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

from dea_models.envelope import _programmes
from dea_models.envelope._convex import ConvexTechnology
from tests.measures import oracle
from tests.measures.oracle import CONVEX, ORIENTATIONS, smooth_units


@pytest.mark.parametrize("rts", CONVEX)
@pytest.mark.parametrize("side", ORIENTATIONS)
def test_each_frontier_of_a_stack_has_its_own_facets(rts, side):
    x, y = smooth_units(400, 2, 1)
    # The second frontier lies beyond the first, whose facets would give too little.
    stack = np.stack([y, y * np.random.default_rng(0).uniform(1, 1.5, y.shape)])
    found = ConvexTechnology(x, stack, side, rts).measure_stack(x, y)
    assert found.n_resolved == 0
    for distances, outputs in zip(found.distances, stack, strict=True):
        scores = oracle.scores(x, outputs, side, rts, (x[::50], y[::50]))
        assert_allclose(distances[::50], scores if side == "output" else 1 / scores, rtol=1e-9)


@given(st.integers(0, 999), st.sampled_from(CONVEX), st.sampled_from(ORIENTATIONS), st.booleans())
def test_facets_change_no_distance_with_zeros_ties_and_skewed_sizes(seed, rts, side, inside):
    rng = np.random.default_rng(seed)
    x, y = rng.integers(0, 5, (2, 3, 150, 2)) + np.array([1.0, 0.0])
    sizes = 10.0 ** rng.integers(0, 1 + seed % 5, (3, 150, 1))
    x, y = x * sizes, y * sizes
    rows = (x, y) if inside else (x[::-1], y[::-1])
    technology = ConvexTechnology(x, y, side, rts)
    by_pivots = technology.measure_stack(*rows, peers=True)
    assert_allclose(technology.measure_stack(*rows).distances, by_pivots.distances, rtol=1e-9)


def test_most_units_need_no_simplex_of_their_own(monkeypatch):
    made, new_facets = [], _programmes.new_facets

    def recorded(*sizes):
        made.append(new_facets(*sizes))
        return made[-1]

    monkeypatch.setattr(_programmes, "new_facets", recorded)
    x, y = (side[None] for side in smooth_units(2000, 1, 1))
    ConvexTechnology(x, y, "output", "vrs").measure_stack(x, y)
    (facets,) = made
    n_solved, _ = facets.state
    assert 0 < n_solved < 200
