"""Files name classes by one table, so a move or a rename needs no migration."""

import io
import pickle
import re
from dataclasses import dataclass
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import dea_models as dm
from dea_models.base._progress import Meter
from dea_models.storage import _names
from dea_models.storage._saving import FORMAT, Saveable, save
from tests.support import run_python

SAVED = Path(__file__).parents[1] / "saved"


def saved(thing):
    save(thing, file := io.BytesIO())
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("name", _names.STORED)
def test_each_name_leads_to_a_definition_and_back(name):
    assert _names.stored_name(_names.resolve(name)) == name


def test_all_public_results_have_a_name():
    public = [getattr(dm, name) for name in dm.__all__]
    results = [kind for kind in public if isinstance(kind, type) and issubclass(kind, Saveable)]
    assert dm.SBMResults in results
    assert [kind for kind in results if _names.stored_name(kind) is None] == []


def test_current_files_name_no_module_but_the_entry_and_the_warnings():
    content = b"".join(path.read_bytes() for path in SAVED.glob(f"format{FORMAT}/*.pickle"))
    modules = set(re.findall(rb"dea_models\.[a-z_.]+", content))
    assert modules - {b"dea_models.base.exceptions"} == {b"dea_models.base._storage"}


def test_a_class_with_no_name_is_refused():
    with pytest.raises(TypeError, match="Meter cannot be saved"):
        saved(Meter)


@dataclass
class Before:
    reach: float
    _data_attr: list


@dataclass
class After:
    half_width: float
    _data_attr: list


def test_a_renamed_class_and_attribute_open_and_save_under_their_saved_names(monkeypatch):
    def enter(kind, renamed):
        monkeypatch.setitem(_names.STORED, "Band", _names.Stored(f"base:{kind.__name__}", renamed))
        monkeypatch.setitem(_names._NAME_AT_PATH, f"{__name__}:{kind.__name__}", "Band")
        monkeypatch.setattr(f"dea_models.base.{kind.__name__}", kind, raising=False)

    enter(Before, {})
    old_file = saved(Before(0.5, ["reach"]))
    enter(After, {"reach": "half_width"})
    opened = dm.load(old_file)
    assert vars(opened) == {"half_width": 0.5, "_data_attr": ["half_width"]}
    assert b"half_width" not in saved(opened).getvalue()


def test_pickle_itself_opens_an_old_file_in_a_new_process(tmp_path):
    path = SAVED / "format1" / "dea.pickle"
    code = f"import pickle; print(pickle.load(open({str(path)!r}, 'rb')).nobs)"
    assert run_python(code, tmp_path).stdout.strip() == "40"


def test_a_plain_pickle_opens_when_trusted():
    results = dm.DEA(inputs=[1, 2, 4], outputs=[1, 4, 2]).fit()
    back = dm.load(io.BytesIO(pickle.dumps(results)), trusted=True)
    assert_array_equal(back.scores, [1, 1, 2])
