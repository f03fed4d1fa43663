"""Effects on efficiency, against SciPy's integrals, and the estimates without inference."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import dea_models as dm
from dea_models.two_stage._stages import STAGES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATA = dm.datasets.simulate_hospitals(40, 1, rng=0)


def model(stage="truncated"):
    return dm.TwoStageDEA.from_formula(
        "inpatients ~ labor", DATA, "subsidy + urban", second_stage=stage
    )


@pytest.mark.parametrize("name", STAGES)
def test_an_effect_is_the_change_in_expected_efficiency(name):
    stage, fit = STAGES[name], model(name).fit(1, nrep=20, rng=0)
    rows, (low, high) = (
        DATA[fit.to_frame().in_regression],
        (fit.regression.model.left, fit.regression.model.right),
    )

    def expected(data):
        law = stats.norm(fit.predict(data, which="latent").to_numpy(), fit.params["sigma"])
        inside = integrate.quad_vec(
            lambda y: law.pdf(y) / stage.to_distances(y), low, min(high, 40)
        )[0]
        if stage.truncated:
            return np.mean(inside / (law.cdf(high) - law.cdf(low)))
        return np.mean(inside + (law.sf(high) if high == 1 else law.cdf(low)))

    up, down = (expected(rows.assign(subsidy=rows.subsidy + h)) for h in (1e-3, -1e-3))
    step = expected(rows.assign(urban=1)) - expected(rows.assign(urban=0))
    assert_allclose(dm.efficiency_effects(fit).margeff, [(up - down) / 2e-3, step], rtol=1e-4)


def test_on_the_scale_of_efficiency_the_errors_are_those_of_get_margeff():
    fit = model("two-limit").fit(nrep=20, nrep_bias=10, rng=0)
    scores = dm.DoubleCensoredModel(1 / fit.scores, DATA[["subsidy", "urban"]].assign(c=1)).fit()
    for each in (fit, scores):
        assert_allclose(
            dm.efficiency_effects(each).summary_frame(),
            each.get_margeff(dummy=True).summary_frame(),
            1e-5,
        )
    with pytest.raises(ValueError, match="limits of scores"):
        dm.efficiency_effects(dm.TobitModel.from_formula("labor ~ urban", DATA).fit())


def test_the_estimates_are_those_of_the_fit():
    first, fit = model().estimate(nrep_bias=10, rng=3), model().fit(nrep=20, nrep_bias=10, rng=3)
    assert_array_equal(first.params, fit.params)
    assert_array_equal(first.scores_corrected, fit.scores_corrected)
    assert "no intervals yet" in str(first.summary())
