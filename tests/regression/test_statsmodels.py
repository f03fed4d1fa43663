"""One test for each trap in subclassing GenericLikelihoodModel."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula
from numpy.testing import assert_allclose
from statsmodels.base.model import GenericLikelihoodModel, LikelihoodResultsWrapper
from statsmodels.iolib.summary2 import summary_col

import dea_models as dm
from tests.support import run_python

Tobit = dm.TobitModel


@pytest.fixture
def data():
    data = dm.datasets.simulate_tobit(120, rng=0).set_axis(np.arange(120)[::-1] + 1000)
    return data.assign(kind=list("abc") * 40, w=np.linspace(1, 2, 120), firm=np.arange(120) // 6)


HAS_ENGINES = hasattr(statsmodels.formula, "options")


@pytest.fixture(autouse=True, params=["patsy", "formulaic"] if HAS_ENGINES else ["patsy"])
def engine(request, monkeypatch):
    if HAS_ENGINES:
        pytest.importorskip(request.param)
        monkeypatch.setattr(statsmodels.formula.options, "formula_engine", request.param)


def test_results_are_labelled_and_overrides_are_reached(data):
    model = Tobit.from_formula("y ~ z1", data)
    results, names = model.fit(), ["Intercept", "z1", "sigma"]
    assert isinstance(model, GenericLikelihoodModel)
    assert isinstance(results, LikelihoodResultsWrapper)
    for table in (
        results.params,
        results.bse,
        results.pvalues,
        results.conf_int(),
        results.cov_params(),
    ):
        assert list(table.index) == names
    assert results.predict().index.equals(data.index)
    assert isinstance(Tobit(model.endog, model.exog).fit().params, np.ndarray)


@pytest.mark.parametrize("rhs, df_model, k", [("z1", 1, 3), ("z1 - 1", 1, 2), ("kind - 1", 2, 4)])
def test_degrees_of_freedom_and_criteria(data, rhs, df_model, k):
    results = Tobit.from_formula(f"y ~ {rhs}", data).fit()
    assert results.df_model == df_model
    assert_allclose([results.aic, results.bic], -2 * results.llf + k * np.array([2, np.log(120)]))


def test_sigma_is_named_once_and_never_clashes(data):
    model = Tobit.from_formula("y ~ z1", data)
    model.fit()
    assert_allclose(model.fit().t_test("sigma = 1").effect, model.fit().sigma)
    assert model.exog_names == ["Intercept", "z1", "sigma"]
    with pytest.raises(ValueError, match="regressor is named 'sigma'"):
        Tobit.from_formula("y ~ sigma", data.assign(sigma=data["z1"]))


@pytest.mark.parametrize("method", ["bfgs", "lbfgs", "nm", "powell", "cg", "ncg", "minimize"])
def test_every_optimiser_fits_nine_parameters(method):
    data = dm.datasets.simulate_tobit(200, coef=np.linspace(1, -1, 8), rng=0)
    model = Tobit(data["y"], data.drop(columns="y").assign(const=1.0))
    results = model.fit(method=method)
    assert results.converged
    assert_allclose(results.bse, np.sqrt(np.diag(np.linalg.inv(-model.hessian(results.params)))))
    assert_allclose(model.score(results.params), 0, atol=1e-7)


def test_get_prediction_has_no_log_link(data):
    results = Tobit.from_formula("y ~ z1", data).fit()
    predicted = results.get_prediction(data, which="latent").predicted
    assert_allclose(predicted, results.params["Intercept"] + results.params["z1"] * data["z1"])


def test_bootstrap_keeps_the_options(data):
    model = Tobit.from_formula("I(y + 5) ~ z1", data, left=5, weights="w")
    plain = Tobit.from_formula("y ~ z1", data, weights="w").fit().bootstrap(20, rng=0)
    assert_allclose(model.fit().bootstrap(20, rng=0).draws - [5, 0, 0], plain.draws, atol=1e-7)
    clone = Tobit(model.endog, model.exog, **model._get_init_kwds())
    assert_allclose(clone.fit().params, model.fit().params)


def test_covariance_types_are_implemented_or_refused(data):
    model = Tobit.from_formula("y ~ z1", data)
    hc0, hc1 = model.fit(cov_type="HC0"), model.fit(cov_type="HC1")
    assert_allclose(hc1.bse, hc0.bse * np.sqrt(120 / 117))
    assert ["Covariance Type:", "HC1"] in [row[:2] for row in hc1.summary().tables[0].data]
    for kind in ("HC2", "HC3", "HAC"):
        with pytest.raises(ValueError, match="cov_type must be one of"):
            model.fit(cov_type=kind)


def test_one_mask_filters_data_weights_and_clusters(data):
    data.iloc[[3, 50], data.columns.get_loc("z1")] = np.nan
    data.iloc[7, data.columns.get_loc("w")] = np.nan
    clean, shuffled = data.dropna().query("y > 0"), data.sample(frac=1, random_state=0)

    def fit(table, weights, groups):
        model = dm.TruncatedNormalModel.from_formula("y ~ z1", table, left=0, weights=weights)
        return model.fit(cov_type="cluster", cov_kwds={"groups": groups})

    expected = fit(clean, "w", "firm")
    for extras in [
        ("w", "firm"),
        (shuffled["w"], shuffled["firm"]),
        data[["w", "firm"]].to_numpy().T,
    ]:
        results = fit(data, *extras)
        assert_allclose(results.bse, expected.bse)
        assert results.resid.index.equals(clean.index)
        assert (results.n_missing, results.df_resid) == (3, len(clean) - 3)


def test_a_tuple_in_from_formula(data):
    by_tuple = Tobit.from_formula("y ~ z1", data, weights=tuple(data["w"])).fit()
    assert_allclose(by_tuple.params, Tobit.from_formula("y ~ z1", data, weights="w").fit().params)


def test_misspelt_keywords_and_nan_are_refused(data):
    with pytest.raises(TypeError, match="Did you mean 'left'"):
        Tobit.from_formula("y ~ z1", data, lft=0)
    with pytest.raises(TypeError, match="wieghts"):
        Tobit(data["y"], data["z1"], wieghts=data["w"])
    with pytest.raises(TypeError, match="Did you mean 'cov_type'"):
        Tobit(data["y"], data["z1"]).fit(covtype="HC1")
    with pytest.raises(dm.MissingDataError, match="row 1"):
        Tobit([0, np.nan, 1, 2, 3], np.ones(5))


def test_an_unused_level_gets_no_dummy(data):
    typed = data.assign(kind=pd.Categorical(data["kind"], list("dabc")))
    options = {"subset": data["kind"] != "b"}
    fits = [Tobit.from_formula("y ~ kind", each, **options).fit() for each in (data, typed)]
    pd.testing.assert_series_equal(*(fit.params for fit in fits))


def test_formulas_see_the_callers_variables(data):
    def doubled(x):
        return 2 * x

    def indirect():
        return Tobit.from_formula("y ~ doubled(z1)", data, eval_env=1)

    assert_allclose(Tobit.from_formula("y ~ doubled(z1)", data).exog[:, 1], 2 * data["z1"])
    assert_allclose(indirect().exog[:, 1], 2 * data["z1"])
    with pytest.raises(ValueError, match="doubled"):
        Tobit.from_formula("y ~ doubled(z1)", data, eval_env=-1)


def test_drop_cols_survives_a_pickle(data):
    results = Tobit.from_formula("y ~ kind + z1", data, drop_cols=["Intercept"]).fit()
    assert list(results.params.index) == ["kind[T.b]", "kind[T.c]", "z1", "sigma"]
    assert_allclose(pickle.loads(pickle.dumps(results)).predict(data), results.fittedvalues)


@pytest.mark.slow
def test_formula_results_load_in_a_new_process(data, tmp_path):
    def cube(x):
        return x**3

    model = Tobit.from_formula("y ~ center(z1) + cube(z2) + np.log(w) + kind", data)
    data.to_csv(tmp_path / "new.csv")
    data["z1"] = 0.0  # The model has its own copy.
    results = model.fit()
    results.save(tmp_path / "fit.pickle")
    code = """if True:
        import pandas as pd, statsmodels.api as sm
        results = sm.load("fit.pickle")
        print(results.predict(pd.read_csv("new.csv").iloc[:1])[0])
        print(results.bootstrap(9, rng=0).bse["sigma"])
    """
    printed = np.array(run_python(code, tmp_path).stdout.split(), float)
    assert_allclose(
        printed, [results.fittedvalues.iloc[0], results.bootstrap(9, rng=0).bse["sigma"]]
    )


def test_summary_and_predictions_survive_remove_data(data, tmp_path):
    results = Tobit.from_formula("y ~ z1 + kind", data, weights="w").fit()
    expected = results.predict(data)
    text = Tobit.from_formula("y ~ z1 + kind", data, weights="w").fit().summary().as_text()
    results.save(tmp_path / "fit", remove_data=True)
    for light in (results, dm.load(tmp_path / "fit")):
        assert light.model.exog is None
        assert light.summary().as_text() == text
        assert_allclose(light.predict(data), expected)
        with pytest.raises(ValueError, match="remove_data"):
            light.bootstrap()


def test_which_is_keyword_only(data):
    results = Tobit.from_formula("y ~ z1", data).fit()
    with pytest.raises(TypeError):
        results.predict(data, True, "latent")
    with pytest.raises(ValueError, match="which="):
        results.predict(data, "latent")


def test_nullable_columns(data):
    nullable = data.astype({"z1": "Float64", "firm": "Int64", "kind": "string"})
    for row, name in enumerate(["z1", "firm", "kind"]):
        nullable.iloc[row, data.columns.get_loc(name)] = pd.NA
    formula = "y ~ np.exp(z1) + firm + C(kind)"
    results = Tobit.from_formula(formula, nullable).fit()
    assert results.n_missing == 3
    assert_allclose(results.params, Tobit.from_formula(formula, data.iloc[3:]).fit().params)


def test_term_tests_find_the_design_in_either_version(data):
    results = Tobit.from_formula("y ~ z1 + C(kind)", data).fit()
    levels = results.params.filter(like="kind")
    statistic = levels @ np.linalg.solve(
        results.cov_params().loc[levels.index, levels.index], levels
    )
    table = results.wald_test_terms().table
    assert_allclose(table.loc["C(kind)", ["statistic", "df_constraint"]], [statistic, 2])
    assert_allclose(results.f_test("z1 = 0").fvalue, results.tvalues["z1"] ** 2)
    assert_allclose(results.t_test_pairwise("C(kind)").result_frame["coef"].iloc[:2], levels)


def test_an_unseen_level_is_an_error(data):
    results = Tobit.from_formula("y ~ kind", data).fit()
    with pytest.raises(ValueError, match="level 'new' in row 0"):
        results.predict(pd.DataFrame({"kind": ["new", "a"]}))


def test_summary_col(data):
    fits = [Tobit.from_formula(f, data).fit() for f in ("y ~ z1", "y ~ z1 + z2")]
    table = summary_col(fits, stars=True, model_names=["short", "long"]).tables[0]
    assert table.loc["z1", "long"] == f"{fits[1].params['z1']:.4f}***"
