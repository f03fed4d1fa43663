import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.iolib.summary2 import summary_col

import dea_models as dm
from dea_models.resampling._runner import read_seed
from tests.measures import oracle
from tests.support import FRONTIERS, dataset, reference, toy_frontiers

FORMULA = FRONTIERS["hospitals"]
QUICK = {"nrep": 100, "nrep_bias": 10, "rng": 0}
CONDITIONAL = {"likelihood": "conditional"}
STAGES = {
    "truncated": (dm.TruncatedNormalModel, "d", {}),
    "log-truncated": (dm.LogTobitModel, "d", CONDITIONAL),
    "two-limit": (dm.DoubleCensoredModel, "I(1 / d)", CONDITIONAL),
    "tobit": (dm.TobitModel, "d", {"left": 1}),
    "log-tobit": (dm.LogTobitModel, "d", {}),
    "double-censored": (dm.DoubleCensoredModel, "I(1 / d)", {}),
}


@pytest.fixture
def panel():
    return dm.datasets.simulate_hospitals(60, 3, rng=0).rename(index=lambda row: 500 - row)


def make(data, environment="subsidy + urban", **options):
    unit = "hospital" if "year" in data else None
    return dm.TwoStageDEA.from_formula(FORMULA, data, environment, unit=unit, **options)


def regress(data, distances, stage):
    model, response, options = STAGES[stage]
    return model.from_formula(f"{response} ~ subsidy", data.assign(d=distances), **options).fit()


@pytest.mark.filterwarnings("ignore:.*use ScoreRegression")
def test_algorithm_2_matches_rdea():
    results = make(dataset("hospitals"), "z1").fit(rng=0)
    expected = reference("hospitals_algorithm2")
    assert (abs(results.params - [0.441, -0.00264, 0.734]) < [0.03, 1e-4, 0.01]).all()
    assert_allclose(results.conf_int(method="basic").loc["z1"], [-0.00377, -0.00043], atol=3e-4)
    assert_allclose(results.scores, expected["delta"], rtol=1e-7)
    assert abs(results.scores_corrected - expected["delta_corrected"]).mean() < 0.003
    assert (results.algorithm, results.nrep, results.nrep_bias, results.nobs) == (2, 2000, 100, 958)


@pytest.mark.parametrize("orientation", ["input", "output"])
@pytest.mark.parametrize("stage", STAGES)
def test_algorithm_1_regresses_the_scores(panel, stage, orientation):
    options = {"orientation": orientation, "groups": "year"}
    results = make(panel, "subsidy", second_stage=stage, **options).fit(1, **QUICK)
    scores = dm.DEA.from_formula(FORMULA, panel, **options).fit().scores
    expected = regress(panel, scores if orientation == "output" else 1 / scores, stage)
    assert_allclose(results.params, expected.params)
    assert results.scores_corrected is None
    # Subsidies were simulated to make hospitals less efficient.
    word = "less" if results.params["subsidy"] > 0 else "more"
    assert f"A positive coefficient means {word} efficient" in results.summary().as_text()


@pytest.mark.filterwarnings("ignore::dea_models.BootstrapWarning", "ignore:This test seems blind")
@pytest.mark.parametrize("orientation", ["input", "output"])
@pytest.mark.parametrize(
    "stage, rts, to_distance",
    [
        ("truncated", "vrs", np.abs),
        ("log-truncated", "crs", np.exp),
        ("two-limit", "fdh", np.reciprocal),
    ],
)
def test_algorithm_2_follows_the_recipe(orientation, stage, rts, to_distance):
    data = dm.datasets.simulate_hospitals(40, 2, rng=1)
    data.loc[:4, "subsidy"] = np.nan
    options = {"orientation": orientation, "rts": rts, "groups": "year", "second_stage": stage}
    results = make(data, "subsidy", **options).fit(nrep=2, nrep_bias=2, rng=7)
    x, y = data[["labor", "capital"]].to_numpy(), data[["inpatients", "outpatients"]].to_numpy()
    power = 1 if orientation == "output" else -1

    def distances(x_moved, y_moved):
        found = np.empty(80)
        for rows in data.groupby("year").indices.values():
            found[rows] = oracle.scores(
                x_moved[rows], y_moved[rows], orientation, rts, (x[rows], y[rows])
            )
        return found**power

    d, total = distances(x, y), 0
    law = regress(data, d.round(12), stage).get_distribution(data[5:])
    for u in np.random.default_rng(read_seed(7).spawn(2)[0]).random((2, 75)):
        ratio = (d / np.append(d[:5], to_distance(law.ppf(u))))[:, None]
        total += distances(x, y * ratio) if orientation == "output" else distances(x / ratio, y)
    corrected = 2 * d - total / 2
    assert_allclose(results.scores_corrected, corrected**power, rtol=1e-6)
    assert_allclose(results.params, regress(data, corrected, stage).params, rtol=1e-5)


def test_recovers_the_simulated_coefficients():
    data = dm.datasets.simulate_hospitals(600, 2, rng=0)
    results = make(data, "subsidy + urban + distance", groups="year").fit(
        nrep=300, nrep_bias=30, rng=0
    )
    errors = (results.params - pd.Series(data.attrs["params"])) / results.bse
    assert (errors.abs()[1:] < 3).all()
    raw, corrected = (
        abs(s - data["true_score"]).mean() for s in (results.scores, results.scores_corrected)
    )
    assert corrected < 0.7 * raw


def test_the_first_period_of_a_lag_shapes_the_frontier_only(panel):
    panel["before"] = dm.lag(panel, "subsidy", unit="hospital", time="year")
    results = make(panel, "before + C(year)").fit(**QUICK)
    assert_array_equal(results.scores, dm.DEA.from_formula(FORMULA, panel).fit().scores)
    assert list(results.params.index) == ["Intercept", "C(year)[T.2012]", "before", "sigma"]
    assert_array_equal(results.to_frame()["in_regression"], panel["year"] > 2010)
    assert results.n_missing_environment == 60
    assert "no environment data (60)" in results.summary().as_text()


def test_arrays_and_formulas_agree_when_rows_are_missing(panel):
    panel.loc[499, "labor"] = panel.loc[480, "subsidy"] = np.nan
    parts = {
        "inputs": panel[["labor", "capital"]],
        "outputs": panel[["inpatients", "outpatients"]],
        "environment": panel[["subsidy", "urban"]],
    }
    expected = make(panel, groups="year").fit(**QUICK)
    bare = {name: part.to_numpy() for name, part in parts.items()}
    for given in (parts, bare):
        labels = {"groups": panel["year"], "unit": panel["hospital"]}
        results = dm.TwoStageDEA(**given, **labels, missing="drop").fit(**QUICK)
        assert_allclose(results.bse, expected.bse)
        assert (results.n_missing, results.n_missing_environment) == (1, 1)
    assert expected.scores_corrected.index.equals(panel.index.drop(499))
    with pytest.raises(dm.MissingDataError, match=r"'subsidy' \(row 480\)"):
        make(panel.drop(499), missing="raise")


def test_a_seed_gives_the_same_numbers_for_any_n_jobs(panel):
    one, two = (make(panel).fit(rng=1, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert_array_equal(one.boot.draws, two.boot.draws)
    assert_array_equal(one.scores_corrected, two.scores_corrected)
    assert_array_equal(one.bse, two.bse)


def test_a_list_of_columns_is_an_environment(panel):
    odd = panel.rename(columns={"subsidy": "aid (%)"})
    listed = make(odd, ["aid (%)", "urban"]).fit(**QUICK)
    assert_array_equal(listed.params, make(panel, "subsidy + urban").fit(**QUICK).params)


def test_the_published_tests_and_tables_use_the_bootstrap(panel):
    results = make(panel).fit(**QUICK, cov_type="simar-wilson")
    assert_allclose(results.cov_params(), results.boot.draws.cov())
    assert_allclose(results.t_test("urban = 0").sd, results.bse["urban"])
    assert_allclose(results.wald_test("urban = 0").statistic, results.tvalues["urban"] ** 2)
    assert_allclose(results.get_margeff(which="latent").margeff_se, results.bse[1:-1])
    assert not np.allclose(results.regression.bse, results.bse, rtol=1e-3)
    assert f"({results.bse['urban']:.4f})" in summary_col([results]).as_text()


@toy_frontiers
@pytest.mark.parametrize(
    "run, message",
    [
        (lambda d: make(d, second_stage="tobit").fit(2), "allows algorithm=1 only"),
        (lambda d: make(d).fit(3), "algorithm must be one of 1, 2"),
        (lambda d: make(d, second_stage="trunc"), "Did you mean 'truncated'"),
        (lambda d: make(d).fit(cov_type="HC1"), "'robust', 'simar-wilson'"),
        (lambda d: make(d, ["subsidy", "urbain"]), "Did you mean 'urban'"),
        (lambda d: make(d, ["C(year)"]), "not a column"),
        (lambda d: make(d, []), "list of column names"),
        (lambda d: make(d, "labor ~ urban"), "right-hand side"),
        (lambda d: make(d, "subsidy + I(2 * subsidy)"), "collinear"),
        (lambda d: make(d[:4]).fit(), "inefficient units. Use fewer"),
    ],
)
def test_errors_say_what_to_do(panel, run, message):
    with pytest.raises(ValueError, match=message):
        run(panel)


def test_overdispersed_scores_suggest_another_second_stage():
    outputs = 1 / np.array([1, 1.01, 1.02, 1.05, 1.1, 1.2, 4, 7])
    model = dm.TwoStageDEA(inputs=np.ones(8), outputs=outputs, environment=np.ones(8))
    with pytest.raises(ValueError, match="no finite maximum.*'log-truncated'"):
        model.fit()
