"""Scores measured again: against the other units, or against the other half of the units."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base._typing import Floats, Ints, Mask
from ._measure import Measure
from ._pairs import Measuring
from ._scored import Scored
from ._solver import Advance, ignore_progress
from ._units import Units

_SAMPLE = 64  # It changes the speed, and no result.


@dataclass(frozen=True, kw_only=True)
class Rescoring(ABC):
    """Measures rows against frontiers that lack their unit. ``codes`` holds each row's unit."""

    codes: Ints
    workers: int
    advance: Advance = ignore_progress

    @abstractmethod
    def _distances(self, measuring: Measuring, reference_set: Ints, rows: Ints) -> Floats:
        """Return the rows' distances, along the last axis."""

    def levels(
        self,
        measure: Measure,
        units: Units,
        reference_set: Ints,
        rows: Ints,
        additive: bool = False,
    ) -> Floats:
        """Return the rows' log distances, or for an ``additive`` indicator their shortfalls."""
        measuring = Measuring(measure, measure.rows(units), self.workers, self.advance)
        distances = self._distances(measuring, reference_set, rows)
        return (
            measure.scale.to_shortfalls(distances) if additive else measure.scale.to_logs(distances)
        )

    def log_efficiencies(self, scored: Scored) -> Floats:
        """Return the log efficiency of each row within its group."""
        units = scored.units
        measure = scored.measure.with_fixed_ranges(units)
        by_group = [self.levels(measure, units, rows, rows).T for rows in units.members]
        return -units.gather(by_group).T


@dataclass(frozen=True, kw_only=True)
class LeaveUnitOut(Rescoring):
    """Measures each row against all the other units."""

    def _distances(self, measuring: Measuring, reference_set: Ints, rows: Ints) -> Floats:
        return measuring.against_others(self.codes, reference_set, rows)


@dataclass(frozen=True, kw_only=True)
class Comparability(Rescoring):
    """Finds the NaN of `LeaveUnitOut` in less time, and no other number of use.

    A row that can be compared with a few other units can be compared with them all. So most rows
    are cleared by small samples of the rows that are still in doubt.
    """

    def _distances(self, measuring: Measuring, reference_set: Ints, rows: Ints) -> Floats:
        doubtful = np.arange(len(rows))
        while len(doubtful) > _SAMPLE:
            # Units with odd numbers face a sample of those with even ones, and the reverse.
            is_odd = self.codes[rows[doubtful]] % 2 == 1
            odd, even = doubtful[is_odd], doubtful[~is_odd]
            pairs = [
                (_sample(rows[even], reference_set), rows[odd]),
                (_sample(rows[odd], reference_set), rows[even]),
            ]
            found = measuring.each(pairs)
            logs = measuring.measure.scale.to_logs(np.concatenate(found))
            remaining = np.append(odd, even)[np.isnan(logs)]
            halved = len(remaining) <= len(doubtful) / 2
            doubtful = remaining
            if not halved:
                break
        distances = np.ones(len(rows))
        if len(doubtful):
            distances[doubtful] = measuring.against_others(
                self.codes, reference_set, rows[doubtful]
            )
        return distances


def _sample(rows: Ints, reference_set: Ints) -> Ints:
    """Pick a few of those rows that are in the reference set, evenly spaced."""
    candidates = rows[np.isin(rows, reference_set)]
    return candidates[:: len(candidates) // _SAMPLE + 1]


@dataclass(frozen=True, kw_only=True)
class OtherHalf(Rescoring):
    """Measures each row against the half that lacks its unit, with a line for each split.

    ``halves`` marks the units of each half. Every second half is the rest of the one before.
    """

    halves: Mask

    def _distances(self, measuring: Measuring, reference_set: Ints, rows: Ints) -> Floats:
        inside = self.halves[:, self.codes[reference_set]]
        outside = ~self.halves[:, self.codes[rows]]
        distances = measuring.against_subsets(reference_set, rows, inside, outside)
        return np.where(outside[::2], distances[::2], distances[1::2])


@dataclass(frozen=True, kw_only=True)
class _DryRun(Rescoring):
    """Reports the rows that it is asked to measure, and measures none."""

    def _distances(self, measuring: Measuring, reference_set: Ints, rows: Ints) -> Floats:
        self.advance(len(rows))
        return np.ones(len(rows))


@dataclass(frozen=True, kw_only=True)
class DependentVariable:
    """Efficiencies or indexes as a regression needs them, with the way to measure them again."""

    name: str
    title: str
    values: Floats  # Higher is better.
    units: Units
    rows: Ints  # The row, among the units, that labels each value.
    # Gives the values' logarithms on other frontiers. None if they cannot be measured again.
    rescore: Callable[[Rescoring], Floats] | None = None
    rate: float = np.nan  # The power of the number of units at which the frontier's error falls.
    is_index: bool = False
    additive: bool = False  # Whether the values are differences, which need no logarithm.
    super_efficiency: bool = False  # Whether efficiencies above 1 stand for ordinary ones of 1.
    cautions: tuple[str, ...] = ()

    def logs(self, rescoring: Rescoring) -> Floats:
        """Measure the values again. One that has no logarithm gets none on other frontiers."""
        if self.rescore is None:
            raise ValueError(
                f"{self.title} scores exist only for the rows that span the frontier, so no unit "
                "can be left out."
            )
        usable = ~np.isnan(self.values) if self.additive else self.values > 0
        return np.where(usable, self.rescore(rescoring), np.nan)

    @property
    def n_distances(self) -> int:
        """How many distances make up all the values, for a progress bar."""
        counts: list[int] = []
        self.logs(_DryRun(codes=self.rows, workers=1, advance=counts.append))
        return sum(counts)

    @property
    def frontiers(self) -> Ints:
        """The number of each value's frontier. For an index it is that of the later period."""
        return self.units.group_codes[self.rows]
