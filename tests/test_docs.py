"""The examples in the README, the manual and the docstrings run."""

import doctest
import importlib
import pkgutil
import re

import pytest

import dea_models
from dea_models.base._options import MEASURES
from tests.support import PACKAGE, ROOT

PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in p.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(MEASURES, "first-input", None)  # So that the manual's toy is removed.
    del MEASURES["first-input"]
    namespace = {"__name__": __name__}
    blocks = re.findall(
        r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", page.read_text("utf-8"), re.S
    )
    for code, shown in blocks:
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        assert " ".join(shown.split()) in " ".join(printed.split())


def test_the_code_that_the_manual_points_to_is_there():
    """A line "Code: `file.py`, `name` and `Class.method`" follows each method."""
    manual = "\n".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    lines = re.findall(r"^Code: .*", manual, re.M)
    assert lines
    for line in lines:
        source = ""
        for name in re.findall(r"`(.+?)`", line):
            if name.endswith(".py"):
                source = (PACKAGE / name).read_text("utf-8")
                continue
            for part in name.split("."):
                assert re.search(rf"(def|class) {part}\b", source), line


def test_docstring_examples():
    modules = pkgutil.walk_packages(dea_models.__path__, "dea_models.")
    public = [module.name for module in modules if "._" not in module.name]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in public]
    assert sum(o.attempted for o in outcomes) > 0
    assert sum(o.failed for o in outcomes) == 0
