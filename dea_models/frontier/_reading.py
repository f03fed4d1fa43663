"""Users' arrays and tables, read into ``Units``."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import listing, name_rows
from ..base._typing import Data, Mask
from ..formula._data import (
    Columns,
    align,
    as_columns,
    complete_rows,
    share_rows,
)
from ..formula._formula import Formula
from ..formula._selection import Selection, column_names
from ._identity import identify
from ._terms import inputs_and_outputs, parse_sides, parse_sum, summed_columns
from ._units import FURTHER_NOUNS, Units

# The sides, "input" or "output", on which a model allows negative values. With "zero" too, a
# unit may have nothing on a side.
Signed: TypeAlias = Collection[str]


def shift_free(orientation: str, rts: str) -> Signed:
    """Name the side whose origin does not matter to a radial score."""
    if rts not in ("vrs", "fdh"):
        return []
    return ["output"] if orientation == "input" else ["input"]


@dataclass(frozen=True)
class CheckedRows:
    """Rows whose shapes and signs are checked, but which may still have missing values."""

    inputs: Columns
    outputs: Columns
    groups: pd.Index | None
    bad: Columns | None
    third: str  # As in `Units`.

    def gaps(self) -> dict[str, Mask]:
        """Mark the missing values of each variable."""
        gaps = self.inputs.gaps() | self.outputs.gaps()
        if self.bad is not None:
            gaps |= self.bad.gaps()
        if self.groups is not None:
            gaps["groups"] = self.groups.to_frame(index=False).isna().any(axis=1).to_numpy()
        return gaps

    def as_units(self, kept: Mask) -> Units:
        """Put the rows kept under one frontier."""
        inputs = self.inputs.take(kept)
        outputs = self.outputs.take(kept)
        units = Units(
            inputs=inputs.values,
            outputs=outputs.values,
            input_names=inputs.names,
            output_names=outputs.names,
            named=(inputs.named, outputs.named),
            index=inputs.index,
            kept=kept,
            members=[np.arange(len(inputs.values))],
        )
        if self.bad is None:
            return units
        return replace(
            units, bad=self.bad.values[kept], bad_names=tuple(self.bad.names), third=self.third
        )


def side_columns(**sides: Data) -> list[Columns]:
    """Read the inputs, the outputs and any third side, which must all describe the same rows."""
    prefixes = {"inputs": "x", "outputs": "y", "bad": "b", "intermediate": "z", "environment": "z"}
    return share_rows(
        {name: as_columns(data, name, prefixes[name]) for name, data in sides.items()}
    )


def check_rows(
    inputs: Data, outputs: Data, bad: Data, groups: Data, signed: Signed, third: str
) -> CheckedRows:
    """Read the variables and the groups. ``third`` names the option that gave ``bad``."""
    if isinstance(bad, str):
        raise ValueError(
            f"{third} must hold the values. A column name works with from_formula only."
        )
    if bad is None:
        x, y = side_columns(inputs=inputs, outputs=outputs)
        b = None
    else:
        x, y, b = side_columns(inputs=inputs, outputs=outputs, **{third: bad})
    _check_signs(x, y, b, signed, third)
    if b is not None:
        repeated = [name for name in b.names if name in x.names + y.names]
        if repeated:
            noun = "a bad output" if third == "bad" else "an intermediate product"
            raise ValueError(
                f"{listing(repeated)} is both {noun} and an input or output. Keep one."
            )
    labels = None if groups is None else _group_labels(groups, x)
    return CheckedRows(inputs=x, outputs=y, groups=labels, bad=b, third=third)


def _group_labels(groups: Data, inputs: Columns) -> pd.Index:
    labels = align(groups, inputs.index, len(inputs.values), "groups")
    if labels.ndim == 2 and labels.shape[1] == 1:
        labels = labels.iloc[:, 0]
    if labels.ndim == 2:
        return pd.MultiIndex.from_frame(labels)
    return pd.Index(labels, tupleize_cols=False, copy=True)


def _advice_on_negatives(kind: str, on_both_sides: bool, has_bad_outputs: bool) -> str:
    """Name the scores that take these negative inputs or outputs."""
    radial = Advice(
        "DEA with {rts:vrs} and {orientation}",
        plain="{measure:radial}, {rts:vrs} and {orientation}, and with no scale, prices, "
        "outliers or productivity",
        orientation="input" if kind == "output" else "output",
    )
    by_range = Advice(
        "DirectionalDEA with {direction:range} and {rts:vrs}, or by AdditiveDEA with {rts:vrs} "
        "(for productivity, Luenberger with the same options)",
        plain="{measure:additive} with {rts:vrs}",
    )
    if on_both_sides:
        scores = by_range
    elif has_bad_outputs:
        scores = radial
    else:
        scores = Advice("{}, or by {}", by_range, radial)

    refusal = "This model, with these options, takes none."
    first_step = ""
    if has_bad_outputs:
        refusal = "No model with bad outputs takes any."
        first_step = Advice("list the bad outputs among the inputs instead of in {bad}, and ")
    template = "{} If they are real, as losses are, {}score the units by {}."
    return Advice(template, refusal, first_step, scores)


def _check_signs(
    x: Columns, y: Columns, bad: Columns | None, signed: Signed, third: str = "bad"
) -> None:
    """Refuse negative values where they have no meaning, and units with nothing on a side."""
    sides = {"input": x, "output": y}
    if bad is not None:
        sides[FURTHER_NOUNS[third]] = bad
    for kind, columns in sides.items():
        if columns.values.min() > 0:
            continue
        negative = columns.values < 0
        if negative.any() and kind not in signed:
            advice = "Correct them."
            if third == "bad" and kind != "bad output":
                on_both_sides = all((side.values < 0).any() for side in (x, y))
                advice = _advice_on_negatives(kind, on_both_sides, has_bad_outputs=bad is not None)
            raise ValueError(
                Advice("Negative {}s in {}. {}", kind, columns.locate(negative), advice)
            )
        if kind == "bad output" or negative.any() or "zero" in signed:
            continue
        all_zero = columns.values.sum(axis=1) == 0
        if all_zero.any():
            raise ValueError(
                f"No positive {kind} in {name_rows(columns.rows[all_zero])}: every value of "
                f"{listing(columns.names)} is zero there, so no score exists. Leave such units out."
            )


def check_all_signs(units: Units, signed: Signed) -> None:
    """Check the signs of the inputs and outputs of units that were read under laxer rules."""
    inputs = Columns(units.inputs, units.input_names, units.rows)
    outputs = Columns(units.outputs, units.output_names, units.rows)
    _check_signs(inputs, outputs, None, signed)


@dataclass(frozen=True, kw_only=True)
class Evaluated(Columns):
    """Columns that a formula gave. With them a constructor can read more of the table."""

    formula: Formula
    table: Selection
    namespace: Mapping[str, object]
    group_columns: list[str] | None = None


def table_of(inputs: Data) -> Selection | None:
    """Return the table behind a model's inputs, if they came from a formula."""
    return inputs.table if isinstance(inputs, Evaluated) else None


def evaluate(
    text: str, table: Selection, namespace: Mapping[str, object], options: Mapping[str, Data]
) -> dict[str, Data]:
    """Turn "outputs ~ inputs", and options that name columns, into a constructor's arguments."""
    arguments = {
        name: table.labels(options[name], name)
        for name in ("groups", "unit", "time")
        if not isinstance(options.get(name), bool | None)
    }
    formula = parse_sides(text, table.frame, namespace)
    inputs, outputs = inputs_and_outputs(formula)
    group_columns = column_names(options.get("groups"), table.whole)
    evaluated = partial(Evaluated, table=table, namespace=namespace, group_columns=group_columns)
    arguments["outputs"] = outputs
    arguments["inputs"] = evaluated(**vars(inputs), formula=formula)
    for name in FURTHER_NOUNS:
        if options.get(name) is not None:
            terms = parse_sum(name, options[name], table.frame, namespace)
            arguments[name] = evaluated(**vars(summed_columns(terms)), formula=terms)
    return arguments


def read_units(
    inputs: Data,
    outputs: Data,
    bad: Data,
    groups: Data,
    unit: Data,
    missing: str,
    signed: Signed,
    third: str = "bad",
) -> Units:
    """Check a model's data, and keep the complete rows."""
    given = check_rows(inputs, outputs, bad, groups, signed, third)
    kept = complete_rows(given.gaps(), given.inputs.rows, missing)
    units = given.as_units(kept)
    if unit is not None:
        identity = identify(unit, units.rows, units.index is not None, kept)
        units = replace(units, identity=identity)
    if isinstance(inputs, Evaluated):
        units = replace(
            units,
            formula=inputs.formula,
            group_columns=inputs.group_columns,
            bad_formula=bad.formula if isinstance(bad, Evaluated) else None,
            table=inputs.table.frame.copy(deep=False),
        )
    if given.groups is not None:
        codes, labels = given.groups[kept].factorize(sort=True)
        units = units.regrouped(codes, labels.set_names(given.groups.names))
    return units


def on_rows(values: Data, table: Selection | None, what: str) -> Data:
    """Resolve the column names in a dict by variable, and values for each row of the table."""
    if table is None:
        return values
    if not isinstance(values, Mapping):
        return table.values(values, what) if np.ndim(values) == 2 else values
    resolved = dict(values)
    for name, entry in values.items():
        if isinstance(entry, str) or np.ndim(entry):
            resolved[name] = table.values(entry, what)
    return resolved


def reusable(values: Data) -> Data:
    """Keep a dict of column names and numbers, by which new rows can get their own values."""
    simple = isinstance(values, Mapping) and all(map(np.isscalar, values.values()))
    return dict(values) if simple else None
