"""What a radial model may have: fixed variables, bounds on weights, and negative values."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from ...base._checks import listing, name_rows, suggestion
from ...base._quoting import quoted
from ...base._typing import Floats, Mask
from ...envelope._frontiers import Frontiers
from ...envelope._technology import column_means
from ...frontier._reading import check_all_signs, shift_free
from ...frontier._units import Units

WeightRatios: TypeAlias = Mapping[tuple[str, str], tuple[float | None, float | None]]


def position(name: object, units: Units, what: str) -> int:
    """Find a variable by its name, which a formula may have had to quote."""
    names = units.names
    found = [
        j for j, known in enumerate(names) if known in (name, quoted(str(name)), f'Q("{name}")')
    ]
    if len(found) != 1:
        problem = "several variables" if found else f"none of the variables {listing(names)}"
        raise ValueError(
            f"{what} has {name!r}, which names {problem}.{suggestion(name, names) * (not found)}"
        )
    return found[0]


@dataclass(frozen=True)
class Restrictions:
    """These in the engine's terms, with notes for a summary. Each is None if there is none."""

    fixed: Mask | None = None
    tradeoffs: Floats | None = None
    shifts: Floats | None = None  # What makes each variable positive, where that changes no score.
    notes: tuple[str, ...] = ()

    def shifted(self, inputs: Floats, outputs: Floats) -> tuple[Floats, Floats]:
        """Move values to the engine's origin. Those below it are below every unit, and so alike."""
        x, y = (0.0, 0.0) if self.shifts is None else np.split(self.shifts, [inputs.shape[1]])
        return np.maximum(inputs + x, 0.0), np.maximum(outputs + y, 0.0)

    def frontiers(self, *setting: Any) -> Frontiers:
        """Hand the engine its arrays, with these restrictions."""
        return Frontiers(*setting, fixed=self.fixed, tradeoffs=self.tradeoffs)


def restrict(
    units: Units,
    orientation: str,
    rts: str,
    fixed: str | Sequence[str] | None = None,
    ratios: WeightRatios | None = None,
) -> Restrictions:
    """Check the options against the data."""
    shifts, notes, mask, tradeoffs = None, [], None, None
    if min(units.inputs.min(), units.outputs.min()) < 0:
        check_all_signs(units, shift_free(orientation, rts))
        data = np.hstack([units.inputs, units.outputs])
        shifts = np.where(data.min(axis=0) < 0, column_means(data) - data.min(axis=0), 0.0)
    if fixed is not None and len(fixed):
        mask = _fixed([fixed] if isinstance(fixed, str) else fixed, units, orientation)
        notes.append(f"Held fixed: {', '.join(np.array(units.names)[mask])}.")
    if ratios is not None and (not isinstance(ratios, Mapping) or ratios):
        if rts == "fdh":
            raise ValueError("An FDH frontier has no weights to bound. Use rts='vrs'.")
        tradeoffs = _tradeoffs(ratios, units)
        for pair in ratios:
            a, b = (position(name, units, "weight_ratios") for name in pair)
            if (
                mask is not None
                and mask[a] != mask[b]
                and (a < len(units.input_names)) == (orientation == "input")
            ):
                raise ValueError(
                    f"weight_ratios ties a fixed variable to one that is scaled, in {pair!r}. The "
                    "one could then be traded for the other, and a score could fall below zero."
                )
        bounds = "; ".join(f"{a} / {b} in {tuple(ends)}" for (a, b), ends in ratios.items())
        notes.append(f"Ratios of weights: {bounds}.")
    return Restrictions(mask, tradeoffs, shifts, tuple(notes))


def _fixed(names: Sequence[str], units: Units, orientation: str) -> Mask:
    mask = np.isin(np.arange(len(units.names)), [position(name, units, "fixed") for name in names])
    side = orientation == "output"
    free = (units.inputs, units.outputs)[side][:, ~np.split(mask, [len(units.input_names)])[side]]
    if not free.size:
        raise ValueError(
            f"Every {orientation} is fixed, so nothing can move. Free one, or change orientation."
        )
    if (idle := ~free.any(axis=1)).any():
        raise ValueError(
            f"Only fixed {orientation}s are positive in {name_rows(units.rows[idle])}, so no score "
            "exists. Leave such units out."
        )
    return mask


def _bounds(pair: object, ends: object) -> tuple[float, float]:
    if isinstance(pair, tuple) and isinstance(ends, tuple | list) and len(pair) == len(ends) == 2:
        low, high = 0.0 if ends[0] is None else ends[0], np.inf if ends[1] is None else ends[1]
        real = isinstance(low, numbers.Real) and isinstance(high, numbers.Real)
        if real and 0 <= float(low) < np.inf and float(high) > 0:
            return float(low), float(high)
    raise ValueError(
        "weight_ratios must map pairs of names to two bounds, the upper above 0, as in "
        f"{{('capital', 'labor'): (0.25, 2)}}, and not {pair!r} to {ends!r}. None is no bound."
    )


def _tradeoffs(ratios: WeightRatios, units: Units) -> Floats | None:
    """Turn each bound into a column that the weights must not value below zero."""
    if not isinstance(ratios, Mapping):
        _bounds(ratios, None)
    count, p = len(units.names), len(units.input_names)
    least, stated = np.zeros((count, count)), {}  # Weight i is at least least[i, j] times weight j.
    for pair, ends in ratios.items():
        low, high = _bounds(pair, ends)
        a, b = (position(name, units, "weight_ratios") for name in pair)
        if a == b or (a < p) != (b < p):
            raise ValueError(
                f"weight_ratios must compare two inputs, or two outputs, unlike {pair!r}."
            )
        for i, j, factor, text in ((a, b, low, f">= {low:g}"), (b, a, 1 / high, f"<= {high:g}")):
            if factor > least[i, j]:
                least[i, j], stated[i, j] = factor, f"{pair[0]} / {pair[1]} {text}"
    if circle := _contradiction(least):
        raise ValueError(
            "These bounds on the weights contradict each other: "
            f"{' and '.join(stated[step] for step in pairwise(circle))}. Loosen one."
        )
    sizes = column_means(np.hstack([units.inputs, units.outputs]))
    columns = [np.eye(count)[i] - least[i, j] * np.eye(count)[j] for i, j in stated]
    return np.array([c / abs(c / sizes).max() for c in columns]) if columns else None


def _contradiction(least: Floats) -> list[int]:
    """Find a circle of bounds by which a weight would exceed itself (Floyd and Warshall)."""
    best, count = least.copy(), len(least)
    paths = {(i, j): [i, j] for i in range(count) for j in range(count)}
    for k in range(count):
        through = np.outer(best[:, k], best[k])
        for i, j in zip(*np.nonzero(through > best * (1 + 1e-12)), strict=True):
            best[i, j], paths[i, j] = through[i, j], paths[i, k] + paths[k, j][1:]
            if i == j and best[i, i] > 1 + 1e-12:
                return paths[i, i]
    return []
