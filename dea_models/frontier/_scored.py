"""The step from units and a measure to scores."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base._parallel import worker_count
from ..base._progress import Meter, Progress
from ..base._typing import Floats
from ._measure import Measure
from ._solver import Solver
from ._units import Units

BRIEF = 1024  # Scoring so few rows takes less time than counting the cores.


@dataclass(frozen=True)
class Scored:
    """The units' scores by a measure, and each frontier's evidence for them."""

    units: Units
    measure: Measure
    scores: Floats
    evidence: list[Any]
    n_resolved: int
    n_jobs: int | None


def score(units: Units, measure: Measure, n_jobs: int | None, progress: Progress) -> Scored:
    """Measure each unit against its group."""
    solver = Solver(worker_count(n_jobs, brief=units.nobs <= BRIEF))
    shortcuts = measure.shortcuts
    all_rows = measure.rows(units)
    groups = [all_rows]
    if len(units.members) > 1:
        groups = [all_rows.take(members) for members in units.members]

    with Meter(progress, "scores", units.nobs, "unit") as meter:
        solver = replace(solver, advance=meter.advance)
        solutions = [shortcuts.solve(rows, solver) for rows in groups]
    scores = units.gather([solved.scores for solved in solutions])

    if measure.super_efficiency:
        is_efficient = measure.scale.to_efficiency(scores) == 1
        with Meter(progress, "super-efficiency", int(is_efficient.sum()), "unit") as meter:
            solver = replace(solver, advance=meter.advance)
            for members, rows, solved in zip(units.members, groups, solutions, strict=True):
                efficient = np.flatnonzero(is_efficient[members])
                super_scores = shortcuts.super_efficiency(rows, solved, efficient, solver)
                scores[members[efficient]] = super_scores

    evidence = [solved.evidence for solved in solutions]
    return Scored(units, measure, scores, evidence, sum(solver.resolved), n_jobs)
