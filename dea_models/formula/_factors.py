"""The factors of a formula, each evaluated on a table.

As in patsy, a factor is any variable or expression, numeric or not, and its code is its text. The
term ``np.log(x):C(g)`` has the factors ``np.log(x)`` and ``C(g)``.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from tokenize import TokenError
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ..base._checks import listing, name_rows
from ..base._quoting import how_to_quote
from ..base._typing import Data, Ints, Label, Mask
from ._data import align, get_column, to_floats
from ._expressions import Expression, freeze_statistics
from ._hidden_missing import hidden_missing_rows
from ._syntax import mentioned
from ._types import for_patsy

# The type that C(...) returns, for which patsy has no public name.
_MARKED_CATEGORICAL = type(patsy.builtins.C([]))


@dataclass(frozen=True)
class Variable:
    """One evaluated factor: numbers (one column or several) or categories."""

    values: Data  # An array or a Categorical.
    contrast: object = None
    has_categorical_dtype: bool = False  # Whether the user's column was a category already.

    @property
    def categorical(self) -> bool:
        """Whether the factor is coded as dummies."""
        return isinstance(self.values, pd.Categorical)

    @property
    def missing_rows(self) -> Mask:
        """The rows with no value."""
        is_missing = pd.isna(self.values)
        return is_missing if is_missing.ndim == 1 else is_missing.any(axis=1)


def parse(formula: str, columns: Iterable[Label] = ()) -> patsy.ModelDesc:
    """Parse a formula, with a ValueError for a malformed one. The columns serve its message."""
    if not isinstance(formula, str):
        raise ValueError(f"A formula must be a string, not {type(formula).__name__}.")
    try:
        return patsy.ModelDesc.from_formula(formula)
    except (patsy.PatsyError, SyntaxError, TokenError) as error:
        advice = how_to_quote(formula, columns)
        raise ValueError(f"Cannot read the formula {formula!r}. {advice}\n{error}") from None


def factor_codes(terms: list[patsy.Term]) -> list[str]:
    """List the distinct factors of the terms, as written."""
    return list(dict.fromkeys(factor.code for term in terms for factor in term.factors))


class FittedState(NamedTuple):
    """What a factor found in the fit's rows. With it, new rows can be evaluated without them."""

    statistics: dict[str, float]  # The value of each, by its code.
    transforms: dict[str, dict[str, Any]]  # The attributes of each, such as a spline's knots.
    is_rowwise: bool


class Factor:
    """A factor's code, with what ``center(x)``, ``x.mean()`` and the like found in the fit's rows.

    ``frame`` holds those rows, unless ``learnt`` stands in for them. ``scope`` holds the caller's
    variables. ``table_columns`` names all the columns of the user's table, which errors suggest.
    """

    def __init__(
        self,
        code: str,
        frame: pd.DataFrame,
        scope: dict[str, Any],
        learnt: FittedState | None = None,
        table_columns: pd.Index | None = None,
    ) -> None:
        self.code = code
        self.columns = [code]  # Those of the table that it uses.
        self._frame = frame
        self._table_columns = frame.columns if table_columns is None else table_columns
        self._scope = scope
        self._statistics = {} if learnt is None else learnt.statistics
        self._expression: Expression | None = None  # None if the code is a column's name.
        if code in frame.columns:
            return

        value_of = self._compute_statistic if learnt is None else self._statistics.get
        frozen = freeze_statistics(code, value_of)
        self._expression = Expression(
            frozen.code, self._table_columns, scope | frozen.constants, as_written=code
        )
        self.columns = self._expression.columns
        if learnt is None:
            self._expression.fit_transforms(frame)
        else:
            self._expression.restore_transforms(learnt.transforms)
            self.is_rowwise = learnt.is_rowwise

    def _compute_statistic(self, code: str) -> float | None:
        """Evaluate and remember a statistic. Returns None if it is not one number."""
        expression = Expression(code, self._table_columns, self._scope, as_written=self.code)
        expression.fit_transforms(self._frame)
        value = expression.evaluate(self._frame)
        if not isinstance(value, Real):
            return None
        self._statistics[code] = cast(float, value)
        return self._statistics[code]

    def learnt(self) -> FittedState:
        """Return what the factor needs of the fit's rows."""
        transforms = {} if self._expression is None else self._expression.transform_states()
        return FittedState(self._statistics, transforms, self.is_rowwise)

    @cached_property
    def is_rowwise(self) -> bool:
        """Whether a row's value follows from that row alone, as a rank or a lag does not.

        The test is that subsamples of the fit's rows, evaluated alone, keep their values.
        """
        if self._expression is None or not self.columns:
            return True
        in_full_sample = self.variable(self._frame).values
        for rows in _trial_subsamples(self._frame[self.columns]):
            # A function may refuse so few rows, which tells nothing.
            with suppress(ValueError, NotImplementedError), np.errstate(all="ignore"):
                in_subsample = self.variable(self._frame.iloc[rows]).values
                if not agree(in_subsample, in_full_sample[rows]):
                    return False
        return True

    @property
    def uses_caller_arrays(self) -> bool:
        """Whether it takes a value for each row from the caller's variables."""
        if self._expression is None:
            return False
        names = mentioned(self.code) & set(self._scope)
        return any(holds_row_data(self._scope[name], len(self._frame)) for name in names)

    def check_new_rows(self, frame: pd.DataFrame) -> None:
        """Refuse rows on which the factor would not mean what it did in the fit."""
        if self.is_rowwise:
            return
        if all(get_column(frame, name).equals(self._frame[name]) for name in self.columns):
            return
        raise ValueError(
            f"{self.code!r} depends on a column's other rows, so on new rows it would not mean "
            "what it did in the fit. Make it a column before fitting, and give the new rows that "
            "column too."
        )

    def _evaluate(self, frame: pd.DataFrame) -> Data:
        if self._expression is None:
            return get_column(frame, self.code)
        return self._expression.evaluate(frame)

    def numbers(self, frame: pd.DataFrame) -> np.ndarray:
        """Evaluate a factor that must be one numeric column."""
        value = self._evaluate(frame)
        if np.ndim(value) == 2 and np.shape(value)[1] == 1:
            value = value.iloc[:, 0] if isinstance(value, pd.DataFrame) else value[:, 0]
        if np.ndim(value) != 1:
            raise ValueError(f"{self.code!r} must be one numeric column.")
        return to_floats(self._aligned(value, frame), self.code, frame.index)

    def _aligned(self, value: Data, frame: pd.DataFrame) -> pd.Series | pd.DataFrame:
        """Match a value to the rows, and make it missing where it hides a missing operand."""
        value = align(value, frame.index, len(frame), repr(self.code))
        if self._expression is None:
            return value
        gives_floats = all(dtype.kind == "f" for dtype in np.atleast_1d(value.dtypes))
        is_missing = hidden_missing_rows(self.code, gives_floats, frame, self._scope)
        if not is_missing.any():
            return value
        if value.ndim == 2:
            return value.mask(np.tile(is_missing[:, None], value.shape[1]))
        if value.dtype == bool:
            value = value.astype(pd.CategoricalDtype([False, True]))
        elif value.dtype.kind in "iu" and self.code.startswith("C("):
            value = value.astype("category")  # Or the levels would be named 0.0 and 1.0.
        return value.mask(is_missing)

    def variable(self, frame: pd.DataFrame) -> Variable:
        """Evaluate a regressor."""
        value = self._evaluate(frame)
        if isinstance(value, _MARKED_CATEGORICAL):
            column = for_patsy(self._aligned(value.data, frame))
            return Variable(categories(column, value.levels, self.code), value.contrast)
        value = self._aligned(value, frame)
        if value.ndim == 2:
            return Variable(value.to_numpy(dtype=float, na_value=np.nan))
        column = for_patsy(value)
        if column.dtype.kind in "iuf":
            return Variable(column.to_numpy(dtype=float))
        if _looks_numeric(column):
            return Variable(to_floats(column, self.code, frame.index))
        return Variable(
            categories(column, levels=None, code=self.code),
            has_categorical_dtype=isinstance(column.dtype, pd.CategoricalDtype),
        )


def _trial_subsamples(frame: pd.DataFrame) -> list[Ints | list[int]]:
    """Choose rows on which a rank, a lag or the like is likely to change its values.

    The first subsample is every other row, in reverse. With ties, that may have the whole sample's
    median and range, so single rows follow: each numeric column's extremes, and a row for each of
    the first two values of any other column.
    """
    numeric = frame.select_dtypes("number").dropna(axis=1, how="all")
    single_rows: set[int] = set()
    for _, column in numeric.items():
        single_rows.add(int(column.argmin()))
        single_rows.add(int(column.argmax()))
    for name in frame.columns.difference(numeric.columns):
        first_occurrences = np.flatnonzero(~frame[name].duplicated())
        single_rows.update(first_occurrences[:2].tolist())
    every_other_row = np.arange(len(frame))[::-2]
    return [every_other_row, *([row] for row in sorted(single_rows))]


def holds_row_data(value: object, nrows: int) -> bool:
    """Tell whether one of the caller's variables is a table, or holds a value for each row."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return True
    if isinstance(value, Mapping):
        return any(holds_row_data(entry, nrows) for entry in value.values())
    if isinstance(value, list | tuple):
        return len(value) >= nrows
    shape = getattr(value, "shape", ())  # An array of any library.
    return isinstance(shape, tuple) and len(shape) > 0 and shape[0] >= nrows


def agree(found: Data, known: Data) -> bool:
    """Tell whether two evaluations of a factor are the same, but for rounding."""
    if np.shape(found) != np.shape(known):
        return False
    if isinstance(found, np.ndarray) and isinstance(known, np.ndarray):
        scale = abs(known[np.isfinite(known)]).max(initial=0.0)
        return np.allclose(found, known, rtol=1e-9, atol=1e-12 * scale, equal_nan=True)
    return bool(pd.Series(found, dtype=object).equals(pd.Series(known, dtype=object)))


def _looks_numeric(column: pd.Series) -> bool:
    """Spot numbers that were read as text, which would quietly get one dummy per value."""
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "bmM":
        return False
    if pd.api.types.infer_dtype(column) == "period":
        return False
    distinct = column.dropna().unique().astype(str)
    n_numbers = int(pd.notna(pd.to_numeric(distinct, errors="coerce")).sum())
    return n_numbers > 10 and n_numbers > len(distinct) / 2


def categories(column: pd.Series, levels: Iterable[Label] | None, code: str) -> pd.Categorical:
    """Code a column on the given levels, or on its own. Any other value is an error."""
    if levels is None:
        if column.dtype != bool:
            return pd.Categorical(column)
        levels = [False, True]
    known_levels = pd.Index(list(levels))
    values = pd.Index(column.astype(object), dtype=object)
    codes = known_levels.astype(object).get_indexer(values)
    unseen = (codes < 0) & column.notna().to_numpy()
    if unseen.any():
        raise ValueError(
            f"{code!r} has the level {listing(column[unseen].unique())} in "
            f"{name_rows(column.index[unseen])}, but the model knows only {listing(known_levels)}."
        )
    return pd.Categorical.from_codes(codes, known_levels)
