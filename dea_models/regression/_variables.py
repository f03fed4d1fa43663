"""How the regressors change when one of the table's variables does, through all its terms.

A *variable* is a column of the user's table, such as x. A *factor* is an expression in the formula,
such as ``np.log(x)``, and is known by its ``code``. A design codes its factors as regressors.
"""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..base._checks import listing, suggestion
from ..base._typing import Floats, Label, Mask
from ..formula._design import Design
from ..formula._factors import agree
from ._margins import STEP, Move, typical_value
from ._observations import Observations, need_data

# For each design, the values of its factors.
_Factors: TypeAlias = list[dict[str, Floats | pd.Categorical]]

# A factor has no derivative if a step this many times as long changes its slope by this share.
_LONGER_STEP = 4
_SLOPE_TOL = 0.3


class Part(NamedTuple):
    """A formula's design, and its regressors on the rows in use."""

    design: Design
    matrix: Floats


class _Point(NamedTuple):
    """A value for each variable in each row, and the factors that follow from those."""

    variables: pd.DataFrame
    factors: _Factors


class _Difference(NamedTuple):
    """The factors at two values of a variable, and the distance between those values."""

    high: _Factors
    low: _Factors
    span: Floats


class Variables:
    """The table's variables behind one or two designs, at the point where effects are measured.

    Attributes
    ----------
    names : list of str
        The variables that the designs read.
    base : list of ndarray
        Each design's regressors at that point.
    notes : list of str
        Notes for the summary. Iterating over `moves` adds to them.
    """

    def __init__(
        self,
        observed: Observations,
        parts: Sequence[Part],
        at: str,
        atexog: Mapping[Any, Any] | None,
    ) -> None:
        self._designs = [part.design for part in parts]
        self._weights = observed.weights
        self._is_single_point = at not in ("overall", "all")
        self.notes: list[str] = []

        self._observed = _observed_point(observed, self._designs)
        _check_rowwise(self._designs)
        self.names = _variable_names(self._designs)
        levels = {name: self._levels_of(name) for name in self.names}
        self._levels = {name: levels[name] for name in self.names if levels[name]}

        if atexog is not None and not isinstance(atexog, Mapping):
            raise ValueError("atexog must be a dict from a variable's name to a value.")
        self._point = self._observed
        if self._is_single_point:
            self._hold_at_typical_values(at)
        for name, value in (atexog or {}).items():
            self._check_atexog(name, value)
            self._point = self._set(name, value, recode_categories=True)

        if self._is_single_point or atexog:
            self.base = self._regressors(self._point.factors)
        else:
            self.base = [part.matrix for part in parts]

    def moves(self, dummy: bool, count: bool) -> Iterator[Move]:
        """Move each variable in turn, and then each category that is made from a number."""
        for name in self.names:
            if name in self._levels:
                yield from self._level_contrasts(name)
                continue
            observed = self._observed.variables[name].to_numpy(float)
            current = self._point.variables[name].to_numpy(float)
            is_binary = np.isin(observed, (0, 1)).all()
            is_count = not is_binary and (observed == observed.round()).all()
            if dummy and is_binary:
                high = self._regressors_at(name, 1)
                low = self._regressors_at(name, 0)
                yield Move(name, high, low, span=1.0, level=None, compares=(name, 1, 0))
            elif count and is_count:
                high = self._regressors_at(name, current + 1)
                low = self._regressors_at(name, current - 1)
                yield Move(name, high, low, span=2.0, level=None)
            elif any(_numeric_factors(design, name) for design in self._designs):
                yield self._derivative(name, observed, current)
        yield from self._derived_category_contrasts()

    def _levels_of(self, name: str) -> list[Label]:
        """List a variable's levels, the reference first, or none if it is numeric."""
        column = self._observed.variables[name]
        for design, factors in zip(self._designs, self._observed.factors, strict=True):
            for code in design.factors_of(name):
                values = factors[code]
                if not isinstance(values, pd.Categorical):
                    continue
                names_the_variable = code == name or code.startswith("C(")
                if names_the_variable and agree(values, column.array):
                    return reference_first(values, design.contrast(code))
        if column.dtype.kind in "iuf":
            return []
        if column.dtype.kind in "mM":
            raise ValueError(
                f"by='variable' cannot move {name!r}, which holds times. Make the number that the "
                "formula takes from it a column."
            )
        return reference_first(pd.Categorical(column), None)

    def _hold_at_typical_values(self, at: str) -> None:
        """Set each numeric variable to its mean, its median or zero."""
        for name in self.names:
            if name not in self._levels:
                values = self._observed.variables[name].to_numpy(float)
                value = typical_value(values, at, self._weights)
                self._point = self._set(name, value, recode_categories=False)
        if any(design.levels for design in self._designs):
            self.notes.append(
                "Categories are held at their means: each dummy is set to its share of the rows."
            )

    def _check_atexog(self, name: str, value: Any) -> None:
        if name not in self.names:
            raise ValueError(f"atexog names no variable: {name!r}.{suggestion(name, self.names)}")
        is_categorical = name in self._levels
        if np.ndim(value) > 0 or not (is_categorical or isinstance(value, Real)):
            raise ValueError(f"atexog needs one number or level for {name!r}, not {value!r}.")
        if is_categorical and value not in self._levels[name]:
            raise ValueError(
                f"{name!r} has no level {value!r}, only {listing(self._levels[name])}."
            )

    def _set(self, name: str, values: Any, *, recode_categories: bool) -> _Point:
        """Return the point with one variable changed, and the factors that read it.

        Without ``recode_categories``, a factor such as ``I(x > 0)`` keeps its values.
        """
        variables = self._point.variables.copy()
        if name in self._levels:
            # Repeating a row that has the level keeps the column's type.
            column = self._observed.variables[name]
            row = np.argmax(column.to_numpy(object) == values)
            values = column.iloc[np.full(len(variables), row)].array
        variables[name] = values
        factors = [dict(of_design) for of_design in self._point.factors]
        for design, of_design in zip(self._designs, factors, strict=True):
            codes = design.factors_of(name) if recode_categories else _numeric_factors(design, name)
            for code in codes:
                of_design[code] = _evaluate_factor(design, code, variables, moved=name)
        return _Point(variables, factors)

    def _regressors(self, factors: _Factors) -> list[Floats]:
        """Code the factors as each design's regressors. At a single point, average the rows."""
        nobs = len(self._point.variables)
        matrices = [
            design.code(of_design, nobs)
            for design, of_design in zip(self._designs, factors, strict=True)
        ]
        if self._is_single_point:
            return [np.average(matrix, axis=0, weights=self._weights)[None] for matrix in matrices]
        return matrices

    def _regressors_at(self, name: str, values: Any) -> list[Floats]:
        return self._regressors(self._set(name, values, recode_categories=True).factors)

    def _level_contrasts(self, name: str) -> Iterator[Move]:
        reference, *others = self._levels[name]
        low = self._regressors_at(name, reference)
        for level in others:
            high = self._regressors_at(name, level)
            yield _contrast(name, level, reference, high, low)

    def _derivative(self, name: str, observed: Floats, current: Floats) -> Move:
        """Take a central difference in a variable, or a one-sided one at the edge of its range."""
        scale = observed.std() or abs(observed).max() or 1.0
        step: float | Floats = STEP * scale
        if observed.min() > 0 and current.min() > 0:
            step = STEP * np.minimum(current, scale)  # A logarithm needs short steps near zero.
        # A spline has no value beyond the data.
        lowest = min(observed.min(), current.min())
        highest = max(observed.max(), current.max())
        if lowest == highest:
            lowest, highest = -np.inf, np.inf

        def difference(length: float | Floats) -> _Difference:
            high = np.clip(current + length, lowest, highest)
            low = np.clip(current - length, lowest, highest)
            return _Difference(
                high=self._set(name, high, recode_categories=False).factors,
                low=self._set(name, low, recode_categories=False).factors,
                span=high - low,
            )

        short = difference(step)
        long = difference(_LONGER_STEP * step)
        self._check_differentiable(name, short, long, scale)
        rows = slice(1) if self._is_single_point else slice(None)
        return Move(
            name,
            high=self._regressors(short.high),
            low=self._regressors(short.low),
            span=short.span[rows],
            level=current[rows],
        )

    def _check_differentiable(
        self, name: str, short: _Difference, long: _Difference, scale: float
    ) -> None:
        """Refuse a factor whose slope depends on the step, and note one whose slope is zero."""
        long_slopes = self._factor_slopes(name, long)
        for code, slope in self._factor_slopes(name, short).items():
            # At a parabola's vertex both slopes are near zero, so they cannot be their own measure.
            factor_range = max(np.ptp(design.values.get(code, 0.0)) for design in self._designs)
            typical_slope = max(abs(slope).max(), factor_range / scale)
            if abs(slope - long_slopes[code]).max() > _SLOPE_TOL * typical_slope:
                raise ValueError(
                    f"{code!r} jumps or is infinitely steep at some values of {name!r}, so it has "
                    f"no derivative. Write a step as a category, such as I({name} > 0), or use "
                    "count=True."
                )
            if not slope.any() and not self._is_single_point:
                self.notes.append(f"The effect of {name!r} leaves out any jumps of {code!r}.")

    def _factor_slopes(self, name: str, difference: _Difference) -> dict[str, Floats]:
        slopes = {}
        for design, high, low in zip(self._designs, difference.high, difference.low, strict=True):
            for code in _numeric_factors(design, name):
                slopes[code] = np.asarray(high[code] - low[code]).T / difference.span
        return slopes

    def _derived_category_contrasts(self) -> Iterator[Move]:
        """Compare the levels of factors such as ``I(x > 0)``, with x itself held fixed."""
        levels = {}
        for design in self._designs:
            for code, values in design.levels.items():
                if any(name not in self._levels for name in design.formula.factor(code).columns):
                    levels[code] = reference_first(values, design.contrast(code))
        for code, (reference, *others) in levels.items():
            self.notes.append(
                f"{code!r} is compared on its own, as a category, and held fixed in the slopes of "
                "the variables that it is made from."
            )
            low = self._regressors_at_level(code, reference)
            for level in others:
                high = self._regressors_at_level(code, level)
                yield _contrast(code, level, reference, high, low)

    def _regressors_at_level(self, code: str, level: Label) -> list[Floats]:
        """Give every row one level of a categorical factor, and change no variable."""
        factors = [dict(of_design) for of_design in self._point.factors]
        for of_design in factors:
            if code in of_design:
                levels = pd.Categorical(of_design[code]).categories
                positions = np.full(len(self._point.variables), list(levels).index(level))
                of_design[code] = pd.Categorical.from_codes(positions, levels)
        return self._regressors(factors)


def _contrast(
    name: str, level: Label, reference: Label, high: list[Floats], low: list[Floats]
) -> Move:
    label = f"{name}: {level} - {reference}"
    return Move(label, high, low, span=1.0, level=None, compares=(name, level, reference))


def _check_rowwise(designs: Sequence[Design]) -> None:
    """Refuse a factor such as ``x.rank()``, which a shift of every row would not move."""
    for design in designs:
        for code in design.values:
            factor = design.formula.factor(code)
            if factor.uses_caller_arrays or not factor.columns or not factor.is_rowwise:
                raise ValueError(
                    "An effect needs each term to follow from its own row of the table, "
                    f"and {code!r} does not. Make it a column."
                )


def _variable_names(designs: Sequence[Design]) -> list[str]:
    """List the variables that the designs' factors read, in order of first use."""
    factors = [design.formula.factor(code) for design in designs for code in design.values]
    return list(dict.fromkeys(name for factor in factors for name in factor.columns))


def _numeric_factors(design: Design, name: str) -> list[str]:
    """List the factors that read a variable and are not categorical."""
    return [code for code in design.factors_of(name) if code not in design.levels]


def _observed_point(observed: Observations, designs: Sequence[Design]) -> _Point:
    """Gather the variables and the factors of the rows that are in the likelihood."""
    used = _rows_in_use(observed, designs[0])
    tables = [design.formula.columns[design.keep][used] for design in designs]
    joined = pd.concat([table.reset_index(drop=True) for table in tables], axis=1)
    variables = joined.loc[:, ~joined.columns.duplicated()]
    factors = [{code: values[used] for code, values in design.values.items()} for design in designs]
    return _Point(variables, factors)


def _rows_in_use(observed: Observations, design: Design) -> Mask:
    """Mark the design's rows that are in the likelihood, which a truncated model's may not be."""
    rows = need_data(observed.sample).rows
    if observed.left_out is None:
        return np.ones(int(design.keep.sum()), bool)
    in_design = np.isin(rows.selected, np.append(rows.used, observed.left_out))
    return np.isin(rows.selected[in_design], rows.used)


def _evaluate_factor(
    design: Design, code: str, variables: pd.DataFrame, moved: str
) -> Floats | pd.Categorical:
    """Evaluate a factor once the variable ``moved`` has changed, and refuse an undefined value."""
    try:
        with np.errstate(all="ignore"):
            values = design.evaluate(code, variables)
    except (ValueError, NotImplementedError) as error:
        raise ValueError(f"{code!r} has no value where {moved!r} is moved: {error}") from None
    if pd.isna(values).any() or (isinstance(values, np.ndarray) and np.isinf(values).any()):
        raise ValueError(
            f"{code!r} has no finite value where {moved!r} is moved. Choose another at, atexog "
            "or count."
        )
    return values


def reference_first(values: pd.Categorical, contrast: object) -> list[Label]:
    """List the levels in use, with a treatment coding's reference first."""
    all_levels = list(values.categories)
    used_levels = list(values.remove_unused_categories().categories)
    reference = getattr(contrast, "reference", None)
    if reference is not None and reference not in all_levels:
        reference = all_levels[reference]  # patsy also takes a level's position.
    return sorted(used_levels, key=lambda level: level != reference)
