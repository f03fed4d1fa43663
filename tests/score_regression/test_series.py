"""The series that speed up effects change no standard error."""

import pytest
from numpy.testing import assert_allclose

import dea_models as dm
from dea_models.score_regression import _series


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("stage", ["truncated", "log-truncated", "two-limit", "tobit"])
@pytest.mark.parametrize("cov_type", ["robust", "simar-wilson"])
def test_the_series_agree_with_quadrature_at_every_point(stage, cov_type, monkeypatch):
    model = dm.TwoStageDEA.from_formula(
        "inpatients ~ labor + capital",
        dm.datasets.simulate_hospitals(30, 3, rng=0),
        "subsidy + urban + C(year)",
        unit="hospital",
        second_stage=stage,
    )
    results, fit, made = model.fit(nrep=200, rng=0, cov_type=cov_type), _series._fit, []
    monkeypatch.setattr(_series, "_fit", lambda *given: made.append(fit(*given)) or made[-1])
    quick = dm.efficiency_effects(results).summary_frame()
    monkeypatch.setattr(_series, "_fit", lambda *given: None)
    assert any(made)
    assert_allclose(quick, dm.efficiency_effects(results).summary_frame(), 1e-6, 1e-9)
