"""Farrell's radial measure, and the view of its scores that bootstraps and second stages take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar, cast

import numpy as np

from ...base._options import Orientation, ReturnsToScale
from ...base._parallel import worker_count
from ...base._typing import Floats, Ints, Mask
from ...display._views import Facts
from ...envelope._deletions import leave_one_out
from ...envelope._frontiers import Frontiers
from ...envelope._priced import PricedFrontiers
from ...envelope._technology import Sides, Solution, Technology
from ...frontier._measure import CONVEX, Advance, Counted, Found, Measure, Rows, Scored
from ...frontier._reading import Signed, shift_free
from ...frontier._units import Units
from ._restrictions import Restrictions, WeightRatios, restrict

T = TypeVar("T")
_NONE = Restrictions()
# With more rows, it pays to find their frontier first, which Ctrl-C can also interrupt.
_FEW_ROWS = 2500
# From so many subsets of one frontier, it pays to let each answer settle others.
_MANY_SUBSETS = 200


@dataclass(frozen=True, kw_only=True)
class RadialMeasure(Measure):
    """The factor by which all outputs could grow, or all inputs shrink."""

    name, label, purpose = "radial", "Radial", "The share by which one whole side could improve"
    options = ("orientation", "rts", "super_efficiency", "fixed", "weight_ratios")
    shapes, move, stacks_to = (*CONVEX, "fdh"), "radial move", _FEW_ROWS

    orientation: Orientation
    fixed: str | Sequence[str] | None = None
    weight_ratios: WeightRatios | None = None
    restrictions: Restrictions = _NONE

    @property
    def signed(self) -> Signed:
        return shift_free(self.orientation, self.rts)

    @property
    def plain(self) -> bool:
        fixed = self.fixed is not None and len(self.fixed)
        return not (self.super_efficiency or self.weight_ratios or fixed)

    def on(self, units: Units) -> Self:
        found = restrict(units, self.orientation, self.rts, self.fixed, self.weight_ratios)
        return replace(self, restrictions=found)

    def rows(self, units: Units) -> Rows:
        if self.restrictions.shifts is None:
            return Rows(units.sides)
        return Rows(Sides(*self.restrictions.shifted(units.inputs, units.outputs), units.sides.bad))

    def frontiers(self, units: Units) -> Frontiers:
        x, y, _ = self.rows(units).sides
        return self.restrictions.frontiers(x, y, units.members, self.orientation, self.rts)

    def _set(self, x: Floats, y: Floats, workers: int) -> Technology:
        kind = self.restrictions.frontiers(x, y, [], self.orientation, self.rts)
        return kind.spanned_by(x, y, workers)

    def distances(self, reference_set: Rows, rows: Rows, workers: int) -> Counted:
        x, y, _ = reference_set.sides
        if len(x) <= _FEW_ROWS:
            found = self._set(x[None], y[None], 1).measure_stack(*rows.sides[:2])
            return found.distances[0], found.n_resolved
        solution = self._set(x, y, workers).solve()
        return self.distances_from(solution, reference_set, rows, workers), solution.n_resolved

    def distances_stacked(self, reference_set: Rows, rows: Rows) -> Counted:
        found = self._set(*reference_set.sides[:2], 1).measure_stack(*rows.sides[:2])
        return found.distances, found.n_resolved

    def distances_to_subsets(
        self, reference_set: Rows, rows: Rows, inside: Mask, wanted: Mask, workers: int
    ) -> Counted | None:
        many_small = len(inside) >= _MANY_SUBSETS and inside.shape[1] <= _FEW_ROWS
        if not many_small or self.rts == "fdh" or self.restrictions.tradeoffs is not None:
            return None
        from ...envelope._convex import ConvexTechnology  # It loads numba.

        whole = cast(ConvexTechnology, self._set(*reference_set.sides[:2], workers))
        return whole.measure_subsets(inside, *rows.sides[:2], wanted)

    def efficient_subset(self, rows: Rows, workers: int) -> Ints:
        return np.flatnonzero(self._set(*rows.sides[:2], workers).solve().distances == 1.0)

    def solve(self, rows: Rows, workers: int, advance: Advance) -> Found:
        whole = self._set(*rows.sides[:2], workers)
        solution = whole.solve(advance)
        return Found(self.to_scores(solution.distances), solution.n_resolved, solution, whole)

    def apart(self, rows: Rows, found: Found, efficient: Ints, advance: Advance) -> Counted:
        distances, n_resolved = leave_one_out(found.engine, found.evidence, advance)
        return self.to_scores(distances[efficient]), n_resolved

    def distances_from(
        self, solved: Solution, reference_set: Rows, rows: Rows, workers: int
    ) -> Floats:
        return self._set(*reference_set.sides[:2], workers).measure(solved, *rows.sides[:2])

    @property
    def title(self) -> str:
        return "Super-Efficiency" if self.super_efficiency else "DEA"

    @property
    def captions(self) -> tuple[str, str]:
        return f"{self.rts.upper()} efficiency scores", f"{self.orientation} score (1 is efficient)"

    @property
    def named(self) -> Facts:
        return []  # It goes without saying.

    def notes(self, units: Units) -> list[str]:
        meaning = (
            "A score of 1.25 means that the unit could raise all its outputs by 25%"
            if self.orientation == "output"
            else "A score of 0.8 means that the unit could do with 80% of each input"
        )
        held = ", except the fixed ones" * (self.restrictions.fixed is not None)
        return [f"{meaning}{held}.", *self.restrictions.notes]


@dataclass(frozen=True)
class Radial:
    """The units' ordinary distances to their frontiers, with the evidence for them."""

    units: Units
    orientation: Orientation
    rts: ReturnsToScale
    solutions: list[Solution]
    distances: Floats
    n_resolved: int
    n_jobs: int | None
    prices: Floats | None = None  # With these, the distances are those of cost or revenue.
    restrictions: Restrictions = _NONE

    @classmethod
    def of(cls, scored: Scored) -> "Radial":
        """View the scores of a `RadialMeasure`."""
        measure, units = cast(RadialMeasure, scored.measure), scored.units
        distances = units.gather([solution.distances for solution in scored.evidence])
        solved = scored.evidence, distances, scored.n_resolved, scored.n_jobs
        return cls(units, measure.orientation, measure.rts, *solved, None, measure.restrictions)

    @property
    def _measure(self) -> RadialMeasure:
        side, limits = self.orientation, self.restrictions
        return RadialMeasure(orientation=side, rts=self.rts, restrictions=limits)

    @property
    def frontiers(self) -> Frontiers:
        """The engine's view of the units."""
        plain = self._measure.frontiers(self.units)
        if self.prices is None:
            return plain
        return PricedFrontiers(**vars(plain), prices=np.nan_to_num(self.prices, nan=1.0))

    @property
    def setting(self) -> Facts:
        """The facts that open a summary."""
        return self._measure.setting

    def to_scores(self, distances: Floats) -> Floats:
        """Put distances on the Farrell scale."""
        return distances if self.orientation == "output" else 1.0 / distances

    def per_frontier(self, compute: Callable[[Technology, Solution], T]) -> list[T]:
        """Work something out from each group's set and solution."""
        frontiers, workers = self.frontiers, worker_count(self.n_jobs)
        return [compute(frontiers.technology(g, workers), s) for g, s in enumerate(self.solutions)]
