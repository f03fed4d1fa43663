import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from statsmodels.iolib.summary import Summary

import dea_models as dm
from tests.measures import oracle
from tests.measures.oracle import ALL_RTS, CONVEX, ORIENTATIONS, awkward_units, smooth_units
from tests.support import FRONTIERS, toy_frontiers

pytestmark = toy_frontiers

units = awkward_units() | st.integers(0, 99).map(lambda seed: smooth_units(15, seed=seed))
orientations = st.sampled_from(ORIENTATIONS)


@pytest.fixture(scope="module")
def panel():
    return dm.datasets.simulate_hospitals(25, 2, rng=0).rename(index="unit {}".format)


@pytest.fixture(scope="module")
def results(panel):
    return dm.DEA.from_formula(FRONTIERS["hospitals"], panel, groups="year").fit()


@given(units, orientations, st.sampled_from(ALL_RTS))
def test_peers_reach_the_targets_with_the_largest_slacks(units, orientation, rts):
    x, y = units
    results = dm.DEA(inputs=x, outputs=y, orientation=orientation, rts=rts).fit()
    scores, p = results.scores[:, None], x.shape[1]
    x0, y0 = (x * scores, y) if orientation == "input" else (x, y * scores)
    slacks, total = results.slacks, results.peers.sum(axis=1)
    assert_allclose(results.peers @ np.hstack([x, y]), results.targets, atol=1e-8)
    assert_allclose(np.hstack([x0 - slacks[:, :p], y0 + slacks[:, p:]]), results.targets, atol=1e-8)
    assert slacks.min() >= 0
    assert results.peers.min() >= 0
    assert rts in ("crs", "ndrs") or total.max() < 1 + 1e-9
    assert rts in ("crs", "nirs") or total.min() > 1 - 1e-9
    for i, row in enumerate(slacks):
        if rts == "fdh":
            gaps = np.hstack([x0[i] - x, y - y0[i]])
            best = gaps[(gaps > -1e-9).all(axis=1)].sum(axis=1).max()
        else:
            best = oracle.largest_slack(x, y, x0[i], y0[i], rts)
        assert_allclose(row.sum(), best, atol=1e-6)


@given(units, orientations, st.sampled_from(CONVEX))
def test_multipliers_solve_the_dual(units, orientation, rts):
    x, y = units
    results = dm.DEA(inputs=x, outputs=y, orientation=orientation, rts=rts).fit()
    v, u, intercept = np.split(results.multipliers, [x.shape[1], -1], axis=1)
    cost, revenue = v @ x.T, u @ y.T
    if orientation == "output":
        fixed, valued, cost = revenue, cost + intercept, cost + intercept
    else:
        fixed, valued, revenue = cost, revenue + intercept, revenue + intercept
    assert_allclose(fixed.diagonal(), 1)
    assert_allclose(valued.diagonal(), results.scores)
    assert (revenue <= cost + 1e-8).all()
    assert v.min() >= 0
    assert u.min() >= 0
    assert rts != "crs" or not intercept.any()


def test_fdh_has_no_multipliers():
    with pytest.raises(ValueError, match="not convex"):
        _ = dm.DEA(inputs=[1, 2], outputs=[1, 2], rts="fdh").fit().multipliers


def test_results_carry_the_index(panel, results):
    for name in ["scores", "efficient", "slacks", "targets", "multipliers"]:
        assert getattr(results, name).index.equals(panel.index)
    table = results.to_frame(slacks=True, targets=True)
    assert_array_equal(table["group"], panel["year"])
    assert_array_equal(table["slack_labor"], results.slacks["labor"])
    assert_array_equal(table["target_inpatients"], results.targets["inpatients"])


def test_peers_are_sparse_efficient_and_of_the_same_group(panel, results):
    pairs = results.peer_table()
    assert sparse.issparse(results.peers)
    assert results.peers.nnz == len(pairs)
    assert_array_equal(panel["year"][pairs["unit"]], panel["year"][pairs["peer"]])
    assert results.efficient[pairs["peer"]].all()
    assert_allclose(pairs.groupby("unit")["weight"].sum(), 1)


def test_editing_the_data_or_a_result_changes_nothing(panel):
    data = panel.copy()
    results = dm.DEA(inputs=data[["labor"]], outputs=data[["inpatients"]]).fit()
    before = results.scores.copy()
    data.loc[:, "labor"] = 1.0
    scores = results.scores
    scores[:] = 0.0
    pd.testing.assert_series_equal(results.scores, before)
    assert_allclose(results.targets["inpatients"], before * panel["inpatients"])


def test_summary(results):
    summary = results.summary()
    assert isinstance(summary, Summary)
    rows = {row[0]: row[1:] for row in summary.tables[1].data}
    assert rows["All"][:3] == ["50", str(results.efficient.sum()), f"{results.scores.mean():.4f}"]
    assert rows["year 2011"][0] == "25"


def test_summary_says_when_every_unit_is_efficient():
    summary = dm.DEA(inputs=[1, 2], outputs=[1, 3]).fit().summary()
    assert "Every unit is efficient" in summary.as_text()


@pytest.mark.parametrize(
    "rts, corners",
    [("vrs", [[1, 0], [1, 1], [2, 4], [4.2, 4]]), ("crs", [[0, 0], [2, 4], [4.2, 8.4]])],
)
def test_plot_frontier_traces_the_frontier(rts, corners):
    figure = dm.DEA(inputs=[1, 2, 4], outputs=[1, 4, 2], rts=rts).fit().plot_frontier()
    assert_allclose(figure.axes[0].lines[0].get_xydata(), corners)


def test_plots_show_every_unit_or_group(panel, results):
    assert len(results.plot_frontier().axes[0].lines) == 2
    labels = results.plot_scores().axes[0].get_xticklabels()
    assert [label.get_text() for label in labels] == ["2010", "2011"]
    pooled = dm.DEA.from_formula(FRONTIERS["hospitals"], panel).fit()
    assert sum(bar.get_height() for bar in pooled.plot_scores().axes[0].patches) == 50
