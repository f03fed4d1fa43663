"""Missing values that an expression would hide, as ``v > 0`` turns NaN into False.

Such an expression is made missing in those rows: see "Missing and bad values" in docs/data.md.
"""

import ast
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base._typing import Mask
from ._data import align
from ._syntax import STATISTICS, called_name

# A function with such a name deals with missing values on purpose.
_HANDLES_MISSING = re.compile(
    r"fill|impute|interpolate|combine_first|coalesce|missing"
    r"|^(is|not)_?(na|nan|null|finite)$|^nan|^fm(ax|in)$"
)
# These turn NaN into an ordinary value, as a comparison does.
_HIDE_MISSING = {
    *("isin", "between", "where", "select", "digitize", "searchsorted", "astype", "contains"),
    *("gt", "ge", "lt", "le", "eq", "ne", "greater", "less", "equal"),
}
# These read a column's other rows, so a row's own missing value does not matter.
_READ_OTHER_ROWS = STATISTICS | {"shift", "transform"}


class _Operand(NamedTuple):
    """A name in an expression, and the column taken from it if it is written as ``df.v``."""

    name: str
    column: str | None = None


def _as_operand(node: ast.AST) -> _Operand | None:
    """Read ``v``, ``Q("v")``, ``df.v`` or ``df["v"]``."""
    match node:
        case ast.Name(name) | ast.Call(ast.Name("Q"), [ast.Constant(str(name))]):
            return _Operand(name)
        case ast.Attribute(ast.Name(name), column):
            return _Operand(name, column)
        case ast.Subscript(ast.Name(name), ast.Constant(str(column))):
            return _Operand(name, column)
    return None


def _rowwise_operands(node: ast.AST, gives_floats: bool) -> set[_Operand]:
    """Find the operands whose missing value may decide its own row's result without showing."""
    operand = _as_operand(node)
    if operand is not None:
        return {operand}
    function = called_name(node)
    if function in _READ_OTHER_ROWS:
        return set()

    children: list[ast.AST]
    if isinstance(node, ast.Call) and gives_floats and function in ("where", "mask"):
        children = [*node.args[:1]]  # The condition. NaN in the branch that is taken shows.
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        children = [node.func.value, *node.args, *node.keywords]  # A method is not a column.
    else:
        children = list(ast.iter_child_nodes(node))
    return set().union(*(_rowwise_operands(child, gives_floats) for child in children))


@lru_cache(maxsize=1024)
def _operands_to_check(code: str, gives_floats: bool) -> frozenset[_Operand]:
    """Return the operands whose missing values must become the expression's own."""
    tree = ast.parse(code, mode="eval")
    nodes = list(ast.walk(tree))
    has_comparison = any(
        isinstance(node, ast.Compare) or called_name(node) in _HIDE_MISSING for node in nodes
    )
    if gives_floats and not has_comparison:
        return frozenset()  # Arithmetic passes NaN on.

    operands = _rowwise_operands(tree, gives_floats)
    for node in nodes:
        if _HANDLES_MISSING.search(called_name(node)):
            operands -= _rowwise_operands(node, gives_floats=False)
    return frozenset(operands)


def hidden_missing_rows(
    code: str, gives_floats: bool, frame: pd.DataFrame, scope: Mapping[str, Any]
) -> Mask:
    """Mark the rows where an expression hides a missing value of a column or a caller's array."""
    is_missing = np.zeros(len(frame), dtype=bool)
    for operand in _operands_to_check(code, gives_floats):
        name = operand.name
        values = frame[name] if name in frame.columns else scope.get(name)
        if isinstance(values, pd.DataFrame):
            values = values.get(operand.column)
        if isinstance(values, pd.Series | np.ndarray) and values.shape == is_missing.shape:
            aligned = align(values, frame.index, len(frame), repr(name))
            is_missing |= np.asarray(pd.isna(aligned))
    return is_missing
