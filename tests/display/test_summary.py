import csv
import io

import pytest

import dea_models as dm
from dea_models.display._summary import number

NAMES = ["=1+1", "<b>x</b>", r"50%_\&{$"]


@pytest.fixture(scope="module")
def summaries():
    data = dm.datasets.simulate_hospitals(60, 1, rng=0)
    odd = data[["subsidy", "urban", "distance"]].set_axis(NAMES, axis=1)
    model = dm.TwoStageDEA(
        inputs=data["labor"].rename(NAMES[1]),
        outputs=data["inpatients"],
        environment=odd,
        groups=NAMES * 20,
    )
    results = model.fit(nrep=50, nrep_bias=5, rng=0)
    parts = results, results.frontier, results.regression, results.boot, results.get_margeff()
    return [part.summary() for part in parts]


def test_names_stay_text_in_html(summaries):
    for summary in summaries:
        assert "<b>" not in summary.as_html()
        assert "&lt;b&gt;x" in summary._repr_html_()


def test_names_stay_text_in_latex(summaries):
    for summary in summaries:
        assert r"50\%\_\textbackslash{}\&\{\$" in summary.as_latex()


def test_names_stay_text_in_csv(summaries):
    for summary in summaries:
        cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
        assert "'=1+1" in cells
        assert "=1+1" not in cells


@pytest.mark.parametrize("value", [1.234e-12, -0.0001234, 0.01234, 1234.0, 1.234e11])
def test_no_number_is_rounded_away(value):
    assert float(number(value)) == pytest.approx(value, rel=5e-3, abs=0)
