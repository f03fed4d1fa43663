import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

from dea_models.limited._bootstrap import draw_truncated
from dea_models.limited._compiled import CompiledLikelihood
from dea_models.limited._likelihood import Limits
from tests.limited.cases import every_case

PARAMS = np.array([0.4, 0.3, -0.1, 0.6])


@every_case
def test_loglike_matches_scipy(case):
    expected = case.loglikeobs(case.data(), PARAMS)
    assert_allclose(case.make().loglikeobs(PARAMS), expected, rtol=1e-10)
    assert_allclose(case.make().loglike(PARAMS), expected.sum())


@every_case
def test_derivatives_match_numerical_ones(case):
    model = case.make(weights=np.linspace(0.5, 2, 300))
    scores = approx_fprime(PARAMS, model.loglikeobs, centered=True)
    assert_allclose(model.score_obs(PARAMS), scores, atol=1e-6)
    assert_allclose(model.score(PARAMS), scores.sum(axis=0), rtol=1e-6)
    hessian = approx_fprime(PARAMS, model.score, centered=True)
    assert_allclose(model.hessian(PARAMS), hessian, rtol=1e-6)


def precise_loglike(law, y):
    def above(limit, mean, sigma):
        return mpmath.erfc((limit - mean) / sigma / mpmath.sqrt(2)) / 2

    def loglike(mean, sigma):
        density = mpmath.log(mpmath.npdf(y, mean, sigma))
        if law.truncated and mean < y:
            return density - mpmath.log(
                above(law.left, mean, sigma) - above(law.right, mean, sigma)
            )
        if law.truncated:
            return density - mpmath.log(
                above(-law.right, -mean, sigma) - above(-law.left, -mean, sigma)
            )
        return mpmath.log(above(-law.left, -mean, sigma)) if y == law.left else density

    return loglike


@pytest.mark.parametrize("mean", [-1000.0, -40.0, -7.0, 0.5, 9.0, 40.0, 1000.0])
@pytest.mark.parametrize(
    "law, y",
    [
        (Limits(0, np.inf, True), 0.01),
        (Limits(-np.inf, 0, True), -0.01),
        (Limits(0, 1, True), 0.25),
        (Limits(0, 0.001, True), 0.0002),
        (Limits(0, np.inf, False), 0.0),
    ],
)
def test_far_tails_match_high_precision(law, y, mean):
    found = np.ravel(law.terms(np.array([y]), np.array([mean]), 1.0))
    orders = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
    with mpmath.workdps(60):
        expected = [float(mpmath.diff(precise_loglike(law, y), (mean, 1), n)) for n in orders]
    assert_allclose(found, expected, rtol=1e-7, atol=1e-11)


@every_case
@given(st.floats(-45, 45), st.floats(-3, 1))
def test_compiled_likelihood_equals_the_exact_one(case, index, log_precision):
    model = case.make(case.data(270), weights=np.linspace(0.5, 2, 270))
    problem, batch = model._problem, model._batch()
    at = np.array([[index, 0.2, -0.1, 10**log_precision]]), np.arange(1)
    pairs = zip(CompiledLikelihood(problem, batch)(*at), problem.evaluate(batch, *at), strict=True)
    for (found, expected), tolerance in zip(pairs, [1e-11, 1e-9, 1e-6], strict=True):
        assert_allclose(found, expected, rtol=0, atol=tolerance * (1 + abs(expected).max()))


@pytest.mark.parametrize("mean", [-40.0, -20.0, 0.3, 20.0, 40.0])
@pytest.mark.parametrize("left, right", [(0, np.inf), (-np.inf, 0), (0, 0.02), (-1, 1)])
def test_truncated_draws_have_the_right_law(mean, left, right):
    uniforms = np.append(np.random.default_rng(0).random(4000), [2.0**-54, 1 - 2.0**-53])
    draws = draw_truncated(Limits(left, right, True), np.full(4002, mean), 1.0, uniforms[None])[0]
    law = stats.truncnorm(left - mean, right - mean, mean)
    assert np.isfinite(draws).all()
    assert left <= draws.min()
    assert draws.max() <= right
    assert_allclose(law.cdf(draws), uniforms, atol=1e-9)
