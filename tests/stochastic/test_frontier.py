"""Fits of the stochastic frontier, and what their results give."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import dea_models as dm
from tests.support import dataset, reference, shared

FORMULA = "np.log(y) ~ np.log(x1) + np.log(x2)"
DATA = dm.datasets.simulate_stochastic_frontier(600, rng=0).rename(index="row {}".format)
DATA = DATA.assign(firm=np.arange(600) // 10, kind=list("abc") * 200)
RICE = {
    "half_normal": {},
    "exponential": {"inefficiency": "exponential"},
    "scale_effects": {"environment": "education + upland"},
    "both_scales": {"environment": "education + upland", "noise": "np.log(area)"},
    "mean_effects": {"mean": "education + upland"},
    "panel_constant": {"unit": "farm", "panel": "constant"},
    "panel_decay": {"unit": "farm", "time": "year", "panel": "decay"},
}
small = pytest.mark.filterwarnings("ignore::dea_models.InferenceWarning")
edge = pytest.mark.filterwarnings("ignore::dea_models.BoundaryWarning")


def model(data=DATA, formula=FORMULA, **options):
    return dm.StochasticFrontier.from_formula(formula, data, **{"unit": False} | options)


FIT = model(environment="z").fit()


@edge
@pytest.mark.parametrize("name", RICE)
def test_the_rice_farms_match_r(name):
    known = json.loads(shared("reference/stochastic/estimates.json").read_text())[name]
    formula = "np.log(rice) ~ np.log(area) + np.log(labor) + np.log(fertiliser)"
    fit = model(dataset("rice_philippines"), formula, **RICE[name]).fit(cov_type="nonrobust")
    keys = "frontier", "sigma_u", "log_sigma_u", "sigma_v", "log_sigma_v", "mean_u", "decay"
    if name == "scale_effects":
        known["sigma_v"] = np.exp(known.pop("log_sigma_v"))
    expected = np.hstack([known[key] for key in keys if key in known])
    assert (abs(fit.params - expected) < np.maximum(1e-4, 1e-3 * fit.bse)).all()
    assert fit.llf == pytest.approx(known["llf"], abs=1e-5)
    assert_allclose(fit.bse[:4], known["frontier_bse"], rtol=0.03)
    assert_allclose(fit.efficiency, reference("stochastic/efficiency")[name], atol=1e-5)


def test_the_estimates_are_near_the_truth_and_errors_follow_the_hessian():
    truth = pd.Series(dm.datasets.simulate_stochastic_frontier(1).attrs["params"])
    assert (abs(FIT.params - truth) < 3 * FIT.bse).all()
    assert FIT.params.index.equals(truth.index)
    assert_allclose(FIT.cov_params(), np.linalg.inv(-FIT.model.hessian(FIT.params)), rtol=1e-5)
    assert FIT.llf == pytest.approx(FIT.model.loglike(FIT.params))
    assert FIT.aic == pytest.approx(12 - 2 * FIT.llf)


@settings(max_examples=5)
@given(st.floats(-8, 8), st.integers(0, 99))
def test_units_and_order_do_not_matter_and_a_cost_is_a_mirror_image(log_unit, seed):
    data = DATA.assign(x1=DATA["x1"] * 10**log_unit, z=DATA["z"] * 10**log_unit, y=1 / DATA["y"])
    fit = model(data.sample(frac=1, random_state=seed), environment="z", cost=True).fit()
    assert_allclose(fit.efficiency[DATA.index], FIT.efficiency, rtol=1e-6)
    assert_allclose(fit.get_margeff().tvalues, FIT.get_margeff().tvalues, rtol=1e-4)


def test_arrays_other_optimisers_and_starts_give_the_same_fit():
    same = dm.StochasticFrontier(FIT.model.endog, FIT.model.exog, environment=DATA["z"].to_numpy())
    seen = []
    for fit in (
        same.fit(callback=seen.append),
        same.fit(method="bfgs"),
        same.fit([0, 0, 0, 0, 0, 1]),
    ):
        assert_allclose(fit.params, FIT.params, rtol=1e-6)
        assert_allclose(fit.get_margeff().margeff_se, FIT.get_margeff().margeff_se, rtol=1e-4)
    assert any(np.allclose(each, FIT.params, rtol=1e-3) for each in seen)
    with pytest.warns(dm.ConvergenceWarning, match="not estimates"):
        stopped = same.fit(maxiter=1)
    assert not stopped.converged
    assert np.isnan(stopped.bse).all()
    assert "False" in str(stopped.summary())
    assert np.isnan([stopped.efficiency, stopped.rank, stopped.inefficiency, stopped.resid]).all()
    for refused in (stopped.predict, stopped.get_margeff, stopped.elasticities, stopped.to_frame):
        with pytest.raises(ValueError, match="did not converge"):
            refused()


def test_wrong_skew_gives_least_squares_and_honest_intervals():
    with pytest.warns(dm.BoundaryWarning, match="skewed the wrong way.*cost=False"):
        fit = model(cost=True).fit()
    plain = smf.ols(FORMULA, DATA).fit()
    assert_allclose(fit.params, [*plain.params, 0, plain.resid.std(ddof=0)])
    assert fit.llf == pytest.approx(plain.llf) == pytest.approx(fit.model.loglike(fit.params))
    assert fit.to_frame()[["efficiency", "rank", "inefficiency"]].isna().all(axis=None)
    assert fit.predict(DATA, which="efficiency").isna().all()
    assert fit.test_inefficiency().pvalue == 1
    assert "ranks are NaN" in " ".join(fit._notes())
    with pytest.raises(ValueError, match="since sigma_u is 0"):
        fit.plot()
    assert_allclose(fit.bse[1:3], plain.bse[1:], rtol=0.05)
    assert fit.conf_int().loc["sigma_u"].tolist()[0] == 0 < fit.bse["sigma_u"] < np.inf
    assert (fit.efficiency_interval()["lower"] < 0.95).all()


@small
def test_no_noise_gives_the_deterministic_frontier():
    data = DATA[:40].eval("y = x1 ** 0.5 * x2 ** 0.3 * true_efficiency")
    with pytest.warns(dm.BoundaryWarning, match="finds no noise"):
        fit = model(data, inefficiency="exponential").fit()
    x, y = fit.model.exog, fit.model.endog
    enveloping = optimize.linprog(x.sum(axis=0), -x, -y, bounds=(None, None)).x
    assert_allclose(fit.params[:3], enveloping, atol=1e-4)
    assert (fit.bse > 0.01).all()
    assert (np.ptp(fit.efficiency_interval(), axis=1) > 0.05).all()


def test_a_flat_likelihood_is_named_and_its_effects_stand():
    rng = np.random.default_rng(1)
    data = DATA.assign(
        y=DATA["x1"] * np.exp(rng.normal(0, 0.1, 600) - 0.3 * rng.gamma(0.7, size=600))
    )
    with pytest.warns(dm.BoundaryWarning, match="flat.*'sigma_u', 'mean_u'"):
        fit = model(data, inefficiency="truncated-normal").fit()
    limit = model(data, inefficiency="exponential").fit()
    assert fit.llf == pytest.approx(limit.llf, abs=1e-3)
    assert_allclose(fit.efficiency, limit.efficiency, atol=1e-3)


@edge
@pytest.mark.parametrize("options", [{}, {"environment": "z"}, {"mean": "z"}, {"noise": "z"}])
def test_small_samples_always_give_a_usable_result_and_a_warning(options):
    for start in range(0, 150, 30):
        with pytest.warns(dm.InferenceWarning, match="only 30 rows"):
            fit = model(DATA[start : start + 30], **options).fit()
        assert fit.converged
        assert np.isfinite(fit.conf_int()).all(axis=None)
        assert np.isfinite(fit.efficiency_interval()).all(axis=None)
        assert "only 30 rows" in str(fit.summary())
        assert fit.efficiency.isna().any() == ("are NaN" in " ".join(fit._notes()))


@small
@edge
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"cost": True, "formula": "np.log(1 / y) ~ np.log(x1) + np.log(x2)"},
        {"environment": "z", "inefficiency": "exponential"},
        {"mean": "z"},
        {"unit": "firm"},
        {"unit": "firm", "panel": "constant"},
    ],
)
def test_each_efficiency_lies_within_its_own_interval(options):
    for rows in (DATA[:50], DATA[50:100], DATA[:300]):
        if "panel" in options:
            rows = rows.assign(y=rows["y"] * np.exp(-abs(np.sin(rows["firm"]))))
        fit = model(rows, **options).fit()
        # A narrow interval lies about the median, and the efficiency is a mean.
        for alpha, known in itertools.product((0.05, 0.99), (False, True)):
            bounds = fit.efficiency_interval(alpha, known=known)
            assert fit.efficiency.between(bounds["lower"], bounds["upper"]).all()
            assert bounds.min(axis=None) >= 0
            assert bounds.max(axis=None) <= 1


def half_normal_loglikeobs(params, y, x):
    """Aigner, Lovell and Schmidt's density, in the frontier's coefficients and both ln sigmas."""
    sigma_u, sigma_v = np.exp(params[-2:])
    scale = np.hypot(sigma_u, sigma_v)
    return stats.skewnorm.logpdf(y - x @ params[:-2], -sigma_u / sigma_v, scale=scale)


def posterior(params, y, x):
    """Jondrow and others' mean and standard deviation of u, before truncation."""
    sigma_u, sigma_v = np.exp(params[-2:])
    share = sigma_u**2 / (sigma_u**2 + sigma_v**2)
    return -share * (y - x @ params[:-2]), sigma_v * np.sqrt(share)


@small
@edge
@pytest.mark.parametrize(
    ("rows", "penalty"), [(DATA, 0), (DATA[:60], 8), (DATA[60:120], 8), (DATA[:30], 8)]
)
def test_errors_and_intervals_follow_the_manuals_equations(rows, penalty):
    fit = model(rows).fit()
    y, x = fit.model.endog, fit.model.exog
    plain = smf.ols(FORMULA, rows).fit()
    log_spread = np.log(plain.resid.std(ddof=0))

    def loss(params):
        sizes = np.hypot(1, params[-2:] - log_spread)
        return penalty * sizes.sum() - half_normal_loglikeobs(params, y, x).sum()

    start = [*plain.params, log_spread, log_spread]
    penalized = optimize.minimize(loss, start, jac="3-point", tol=1e-8).x
    cov = np.linalg.inv(approx_hess(penalized, loss))
    sigmas = np.exp(penalized[-2:])
    slopes = np.diag([1, 1, 1, *sigmas])
    distance = fit.params - [*penalized[:-2], *sigmas]
    expected = slopes @ cov @ slopes + np.outer(distance, distance)
    assert_allclose(fit.bse, np.sqrt(expected.diagonal()), rtol=1e-3)

    center, spread = posterior(penalized, y, x)
    jacobian = approx_fprime(penalized, lambda params: posterior(params, y, x)[0], centered=True)
    variance = spread**2 + np.diag(jacobian @ cov @ jacobian.T)
    spread = np.sqrt(variance) * stats.t.ppf(0.975, fit.df_resid) / stats.norm.ppf(0.975)
    law = stats.truncnorm(-center / spread, np.inf, center, spread)
    lower, upper = np.exp(-law.ppf([[0.975], [0.025]]))
    bounds = fit.efficiency_interval()
    assert_allclose(bounds["lower"], np.minimum(lower, fit.efficiency), rtol=1e-3)
    assert_allclose(bounds["upper"], np.maximum(upper, fit.efficiency), rtol=1e-3)


@pytest.mark.parametrize(("size", "formula"), [(1, FORMULA), (20, FORMULA + " + I(firm == 0)")])
def test_the_jackknife_follows_the_manuals_equation(size, formula):
    """The first case has 400 clusters. In the second, one cluster alone identifies a dummy."""
    data = DATA[:400].assign(firm=np.arange(400) // size)
    whole = model(data, formula)
    fit = whole.fit(cov_type="cluster", cov_kwds={"groups": "firm"})
    sigmas = fit.params.to_numpy()[-2:]
    params = np.append(fit.params[:-2], np.log(sigmas))

    def sums(params):
        return np.bincount(data["firm"], half_normal_loglikeobs(params, whole.endog, whole.exog))

    def scores(params):
        return approx_fprime(params, sums, 1e-4, centered=True)

    moves = 1e-4 * np.eye(len(params))
    parts = np.stack([scores(params - move) - scores(params + move) for move in moves], 1) / 2e-4
    steps = []
    for part, score in zip(parts, scores(params), strict=True):
        shares, axes = linalg.eigh(part, parts.sum(axis=0))
        steps.append(axes @ (score @ axes / (1 - np.minimum(shares, 0.9))))
    errors = np.std(steps, axis=0) * np.sqrt(len(steps) - 1)
    errors[-2:] *= sigmas
    assert_allclose(fit.bse, errors, rtol=1e-4)


def test_intervals_for_efficiency_hold_and_widen_those_of_horrace_and_schmidt():
    su, sv = np.exp(FIT.params.iloc[3] + FIT.params.iloc[4] * DATA["z"]), FIT.params["sigma_v"]
    center, spread = -FIT.resid * su**2 / (su**2 + sv**2), su * sv / np.hypot(su, sv)
    law = stats.truncnorm(-center / spread, np.inf, center, spread)
    known, table = FIT.efficiency_interval(0.1, known=True), FIT.to_frame(0.1)
    assert_allclose(known, np.exp(-law.ppf([[0.95], [0.05]])).T)
    assert_allclose(table["inefficiency"], law.mean())
    assert (table["lower"] < known["lower"]).all()
    assert table["rank"].idxmin() == table["efficiency"].idxmax()
    assert 0.86 < DATA["true_efficiency"].between(table["lower"], table["upper"]).mean() < 0.95


@edge
@pytest.mark.parametrize(
    "options", [{"environment": "z + kind"}, {"mean": "z + kind", "environment": "z"}]
)
def test_effects_are_changes_in_expected_efficiency(options):
    fit = model(**options).fit()

    def mean(**changes):
        return fit.predict(DATA.assign(**changes), which="expected-efficiency").mean()

    slope = (mean(z=DATA["z"] + 1e-4) - mean(z=DATA["z"] - 1e-4)) / 2e-4
    effects = fit.get_margeff()
    assert_allclose(
        effects.margeff[["z", "kind: b - a"]], [slope, mean(kind="b") - mean(kind="a")], atol=1e-8
    )
    assert_allclose(fit.get_margeff(at="all").margeff.mean(), effects.margeff)
    assert fit.get_margeff(at="mean", method="eydx").pvalues["z"] < 0.001


def test_predictions_follow_the_law():
    new = DATA[:5].assign(z=[np.nan, 0, 1, 2, 3])
    su = np.exp(FIT.params.iloc[3] + FIT.params.iloc[4] * new["z"])
    expected = 2 * np.exp(su**2 / 2) * stats.norm.cdf(-su)
    assert_allclose(FIT.predict(new, which="expected-efficiency"), expected)
    assert_allclose(FIT.predict(new, which="mean"), FIT.fittedvalues[:5] - su * (2 / np.pi) ** 0.5)
    assert_allclose(FIT.predict(DATA, which="efficiency"), FIT.efficiency)
    rows, cov = FIT.model.exog[:5], FIT.cov_params().to_numpy()[:3, :3]
    assert_allclose(FIT.get_prediction(new).se, np.sqrt(np.diag(rows @ cov @ rows.T)), rtol=1e-6)
    assert list(FIT.get_prediction(new, row_labels=list("abcde")).se.index) == list("abcde")
    with pytest.raises(ValueError, match="must hold 5 labels"):
        FIT.get_prediction(new, row_labels=[1, 2])
    assert 0 < FIT.get_prediction(which="expected-efficiency", average=True).se[0] < 0.05


@edge
def test_a_panel_predicts_its_own_rows_and_reads_any_periods():
    data = DATA.assign(
        year=2000 + np.arange(600) % 10, y=DATA["y"] * np.exp(-abs(np.sin(DATA["firm"])))
    )
    options = {"unit": "firm", "time": "year", "panel": "decay"}
    fit = model(data, **options).fit()
    assert_allclose(fit.predict(data[::-1], which="efficiency")[data.index], fit.efficiency)
    dated = model(data.assign(year=pd.to_datetime(data["year"], format="%Y")), **options).fit()
    assert_allclose(dated.params, fit.params)
    assert fit.model.fit(cov_type="nonrobust").df_resid_inference == 58
    assert fit.df_resid_inference == 59
    assert len(fit.bootstrap(10, rng=0).draws) == 10


def test_translog_is_spelt_out_and_gives_elasticities():
    terms = dm.translog(DATA["x1"], DATA["x2"])
    fit = dm.StochasticFrontier.from_formula(
        "I(y / 100) ~ translog(x1, x2) + kind", DATA, unit=False, eval_env=-1
    )
    assert_allclose(fit.data.orig_exog[list(terms)], terms)
    fit = model(formula="np.log(y) ~ dm.translog(x1, x2) + z").fit()
    b, (first, second) = fit.params[list(terms)].to_numpy(), terms.iloc[:, :2].to_numpy().T
    each = np.transpose([b[0] + b[2] * first + b[4] * second, b[1] + b[3] * second + b[4] * first])
    assert_allclose(fit.elasticities("all").margeff, each, atol=1e-5)
    assert_allclose(fit.elasticities().margeff[["x1", "x2"]], each.mean(axis=0), atol=1e-7)
    test, same = FIT.returns_to_scale(), FIT.t_test("np.log(x1) + np.log(x2) = 1")
    assert_allclose([test.effect[0], test.pvalue], [same.effect[0], same.pvalue], rtol=1e-5)


@edge
def test_a_summary_has_one_note_on_how_to_read_it():
    panel = {"unit": "firm", "time": "year", "panel": "decay"}
    data = DATA[:200].assign(year=np.arange(200) % 10, size=np.sin(DATA["firm"]))
    for options, phrase in [
        ({}, "sigma_u is the scale"),
        ({"environment": "z"}, "means more inefficiency. get_margeff()"),
        (panel, "A positive decay"),
        (panel | {"environment": "size"}, "more inefficiency, and a positive decay"),
    ]:
        first, *others = model(data, **options).fit()._notes()
        assert phrase in first
        assert not any("positive" in note or "is the scale" in note for note in others)


def test_a_misspelt_option_is_an_error():
    with pytest.raises(TypeError, match="enviroment"):
        model(enviroment="z")
    with pytest.raises(TypeError, match="Did you mean 'cov_type'"):
        FIT.model.fit(covtype="HC0")


def test_a_users_own_translog_is_left_alone():
    def translog(x):
        return np.sqrt(x)

    assert dm.TobitModel.from_formula("y ~ translog(x1)", DATA).exog_names[1] == "translog(x1)"


def test_likelihood_ratios():
    plain, null = model().fit(), smf.ols(FORMULA, DATA).fit()
    statistic = 2 * (plain.llf - null.llf)
    assert_allclose(plain.test_inefficiency("lr", nrep=4), [statistic, 1 / 5, 1])
    assert FIT.test_inefficiency().df == 2
    assert_allclose(FIT.compare_lr_test(plain)[::2], [2 * (FIT.llf - plain.llf), 1])
    with pytest.raises(ValueError, match="not nested"):
        FIT.compare_lr_test(model(inefficiency="exponential").fit())
    assert (
        model(environment="kind")
        .fit()
        .wald_test_terms()
        .table.loc["ln_sigma_u:kind", "df_constraint"]
        == 2
    )


def test_clustered_errors_are_near_those_of_refitting_without_each_unit():
    clustered = model(environment="z", unit="firm")
    fit, plain = clustered.fit(), clustered.fit(cov_kwds={"use_correction": False})
    refits = np.array(
        [model(DATA[DATA["firm"] != k], environment="z").fit(FIT.params).params for k in range(60)]
    )
    assert_allclose(fit.bse, refits.std(axis=0) * 59**0.5, rtol=0.03)
    sums = pd.DataFrame(clustered.score_obs(fit.params)).groupby(DATA["firm"].to_numpy()).sum()
    assert_allclose(
        plain.bse, np.linalg.norm(sums @ FIT.cov_params().to_numpy(), axis=0), rtol=1e-5
    )
    with pytest.raises(ValueError, match="cannot allow for cov_type='cluster'"):
        fit.test_inefficiency("lr")
    found = model(environment="z", unit=None).fit()
    assert_allclose(found.bse, fit.bse)
    assert "in which 'firm' names the units" in " ".join(found.summary().as_text().split())


def test_the_bootstrap_agrees_with_the_hessian():
    assert_allclose(FIT.bootstrap(100, rng=0).bse, FIT.bse, rtol=0.3)


def test_tables_plots_and_files(tmp_path):
    assert "ln_sigma_u:z" in summary_col([FIT]).as_text()
    assert "Mean efficiency" in str(FIT.summary2())
    assert sum(bar.get_height() for bar in FIT.plot().axes[0].patches) == 600
    assert len(FIT.plot_intervals().axes[0].lines[0].get_xdata()) == 600
    fit = model(environment="z").fit()
    fit.save(tmp_path / "whole")
    fit.save(tmp_path / "bare", remove_data=True)
    whole, bare = dm.load(tmp_path / "whole"), dm.load(tmp_path / "bare")
    assert whole.to_frame().equals(FIT.to_frame())
    assert str(bare.summary()) == str(FIT.summary())
    assert_allclose(bare.predict(DATA, which="efficiency"), FIT.efficiency)
    with pytest.raises(ValueError, match="remove_data"):
        bare.to_frame()


@small
@edge
def test_a_score_regression_shows_it_as_a_further_column():
    scores = dm.DEA.from_formula("y ~ x1 + x2", DATA, unit="firm", rts="crs").fit()
    results = dm.ScoreRegression.from_formula("z", DATA, scores).fit(rng=0)
    table = DATA.assign(score=scores.efficiency)
    tobit = dm.RandomEffectsTobit.from_formula("score ~ z", table, unit="firm", right=1).fit()
    found = results.compare(FIT, Panel=tobit)
    assert found.effects.loc["z", "Stoch. frontier"] == FIT.get_margeff().margeff["z"]
    assert found.bse.loc["z", "Panel"] == pytest.approx(tobit.get_margeff().margeff_se["z"])
    assert found.effects.iloc[:, :-2].equals(results.compare(0).effects)
    with pytest.raises(ValueError, match="is biased"):
        dm.ScoreRegression.from_formula("z", DATA, FIT)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"x1": 0}, {}, "'x1' is zero or negative in row 'row 3'"),
        ({"y": -1}, {}, "'y' is zero or negative in row 'row 3'"),
        ({"x2": 0}, {"formula": "np.log(y) ~ translog(x1, x2)"}, "'x2' is zero or negative in"),
        ({}, {"noise": "np.log(z)"}, "'z' is zero or negative"),
        ({}, {"formula": "np.log(y) ~ translog(x1, x1)"}, "each input once"),
        ({}, {"inefficiency": "halfnormal"}, "Did you mean 'half-normal'"),
        ({}, {"inefficiency": "exponential", "mean": "z"}, "no mean of its own"),
        ({}, {"environment": "0 + z"}, "environment needs a constant"),
        ({}, {"environment": "z + I(2 * z)"}, "collinear"),
        ({}, {"panel": "constant"}, "need unit="),
        ({}, {"unit": "firm", "panel": "decay"}, "needs the periods"),
        ({}, {"unit": "firm", "time": "firm", "panel": "decay"}, "unit and period repeat"),
        ({}, {"unit": "firm", "panel": "constant", "environment": "z"}, "must not change within"),
        ({}, {"unit": "z", "panel": "constant"}, "one row"),
        ({"firm": np.nan}, {"unit": "firm"}, "unit is missing in row 'row 3'"),
        ({}, {"decay_from": "unit"}, "needs panel='decay'"),
        ({}, {"weights": "x1"}, "no weights"),
        ({}, {"formula": "np.log(x1) ~ I(2 * np.log(x1))"}, "exactly"),
    ],
)
def test_bad_input_is_named(changes, options, message):
    data = DATA.assign(**{k: DATA[k].mask(DATA.index == "row 3", v) for k, v in changes.items()})
    with pytest.raises(ValueError, match=message):
        model(data, **options)


@edge
def test_missing_rows_are_counted():
    fit = model(DATA.assign(z=DATA["z"].mask(DATA["firm"] == 0)), environment=["z"]).fit()
    assert (fit.nobs, fit.n_missing) == (590, 10)
    assert fit.efficiency.index.equals(DATA.index[10:])


@pytest.mark.parametrize(
    "response",
    ["y", "np.log10(y)", "np.log2(y / x2)", "I(np.log(y) / np.log(10))", "I(100 * np.log(y))"],
)
def test_a_response_that_is_no_natural_logarithm_is_refused(response):
    with pytest.raises(ValueError, match=r"Write it as np.log\(y\)"):
        model(formula=f"{response} ~ np.log(x1)")


def test_a_natural_logarithm_may_be_written_in_any_way():
    for response in ("I(np.log10(y) * np.log(10))", "np.log(y / y.mean())", "center(np.log(y))"):
        same = model(formula=f"{response} ~ np.log(x1) + np.log(x2)", environment="z")
        assert_allclose(same.fit().efficiency, FIT.efficiency, rtol=1e-6)


def test_a_response_in_levels_has_inefficiency_and_no_efficiency():
    data = DATA.assign(level=50 * np.log(DATA["y"]))
    formula = "level ~ np.log(x1) + np.log(x2)"
    fit = model(data, formula, environment="z", log_response=False).fit()
    assert_allclose(fit.inefficiency, 50 * FIT.inefficiency, rtol=1e-6)
    assert fit.to_frame().drop(columns="inefficiency").isna().all(axis=None)
    for refused in (fit.get_margeff, fit.elasticities):
        with pytest.raises(ValueError, match="logarithm"):
            refused()
    assert model(data, formula, log_response=True).fit().efficiency.notna().all()


def fitted(formula, data=DATA, **options):
    return dm.StochasticFrontier.from_formula(formula, data, **{"unit": False} | options).fit()


def test_a_ratio_for_a_response_changes_no_elasticity():
    plain, ratio = fitted(FORMULA), fitted("np.log(y / x2) ~ np.log(x1 / x2) + np.log(x2)")
    assert_allclose(ratio.elasticities().margeff, plain.elasticities().margeff, atol=1e-6)
    for name in ("effect", "tvalue"):
        assert_allclose(*(getattr(f.returns_to_scale(), name) for f in (ratio, plain)), rtol=1e-4)
    with pytest.raises(ValueError, match="fixes the returns to scale at 1"):
        fitted("np.log(y / x2) ~ np.log(x1 / x2)").returns_to_scale()


def test_an_input_that_is_named_twice_counts_once():
    fit = dm.StochasticFrontier.from_formula("np.log(y / x1) ~ np.log(x1) + np.log(x2)", DATA).fit()
    test = fit.returns_to_scale(inputs=["x1", "x1", "x2"])
    assert_allclose(test.effect, 1 + fit.params["np.log(x1)"] + fit.params["np.log(x2)"])


def test_returns_to_scale_guess_at_no_input():
    fit = fitted("np.log(y) ~ a + np.log(x2)", DATA.assign(a=np.log(DATA["x1"])))
    with pytest.raises(ValueError, match="'a' is not under np.log"):
        fit.returns_to_scale()
    expected = fitted(FORMULA).returns_to_scale().effect
    assert_allclose(fit.returns_to_scale(inputs=["a", "x2"]).effect, expected, rtol=1e-6)
    terms = dm.translog(DATA["x1"], DATA["x2"])
    with pytest.raises(ValueError, match="cannot move without it"):
        dm.StochasticFrontier(np.log(DATA["y"]), terms.assign(const=1.0)).fit().returns_to_scale()
    with pytest.raises(ValueError, match="needs a constant"):
        dm.StochasticFrontier(np.log(DATA["y"]), terms)


def test_predictions_keep_the_fits_statistics_and_refuse_what_has_no_logarithm():
    fit = fitted("np.log(y) ~ np.log(x1 / x1.mean()) + np.log(x2)")
    assert_allclose(fit.predict(DATA[:3]), fit.predict()[:3])
    with pytest.raises(ValueError, match="rows 'row 0', 'row 1', so it has no logarithm"):
        fit.predict(DATA[:2].assign(x2=[0, -1]))


@edge
@pytest.mark.filterwarnings("ignore::dea_models.BootstrapWarning")
def test_the_bootstrap_finds_no_inefficiency_where_there_is_none():
    skewed = np.exp(np.random.default_rng(0).exponential(0.3, len(DATA)))
    boot = fitted(FORMULA, DATA.assign(y=DATA["x1"] * skewed)).bootstrap(20, rng=0)
    assert boot.pvalues["sigma_u"] == 1


@edge
def test_a_panel_is_clustered_by_default():
    rng, age = np.random.default_rng(0), np.tile(np.arange(20.0), 40)
    data = pd.DataFrame({"firm": np.arange(40).repeat(20), "t": age})
    data["y"] = np.exp(rng.normal(0, 0.1, (40, 20)).cumsum(axis=1).ravel())
    fit = fitted("np.log(y) ~ t", data, unit="firm", panel="constant")
    # The slope is the mean of the firms' own, which are independent.
    slopes = np.polyfit(age[:20], np.log(data["y"]).to_numpy().reshape(40, 20).T, 1)[0]
    assert fit.bse["t"] == pytest.approx(stats.sem(slopes), rel=0.05)
    assert fit.pvalues["t"] == pytest.approx(2 * stats.t.sf(abs(fit.tvalues["t"]), 39))
    assert fit.model.fit(cov_type="nonrobust").bse["t"] < 0.5 * fit.bse["t"]
    assert fit.to_frame().groupby("unit")["rank"].first().sort_values().tolist() == [*range(1, 41)]


@edge
def test_decay_is_per_period_however_the_periods_are_written():
    years, found = 2000 + np.arange(600) % 10, []
    for written in (years, years * 100 + 12, pd.to_datetime(years.astype(str))):
        data = DATA.assign(when=written)
        fit = fitted(FORMULA, data, unit="firm", time="when", panel="decay")
        found.append([fit.params["decay"], *fit.predict(data[:3], which="expected-efficiency")])
    assert_allclose(found, [found[0]] * 3)
