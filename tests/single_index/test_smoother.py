import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import integrate
from scipy.optimize import minimize
from statsmodels.genmod import families
from statsmodels.tools.numdiff import approx_fprime

import dea_models as dm
from dea_models.single_index._kernels import KERNELS
from dea_models.single_index._sums import kernel_sums
from tests.single_index import direct

X = ["x1", "x2", "x3", "x4"]
PARAMS = np.array([0.4, -0.9, 0.3])
every_kernel = pytest.mark.parametrize("kernel", KERNELS)


@pytest.fixture(scope="module")
def data():
    data = dm.datasets.simulate_single_index(300, rng=0)
    return data.assign(share=(data["y"] + 3) / 6)


@every_kernel
@given(st.integers(0, 999), st.floats(-2, 2), st.booleans())
def test_sums_match_the_direct_ones(kernel, seed, log_spread, leave_out):
    rng = np.random.default_rng(seed)
    index, values = rng.standard_cauchy(80) * 10**log_spread, rng.standard_normal((2, 80))
    at = None if leave_out else index[:30] + rng.standard_normal(30)
    expected = values @ direct.weights(index, 1.0, kernel, at).T / direct.SHAPES[kernel](0.0)
    found = kernel_sums(KERNELS[kernel], index, values, at).sums
    # The stated tolerance: 1e-5 of the kernel's peak, for each pair of rows.
    assert (abs(found - expected) <= 1e-5 * abs(values).sum(axis=1, keepdims=True)).all()


@every_kernel
def test_each_pair_is_within_the_tolerance(kernel):
    at = np.linspace(-9, 9, 5001)
    for source in (0.0, 0.013, 0.05):
        (found,) = kernel_sums(KERNELS[kernel], np.array([source]), np.ones((1, 1)), at).sums
        shape = direct.SHAPES[kernel]
        assert_allclose(found, shape(at - source) / shape(0.0), rtol=0, atol=1e-5)


@pytest.mark.parametrize("kernel", ["fourth-order", "compact-fourth-order"])
def test_fourth_order_kernels_have_no_second_moment(kernel):
    u = np.linspace(-10, 10, 20001)
    assert abs(integrate.simpson(u**2 * KERNELS[kernel].shape(u), x=u)) < 1e-9


@every_kernel
def test_the_fast_smoother_moves_no_coefficient_by_a_hundredth_of_its_error(kernel):
    data = dm.datasets.simulate_single_index(600, rng=1)
    results = dm.SingleIndexM(data["y"], data[X], bandwidth="joint", kernel=kernel).fit()
    x, y, kept = data[X].to_numpy(), data["y"].to_numpy(), ~results.trimmed.to_numpy()

    def loss(z):
        index = x @ np.append(results.params + z[:3] * results.bse, 1)
        fitted = direct.fit(y, index, results.bandwidth * np.exp(z[3] / 10), kernel)
        return ((y - fitted)[kept] ** 2).sum() / 0.09

    assert abs(minimize(loss, np.zeros(4), options={"gtol": 1e-3}).x[:3]).max() < 0.01


@every_kernel
@pytest.mark.parametrize("family", ["gaussian", "binomial", "gamma"])
def test_gradients_match_numerical_ones(data, kernel, family):
    model = dm.SingleIndexM(data["share"], data[X], family, kernel=kernel, weights=data["share"])
    scores = approx_fprime(PARAMS, model.loglikeobs, 1e-6, centered=True)
    assert_allclose(model.score_obs(PARAMS), scores, atol=1e-3 * abs(scores).max())
    assert_allclose(model.score(PARAMS), scores.sum(axis=0), rtol=1e-5)


def test_the_fit_is_a_peak_of_loglike(data):
    model = dm.SingleIndexM(data["y"], data[X])
    results = model.fit()
    assert_allclose(model.loglike(results.params), results.llf)
    assert_allclose(model.score(results.params) * results.bse, 0, atol=1e-4)
    assert np.linalg.eigvalsh(model.hessian(results.params)).max() < 0


@pytest.mark.parametrize(
    "name, family",
    [
        ("gaussian", families.Gaussian()),
        ("binomial", families.Binomial()),
        ("Poisson", families.Poisson()),
        ("gamma", families.Gamma(families.links.Log())),
        ("inverse_gaussian", families.InverseGaussian()),
        ("negative binomial", families.NegativeBinomial(alpha=1.0)),
        (None, families.NegativeBinomial(alpha=3.0)),
        (None, families.Tweedie(var_power=1.5)),
    ],
)
def test_criteria_differ_as_the_deviances_of_statsmodels_do(data, name, family):
    y, x, other = data["share"].to_numpy(), data[X].to_numpy(), PARAMS * 0.7
    deviances = [
        family.deviance(y, direct.fit(y, x @ np.append(p, 1), 1.0)) for p in (PARAMS, other)
    ]
    ways = [
        {"family": name or family},
        {"family": family},
        {"variance": family.variance},
        {"criterion": lambda y, r: -0.5 * family.resid_dev(y, r) ** 2},
    ]
    for options in ways:
        model = dm.SingleIndexM(y, x, bandwidth=1.0, **options)
        gain = model.loglike(PARAMS) - model.loglike(other)
        assert_allclose(gain, (deviances[1] - deviances[0]) / 2, rtol=1e-4)
