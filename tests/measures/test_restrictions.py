"""Fixed variables, bounds on weights, negative values and cross-efficiency."""

import numpy as np
import pytest
from hypothesis import assume, given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import dea_models as dm
from tests.measures import oracle
from tests.measures.oracle import CONVEX, ORIENTATIONS, awkward_units, smooth_units
from tests.measures.programmes import multiplier_score
from tests.support import toy_frontiers

pytestmark = toy_frontiers
each_orientation = pytest.mark.parametrize("orientation", ORIENTATIONS)


def fit(x, y, orientation="input", rts="vrs", **options):
    return dm.DEA(inputs=x, outputs=y, orientation=orientation, rts=rts, **options).fit()


@each_orientation
@given(awkward_units(), st.sampled_from(CONVEX))
def test_fixed_variables_agree_with_highs_and_stay_put(orientation, units, rts):
    x, y = (np.column_stack([side[::-1, 0] * 2, side]) for side in units)
    fixed = np.isin(np.arange(x.shape[1] + y.shape[1]), [0, x.shape[1]])
    results = fit(x, y, orientation, rts, fixed=["x1", "y1"])
    expected = [multiplier_score(x, y, i, orientation, rts, fixed) for i in range(len(x))]
    assert_allclose(results.scores, expected, rtol=1e-8)
    assert_array_equal(results.targets[:, fixed], np.hstack([x, y])[:, fixed])
    assert_allclose(results.predict(inputs=x, outputs=y), expected, rtol=1e-8)


def test_fixed_variables_under_fdh_and_in_the_bootstrap():
    x, y = smooth_units(60, 2, 1)
    held = np.column_stack([y, 20 - x[:, 0]])  # A fixed input bounds peers as an output does.
    for rts in ("fdh", "vrs"):
        ours, same = fit(x, y, rts=rts, fixed="x1"), fit(x[:, 1], held, rts=rts)
        assert_allclose(ours.scores, same.scores)
        found, expected = (results.bootstrap(20, 0).to_frame() for results in (ours, same))
        assert_allclose(found, expected, rtol=1e-6)


@each_orientation
@given(awkward_units(), st.sampled_from(CONVEX), st.sampled_from([(0.5, 2), (1, 1), (0, 0.3)]))
def test_bounded_weights_agree_with_highs_and_hold(orientation, units, rts, ends):
    x, y = units
    assume(x.shape[1] > 1 and y.shape[1] > 1)
    results = fit(x, y, orientation, rts, weight_ratios={("x1", "x2"): ends, ("y2", "y1"): ends})
    p = x.shape[1]
    ratios = [(0, 1, *ends), (p + 1, p, *ends)]
    expected = [multiplier_score(x, y, i, orientation, rts, None, ratios) for i in range(len(x))]
    assert_allclose(results.scores, expected, rtol=1e-8)
    weights = results.multipliers
    for a, b, low, high in ratios:
        assert (low * weights[:, b] - 1e-8 <= weights[:, a]).all()
        assert (weights[:, a] <= high * weights[:, b] + 1e-8).all()
    assert_allclose(results.peers @ np.hstack([x, y]), results.targets, atol=1e-8)


@each_orientation
def test_the_weight_of_an_output_that_nobody_makes_keeps_to_its_bound(orientation):
    x, y = np.array([[2.0, 1], [3, 4]]), np.array([[0.0, 1], [0, 1]])
    weights = fit(x, y, orientation, "crs", weight_ratios={("y2", "y1"): (0, 0.25)}).multipliers
    assert (weights[:, 3] > 0).all()
    assert_allclose(weights[:, 2], 4 * weights[:, 3])


@pytest.mark.parametrize(
    "options, message",
    [
        ({"fixed": ["x4"]}, "none of the variables"),
        ({"fixed": ["x1", "x2", "x3"]}, "Every input is fixed"),
        (
            {"weight_ratios": {("x1", "x2"): (2, 1)}},
            "contradict each other: x1 / x2 [<>]= . and x1 / x2",
        ),
        (
            {
                "weight_ratios": {
                    ("x1", "x2"): (2, None),
                    ("x2", "x3"): (2, 9),
                    ("x1", "x3"): (0, 3),
                    ("y1", "y2"): (1, 2),
                }
            },
            "(?=.*x1 / x2 >= 2)(?=.*x2 / x3 >= 2)(?=.*x1 / x3 <= 3)(?!.*y1)",
        ),
        ({"weight_ratios": {("x1", "x2"): (1, 2)}, "fixed": "x1"}, "ties a fixed variable"),
        ({"weight_ratios": {("x1", "y1"): (1, 2)}}, "two inputs, or two outputs"),
        ({"weight_ratios": {("x1", "x2"): 2}}, "must map pairs of names"),
        ({"weight_ratios": {("x1", "x2"): (1, 2)}, "rts": "fdh"}, "no weights to bound"),
    ],
)
def test_bad_restrictions(options, message):
    with pytest.raises(ValueError, match=message):
        fit(*smooth_units(20, 3, 2), **options)


@each_orientation
@pytest.mark.parametrize("rts", ["vrs", "fdh"])
@pytest.mark.filterwarnings(
    "ignore::dea_models.InferenceWarning", "ignore::dea_models.InfeasibleWarning"
)
def test_a_shift_of_the_side_that_is_not_scaled_changes_nothing(orientation, rts):
    x, y = smooth_units(30)
    shift = np.array([0, 0, 3, 5] if orientation == "input" else [4, 20, 0, 0])
    moved = x - shift[:2], y - shift[2:]
    plain, signed = fit(x, y, orientation, rts), fit(*moved, orientation, rts)
    assert_allclose(signed.scores, plain.scores)
    assert_allclose(signed.targets + shift, plain.targets)
    assert_allclose(
        signed.bootstrap(20, 0).to_frame(), plain.bootstrap(20, 0).to_frame(), rtol=1e-6
    )
    new = (moved[0], moved[1] - 50) if orientation == "input" else (moved[0] - 3, moved[1])
    expected = oracle.scores(*moved, orientation, rts, new)
    assert_allclose(signed.predict(inputs=new[0], outputs=new[1]), expected)
    if rts == "vrs":
        v, u, intercept = np.split(signed.multipliers, [2, 4], axis=1)
        value = u * moved[1] if orientation == "input" else v * moved[0]
        assert_allclose(value.sum(axis=1) + intercept[:, 0], signed.scores)
    with pytest.raises(ValueError, match="Negative"):
        fit(*moved, orientation, "crs")


@pytest.mark.filterwarnings("ignore::dea_models.ZeroValueWarning")
@pytest.mark.parametrize("goal", ["aggressive", "benevolent"])
@given(awkward_units())
def test_raters_keep_their_scores_and_meet_their_goal(goal, units):
    x, y = units[0] + 1, units[1]
    assume(len(x) > 1)
    results = fit(x, y, rts="crs")
    cross, sign = results.cross_efficiency(goal), 1 if goal == "aggressive" else -1
    assert_allclose(np.diag(cross.matrix), results.scores, rtol=1e-8)
    assert_allclose(cross.scores, cross.matrix.mean(axis=0))
    for k, (score, weights) in enumerate(zip(results.scores, cross.weights, strict=True)):
        inputs, outputs = (
            np.append(x.sum(axis=0) - x[k], 0 * y[k]),
            np.append(0 * x[k], y.sum(axis=0) - y[k]),
        )
        equal = [inputs, np.append(score * x[k], -y[k])]
        best = linprog(sign * outputs, np.hstack([-x, y]), np.zeros(len(x)), equal, [1, 0]).fun
        assert weights @ outputs / (weights @ inputs) == pytest.approx(sign * best, abs=1e-7)


def test_cross_efficiency_by_group_in_both_orientations(tmp_path):
    (x, y), groups = smooth_units(30), np.arange(30) % 2
    cross = fit(x, y, "output", "crs", groups=groups).cross_efficiency()
    alone = fit(x[::2], y[::2], "input", "crs").cross_efficiency()
    assert_allclose(1 / cross.scores[::2], alone.scores, rtol=1e-7)
    assert np.isnan(cross.matrix[0, 1])
    assert cross.to_frame()["rank"][2 * alone.scores.argmax()] == 1
    assert_allclose(cross.plot().axes[0].collections[0].get_offsets()[:, 1], cross.scores)
    with pytest.raises(ValueError, match="needs rts='crs'"):
        fit(x, y).cross_efficiency()


def test_a_rater_that_would_value_only_what_it_lacks_is_refused():
    x, y = smooth_units(20, 3, 1)
    x[:5, 0] = 0
    results = fit(x, y, rts="crs")
    with pytest.raises(
        ValueError, match="No weights meet the aggressive goal in rows 0, 1, 2, 3, 4:"
    ):
        results.cross_efficiency()
    assert_allclose(np.diag(results.cross_efficiency("benevolent").matrix), results.scores)
