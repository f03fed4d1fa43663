import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeaveOneOut, cross_val_score

import dea_models as dm
from dea_models.datasets import simulate_subregressions as simulate
from tests.support import run_python

FORMULA, X = "y ~ x1 + x2 + x3 + x4 + x5", ["x1", "x2", "x3", "x4", "x5"]


@pytest.fixture
def data():
    data = simulate(90, n_free=3, n_redundant=2, size=2, rng=0).rename(index=lambda row: row + 100)
    return data.assign(kind=list("abc") * 30)


def make(data, structure=None, formula=FORMULA):
    structure = data.attrs["structure"] if structure is None else structure
    return dm.ConstrainedSubRegression.from_formula(formula, data, structure=structure)


def test_every_form_of_structure_reads_the_same(data):
    expected = make(data).structure
    forms = [
        expected,
        expected.to_dict(),
        expected.adjacency,
        expected.adjacency.to_numpy(),
        "auto",
    ]
    for form in forms:
        assert make(data, form).structure.formulas == data.attrs["structure"]


def test_terms_and_odd_names(data):
    renamed = data.rename(columns={"x4": "my x"})
    formula = "y ~ C(kind) + np.exp(x1) + Q('my x')"
    model = make(renamed, ["Q('my x') ~ kind + np.exp(x1)"], formula)
    results = model.fit()
    assert list(results.sub_coef.index) == [
        "Intercept",
        "C(kind)[T.b]",
        "C(kind)[T.c]",
        "np.exp(x1)",
    ]
    assert make(renamed, model.structure.formulas, formula).structure == model.structure
    assert results.wald_test_terms().table.loc["C(kind)", "df_constraint"] == 2
    assert_allclose(
        results.t_test_pairwise("C(kind)").result_frame["coef"].iloc[:2], results.coef[1:3]
    )


def test_predictions_from_all_covariates_or_the_free_ones(data):
    results = make(data).fit()
    free = data[X[:3]]
    assert_allclose(results.predict(data), sm.add_constant(data[X]).to_numpy() @ results.coef)
    marginal = sm.OLS(data["y"], sm.add_constant(free)).fit()
    for new in (free, data.assign(x4=np.nan), free.to_numpy(), None):
        assert_allclose(results.predict(new, which="free"), marginal.fittedvalues)
    found = make(data).fit(cov_type="HC0").get_prediction(free, which="free").se
    assert_allclose(found, marginal.get_robustcov_results("HC0").get_prediction().se_mean)
    assert results.predict(free, which="free").index.equals(data.index)


@pytest.mark.parametrize("constant", [None, "first", "last"])
@pytest.mark.parametrize("convert", [np.asarray, pd.DataFrame])
def test_arrays_with_or_without_a_constant(data, constant, convert):
    x = convert(
        data[X] if constant is None else sm.add_constant(data[X], prepend=constant == "first")
    )
    results = dm.ConstrainedSubRegression(data["y"].to_numpy(), x, data.attrs["structure"]).fit()
    assert_allclose(results.coef, make(data).fit().coef)
    assert_allclose(results.predict(x), results.fittedvalues)


def test_summary_shows_each_sub_regression(data):
    results = make(data).fit("plugin")
    rows = {row[0]: row[1] for row in results.summary().tables[2].data}
    for formula in data.attrs["structure"]:
        assert rows[formula] == f"{sm.formula.ols(formula, data).fit().rsquared:.4f}"
    assert len(results.plot_structure().axes[0].lines) == 4


def test_compare(data):
    model = make(data)
    table = model.fit().compare(folds=90)
    for method in ("marginal", "plugin", "ml"):
        assert_allclose(table.loc[method, "bic"], model.fit(method).bic)
    for method, names in (("complete", X), ("marginal", X[:3])):
        scores = cross_val_score(
            Ridge(0), data[names], data["y"], cv=LeaveOneOut(), scoring="neg_mean_squared_error"
        )
        assert_allclose(table.loc[method, "cv_mse"], -scores.mean())
    assert table["llf"].idxmax() == "complete"


def test_compare_counts_the_fits_that_fail(data):
    table = make(data[:8]).fit().compare(folds=4)
    assert table.loc["ml", "n_failed"] == 4
    assert np.isnan(table.loc["ml", "cv_mse"])
    assert table.loc["marginal", "n_failed"] == 0


def test_simulating_from_the_fit_recovers_it(data):
    results = make(data).fit()
    simulated = results.simulate(40_000, rng=0)
    again = make(simulated, results.structure).fit()
    assert (abs(again.params - results.params) < 4 * again.bse).all()
    assert_allclose(simulated[X[:3]].std(), data[X[:3]].std(ddof=0), rtol=0.02)


def test_a_seed_gives_the_same_draws_for_any_n_jobs(data):
    results = make(data).fit()
    boot = results.bootstrap(300, rng=0, n_jobs=2)
    pd.testing.assert_frame_equal(results.bootstrap(300, rng=0, n_jobs=1).draws, boot.draws)
    assert_allclose(boot.bse, make(data).fit(cov_type="HC1").bse, rtol=0.25)


@pytest.mark.parametrize("remove_data", [False, True])
@pytest.mark.slow
def test_results_load_in_a_new_process(data, tmp_path, remove_data):
    results = make(data).fit(selection=Ridge(1.0))
    expected = results.predict({"x1": 1, "x2": 2, "x3": 3}, which="free")[0]
    results.save(tmp_path / "fit", remove_data=remove_data)
    code = """if True:
        import sys, dea_models as dm
        results = dm.load("fit", trusted=True)
        results.summary()
        print(results.predict({"x1": 1, "x2": 2, "x3": 3}, which="free")[0])
        print("sklearn" in sys.modules)
    """
    printed = run_python(code, tmp_path).stdout.split()
    assert_allclose(float(printed[0]), expected)
    assert printed[1] == "False"


@pytest.mark.parametrize(
    "run, message",
    [
        (lambda d: make(d, ["x4 ~ x1", "x5 ~ x4"]), "'x4' is both"),
        (lambda d: make(d, ["x4 ~ x4 + x1"]), "'x4' is both"),
        (lambda d: make(d, ["x4 ~ x11"]), "names no covariate: 'x11'. Did you mean 'x1'"),
        (lambda d: make(d, ["kind ~ x1"], FORMULA + " + kind"), "is categorical"),
        (lambda d: make(d.eval("x4 = 2 * x1 - x2"), ["x4 ~ x1 + x2"]), "no residual variance"),
        (lambda d: make(d[:3], ["x4 ~ x1 + x2"]), "too few for the sub-regression"),
        (lambda d: make(d[:6]).fit(), "6 rows are too few"),
        (lambda d: make(d[:2]), "3 rows or more, and has 2"),
        (lambda d: make(d.assign(y=1.0)), "this one is constant"),
        (lambda d: make(d.eval("x3 = x1 + x2"), []).fit(), "'x3' is a combination"),
        (lambda d: make(d, ["x4 ~ 1"]), "no regressor"),
        (lambda d: make(d, ["x4 ~ x1 - 1"]), "an intercept"),
        (lambda d: make(d, [], FORMULA + " - 1"), "always has an intercept"),
        (lambda d: make(d, np.zeros((2, 2))), "each of the 5 covariates"),
        (lambda d: make(d).fit("mle"), "Did you mean 'ml'"),
        (lambda d: make(d).fit(selection="laso"), "Did you mean 'lasso'"),
        (lambda d: make(d).fit(marginal_coef=[1, 2]), "one number for each of 'Intercept', 'x1'"),
    ],
)
def test_errors_name_the_cause(data, run, message):
    with pytest.raises(ValueError, match=message):
        run(data)


def test_a_coefficient_that_the_marginal_model_fixes_has_no_test(data):
    statistics = make(data).fit("marginal", constraint_alpha=0).wald_test_terms().table["statistic"]
    assert list(statistics.index[statistics.isna()]) == ["x4", "x5"]


def test_predictions_take_row_labels(data):
    results = make(data).fit()
    labels = ["p", "q", "r"]
    for new in (data[:3], data[X].to_numpy()[:3]):
        table = results.get_prediction(new, row_labels=labels).summary_frame()
        assert list(table.index) == labels
        assert_allclose(table, results.get_prediction(data[:3]).summary_frame())


@pytest.mark.parametrize("use_t", [True, None])
def test_a_clustered_fit_uses_t_with_one_less_than_the_clusters(data, use_t):
    groups = {"groups": np.arange(90) % 6}
    results = make(data).fit(cov_type="cluster", cov_kwds=groups, use_t=use_t, constraint_alpha=0)
    assert_allclose(results.pvalues, 2 * stats.t.sf(abs(results.tvalues), 5))
    table = results.get_prediction().summary_frame()
    assert_allclose(table["ci_upper"] - table["predicted"], stats.t.ppf(0.975, 5) * table["se"])
    assert results.t_test("x1 = 0").df_denom == results.f_test("x1 = 0").df_denom == 5


def test_results_keep_their_own_copy_of_an_estimator_until_the_data_go(data):
    estimator = Ridge(1.0)
    results = make(data).fit(selection=estimator)
    draws = results.bootstrap(3, rng=0, n_jobs=1).draws
    estimator.set_params(alpha=1e6)
    assert_allclose(results.bootstrap(3, rng=0, n_jobs=1).draws, draws)
    assert_allclose(pickle.loads(pickle.dumps(results)).bootstrap(3, rng=0, n_jobs=1).draws, draws)
    results.remove_data()
    assert b"sklearn" not in pickle.dumps(results)


def test_removing_the_data_leaves_no_value_and_keeps_the_test(data):
    data.loc[100, "x1"] = 50.123  # A component of its mixture.
    results = dm.ConstrainedSubRegression(data["y"], data[[*X, "kind"]], ["x4 ~ x1"]).fit()
    assert_allclose(results.mixtures["x1"].means.max(), 50.123)
    text = results.summary().as_text()
    results.remove_data()
    saved = pickle.dumps(results)
    assert not any(value.tobytes() in saved for value in data[["y", *X]].to_numpy().ravel())
    assert pickle.loads(saved).summary().as_text() == text
    with pytest.raises(ValueError, match="remove_data"):
        _ = results.mixtures
