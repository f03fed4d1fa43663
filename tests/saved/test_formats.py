import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import rankdata

import dea_models as dm
from dea_models.cli._main import main
from dea_models.reports._answers import Answers
from dea_models.reports._methods import methods
from dea_models.storage._saving import FORMAT
from dea_models.study import _stored
from dea_models.study._stored import StoredStudy
from tests.saved.freeze import READERS, numbers

FILES = sorted(Path(__file__).parent.glob("format*/*.pickle"))
STUDIES = sorted(Path(__file__).parent.glob("format*/study"))
INDEX_DRAWS = [path for path in FILES if path.stem in ("malmquist_intervals", "super_index")]
# Before format 5, some frozen figures were computed on opening, by a rule that has been replaced.
# For such a part of a reader: its number of columns, and how many of them the file itself holds.
HELD = {
    "malmquist_intervals": {0: (24, 10), 1: (3, 1)},
    "super_index": {0: (24, 10), 1: (3, 1)},
    "panel_scores": {1: (2, 0)},
    "index_regression": {4: (1, 0)},
}
# Parts that the file does not hold, and the first format in which they have today's formulas: a
# single index's band and the errors of its effects, and a new fit of an allocative regression.
REPLACED = {"single_index": ((4, 5), 6), "allocative_regression": ((2,), 11)}
# Before format 6, rows with no comparable unit took places. The others' order is the same.
RANKS = {"panel_scores": 0, "directional_scale": 1}


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
@pytest.mark.filterwarnings("ignore:With scale|.*is also the model's offset|The fit finds no")
def test_released_files_open_whole(path):
    results, expected = dm.load(path), json.loads(path.with_suffix(".json").read_text())
    # A frontier's errors are differences of differences, whose last digits vary with SciPy.
    noise = 2e-7 if path.stem in ("stochastic", "four_components", "fixed_frontier") else 1e-9
    version = int(path.parent.name.removeprefix("format"))
    held = HELD.get(path.stem, {}) if version < 5 else {}
    replaced, replaced_in = REPLACED.get(path.stem, ((), 0))
    for part, (found, stored) in enumerate(zip(numbers(path.stem, results), expected, strict=True)):
        if part in replaced and version < replaced_in:
            assert np.isfinite(found).all()
            continue
        n_columns, n_held = held.get(part, (1, 1))
        found, stored = (np.reshape(each, (-1, n_columns))[:, :n_held] for each in (found, stored))
        if RANKS.get(path.stem) == part and version < 6:
            ranked = ~np.isnan(found)
            assert np.array_equal(~ranked.ravel(), results.incomparable)
            found, stored = (rankdata(each[ranked], "dense") for each in (found, stored))
        assert_allclose(found, stored, rtol=1e-7, atol=noise)
    assert "Results" in results.summary().as_text()


@pytest.mark.parametrize("path", INDEX_DRAWS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_earlier_draws_of_an_index_are_kept_and_give_todays_intervals(path):
    boot = dm.load(path)
    assert boot._draws.tobytes(order="A") in path.read_bytes()
    bounds, index = boot.conf_int(), boot.results.index
    assert ((bounds["lower"] < index) & (index < bounds["upper"])).all()
    assert_allclose(boot.means(by="unit")[["lower", "upper"]], bounds)


def test_a_corrected_regression_keeps_its_numbers_and_says_what_it_is(tmp_path):
    old = dm.load(Path(__file__).with_name("format4") / "score_regression.pickle")
    today = old.model.fit(16, rng=0)
    assert_allclose(old.params - old.correction, today.params)
    assert "version 0.2" in old.summary().as_text()
    assert "version 0.2" not in today.summary().as_text()
    assert "ordinary scores" not in old.get_margeff().summary().as_text()
    with pytest.raises(ValueError, match="Fit the model again"):
        old.variance_parts()
    old.save(tmp_path / "again", remove_data=True)
    pd.testing.assert_frame_equal(dm.load(tmp_path / "again").conf_int(), old.conf_int())


def test_an_earlier_study_keeps_its_methods_and_its_rerun_says_what_changed(tmp_path, capsys):
    folder = shutil.copytree(Path(__file__).with_name("format4") / "study", tmp_path / "study")
    stored = StoredStudy(folder)
    text = methods("", Answers(stored.inference(), stored.options), 1)[0]
    assert "coefficients were corrected" in text
    assert "dea-models 0.2.0" in text
    # What the new rule leaves alone is still checked.
    table = (folder / "comparison.csv").read_bytes()
    (folder / "comparison.csv").write_bytes(table + b"subsidy;Stoch. frontier;-0,3;0,1;0,003\n")
    assert main(["rerun", str(folder)]) == 0
    (folder / "comparison.csv").write_bytes(table.replace(b"Tobit;-0,32", b"Tobit;-0,42"))
    assert main(["rerun", str(folder)]) == 1
    assert "differ from those in comparison.csv," in capsys.readouterr().err


def test_the_current_format_is_frozen():
    assert {path.stem for path in FILES if path.parent.name == f"format{FORMAT}"} == set(READERS)


@pytest.mark.parametrize("folder", STUDIES, ids=lambda folder: folder.parent.name)
def test_released_studies_rerun_and_analyse(folder, tmp_path, capsys):
    assert main(["rerun", str(folder)]) == 0
    said = capsys.readouterr().out
    has_draws = (folder / "draws.csv").exists()  # A study with fixed effects has none.
    tables = "params.csv, draws.csv" if has_draws else "effects.csv, coefficients.csv"
    assert f"those in scores.csv, {tables}" in said
    assert ("coefficients.csv, comparison.csv are not today's" in said) == (
        folder.parent.name == "format4"
    )
    assert main(["analyse", str(folder), "--out", str(tmp_path)]) == 0
    name = "analysis.csv" if has_draws else "coefficients.csv"
    pd.testing.assert_frame_equal(*(dm.read_table(f / name) for f in (folder, tmp_path)))


def test_the_current_study_format_is_frozen():
    assert _stored.FORMAT in [json.loads((f / "study.json").read_text())["format"] for f in STUDIES]


def test_results_tell_which_version_saved_them(tmp_path):
    old = dm.load(Path(__file__).with_name("format1") / "two_stage.pickle")
    assert old.saved_by == "0.1.0"
    old.save(tmp_path / "again")
    assert dm.load(tmp_path / "again").saved_by == dm.__version__ != "0.1.0"
