"""Window analysis."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dea_models as dm
from tests.measures import oracle

FORMULA, KEYS = "power ~ fuel + staff", {"unit": "plant", "time": "year"}
DATA = dm.datasets.simulate_plants(12, 5, rng=0).drop([2, 5]).sample(frac=1, random_state=0)
WINDOWS = {f"{t} to {t + 2}": DATA[DATA["year"].between(t, t + 2)] for t in (2015, 2016, 2017)}


def fit(data=DATA, **options):
    return dm.WindowAnalysis.from_formula(FORMULA, data, **KEYS, **options).fit()


def test_the_tables_agree_with_highs():
    parts = []
    for name, part in WINDOWS.items():
        x, y = part[["fuel", "staff"]].to_numpy(), part[["power"]].to_numpy()
        parts.append(part.assign(window=name, score=oracle.scores(x, y, "output", "vrs")))
    results, every = fit(), pd.concat(parts)
    assert_allclose(results.scores, every.groupby(level=0)["score"].mean()[DATA.index])
    table = every.pivot(index=["plant", "window"], columns="year", values="score")
    assert_allclose(results.table().loc[table.index, table.columns], table)
    assert list(results.table()) == list(range(2015, 2020))
    assert_allclose(results.table("efficiency"), 1 / results.table())
    units, by_period = results.unit_table().sort_index(), table.groupby("plant")
    assert_allclose(units[["mean", "std"]], every.groupby("plant")["score"].agg(["mean", "std"]))
    assert_allclose(
        units["column_range"], (by_period.max() - by_period.min()).max(axis=1), atol=1e-9
    )
    assert results.to_frame()["n_windows"].sum() == len(every)
    assert len(results.plot().axes[0].lines) == 3
    assert "Window width" in str(results.summary())


@pytest.mark.parametrize(
    ("measure", "model", "options"),
    [
        ("sbm", dm.SBM, {"bad": "so2", "rts": "crs", "super_efficiency": True}),
        ("directional", dm.DirectionalDEA, {"direction": {"power": "fuel"}}),
        ("nonradial", dm.NonRadialDEA, {"bad": "so2"}),
        ("additive", dm.AdditiveDEA, {}),
        ("network", dm.NetworkDEA, {"intermediate": "co2"}),
        ("order-m", dm.PartialFrontier, {"m": 5}),
    ],
)
@pytest.mark.filterwarnings("ignore::dea_models.InferenceWarning")
def test_any_measure_is_scored_and_explained_window_by_window(measure, model, options, tmp_path):
    results = fit(measure=measure, **options)
    fits = [model.from_formula(FORMULA, w, unit="plant", **options).fit() for w in WINDOWS.values()]
    assert_allclose(
        results.scores, pd.concat([f.scores for f in fits], axis=1).mean(axis=1)[DATA.index]
    )
    explained = dm.ScoreRegression.from_formula("scrubber", DATA, results)
    each = [dm.ScoreRegression.from_formula("scrubber", DATA, f).data.orig_endog for f in fits]
    logs = pd.concat(each, axis=1).mean(axis=1)
    assert_allclose(explained.endog, logs[explained.data.row_labels], atol=1e-8)
    assert np.isfinite(explained.fit(rng=0).bse).all()
    results.save(tmp_path / "saved")
    assert dm.load(tmp_path / "saved").table().equals(results.table())


def test_peers_name_their_period_and_window():
    results = fit()
    peers = results.peer_table().merge(
        DATA, left_on=["peer", "peer_time"], right_on=["plant", "year"]
    )
    mixed = (peers["weight"] * peers["power"]).groupby(
        [peers[k] for k in ("unit", "time", "window")]
    )
    assert_allclose(mixed.sum(), results.windows.targets["power"].sort_index())


def test_groups_have_their_own_windows():
    data = dm.datasets.simulate_plants(30, 4, rng=0)
    alone = [fit(part, width=2).scores for _, part in data.groupby("scrubber")]
    assert_allclose(fit(data, width=2, groups="scrubber").scores, pd.concat(alone).sort_index())


def test_the_narrowest_and_widest_windows_are_ordinary_frontiers():
    for width, groups in ((1, "year"), (5, None)):
        assert_allclose(
            fit(width=width).scores, dm.DEA.from_formula(FORMULA, DATA, groups=groups).fit().scores
        )
    for width, message in ((6, "only 5 periods"), (0, "width"), (2.5, "width")):
        with pytest.raises(ValueError, match=message):
            fit(width=width)


def test_a_row_with_no_score_in_one_window_has_no_mean():
    with pytest.warns(dm.InfeasibleWarning):
        results = fit(super_efficiency=True)
    lost = results.windows.infeasible.groupby(["unit", "time"]).agg(["any", "all"])
    table = results.to_frame(efficiency=True).join(lost, on=["unit", "time"])
    assert table["score"].isna().equals(table["any"].rename("score"))
    assert table["all"].any()
    assert table["efficient"][table["all"]].all()
