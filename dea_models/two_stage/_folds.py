"""The jackknife's refits: both stages done again without each unit."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..base._parallel import run_threads
from ..base._typing import Floats, Ints
from ..envelope._deletions import Deletions
from ..envelope._technology import column_means
from ..limited._expectations import expectation
from ..limited._likelihood import Limits
from ..limited._newton import Status
from ..limited._refits import Refits, Refitted
from ..measures.radial._measure import Radial
from ._jackknife import PROBE, Jackknife
from ._plan import Plan

# More units share folds, so that the jackknife never costs much more than the bootstrap.
MOST_FOLDS = 1000
# Rows per block. Fixed, so that the answers do not depend on the number of threads.
_BLOCK_SIZE = 240_000


@dataclass(frozen=True)
class Regression:
    """One fit of the second stage."""

    distances: Floats
    params: Floats
    cov_root: Floats


def assign_folds(units: Ints, sizes: Floats) -> Ints:
    """Give each unit a fold. Where they must share, the rows' order plays no part."""
    totals = np.bincount(units, sizes)
    if len(totals) <= MOST_FOLDS:
        return units
    folds = np.empty(len(totals), np.intp)
    folds[np.argsort(totals)] = np.random.default_rng(0).permutation(len(totals)) % MOST_FOLDS
    return folds[units]


def run_folds(
    fit: Radial, plan: Plan, law: Limits, raw: Regression, final: Regression, workers: int
) -> tuple[Jackknife, int]:
    """Refit without each fold. Also returns how many programmes were solved again."""
    stage, exog, explained = plan.stage, plan.sample.exog, plan.explained
    inputs = fit.frontiers.inputs
    units = plan.identity.codes_of(fit.units.nobs)
    sizes = raw.distances * (inputs / column_means(inputs)).sum(axis=1)
    deletions = Deletions(fit.frontiers, fit.solutions, assign_folds(units, sizes))
    folds, n_folds = deletions.folds[explained], int(deletions.folds.max()) + 1
    before, corrected = raw.distances[explained], final.distances[explained]
    first, response = stage.from_distances(before), stage.from_distances(corrected)
    refit_raw = Refits.near(law, exog, first, raw.params)
    refit = Refits.near(law, exog, response, final.params)
    quick = refit.one_step_without_folds(response, folds, n_folds)
    quick_raw = quick if raw is final else refit_raw.one_step_without_folds(first, folds, n_folds)
    step = max(_BLOCK_SIZE // len(raw.distances), 1)
    blocks: dict[int, list[Refitted]] = {}
    resolved, drifts = [], np.zeros(n_folds)

    def run(start: int) -> None:
        chosen = np.arange(start, min(start + step, n_folds))
        distances, n_resolved = deletions.distances(chosen)
        after, used = distances.take(explained, axis=1), folds != chosen[:, None]
        todo = np.flatnonzero(np.isnan(quick[chosen, 0]))
        fixed = _overwritten(_settled(quick[chosen]), todo, refit(response, used[todo]))
        # Most units are nobody's peer, and leave the scores as they are.
        changed = np.flatnonzero((after != before).any(axis=1))
        shifted = stage.from_distances(after[changed] + (corrected - before))
        moved = _overwritten(fixed, changed, refit(shifted, used[changed]))
        plain = moved
        if raw is not final:
            todo = np.union1d(changed, np.flatnonzero(np.isnan(quick_raw[chosen, 0])))
            found = refit_raw(stage.from_distances(after[todo]), used[todo])
            plain = _overwritten(_settled(quick_raw[chosen]), todo, found)
        blocks[start] = [fixed, moved, plain]
        drifts[chosen[changed]] = (stage.from_distances(after[changed]) - first).mean(axis=1)
        resolved.append(n_resolved)

    run_threads(run, range(0, n_folds, step), workers)
    kinds = [_joined([blocks[start][kind] for start in sorted(blocks)]) for kind in range(3)]
    # A bias that falls as n ** -rate grows by rate / n of itself when one unit leaves.
    bias = abs(drifts.sum()) / deletions.frontiers.rate
    left = max(bias - abs(np.mean(response - first)), 0.0)
    limit = float(stage.from_distances(np.ones(1))[0])
    level = _level_errors(law, exog.values, final.params, left, abs(np.mean(response) - limit))
    return _gathered(kinds, raw, final, level, len(np.unique(units[explained]))), sum(resolved)


def _level_errors(law: Limits, exog: Floats, params: Floats, bias: float, excess: float) -> Floats:
    """Turn the bias left in the mean response into a change of the constant, and one of sigma.

    ``excess`` is how far that mean lies from the frontier. No slope changes.
    """
    slope = expectation(law, "mean", exog @ params[:-1], params[-1]).m.mean()
    constant = np.linalg.lstsq(exog, np.ones(len(exog)), rcond=None)[0]
    errors = np.zeros((2, len(params)))
    errors[0, :-1], errors[1, -1] = constant * bias / slope, params[-1] * bias / (bias + excess)
    return errors


def _settled(params: Floats) -> Refitted:
    unseen = [np.empty((0, params.shape[1] - 1))] * len(params)
    return Refitted(params, np.full(len(params), Status.CONVERGED, np.intp), unseen)


def _overwritten(whole: Refitted, where: Ints, part: Refitted) -> Refitted:
    params, status, unseen = whole.params.copy(), whole.status.copy(), list(whole.unseen)
    params[where], status[where] = part.params, part.status
    for k, directions in zip(where, part.unseen, strict=True):
        unseen[k] = directions
    return Refitted(params, status, unseen)


def _joined(parts: list[Refitted]) -> Refitted:
    params, status, unseen = zip(*parts, strict=True)
    return Refitted(np.vstack(params), np.concatenate(status), [u for part in unseen for u in part])


def _gathered(
    kinds: list[Refitted], raw: Regression, final: Regression, level: Floats, n_units: int
) -> Jackknife:
    """Store each distinct refit once, since predictions are worked out at every point."""
    points = [final.params[None], raw.params[None]]

    def place(params: Floats, wanted: np.ndarray | bool = True, otherwise: Ints | int = 0) -> Ints:
        wanted = np.broadcast_to(wanted, len(params))
        positions = sum(map(len, points)) + np.cumsum(wanted) - 1
        points.append(params[wanted])
        return np.where(wanted, positions, otherwise)

    params = [kind.params for kind in kinds]
    status = np.array([kind.status for kind in kinds])
    found = status == Status.CONVERGED
    fixed = place(params[0], found[0])
    moved = place(params[1], found[1] & (params[1] != params[0]).any(axis=1), fixed)
    plain = moved if raw is final else place(params[2], found[2], 1)
    lost = np.vstack([max(each, key=len) for each in zip(*(k.unseen for k in kinds), strict=True)])
    axes = final.cov_root.T if len(lost) else final.cov_root[:0]
    return Jackknife(
        fixed=np.where(found[0], fixed, moved),
        moved=moved,
        raw=plain,
        level=place(final.params + PROBE * level),
        unseen=place(final.params + PROBE * _one_error_long(lost, final.cov_root)),
        reference=place(final.params + PROBE * axes),
        points=np.vstack(points),
        failures=dict(Counter(Status(worst).cause for worst in status.max(axis=0) if worst)),
        n_units=n_units,
    )


def _one_error_long(directions: Floats, cov_root: Floats) -> Floats:
    """Scale changes of the coefficients to one standard error of the likelihood's."""
    directions = np.pad(directions, ((0, 0), (0, 1)))
    return directions / np.linalg.norm(np.linalg.solve(cov_root, directions.T), axis=0)[:, None]
