"""Which missing values an expression turns into ordinary ones, as ``v > 0`` turns NaN to False."""

import ast
import re
from functools import lru_cache

# An expression that names one of these deals with missing values on purpose.
_HANDLERS = re.compile(
    r"fill|impute|interpolate|combine_first|coalesce|missing|^(is|not)_?(na|nan|null|finite)$|^nan|^fm(ax|in)$"
)
_TESTS = {"isin", "between", "where", "select", "digitize", "searchsorted", "astype", "contains"}
_TESTS |= {"gt", "ge", "lt", "le", "eq", "ne", "greater", "less", "equal"}
# These read a column's other rows, so a row's own gap does not matter.
_OTHER_ROWS = {
    "mean",
    "median",
    "quantile",
    "percentile",
    "std",
    "min",
    "max",
    "sum",
    "shift",
    "transform",
}


def _called(node: ast.AST) -> str:
    function = node.func if isinstance(node, ast.Call) else None
    return getattr(function, "attr", None) or getattr(function, "id", "")


def _own_rows(node: ast.AST) -> set[str]:
    """Find the names whose value in a row enters that row's result."""
    if isinstance(node, ast.Name):
        return {node.id}
    if isinstance(node, ast.Call) and _called(node) == "Q":
        return {str(arg.value) for arg in node.args if isinstance(arg, ast.Constant)}
    if _called(node) in _OTHER_ROWS:
        return set()
    return set().union(*map(_own_rows, ast.iter_child_nodes(node)))


@lru_cache(maxsize=1024)
def hiding_gaps(code: str, floats: bool) -> frozenset[str]:
    """Return the names whose gaps must become the expression's own.

    A result of ``floats`` shows its gaps as NaN, unless it went through a test.
    """
    tree = ast.parse(code, mode="eval")
    nodes = list(ast.walk(tree))
    if any(_HANDLERS.search(_called(node)) for node in nodes):
        return frozenset()
    tested = any(isinstance(node, ast.Compare) or _called(node) in _TESTS for node in nodes)
    return frozenset(_own_rows(tree) if tested or not floats else ())
