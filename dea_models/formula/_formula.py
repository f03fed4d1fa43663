"""Formulas that evaluate on new data and survive saving.

Patsy does the parsing and coding whichever engine statsmodels is set to, so that an unseen level
is always an error.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd
import patsy

from ..base._checks import suggestion
from ..base._typing import EvalEnv, Floats, Mask, Table
from ._data import Columns, as_frame, check_finite
from ._expressions import mentioned, name_statistics
from ._factors import Factor, Learnt, Variable, categories, factor_codes, has_rows, parse
from ._functions import NeedsTrustError, is_untrusted, pack, screened, unpack
from ._grammar import UnsafeFormulaError, safe_columns
from ._translog import spelt_out

_CHUNK = 4096


def caller_namespace(eval_env: EvalEnv) -> Mapping[str, Any]:
    """Resolve the ``eval_env`` of a ``from_formula`` method, which must call this directly."""
    if hasattr(eval_env, "__getitem__"):
        return cast(Mapping[str, Any], eval_env)
    if eval_env == -1:
        return {}
    return patsy.EvalEnvironment.capture(eval_env or 0, reference=2).namespace


class Formula:
    """A formula tied to a copy of the columns, and to the caller's variables, that it uses."""

    def __init__(self, text: str, frame: pd.DataFrame, namespace: Mapping[str, Any]) -> None:
        text, namespace = spelt_out(text, namespace)
        self.text, self.description = text, parse(text, frame.columns)
        codes = factor_codes(self.description.lhs_termlist + self.description.rhs_termlist)
        names = set().union(*({code} if code in frame else mentioned(code) for code in codes))
        self._frame = frame.iloc[:, np.flatnonzero([c in names for c in frame.columns])].copy()
        self._scope = {
            name: namespace[name]
            for name in names
            if name not in frame and name in namespace and not _is_patsys(name, namespace[name])
        }
        self._packed_scope: dict[str, tuple[str, Any]] = {}
        self._learnt: dict[str, Learnt] = {}
        self.factors = {
            code: Factor(code, self._frame, self._scope, others=frame.columns) for code in codes
        }

    @cached_property
    def description(self) -> patsy.ModelDesc:
        """The parsed terms."""
        return parse(self.text)

    def factor(self, code: str) -> Factor:
        """Return a factor, rebuilding it if the formula was loaded from a file."""
        if code not in self.factors:
            if code not in self._codes:
                raise ValueError(f"{code!r} is not part of the formula {self.text!r}.")
            learnt = self._learnt.get(code)
            needed = set()
            if code not in self._frame:
                statistics = {} if learnt is None else learnt.statistics
                needed = mentioned(name_statistics(code, statistics.get)[0])
            for name in needed & self._packed_scope.keys():
                self._scope[name] = unpack(name, *self._packed_scope[name])
            self.factors[code] = Factor(code, self._frame, self._scope, learnt)
        return self.factors[code]

    @property
    def _codes(self) -> list[str]:
        return factor_codes(self.description.lhs_termlist + self.description.rhs_termlist)

    def numbers(self, terms: list[patsy.Term], frame: pd.DataFrame | None = None) -> Columns:
        """Evaluate terms that must each be one numeric column."""
        codes = factor_codes(terms)
        if frame is None:
            frame = self._frame
        else:
            for code in codes:
                self.factor(code).check_new_rows(frame)
        values = np.column_stack([self.factor(code).numbers(frame) for code in codes])
        return check_finite(Columns(values, codes, frame.index))

    def variables(self) -> dict[str, Variable]:
        """Evaluate the factors on the right-hand side."""
        codes = factor_codes(self.description.rhs_termlist)
        return {code: self.factor(code).variable(self._frame) for code in codes}

    def without_rows(self) -> "Formula":
        """Return a copy that evaluates new rows, and holds none of the fit's."""
        learnt = {code: self.factor(code).learnt() for code in self._codes}
        scope = {}
        for name, value in self._scope.items():
            is_data = has_rows(value, len(self._frame))
            scope[name] = ("lost", "remove_data() has removed it") if is_data else pack(value)
        # A categorical column would still list its values.
        types = {name: object for name in self._frame.select_dtypes("category")}
        frame = self._frame.iloc[:0].astype(types).reset_index(drop=True)
        bare = object.__new__(Formula)
        bare.__setstate__({"text": self.text, "frame": frame, "scope": scope, "learnt": learnt})
        return bare

    def __getstate__(self) -> dict[str, Any]:
        packed = {name: pack(value) for name, value in self._scope.items()} | self._packed_scope
        return {"text": self.text, "frame": self._frame, "scope": packed, "learnt": self._learnt}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Nothing is evaluated here, so results open even where the caller's functions do not.
        vars(self).clear()
        self.text = state["text"]
        self._frame = state["frame"]
        self._packed_scope = dict(state["scope"])
        self._learnt = state["learnt"]
        self._scope, self.factors = {}, {}
        if is_untrusted():
            self._screen()

    def _screen(self) -> None:
        """Refuse a formula from an untrusted file, unless it keeps to the safe grammar."""
        self._frame = pd.DataFrame(self._frame).copy()  # The file could still change its own.
        known = {*self._frame.columns, *self._packed_scope}

        def column_of(name: str) -> str:
            if name not in known:
                raise UnsafeFormulaError(name)
            return name

        used = set()
        for code in (code for code in self._codes if code not in self._frame.columns):
            try:
                safe_columns(code, column_of)
            except UnsafeFormulaError as error:
                raise NeedsTrustError(f"a formula that uses {error}") from None
            used |= mentioned(code)
        packed = self._packed_scope
        self._packed_scope = {name: screened(name, *packed[name]) for name in used & {*packed}}

    @property
    def columns(self) -> pd.DataFrame:
        """The table's columns that the formula uses."""
        return self._frame

    @property
    def index(self) -> pd.Index:
        """The labels of the table's rows."""
        return self._frame.index


def _is_patsys(name: str, value: object) -> bool:
    """Tell whether the caller has imported what every formula knows anyway."""
    return name in patsy.builtins.__all__ and value is getattr(patsy.builtins, name)


class _Blank(NamedTuple):
    """A made-up row that has a factor's shape and levels."""

    values: Floats | pd.Categorical
    has_contrast: bool

    @classmethod
    def of(cls, variable: Variable) -> Self:
        if variable.categorical:
            values = pd.Categorical.from_codes([0], dtype=variable.values.dtype)
        else:
            values = np.zeros((1, *variable.values.shape[1:]))
        return cls(values, variable.contrast is not None)


class Design:
    """The regressors of a formula, coded on the rows that have all their values.

    A level that no such row has gets no dummy. That is what lets ``C(year)``
    stand beside a lagged regressor.
    """

    _blanks: dict[str, _Blank] | None = None  # They take the rows' place after ``remove_data``.

    def __init__(
        self,
        formula: Formula,
        keep: Mask,
        drop_cols: Sequence[str] | None = None,
        variables: dict[str, Variable] | None = None,
    ) -> None:
        self.formula, self.keep = formula, keep
        self.drop_cols = [drop_cols] if isinstance(drop_cols, str) else list(drop_cols or [])
        if variables is not None:
            self._variables = variables

    def __getstate__(self) -> dict[str, Any]:
        state = {"formula": self.formula, "keep": self.keep, "drop_cols": self.drop_cols}
        return state | {"_blanks": self._blanks}

    def without_rows(self) -> "Design":
        """Return a copy that codes new rows, and holds none of the fit's."""
        if self._blanks is not None:
            return self
        bare = Design(self.formula.without_rows(), np.zeros(0, bool), self.drop_cols)
        bare._blanks = {code: _Blank.of(variable) for code, variable in self._kept.items()}
        return bare

    @cached_property
    def _variables(self) -> dict[str, Variable]:
        return self.formula.variables()

    @cached_property
    def _kept(self) -> dict[str, Variable]:
        kept = {}
        if self._blanks is not None:
            for code, blank in self._blanks.items():
                contrast = None
                if blank.has_contrast:
                    contrast = self.formula.factor(code).variable(self.formula.columns).contrast
                kept[code] = Variable(blank.values, contrast)
            return kept
        for code, variable in self._variables.items():
            values = variable.values if self.keep.all() else variable.values[self.keep]
            if variable.categorical:
                every = np.arange(len(values.categories))
                # A dummy that drop_cols names must still be made, although no row has it.
                named = any("[" in name for name in self.drop_cols)
                gone = np.setdiff1d(variable.values.codes if named else every, values.codes)
                levels = values.categories.delete(gone[gone >= 0])
                # A lone level would vanish from the design without a word.
                values = values.set_categories(levels) if len(levels) > 1 else values
            kept[code] = Variable(values, variable.contrast)
        return kept

    @property
    def levels(self) -> dict[str, pd.Categorical]:
        """The categorical factors, on the rows kept."""
        return {code: v.values for code, v in self._kept.items() if v.categorical}

    @property
    def values(self) -> dict[str, Floats | pd.Categorical]:
        """Every factor, on the rows kept."""
        return {code: variable.values for code, variable in self._kept.items()}

    def sources(self, code: str) -> dict[str, Floats]:
        """Return the table's numeric columns behind a factor of several, or else its own."""
        known = self.formula.columns[self.formula.factor(code).columns].select_dtypes("number")
        if known.shape[1]:
            return {name: column.to_numpy(float)[self.keep] for name, column in known.items()}
        return {f"{code}[{j}]": column for j, column in enumerate(self._kept[code].values.T)}

    @cached_property
    def _coding(self) -> patsy.DesignInfo:
        terms = [
            patsy.Term([patsy.LookupFactor(factor.code) for factor in term.factors])
            for term in self.formula.description.rhs_termlist
        ]
        data = _patsy_data(self._kept, slice(1))
        try:
            return patsy.design_matrix_builders([terms], lambda: iter([data]), eval_env=0)[0]
        except patsy.PatsyError as error:
            raise ValueError(f"Cannot code {self.formula.text!r}: {error}") from None

    @cached_property
    def names(self) -> list[str]:
        """The names of the columns."""
        known = self._coding.column_names
        for name in self.drop_cols:
            if name not in known:
                raise ValueError(f"drop_cols names no column: {name!r}.{suggestion(name, known)}")
        return [name for name in known if name not in self.drop_cols]

    @cached_property
    def info(self) -> patsy.DesignInfo:
        """Patsy's description of the columns, which statsmodels' term tests read."""
        if not self.drop_cols:
            return self._coding
        terms = [t for t in self._coding.term_names if t not in self.drop_cols]
        subset = self._coding.subset(terms)
        return subset if subset.column_names == self.names else patsy.DesignInfo(self.names)

    @property
    def terms(self) -> dict[str, list[str]]:
        """The names of each term's columns."""
        known = self._coding.column_names
        return {
            term: [name for name in known[span] if name in self.names]
            for term, span in self._coding.term_name_slices.items()
        }

    @property
    def numeric(self) -> list[str]:
        """The columns that involve no category, in the order in which the formula has them."""
        levels, terms = self.levels, self.terms
        written = self.formula.description.rhs_termlist
        plain = [t for t in written if t.factors and not any(f.code in levels for f in t.factors)]
        return [name for term in plain for name in terms[term.name()]]

    @property
    def entangled(self) -> list[str]:
        """The table's columns that enter more than one column of the design, dummies aside."""
        uses: Counter[str] = Counter()
        for term in self.formula.description.rhs_termlist:
            for factor in term.factors:
                values = self._kept[factor.code].values
                width = values.shape[1] if values.ndim == 2 else 1
                uses.update(dict.fromkeys(self.formula.factor(factor.code).columns, width))
        return [name for name, times in uses.items() if times > 1]

    def matrix(self) -> Columns:
        """Build the regressors of the rows kept."""
        index = self.formula.index[self.keep]
        return check_finite(Columns(self._build(self._kept, len(index)), self.names, index))

    def completed(self, data: Table, wanted: list[str]) -> pd.DataFrame:
        """Give stand-in values to the table's columns that no ``wanted`` column depends on."""
        terms, needed = self.terms, set()
        for term in self.formula.description.rhs_termlist:
            if set(terms[term.name()]) & set(wanted):
                needed |= {
                    name for f in term.factors for name in self.formula.factor(f.code).columns
                }
        known, frame = self.formula.columns[self.keep], as_frame(data).copy()
        for name in known.columns.difference(list(needed)):
            frame[name] = known[name].iloc[0] if len(known) else self._stand_in(name)
        return frame

    def _stand_in(self, name: str) -> object:
        """Make up a value of a column whose rows are gone: its first level, or else 1."""
        levels = self.levels.get(name, self.levels.get(f"C({name})"))
        return 1.0 if levels is None else levels.categories[0]

    def transform(self, data: Table) -> Columns:
        """Build the regressors of new rows. A row with a missing value is all NaN."""
        frame = as_frame(data)
        keep, variables = np.ones(len(frame), dtype=bool), {}
        for code, known in self._kept.items():
            self.formula.factor(code).check_new_rows(frame)
            variables[code] = self._recode(code, known, frame)
            keep &= ~variables[code].absent
        values = np.full((len(frame), len(self.names)), np.nan)
        if keep.any():
            kept = {code: Variable(v.values[keep]) for code, v in variables.items()}
            values[keep] = self._build(kept, int(keep.sum()))
        return check_finite(Columns(values, self.names, frame.index))

    def coding_of(self, code: str) -> tuple[patsy.Term, Floats]:
        """Return a categorical factor's own term, and its columns' values at each level."""
        term = self._coding.terms[self._coding.term_names.index(code)]
        return term, self._coding.term_codings[term][0].contrast_matrices[term.factors[0]].matrix

    def factors_of(self, name: str) -> list[str]:
        """List the factors that use one of the table's columns."""
        return [code for code in self._kept if name in self.formula.factor(code).columns]

    def contrast(self, code: str) -> object:
        """Return the coding that the formula asks of a categorical factor, if any."""
        return self._kept[code].contrast

    def evaluate(self, code: str, frame: pd.DataFrame) -> Floats | pd.Categorical:
        """Evaluate one factor on other rows."""
        return self._recode(code, self._kept[code], frame).values

    def code(self, values: Mapping[str, Floats | pd.Categorical], nrows: int) -> Floats:
        """Build the regressors from values of all the factors."""
        return self._build({code: Variable(values[code]) for code in self._kept}, nrows)

    def _recode(self, code: str, known: Variable, frame: pd.DataFrame) -> Variable:
        factor = self.formula.factor(code)
        if not known.categorical and known.values.ndim == 1:
            return Variable(factor.numbers(frame))
        variable = factor.variable(frame)
        if not known.categorical:
            return variable
        column = pd.Series(variable.values, index=frame.index)
        return Variable(categories(column, known.values.categories, code))

    def _build(self, variables: dict[str, Variable], nrows: int) -> np.ndarray:
        if not self.names:
            raise ValueError(f"The formula {self.formula.text!r} has no regressor or constant.")
        if not variables:
            return np.ones((nrows, 1))
        data = {code: variable.values for code, variable in variables.items()}
        plain = {code for code, values in data.items() if values.ndim == 1} - {*self.levels}
        if "Intercept" not in data and set(self.names) <= {"Intercept", *plain}:
            ones = np.broadcast_to(1.0, nrows)
            return _side_by_side([data.get(name, ones) for name in self.names])
        no_gaps = patsy.NAAction(NA_types=[])
        with np.errstate(invalid="ignore"):  # An infinity times a zero dummy; reported below.
            matrix = np.asarray(patsy.build_design_matrices([self._coding], data, no_gaps)[0])
        if not self.drop_cols:
            return matrix
        return matrix[:, np.isin(self._coding.column_names, self.names)]


def _side_by_side(columns: list[Floats]) -> Floats:
    """Do what patsy does with plain numbers, in a third of its time."""
    matrix = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(matrix), _CHUNK):
        for j, column in enumerate(columns):
            matrix[start : start + _CHUNK, j] = column[start : start + _CHUNK]
    return matrix


def _patsy_data(variables: dict[str, Variable], rows: slice) -> dict[str, Any]:
    return {
        code: v.values[rows] if v.contrast is None else patsy.builtins.C(v.values[rows], v.contrast)
        for code, v in variables.items()
    }
