"""The random-effects Tobit."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.tools.numdiff import approx_fprime

import dea_models as dm
from tests.support import dataset, reference

DATA = dm.datasets.simulate_panel_tobit(40, 6, share=0.9, rng=1).drop([0, 1, 2, 3, 4, 9])


def model(data=DATA, formula="y ~ z1 + z2", **options):
    return dm.RandomEffectsTobit.from_formula(
        formula, data, **{"unit": "unit", "right": 1} | options
    )


FIT = model().fit(cov_type="nonrobust")


def on_a_fine_grid(data, params):
    """Return each unit's log-likelihood and mean effect."""
    z, found = np.linspace(-14, 14, 14_001), []
    for _, rows in data.groupby("unit", sort=False):
        y = rows[["y"]].to_numpy()
        t = (
            params[0] + rows[["z1", "z2"]].to_numpy() @ params[1:3, None] + params[3] * z - y
        ) / params[4]
        seen = -t * t / 2 - np.log(params[4] * np.sqrt(2 * np.pi))
        logs = np.where(y % 1, seen, special.log_ndtr(np.where(y, t, -t))).sum(
            axis=0
        ) + stats.norm.logpdf(z)
        found.append(
            [special.logsumexp(logs) + np.log(z[1] - z[0]), params[3] * special.softmax(logs) @ z]
        )
    return np.transpose(found)


def test_the_rice_farms_match_r():
    farms = dataset("rice_farms").assign(theta=reference("rice_farms_scores")["theta"])
    fit = model(farms, 'theta ~ I(status == "owner") + np.log(size)', unit="id").fit()
    # From censReg with 40 nodes.
    assert_allclose(
        fit.params,
        [0.644347092, 0.000454938767, -0.037599562, 0.0893334785, 0.210815196],
        atol=1e-6,
    )
    assert fit.llf == pytest.approx(-97.1917347, abs=1e-6)


@settings(max_examples=6)
@given(st.sampled_from([0.01, 0.5, 0.9, 0.995]), st.floats(0, 2))
def test_the_integrals_are_exact_however_large_the_units_share(share, constant):
    params = np.array([constant, 0.1, -0.1, 0.3 * share**0.5, 0.3 * (1 - share) ** 0.5])
    data = dm.datasets.simulate_panel_tobit(12, 8, share=share, rng=2)
    assert_allclose(model(data).loglikeobs(params), on_a_fine_grid(data, params)[0], atol=1e-7)


def test_the_fit_is_a_peak_with_units_that_are_always_censored():
    values, effects = on_a_fine_grid(DATA, FIT.params.to_numpy())
    assert FIT.llf == pytest.approx(values.sum(), abs=1e-7)
    assert 0 <= FIT.quadrature_error < 1e-6
    assert_allclose(FIT.unit_effects, effects, atol=1e-8)
    assert FIT.n_censored_units == (DATA.groupby("unit")["y"].min() == 1).sum() > 0
    assert abs(FIT.model.score(FIT.params) * FIT.bse).max() < 1e-5
    assert_allclose(FIT.cov_params(), np.linalg.inv(-FIT.model.hessian(FIT.params)), rtol=1e-5)
    lower, upper = FIT.rho_interval()
    assert 0.75 < lower < min(FIT.rho, 0.9) <= max(FIT.rho, 0.9) < upper < 1


def test_derivatives_agree_with_numerical_ones():
    made = model(DATA.assign(top=1.0), right="top", offset="z2")
    params = FIT.params.to_numpy() * 1.2
    assert_allclose(
        made.score_obs(params), approx_fprime(params, made.loglikeobs, centered=True), atol=1e-5
    )
    assert_allclose(
        made.hessian(params), approx_fprime(params, made.score, centered=True), rtol=1e-5
    )


def test_order_units_of_measurement_and_the_optimiser_do_not_matter():
    other = model(DATA.sample(frac=1, random_state=0).eval("y = 1e6 * y"), right=1e6)
    for fit in (other.fit(), other.fit(method="bfgs"), other.fit([0, 0, 0, 1e5, 1e5])):
        assert_allclose(fit.params / 1e6, FIT.params, rtol=1e-6)
    assert_allclose(fit.unit_effects.sort_index() / 1e6, FIT.unit_effects, atol=1e-7)


def test_predictions_and_effects_average_over_the_unit_effect():
    def effects(params):
        latent, sigma = FIT.model.exog @ params[:3], np.hypot(*params[3:])
        return (
            np.mean(stats.norm.cdf(1, latent, sigma) - stats.norm.cdf(0, latent, sigma))
            * params[1:3]
        )

    found, slopes = FIT.get_margeff(), approx_fprime(FIT.params.to_numpy(), effects, centered=True)
    assert_allclose(found.margeff, effects(FIT.params.to_numpy()))
    assert_allclose(found.margeff_cov, slopes @ FIT.cov_params() @ slopes.T, rtol=1e-5)
    z = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000) * np.hypot(FIT.sigma_unit, FIT.sigma)
    means = np.clip(FIT.predict(DATA[:3], which="latent").to_numpy()[:, None] + z, 0, 1).mean(
        axis=1
    )
    assert_allclose([FIT.predict(DATA[:3]), FIT.fittedvalues[:3]], [means] * 2, atol=1e-6)


def test_the_tests_against_smaller_models():
    pooled = dm.TobitModel.from_formula("y ~ z1 + z2", DATA, right=1).fit()
    assert FIT.llpooled == pytest.approx(pooled.llf)
    assert FIT.test_pooled().pvalue == 1e-4
    smaller = model(formula="y ~ z1").fit()
    assert FIT.compare_lr_test(smaller)[0] == pytest.approx(2 * (FIT.llf - smaller.llf))
    clustered = model().fit()
    assert (clustered.cov_type, clustered.df_resid_inference) == ("cluster", 39)
    expected = [clustered.tvalues["z2"] ** 2, clustered.pvalues["z2"], 1]
    assert_allclose(clustered.compare_lr_test(smaller), expected)


def test_no_unit_effect_gives_the_pooled_fit():
    data = dm.datasets.simulate_panel_tobit(40, 4, share=0, rng=0)
    data["unit"] = data["y"].rank(method="first") % 40
    with pytest.warns(dm.BoundaryWarning, match="pooled Tobit"):
        fit = model(data).fit()
    pooled = dm.TobitModel.from_formula("y ~ z1 + z2", data, right=1).fit()
    assert_allclose(fit.params.drop("sigma_unit"), pooled.params, rtol=1e-6)
    assert fit.rho == fit.rho_interval()[0] == 0
    assert fit.test_pooled().pvalue == 1
    assert (fit.bse > 0).all()
    # No score moves with sigma_unit there, so each covariance takes its error from the curvature.
    curvature = -fit.model.hessian(fit.params)[-2, -2]
    errors = [fit.bse["sigma_unit"], fit.bsejhj[-2], fit.bsejac[-2]]
    assert_allclose(errors, curvature**-0.5, rtol=1e-6)


def test_robust_errors_the_bootstrap_and_files(tmp_path):
    assert_allclose(FIT.model.fit(cov_type="cluster").bse[:3], FIT.bse[:3], rtol=0.35)
    assert_allclose(FIT.bootstrap(40, rng=0).bse[:3], FIT.bse[:3], rtol=0.4)
    with pytest.raises(ValueError, match="keep each unit's rows together"):
        FIT.model.fit(cov_type="cluster", cov_kwds={"groups": "period"})
    model().fit(cov_type="nonrobust").save(tmp_path / "bare", remove_data=True)
    bare = dm.load(tmp_path / "bare")
    assert str(bare.summary()) == str(FIT.summary())
    assert bare.predict(DATA).equals(FIT.predict(DATA))


def test_bad_input_is_named():
    for options, message in [
        ({"unit": None}, "needs unit="),
        ({"unit": "z1"}, "one row"),
        ({"right": 0.9}, "above the right limit"),
        ({"weights": "period"}, "no weights"),
    ]:
        with pytest.raises(ValueError, match=message):
            model(**options)
    with pytest.warns(dm.InferenceWarning, match="only 10 units"):
        model(DATA[DATA["unit"] <= 10]).fit()
    with pytest.warns(dm.ConvergenceWarning, match="varies within units"):
        fit = model(DATA.assign(y=DATA.groupby("unit")["y"].transform("first"))).fit()
    assert not fit.converged
    assert np.isnan([*fit.unit_effects, *fit.resid, fit.rho]).all()
    for refused in (fit.predict, fit.get_prediction, fit.get_distribution, fit.rho_interval):
        with pytest.raises(ValueError, match="did not converge"):
            refused()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sigma", [1e-9, 1e-12, 1e-30])
def test_a_hopeless_point_raises_no_numerical_warning(sigma):
    data = dm.datasets.simulate_panel_tobit(3, 3, rng=0)
    assert not model(data).loglike([0, 0, 0, 1, sigma]) > -1e9


@pytest.mark.parametrize("units_per_cluster", [1, 7])
def test_each_clusters_hessian_is_that_of_its_own_rows(units_per_cluster):
    likelihood = model()._likelihood
    theta = np.array([0.7, 0.1, -0.1, 0.25, np.log(0.1)])
    clusters = np.arange(40) % (40 // units_per_cluster)
    weights = np.linspace(0.5, 2, 40)

    def scores(point):
        return likelihood.evaluate(point, weights).score_obs.ravel()

    by_unit = approx_fprime(theta, scores, centered=True).reshape(40, 5, 5)
    expected = [by_unit[clusters == g].sum(axis=0) for g in range(clusters.max() + 1)]
    found = likelihood.integrate(theta, weights, clusters).cluster_hessians
    assert_allclose(found, expected, rtol=1e-4, atol=1e-3)
