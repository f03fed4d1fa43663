"""The hyperbolic measure, against R's scores and against a root search over HiGHS."""

import ast

import numpy as np
import pytest
from hypothesis import example, given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import dea_models as dm
from tests.measures import oracle
from tests.support import FRONTIERS, PACKAGE, dataset, reference, toy_frontiers

pytestmark = toy_frontiers
FORMULA = "power ~ fuel + staff"
PLANTS = dm.datasets.simulate_plants(12, 2, rng=0)


def by_highs(x, y, x0, y0, rts):
    """Find the t at which the input score of (x0, y0 / t) is t."""

    def excess(log_t):
        input_score = oracle.score(x, y, x0, y0 / np.exp(log_t), "input", rts)
        return 1.0 if np.isnan(input_score) else input_score / np.exp(log_t) - 1

    return np.exp(brentq(excess, -8, 8, xtol=1e-10))


@pytest.mark.parametrize("rts", ["crs", "vrs"])
def test_scores_match_the_reference(rts):
    results = dm.HyperbolicDEA.from_formula(FRONTIERS["schools"], dataset("schools"), rts=rts).fit()
    assert_allclose(results.scores, reference("measures/schools")[f"hyperbolic_{rts}"], rtol=1e-7)


@pytest.mark.parametrize("rts", oracle.CONVEX)
def test_new_rows_far_within_and_beyond_the_frontier_agree_with_highs(rts):
    x, y = PLANTS[["fuel", "staff"]].to_numpy(), PLANTS[["power"]].to_numpy()
    new_x = x[:3] * [[1], [200], [0.01]]
    new_y = y[:3] * [[1], [0.1], [50]]
    results = dm.HyperbolicDEA(inputs=x, outputs=y, rts=rts).fit()
    expected = [by_highs(x, y, *unit, rts) for unit in zip(new_x, new_y, strict=True)]
    assert_allclose(results.predict(inputs=new_x, outputs=new_y), expected, rtol=1e-6)


@settings(max_examples=15)
@example(seed=473, spread=3.0)  # A tiny efficient unit.
@given(seed=st.integers(0, 999), spread=st.sampled_from([0.5, 3.0]))
def test_under_constant_returns_it_is_the_root_of_the_input_score(seed, spread):
    rng = np.random.default_rng(seed)
    size = rng.lognormal(0, spread, (30, 1))
    data = {
        "inputs": size * rng.lognormal(size=(30, 2)),
        "outputs": size * rng.lognormal(size=(30, 2)),
        "rts": "crs",
        "super_efficiency": True,
    }
    radial = dm.DEA(**data, orientation="input").fit()
    assert_allclose(dm.HyperbolicDEA(**data).fit().scores ** 2, radial.scores, rtol=1e-7)


def test_targets_are_the_peers_mix_and_lie_at_the_hyperbolic_point():
    results = dm.HyperbolicDEA.from_formula(FORMULA, PLANTS).fit()
    values = PLANTS[["fuel", "staff", "power"]].to_numpy()
    t = results.scores.to_numpy()[:, None]
    assert_allclose(results.targets, results.peers @ values, rtol=1e-7)
    with_slacks = results.targets + results.slacks * [1, 1, -1]
    assert_allclose(with_slacks, values * t ** [1, 1, -1], rtol=1e-7)


def test_an_output_that_no_peer_makes_has_no_score():
    results = dm.HyperbolicDEA(inputs=[1, 2, 3], outputs=[[1, 0], [3, 0], [2, 0.0]]).fit()
    with pytest.warns(dm.InfeasibleWarning, match="No hyperbolic move"):
        scores = results.predict(inputs=[2, 4], outputs=[[1, 1], [3, 0]])
    assert np.isnan(scores[0])
    assert_allclose(scores[1], 1.0)


@pytest.mark.parametrize("rts", oracle.CONVEX)
def test_a_row_that_lacks_what_every_peer_uses_has_no_score(rts):
    inputs = np.array([[1.0, 2, 0], [2, 0, 3], [3, 1, 1], [700, 0, 0], [4, 1, 0]])
    model = dm.HyperbolicDEA(inputs=inputs, outputs=[1, 4, 2, 9, 1], rts=rts, super_efficiency=True)
    with pytest.warns(dm.InfeasibleWarning):
        results = model.fit()
    assert results.infeasible.tolist() == [False, False, False, True, False]
    assert np.isnan(results.leave_unit_out()).tolist() == [False, False, False, True, False]


def test_its_index_is_the_root_of_the_radial_one():
    panel = {"unit": "plant", "time": "year"}
    hyperbolic = dm.Malmquist.from_formula(FORMULA, PLANTS, **panel, measure="hyperbolic").fit()
    radial = dm.Malmquist.from_formula(FORMULA, PLANTS, **panel).fit()
    assert_allclose(hyperbolic.index**2, radial.index, rtol=1e-7)
    assert hyperbolic.pure_efficiency_change.notna().all()


def test_under_constant_returns_its_regression_is_half_the_radial_one():
    def explained(model):
        scores = model.from_formula(FORMULA, PLANTS, rts="crs", unit="plant").fit()
        return dm.ScoreRegression.from_formula("scrubber", PLANTS, scores).fit(64, rng=0)

    hyperbolic, radial = explained(dm.HyperbolicDEA), explained(dm.DEA)
    assert_allclose(2 * hyperbolic.params, radial.params, rtol=1e-7)
    assert_allclose(2 * hyperbolic.bse, radial.bse, rtol=1e-6)


def test_it_is_built_from_public_names():
    tree = ast.parse((PACKAGE / "measures" / "hyperbolic.py").read_text("utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level]
    names = {a.name for node in imports if node.module != "base._typing" for a in node.names}
    only_in_annotations = {"ReturnsToScale", "ModelT", "Units"}
    optional = {"formula_method"}  # It lists the options of the inherited from_formula.
    assert "Measure" in names
    assert names - only_in_annotations - optional <= set(dm.__all__)
