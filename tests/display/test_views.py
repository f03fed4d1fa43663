"""Every results object shows itself, at once, and users' text stays text."""

from pathlib import Path

import pytest

import dea_models as dm
from dea_models.envelope import _programmes
from dea_models.resampling import _runner
from tests.saved.freeze import fit_everything

FILES = sorted((Path(__file__).parents[1] / "saved").glob("format*/*.pickle"))
HOSTILE = "<script>$a$</script>"
pytestmark = pytest.mark.filterwarnings("ignore")


def constrained_test():
    data = dm.datasets.simulate_subregressions(60, rng=0)
    model = dm.ConstrainedSubRegression(data["y"], data.drop(columns="y"), data.attrs["structure"])
    return model.fit().test_constraint()


@pytest.fixture(scope="module")
def everything():
    found = fit_everything()
    data = dm.datasets.simulate_hospitals(40, rng=0)
    stages = dm.TwoStageDEA.from_formula("inpatients ~ labor", data, "subsidy")
    more = {"estimates": stages.estimate(nrep_bias=5, rng=0), "change": found["global_index"]}
    for name in ("tobit", "single_index", "two_stage"):
        more[f"{name} effects"] = found[name].get_margeff()
    more["constraint"] = constrained_test()
    return found | more | {"prediction": found["tobit"].get_prediction()}


def test_every_class_of_results_is_here(everything):
    public = {name for name in dm.__all__ if name.endswith(("Results", "Estimates", "Effects"))}
    shown = [getattr(results, "_results", results) for results in everything.values()]
    assert {n for n in public if not any(isinstance(r, getattr(dm, n)) for r in shown)} == set()


def test_a_view_solves_nothing(everything, monkeypatch):
    monkeypatch.setattr(_programmes, "simplex", None)
    monkeypatch.setattr(_runner, "_run_blocks", None)
    for name, results in everything.items():
        line, page = repr(results), results._repr_html_()
        assert " at 0x" not in line, name
        assert ": " in line, name
        assert "\n" not in line, name
        assert "<table" in page, name
        assert page.count("<tr>") < 30, name


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_released_files_show_themselves(path):
    results = dm.load(path)
    assert type(results).__name__.removesuffix("Wrapper") in repr(results)
    assert "<table" in results._repr_html_()


def test_text_stays_text():
    data = dm.datasets.simulate_hospitals(30, 2, rng=0).rename(index=f"{HOSTILE}{{}}".format)
    data["kind"] = data["urban"].map({0: "!", 1: HOSTILE})
    formula = "inpatients ~ labor"
    scores = dm.DEA.from_formula(formula, data, groups="kind", unit="hospital").fit()
    tobit = dm.TobitModel.from_formula("subsidy ~ kind", data).fit()
    panel = {"unit": "hospital", "time": "year", "groups": "kind"}
    for results in (
        scores,
        scores.bootstrap(10, rng=0),
        dm.Malmquist.from_formula(formula, data, **panel).fit(),
        dm.TwoStageDEA.from_formula(formula, data, "kind").fit(nrep=10, nrep_bias=5, rng=0),
        tobit,
        tobit.get_margeff(),
        tobit.bootstrap(10, rng=0),
    ):
        assert "<script" not in results._repr_html_()
        assert "&lt;script" in results._repr_html_()
