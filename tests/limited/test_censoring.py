"""Responses beyond a limit, and samples in which every row is censored."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import dea_models as dm

rng = np.random.default_rng(0)
EXOG = sm.add_constant(rng.normal(size=400))
LATENT = EXOG @ [0.7, 0.2] + rng.normal(0, 0.3, 400)
LIMIT = rng.uniform(0, 1.4, 400)


@pytest.mark.parametrize("model", [dm.TobitModel, dm.DoubleCensoredModel])
def test_rows_beyond_a_limit_can_be_censored(model, tmp_path):
    with pytest.raises(ValueError, match="beyond='censor'"):
        model(LATENT, EXOG, 0, 1)
    found, clipped = model(LATENT, EXOG, 0, 1, beyond="censor").fit(), LATENT.clip(0, 1)
    expected = model(clipped, EXOG, 0, 1).fit()
    assert_allclose([*found.params, *found.resid], [*expected.params, *expected.resid])
    found.save(tmp_path / "fit", remove_data=True)
    text = " ".join(dm.load(tmp_path / "fit").summary().as_text().split())
    assert f"was put on it, in {(clipped != LATENT).sum()} rows" in text
    with pytest.raises(ValueError, match="beyond must be one of"):
        model(clipped, EXOG, 0, 1, beyond="clip")


def test_a_logged_response_is_censored_on_its_own_scale():
    scores = np.exp(LATENT.clip(0))
    found = dm.LogTobitModel(scores, EXOG, right=1, beyond="censor").fit()
    assert_allclose(found.params, dm.TobitModel(LATENT.clip(0, 1), EXOG, 0, 1).fit().params)


def all_censored(below, limit=LIMIT):
    limits = np.where(below, limit, -np.inf), np.where(below, np.inf, limit)
    return dm.TobitModel(limit, EXOG, *limits)


def test_limits_that_vary_identify_a_sample_that_is_all_censored():
    found = all_censored(LATENT < LIMIT).fit()
    probit = sm.Probit(LATENT > LIMIT, np.column_stack([EXOG, -LIMIT])).fit(disp=0, tol=1e-12)
    assert_allclose(found.params, np.append(probit.params[:2], 1) / probit.params[2], 1e-6)
    assert_allclose(found.bse[-1], probit.bse[2] / probit.params[2] ** 2, 1e-5)
    assert_allclose(found.llf, probit.llf)
    null = sm.Probit(LATENT > LIMIT, sm.add_constant(LIMIT)).fit(disp=0)
    assert_allclose(found.llnull, null.llf)
    facts = {row[2]: row[3] for row in found.summary().tables[0].data}
    assert facts["Between the limits:"] == "0"
    assert_allclose(found.bootstrap(300, rng=0).bse, found.bse, 0.25)
    assert "which='latent'" in " ".join(found.get_margeff().summary().as_text().split())
    for refused in (found.test_normality, lambda: found.bootstrap(scheme="censored")):
        with pytest.raises(ValueError, match="Every row is censored"):
            refused()


def test_all_censored_with_no_maximum_is_named():
    with pytest.raises(dm.SeparationError, match="without error"):
        all_censored(LIMIT > 0.7)
    with pytest.raises(ValueError, match="Too few rows"):
        all_censored(LATENT < 0.7, np.full(400, 0.7))
    with pytest.warns(dm.NoFiniteMaximumWarning, match="every row is censored"):
        assert not all_censored(LATENT > LIMIT).fit().converged
