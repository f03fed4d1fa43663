import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime

import dea_models as dm
from dea_models.datasets import simulate_single_index as simulate
from tests.single_index import direct
from tests.support import dataset

FORMULA, X = "y ~ x1 + x2 + x3 + x4", ["x1", "x2", "x3", "x4"]
TRUTH = np.array([0.5, -1, 0.25])
ignore_starts = pytest.mark.filterwarnings("ignore::dea_models.LocalOptimumWarning")


def make(data, formula=FORMULA, **options):
    return dm.SingleIndexM.from_formula(formula, data, **options)


@pytest.fixture
def data():
    return simulate(500, rng=0)


@ignore_starts
@pytest.mark.filterwarnings("ignore::dea_models.BandwidthWarning")
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.slow
def test_intervals_cover(family):
    fits = [make(simulate(1000, family=family, rng=s), family=family).fit() for s in range(80)]
    assert 0.91 <= np.mean([abs(r.params - TRUTH) < 1.96 * r.bse for r in fits]) <= 0.99


@pytest.mark.parametrize("variance", ["index", "general"])
@pytest.mark.slow
def test_the_matching_efficient_estimator_beats_the_plain_one(variance):
    models = [make(simulate(2000, variance=variance, rng=seed)) for seed in range(30)]
    plain, efficient = (
        np.mean([(model.fit(kind).params - TRUTH) ** 2 for model in models])
        for kind in (None, variance)
    )
    assert efficient < 0.6 * plain


@pytest.mark.parametrize("efficient", ["index", "general"])
def test_estimated_variances_follow_the_true_ones(efficient):
    data = simulate(4000, variance=efficient, rng=0)
    assert abs(np.log(make(data).fit(efficient).variance / data["true_variance"])).mean() < 0.15


@pytest.mark.parametrize("efficient", ["index", "general"])
def test_no_residual_enters_its_own_variance(efficient):
    data = simulate(1500, rng=0)
    results = make(data).fit(efficient)
    assert abs(results.variance.corr(results.resid**2, method="spearman")) < 0.1
    assert_allclose(results.bse, make(data).fit().bse, rtol=0.1)


@pytest.mark.parametrize("efficient", ["index", "general"])
def test_variances_stay_away_from_zero(data, efficient):
    data["y"] = data["y"].clip(lower=-0.5)
    variance = make(data).fit(efficient).variance
    assert variance.min() > 0.002 * variance.median()


@pytest.mark.parametrize("efficient", ["index", "general"])
def test_split_fits_the_second_sample_with_weights_from_the_first(efficient):
    data = simulate(900, variance=efficient, rng=0)
    results = make(data, bandwidth="joint").fit(efficient, split=300)
    y, x, weights = (part[300:].to_numpy() for part in (data["y"], data[X], 1 / results.variance))

    def loss(params):
        smoothing = weights if efficient == "general" else 1.0
        fitted = direct.fit(y, x @ np.append(params, 1), results.bandwidth, smoothing=smoothing)
        return (weights * (y - fitted) ** 2)[~results.trimmed[300:]].sum()

    steps = 0.02 * np.diag(results.bse)
    assert loss(results.params) < min(loss(results.params + step) for step in [*steps, *-steps])
    data.loc[300:, "y"] += np.random.default_rng(0).normal(0, 0.3, 600)
    again = make(data, bandwidth="joint").fit(efficient, split=1 / 3)
    assert_allclose(again.variance, results.variance, rtol=1e-4)
    assert results.n_first_step == 300


@given(st.sampled_from(X), st.sampled_from([1e-9, -1e3, 1e9]), st.sampled_from([None, "general"]))
def test_a_regressors_units_change_only_its_coefficient(column, factor, efficient):
    data = simulate(300, rng=0)
    plain = make(data).fit(efficient)
    scaled = make(data.assign(**{column: (data[column] + 2000) * factor})).fit(efficient)
    coef = scaled.index_coef * np.where(np.array(X) == column, factor, 1)
    assert_allclose(coef / coef["x4"], plain.index_coef, rtol=1e-4)
    assert_allclose(abs(scaled.tvalues), abs(plain.tvalues), rtol=1e-3)
    assert_allclose(scaled.fittedvalues, plain.fittedvalues, atol=1e-4)


def test_normalisation_follows_the_formula_as_written(data):
    data = data.assign(kind=list("ab") * 250, few=np.arange(500) % 3)
    assert make(data, "y ~ x1 + x1:x2 + x4 + x2 + few + kind + kind:x3").normalize == "x2"
    plain, other = make(data).fit(), make(data, normalize="x2").fit()
    assert list(other.params.index) == ["x1", "x3", "x4"]
    assert other.index_coef["x2"] == 1
    assert_allclose(other.index_coef, plain.index_coef / plain.index_coef["x2"], rtol=1e-5)
    assert_allclose(other.get_margeff().margeff, plain.get_margeff().margeff, rtol=1e-4)


@pytest.mark.parametrize("rhs", ["x1 + x2 + x4 + kind", "x1 + x2 + x4 + kind - 1"])
def test_categories_keep_their_reference(data, rhs):
    data["kind"] = list("abcab") * 100
    t = data.eval("0.5 * x1 - x2 + x4") + data["kind"].map({"a": 0, "b": 0.7, "c": -0.4})
    data["y"] += np.sin(t) + t / 2 - data["true_mean"]
    results = make(data, f"y ~ {rhs}").fit()
    assert_allclose(results.params[["kind[T.b]", "kind[T.c]"]], [0.7, -0.4], atol=0.08)
    table = results.wald_test_terms().table
    assert table["df_constraint"].to_dict() == {"kind": 2, "x1": 1, "x2": 1}
    assert_allclose(table.loc["x2", "statistic"], results.tvalues["x2"] ** 2)


@pytest.mark.parametrize("given, used", [(0.3, 0.3), ((2.0, 0.25), 2 * 500**-0.25)])
def test_a_given_bandwidth_is_kept(data, given, used):
    results = make(data, bandwidth=given).fit()
    assert results.bandwidth == used
    assert_allclose(results.model.score(results.params) * results.bse, 0, atol=1e-4)


def test_trimming_leaves_out_the_sparse_ends(data):
    results = make(data, trim=0.1).fit()
    distance = abs(results.predict(which="index"))
    assert results.n_trimmed == results.trimmed.sum() == 50
    assert distance[results.trimmed].min() > distance.quantile(0.8)
    assert make(data, trim=0).fit().n_trimmed == 0


@pytest.mark.parametrize("analytic", [False, True])
def test_a_known_nonlinear_index(data, analytic):
    def index(x, a):
        return x[:, 2] + a[0] * np.exp(a[1] * x[:, 0]) * x[:, 1]

    def jacobian(x, a):
        return (np.exp(a[1] * x[:, 0]) * x[:, 1])[:, None] * np.column_stack(
            [np.ones(len(x)), a[0] * x[:, 0]]
        )

    t = index(data[X[:3]].to_numpy(), [-1.0, 0.4])
    data["y"] += np.sin(t) + t / 2 - data["true_mean"]
    options = {
        "index_start": {"size": -0.6, "rate": 0.1},
        "index_jacobian": jacobian if analytic else None,
    }
    results = make(data, "y ~ x1 + x2 + x3", index=index, **options).fit()
    assert (abs(results.params[["size", "rate"]] - [-1.0, 0.4]) < 3 * results.bse).all()
    assert results.bse.max() < 0.05
    assert list(results.wald_test_terms().table.index) == [
        "size",
        "rate",
    ]
    assert_allclose(results.get_margeff().margeff["x3"], (np.cos(t) + 0.5).mean(), atol=0.06)


def test_a_linear_index_given_as_a_function_gives_the_same_fit(data):
    plain = make(data, trim=0).fit()
    results = make(data, trim=0, index=lambda x, a: x @ np.append(a, 1), index_start=TRUTH).fit()
    assert_allclose(results.params, plain.params, rtol=1e-4)
    assert_allclose(results.bse, plain.bse, rtol=1e-2)


@pytest.mark.parametrize("derivatives", [0, 1, 2])
def test_the_users_criterion_has_the_same_sandwich(data, derivatives):
    parts = (lambda y, r: -((y - r) ** 2), lambda y, r: 2 * (y - r), lambda y, r: -2.0)
    results, plain = make(data, criterion=parts[: derivatives + 1]).fit(), make(data).fit()
    assert_allclose(results.params, plain.params, rtol=1e-5)
    assert_allclose(results.bse, plain.bse, rtol=1e-3)


def test_a_robust_criterion_gains_on_heavy_tails():
    data = simulate(1500, rng=0)
    data["y"] = data["true_mean"] + 0.3 * np.random.default_rng(0).standard_t(2.5, 1500)
    robust = make(data, criterion=lambda y, r: -np.hypot(0.3, y - r)).fit()
    assert (robust.bse < 0.85 * make(data).fit().bse).all()
    assert (abs(robust.params - TRUTH) < 3 * robust.bse).all()


@ignore_starts
def test_an_even_link_is_found_where_a_glm_sees_nothing(data):
    data["y"] += (data[X] @ [*TRUTH, 1]) ** 2 / 2 - data["true_mean"]
    assert_allclose(make(data).fit().params, TRUTH, atol=0.05)


def test_a_large_table_is_searched_on_a_sample():
    results = make(simulate(30_000, rng=0)).fit()
    assert (abs(results.params - TRUTH) < 3 * results.bse).all()
    assert results.bse.max() < 0.003


@ignore_starts
@pytest.mark.parametrize("kernel", ["gaussian", "compact", "fourth-order", "compact-fourth-order"])
@pytest.mark.parametrize("trim", [0, 0.02])
def test_means_of_zero_or_one_and_isolated_rows_give_no_nan(data, kernel, trim):
    data["y"] = (data[X] @ [*TRUTH, 1] + data["y"] - data["true_mean"] > 0) * 1
    data.loc[:1, "x1"] = [40.0, -1e4]
    results = make(data, family="binomial", kernel=kernel, trim=trim).fit()
    assert results.fittedvalues.between(0, 1, "neither").all()
    assert results.fittedvalues.min() < 5e-3
    assert np.isfinite([*results.bse, results.llf, *results.get_margeff().margeff_se]).all()
    assert np.isfinite(results.get_prediction().summary_frame()).all().all()
    assert_allclose(results.params, TRUTH, atol=0.2)


@pytest.mark.slow
def test_covariances_and_the_bootstrap_agree(data):
    model = make(data)
    results = model.fit()
    assert results.cov_type == "HC0"
    assert_allclose(model.fit(cov_type="nonrobust").bse, results.bse, rtol=0.15)
    boot = results.bootstrap(200, rng=0, n_jobs=2)
    assert_allclose(boot.bse, results.bse, rtol=0.25)
    pd.testing.assert_frame_equal(results.bootstrap(50, rng=0, n_jobs=1).draws, boot.draws[:50])


@pytest.mark.slow
def test_clusters_widen_the_errors():
    data, rng, firm = simulate(1500, rng=0), np.random.default_rng(1), np.arange(1500) // 10
    data["firm"], data["level"] = firm, rng.standard_normal(150)[firm]
    data["y"] += rng.normal(0, 0.4, 150)[firm]
    model = make(data, "y ~ level + x1 + x2 + x3 + x4")
    results = model.fit(cov_type="cluster", cov_kwds={"groups": "firm"})
    assert results.bse["level"] > 1.4 * model.fit().bse["level"]
    assert_allclose(results.bootstrap(150, rng=0).bse["level"], results.bse["level"], rtol=0.25)


@ignore_starts
@pytest.mark.filterwarnings("ignore::dea_models.ExtrapolationWarning")
@pytest.mark.filterwarnings("ignore:Some replicates ended far")
def test_a_replicate_without_a_rare_level_fails(data):
    data["rare"] = (abs(data["true_mean"]).rank() <= 2) * 1
    with pytest.warns(dm.BootstrapWarning, match="not identified"):
        boot = make(data, "y ~ rare + x1 + x2 + x3 + x4").fit().bootstrap(60, rng=0)
    assert 2 <= boot.n_failed <= 16


def test_participation_agrees_with_probit():
    import statsmodels.formula.api as smf

    data = dataset("psid1976").eval("works = participation == 'yes'").astype({"works": int})
    formula = "works ~ youngkids + oldkids + education + experience + age"
    effects = make(data, formula, family="binomial").fit().get_margeff()
    probit = smf.probit(formula, data).fit(disp=0).get_margeff()
    assert (abs(effects.margeff - probit.margeff) < 2 * effects.margeff_se).all()


def test_rows_with_the_same_regressors_do_not_fit_each_other(data):
    plain, twice = make(data).fit(), make(pd.concat([data, data], ignore_index=True)).fit()
    assert_allclose(twice.bandwidth, plain.bandwidth, rtol=0.05)
    assert_allclose(twice.params, plain.params, atol=0.003)
    model = twice.model
    assert_allclose(
        model.score(TRUTH), approx_fprime(TRUTH, model.loglike, centered=True), rtol=1e-5
    )


@ignore_starts
def test_whole_number_regressors_with_a_slight_misfit_keep_honest_errors():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 12, (20_000, 3))
    y = (
        np.sin(x @ [0.1, -0.2, 0.25])
        + 0.1 * rng.normal(size=(12, 12, 12))[*x.T]
        + rng.normal(0, 0.5, 20_000)
    )
    results = dm.SingleIndexM(y, x).fit()
    assert results.bandwidth > 0.2
    assert (abs(results.params - [0.4, -0.8]) < 4 * results.bse).all()
