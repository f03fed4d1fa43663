import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import dea_models as dm
from tests.measures import oracle
from tests.measures.oracle import ORIENTATIONS, smooth_units


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_scale_efficiency_and_returns_agree_with_highs(orientation):
    x, y = smooth_units(40, 1, 2)
    results = dm.ScaleEfficiency(inputs=x + 1, outputs=y, orientation=orientation).fit()
    vrs, crs = (oracle.scores(x + 1, y, orientation, rts) for rts in ("vrs", "crs"))
    assert_allclose(results.scale_efficiency, np.minimum(vrs / crs, crs / vrs))
    # Under CRS the peers' weights sum to less than 1 for a unit that is too small.
    x0, y0 = ((x + 1) * crs[:, None], y) if orientation == "input" else (x + 1, y * crs[:, None])
    columns = np.hstack([x + 1, -y]).T
    sums = np.array(
        [linprog(np.ones(40), columns, point + 1e-10).fun for point in np.hstack([x0, -y0])]
    )
    expected = np.where(
        np.isclose(vrs, crs), "constant", np.where(sums < 1, "increasing", "decreasing")
    )
    assert_array_equal(results.returns_to_scale, expected)
    assert len(set(expected)) == 3


def pvalues(frontier, null):
    found = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = rng.uniform(10, 100, 80)
        model = dm.ScaleEfficiency(
            inputs=x, outputs=frontier(x) * np.exp(-abs(rng.normal(0, 0.3, 80)))
        )
        found.append(model.fit().test(null, 99, seed).pvalue)
    return np.array(found)


@pytest.mark.parametrize(
    "frontier, null, true",
    [
        (lambda x: x, "crs", True),
        (np.sqrt, "crs", False),
        (np.sqrt, "nirs", True),
        (lambda x: x - 8, "nirs", False),
    ],
)
def test_the_test_has_size_and_power(frontier, null, true):
    rejected = (pvalues(frontier, null) <= 0.05).mean()
    assert rejected <= 0.15 if true else rejected >= 0.9


def test_tables_and_plots_by_group():
    data = dm.datasets.simulate_hospitals(40, 2, rng=0).rename(index="u{}".format)
    results = dm.ScaleEfficiency.from_formula("inpatients ~ labor", data, groups="year").fit()
    table, test = results.to_frame(), results.test(nrep=200, rng=0)
    assert table.index.equals(data.index)
    efficiency = (1 / table[["score_crs", "score_vrs"]]).groupby(table["group"]).sum()
    ratios = [
        efficiency["score_crs"].sum() / efficiency["score_vrs"].sum(),
        *efficiency.eval("score_crs / score_vrs"),
    ]
    assert_allclose(test.to_frame()["statistic"], ratios)
    assert test.pvalue == (1 + (test.draws <= test.statistic).sum()) / 201
    assert results.summary().tables[1].data[1][-1] == str(
        (table["returns_to_scale"] == "decreasing").sum()
    )
    assert f"{test.statistic:.4f}" in test.summary().as_text()
    assert sum(len(points.get_offsets()) for points in results.plot().axes[0].collections) == 80
    assert test.plot().axes[0].lines[0].get_xdata()[0] == test.statistic
