"""Many sets of rows, each measured against a frontier that other rows span."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..base._parallel import run_threads
from ..base._typing import Floats, Ints, Mask
from ..envelope._frontiers import stacks
from ._measure import Measure
from ._rows import Rows
from ._solver import Advance, Solver, ignore_progress
from ._units import split

Pairs = Sequence[tuple[Ints, Ints]]  # The rows that span a frontier, and those measured against it.


@dataclass
class Measuring:
    """Takes distances among the rows of ``data``. ``resolved`` gathers the measure's counts."""

    measure: Measure
    data: Rows
    workers: int
    advance: Advance = ignore_progress
    resolved: list[int] = field(default_factory=list)

    def between(self, reference_set: Ints, rows: Ints, workers: int = 1) -> Floats:
        """Measure one pair, or a stack of pairs with a line for each."""
        solver = Solver(workers, resolved=self.resolved)
        reference_data = self.data.take(reference_set)
        data = reference_data if np.array_equal(reference_set, rows) else self.data.take(rows)
        if rows.ndim > 1:
            return self.measure.shortcuts.distances_stacked(reference_data, data, solver)
        return self.measure.distances(reference_data, data, solver)

    def each(self, pairs: Pairs) -> list[Floats]:
        """Return the distances of each pair, NaN where there is none."""
        found = [np.full(len(rows), np.nan) for _, rows in pairs]
        todo = [k for k, pair in enumerate(pairs) if all(map(len, pair))]
        size, width = (max((len(pair[j]) for pair in pairs), default=0) for j in (0, 1))

        def singly(k: int) -> None:
            found[k] = self.between(*pairs[k])
            self.advance(len(found[k]))

        def stacked(span: slice) -> None:
            # Repeated rows, which change no frontier, bring the lines to one length.
            sets, rows = (
                np.array([pairs[k][j].take(np.arange(n), mode="wrap") for k in todo[span]])
                for j, n in enumerate((size, width))
            )
            for k, line in zip(todo[span], self.between(sets, rows), strict=True):
                found[k] = line[: len(found[k])]
                self.advance(len(found[k]))

        if todo and 0 < min(size, width) <= self.measure.shortcuts.stacks_up_to:
            run_threads(stacked, stacks(len(todo), size + 20 * width), self.workers)
        else:
            run_threads(singly, todo, self.workers if size > 500 else 1)
        return found

    def against_subsets(
        self, reference_set: Ints, rows: Ints, inside: Mask, wanted: Mask
    ) -> Floats:
        """Measure rows against subsets of the reference set, with a line for each subset.

        A line of ``inside`` marks a subset, and that of ``wanted`` the rows that face it. The other
        rows get NaN.
        """
        distances = self.measure.shortcuts.distances_to_subsets(
            self.data.take(reference_set),
            self.data.take(rows),
            inside,
            wanted,
            Solver(self.workers, resolved=self.resolved),
        )
        if distances is not None:
            self.advance(int(wanted.sum()))
            return distances
        pairs = [(reference_set[a], rows[b]) for a, b in zip(inside, wanted, strict=True)]
        distances = np.full(wanted.shape, np.nan)
        distances[wanted] = np.concatenate(self.each(pairs))
        return distances

    def against_others(self, codes: Ints, reference_set: Ints, rows: Ints) -> Floats:
        """Measure each row against the rows whose ``codes`` differ from its own.

        Only the units that the frontier needs are solved again, and on the rows that can matter.
        """
        first = self._efficient_subset(reference_set)
        needed = np.unique(codes[first])
        theirs = np.isin(codes[reference_set], needed)
        pool = np.append(reference_set[theirs], self._efficient_subset(reference_set[~theirs]))
        found, moved = np.empty(len(rows)), np.isin(codes[rows], needed)
        (found[~moved],) = self.each([(first, rows[~moved])])
        own = split(np.where(moved, needed.searchsorted(codes[rows]), -1), len(needed))
        for span in stacks(len(needed), len(pool) // 16 + 1):  # In parts, to bound the memory.
            pairs = [
                (pool[codes[pool] != u], rows[at])
                for u, at in zip(needed[span], own[span], strict=True)
            ]
            found[np.concatenate(own[span])] = np.concatenate(self.each(pairs))
        return found

    def _efficient_subset(self, rows: Ints) -> Ints:
        if len(rows) == 0:
            return rows
        shortcuts = self.measure.shortcuts
        return rows[shortcuts.efficient_subset(self.data.take(rows), Solver(self.workers))]
