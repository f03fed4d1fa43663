from itertools import combinations, product

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import comb
from sklearn.mixture import GaussianMixture

import dea_models as dm
from dea_models.datasets import simulate_subregressions as simulate
from dea_models.subregression._mixtures import fit_mixtures
from tests.support import dataset, shared


def links(structure):
    return {(name, regressor) for name, part in structure.to_dict().items() for regressor in part}


@pytest.fixture
def covariates():
    return simulate(n_free=8, n_redundant=4, rng=0).drop(columns="y")


@pytest.mark.parametrize("seed", range(5))
def test_finds_the_reference_structure(seed):
    lines = shared("reference/subregressions_structure.txt").read_text().splitlines()
    true = {(line.split()[0], name) for line in lines for name in line.split()[2::2]}
    found = links(dm.find_structure(dataset("subregressions").drop(columns="y"), rng=seed))
    assert len(true) == 36
    assert len(found & true) >= 35
    assert len(found - true) <= 4


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_reaches_the_least_criterion_of_all_structures(seed):
    data = (
        simulate(60, n_free=3, n_redundant=2, size=2, rsquared=0.6, rng=seed).iloc[:, 1:].to_numpy()
    )
    alone = [mixture.bic for mixture in fit_mixtures(data, 5)]
    least = np.inf

    def best_regression(j, free):
        subsets = [list(s) for k in range(1, len(free) + 1) for s in combinations(free, k)]
        return min(
            sm.OLS(data[:, j], sm.add_constant(data[:, s])).fit().bic
            + np.log(60)
            + 2 * np.log(len(free) * comb(len(free), len(s)))
            for s in subsets
        )

    for roles in list(product([False, True], repeat=5))[1:]:
        free = np.flatnonzero(roles)
        parts = [alone[j] if roles[j] else best_regression(j, free) for j in range(5)]
        least = min(least, sum(parts) + 2 * np.log(comb(5, len(free))))
    assert_allclose(dm.find_structure(data, rng=0).bic, least)


def test_independent_covariates_have_no_structure():
    assert dm.find_structure(np.random.default_rng(0).normal(size=(200, 30)), rng=0).formulas == []


def test_units_and_threads_change_nothing(covariates):
    scaled = covariates * 10.0 ** np.arange(-6, 6) + 5
    assert dm.find_structure(scaled, rng=1, n_jobs=1) == dm.find_structure(
        covariates, rng=1, n_jobs=2
    )


@given(st.integers(0, 1000), st.integers(1, 4), st.integers(1, 3))
def test_limits_and_forced_and_forbidden_links_hold(seed, count, size):
    data = simulate(80, n_free=5, n_redundant=4, rng=seed).drop(columns="y")
    data["x2"] = (data["x2"] > 0) * 1
    options = {"force": ["x1 ~ x9"], "forbid": {"x6": ["x3", "x4"], "x3": ["x6"]}, "n_starts": 2}
    found = dm.find_structure(data, seed, max_subregressions=count, max_size=size, **options)
    assert len(found) <= count
    assert found.adjacency.sum().max() <= size
    assert ("x1", "x9") in links(found)
    assert not links(found) & {
        ("x6", "x3"),
        ("x6", "x4"),
        ("x3", "x6"),
    }
    assert not {regressor for _, regressor in links(found)} & set(found.redundant)
    assert "x2" in found.free


@pytest.mark.parametrize("nobs", [200, 30])
def test_exact_dependencies_are_reported(nobs):
    data = simulate(nobs, n_free=30, n_redundant=3, rng=0).drop(columns="y")
    data["total"] = (data["x1"] + 2 * data["x2"]).round(7)
    with pytest.warns(dm.ExactDependencyWarning, match="total"):
        found = dm.find_structure(data, rng=0)
    assert [set(formula.split()[::2]) for formula in found.exact] == [{"total", "x1", "x2"}]
    assert np.isfinite(found.bic)


def test_missing_rows_are_counted(covariates):
    covariates.iloc[3, 2] = np.nan
    assert dm.find_structure(covariates, rng=0, missing="drop").n_missing == 1
    with pytest.raises(dm.MissingDataError):
        dm.find_structure(covariates)


@pytest.mark.parametrize(
    "change, options, message",
    [
        ({"x1": 1.0}, {}, "'x1' is constant"),
        ({"x1": "a"}, {}, "'x1' is 'a' in every row"),
        ({}, {"force": ["x1 ~ x2"], "forbid": ["x1 ~ x2"]}, "conflict"),
        ({}, {"force": ["x1 ~ x2", "x2 ~ x3"]}, "'x2' is both"),
    ],
)
def test_errors(covariates, change, options, message):
    with pytest.raises(ValueError, match=message):
        dm.find_structure(covariates.assign(**change), **options)


@pytest.mark.parametrize("means", [[0], [-2, 2], [-5, 0, 6]])
@pytest.mark.parametrize("nobs", [300, 3000])
def test_mixtures_match_scikit_learn(means, nobs):
    rng = np.random.default_rng(0)
    values = rng.normal(rng.choice(means, nobs))[:, None] * 7 + 100
    (found,) = fit_mixtures(values, 5)
    expected = GaussianMixture(len(means), tol=1e-7, max_iter=1000, random_state=0).fit(values)
    assert len(found.weights) == len(means)
    assert_allclose(found.bic, expected.bic(values), atol=0.1)
    density = stats.norm.pdf(values, found.means, found.sds) @ found.weights
    assert_allclose(found.llf, np.log(density).sum())


def test_the_generative_likelihood_adds_the_mixtures(covariates):
    covariates["x1"] = (covariates["x1"] > 0.5) * 1
    results = dm.ConstrainedSubRegression(covariates["x3"], covariates[["x1", "x2"]], []).fit()
    mixture = results.mixtures["x2"]
    share = covariates["x1"].mean()
    density = stats.norm.pdf(covariates[["x2"]], mixture.means, mixture.sds) @ mixture.weights
    expected = (
        results.llf + np.log(density).sum() + stats.bernoulli.logpmf(covariates["x1"], share).sum()
    )
    assert_allclose(results.llf_generative, expected)
    assert set(results.simulate(rng=0)["x1"]) == {0, 1}


def test_the_search_reports_its_progress(capsys):
    data = dm.datasets.simulate_subregressions(rng=0).drop(columns="y")
    calls = []
    found = dm.find_structure(data, rng=0, n_starts=3, progress=lambda *news: calls.append(news))
    assert calls[-1] == ("structure", 3, 3)
    assert not capsys.readouterr().out
    assert dm.find_structure(data, rng=0, n_starts=3, progress=True).to_dict() == found.to_dict()
    assert "structure" in capsys.readouterr().err
