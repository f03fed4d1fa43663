"""Every kind of results gives its own numbers and facts."""

import copy
import io
import warnings

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import dea_models as dm
from dea_models.regression._results import FittedResultsWrapper
from tests.regression_table.support import fit_with, header, labels, row
from tests.support import ROOT

SAVED = ROOT / "tests" / "saved"


def assert_shows_its_own_numbers(results):
    is_effects = hasattr(results, "margeff")
    values = results.margeff if is_effects else results.params
    errors = results.margeff_se if is_effects else results.bse
    table = dm.results_table(results, digits=7)
    shown = table.to_frame().iloc[:, 0].tolist()
    for value, error, pvalue in np.column_stack([values, errors, results.pvalues]):
        if not error > 0:
            assert f"{value:z.7f}" in shown
        elif min(abs(value), error) > 1e-5:
            stars = "*" * sum(int(pvalue < level) for level in (0.1, 0.05, 0.01))
            assert shown[shown.index(f"{value:.7f}{stars}") + 1] == f"({error:.7f})"
    assert "nan" not in table.as_text().split()


def test_saved_regressions_of_every_format():
    kinds = set()
    for path in sorted(SAVED.glob("*/*.pickle")):
        results = dm.load(path, trusted=True)
        if isinstance(results, FittedResultsWrapper | dm.TwoStageResults | dm.BootstrapResults):
            assert_shows_its_own_numbers(results)
            kinds.add(type(results))
    assert len(kinds) >= 8


def test_score_regression(regression):
    assert_shows_its_own_numbers(regression)
    assert_shows_its_own_numbers(regression.get_margeff())
    table = dm.results_table(regression, {"plant": "Plant", "efficiency": "TE"})
    assert header(table, 0) == ["ln(TE)"]
    assert row(table, "Clustered by") == ["Plant"]
    assert row(table, "Clusters") == [str(regression.n_clusters)]
    assert row(table, "Observations") == [str(regression.nobs)]
    assert row(table, "R²") == [f"{regression.rsquared:.3f}"]
    assert "frontier's sampling error" in table.note


@pytest.mark.filterwarnings("ignore::dea_models.InferenceWarning")
def test_two_way_clusters_and_plain_scores(plants, scores):
    plain = plants.assign(score=scores.efficiency)
    model = dm.ScoreRegression.from_formula(
        "scrubber", plain, scores="score", unit="plant", cluster=["plant", "year"]
    )
    table = dm.results_table(model.fit(), {"year": "Year"})
    assert row(table, "Clustered by") == ["plant and Year"]
    assert row(table, "Clusters") == ["30 and 4"]
    assert "frontier" not in table.note


def test_parts_of_a_decomposition(regression):
    split = regression.decompose("scrubber", nrep=20, rng=0)
    assert_shows_its_own_numbers(split.frontier)
    table = dm.results_table([split.total, split.efficiency, split.frontier])
    assert header(table, 0) == ["Score regression", "Efficiency part", "Frontier part"]
    assert row(table, "Clusters") == [str(split.total.n_clusters)] * 3
    assert row(table, "Intercept", below=1)[1:] == ["", ""]
    with pytest.raises(ValueError, match="Column .1.*pass total, efficiency or frontier"):
        dm.results_table(split)


@pytest.mark.parametrize("cov_type", ["robust", "simar-wilson"])
def test_two_stages_have_their_own_errors_and_the_other_sign(regression, cov_type):
    data = dm.datasets.simulate_hospitals(30, 2, rng=0)
    model = dm.TwoStageDEA.from_formula(
        "inpatients ~ labor", data, environment="subsidy", unit="hospital"
    )
    results = model.fit(nrep=40, rng=0, algorithm=1, cov_type=cov_type)
    assert_shows_its_own_numbers(results)
    assert_shows_its_own_numbers(results.get_margeff())
    table = dm.results_table([regression, results])
    assert header(table, 1) == ["ln(efficiency)", "score"]
    assert "higher efficiency in (1), and lower efficiency in (2)" in table.note
    assert ("Simar and Wilson (40 replicates" in table.note) == (cov_type != "robust")
    assert row(table, "Clustered by")[1] == ("hospital" if cov_type == "robust" else "None")


def test_a_log_tobit_is_not_headed_by_the_score_whose_sign_it_reverses():
    data = dm.datasets.simulate_log_tobit(100, rng=0)
    fit = dm.LogTobitModel.from_formula("y ~ z1", data).fit()
    table = dm.results_table([fit, fit.bootstrap(20, rng=0), fit.get_margeff()], {"y": "TE"})
    assert header(table, 1) == ["ln(1 / TE)"] * 3
    assert "A positive coefficient means lower efficiency." in table.note
    assert "The response is ln(1 / y)" in str(fit.bootstrap(100, rng=0).summary())


def test_clustered_fits_and_their_bootstrap(data):
    options = {"cov_type": "cluster", "cov_kwds": {"groups": data.firm}}
    tobit = dm.TobitModel.from_formula("y ~ z1", data).fit(**options)
    ols = smf.ols("y ~ z1", data)
    fits = [tobit, tobit.bootstrap(30, rng=0), ols.fit(**options), ols.fit(cov_type="HC1")]
    for fit in fits:
        assert_shows_its_own_numbers(fit)
    table = dm.results_table(fits, {"groups": "Firm"})
    assert row(table, "Clustered by") == ["Firm", "Firm", "Firm", "None"]
    assert row(table, "Clusters") == ["40", "40", "40", ""]
    assert row(table, "Observations") == ["120", "", "120", "120"]
    assert row(table, "Log-likelihood") == [f"{tobit.llf:.3f}", "", "", ""]
    assert "clustered in (1) and (3); from a pairs bootstrap (30 replicates" in table.note


def test_other_families(data):
    frontier = dm.StochasticFrontier.from_formula(
        "np.log(y) ~ np.log(x1) + np.log(x2)",
        dm.datasets.simulate_stochastic_frontier(300, rng=0),
        environment="z",
    ).fit()
    panel = dm.RandomEffectsTobit.from_formula(
        "y ~ z1", dm.datasets.simulate_panel_tobit(40, 3, rng=0), unit="unit", left=0, right=1
    ).fit()
    index = dm.SingleIndexM.from_formula("y ~ z1 + z2", data, normalize="z1").fit()
    sub = dm.ConstrainedSubRegression.from_formula("y ~ z1 + z2", data).fit()
    truncated = dm.TruncatedNormalModel.from_formula("y ~ z1", data[data.y > 0], left=0).fit()
    logit = smf.logit("above ~ z1", data.assign(above=1 * (data.y > 0))).fit(disp=False)
    fits = [frontier, panel, index, sub, truncated, logit]
    for fit in [*fits, frontier.get_margeff(), logit.get_margeff()]:
        assert_shows_its_own_numbers(fit)
    table = dm.results_table(fits, {"z": "Size"})
    assert "ln_sigma_u: Size" in labels(table)
    assert "ln_sigma_u or mean_u means lower efficiency in (1)" in table.note
    assert "relative to that of z1 in (3)" in table.note
    assert header(table, 0)[3:] == ["Sub-regression", "Truncated", "Logit"]


def test_statsmodels_fits_whose_attributes_would_mislead():
    data = dm.datasets.simulate_panel_tobit(30, 4, rng=0)
    groups = data[["unit", "period"]].to_numpy()
    fits = [
        smf.ols("y ~ z1 - 1", data).fit().get_robustcov_results("cluster", groups=groups),
        smf.gee("y ~ z1", "unit", data).fit(),
        smf.mixedlm("I(10 * y) ~ z1", data, groups="unit").fit(),
        smf.rlm("y ~ z1", data).fit(),
    ]
    table = dm.results_table(fits)
    assert labels(table)[:3] == ["z1", "Intercept", "Clustered by"]
    assert row(table, "Clusters") == ["30 and 4", "30", "", ""]
    assert "clustered in (1) and (2); conventional in (3); those of statsmodels' RLM" in table.note
    assert "R² is uncentred, for lack of a constant, in (1)" in table.note


def test_arrays_share_the_constant_with_formulas(data, tobit):
    exog = sm.add_constant(data[["z1"]].to_numpy())
    fits = [dm.TobitModel(data.y.to_numpy(), exog).fit(), sm.OLS(data.y.to_numpy(), exog).fit()]
    table = dm.results_table([*fits, tobit], {"const": "Constant"})
    assert labels(table)[:5] == ["x1", "z1", "z2", "Constant", "sigma"]
    assert all(row(table, "Constant"))
    assert_shows_its_own_numbers(fits[0])


def test_results_without_their_data_give_the_same_table(regression, tobit):
    for results in (regression, tobit):
        file = io.BytesIO()
        copy.deepcopy(results).save(file, remove_data=True)
        file.seek(0)
        assert str(dm.results_table(dm.load(file))) == str(dm.results_table(results))


def test_a_statsmodels_fit_that_lost_its_errors_with_its_data(data):
    fit = smf.ols("y ~ z1", data).fit()
    fit.remove_data()
    with pytest.raises(ValueError, match=r"call summary\(\) before remove_data"):
        dm.results_table(fit)


def test_fits_that_did_not_converge_show_no_estimates(data, tobit):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours = dm.TobitModel.from_formula("y ~ z1", data).fit(maxiter=1)
        theirs = smf.poisson("y ~ z1", data).fit(maxiter=1, disp=False)
    with pytest.warns(dm.ConvergenceWarning, match=r"column \([23]\) did not converge"):
        table = dm.results_table([tobit, ours, theirs])
    assert row(table, "z1")[1:] == row(table, "Log-likelihood")[1:] == ["", ""]
    assert row(table, "Converged") == ["Yes", "No", "No"]
    assert "no estimates are shown in (2) and (3)" in table.note


@pytest.fixture(scope="module")
def pilots():
    data = dm.datasets.simulate_pilots(24, 8, rng=0)
    formula = "gdp ~ labor + capital"
    return data, dm.DEA.from_formula(formula, data, unit="province", rts="crs", groups="year").fit()


def test_absorbed_terms(regression, pilots):
    data, scores = pilots
    absorbing = dm.ScoreRegression.from_formula(
        "pilot",
        data.drop(index=range(1, 8)),
        scores,
        absorb="province + region:year + province[year]",
        weights="gdp",
    ).fit(16, rng=0)
    table = dm.results_table([absorbing, regression], {"province": "Province"})
    assert row(table, "Province fixed effects") == ["Yes", "No"]
    assert row(table, "region \N{MULTIPLICATION SIGN} year fixed effects") == ["Yes", "No"]
    assert row(table, "year trends by Province") == ["Yes", "No"]
    assert row(table, "Within R²") == [f"{absorbing.rsquared_within:.3f}", ""]
    assert row(table, "Clustered by") == ["Province", "plant"]
    assert "1 singleton row in (1)" in table.note
    dummies = dm.ScoreRegression.from_formula("pilot + C(province) + C(year)", data, scores)
    both = dm.results_table([absorbing, dummies.fit(16, rng=0)], fixed_effects="C(year)")
    assert row(both, "year fixed effects") == ["Yes", "Yes"]
    assert row(both, "Within R²")[1] == ""
    assert "weighted (gdp) in (1)" in table.note


def test_event_studies(ols, pilots):
    data, scores = pilots
    short, long = (
        dm.EventStudy.from_formula(
            "1", data, scores, start="first_year", time="year", leads=leads
        ).fit(16, rng=0)
        for leads in (1, 2)
    )
    table = dm.results_table([short, ols, long], {0: "Start"})
    assert labels(table)[:5] == ["Average effect", "Period -2", "Period -1", "Start", "Period 1"]
    assert row(table, "Average effect")[0] == f"{short.att:.3f}***"
    assert row(table, "Period -2", below=1) == ["", "", f"({long.bse[-2]:.3f})"]
    assert row(table, "year fixed effects") == ["Yes", "Yes", "Yes"]
    assert row(table, "Clusters") == ["24", "", "24"]
    assert labels(dm.results_table(long, keep=[1, -2]))[:2] == ["Period 1", "Period -2"]


def test_what_is_not_one_regression_is_refused(data, tobit, scores):
    with pytest.raises(ValueError, match=r"Column \(2\).*not the results of a regression"):
        dm.results_table([tobit, scores])
    with pytest.raises(ValueError, match="at='overall'"):
        dm.results_table(tobit.get_margeff(at="all"))
    with pytest.raises(ValueError, match="several equations"):
        dm.results_table(smf.mnlogit("year ~ z1", data).fit(disp=False))
    twice = fit_with({"a": (1, 1, 0.3), "b": (2, 1, 0.1)})
    twice.model.data.param_names = ["a", "a"]
    with pytest.raises(ValueError, match="same name"):
        dm.results_table(twice)


def test_a_single_index_names_its_exposure():
    data = dm.datasets.simulate_single_index(200, rng=0).assign(years=np.arange(200) % 3 + 1)
    data["count"] = np.random.default_rng(0).poisson(data["years"] * np.exp(data["x1"] / 2))
    fits = [
        dm.SingleIndexM.from_formula(
            "count ~ x1 + x2", data, family="poisson", normalize="x1", **options
        ).fit()
        for options in ({}, {"exposure": "years"})
    ]
    assert "The mean has an exposure in (2)" in dm.results_table(fits).note
