"""Imports point one way, so each family can be read with only what lies beneath it."""

import ast

import pytest

from tests.support import PACKAGE

SHARED = {"base", "resampling"}
MODELS = {"frontier", "limited", "two_stage", "single_index", "subregression"}
MAY_USE = {
    "base": set(),
    "resampling": {"base"},
    "frontier": SHARED,
    "limited": SHARED,
    "two_stage": SHARED | {"frontier", "limited"},
    "single_index": SHARED,
    "subregression": SHARED,
    "datasets": SHARED | MODELS,
    "tables": {"base"},
    "study": SHARED | MODELS | {"datasets", "tables"},
}


def imported_parts(path):
    """Yield the top-level parts of the package that a module imports; "" is the package itself."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == 2:
            yield (node.module or "").split(".")[0]
        elif isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
            names = (
                [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
            )
            yield from (
                f"{name}.".split(".")[1] for name in names if name.split(".")[0] == "dea_models"
            )


@pytest.mark.parametrize("family", [p.parent.name for p in sorted(PACKAGE.glob("*/__init__.py"))])
def test_imports_follow_the_layers(family):
    used = {part for path in (PACKAGE / family).glob("*.py") for part in imported_parts(path)}
    assert used <= MAY_USE[family] | {family, "_version"}
    assert used, "the scan found no import at all"
