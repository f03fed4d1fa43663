"""The one file of a toy measure is all that it takes."""

import importlib
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dea_models as dm
from dea_models.base._options import MEASURES
from dea_models.cli._main import main
from tests.measures import programmes

FORMULA, DATA = "power ~ fuel + staff", dm.datasets.simulate_plants(14, 2, rng=0)


@pytest.fixture
def toy():
    yield importlib.import_module("tests.frontier.toy_measure")
    del MEASURES["first-input"], sys.modules["tests.frontier.toy_measure"]


def by_highs(data, rts="vrs"):
    sets = data[["fuel", "staff"]].to_numpy(), data[["power"]].to_numpy(), np.empty((len(data), 0))
    units = [programmes.unit_of(sets, i) for i in range(len(data))]
    moves = [([unit[0][0], 0], [0], []) for unit in units]
    saved = [programmes.directional(sets, *pair, rts) for pair in zip(units, moves, strict=True)]
    return data["fuel"] * 0 + 1 - saved


@pytest.mark.parametrize("name", ["radial", "network", "first-input"])
def test_a_name_that_is_taken_is_refused(toy, name):
    class Namesake(toy.FirstInputMeasure):
        pass

    Namesake.name = name
    before = dict(MEASURES)
    with pytest.raises(ValueError, match=f"already a measure named '{name}'. Give Namesake a name"):

        class Model(dm.FrontierModel):
            measure_class = Namesake

    assert before == MEASURES


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ({"label": None}, "class attribute label"),
        ({"orientations": "both"}, "orientations must be a tuple"),
        ({"options": ("orientation",)}, "must list 'rts'"),
        (
            {"options": ("orientation", "rts", "power"), "power": 2},
            "'power' is no field.*dataclass",
        ),
    ],
)
def test_a_faulty_declaration_is_refused_at_once(toy, declared, message):
    measure = type("Faulty", (toy.FirstInputMeasure,), {"name": "faulty", **declared})
    with pytest.raises(TypeError, match=message):
        type("Model", (dm.FrontierModel,), {"measure_class": measure})
    assert "faulty" not in MEASURES


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (np.reciprocal, "one over efficiency"),
        (np.negative, "one over efficiency"),
        (list, "NumPy array of shape"),
        (lambda distances: distances[:, None], "NumPy array of shape"),
    ],
)
def test_impossible_distances_are_refused(toy, monkeypatch, slip, message):
    right = toy.FirstInputMeasure.distances
    monkeypatch.setattr(toy.FirstInputMeasure, "distances", lambda *given: slip(right(*given)))
    panel = {"unit": "plant", "time": "year", "measure": "first-input", "reference": "global"}
    for model, options in [(toy.FirstInput, {}), (dm.Malmquist, panel)]:
        with pytest.raises(ValueError, match=f"FirstInputMeasure.distances.*{message}"):
            model.from_formula(FORMULA, DATA, **options).fit()


def test_its_cell_can_be_run_again(toy):
    assert importlib.reload(toy).FirstInput is MEASURES["first-input"]


def test_it_has_a_summary_a_view_and_a_file(toy, tmp_path):
    results = toy.FirstInput.from_formula(FORMULA, DATA, unit="plant").fit()
    assert_allclose(results.efficiency, by_highs(DATA))
    assert "First input Results" in results.summary().as_text()
    assert f"{by_highs(DATA).mean():.4f}" in results._repr_html_()
    results.save(tmp_path / "toy")
    assert dm.load(tmp_path / "toy", trusted=True).to_frame().equals(results.to_frame())


def test_it_has_a_global_index(toy):
    panel = {"unit": "plant", "time": "year", "measure": "first-input"}
    change = dm.Malmquist.from_formula(FORMULA, DATA, **panel, reference="global").fit()
    pooled = by_highs(DATA, "crs").to_numpy()
    assert_allclose(change.index, pooled[1::2] / pooled[::2])
    with pytest.raises(ValueError, match="cannot score a row beyond.*reference='global'"):
        dm.Malmquist.from_formula(FORMULA, DATA, **panel)


def test_it_has_a_technology_gap(toy):
    gap = dm.TechnologyGap.from_formula(FORMULA, DATA, groups="year", measure="first-input").fit()
    for _, part in DATA.groupby("year"):
        assert_allclose(gap.scores[part.index], by_highs(DATA)[part.index] / by_highs(part))


def test_a_regression_explains_it(toy):
    scores = toy.FirstInput.from_formula(FORMULA, DATA, unit="plant").fit()
    with pytest.warns(dm.InferenceWarning, match="cannot be measured again"):
        results = dm.ScoreRegression.from_formula("scrubber", DATA, scores).fit()
    means = np.log(by_highs(DATA)).groupby(DATA["scrubber"]).mean()
    assert_allclose(results.params["scrubber"], means[1] - means[0])


def test_it_refuses_rows_that_it_cannot_score(toy):
    with pytest.raises(ValueError, match="only for units that span"):
        toy.FirstInput.from_formula(FORMULA, DATA).fit().predict(DATA)


def test_it_has_a_place_on_the_command_line(toy, tmp_path, capsys):
    DATA.to_csv(tmp_path / "plants.csv", index=False)
    options = "--inputs fuel,staff --outputs power --measure first-input --id plant --time year"
    line = ["run", str(tmp_path / "plants.csv"), *options.split(), "--out", str(tmp_path / "out")]
    assert main([*line, "--malmquist", "global"]) == 0
    assert_allclose(dm.read_table(tmp_path / "out" / "scores.csv")["efficiency"], by_highs(DATA))
    assert main([*line, "--bad", "co2", "--force"]) != 0
    assert "The first-input score has no bad outputs" in capsys.readouterr().err
