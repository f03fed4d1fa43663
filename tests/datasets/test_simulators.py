import pytest

import dea_models as dm
from tests.support import FRONTIERS


@pytest.mark.parametrize("name", dm.datasets.__all__)
def test_a_seed_fixes_the_table(name):
    simulate = getattr(dm.datasets, name)
    assert simulate(rng=1).equals(simulate(rng=1))
    assert not simulate(rng=1).equals(simulate(rng=2))


def test_estimated_scores_approach_the_true_ones_from_below():
    curved = dm.datasets.simulate_frontier(2000, n_inputs=1, n_outputs=2, rng=0)
    hospitals = dm.datasets.simulate_hospitals(2000, 1, rng=0)
    for formula, data in [("y1 + y2 ~ x1", curved), (FRONTIERS["hospitals"], hospitals)]:
        ratios = dm.DEA.from_formula(formula, data).fit().scores / data["true_score"]
        assert ratios.max() <= 1 and ratios.median() > 0.97
