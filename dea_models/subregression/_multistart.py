"""The best of several runs of the annealing, each with random draws of its own."""

import numpy as np

from ..base._parallel import run_threads
from ..base._progress import Meter, Progress
from ..base._typing import Floats
from ._annealing import anneal
from ._screening import MANY_SUBREGRESSIONS, max_free_to_screen, new_screen
from ._search_state import Candidate, SearchProblem, SearchState, initial_state
from ._stepwise import new_workspace

_MOVES_PER_COVARIATE = 80
# A search that starts from the best structure has its temperatures multiplied by this.
_REHEATING = 4


def search(
    problem: SearchProblem, seeds: list[np.random.SeedSequence], n_workers: int, progress: Progress
) -> Candidate:
    """Anneal once for each seed. If the best structure is dense, anneal again from there."""
    temperatures = _cooling_schedule(problem)
    with Meter(progress, "structure", len(seeds), "start") as meter:
        meter.advance(0)
        best = _best_run(problem, initial_state(problem), temperatures, seeds, n_workers, meter)
    if not _is_dense(problem, best.state):
        return best

    # Local optima are then deep, and the runs end far apart. Reheating can only improve the best.
    n_rounds = 3 * len(seeds) // 8
    reheated = _REHEATING * temperatures
    with Meter(progress, "improving the best", 2 * n_rounds, "start") as meter:
        for seed in seeds[:n_rounds]:
            candidate = _best_run(problem, best.state, reheated, seed.spawn(2), n_workers, meter)
            if candidate.criterion < best.criterion:
                best = candidate
    return best


def _cooling_schedule(problem: SearchProblem) -> Floats:
    """Return each move's temperature. The last third are zero, and only go downhill."""
    n_cooling = _MOVES_PER_COVARIATE * len(problem.correlations)
    # What a swap costs is in proportion to the number of rows.
    cooling = np.geomspace(1.0 + 0.2 * problem.nobs, 1.0, n_cooling)
    return np.append(cooling, np.zeros(n_cooling // 2))


def _is_dense(problem: SearchProblem, state: SearchState) -> bool:
    """Tell whether a typical move is screened: few free covariates, each in many equations."""
    n_free = int((state.sizes == 0).sum())
    n_links = int(state.sizes.sum())
    return n_free <= max_free_to_screen(problem) and n_links >= MANY_SUBREGRESSIONS * n_free


def _best_run(
    problem: SearchProblem,
    start: SearchState,
    temperatures: Floats,
    seeds: list[np.random.SeedSequence],
    n_workers: int,
    meter: Meter,
) -> Candidate:
    """Anneal once for each seed, on threads. A tie goes to the first seed."""
    candidates = {}

    def run(number: int) -> None:
        candidates[number] = _run(problem, start, temperatures, seeds[number])
        meter.advance(1)

    run_threads(run, range(len(seeds)), n_workers)
    in_order = [candidates[number] for number in range(len(seeds))]
    return min(in_order, key=lambda candidate: candidate.criterion)


def _run(
    problem: SearchProblem, start: SearchState, temperatures: Floats, seed: np.random.SeedSequence
) -> Candidate:
    """Anneal once. At temperature T, a move that costs c > 0 is kept with chance exp(-c / T)."""
    rng = np.random.default_rng(seed)
    uniforms = rng.random((len(temperatures), 3))
    thresholds = temperatures * rng.exponential(size=len(temperatures))
    state = start.copy()
    criterion = anneal(
        problem=problem,
        uniforms=uniforms,
        thresholds=thresholds,
        state=state,
        trial=initial_state(problem),
        stale=np.zeros(len(state.sizes), dtype=bool),
        work=new_workspace(problem),
        screen=new_screen(problem),
    )
    return Candidate(state, criterion)
