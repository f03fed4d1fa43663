"""Which peak is the estimate, what is withheld on a boundary, and what remove_data leaves."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import dea_models as dm
from dea_models.stochastic import _covariance
from tests.stochastic.test_frontier import DATA, FIT, edge, half_normal_loglikeobs, model, small


def many_regressors():
    rng = np.random.default_rng(1)
    z, u = rng.normal(size=(150, 20)), abs(rng.normal(0, 0.25, 150))
    return 0.1 * z.sum(axis=1) + rng.normal(0, 0.1, 150) - u, sm.add_constant(z)


def trending_panel(seed, units=40):
    rng = np.random.default_rng(seed)
    firm, t = np.divmod(np.arange(6 * units), 6)
    x = rng.normal(size=len(t))
    y = 0.6 * x + 0.03 * t + rng.normal(0, 0.1, len(t)) - abs(rng.normal(0.5, 0.2, units))[firm]
    return pd.DataFrame({"firm": firm, "t": t, "x": x, "y": y})


def decaying(data, formula="y ~ x + t", **options):
    return model(data, formula, unit="firm", time="t", panel="decay", **options)


def test_an_interior_maximum_is_preferred_to_a_higher_peak_with_no_noise():
    y, x = many_regressors()
    fit = dm.StochasticFrontier(y, x).fit()
    truth = np.r_[0, np.full(20, 0.1), np.log([0.25, 0.1])]
    near = optimize.minimize(lambda p: -half_normal_loglikeobs(p, y, x).sum(), truth)
    assert fit.llf == pytest.approx(-near.fun, abs=1e-5)
    assert fit.params[-1] == pytest.approx(0.066, abs=1e-3)
    assert "higher, at 70.426, where there is no noise" in " ".join(fit._notes())


@small
@edge
def test_the_sandwich_and_the_outer_product_hold_on_a_boundary():
    exact = DATA[:40].eval("y = x1 ** 0.5 * x2 ** 0.3 * true_efficiency")
    for made in (model(exact), model(cost=True)):
        fit = made.fit()
        assert 0 <= fit.params[-2:].min() < 1e-5
        assert_allclose(fit.bsejhj, made.fit(cov_type="HC0").bse, rtol=1e-5)
        assert_allclose([fit.bsejhj[1:3], fit.bsejac[1:3]], [fit.bse[1:3]] * 2, rtol=0.5)


def test_inside_the_boundaries_they_are_the_textbooks():
    scores, bread = FIT.model.score_obs(FIT.params), np.linalg.inv(FIT.model.hessian(FIT.params))
    assert_allclose(FIT.covjac, np.linalg.inv(scores.T @ scores), rtol=1e-5)
    assert_allclose(FIT.covjhj, bread @ scores.T @ scores @ bread, rtol=1e-5)


@edge
def test_a_category_with_no_inefficiency_has_no_efficiencies():
    rng, idle = np.random.default_rng(0), (DATA["kind"] == "a").to_numpy()
    error = rng.normal(0, 0.1, 600) + np.where(idle, 0.3, -abs(rng.normal(0, 0.4, 600)))
    data = DATA.assign(y=DATA["x1"] * np.exp(error), idle=idle)
    fit = model(data, environment="idle").fit()
    for values in (fit.efficiency, fit.rank, fit.predict(data, which="efficiency")):
        assert (values.isna() == idle).all()
    assert "of 200 rows, the fit finds no inefficiency" in " ".join(fit._notes())


def test_a_trend_that_cannot_be_told_from_the_decay_is_named():
    options = {"inefficiency": "truncated-normal"}
    data = trending_panel(21)
    fit = decaying(data, **options).fit()
    assert "the frontier's trend and the decay cannot be told apart" in " ".join(fit._notes())
    assert fit.efficiency.mean() == pytest.approx(np.exp(-0.5), abs=0.1)
    with pytest.warns(dm.BoundaryWarning, match="trend and the decay cannot be told apart"):
        lost = decaying(trending_panel(2), **options).fit()
    assert lost.to_frame().drop(columns="unit").isna().all(axis=None)
    assert lost.predict().isna().all()
    assert lost.predict(which="mean").notna().all()
    assert lost.params["x"] == pytest.approx(0.6, abs=0.02)


@small
def test_decay_may_count_from_each_units_last_period():
    whole = trending_panel(0, 20)
    data = whole[whole["t"] <= 2 + whole["firm"] % 4]
    fit = decaying(data, "y ~ x", decay_from="unit").fit()
    constant, slope, sigma_u, sigma_v, decay = fit.params
    u, total = np.linspace(0, 3, 3001), 0.0
    for _, rows in data.groupby("firm"):
        h = np.exp(-decay * (rows["t"] - rows["t"].max())).to_numpy()[:, None]
        resid = (rows["y"] - constant - slope * rows["x"]).to_numpy()[:, None]
        density = stats.norm.pdf(resid + h * u, 0, sigma_v).prod(axis=0)
        total += np.log(integrate.simpson(density * stats.halfnorm.pdf(u, 0, sigma_u), x=u))
    assert fit.llf == pytest.approx(total, abs=1e-5)
    assert abs(fit.llf - decaying(data, "y ~ x").fit().llf) > 0.1
    # A known unit keeps its last period, and a new unit has its own.
    expected = fit.predict(which="expected-efficiency")
    assert_allclose(fit.predict(data[:2], which="expected-efficiency"), expected[:2])
    renamed = data.assign(firm=data["firm"] + 100)
    assert_allclose(fit.predict(renamed, which="efficiency"), fit.efficiency)


def test_differences_give_the_jackknife_of_many_clusters(monkeypatch):
    data = dm.datasets.simulate_panel_tobit(30, 3, rng=0)
    models = [
        dm.RandomEffectsTobit.from_formula("y ~ z1 + z2", data, unit="unit", right=1),
        decaying(trending_panel(0)),
        model(unit="firm", environment="z"),
    ]
    exact = [each.fit().bse for each in models]
    monkeypatch.setattr(_covariance, "_MANY_CLUSTERS", 0)
    for each, errors in zip(models, exact, strict=True):
        assert_allclose(each.fit().bse, errors, rtol=1e-4)


@pytest.mark.parametrize("kind", ["frontier", "tobit"])
def test_remove_data_leaves_nothing_by_row_or_unit(kind):
    data = trending_panel(0, 37)
    data["firm"] = data["firm"].map("secret {}".format)
    if kind == "frontier":
        fit = decaying(data.assign(t=200012 + 100 * data["t"]), "y ~ x", decay_from="unit").fit()
    else:
        data["y"] = data["y"].clip(-1)
        fit = dm.RandomEffectsTobit.from_formula("y ~ x", data, unit="firm", left=-1).fit()
    summary, file = str(fit.summary()), io.BytesIO()
    fit.save(file, remove_data=True)
    bare = dm.load(io.BytesIO(file.getvalue()))
    assert str(bare.summary()) == summary
    assert b"secret" not in file.getvalue()
    holders = [bare._results, bare.model, bare._cov_choice, getattr(bare.model, "_identity", bare)]
    for name, value in (item for holder in holders for item in vars(holder).items()):
        if isinstance(value, np.ndarray | pd.Index | pd.Series | dict):
            assert len(value) < 37, name
    with pytest.raises(ValueError, match="remove_data"):
        if kind == "frontier":
            bare.predict(data, which="efficiency")
        else:
            _ = bare.unit_effects
