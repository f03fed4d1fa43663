"""The rows of a regression: response, regressors and weights, filtered by one mask."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..base._checks import listing, name_rows
from ..base._typing import Data, Floats, Ints, Mask
from ._data import (
    Columns,
    align,
    as_columns,
    as_pandas,
    beside,
    complete_rows,
    get_column,
    share_rows,
)
from ._extras import Extra, Wanted, read_extra
from ._factors import Variable, factor_codes
from ._formula import Design, Formula
from ._selection import Selection


@dataclass(frozen=True)
class UsedRows:
    """Where a model's rows lie in the caller's table."""

    index: pd.Index | None
    total: int
    selected: Ints  # The positions that ``subset`` picks.
    used: Ints
    frame: pd.DataFrame | None = None

    @classmethod
    def of_arrays(cls, index: pd.Index | None, total: int) -> "UsedRows":
        """Describe data that came without a table."""
        return cls(index, total, np.arange(total), np.arange(total))

    @classmethod
    def of_table(cls, table: Selection) -> "UsedRows":
        """Describe the table of a ``from_formula`` method."""
        frame, selected = table.whole, table.positions
        return cls(frame.index, len(frame), selected, selected, frame.copy())

    def __getstate__(self) -> dict[str, Any]:
        # Columns that the model never used are not the results' to store.
        return vars(self) | {"frame": None}

    @property
    def labels(self) -> pd.Index:
        """The labels of the rows in use, or their positions where there is no index."""
        return pd.Index(self.used) if self.index is None else self.index[self.used]

    def take(self, keep: Mask) -> "UsedRows":
        """Select among the rows in use."""
        return replace(self, used=self.used[keep])

    def pick(self, values: Data, what: str) -> pd.Series | pd.DataFrame:
        """Resolve a column name, or a value per row given or used, on the rows in use."""
        if isinstance(values, str) and self.frame is not None:
            values = get_column(self.frame, values)
        values = beside(values, self.frame)
        indexed = isinstance(values, pd.Series | pd.DataFrame) and self.index is not None
        if indexed and not values.index.equals(self.index):
            return align(values, self.labels, len(self.used), what)
        length = len(values) if np.ndim(values) else -1
        if length == self.total or length not in (len(self.used), len(self.selected)):
            positions, length = self.used, self.total
        elif length == len(self.used):
            positions = np.arange(length)
        else:
            lookup = np.empty(self.total, np.intp)
            lookup[self.selected] = np.arange(length)
            positions = lookup[self.used]
        return align(values, None, length, what).iloc[positions].set_axis(self.labels)


@dataclass(frozen=True)
class Sample:
    """Complete rows, ready for a model."""

    endog: Columns
    exog: Columns
    weights: Floats | None
    rows: UsedRows
    design: Design | None = None
    n_missing: int = 0
    n_zero_weight: int = 0
    extras: Mapping[str, Extra] | None = None

    @property
    def response(self) -> Floats:
        """The response as a vector."""
        return self.endog.values[:, 0]

    def take(self, keep: Mask) -> "Sample":
        """Select rows."""
        return replace(
            self,
            endog=self.endog.take(keep),
            exog=self.exog.take(keep),
            weights=None if self.weights is None else self.weights[keep],
            rows=self.rows.take(keep),
            extras=_taken(self.extras or {}, keep) or None,
        )


def _taken(extras: Mapping[str, Extra], keep: Mask) -> dict[str, Extra]:
    return {name: extra.take(keep) for name, extra in extras.items()}


def _read_extras(
    wanted: Mapping[str, Wanted], rows: UsedRows
) -> tuple[dict[str, Extra], dict[str, Mask]]:
    """Read the options that are not formulas, and mark their missing values."""
    extras, gaps = {}, dict[str, Mask]()
    for name, option in wanted.items():
        extra = extras[name] = read_extra(name, option, rows.pick(option.values, name))
        if option.kind != "limit":
            gaps |= {f"{name}: {column}": absent for column, absent in extra.columns.gaps().items()}
    return extras, gaps


def _read_weights(weights: Data, rows: UsedRows) -> Columns | None:
    if weights is None:
        return None
    picked = rows.pick(weights, "weights")
    column = as_columns(picked.rename("weights") if picked.ndim == 1 else picked, "weights", "w")
    if len(column.names) != 1:
        raise ValueError(f"weights must be one column, not {len(column.names)}.")
    negative = column.values[:, 0] < 0
    if negative.any():
        raise ValueError(f"Negative weights in {name_rows(column.rows[negative])}. Correct them.")
    return column


def _screen(
    gaps: Mapping[str, Mask], weights: Data, rows: UsedRows, missing: str
) -> tuple[Mask, dict[str, Any]]:
    """Mark the rows to keep, and return the fields of a Sample that describe them."""
    column = _read_weights(weights, rows)
    if column is not None:
        gaps = {**gaps, **column.gaps()}
    complete = complete_rows(gaps, rows.labels, missing)
    keep = complete if column is None else complete & (column.values[:, 0] > 0)
    if not keep.any():
        raise ValueError("Every complete row has a weight of zero.")
    return keep, {
        "weights": None if column is None else column.values[keep, 0],
        "rows": rows.take(keep),
        "n_missing": int((~complete).sum()),
        "n_zero_weight": int((complete & ~keep).sum()),
    }


def constant_column(values: Floats) -> int | None:
    """Find the first column that does not vary."""
    suspects = np.flatnonzero((values[:20] == values[0]).all(axis=0))
    return next((int(j) for j in suspects if (values[:, j] == values[0, j]).all()), None)


def name_regressors(exog: Columns, prefix: str = "x") -> Columns:
    """Name bare columns const, x1, x2, ... as statsmodels does, and refuse repeated names."""
    if exog.named:
        repeated = [name for name, times in Counter(exog.names).items() if times > 1]
        if repeated:
            raise ValueError(f"Several regressors are named {listing(repeated)}. Rename them.")
        return exog
    names = [f"{prefix}{j + 1}" for j in range(len(exog.names))]
    j = constant_column(exog.values)
    return replace(exog, names=names if j is None else [*names[:j], "const", *names[j:-1]])


def as_binary(endog: Data) -> Data:
    """Code text with two values as 0 and 1, and name it after the second. Leave all else alone."""
    native = as_pandas(endog)
    if native is not endog and isinstance(native, pd.Series):
        coded = as_binary(native)
        return endog if coded is native else replace(as_columns(coded, "endog", "y"), index=None)
    if not isinstance(endog, pd.Series) or endog.dtype.kind in "biuf" or endog.nunique() != 2:
        return endog
    levels = pd.Categorical(endog).remove_unused_categories()
    codes = np.where(levels.codes < 0, np.nan, levels.codes)
    return pd.Series(codes, endog.index, name=f"{endog.name or 'y'}[{levels.categories[1]}]")


def sample_from_arrays(
    endog: Data, exog: Data, weights: Data, missing: str, wanted: Mapping[str, Wanted] | None = None
) -> Sample:
    """Check a response and its regressors, unless ``from_formula`` has."""
    if isinstance(endog, Sample):
        return endog
    if exog is None:
        raise ValueError("exog is required. For a constant alone, pass a column of ones.")
    y, x = share_rows(
        {"endog": as_columns(endog, "endog", "y"), "exog": as_columns(exog, "exog", "x")}
    )
    if len(y.names) != 1:
        raise ValueError(f"endog must be one column, not {len(y.names)}.")
    if not isinstance(endog, pd.DataFrame | Columns) and getattr(endog, "name", None) is None:
        y = replace(y, names=["y"])
    rows = UsedRows.of_arrays(y.index, len(y.values))
    extras, gaps = _read_extras(wanted or {}, rows)
    keep, fields = _screen(y.gaps() | x.gaps() | gaps, weights, rows, missing)
    x = name_regressors(x.take(keep))
    return Sample(y.take(keep), x, extras=_taken(extras, keep) or None, **fields)


def _refuse_clocks(code: str, variable: Variable) -> None:
    """Refuse durations, and dates that seldom repeat, which would get a dummy for each value."""
    if not variable.categorical or code.startswith("C(") or variable.declared:
        return
    levels = variable.values.categories
    kind = pd.api.types.infer_dtype(levels)
    if kind in ("timedelta", "timedelta64"):
        what, remedy = "durations", f"I({code}.dt.days), or another unit"
    elif kind in ("date", "datetime", "datetime64") and len(levels) > len(variable.values) / 2:
        what, remedy = "dates that seldom repeat", f"I({code}.dt.year), or another count of time"
    else:
        return
    raise ValueError(
        f"{code!r} holds {what}, which would get a dummy for each value. For one slope write "
        f"{remedy}; for dummies write C({code})."
    )


def sample_from_formula(
    text: str,
    rows: UsedRows,
    namespace: Mapping[str, object],
    *,
    weights: Data = None,
    missing: str = "drop",
    drop_cols: Sequence[str] | None = None,
    endog: Columns | None = None,
    binary: bool = False,
    wanted: Mapping[str, Wanted] | None = None,
) -> Sample:
    """Evaluate a formula on the rows in use.

    ``endog`` stands in for its left-hand side, and ``binary`` lets that be text with two values.
    """
    frame: pd.DataFrame = rows.frame
    whole = len(rows.used) == rows.total and (np.diff(rows.used) == 1).all()
    frame, wanted = frame if whole else frame.iloc[rows.used], wanted or {}
    formula = Formula(text, frame, namespace)
    if endog is None:
        terms = formula.description.lhs_termlist
        if len(terms) != 1 or len(terms[0].factors) != 1:
            raise ValueError(f"The formula needs one response, as in 'y ~ x', not {text!r}.")
        text_column = formula.columns.get(terms[0].name()) if binary else None
        coded = as_binary(text_column)
        endog = formula.numbers(terms) if coded is text_column else as_columns(coded, "endog", "y")
    extras, gaps = _read_extras({k: w for k, w in wanted.items() if not w.is_formula}, rows)
    others = {k: Formula(w.values, frame, namespace) for k, w in wanted.items() if w.is_formula}
    variables = {name: each.variables() for name, each in {"": formula, **others}.items()}
    gaps = endog.gaps() | gaps
    for code, variable in (pair for found in variables.values() for pair in found.items()):
        _refuse_clocks(code, variable)
        gaps[code] = variable.absent
    keep, fields = _screen(gaps, weights, rows, missing)
    design, extras = Design(formula, keep, drop_cols, variables[""]), _taken(extras, keep)
    for name, other in others.items():
        if other.description.lhs_termlist:
            raise ValueError(f"{name} takes regressors alone, as in 'w1 + w2', not {other.text!r}.")
        used = {column for factor in other.factors.values() for column in factor.columns}
        for code in factor_codes(formula.description.lhs_termlist):
            if (own := formula.factor(code).columns) and used >= set(own):
                raise ValueError(
                    f"{name} uses the response, {code!r}, which cannot explain itself."
                )
        second = Design(other, keep, None, variables[name])
        extras[name] = Extra(second.matrix(), second)
    return Sample(endog.take(keep), design.matrix(), design=design, extras=extras or None, **fields)
