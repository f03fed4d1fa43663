"""What every frontier model does alike."""

import numpy as np
import pytest

import dea_models as dm
from tests.measures import oracle

FORMULA = "inpatients ~ labor + capital"
DATA = dm.datasets.simulate_hospitals(20, 2, rng=0)


def test_the_data_of_a_model_cannot_be_replaced():
    model = dm.DEA.from_formula(FORMULA, DATA)
    with pytest.raises(AttributeError, match="inputs"):
        model.inputs = np.sqrt(model.inputs)


def test_a_large_panel_agrees_with_highs_and_reports_progress():
    (x, y), calls = oracle.smooth_units(5200, 2, 1), []
    time, unit = np.divmod(np.arange(5200), 2600)
    model = dm.Malmquist(inputs=x, outputs=y, unit=unit, time=time)
    results = model.fit(progress=lambda *call: calls.append(call))
    pair = x[[7, 2607]], y[[7, 2607]]
    d = [oracle.scores(x[time == t], y[time == t], "output", "crs", pair) for t in (0, 1)]
    assert results.index[7] == pytest.approx(np.sqrt(d[0][0] / d[0][1] * d[1][0] / d[1][1]))
    assert calls == [("frontiers", done, 4) for done in (1, 2, 3, 4)]
