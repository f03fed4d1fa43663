"""The engine's short cuts, against HiGHS and against plain comparisons."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dea_models as dm
from dea_models.envelope import _fallback, _pricing, _programmes
from dea_models.envelope._convex import constraints
from dea_models.envelope._ordering import compact_order
from tests.measures import oracle
from tests.measures.oracle import CONVEX, ORIENTATIONS, smooth_units


@given(st.integers(1, 700), st.sampled_from([4, 32]))
def test_the_compact_order_keeps_every_unit_and_sorts_a_line(count, size):
    line = np.random.default_rng(count).permutation(count)
    order = compact_order(line[:, None].astype(float), size)
    assert_array_equal(line[order] // size, np.arange(count) // size)
    assert_array_equal(np.sort(order), np.arange(count))


@pytest.mark.parametrize("spread", [0, 4])
def test_no_column_is_cheaper_than_its_box_allows(spread):
    rng = np.random.default_rng(0)
    sizes = 10 ** rng.uniform(-spread, spread, (3000, 1))
    columns = constraints(*(side * sizes for side in smooth_units(3000, 3, 2)), "vrs")
    order, boxes = _pricing.box_columns(columns)
    for prices in rng.standard_normal((20, 6)) / abs(columns).mean(axis=0):
        parts = prices @ boxes.blocks.reshape(-1, boxes.n_parts, 6, 32)
        bounds = (parts[:, 0] - abs(parts[:, 1:]).sum(axis=1)).ravel() - abs(prices) @ boxes.errors
        assert (columns[order] @ prices >= np.repeat(bounds, 32)[:3000]).all()


@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("rts", CONVEX)
def test_boxes_change_no_score(monkeypatch, orientation, rts):
    data = dm.datasets.simulate_frontier(2400, rng=1).to_numpy(copy=True)
    data[::7, 0] = data[::11, 3] = 0
    x, y = data[:, :3], data[:, 3:6]
    model = dm.DEA(inputs=x, outputs=y, orientation=orientation, rts=rts)
    plain = model.fit()
    monkeypatch.setattr(_pricing, "_FEWEST_BOXED", 100)
    boxed = model.fit()
    assert_allclose(boxed.scores, plain.scores, rtol=1e-9)
    assert_allclose(boxed.slacks.sum(axis=1), plain.slacks.sum(axis=1), atol=1e-5)
    expected = oracle.scores(x, y, orientation, rts, (x[::400], y[::400]))
    assert_allclose(boxed.scores[::400], expected, rtol=1e-8)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("tied", [False, True])
def test_the_staircase_finds_the_best_peer_with_the_most_slack(orientation, tied):
    x, y = (np.round(side) + 1 if tied else side for side in smooth_units(1500, 3, 2))
    results = dm.DEA(inputs=x, outputs=y, orientation=orientation, rts="fdh").fit()
    assert_allclose(results.scores, oracle.scores(x, y, orientation, "fdh"), rtol=1e-12)
    columns, reached = np.hstack([x, -y]), results.targets * [1, 1, 1, -1, -1]
    start = reached + results.slacks
    for unit in range(0, 1500, 10):
        able = (columns <= start[unit] + 1e-9).all(axis=1)
        assert reached[unit].sum() == pytest.approx(columns[able].sum(axis=1).min())


def test_the_fallback_takes_in_the_columns_that_it_needs(monkeypatch):
    monkeypatch.setattr(_programmes, "simplex", lambda *args: None)
    monkeypatch.setattr(_fallback, "_BATCH", 3)
    x, y = smooth_units(40)
    results = dm.DEA(inputs=x, outputs=y).fit()
    assert_allclose(results.scores, oracle.scores(x, y, "output", "vrs"))
    assert results.n_resolved == 40


@pytest.mark.parametrize("rts", ["vrs", "fdh"])
def test_scoring_reports_progress_and_stops_when_interrupted(rts, capsys):
    x, y = smooth_units(20_000)
    model, calls = dm.DEA(inputs=x, outputs=y, rts=rts), []
    model.fit(progress=lambda *call: calls.append(call))
    done = [call[1] for call in calls]
    assert calls[-1] == ("scores", 20_000, 20_000)
    assert done == sorted(done)
    assert len(set(done)) > 2
    model.fit(progress=True)
    assert "scores" in capsys.readouterr().err

    def interrupt(label, done, total):
        calls.append(done)
        raise KeyboardInterrupt

    calls.clear()
    with pytest.raises(KeyboardInterrupt):
        model.fit(progress=interrupt)
    assert len(calls) == 1
    assert calls[0] < 20_000
