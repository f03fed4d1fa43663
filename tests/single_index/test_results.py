import numpy as np
import pytest
from numpy.testing import assert_allclose

import dea_models as dm
from dea_models.datasets import simulate_single_index as simulate
from tests.single_index import direct
from tests.support import run_python

FORMULA, X = "y ~ x1 + x2 + x3 + x4", ["x1", "x2", "x3", "x4"]
COEF = np.array([0.5, -1, 0.25, 1])


def make(data, formula=FORMULA, **options):
    return dm.SingleIndexM.from_formula(formula, data, **options)


@pytest.fixture
def data():
    return simulate(500, rng=0)


def test_predictions_for_new_rows(data):
    results, new = make(data, shrink=False).fit(), simulate(50, rng=1).set_axis(np.arange(50) + 900)
    new.loc[903, "x2"] = np.nan
    at, index = (table[X].to_numpy() @ results.index_coef.to_numpy() for table in (new, data))
    expected = direct.fit(data["y"].to_numpy(), index, results.link_bandwidth, at=at)
    assert_allclose(results.predict(new), expected, atol=1e-4)
    table, link = results.get_prediction(new).summary_frame(), results.link(np.delete(at, 3))
    assert table.index.equals(new.index)
    assert table.loc[903].isna().all()
    by_link = np.hypot(link["se"], link["link"] - np.delete(expected, 3))
    ratios = table["se"].dropna().to_numpy() / by_link  # The coefficients add their noise.
    assert ratios.min() > 0.95
    assert 1 < np.median(ratios) < 1.25


def test_far_rows_get_the_nearest_value_and_a_warning(data):
    results = make(data).fit()
    with pytest.warns(dm.ExtrapolationWarning, match="row 0"):
        far = results.predict({"x1": 0, "x2": 0, "x3": 0, "x4": 50})
    assert_allclose(far, results.fittedvalues[results.predict(which="index").idxmax()])
    assert results.link([50]).isna().all().all()


def test_average_effects_are_unbiased_with_honest_errors():
    effects = [make(simulate(500, rng=seed)).fit().get_margeff() for seed in range(60)]
    ratios = np.array(
        [(e.margeff - (np.exp(-COEF @ COEF / 2) + 0.5) * COEF) / e.margeff_se for e in effects]
    )
    assert abs(ratios.mean(axis=0)).max() < 0.5
    assert 0.8 < ratios.std() < 1.2


def test_the_effect_of_a_dummy_is_a_step():
    data = simulate(4000, rng=0).eval("x1 = 2 * (x1 > 0)")
    t = data[X] @ COEF
    data["y"] += np.sin(t) + t / 2 - data["true_mean"]
    low = t - data["x1"] / 2
    effects = make(data, "y ~ C(x1) + x2 + x3 + x4").fit().get_margeff(dummy=True)
    truth = (np.sin(low + 1) - np.sin(low) + 0.5).mean()
    assert abs(effects.margeff.iloc[0] - truth) < 3 * effects.margeff_se.iloc[0] < 0.05


def test_summary_shows_the_smoother_and_no_likelihood_statistics(data):
    results = make(data).fit()
    text = " ".join(results.summary().as_text().split())
    for fact in ["Criterion: gaussian", "x4 = 1", "Trimmed rows: 10", f"{results.bandwidth:.4f}"]:
        assert fact in text
    assert "AIC" not in text
    assert "Likelihood" not in text
    with pytest.raises(AttributeError, match="not a likelihood"):
        _ = results.aic


@pytest.mark.parametrize("column", ["link", "derivative"])
def test_plot_link(data, column):
    results = make(data).fit()
    glm, estimate = results.plot_link(derivative=column == "derivative").axes[0].lines[-2:]
    table = results.link()
    assert_allclose(estimate.get_ydata(), table[column])
    assert_allclose(glm.get_ydata(), table["glm" if column == "link" else "derivative_glm"])


@pytest.mark.parametrize("remove_data", [False, True])
@pytest.mark.slow
def test_saved_functions_work_in_a_new_process(data, tmp_path, remove_data):
    options = {"index": lambda x, a: x @ np.append(a, 1), "index_start": COEF[:3]}
    results = make(data, variance=lambda r: 1 + r**2, **options).fit()
    expected = results.predict([[0.1, 0.2, 0.3, 0.4]])
    results.save(tmp_path / "fit", remove_data=remove_data)
    code = "import dea_models as dm; r = dm.load('fit', trusted=True); r.summary(); "
    printed = run_python(code + "print(r.predict([[0.1, 0.2, 0.3, 0.4]])[0])", tmp_path).stdout
    assert_allclose(float(printed), expected, atol=1e-5)


def test_options_rebuild_the_model(data):
    model = make(data, kernel="compact", normalize="x2", variance=lambda r: 2 + r**2)
    clone = dm.SingleIndexM(data["y"], data[X], **model._get_init_kwds())
    assert_allclose(clone.fit().params, model.fit().params)


def test_warns_when_the_normalising_coefficient_may_be_zero(data):
    data["noise"] = np.random.default_rng(5).standard_normal(500)
    with pytest.warns(dm.NormalizationWarning, match="'noise'.*normalize="):
        results = make(data, FORMULA + " + noise").fit()
    assert_allclose(results.params / results.params["x4"], COEF, atol=0.06)
    assert "normalize=" in results.summary().as_text()
    assert results.conf_int().isna().all().all()
    assert results.pvalues.isna().all()


def test_warns_when_the_starts_disagree(data):
    data["y"] += 0.5 * data["x1"] + 2 * np.cos(1.5 * data["x2"]) - data["true_mean"]
    with pytest.warns(dm.LocalOptimumWarning, match="'GLM'"):
        results = make(data, normalize="x2").fit()
    assert results.starts["criterion"].is_monotonic_decreasing
    assert abs(results.params).max() < 0.3


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("end", ["lower", "upper"])
def test_warns_when_the_bandwidth_is_on_a_bound(data, end):
    # Rows that nearly repeat predict each other; with opposite responses, they predict nothing.
    y = data["y"] if end == "lower" else np.arange(500) % 2
    model = dm.SingleIndexM(
        np.r_[y, y if end == "lower" else 1 - y], np.r_[data[X], data[X] + 1e-9], bandwidth="joint"
    )
    with pytest.warns(dm.BandwidthWarning, match=f"{end} bound"):
        model.fit()


def test_an_unfinished_search_says_so(data):
    with pytest.warns(dm.ConvergenceWarning, match="maxiter"):
        results = make(data).fit(start_params=[3, 3, 3], maxiter=1)
    assert not results.converged
    assert results.bse.isna().all()


@pytest.mark.parametrize(
    "run, message",
    [
        (lambda d: make(d, "y ~ few + C(few > 1)"), "No regressor is continuous"),
        (lambda d: make(d, "y ~ x1 + few", normalize="few"), "'few' is discrete.*'x1'"),
        (lambda d: make(d, normalize="x44"), "Did you mean 'x4'"),
        (lambda d: make(d, "y ~ x1 + x2 + I(0 * x1 + 3)"), "is constant"),
        (lambda d: make(d, "y ~ x1 + x2 + I(1 - x1)"), "combination of 'a constant', 'x1'"),
        (lambda d: make(d, "y ~ x1"), "two regressors or more"),
        (lambda d: make(d, family="poisson"), "'y' must be zero or more.*rows"),
        (lambda d: make(d, "few ~ x1 + x2", family="binomial"), "between 0 and 1"),
        (lambda d: make(d, "few ~ x1 + x2", family="gamma"), "must be positive"),
        (lambda d: make(d, "I(0 * y) ~ x1 + x2"), "0 in every row"),
        (lambda d: make(d, family="poison"), "Did you mean 'poisson'"),
        (lambda d: make(d, family="gamma", variance=abs), "only one of"),
        (lambda d: make(d, variance=lambda r: r), "variance must be positive"),
        (lambda d: make(d, criterion=lambda y, r: (y - r) ** 2), "Negate a loss"),
        (lambda d: make(d, bandwidth=-1), "bandwidth must be"),
        (lambda d: make(d[:10]), "too few"),
        (lambda d: make(d, index=lambda x, a: x @ a), "needs index_start"),
        (
            lambda d: make(d, index=lambda x, a: x @ a, index_start=COEF),
            "'a4' only shifts or rescales",
        ),
        (lambda d: make(d).fit(split=100), "split applies"),
        (lambda d: make(d).fit("index", split=495), "from 20 to 480"),
        (lambda d: make(d).fit("indx"), "Did you mean 'index'"),
    ],
)
def test_errors_name_the_cause(data, run, message):
    with pytest.raises(ValueError, match=message):
        run(data.assign(few=np.arange(500) % 4))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_response_of_pure_noise_is_not_fitted_quietly(data):
    fits = [
        make(data.assign(y=np.random.default_rng(seed).normal(size=500))).fit()
        for seed in range(1, 21)
    ]
    assert (
        np.mean(
            [
                "by chance" in " ".join(r.summary().as_text().split()) or not r.converged
                for r in fits
            ]
        )
        >= 0.9
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_warns_of_a_given_bandwidth_on_the_wrong_scale(data):
    with pytest.warns(dm.BandwidthWarning, match="does not suit"):
        make(data, bandwidth=1e-7).fit()


def test_a_response_of_no_and_yes(data):
    data["y"] = (data["y"] > 0).astype(float).mask(data.index == 3)
    data["works"] = data["y"].map({0: "no", 1: "yes"})
    expected = make(data, family="binomial").fit().fittedvalues
    by_formula = make(data, "works ~ x1 + x2 + x3 + x4", family="binomial")
    for model in (by_formula, dm.SingleIndexM(data["works"], data[X], "binomial", missing="drop")):
        assert (model.endog_names, model.n_missing) == ("works[yes]", 1)
        assert_allclose(model.fit().fittedvalues, expected, atol=1e-12)
