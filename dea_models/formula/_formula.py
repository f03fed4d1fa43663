"""Formulas that evaluate on new data and survive saving.

Patsy does the parsing and coding whichever engine statsmodels is set to, so that an unseen level
is always an error.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
import patsy

from ..base._typing import EvalEnv
from ._data import Columns, check_finite
from ._expressions import freeze_statistics
from ._factors import Factor, FittedState, Variable, factor_codes, holds_row_data, parse
from ._functions import NeedsTrustError, is_untrusted, pack, screened, unpack
from ._grammar import UnsafeFormulaError, safe_columns
from ._syntax import mentioned
from ._translog import expand_translog


def caller_namespace(eval_env: EvalEnv) -> Mapping[str, Any]:
    """Resolve the ``eval_env`` of a ``from_formula`` method, which must call this directly."""
    if hasattr(eval_env, "__getitem__"):  # Patsy's own namespaces are not Mappings.
        return cast(Mapping[str, Any], eval_env)
    if eval_env == -1:
        return {}
    return patsy.EvalEnvironment.capture(eval_env or 0, reference=2).namespace


class Formula:
    """A formula tied to a copy of the columns, and to the caller's variables, that it uses."""

    def __init__(self, text: str, frame: pd.DataFrame, namespace: Mapping[str, Any]) -> None:
        self.text, namespace = expand_translog(text, namespace)
        self.description = parse(self.text, frame.columns)
        names: set[str] = set()
        for code in self._codes:
            names |= {code} if code in frame else mentioned(code)
        used_columns = np.flatnonzero([name in names for name in frame.columns])
        self._frame = frame.iloc[:, used_columns].copy()
        # The caller's variables. After loading, each stays packed until a factor needs it.
        self._scope = {
            name: namespace[name]
            for name in names
            if name not in frame and name in namespace and not _is_builtin(name, namespace[name])
        }
        self._packed_scope: dict[str, tuple[str, Any]] = {}
        self._learnt: dict[
            str, FittedState
        ] = {}  # It stands in for the rows after ``remove_data``.
        self.factors = {
            code: Factor(code, self._frame, self._scope, table_columns=frame.columns)
            for code in self._codes
        }

    @cached_property
    def description(self) -> patsy.ModelDesc:
        """The parsed terms."""
        return parse(self.text)

    def factor(self, code: str) -> Factor:
        """Return a factor, rebuilding it if the formula was loaded from a file."""
        if code not in self.factors:
            self.factors[code] = self._rebuild_factor(code)
        return self.factors[code]

    def _rebuild_factor(self, code: str) -> Factor:
        if code not in self._codes:
            raise ValueError(f"{code!r} is not part of the formula {self.text!r}.")
        learnt = self._learnt.get(code)
        if code not in self._frame:
            # A variable that served only a stored statistic is not needed, and may be gone.
            statistics = {} if learnt is None else learnt.statistics
            frozen = freeze_statistics(code, statistics.get)
            for name in mentioned(frozen.code) & self._packed_scope.keys():
                self._scope[name] = unpack(name, *self._packed_scope[name])
        return Factor(code, self._frame, self._scope, learnt)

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
            if holds_row_data(value, len(self._frame)):
                scope[name] = ("lost", "remove_data() has removed it")
            else:
                scope[name] = pack(value)
        # A categorical column would still list its values.
        types = {name: object for name in self._frame.select_dtypes("category")}
        frame = self._frame.iloc[:0].astype(types).reset_index(drop=True)
        copy = object.__new__(Formula)
        copy.__setstate__({"text": self.text, "frame": frame, "scope": scope, "learnt": learnt})
        return copy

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
        self._scope = {}
        self.factors = {}
        if is_untrusted():
            self._screen()

    def _screen(self) -> None:
        """Refuse a formula from an untrusted file, unless it keeps to the safe grammar."""
        self._frame = pd.DataFrame(self._frame).copy()  # The file could still change its own.
        stored_names = {*self._frame.columns, *self._packed_scope}

        def column_of(name: str) -> str:
            if name not in stored_names:
                raise UnsafeFormulaError(name)
            return name

        used_names = set()
        for code in self._codes:
            if code in self._frame.columns:
                continue
            try:
                safe_columns(code, column_of)
            except UnsafeFormulaError as error:
                raise NeedsTrustError(f"a formula that uses {error}") from None
            used_names |= mentioned(code)
        self._packed_scope = {
            name: screened(name, *self._packed_scope[name])
            for name in used_names & set(self._packed_scope)
        }

    @property
    def columns(self) -> pd.DataFrame:
        """The table's columns that the formula uses."""
        return self._frame

    @property
    def index(self) -> pd.Index:
        """The labels of the table's rows."""
        return self._frame.index


def _is_builtin(name: str, value: object) -> bool:
    """Tell whether a caller's variable is one of patsy's own, which every formula knows."""
    return name in patsy.builtins.__all__ and value is getattr(patsy.builtins, name)
