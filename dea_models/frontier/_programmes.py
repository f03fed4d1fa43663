"""Batches of programmes: run on threads, with slower solvers behind the simplex."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base._parallel import run_threads
from ..base._typing import Floats, Ints
from ._fallback import solve_exactly, solve_with_highs
from ._simplex import Answers, new_answers, new_blocks, new_workspace, simplex

# Fixed, so that the answers do not depend on the number of threads.
_CHUNK = 512


@dataclass
class Programmes:
    """One programme per point, in the form that ``_simplex`` describes, and their answers."""

    columns: Floats
    signs: Floats
    equality: bool
    points: Floats
    directions: Floats
    workers: int

    def __post_init__(self) -> None:
        self.answers = new_answers(*self.points.shape)
        self.n_resolved = 0

    def attempt(self, units: Ints, members: Ints, enough: float = np.inf) -> Answers:
        """Run the simplex for ``units`` on the columns ``members``. Failures get a NaN gain."""
        stack = new_blocks(self.columns[None, members]), self.signs, self.equality
        points, directions = self.points[units], self.directions[units]
        answers = new_answers(*points.shape)

        def run(start: int) -> None:
            span = slice(start, start + _CHUNK)
            part = Answers._make(array[span] for array in answers)
            work = new_workspace(len(self.signs))
            simplex(stack, points[None, span], directions[None, span], enough, work, part)

        run_threads(run, range(0, len(units), _CHUNK), self.workers)
        return answers

    def solve(self, units: Ints, members: Ints) -> None:
        """Store checked answers for ``units``, with peers numbered as the columns are."""
        gains, peers, weights, prices = self.attempt(units, members)
        self.answers.gains[units] = gains
        self.answers.peers[units] = np.where(peers < 0, -1, members.take(peers, mode="clip"))
        self.answers.weights[units] = weights
        self.answers.prices[units] = prices
        for unit in units[np.isnan(gains)]:
            programme = self.columns[members], self.signs, self.equality
            _resolve(
                (*programme, self.points[unit], self.directions[unit]), members, self.answers, unit
            )
            self.n_resolved += 1


def _resolve(programme: Any, members: Ints, answers: Answers, unit: int) -> None:
    found = solve_with_highs(*programme) or solve_exactly(*programme)
    answers.gains[unit], weights, answers.prices[unit] = found
    used = np.flatnonzero(weights)
    answers.peers[unit], answers.weights[unit] = -1, 0.0
    answers.peers[unit, : len(used)] = members[used]
    answers.weights[unit, : len(used)] = weights[used]


def solve_stack(
    columns: Floats, signs: Floats, equality: bool, points: Floats, directions: Floats
) -> tuple[Answers, int]:
    """Solve points on each of several frontiers. Returns the answers, and how many failed first."""
    count, members = points.shape[1], np.arange(columns.shape[1])
    answers = new_answers(len(columns) * count, len(signs))
    stack = new_blocks(columns), signs, equality
    simplex(stack, points, directions, np.inf, new_workspace(len(signs)), answers)
    failed = np.flatnonzero(np.isnan(answers.gains))
    for unit in map(int, failed):
        at = unit // count % len(points), unit % count
        _resolve(
            (columns[unit // count], signs, equality, points[at], directions[at]),
            members,
            answers,
            unit,
        )
    np.minimum(answers.peers, members[-1], out=answers.peers)
    return answers, len(failed)


def similar_order(features: Floats) -> Ints:
    """Order units along a Z curve, so that each programme can reuse its neighbour's peers.

    ``features`` has a row per variable, along which NumPy reduces fastest.
    """
    features = features[:12] - features[:12].min(axis=1, keepdims=True)
    width, bits = len(features), np.arange(5)
    features *= 5.0 / max(features.std(axis=1).max(), 1e-300)
    interleave = ((np.arange(32)[:, None] >> bits & 1) << bits * width).sum(axis=1)
    cells = interleave.take(features.astype(np.intp), mode="clip")
    return np.argsort((cells << np.arange(width)[:, None]).sum(axis=0), kind="stable")
