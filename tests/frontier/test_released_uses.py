"""Subclasses, and programs that change a model's attributes before they fit it."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dea_models as dm
from tests.measures import oracle

FORMULA = "inpatients ~ labor + capital"
DATA = dm.datasets.simulate_hospitals(20, 2, rng=0)


def test_from_formula_hands_a_subclass_every_argument():
    class ByYear(dm.DEA):
        def __init__(self, *, groups, missing, **options):
            self.input_names = None
            super().__init__(groups=DATA["year"] if groups is None else groups, **options)
            self.nobs = len(options["outputs"].values)

    expected = dm.DEA.from_formula(FORMULA, DATA, groups="year").fit().scores
    assert_allclose(ByYear.from_formula(FORMULA, DATA).fit().scores, expected)


@pytest.mark.parametrize(
    "make, read",
    [
        (lambda d: dm.DEA.from_formula(FORMULA, d), lambda m: m.fit().scores),
        (lambda d: dm.CostDEA.from_formula(FORMULA, d, [1, 2]), lambda m: m.fit().scores),
        (lambda d: dm.ScaleEfficiency.from_formula(FORMULA, d), lambda m: m.fit().scale_efficiency),
        (
            lambda d: dm.Malmquist.from_formula(FORMULA, d, unit="hospital", time="year"),
            lambda m: m.fit().index,
        ),
        (
            lambda d: dm.TwoStageDEA.from_formula(
                FORMULA, d, "urban", unit="hospital", second_stage="tobit"
            ),
            lambda m: m.fit(nrep=2, rng=0).scores,
        ),
    ],
)
def test_assigned_inputs_are_the_ones_fitted(make, read):
    model = make(DATA)
    frontier = getattr(model, "frontier", model)
    frontier.inputs = np.sqrt(frontier.inputs)
    expected = read(make(DATA.eval("labor = sqrt(labor)\ncapital = sqrt(capital)")))
    assert_allclose(read(model), expected)
    assert_allclose(read(copy.deepcopy(model)), expected)


def test_a_large_panel_agrees_with_highs_and_reports_progress():
    (x, y), calls = oracle.smooth_units(5200, 2, 1), []
    time, unit = np.divmod(np.arange(5200), 2600)
    model = dm.Malmquist(inputs=x, outputs=y, unit=unit, time=time)
    results = model.fit(progress=lambda *call: calls.append(call))
    pair = x[[7, 2607]], y[[7, 2607]]
    d = [oracle.scores(x[time == t], y[time == t], "output", "crs", pair) for t in (0, 1)]
    assert results.index[7] == pytest.approx(np.sqrt(d[0][0] / d[0][1] * d[1][0] / d[1][1]))
    assert calls == [("frontiers", done, 4) for done in (1, 2, 3, 4)]
