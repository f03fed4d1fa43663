"""The smoothed bootstrap of the Malmquist index (Simar and Wilson 1999).

docs/frontier-methods.md says where it departs from theirs.
"""

import numbers
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from ..base._checks import listing
from ..base._parallel import worker_count
from ..base._typing import Floats
from ..envelope._frontiers import SCORE_COST, Frontiers
from ..inference._smoothing import draw_pairs
from ..measures.radial._measure import RadialMeasure
from ..resampling._runner import Run, collect
from ._changes import Changes
from ._parts import adjacent_changes
from ._steps import Step

TOO_NARROW = (
    "The smoothed bootstrap's intervals for Malmquist indexes are too narrow. The default method "
    "gives valid ones."
)
_UNIFORMS_PER_UNIT = 3  # As `draw_pairs` takes them.


@dataclass(frozen=True)
class SmoothedChanges:
    """Turns a block of uniforms into the logarithms of efficiency change and technical change."""

    frontiers: Frontiers
    steps: list[Step]
    distances: list[Floats | None]  # Those that each step draws from. With none, it gives NaN.
    bandwidths: list[float]

    def draw(self, run: Run) -> tuple[Floats, int]:
        """Return all the replicates, and how many programmes were solved again."""
        n_units = sum(step.n_units for step in self.steps)
        return collect(
            self,
            width=_UNIFORMS_PER_UNIT * n_units,
            nrep=run.nrep,
            seed=run.seed,
            n_jobs=run.n_jobs,
            progress=run.progress,
            cost=SCORE_COST * n_units // 4,
        )

    def __call__(self, uniforms: Floats) -> tuple[Floats, int]:
        nrep = len(uniforms)
        by_unit = uniforms.reshape(nrep, -1, _UNIFORMS_PER_UNIT)
        step_ends = np.cumsum([step.n_units for step in self.steps])
        by_step = np.split(by_unit, step_ends[:-1], axis=1)

        logs = []
        n_resolved = 0
        for step, distances, h, step_uniforms in zip(
            self.steps, self.distances, self.bandwidths, by_step, strict=True
        ):
            if distances is None:
                logs.append(np.full((nrep, step.n_pairs, 2), np.nan))
                continue
            earlier, later = self._pseudo_samples(step, distances, h, step_uniforms)
            to_earlier, n_earlier = self.frontiers.measure(earlier, step.paired_rows)
            to_later, n_later = self.frontiers.measure(later, step.paired_rows)
            logs.append(adjacent_changes(np.log(to_earlier), np.log(to_later)))
            n_resolved += n_earlier + n_later
        return np.concatenate(logs, axis=1), n_resolved

    def _pseudo_samples(
        self, step: Step, distances: Floats, h: float, uniforms: Floats
    ) -> list[tuple[Floats, Floats]]:
        """Move both periods' rows to distances that are drawn in pairs, with the bandwidth h.

        A unit that is in one period only has a draw of its own, and uses half of it.
        """
        drawn = draw_pairs(distances[step.matched].T, h, uniforms)
        samples = []
        n_used = step.n_pairs
        for period, (rows, matched) in enumerate(zip(step.rows, step.matched, strict=True)):
            unmatched = np.setdiff1d(rows, matched)
            ordered = np.append(matched, unmatched)
            draw_numbers = np.append(np.arange(step.n_pairs), n_used + np.arange(len(unmatched)))
            factors = distances[ordered] / drawn[:, draw_numbers, period]
            samples.append(self.frontiers.moved(ordered, factors))
            n_used += len(unmatched)
        return samples


class SmoothedBootstrap(NamedTuple):
    """The replicates under the index's own returns to scale, and under variable ones."""

    own: SmoothedChanges
    vrs: SmoothedChanges
    cautions: list[str]


def smoothed_bootstrap(
    changes: Changes, bandwidth: float | None, n_jobs: int | None
) -> SmoothedBootstrap:
    """Choose each step's bandwidth, and the distances that it draws from."""
    if not changes.is_adjacent_radial:
        raise ValueError(
            "The smoothed bootstrap is for the Malmquist index with measure='radial' and "
            "reference='adjacent' alone. Leave out method= and bandwidth=."
        )
    steps = changes.panel.steps
    bandwidths = _bandwidths(steps, bandwidth)
    frontiers = cast(RadialMeasure, changes.measure).frontiers(changes.panel.units)
    vrs_frontiers = replace(frontiers, rts="vrs")

    # The VRS frontier is right under any returns to scale, and its cone is the CRS one.
    vrs_distances = _distances_by_step(changes, vrs_frontiers, n_jobs)
    own_distances = vrs_distances
    cautions = [TOO_NARROW]
    if any(distances is None for distances in vrs_distances):
        fallbacks = _distances_by_step(changes, frontiers, n_jobs)
        own_distances = [
            fallback if distances is None else distances
            for distances, fallback in zip(vrs_distances, fallbacks, strict=True)
        ]
        cautions.append(_too_few_inefficient(changes, own_distances, vrs_distances))
    return SmoothedBootstrap(
        own=SmoothedChanges(frontiers, steps, own_distances, bandwidths),
        vrs=SmoothedChanges(vrs_frontiers, steps, vrs_distances, bandwidths),
        cautions=cautions,
    )


def _bandwidths(steps: list[Step], bandwidth: float | None) -> list[float]:
    """Return the user's bandwidth, or ``(4 / (5 n)) ** (1 / 6)`` for a step with n pairs."""
    if bandwidth is None:
        return [(0.8 / step.n_pairs) ** (1 / 6) for step in steps]
    if not (isinstance(bandwidth, numbers.Real) and 0 < bandwidth < np.inf):
        raise ValueError(f"bandwidth must be a positive number, not {bandwidth!r}.")
    return [bandwidth for _ in steps]


def _distances_by_step(
    changes: Changes, frontiers: Frontiers, n_jobs: int | None
) -> list[Floats | None]:
    """Give all the rows' distances to each step that has two inefficient units in each period."""
    solutions = frontiers.solve(worker_count(n_jobs))
    distances = changes.panel.units.gather([solution.distances for solution in solutions])
    by_step: list[Floats | None] = []
    for step in changes.panel.steps:
        n_inefficient = (distances[step.matched] > 1.0).sum(axis=1)
        by_step.append(distances if n_inefficient.min() >= 2 else None)
    return by_step


def _too_few_inefficient(
    changes: Changes, own_distances: list[Floats | None], vrs_distances: list[Floats | None]
) -> str:
    """Name the steps that have nothing to draw from, and refuse a panel that has no others."""
    names = np.array(list(changes.pairs_by_step))
    lacks_own = np.array([distances is None for distances in own_distances])
    lacks_vrs = np.array([distances is None for distances in vrs_distances])
    cause = "fewer than two units are inefficient and in both periods"
    if lacks_own.all():
        raise ValueError(
            f"From {names[0]}, {cause}, so inefficiency has no distribution to draw from. Use "
            "fewer inputs and outputs, or the default method."
        )
    caution = (
        f"Under variable returns, {cause} of {listing(names[lacks_vrs])}, so their pure and "
        "scale parts have no interval."
    )
    if lacks_own.any():
        caution += f" {listing(names[lacks_own])} can have no interval at all."
    return caution
