import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dea_models as dm
from dea_models.envelope import _fallback, _programmes
from tests.measures import oracle
from tests.measures.oracle import ALL_RTS, CONVEX, ORIENTATIONS, awkward_units, smooth_units
from tests.support import FRONTIERS, dataset, reference, toy_frontiers

pytestmark = pytest.mark.parametrize("orientation", ORIENTATIONS)


def fit(x, y, orientation, rts="vrs", n_jobs=None, **options):
    model = dm.DEA(inputs=x, outputs=y, orientation=orientation, rts=rts, **options)
    return model.fit(n_jobs=n_jobs)


@pytest.mark.parametrize("rts", ALL_RTS)
@pytest.mark.parametrize("name", ["hospitals", "schools"])
def test_matches_benchmarking(name, rts, orientation):
    model = dm.DEA.from_formula(FRONTIERS[name], dataset(name), orientation=orientation, rts=rts)
    results = model.fit()
    assert_allclose(results.scores, reference(f"{name}_scores")[f"{rts}_{orientation}"], rtol=1e-7)
    assert results.n_resolved == 0


def test_seasonal_frontiers_match_benchmarking(orientation):
    model = dm.DEA.from_formula(
        FRONTIERS["rice_farms"], dataset("rice_farms"), orientation=orientation, groups="season"
    )
    expected = reference("rice_farms_scores")["delta" if orientation == "output" else "theta"]
    assert_allclose(model.fit().scores, expected, rtol=1e-7)


@toy_frontiers
@given(awkward_units(), st.sampled_from(ALL_RTS))
def test_ties_duplicates_and_zeros_give_the_scores_of_highs(orientation, units, rts):
    expected = oracle.scores(*units, orientation, rts)
    found = fit(*units, orientation, rts).scores
    assert_allclose(found, expected, rtol=1e-9)
    assert_array_equal(found == 1, abs(expected - 1) < 1e-9)


@pytest.mark.parametrize("rts", ALL_RTS)
@pytest.mark.parametrize("factor", [1e9, 1e-9])
def test_units_of_measurement_change_no_score(orientation, rts, factor):
    data = np.hstack(smooth_units(300))
    expected = fit(data[:, :2], data[:, 2:], orientation, rts).scores
    for scales in 1 * (np.eye(4) == 0) + factor * np.eye(4):
        scaled = data * scales
        found = fit(scaled[:, :2], scaled[:, 2:], orientation, rts).scores
        assert_allclose(found, expected, rtol=0, atol=1e-9)


def test_units_of_very_different_sizes(orientation):
    x, y = smooth_units(80)
    sizes = 10 ** np.random.default_rng(1).uniform(-6, 6, (80, 1))
    expected = oracle.scores(x, y, orientation, "crs")
    assert_allclose(fit(x * sizes, y * sizes, orientation, "crs").scores, expected, rtol=1e-9)


@given(st.integers(0, 1000))
def test_a_larger_technology_makes_no_unit_look_better(orientation, seed):
    units = smooth_units(30, seed=seed)
    power = 1 if orientation == "output" else -1
    d = {rts: fit(*units, orientation, rts).scores ** power for rts in ALL_RTS}
    assert (d["fdh"] >= 1).all()
    assert (d["vrs"] >= d["fdh"] - 1e-9).all()
    assert_allclose(np.minimum(d["nirs"], d["ndrs"]), d["vrs"])
    assert_allclose(np.maximum(d["nirs"], d["ndrs"]), d["crs"])


@pytest.mark.parametrize("rts", ["vrs", "crs", "fdh"])
def test_many_units_on_any_number_of_threads(orientation, rts):
    x, y = smooth_units(6000, 3, 2)
    found = fit(x, y, orientation, rts, n_jobs=2).scores
    assert_array_equal(found, fit(x, y, orientation, rts, n_jobs=1).scores)
    expected = oracle.scores(x, y, orientation, rts, (x[::500], y[::500]))
    assert_allclose(found[::500], expected, rtol=1e-8)


@toy_frontiers
def test_groups_of_unequal_size(orientation):
    x, y = smooth_units(41)
    groups = np.random.default_rng(0).permutation(["a"] * 30 + ["b"] * 10 + ["c"])
    found = fit(x, y, orientation, groups=groups).scores
    for label in "abc":
        rows = groups == label
        assert_allclose(found[rows], oracle.scores(x[rows], y[rows], orientation, "vrs"))


@toy_frontiers
@given(awkward_units(), st.sampled_from(ALL_RTS))
def test_new_units_get_the_scores_of_highs(orientation, units, rts):
    x, y = units
    new = x[::-1] * 0.75, y * 1.25
    expected = oracle.scores(x, y, orientation, rts, new)
    results = fit(x, y, orientation, rts)
    if np.isnan(expected).any():
        with pytest.warns(dm.InfeasibleWarning, match="No radial move takes row"):
            found = results.predict(inputs=new[0], outputs=new[1])
    else:
        found = results.predict(inputs=new[0], outputs=new[1])
    assert_allclose(found, expected, atol=1e-9)


def test_new_rows_face_their_own_group(orientation):
    data = dm.datasets.simulate_hospitals(30, 3, rng=0)
    model = dm.DEA.from_formula(
        FRONTIERS["hospitals"], data, orientation=orientation, groups="year"
    )
    results, new = model.fit(), data.sample(20, random_state=0)
    pd.testing.assert_series_equal(results.predict(new), results.scores[new.index])
    with pytest.raises(ValueError, match="No frontier was fitted for the group 1999"):
        results.predict(new.assign(year=1999))


@pytest.mark.parametrize("rts", CONVEX)
@pytest.mark.parametrize("highs_fails", [False, True])
def test_failed_programmes_are_solved_again_and_counted(monkeypatch, orientation, rts, highs_fails):
    simplex = _programmes.simplex

    def unreliable(*args):
        simplex(*args)
        args[-1].gains[::3] = np.nan

    monkeypatch.setattr(_programmes, "simplex", unreliable)
    if highs_fails:
        monkeypatch.setattr(_fallback, "solve_with_highs", lambda *programme: None)
    x, y = smooth_units(21)
    results = fit(x, y, orientation, rts)
    assert_allclose(results.scores, oracle.scores(x, y, orientation, rts))
    assert results.n_resolved == 7
    assert "Re-solved" not in results.summary().as_text()


def test_near_ties_agree_with_exact_arithmetic(monkeypatch, orientation):
    rng = np.random.default_rng(3)
    x, y = rng.integers(1, 4, (2, 25, 2)) * (1 + 1e-7 * rng.standard_normal((2, 25, 2)))
    found = fit(x, y, orientation).scores
    monkeypatch.setattr(_programmes, "simplex", lambda *args: None)
    monkeypatch.setattr(_fallback, "solve_with_highs", lambda *programme: None)
    assert_allclose(found, fit(x, y, orientation).scores, rtol=2e-9)
