import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dea_models as dm
from tests.measures import oracle
from tests.measures.oracle import ALL_RTS, ORIENTATIONS, awkward_units, smooth_units
from tests.support import FRONTIERS, dataset, reference, toy_frontiers

pytestmark = pytest.mark.filterwarnings("ignore::dea_models.InfeasibleWarning")


def test_an_infeasible_programme_is_marked():
    model = dm.DEA(inputs=[1, 2, 4], outputs=[1, 3, 4], orientation="input", super_efficiency=True)
    with pytest.warns(dm.InfeasibleWarning, match="row 2"):
        results = model.fit()
    assert_allclose(results.scores, [2, 1.5, np.nan])
    assert results.to_frame()["infeasible"].tolist() == [False, False, True]
    assert results.efficient.all()
    assert "infeasible in row 2" in results.summary().as_text()
    assert sum(bar.get_height() for bar in results.plot_scores().axes[0].patches) == 2
    for ordinary in (lambda: results.peers, lambda: results.multipliers, results.bootstrap):
        with pytest.raises(ValueError, match="super_efficiency=False"):
            ordinary()


@pytest.mark.parametrize("rts", ["vrs", "crs"])
def test_matches_benchmarking(rts):
    options = {"orientation": "input", "rts": rts, "super_efficiency": True}
    results = dm.DEA.from_formula(FRONTIERS["schools"], dataset("schools"), **options).fit()
    expected = reference("schools_scores")[f"super_{rts}_input"]
    assert_allclose(results.scores, expected.replace(np.inf, np.nan), rtol=1e-7)
    assert_array_equal(results.infeasible, np.isinf(expected))


@toy_frontiers
@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("rts", ALL_RTS)
@given(awkward_units() | st.integers(0, 99).map(lambda seed: smooth_units(12, seed=seed)))
def test_each_unit_faces_the_others_as_in_highs(orientation, rts, units):
    x, y = units
    results = dm.DEA(
        inputs=x, outputs=y, orientation=orientation, rts=rts, super_efficiency=True
    ).fit()
    expected = [
        oracle.score(np.delete(x, i, 0), np.delete(y, i, 0), x[i], y[i], orientation, rts)
        if len(x) > 1
        else np.nan
        for i in range(len(x))
    ]
    assert_allclose(results.scores, expected, atol=1e-9)
