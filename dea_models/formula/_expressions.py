"""An expression in a formula, with what it learns from the rows of the fit."""

import ast
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from ..base._checks import suggestion
from ..base._quoting import how_to_quote, unquoted_names
from ..base._typing import Data
from ._data import get_column
from ._syntax import STATISTICS, called_name, mentioned, syntax_nodes
from ._types import for_patsy, plain

_PRODUCTS = {"square", "power", "pow", "multiply", "mul", "prod", "cumprod"}


def _may_overflow(code: str) -> bool:
    """Tell whether an expression multiplies. Integers in ``C(...)`` name levels, so they stay."""
    multiplies = any(
        isinstance(node, ast.Mult | ast.Pow) or called_name(node) in _PRODUCTS
        for node in syntax_nodes(code)
    )
    return multiplies and not code.startswith("C(")


def _integers_as_floats(values: Data) -> Data:
    """Turn integers into floats. Dummies stay, since they may be joined by & and |."""
    is_integer = isinstance(values, pd.Series | np.ndarray) and values.dtype.kind in "iu"
    if is_integer and (abs(values) > 1).any():
        return values.astype(float)
    return values


class Expression:
    """Code that patsy evaluates on a table's columns and on the caller's variables, ``scope``.

    Errors quote the factor ``as_written``, of which the code may be a part or a rewritten form.
    """

    def __init__(
        self, code: str, table_columns: pd.Index, scope: Mapping[str, Any], as_written: str
    ) -> None:
        names = mentioned(code)
        self.columns = sorted(names & set(table_columns))
        self._table_columns = table_columns
        self._as_written = as_written
        self._may_overflow = _may_overflow(code)
        self._factor = patsy.EvalFactor(code)
        self._state: dict[str, Any] = {}
        variables = {name: self._overflow_proof(plain(scope[name])) for name in names & set(scope)}
        environment = patsy.EvalEnvironment([variables])
        try:
            self._n_passes = self._factor.memorize_passes_needed(self._state, environment)
        except patsy.PatsyError as error:
            raise ValueError(f"Cannot evaluate {as_written!r}: {error} Make it a column.") from None

    def _overflow_proof(self, values: Data) -> Data:
        return _integers_as_floats(values) if self._may_overflow else values

    def fit_transforms(self, frame: pd.DataFrame) -> None:
        """Let transforms such as ``center`` and ``bs`` find their means and knots."""
        for pass_number in range(self._n_passes):
            # One missing value would otherwise make center(x) missing in every row.
            complete = frame.dropna(subset=self.columns)
            self._call_patsy(self._factor.memorize_chunk, complete, pass_number)
            self._factor.memorize_finish(self._state, pass_number)

    def transform_states(self) -> dict[str, dict[str, Any]]:
        """Return the attributes of each fitted transform, in a form that can be saved."""
        transforms = self._state["transforms"]
        return {name: _portable(vars(transform)) for name, transform in transforms.items()}

    def restore_transforms(self, states: Mapping[str, Mapping[str, Any]]) -> None:
        """Take what ``transform_states`` returned, in place of fitting the transforms."""
        for name, transform in self._state["transforms"].items():
            vars(transform).update(states[name])

    def evaluate(self, frame: pd.DataFrame) -> Data:
        """Compute the expression on a table."""
        return self._call_patsy(self._factor.eval, frame)

    def _call_patsy(self, method: Callable[..., Data], frame: pd.DataFrame, *args: int) -> Data:
        """Call a method of patsy's factor on a table, and turn its errors into advice."""
        data = {}
        for name in self.columns:
            column = for_patsy(get_column(frame, name))
            data[name] = self._overflow_proof(column)
        try:
            return method(self._state, *args, data)
        except patsy.PatsyError as error:
            cause = error.__cause__ or error
            hint = self._hint(cause)
            raise ValueError(f"Cannot evaluate {self._as_written!r}: {cause}.{hint}") from None

    def _hint(self, error: BaseException) -> str:
        """Suggest the quoting that a name needs, or the column that a misspelt name may mean."""
        if unquoted_names(self._as_written, self._table_columns):
            return " " + how_to_quote(self._as_written, self._table_columns)
        if isinstance(error, NameError):
            return suggestion(error.name, self._table_columns)
        return ""


def _portable(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Shorten patsy's long floats, whose layout differs among machines."""
    return {
        name: value.astype(float) if getattr(value, "dtype", None) == np.longdouble else value
        for name, value in attributes.items()
    }


class FrozenCode(NamedTuple):
    """Code with a name in the place of each statistic, and the value of each such name."""

    code: str
    constants: dict[str, float]


class _StatisticsFreezer(ast.NodeTransformer):
    def __init__(self, value_of: Callable[[str], float | None]) -> None:
        self.value_of = value_of
        self.constants: dict[str, float] = {}

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Lambda | ast.ListComp | ast.GeneratorExp):
            return node  # Patsy refuses these, and says why.
        if called_name(node).removeprefix("nan") in STATISTICS:
            value = self.value_of(ast.unparse(node))
            if value is not None:
                name = f"_statistic_{len(self.constants)}"
                self.constants[name] = value
                return ast.Name(name, ast.Load())
        return self.generic_visit(node)


def freeze_statistics(code: str, value_of: Callable[[str], float | None]) -> FrozenCode:
    """Replace each statistic, such as ``x.mean()``, by a constant, so that new rows share it.

    ``value_of`` evaluates a statistic's code, or returns None if it is not one number.
    """
    freezer = _StatisticsFreezer(value_of)
    tree = freezer.visit(ast.parse(code, mode="eval"))
    if not freezer.constants:
        return FrozenCode(code, constants={})
    return FrozenCode(ast.unparse(tree), freezer.constants)
