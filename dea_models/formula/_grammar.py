"""The safe grammar: what a formula may hold where it must not run as Python."""

import ast
from collections.abc import Callable
from typing import NoReturn

import numpy as np

_MATHS = ["log", "log1p", "log2", "log10", "exp", "sqrt", "abs"]
_FUNCTIONS = ["C", "I", "center", "standardize", "Treatment", *_MATHS, *(f"np.{f}" for f in _MATHS)]
_STATISTICS = ["mean", "median", "std", "min", "max"]
NAMESPACE = {"np": np, **{name: getattr(np, name) for name in _MATHS}}
GRAMMAR = (
    "columns, numbers, operators, statistics such as x.mean(), and C, I, Q, center, standardize, "
    f"Treatment, {', '.join(_MATHS)}"
)


class UnsafeFormulaError(ValueError):
    """Part of a formula lies outside the safe grammar. The message is that part."""


def safe_columns(code: str, column_of: Callable[[str], str]) -> set[str]:
    """Return the columns that a factor uses, and refuse all that is not in the grammar.

    ``column_of`` returns the column that a name stands for, and raises an error if there is none.
    """
    tree = ast.parse(code, mode="eval").body
    return _some_columns(tree, column_of, within=tree)


def _some_columns(node: ast.AST, column_of: Callable[[str], str], within: ast.AST) -> set[str]:
    """Return the columns that a node uses. If it uses none, refuse the expression ``within``."""
    columns = _columns(node, column_of)
    if not columns:
        _refuse(within)
    return columns


def _is_constant(node: ast.AST, *types: type) -> bool:
    """Tell whether a node is a literal of one of the types, with or without a sign."""
    if isinstance(node, ast.UnaryOp):
        node = node.operand
    return isinstance(node, ast.Constant) and type(node.value) in types


def _columns(node: ast.AST, column_of: Callable[[str], str]) -> set[str]:
    """Return the columns that a node uses. Each case is a rule, and all else is refused."""
    operands: list[ast.expr]
    match node:
        case ast.Name(name) | ast.Call(ast.Name("Q"), [ast.Constant(str(name))], []):
            return {column_of(name)}
        case ast.Constant(int() | float()):
            operands = []
        case ast.UnaryOp(ast.USub() | ast.UAdd() | ast.Invert(), operand):
            operands = [operand]
        case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div(), right):
            operands = [left, right]
        case ast.BinOp(left, ast.BitAnd() | ast.BitOr(), right):
            operands = [left, right]
        case ast.Call(ast.Attribute(values, statistic), [], []) if statistic in _STATISTICS:
            return _some_columns(values, column_of, within=node)
        case ast.BinOp(base, ast.Pow(), exponent) if _is_constant(exponent, int, float):
            # A power of constants, such as 9**9**9, would never finish.
            return _some_columns(base, column_of, within=node)
        case ast.Compare(
            left, [ast.Eq() | ast.NotEq() | ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE()], [right]
        ):
            operands = [side for side in (left, right) if not _is_constant(side, str)]
        case ast.Call(ast.Name("Treatment"), args, keywords):
            levels = [*args, *(keyword.value for keyword in keywords)]
            if not all(_is_constant(level, str, int, float) for level in levels):
                _refuse(node)
            operands = []
        case ast.Call(function, args, []) if ast.unparse(function) in _FUNCTIONS:
            # NumPy would write into a second argument. That of C is a contrast.
            if len(args) != 1 and ast.unparse(function) != "C":
                _refuse(node)
            operands = args
        case _:
            _refuse(node)
    return set().union(*(_columns(operand, column_of) for operand in operands))


def _refuse(node: ast.AST) -> NoReturn:
    raise UnsafeFormulaError(ast.unparse(node)[:80])
