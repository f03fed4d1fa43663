"""The robust covariance, against a jackknife done the slow way and against simulated truth."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.iolib.summary2 import summary_col

import dea_models as dm
from dea_models.envelope._deletions import Deletions
from dea_models.formula._data import Columns
from dea_models.limited._refits import Refits
from dea_models.two_stage import _folds
from tests.measures import oracle
from tests.support import FRONTIERS, dataset, toy_frontiers
from tests.two_stage.test_model import FORMULA, QUICK, make, regress


@pytest.fixture
def panel():
    return dm.datasets.simulate_hospitals(60, 3, persistence=0.7, rng=0)


@pytest.fixture
def results(panel):
    return make(panel).fit(**QUICK)


@toy_frontiers
@given(
    seed=st.integers(0, 10**6),
    orientation=st.sampled_from(["input", "output"]),
    rts=st.sampled_from(["vrs", "crs", "nirs", "ndrs", "fdh"]),
)
def test_a_deletion_gives_the_scores_of_the_smaller_sample(seed, orientation, rts):
    rng = np.random.default_rng(seed)
    x, y = rng.integers(1, 7, (2, 14, 2)).astype(float)  # Whole numbers bring ties.
    x[0, 0] = y[1, 1] = 0
    folds, groups = rng.integers(0, 4, 14), np.arange(14) % 2
    fit = dm.DEA(inputs=x, outputs=y, groups=groups, orientation=orientation, rts=rts).fit()
    found = Deletions(fit._fit.frontiers, fit._fit.solutions, folds).distances(np.arange(4))[0]
    rows = (folds != 0) & (groups == seed % 2)
    scores = oracle.scores(x[rows], y[rows], orientation, rts)
    assert_allclose(found[0, rows], scores ** (1 if orientation == "output" else -1), rtol=1e-7)
    assert (found <= fit._fit.distances + 1e-9).all()


@pytest.mark.filterwarnings("ignore::dea_models.BootstrapWarning")
@pytest.mark.parametrize(
    "stage, algorithm, orientation, rts",
    [
        ("truncated", 2, "output", "vrs"),
        ("truncated", 1, "output", "crs"),
        ("log-truncated", 2, "input", "nirs"),
        ("two-limit", 2, "output", "ndrs"),
        ("tobit", 1, "output", "fdh"),
        ("log-tobit", 1, "input", "vrs"),
        ("double-censored", 1, "input", "crs"),
    ],
)
@pytest.mark.slow
def test_a_slopes_error_follows_the_documented_formula(stage, algorithm, orientation, rts):
    data = dm.datasets.simulate_hospitals(24, 4, persistence=0.5, rng=5).drop([3, 8, 9, 50])
    data["subsidy"] = dm.lag(data, "subsidy", unit="hospital", time="year")
    options = {"orientation": orientation, "rts": rts, "groups": "year"}
    results = make(data, "subsidy", second_stage=stage, **options).fit(algorithm, 20, 10, 0)
    power = 1 if orientation == "output" else -1

    def distances(rows):
        return dm.DEA.from_formula(FORMULA, rows, **options).fit().scores ** power

    def slope(rows, d):
        return regress(rows, d, stage).params["subsidy"]

    raw = distances(data)
    corrected = raw if algorithm == 1 else results.scores_corrected**power
    refits = []
    for name in data["hospital"].unique():
        rest = data[data["hospital"] != name]
        after = distances(rest)
        refits.append([slope(rest, d) for d in (corrected, corrected + after - raw, after)])
    fixed, moved, plain = np.array(refits).T
    terms = [moved - slope(data, corrected), plain - slope(data, raw), moved - fixed]
    variance = (np.sum(np.square(terms)) + np.sum(moved - fixed) ** 2) / 2 * 23 / 24
    assert_allclose(results.bse["subsidy"], np.sqrt(variance), rtol=3e-3)
    assert (results.n_units, results.n_folds, results.n_failed_folds) == (24, 24, 0)


def test_the_errors_of_the_constant_and_sigma_follow_the_documented_formula():
    data = dm.datasets.simulate_hospitals(20, 1, rng=1)
    results = make(data, "subsidy", rts="crs", second_stage="tobit").fit(**QUICK)

    def distances(rows):
        return dm.DEA.from_formula(FORMULA, rows, rts="crs").fit().scores

    d = distances(data)
    b = regress(data, d, "tobit").params
    a_g, b_g, moves = [], [], []
    for label in data.index:
        rest = data.drop(label)
        after = distances(rest)
        a_g.append(regress(rest, d, "tobit").params)
        b_g.append(regress(rest, after, "tobit").params)
        moves.append((after - d).sum() / 20)
    a_g, b_g = pd.DataFrame(a_g), pd.DataFrame(b_g)
    # Algorithm 1 corrects nothing, so c_g is b_g, and all the bias is left.
    squares = 2 * ((b_g - b) ** 2).sum() + ((b_g - a_g) ** 2).sum() + (b_g - a_g).sum() ** 2
    kappa = 2 / len(re.split("[+~]", FORMULA))
    bias = abs(sum(moves)) / kappa
    slope = stats.norm.cdf(b["Intercept"] + b["subsidy"] * data["subsidy"], 1, b["sigma"]).mean()
    level = np.array([bias / slope, 0, b["sigma"] * bias / (bias + d.mean() - 1)])
    assert_allclose(results.bse, np.sqrt(squares / 2 * 19 / 20 + level**2), rtol=3e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_a_persistent_panel_is_covered_where_the_published_interval_is_not():
    truth = pd.Series({"urban": -0.25, "distance": 0.01})
    covered, errors, half_widths = [], [], []
    for seed in range(60):
        data = dm.datasets.simulate_hospitals(25, 8, persistence=0.8, rng=seed)
        results = make(data, "subsidy + urban + distance", groups="year").fit(2, 60, 10, seed, 1)
        bounds = [results.conf_int(method=m).loc[truth.index] for m in (None, "basic")]
        covered.append([(b[0] < truth) & (b[1] > truth) for b in bounds])
        errors.append(results.params[truth.index] - truth)
        half_widths.append((bounds[0][1] - bounds[0][0]) / 2)
    robust, published = np.mean(covered, axis=(0, 2))
    assert robust > 0.88
    assert published < 0.7
    # The typical interval is less than half as wide again as the estimates' errors call for.
    rmse = np.sqrt(np.mean(np.square(errors), axis=0))
    assert (np.median(half_widths, axis=0) < 1.5 * 1.96 * rmse).all()


def test_everything_uses_one_covariance(results):
    half_width = stats.t.ppf(0.95, 59) * results.bse
    assert_allclose(
        results.conf_int(0.1).T, [results.params - half_width, results.params + half_width]
    )
    assert_allclose(results.pvalues, 2 * stats.t.sf(abs(results.tvalues), 59))
    assert_allclose(np.diag(results.cov_params()), results.bse**2)
    test = results.t_test(np.eye(4))
    assert_allclose(test.pvalue, results.pvalues)
    assert_allclose(test.conf_int(), results.conf_int())
    assert_allclose(results.wald_test_terms().table["pvalue"], results.pvalues[:-1])
    effects = results.get_margeff(which="latent")
    assert_allclose(effects.conf_int(), results.conf_int()[1:-1])
    new = results.get_prediction({"subsidy": [0.3], "urban": [1]}, which="latent")
    assert_allclose(new.conf_int(), results.t_test([1, 0.3, 1, 0]).conf_int())
    assert f"({results.bse['urban']:.4f})" in summary_col([results]).as_text()


def test_a_joint_test_is_hotellings(results):
    slopes = ["subsidy", "urban"]
    b = results.params[slopes]
    wald = b @ np.linalg.solve(results.cov_params().loc[slopes, slopes], b)
    test = results.f_test("subsidy = 0, urban = 0")
    assert_allclose(test.pvalue, stats.f.sf(wald * 58 / (59 * 2), 2, 58))
    assert_allclose(results.wald_test("subsidy = 0, urban = 0", use_f=False).statistic, wald)


def test_more_constraints_than_units_cannot_be_tested():
    data = dm.datasets.simulate_hospitals(8, 12, rng=0)
    results = make(data, "C(year)", rts="crs", second_stage="log-tobit").fit(**QUICK)
    with pytest.warns(dm.InferenceWarning, match="11 constraints needs more"):
        assert np.isnan(results.wald_test_terms().table.loc["C(year)", "pvalue"])


def test_repeating_each_row_does_not_narrow_the_intervals(panel):
    once, often = (make(d).fit(1, **QUICK) for d in (panel, pd.concat([panel] * 4)))
    assert_allclose(often.bse, once.bse, rtol=1e-4)
    assert (often.boot.bse < 0.65 * once.boot.bse).all()


@pytest.mark.parametrize("most_folds", [1000, 20])
def test_the_order_and_the_units_of_the_data_do_not_matter(panel, most_folds, monkeypatch):
    monkeypatch.setattr(_folds, "MOST_FOLDS", most_folds)
    other = panel.sample(frac=1, random_state=0).eval("subsidy = subsidy * 1e6")
    other["labor"] *= 1e-3
    first, second = (make(data).fit(1, **QUICK) for data in (panel, other))
    assert_allclose(second.bse * [1, 1e6, 1, 1], first.bse, rtol=1e-4)
    assert first.n_folds == first.df_resid_inference + 1 == min(most_folds, 60)


def test_an_estimate_that_rests_on_one_unit_has_no_interval(panel):
    worst = panel.groupby("hospital")["true_score"].min().idxmax()
    panel["kind"] = np.where(panel["hospital"] == worst, "a", np.where(panel["urban"], "b", "c"))
    with pytest.warns(dm.InferenceWarning, match=r"interval for 'Intercept', 'kind\[T.b\]'"):
        results = make(panel, "kind + subsidy").fit(**QUICK)
    unidentified = [True, True, True, False, False]
    for values in (
        results.bse,
        results.pvalues,
        results.conf_int()[0],
        results.t_test(np.eye(5)).pvalue,
    ):
        assert_array_equal(np.isnan(values), unidentified)
    assert_array_equal(np.isnan(np.diag(results.cov_params())), unidentified)
    assert_array_equal(np.isnan(results.wald_test_terms().table["pvalue"]), [True, True, False])
    assert_array_equal(np.isnan(results.get_prediction().se), panel["kind"] == "a")
    assert_array_equal(np.isnan(results.get_margeff().margeff_se), [True, True, False])
    # That one unit is the reference, but the other levels can still be compared.
    usual = make(panel[panel["kind"] != "a"], "urban + subsidy").fit(**QUICK).bse["urban"]
    assert_allclose(results.t_test("kind[T.b] = kind[T.c]").sd, usual, rtol=0.2)
    assert results.n_failed_folds == 0
    assert "cannot support" in results.summary().as_text()


def test_a_dummy_for_each_unit_leaves_the_slopes_their_intervals():
    data = dm.datasets.simulate_hospitals(12, 10, persistence=0.5, rng=0)
    with pytest.warns(dm.InferenceWarning, match="cannot support an interval"):
        results = make(data, "C(hospital) + subsidy", second_stage="tobit").fit(**QUICK)
    assert list(results.bse.dropna().index) == ["subsidy", "sigma"]
    assert 0.7 < results.bse["subsidy"] / results.boot.bse["subsidy"] < 2


def one_input(distances, **options):
    ones = np.ones(len(distances))
    return dm.TwoStageDEA(inputs=ones, outputs=1 / np.array(distances), environment=ones, **options)


@pytest.mark.filterwarnings("ignore::dea_models.BootstrapWarning")
@pytest.mark.filterwarnings("ignore::dea_models.SecondStageWarning")
def test_a_failed_fold_is_counted_and_widens_the_intervals():
    distances = np.append([1, 1], 1 + stats.expon.ppf((np.arange(18) + 0.5) / 18) ** 1.03)
    with pytest.warns(dm.InferenceWarning, match="of the jackknife's 20 gave no estimate"):
        results = one_input(distances).fit(1, **QUICK)
    with pytest.warns(dm.NoFiniteMaximumWarning):
        fits = [
            dm.TruncatedNormalModel(np.delete(distances, i), np.ones(19)).fit() for i in range(20)
        ]
    moves = np.array([fit.params - results.params for fit in fits if fit.converged])
    assert results.n_failed_folds == 20 - len(moves) > 0
    skipping = np.sqrt((moves**2).sum(axis=0) * 19 / 20)
    assert_allclose(results.bse, skipping * np.sqrt(1 + results.n_failed_folds), rtol=0.02)
    assert "Failed folds" in results.summary().as_text()


@pytest.mark.filterwarnings("ignore::dea_models.BootstrapWarning")
@pytest.mark.parametrize(
    "distances, unit, cause",
    [
        ([1, 1, 1, 1, 1.3, 1.4], None, r"in 2 of 6 folds \(too few rows: 2\)"),
        (np.linspace(1, 2, 40), np.arange(40) % 4, "has 4 units"),
        (np.linspace(1, 2, 40), np.zeros(40), "has 1 unit,"),
    ],
)
def test_too_little_data_gives_no_interval(distances, unit, cause):
    with pytest.warns(dm.InferenceWarning, match=f"cannot support intervals.*{cause}"):
        results = one_input(distances, unit=unit, second_stage="log-truncated").fit(1, **QUICK)
    parts = results.bse, results.pvalues, results.conf_int(), results.get_prediction().conf_int()
    assert all(np.isnan(part).all() for part in parts)
    assert np.isfinite(results.params).all()
    assert np.isnan(results.wald_test([1, 0]).pvalue)
    assert np.isnan(results.t_test([1, 0]).pvalue)
    assert np.isfinite(results.conf_int(method="percentile")).all()


@pytest.mark.filterwarnings("ignore:With 150 units")
def test_predictions_allow_for_the_bias_left_in_the_scores():
    data = dm.datasets.simulate_hospitals(150, 4, persistence=0.7, rng=0)
    model = make(data, "subsidy + urban + distance", groups="year")
    robust, published = (model.fit(1, **QUICK, cov_type=c) for c in ("robust", "simar-wilson"))
    truth = robust.regression.model.predict(list(data.attrs["params"].values())).mean()
    assert published.get_prediction(average=True).conf_int()[0, 1] < truth
    lower, upper = robust._inference.get_prediction(average=True).conf_int()[0]
    assert lower < truth < upper
    # The interval reaches little further than the estimate's own error requires.
    assert (upper - lower) / 2 < 4 * (truth - (lower + upper) / 2)


def test_predictions_have_no_interval_where_many_units_are_efficient(panel):
    results = make(panel[:60], groups="year", second_stage="log-truncated").fit(**QUICK)
    with pytest.warns(dm.InferenceWarning, match="predictions have no standard errors"):
        table = results.get_prediction().summary_frame()
    assert_allclose(table.pop("predicted"), results.predict())
    assert table.isna().all(axis=None)


def test_predictions_keep_their_intervals_where_few_are():
    results = one_input(np.linspace(1, 2, 40), second_stage="log-truncated").fit(1, **QUICK)
    table = results.get_prediction().summary_frame()
    assert (table["ci_lower"] < table["predicted"]).all()
    assert (table["se"] > 0).all()


def test_the_summary_names_its_inference_and_shows_the_published_one(results):
    summary, text = results.summary(), " ".join(results.summary().as_text().split())
    assert "Covariance Type: robust" in text
    assert "each unit ('hospital')" in text
    assert "often too narrow" in summary.tables[2].title
    assert len(summary.as_text().rpartition("=\n\n")[2].splitlines()) <= 6
    for table, errors in zip(summary.tables[1:], (results.bse, results.boot.bse), strict=True):
        assert_allclose([float(row[2]) for row in table.data[1:]], errors, atol=1e-4)
    assert len(results.summary(compare=False).tables) == 2
    named = results.summary(method="basic")
    assert "simar-wilson" in named.as_text()
    assert len(named.tables) == 2


def test_the_rice_farms_errors_are_near_the_clustered_ones():
    results = dm.TwoStageDEA.from_formula(
        FRONTIERS["rice_farms"],
        dataset("rice_farms"),
        ["status", "varieties"],
        groups="season",
        unit="id",
        second_stage="log-truncated",
    ).fit(**QUICK)
    clustered = results.regression.model.fit(cov_type="cluster", cov_kwds={"groups": "id"})
    assert (results.bse / clustered.bse)[1:-1].between(1, 2).all()
    assert results.n_units == 171


@pytest.mark.parametrize("model", [dm.TruncatedNormalModel, dm.TobitModel])
def test_one_step_from_the_whole_fit_gives_the_fit_without_a_row(model):
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(1500), rng.standard_normal(1500), np.arange(1500) == 0])
    y = np.maximum(x @ [1.5, 0.5, 3] + rng.standard_normal(1500), 0)
    x, y = (x[y > 0], y[y > 0]) if model is dm.TruncatedNormalModel else (x, y)
    whole, rows = model(y, x, left=0).fit(), np.arange(len(y))
    refits = Refits.near(whole.model._limits, Columns(x, list("abc"), None), y, whole.params)
    found = refits.one_step_without_folds(y, rows, len(y))
    settled = np.flatnonzero(np.isfinite(found[:, 0]))
    assert 0 not in settled
    assert len(settled) > len(y) / 2
    for row in settled[:5]:
        move = model(y[rows != row], x[rows != row], left=0).fit().params - whole.params
        assert_allclose(found[row] - whole.params, move, atol=0.01 * abs(move).max())
