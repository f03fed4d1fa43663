"""Partial frontiers, outliers and technology gaps."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import dea_models as dm
from tests.measures import oracle
from tests.measures.oracle import ORIENTATIONS, awkward_units, smooth_units
from tests.support import FRONTIERS, toy_frontiers

each_orientation = pytest.mark.parametrize("orientation", ORIENTATIONS)


@toy_frontiers
@each_orientation
@given(awkward_units())
def test_order_m_is_the_mean_over_every_draw_and_ends_at_fdh(orientation, units):
    x, y = units

    def scores(**order):
        return (
            dm.PartialFrontier(inputs=x, outputs=y, orientation=orientation, **order).fit().scores
        )

    best = max if orientation == "output" else min
    for i, found in enumerate(scores(m=2)):
        single = np.array(
            [oracle.fdh_score(x[[j]], y[[j]], x[i], y[i], orientation) for j in range(len(x))]
        )
        assert found == pytest.approx(
            np.mean([best(pair) for pair in product(single[~np.isnan(single)], repeat=2)])
        )
    expected = oracle.scores(x, y, orientation, "fdh")
    assert_allclose(scores(alpha=1), expected)
    assert_allclose(scores(m=10**6), expected)


def test_order_alpha_counts_in_whole_numbers():
    results = dm.PartialFrontier(inputs=np.ones(30), outputs=np.arange(1, 31), alpha=0.9).fit()
    assert results.scores[0] == 27
    assert results.efficient.sum() == 4


@each_orientation
def test_many_units_in_groups_on_any_number_of_threads(orientation):
    (x, y), groups = smooth_units(1200), np.arange(1200) % 2
    found = dm.PartialFrontier(
        inputs=x * [1e8, 1], outputs=y, orientation=orientation, groups=groups
    ).fit(n_jobs=2)
    alone = dm.PartialFrontier(inputs=x[::2], outputs=y[::2], orientation=orientation).fit(n_jobs=1)
    assert_allclose(found.scores[::2], alone.scores)
    assert "m = 25" in found.summary().as_text()


@pytest.mark.parametrize(
    "columns, factor", [(["inpatients", "outpatients"], 10), (["labor", "capital"], 0.1)]
)
def test_a_slipped_decimal_point_is_found(columns, factor):
    data = dm.datasets.simulate_hospitals(150, 1, rng=0).rename(index="h{}".format)
    clean = dm.PartialFrontier.from_formula(FRONTIERS["hospitals"], data).fit()
    assert len(clean.outliers()) <= 2
    assert len(clean.outliers(None)) == 150
    data.loc[["h5", "h70"], columns] *= factor
    results = dm.PartialFrontier.from_formula(FRONTIERS["hospitals"], data).fit()
    assert set(results.outliers().index[:2]) == {"h5", "h70"}
    assert {"h5", "h70"} <= {text.get_text() for text in results.plot_outliers().axes[0].texts}


@pytest.mark.parametrize(
    "options, message",
    [
        ({"m": 0}, "at least 1"),
        ({"alpha": 95}, "as 0.95 does"),
        ({"m": 5, "alpha": 0.9}, "not both"),
    ],
)
def test_bad_orders(options, message):
    with pytest.raises(ValueError, match=message):
        dm.PartialFrontier(inputs=[1, 2], outputs=[1, 2], **options)


@each_orientation
def test_the_gap_ratio_is_pooled_efficiency_over_that_in_the_group(orientation):
    (x, y), groups = smooth_units(40), np.arange(40) % 2
    y[::2] *= 0.7
    results = dm.TechnologyGap(inputs=x, outputs=y, groups=groups, orientation=orientation).fit()
    ratios = (
        oracle.scores(x[::2], y[::2], orientation, "vrs")
        / oracle.scores(x, y, orientation, "vrs")[::2]
    )
    assert_allclose(results.scores[::2], ratios if orientation == "output" else 1 / ratios)
    assert float(results.summary().tables[1].data[2][4]) == pytest.approx(
        results.scores[::2].mean(), abs=1e-4
    )
    assert len(results.plot().axes[0].get_xticks()) == 2
    with pytest.raises(ValueError, match="two groups or more"):
        dm.TechnologyGap(inputs=x, outputs=y, groups=None)


def test_slips_with_no_rival_or_with_a_twin_are_found():
    data = dm.datasets.simulate_plants(rng=0).query("year == 2018").reset_index()

    def listed(table):
        return set(
            dm.PartialFrontier.from_formula("power ~ fuel + staff", table).fit().outliers().index
        )

    for unit in (data["fuel"].idxmin(), data["fuel"].idxmax(), 7):
        slipped = data.copy()
        slipped.loc[unit, ["power", "fuel"]] *= [100, 0.01]
        assert unit in listed(slipped)
    data.loc[7, "power"] *= 10
    data.loc[60] = data.loc[7]
    assert {7, 60} <= listed(data)
