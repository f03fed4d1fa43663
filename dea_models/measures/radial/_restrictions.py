"""What a radial model may have: fixed variables, bounds on weights, and negative values."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ...base._checks import listing, name_rows, suggestion
from ...base._options import Orientation, ReturnsToScale
from ...base._quoting import quoted
from ...base._typing import Floats, Ints, Mask
from ...envelope._frontiers import Frontiers
from ...envelope._technology import column_means
from ...frontier._reading import check_all_signs, shift_free
from ...frontier._units import Units

WeightRatios: TypeAlias = Mapping[tuple[str, str], tuple[float | None, float | None]]
_ROUNDING = 1e-12


def position(name: object, units: Units, what: str) -> int:
    """Find a variable by its name, which a formula may have had to quote."""
    names = units.names
    spellings = (name, quoted(str(name)), f'Q("{name}")')
    matches = [j for j, known in enumerate(names) if known in spellings]
    if not matches:
        raise ValueError(
            f"{what} has {name!r}, which names none of the variables {listing(names)}."
            f"{suggestion(name, names)}"
        )
    if len(matches) > 1:
        raise ValueError(f"{what} has {name!r}, which names several variables.")
    return matches[0]


@dataclass(frozen=True)
class Restrictions:
    """The restrictions as arrays over the inputs and then the outputs, or None where unused."""

    fixed: Mask | None = None
    tradeoffs: Floats | None = None  # A row for each bound on a ratio of weights.
    shifts: Floats | None = None  # What makes each variable positive, where that changes no score.
    notes: tuple[str, ...] = ()  # For a summary.

    def shifted(self, inputs: Floats, outputs: Floats) -> tuple[Floats, Floats]:
        """Add the shifts. A value that stays negative is below every unit's, and so acts as 0."""
        if self.shifts is not None:
            input_shifts, output_shifts = np.split(self.shifts, [inputs.shape[1]])
            inputs = inputs + input_shifts
            outputs = outputs + output_shifts
        return np.maximum(inputs, 0.0), np.maximum(outputs, 0.0)

    def frontiers(
        self,
        inputs: Floats,
        outputs: Floats,
        members: list[Ints],
        orientation: Orientation,
        rts: ReturnsToScale,
    ) -> Frontiers:
        """Return the frontiers of some groups of units, under these restrictions."""
        return Frontiers(
            inputs, outputs, members, orientation, rts, fixed=self.fixed, tradeoffs=self.tradeoffs
        )


def restrict(
    units: Units,
    orientation: str,
    rts: str,
    fixed: str | Sequence[str] | None = None,
    ratios: WeightRatios | None = None,
) -> Restrictions:
    """Check the options against the data."""
    shifts = _shifts(units, orientation, rts)
    notes = []

    is_fixed = None
    if fixed is not None and len(fixed) > 0:
        is_fixed = _fixed_mask([fixed] if isinstance(fixed, str) else fixed, units, orientation)
        notes.append(f"Held fixed: {', '.join(np.array(units.names)[is_fixed])}.")

    tradeoffs = None
    is_empty = isinstance(ratios, Mapping) and len(ratios) == 0
    if ratios is not None and not is_empty:
        if rts == "fdh":
            raise ValueError("An FDH frontier has no weights to bound. Use rts='vrs'.")
        tradeoffs = _tradeoffs(ratios, units)
        if is_fixed is not None:
            _refuse_ties_to_fixed(ratios, is_fixed, units, orientation)
        bounds = "; ".join(f"{a} / {b} in {tuple(ends)}" for (a, b), ends in ratios.items())
        notes.append(f"Ratios of weights: {bounds}.")
    return Restrictions(fixed=is_fixed, tradeoffs=tradeoffs, shifts=shifts, notes=tuple(notes))


def _shifts(units: Units, orientation: str, rts: str) -> Floats | None:
    """Return what makes each variable with a negative value positive, if there is such a value."""
    if min(units.inputs.min(), units.outputs.min()) >= 0:
        return None
    check_all_signs(units, shift_free(orientation, rts))
    data = np.hstack([units.inputs, units.outputs])
    lowest = data.min(axis=0)
    return np.where(lowest < 0, column_means(data) - lowest, 0.0)


def _fixed_mask(names: Sequence[str], units: Units, orientation: str) -> Mask:
    """Mark the fixed variables, and check that each unit has another one to scale."""
    positions = [position(name, units, "fixed") for name in names]
    is_fixed = np.isin(np.arange(len(units.names)), positions)
    is_fixed_input, is_fixed_output = np.split(is_fixed, [len(units.input_names)])
    if orientation == "output":
        scaled = units.outputs[:, ~is_fixed_output]
    else:
        scaled = units.inputs[:, ~is_fixed_input]
    if scaled.size == 0:
        raise ValueError(
            f"Every {orientation} is fixed, so nothing can move. Free one, or change orientation."
        )
    has_nothing_to_scale = ~scaled.any(axis=1)
    if has_nothing_to_scale.any():
        rows = name_rows(units.rows[has_nothing_to_scale])
        raise ValueError(
            f"Only fixed {orientation}s are positive in {rows}, so no score exists. Leave such "
            "units out."
        )
    return is_fixed


def _refuse_ties_to_fixed(
    ratios: WeightRatios, is_fixed: Mask, units: Units, orientation: str
) -> None:
    for pair in ratios:
        a, b = (position(name, units, "weight_ratios") for name in pair)
        side = "input" if a < len(units.input_names) else "output"
        if side == orientation and is_fixed[a] != is_fixed[b]:
            raise ValueError(
                f"weight_ratios ties a fixed variable to one that is scaled, in {pair!r}. The "
                "one could then be traded for the other, and a score could fall below zero."
            )


class _Bound(NamedTuple):
    """One weight is at least ``factor`` times another. ``text`` is how the user put it."""

    factor: float
    text: str


def _tradeoffs(ratios: WeightRatios, units: Units) -> Floats | None:
    """Write each bound ``w_i >= factor * w_j`` on the weights as a row c, with ``c @ w >= 0``."""
    bounds = _read_bounds(ratios, units)
    n_variables = len(units.names)
    factors = np.zeros((n_variables, n_variables))
    for (i, j), bound in bounds.items():
        factors[i, j] = bound.factor
    cycle = _contradictory_cycle(factors)
    if cycle:
        raise ValueError(
            "These bounds on the weights contradict each other: "
            f"{' and '.join(bounds[edge].text for edge in pairwise(cycle))}. Loosen one."
        )
    if not bounds:
        return None

    sizes = column_means(np.hstack([units.inputs, units.outputs]))
    identity = np.eye(n_variables)
    rows = []
    for i, j in bounds:
        c = identity[i] - factors[i, j] * identity[j]
        rows.append(c / abs(c / sizes).max())  # About as large as a unit's own values.
    return np.array(rows)


def _read_bounds(ratios: WeightRatios, units: Units) -> dict[tuple[int, int], _Bound]:
    """Return the tightest bound on ``w_i / w_j`` from below, for each (i, j) that has one."""
    if not isinstance(ratios, Mapping):
        raise _malformed(ratios, None)
    n_inputs = len(units.input_names)
    bounds: dict[tuple[int, int], _Bound] = {}

    def tighten(i: int, j: int, bound: _Bound) -> None:
        current = bounds[i, j].factor if (i, j) in bounds else 0.0
        if bound.factor > current:
            bounds[i, j] = bound

    for pair, ends in ratios.items():
        low, high = _read_ends(pair, ends)
        a, b = (position(name, units, "weight_ratios") for name in pair)
        if a == b or (a < n_inputs) != (b < n_inputs):
            raise ValueError(
                f"weight_ratios must compare two inputs, or two outputs, unlike {pair!r}."
            )
        ratio = f"{pair[0]} / {pair[1]}"
        tighten(a, b, _Bound(low, f"{ratio} >= {low:g}"))
        tighten(b, a, _Bound(1 / high, f"{ratio} <= {high:g}"))
    return bounds


def _read_ends(pair: object, ends: object) -> tuple[float, float]:
    if not (isinstance(pair, tuple) and isinstance(ends, tuple | list)):
        raise _malformed(pair, ends)
    if len(pair) != 2 or len(ends) != 2:
        raise _malformed(pair, ends)
    low = 0.0 if ends[0] is None else ends[0]
    high = np.inf if ends[1] is None else ends[1]
    are_numbers = isinstance(low, numbers.Real) and isinstance(high, numbers.Real)
    if not (are_numbers and 0 <= float(low) < np.inf and float(high) > 0):
        raise _malformed(pair, ends)
    return float(low), float(high)


def _malformed(pair: object, ends: object) -> ValueError:
    return ValueError(
        "weight_ratios must map pairs of names to two bounds, the upper above 0, as in "
        f"{{('capital', 'labor'): (0.25, 2)}}, and not {pair!r} to {ends!r}. None is no bound."
    )


def _contradictory_cycle(factors: Floats) -> list[int]:
    """Find a cycle of bounds by which a weight would exceed itself (Floyd and Warshall).

    Weight i is at least ``factors[i, j]`` times weight j.
    """
    n_variables = len(factors)
    implied = factors.copy()
    paths = {(i, j): [i, j] for i in range(n_variables) for j in range(n_variables)}
    for k in range(n_variables):
        through_k = np.outer(implied[:, k], implied[k])
        for i, j in np.argwhere(through_k > implied * (1 + _ROUNDING)):
            implied[i, j] = through_k[i, j]
            paths[i, j] = paths[i, k] + paths[k, j][1:]
            if i == j and implied[i, i] > 1 + _ROUNDING:
                return paths[i, i]
    return []
