import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import dea_models as dm
from dea_models.base._storage import FORMAT
from tests.saved.freeze import READERS, numbers

FILES = sorted(Path(__file__).parent.glob("format*/*.pickle"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_released_files_open_whole(path):
    results, expected = dm.load(path), json.loads(path.with_suffix(".json").read_text())
    for found, stored in zip(numbers(path.stem, results), expected, strict=True):
        assert_allclose(found, stored, rtol=1e-7, atol=1e-9)
    assert "Results" in results.summary().as_text()


def test_the_current_format_is_frozen():
    assert {path.stem for path in FILES if path.parent.name == f"format{FORMAT}"} == set(READERS)
