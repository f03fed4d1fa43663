import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dea_models as dm
from dea_models.measures.radial._measure import RadialMeasure

FORMULA, DATA = "power ~ fuel + staff", dm.datasets.simulate_plants(30, 3, rng=0)


def fit(data=DATA, **options):
    return dm.Malmquist.from_formula(FORMULA, data, unit="plant", time="year", **options).fit()


@pytest.mark.parametrize("reference", ["adjacent", "global", "sequential"])
@pytest.mark.parametrize("measure", [{}, {"measure": "sbm", "bad": "so2"}])
def test_each_group_has_the_index_that_it_would_have_alone(reference, measure):
    together = fit(groups="scrubber", reference=reference, **measure)
    for label, part in DATA.groupby("scrubber"):
        alone = fit(part, reference=reference, **measure)
        found = together.to_frame().query("group == @label").drop(columns="group")
        pd.testing.assert_frame_equal(found, alone.to_frame())
        assert_allclose(together.means().loc[label], alone.means())


def test_a_unit_has_no_index_while_it_changes_group():
    moved = DATA.assign(scrubber=DATA["scrubber"].mask(DATA.index == 2, 1 - DATA["scrubber"]))
    results = fit(moved, groups="scrubber")
    assert 2 not in results.index.index
    assert len(results.index) == 59
    assert results.n_unmatched == 1


def test_variable_returns_are_solved_once(monkeypatch):
    calls, distances = [], RadialMeasure.distances
    monkeypatch.setattr(RadialMeasure, "distances", lambda *a: calls.append(a) or distances(*a))
    fit(rts="vrs", reference="global")
    once = len(calls)
    fit(rts="crs", reference="global")
    assert len(calls) == 3 * once > 0
