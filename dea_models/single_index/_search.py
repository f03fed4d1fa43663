"""The search for the index and the bandwidth that maximise the criterion."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..base._typing import Floats, Mask
from ._bandwidth import NARROWEST, WIDEST, balanced, cross_validated, rule_of_thumb
from ._index import Index
from ._kernels import KERNELS
from ._objective import Objective
from ._starts import scattered, spaced, starts
from ._sums import kernel_sums

# The starts are compared on at most this many rows.
SEARCH_ROWS = 10_000
# Gradients that end a rough and a final climb, in standard errors of the estimate.
_ROUGH, _FINE = 0.03, 1e-5
_MOST_ROUNDS = 8
# The first climb's bandwidth, over the rule of thumb.
_WIDE = 1.25
# Two indexes whose correlation is within this of 1 are on one hill.
_NEAR = 0.01


class OptimizeResult(NamedTuple):
    """Where a climb ended. The bandwidth is in the units of that point's index."""

    point: Floats
    bandwidth: float
    value: float = np.nan
    converged: bool = False
    bound: int = 0  # -1 or 1 if the bandwidth is on its lower or upper bound.
    iterations: int = 0


def dense_rows(objective: Objective, index: Index, point: Floats, trim: float) -> Mask:
    """Mark all but the share ``trim`` of the counted rows where the index is sparsest."""
    keep = objective.counted > 0
    count, present = int(trim * keep.sum()), np.sign(objective.smoothing)
    if count:
        positions = index.values(point) / (index.spread(point)[0] * rule_of_thumb(present.sum()))
        density = kernel_sums(KERNELS["gaussian"], positions, present[None])[0][0]
        keep[np.argpartition(np.where(keep, density, np.inf), count)[:count]] = False
    return keep


@dataclass(frozen=True)
class Climb:
    """A local search from ``origin``, in coordinates whose unit is about one standard error.

    If ``relative``, the bandwidth follows the index's spread, and only the direction matters.
    """

    index: Index
    origin: OptimizeResult
    moves: Floats
    dispersion: float
    relative: bool

    @classmethod
    def around(
        cls, objective: Objective, index: Index, origin: OptimizeResult, relative: bool
    ) -> "Climb":
        """Scale the coordinates by the Gauss-Newton matrix."""
        point, bandwidth = origin.point, origin.bandwidth
        moves = index.turns(point) if relative else index.free(point)
        shifts = index.jacobian(point) @ moves / bandwidth
        rating, slopes = objective.derivatives(index.values(point) / bandwidth, shifts)
        curvature = objective.counted * abs(rating.curvature)
        dispersion = objective.dispersion(rating)
        information = (slopes.T * curvature) @ slopes / dispersion
        # On a flat criterion, one unit moves the index by at most a bandwidth.
        typical = index.typical(point) @ moves / bandwidth
        information += typical.T @ typical + 1e-300 * np.eye(len(information))
        sizes = np.sqrt(information.diagonal())
        values, vectors = np.linalg.eigh(information / np.outer(sizes, sizes))
        moves = moves / sizes @ (vectors / np.sqrt(np.maximum(values, 1e-12))) @ vectors.T
        return cls(index, origin, moves, float(dispersion), relative)

    def _locate(self, z: Floats, stretch: float) -> tuple[Floats, float]:
        point = self.origin.point + self.moves @ z[:-1]
        bandwidth = self.origin.bandwidth * np.exp(z[-1] / stretch)
        if self.relative:
            bandwidth *= self.index.spread(point)[0] / self.index.spread(self.origin.point)[0]
        return point, float(bandwidth)

    def run(self, objective: Objective, tune: bool, tol: float, maxiter: int) -> OptimizeResult:
        """Climb. ``tune`` lets the bandwidth move too."""
        index, spread = self.index, self.index.spread(self.origin.point)[0]
        widest = spread * objective.kernel.width / self.origin.bandwidth
        # The criterion's curvature in the log bandwidth grows with the smoother's freedom.
        stretch = 2.0 * np.sqrt(max(widest, 1.0))
        ends = [NARROWEST * rule_of_thumb(np.count_nonzero(objective.smoothing)), WIDEST]
        limits = stretch * np.log(widest * np.array(ends)) if tune else np.zeros(2)
        level: list[float] = []

        def loss(z: Floats) -> tuple[float, Floats]:
            point, bandwidth = self._locate(z, stretch)
            positions = index.values(point) / bandwidth
            if not np.isfinite(positions).all():
                return 1e3 + 1e3 * abs(z).sum(), 1e3 * np.sign(z)
            value, pull = objective.evaluate(positions)
            widening = -(pull * positions).sum()
            gradient = pull @ index.jacobian(point) / bandwidth
            if self.relative:
                gradient += widening * index.spread(point)[1]
            level[:] = level or [value]
            gradient = np.append(gradient @ self.moves, widening / stretch * tune)
            return (level[0] - value) / self.dispersion, -gradient / self.dispersion

        size = self.moves.shape[1]
        options = {"maxiter": maxiter, "gtol": tol, "ftol": 1e-13, "maxcor": 20}
        bounds = [(-np.inf, np.inf)] * size + [tuple(limits)]
        found = minimize(
            loss, np.zeros(size + 1), method="L-BFGS-B", jac=True, bounds=bounds, options=options
        )
        bound = tune * (int(found.x[-1] >= limits[1] - 1e-6) - int(found.x[-1] <= limits[0] + 1e-6))
        left = abs(found.jac[:-1] if bound else found.jac).max()
        value = level[0] - found.fun * self.dispersion
        converged = bool(left <= max(tol, 0.01))
        return OptimizeResult(*self._locate(found.x, stretch), value, converged, bound, found.nit)


@dataclass(frozen=True)
class Search:
    """The settings of a fit. Without a ``bandwidth``, one is chosen jointly or by rule."""

    index: Index
    bandwidth: float | None
    trim: float
    maxiter: int
    joint: bool
    tol: float = _FINE

    def explore(self, objective: Objective, start: Floats | None) -> dict[str, OptimizeResult]:
        """Climb from each start. Returns their peaks, the best first."""
        present = np.flatnonzero(objective.smoothing)
        rows = present[spaced(len(present), SEARCH_ROWS)]
        objective, index = objective.take(rows), self.index.on(self.index.exog[rows])
        search = replace(self, index=index)
        points = starts(objective, index) if start is None else {"start_params": start}
        rough = {name: search._rough(objective, point) for name, point in points.items()}
        common = objective.counted > 0
        for peak in rough.values():
            common &= dense_rows(objective, index, peak.point, self.trim)
        kept = objective.weighted(common)
        peaks: dict[str, OptimizeResult] = {}
        for name, peak in rough.items():
            same = [n for n in peaks if _same_direction(index, rough[n].point, peak.point)]
            peaks[name] = peaks[same[0]] if same else search._rated(kept, peak)
        if start is None and not self.joint:
            peaks |= search._look_further(kept, peaks)
        shrink = (len(rows) / len(present)) ** 0.2
        ranked = sorted(peaks.items(), key=lambda item: -item[1].value)
        return {
            name: peak._replace(
                bandwidth=peak.bandwidth * shrink, value=peak.value / kept.counted.sum()
            )
            for name, peak in ranked
        }

    def _rough(self, objective: Objective, point: Floats) -> OptimizeResult:
        """Climb at a wide, fixed bandwidth, which irons out the criterion's small local peaks."""
        index, width = self.index, objective.kernel.width * rule_of_thumb(len(objective.y))
        origin = OptimizeResult(
            point, width * (1.0 if self.joint else _WIDE) * index.spread(point)[0]
        )
        kept = objective.weighted(dense_rows(objective, index, point, 0.05))
        return Climb.around(kept, index, origin, True).run(kept, False, _ROUGH, self.maxiter)

    def _rated(self, objective: Objective, origin: OptimizeResult) -> OptimizeResult:
        """Climb roughly, to a peak whose value can be compared with another's."""
        peak = self._climb(objective, origin, _ROUGH)
        if self.joint or self.bandwidth is not None:
            return peak
        # The rule's bandwidth flattens the link, and would favour the index that hides this best.
        values = self.index.values(peak.point)
        return peak._replace(value=cross_validated(objective, values, peak.bandwidth)[1])

    def _look_further(
        self, objective: Objective, peaks: dict[str, OptimizeResult]
    ) -> dict[str, OptimizeResult]:
        """Try scattered starts until three in all agree on the best peak. Return a better one."""
        found, better = list(peaks.values()), {}
        for point in scattered(self.index):
            best = max(found, key=lambda peak: peak.value)
            if sum(_same_direction(self.index, best.point, p.point, _NEAR) for p in found) >= 3:
                break
            peak = self._rough(objective, point)
            same = [p for p in found if _same_direction(self.index, p.point, peak.point, _NEAR)]
            found.append(max(same, key=lambda p: p.value) if same else self._rated(objective, peak))
            if found[-1].value > best.value:
                better = {"scattered": found[-1]}
        return better

    def _climb(self, objective: Objective, origin: OptimizeResult, tol: float) -> OptimizeResult:
        """Climb with the model's bandwidth rule, and normalise the result."""
        index, tune = self.index, self.bandwidth is None
        if self.bandwidth is not None:
            origin = OptimizeResult(index.point(index.params(origin.point)), self.bandwidth)
        if tune and not self.joint:
            peak = self._balance(objective, origin, tol)
        else:
            climb = Climb.around(objective, index, origin, tune)
            peak = climb.run(objective, tune, tol, self.maxiter)
        point = index.point(index.params(peak.point))
        stretch = index.spread(point)[0] / index.spread(peak.point)[0]
        return peak._replace(point=point, bandwidth=self.bandwidth or peak.bandwidth * stretch)

    def _balance(self, objective: Objective, peak: OptimizeResult, tol: float) -> OptimizeResult:
        """Set the bandwidth by its rule and climb, in turn, until it settles."""
        index, free = self.index, self.index.free(peak.point).shape[1]
        settled = max(5 * tol, 0.005)  # A relative change in the bandwidth.
        for done in range(_MOST_ROUNDS):
            spread = index.spread(peak.point)[0]
            before = peak.bandwidth / spread
            wanted, bound = balanced(
                objective, index.values(peak.point) / spread, free, before, settled
            )
            if done and abs(np.log(wanted / before)) < settled:
                break
            climb = Climb.around(
                objective, index, OptimizeResult(peak.point, wanted * spread), True
            )
            peak = climb.run(objective, False, tol, self.maxiter)._replace(bound=bound)
        return peak

    def finish(
        self, objective: Objective, origin: OptimizeResult
    ) -> tuple[OptimizeResult, Objective]:
        """Trim by the index at ``origin``, and climb. Returns the trimmed objective too."""
        objective = objective.weighted(dense_rows(objective, self.index, origin.point, self.trim))
        peak = self._climb(objective, origin, self.tol)
        if not peak.converged and peak.iterations < self.maxiter:  # Its coordinates were stale.
            peak = self._climb(objective, peak, self.tol)
        return peak, objective


def _same_direction(index: Index, one: Floats, other: Floats, tol: float = 1e-5) -> bool:
    return bool(abs(np.corrcoef(index.values(one), index.values(other))[0, 1]) > 1 - tol)
