import numpy as np
import pytest
from scipy import stats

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
        assert ratios.max() <= 1
        assert ratios.median() > 0.97


@pytest.mark.parametrize("persistence", [0, 0.7])
def test_persistence_joins_a_hospitals_years_and_keeps_their_law(persistence):
    data = dm.datasets.simulate_hospitals(3000, 2, persistence=persistence, rng=0)
    mean = data.eval("1 + 0.8 * subsidy - 0.25 * urban + 0.01 * distance")
    levels = stats.truncnorm.cdf(data["true_score"], (1 - mean) / 0.25, np.inf, mean, 0.25)
    first, second = stats.norm.ppf(levels).reshape(-1, 2).T
    assert abs(np.corrcoef(first, second)[0, 1] - persistence) < 0.04
    assert stats.kstest(first, "norm").pvalue > 0.01
    with pytest.raises(ValueError, match="persistence"):
        dm.datasets.simulate_hospitals(persistence=2)
