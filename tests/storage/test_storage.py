import io
import pickle

import pandas as pd
import pytest

import dea_models as dm
from dea_models.storage import _saving


def fit(index=None):
    data = pd.DataFrame({"x": [1, 2, 4], "y": [1, 4, 2]}, index=index)
    return dm.DEA.from_formula("y ~ x", data).fit()


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(["é", "b", "b"], name="unit"),
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["unit", "year"]),
        pd.CategoricalIndex(list("abc")),
        pd.period_range("2001", periods=3, freq="Q"),
        pd.DatetimeIndex(["2001", "2002", "2004"], tz="Europe/Paris"),
    ],
)
def test_any_index_comes_back(index):
    file = io.BytesIO()
    fit(index).save(file)
    assert b"pandas" not in file.getvalue()
    file.seek(0)
    pd.testing.assert_frame_equal(dm.DEAResults.load(file).to_frame(), fit(index).to_frame())


def test_a_newer_format_asks_for_an_upgrade(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_saving, "FORMAT", 999)
        fit().save(tmp_path / "fit")
    with pytest.raises(ValueError, match="format 999.*Upgrade"):
        dm.load(tmp_path / "fit")


def test_a_cut_file_is_reported(tmp_path):
    (tmp_path / "fit").write_bytes(pickle.dumps(fit())[:50])
    with pytest.raises(ValueError, match="not a complete saved result"):
        dm.load(tmp_path / "fit")


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full_disk(path, content):
        path.touch()
        raise OSError("No space left on device")

    (tmp_path / "fit").write_text("earlier")
    monkeypatch.setattr(_saving.Path, "write_bytes", full_disk)
    with pytest.raises(OSError, match="No space"):
        fit().save(tmp_path / "fit")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
