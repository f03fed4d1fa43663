"""A condition on the rows. It is parsed and worked out piece by piece, and never run as code."""

import ast
import operator
import re
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import count, listing, name_rows
from ..base._quoting import quoted
from ..base._typing import Mask
from ._cells import tidy
from ._record import Table, known_column

_MAX_LENGTH = 2000
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.And: operator.and_,
    ast.Or: operator.or_,
}
# Python's spelling of the operators of Stata, R and spreadsheets.
_PYTHON_SPELLINGS = {
    **dict.fromkeys(["&&", "&", "AND"], "and"),
    **dict.fromkeys(["||", "|", "OR"], "or"),
    **dict.fromkeys(["!", "NOT"], "not"),
    **dict.fromkeys(["<>", "≠"], "!="),
    **dict.fromkeys(["=>", "≥"], ">="),
    **dict.fromkeys(["=<", "≤"], "<="),
    "=": "==",
}
_KEYWORDS = ("and", "or", "not", "in")
_CURLY_QUOTES = re.compile("[\u2018\u201c](?P<text>[^\u2019\u201d]*)[\u2019\u201d]")
# A name in backquotes, quoted text, or an operator.
_TOKEN = r"""`[^`]+`|"[^"]*"|'[^']*'|[<>=!]=|=[<>]|<>|&&|\|\||[&|=!≥≤≠]|\b(?:AND|OR|NOT)\b"""
_UNREADABLE = (
    "Cannot read {where}. Compare columns with numbers or 'quoted text', as in beds > 0 and region "
    "!= 'north' or year in (2019, 2020). Put `backquotes` around a name with spaces."
)


def filter_rows(table: Table, text: str) -> Table:
    """Keep the rows for which a condition holds, and warn of the others."""
    holds = _Condition(table, text).evaluate()
    keep = holds.fillna(False).to_numpy(bool)
    if not keep.any():
        raise ValueError(Advice("{where} holds in no row.", where=text))
    warnings = table.doubts.copy()
    if not keep.all():
        left_out = table.frame.index[~keep]
        n_undecided = int(holds.isna().sum())
        undecided = ""
        if n_undecided:
            undecided = (
                f" In {count(n_undecided, 'row')} of those, a value that it needs is missing."
            )
        warnings.append(
            Advice(
                "{where} left out {} of {}: {}.{}",
                count(len(left_out), "row"),
                len(keep),
                name_rows(left_out),
                undecided,
                where=text,
            )
        )
    return replace(_select_rows(table, keep), doubts=warnings, before_condition=table)


def _select_rows(table: Table, keep: Mask) -> Table:
    """Select rows. A column that only the other rows made text becomes numeric."""
    frame = table.frame[keep].copy()
    for name, column in frame.select_dtypes("category").items():
        frame[name] = column.cat.remove_unused_categories()
    numbers_in_text = {}
    converted = set()
    for name, column in table.numbers_in_text.items():
        numbers = column[keep]
        if numbers.count() != frame[name].count():
            numbers_in_text[name] = numbers
            continue
        are_integers = (numbers % 1 == 0).all() and numbers.abs().max() < 2**53
        frame[name] = numbers.astype(np.int64) if are_integers else numbers
        converted.add(name)
    return replace(
        table,
        frame=frame,
        numbers_in_text=numbers_in_text,
        faults={name: text for name, text in table.faults.items() if name not in converted},
        codes={name: text for name, text in table.codes.items() if name not in converted},
        false_totals={row: text for row, text in table.false_totals.items() if row in frame.index},
    )


def _as_python(text: str, names: list[str]) -> str:
    """Quote the names of columns that Python cannot read, and respell the operators."""
    # A name such as 2019 is taken for a number.
    odd_names = [
        name
        for name in names
        if quoted(name) != name and name not in _KEYWORDS and re.search(r"[^\d.]", name)
    ]
    longest_first = sorted(odd_names, key=len, reverse=True)
    name_patterns = [rf"(?<!\w){re.escape(name)}(?!\w)" for name in longest_first]
    pattern = "|".join([*name_patterns, _TOKEN])

    def respell(match: re.Match[str]) -> str:
        token = match[0]
        if token in odd_names or token.startswith("`"):
            return f"Q({token.strip('`')!r})"
        if token in _PYTHON_SPELLINGS:
            return f" {_PYTHON_SPELLINGS[token]} "
        return token

    text = _CURLY_QUOTES.sub(lambda match: repr(match["text"]), text)
    return re.sub(pattern, respell, tidy(text)).strip()


def _is_text(values: pd.Series) -> bool:
    return values.dtype.kind not in "iufb"


class _StrayWords(NamedTuple):
    """The rows that have a word where a number is needed, and the error that says so."""

    rows: pd.Series
    error: str


class _Condition:
    """Works out an expression on a table. A comparison with a missing value is missing.

    Each part of the expression becomes a Series. That of a column has its name, and that of a
    constant has none.
    """

    def __init__(self, table: Table, text: str) -> None:
        self.table = table
        self.text = text
        self.stray_words: list[_StrayWords] = []

    def evaluate(self) -> pd.Series:
        """Return true, false or missing for each row."""
        if len(self.text) > _MAX_LENGTH:
            raise self._unreadable()
        try:
            code = _as_python(self.text, list(self.table.frame))
            with np.errstate(all="ignore"):
                holds = self._truth(ast.parse(code, mode="eval").body)
        except (SyntaxError, RecursionError, OverflowError, MemoryError):
            raise self._unreadable() from None
        # A word among numbers is an error only in a row that nothing else decides.
        for words in self.stray_words:
            if (words.rows & holds.isna()).any():
                raise ValueError(words.error)
        return holds

    def _unreadable(self) -> ValueError:
        return ValueError(Advice(_UNREADABLE, where=self.text[:200]))

    def _truth(self, node: ast.AST) -> pd.Series:
        match node:
            case ast.BoolOp(op, operands):
                return reduce(_OPERATORS[type(op)], map(self._truth, operands))
            case ast.UnaryOp(ast.Not(), operand):
                return ~self._truth(operand)
            case ast.Compare(left, [ast.In()], [right]):
                return self._is_in(left, right)
            case ast.Compare(left, [ast.NotIn()], [right]):
                return ~self._is_in(left, right)
            case ast.Compare(left, ops, rights) if all(type(op) in _OPERATORS for op in ops):
                # A chain, such as 1 < x <= 3, compares each side with the next.
                sides = [self._value(side) for side in (left, *rights)]
                links = [self._compare(sides[k], op, sides[k + 1]) for k, op in enumerate(ops)]
                return reduce(operator.and_, links)
        raise self._unreadable()

    def _is_in(self, left: ast.expr, right: ast.expr) -> pd.Series:
        choices = right.elts if isinstance(right, ast.Tuple | ast.List) else [right]
        is_in = pd.Series(False, self.table.frame.index, "boolean")
        for choice in choices:
            is_in = is_in | self._compare(self._value(left), ast.Eq(), self._value(choice))
        return is_in

    def _compare(self, left: pd.Series, op: ast.AST, right: pd.Series) -> pd.Series:
        """Compare as text if both sides are text, and otherwise as numbers."""
        both_text = _is_text(left) and _is_text(right)
        seeks_label = isinstance(op, ast.Eq | ast.NotEq) and bool(left.name) and right.name is None
        # A column of numbers is held as text if it has an error, such as a stray word.
        meant_as_numbers = left.name in self.table.faults or right.name in self.table.faults
        if not both_text or (meant_as_numbers and not seeks_label):
            left = self._as_numbers(left)
            right = self._as_numbers(right)
        elif seeks_label and right.iloc[0] not in set(left):
            # A misspelt label would keep every row, or none.
            raise ValueError(
                f"No row has {left.name} = {right.iloc[0]!r}. It has "
                f"{listing(left.dropna().unique())}."
            )
        both_present = left.notna() & right.notna()
        holds = _OPERATORS[type(op)](left[both_present], right[both_present])
        return holds.astype("boolean").reindex(left.index)

    def _value(self, node: ast.AST) -> pd.Series:
        index = self.table.frame.index
        match node:
            case ast.Name(name) | ast.Call(ast.Name("Q"), [ast.Constant(str(name))], []):
                return self._column(name)
            case ast.Constant(str(text)):
                return pd.Series(tidy(text), index, object)
            case ast.Constant(int(number) | float(number)):
                return pd.Series(float(number), index)
            case ast.UnaryOp(ast.USub(), operand):
                return -self._as_numbers(self._value(operand))
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                left_numbers = self._as_numbers(self._value(left))
                right_numbers = self._as_numbers(self._value(right))
                return _OPERATORS[type(op)](left_numbers, right_numbers)
        raise self._unreadable()

    def _column(self, name: str) -> pd.Series:
        """Return a column as floats or as text."""
        frame = self.table.frame
        if name not in frame and frame.isin([name]).any(axis=None):
            raise ValueError(
                f"The table has no column {name!r}. Put quotes around text, as in {name!r}."
            )
        name = known_column(name, list(frame))
        if name in self.table.repeated:
            raise ValueError(self.table.repeated[name])
        column = frame[name]
        if not _is_text(column):
            return column * 1.0
        # Unlike str, astype writes a date without a time of day.
        return column.astype(str).astype(object).where(column.notna())

    def _as_numbers(self, values: pd.Series) -> pd.Series:
        """Convert to floats. A word becomes NaN, and is remembered."""
        table, name = self.table, values.name
        if name in table.faults and name in table.numbers_in_text and _is_text(values):
            numbers = table.numbers_in_text[name]
        else:
            numbers = pd.to_numeric(values, errors="coerce").astype(float)
        is_word = numbers.isna() & values.notna()
        if not is_word.any():
            return numbers
        error = table.faults.get(name)
        if not error:
            message = "{where} compares or computes with {}, which is text, as if it were a number."
            error = Advice(message, listing(values[is_word][:1]), where=self.text)
        if numbers.isna().all():
            raise ValueError(error)
        self.stray_words.append(_StrayWords(is_word, error))
        return numbers
