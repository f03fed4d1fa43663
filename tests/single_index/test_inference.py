"""Effects, bands and intervals: the same under every normalisation, or withheld."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

import dea_models as dm
from dea_models.datasets import simulate_single_index as simulate
from tests.single_index import direct
from tests.single_index.test_fit import X, make

pytestmark = pytest.mark.filterwarnings(
    "ignore::dea_models.NormalizationWarning", "ignore::dea_models.LocalOptimumWarning"
)


def binary(seed, nobs=800, link=expit):
    """The response depends on a - b, and not on c."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.standard_normal((nobs, 3)), columns=list("abc"))
    return data.assign(y=rng.binomial(1, link(data["a"] - data["b"])))


def invariants(results):
    """Gather what no normalisation may change."""
    variants = [{}, {"at": "mean"}, {"at": "median", "dummy": True}, {"by": "variable"}]
    effects = [results.get_margeff(**each).summary_frame().sort_index() for each in variants]
    band = results.link()[["link", "lower", "upper", "glm"]].to_numpy()
    if results.index_coef["a"] < 0:
        band = band[::-1]
    parts = [*(each.iloc[:, :2] for each in effects), results.get_prediction().conf_int(), band]
    return np.concatenate([np.ravel(part) for part in parts])


@settings(max_examples=3)
@given(
    st.permutations(["a", "b", "c", "g"]),
    st.sampled_from(["b", "c"]),
    st.floats(-100, 100),
    st.sampled_from(["HC0", "nonrobust"]),
)
def test_order_centring_and_the_normaliser_change_nothing(terms, normalize, shift, cov_type):
    data = binary(0, 300).assign(g=list("uv") * 150)
    moved = data.assign(a=data["a"] + shift, c=data["c"] - shift)
    first = make(data, "y ~ g + c + b + a", family="binomial")
    second = make(moved, "y ~ " + " + ".join(terms), family="binomial", normalize=normalize)
    expected, found = (invariants(model.fit(cov_type=cov_type)) for model in (first, second))
    assert_allclose(found, expected, rtol=1e-4, atol=1e-6)


def test_the_normaliser_changes_nothing_under_a_joint_bandwidth():
    data = simulate(300, rng=0)
    first, second = (make(data, bandwidth="joint", normalize=name).fit() for name in ("x2", "x3"))
    assert_allclose(second.get_margeff().margeff_se, first.get_margeff().margeff_se, rtol=1e-4)
    assert_allclose(second.get_prediction().se, first.get_prediction().se, rtol=1e-4)


def test_a_bootstrap_draws_the_same_directions_under_each_normaliser():
    first, second = (
        make(binary(0, 300), "y ~ a + b + c", family="binomial", normalize=name)
        .fit()
        .bootstrap(4, rng=0, n_jobs=1)
        .draws
        for name in "ac"
    )
    assert_allclose(second["b"] / second["a"], first["b"], rtol=1e-4)


def test_an_irrelevant_normaliser_is_seldom_found_to_have_an_effect():
    fits = [make(binary(seed), "y ~ a + b + c", family="binomial").fit() for seed in range(12)]
    found = sum(fit.get_margeff().pvalues < 0.05 for fit in fits)
    assert found["a"] == found["b"] == 12
    assert found["c"] <= 2


def test_an_effects_error_is_a_logits_where_the_link_is_logistic():
    data = binary(0, 4000)
    ours = make(data, "y ~ a + b + c", family="binomial").fit().get_margeff()
    logit = sm.Logit.from_formula("y ~ a + b + c", data).fit(disp=0).get_margeff()
    assert_allclose(ours.margeff_se, logit.margeff_se, rtol=0.2)


def test_an_effect_far_from_the_sample_is_nan():
    results = make(simulate(300, rng=0)).fit()
    with pytest.warns(dm.ExtrapolationWarning, match="atexog="):
        table = results.get_margeff("mean", atexog={"x4": 50}).summary_frame()
    assert table.isna().all().all()


@pytest.mark.parametrize("kernel", ["gaussian", "compact"])
def test_the_band_is_that_of_weighted_least_squares(kernel):
    data, at = simulate(500, rng=0), np.linspace(-1.5, 1.5, 5)
    results = make(data, kernel=kernel).fit()
    y, index = data["y"].to_numpy(), results.predict(which="index").to_numpy()
    h, table = results.link_bandwidth, results.link(at)
    squares = (y - direct.fit(y, index, h, kernel)) ** 2
    for order, columns in enumerate([["link", "se"], ["derivative", "derivative_se"]]):
        for t, near in zip(at, direct.weights(index, 2 * h, kernel, at), strict=True):
            each_row = np.polyfit(index - t, np.eye(500), order + 2, w=np.sqrt(near))[-1 - order]
            expected = [each_row @ y, np.sqrt(each_row**2 @ squares)]
            assert_allclose(table.loc[t, columns], expected, atol=2e-4)
    assert_allclose(table["upper"] - table["link"], 1.959964 * table["se"], rtol=1e-6)


def test_the_band_and_the_predictions_cover_a_link_that_levels_off():
    def link(t):
        return 0.15 + 0.7 * expit(2.5 * t / 2**0.5)

    at, tables, predictions = np.array([-3, -2.5, 2.5, 3]), [], []
    for seed in range(12):
        data = binary(seed, 872, link)
        results = make(data, "y ~ c + b + a", family="binomial").fit()
        tables.append(results.link(at).assign(truth=link(at)))
        truth = link(data["a"] - data["b"])
        bounds = results.get_prediction().conf_int()
        predictions.append(truth.between(bounds[0], bounds[1])[abs(truth - 0.5) > 0.33].mean())
    table = pd.concat(tables)
    assert table["truth"].between(table["lower"], table["upper"]).mean() > 0.85
    assert (table["upper"] - table["lower"]).median() < 0.35  # Half the link's range.
    outwards = table[["link", "glm"]].sub(table["truth"], axis=0).mul(np.sign(table.index), axis=0)
    assert abs(outwards["link"].mean()) < 0.02
    assert outwards["glm"].mean() > 0.05
    assert np.mean(predictions) > 0.9


def test_neighbours_that_agree_leave_the_band_open():
    data = binary(0, 400, lambda t: expit(6 * t))
    ends = make(data, "y ~ c + b + a", family="binomial").fit().link().iloc[[0, -1]]
    assert_allclose(ends["link"], [0, 1], atol=1e-3)
    assert (ends["upper"] - ends["lower"] > 0.05).all()


def test_clusters_give_t_tests_and_a_clustered_band():
    data = simulate(600, rng=0)
    data["firm"] = np.arange(600) // 50
    data["y"] += np.random.default_rng(1).normal(0, 0.5, 12)[data["firm"]]
    model, options = make(data), {"cov_type": "cluster", "cov_kwds": {"groups": "firm"}}
    results, plain = model.fit(**options), model.fit()
    assert_allclose(results.pvalues, 2 * stats.t(11).sf(abs(results.tvalues)))
    effects, band = results.get_margeff(), results.link([0.0]).iloc[0]
    assert_allclose(effects.pvalues, 2 * stats.t(11).sf(abs(effects.tvalues)))
    assert_allclose(band["upper"] - band["link"], stats.t(11).ppf(0.975) * band["se"])
    y, index = data["y"].to_numpy(), results.predict(which="index").to_numpy()
    near = direct.weights(index, 2 * results.link_bandwidth, at=np.zeros(1))[0]
    each_row = np.polyfit(index, np.eye(600), 2, w=np.sqrt(near))[-1]
    terms = each_row * (y - direct.fit(y, index, results.link_bandwidth))
    sums, shares = (part.reshape(12, 50).sum(axis=1) for part in (terms, near / near.sum()))
    assert_allclose(band["se"] ** 2, 11 / 12 * np.square(sums / (1 - shares)).sum(), rtol=1e-3)
    assert not plain.use_t
    assert not model.fit(**options, use_t=False).use_t


def with_a_group_apart(labels):
    """Twenty rows have the first label, and none of them an event."""
    data = binary(0, 500).assign(g=np.r_[[labels[0]] * 20, list(labels[1:]) * 240])
    data.loc[:19, "y"] = 0
    with pytest.warns(dm.ExtrapolationWarning, match="only bound"):
        return make(data, "y ~ g + b + a", family="binomial").fit()


@pytest.mark.filterwarnings("ignore::dea_models.BootstrapWarning")
@pytest.mark.filterwarnings("ignore:The effects of")
def test_a_category_that_is_only_bounded_has_no_interval_anywhere():
    results = with_a_group_apart("zuv")
    effects, boot = results.get_margeff(), results.bootstrap(5, rng=0, n_jobs=1)
    for table in (results.conf_int(), effects.conf_int(), boot.conf_int(), results.pvalues):
        missing = pd.DataFrame(table).isna().all(axis=1)
        assert list(missing.index[missing]) == ["g[T.z]"]
    by_variable = results.get_margeff(by="variable").margeff_se
    assert list(by_variable.index[by_variable.isna()]) == ["g: z - u"]
    assert_allclose(results.t_test(np.eye(3)).pvalue, results.pvalues)
    assert np.isnan(results.t_test("g[T.z] = b").conf_int()).all()
    assert_allclose(results.bsejhj, results.bse)
    assert results.wald_test_terms().table["pvalue"].isna().to_dict() == {"g": True, "b": False}
    assert "only bound" in " ".join(effects.summary().as_text().split())


def test_a_reference_level_that_is_only_bounded_withholds_its_whole_term():
    assert with_a_group_apart("auv").bse.isna().tolist() == [True, True, False]


def test_predictions_take_row_labels():
    data = simulate(300, rng=0)
    for exog in (data[X], data[X].to_numpy()):
        results = dm.SingleIndexM(data["y"].to_numpy(), exog).fit()
        table = results.get_prediction(exog[:2], row_labels=["p", "q"]).summary_frame()
        assert list(table.index) == ["p", "q"]
        assert_allclose(table, results.get_prediction().summary_frame()[:2])
    with pytest.raises(ValueError, match="must hold 300 labels"):
        results.get_prediction(row_labels=["p"])


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_removing_the_data_leaves_no_row_and_keeps_predictions(family):
    data = simulate(401, family=family, rng=0)
    y, x = data["y"].to_numpy() + np.linspace(0.1, 0.2, 401), data[X].to_numpy()
    model = dm.SingleIndexM(y, x, family, weights=np.linspace(1, 2, 401))
    results = model.fit("index", cov_type="cluster", cov_kwds={"groups": np.arange(401) // 4})
    index, expected = results.predict(which="index"), results.predict()
    private = np.concatenate([y, x.ravel(), index, results.resid, results.variance])
    text, file = results.summary().as_text(), io.BytesIO()
    results.save(file, remove_data=True)
    content = file.getvalue()
    assert not any(v.tobytes() in content or v.tobytes()[::-1] in content for v in private)
    assert pickle.dumps(401, 2)[2:-1] + b"\x85" not in content  # No array has that shape.
    loaded = dm.load(io.BytesIO(content))
    loaded.remove_data()
    with pytest.warns(dm.ExtrapolationWarning, match="fewer than 5 neighbours"):
        found = loaded.predict(x)
    kept = ~np.isnan(found)
    assert kept.mean() > 0.9
    assert not kept[[index.argmin(), index.argmax()]].any()
    assert_allclose(found[kept], expected[kept], atol=1e-3)
    assert loaded.summary().as_text() == text
    for name in ("fittedvalues", "resid", "trimmed", "variance", "link", "get_margeff", "hessv"):
        with pytest.raises(ValueError, match="remove_data"):
            getattr(loaded, name)()
