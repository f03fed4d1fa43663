"""The units of a DEA: checked inputs, outputs and groups."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from patsy.parse_formula import parse_formula

from ..base._checks import listing, name_rows
from ..base._data import Columns, align, as_columns, get_column, share_rows
from ..base._formula import Formula
from ..base._typing import Ints, Mask


@dataclass(frozen=True)
class Units:
    """Inputs and outputs, and each row's group where there are groups."""

    inputs: Columns
    outputs: Columns
    groups: pd.Index | None

    def gaps(self) -> dict[str, Mask]:
        """Mark the missing values of each column that has some."""
        gaps = self.inputs.gaps() | self.outputs.gaps()
        if self.groups is not None:
            gaps["groups"] = self.groups.to_frame(index=False).isna().any(axis=1).to_numpy()
        return gaps

    def take(self, keep: Mask) -> "Units":
        """Select rows."""
        groups = None if self.groups is None else self.groups[keep]
        return Units(self.inputs.take(keep), self.outputs.take(keep), groups)


def read_units(inputs: Any, outputs: Any, groups: Any) -> Units:
    """Check the data. Missing values stay, for the caller to drop or refuse."""
    x, y = share_rows(
        {
            "inputs": as_columns(inputs, "inputs", "x"),
            "outputs": as_columns(outputs, "outputs", "y"),
        }
    )
    for columns, kind in ((x, "input"), (y, "output")):
        negative = columns.values < 0
        if negative.any():
            raise ValueError(
                f"Negative {kind}s in {columns.locate(negative)}. Radial scores need values of "
                "zero or more: correct these rows or leave them out."
            )
        idle = columns.values.sum(axis=1) == 0
        if idle.any():
            raise ValueError(
                f"No positive {kind} in {name_rows(columns.rows[idle])}: every value of "
                f"{listing(columns.names)} is zero there, so no score exists. Leave such units out."
            )
    if groups is not None:
        labels = align(groups, x.index, len(x.values), "groups")
        if labels.ndim == 2 and labels.shape[1] == 1:
            labels = labels.iloc[:, 0]
        if labels.ndim == 2:
            groups = pd.MultiIndex.from_frame(labels)
        else:
            groups = pd.Index(labels, tupleize_cols=False, copy=True)
    return Units(x, y, groups)


def group_columns(groups: Any, frame: pd.DataFrame) -> list[str] | None:
    """Return the column names if ``groups`` names columns, and None if it holds labels."""
    if isinstance(groups, str):
        return [groups]
    if isinstance(groups, list | tuple) and groups and all(isinstance(g, str) for g in groups):
        per_row = len(groups) == len(frame) and not all(g in frame.columns for g in groups)
        return None if per_row else list(groups)
    return None


def read_groups(names: list[str], frame: pd.DataFrame) -> pd.DataFrame:
    """Fetch the columns that define the groups."""
    return pd.DataFrame({name: get_column(frame, name).array for name in names}, index=frame.index)


def _refuse_minus(node: Any, text: str) -> None:
    """Refuse a minus that would remove a variable. One before the constant changes nothing."""
    if node.type == "-" and node.args[-1].type not in ("ONE", "ZERO"):
        origin = node.args[-1].origin.relevant_code()
        raise ValueError(
            f"The minus in {text!r} would leave {origin!r} out of the model. Join variables "
            "with +, and write a difference as I(a - b). To count a bad output against a unit, "
            "list it among the inputs."
        )
    for part in node.args:
        _refuse_minus(part, text)


def formula_sides(formula: Formula, frame: pd.DataFrame | None = None) -> tuple[Columns, Columns]:
    """Evaluate "outputs ~ inputs". Returns the inputs, then the outputs."""
    description = formula.description
    if frame is None:  # A saved model keeps the formula that it was allowed.
        _refuse_minus(parse_formula(formula.text), formula.text)
    inputs = [term for term in description.rhs_termlist if term.factors]
    outputs = [term for term in description.lhs_termlist if term.factors]
    if not inputs or not outputs:
        raise ValueError(
            f"The formula must read 'output1 + output2 ~ input1 + input2', not {formula.text!r}."
        )
    for term in inputs + outputs:
        if len(term.factors) > 1:
            raise ValueError(
                f"{term.name()!r} is an interaction, which DEA has no use for. Join variables "
                "with +, and write a product as I(a * b)."
            )
    return formula.numbers(inputs, frame), formula.numbers(outputs, frame)


def split(codes: Ints, ngroups: int) -> list[Ints]:
    """List the positions in each group. Negative codes belong to none."""
    order = np.argsort(codes, kind="stable")
    edges = np.searchsorted(codes[order], np.arange(ngroups + 1))
    return [order[edges[g] : edges[g + 1]] for g in range(ngroups)]
