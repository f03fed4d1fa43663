"""The jackknife's refits: both stages done again without each unit.

The symbols are those of "Robust inference" in docs/second-stage-methods.md.
"""

from typing import NamedTuple

import numpy as np

from ..base._parallel import run_threads
from ..base._typing import Floats, Ints, Mask
from ..envelope._deletions import Deletions
from ..envelope._technology import column_means
from ..limited._expectations import expectation
from ..limited._newton import Status, count_failures
from ..limited._refits import Refits, Refitted
from ..limited.results import LimitedResults
from ..measures.radial._measure import RadialFit
from ._algorithms import SecondStageFit
from ._jackknife import DERIVATIVE_STEP, ESTIMATE, UNCORRECTED_ESTIMATE, Jackknife
from ._plan import SecondStageDesign

# More units share folds, so that the jackknife never costs much more than the bootstrap.
MOST_FOLDS = 1000
# Rows per block. Fixed, so that the answers do not depend on the number of threads.
_BLOCK_SIZE = 240_000


class _FoldEstimates(NamedTuple):
    """The three regressions without each fold g."""

    a: Refitted  # Of the corrected distances, as they were.
    b: Refitted  # Of the corrected distances, shifted by as much as the frontier moved.
    c: Refitted  # Of the uncorrected distances to the new frontier.
    delta: Floats  # The change in the mean uncorrected response.
    n_resolved: int  # The linear programmes that were solved again after a failed check.


def run_jackknife(
    first_stage: RadialFit, plan: SecondStageDesign, second_stage: SecondStageFit, workers: int
) -> tuple[Jackknife, int]:
    """Refit both stages without each fold. Also return how many programmes were solved again."""
    units = plan.identity.codes_of(first_stage.units.nobs)
    folds = _assign_folds(units, first_stage)
    deletions = Deletions(first_stage.frontiers, first_stage.solutions, folds)
    refitter = _FoldRefitter(deletions, plan, first_stage.distances, second_stage)
    estimates = refitter.refit_all(workers)
    level_errors = _level_errors(
        plan,
        second_stage.regression,
        y=refitter.corrected.response,
        y_0=refitter.uncorrected.response,
        delta=estimates.delta,
        kappa=deletions.frontiers.rate,
    )
    n_units = len(np.unique(units[plan.explained]))
    return _make_jackknife(estimates, second_stage, level_errors, n_units), estimates.n_resolved


def _assign_folds(units: Ints, first_stage: RadialFit) -> Ints:
    """Return each row's fold. A unit has one to itself, unless there are too many units."""
    inputs = first_stage.frontiers.inputs
    row_sizes = first_stage.distances * (inputs / column_means(inputs)).sum(axis=1)
    unit_sizes = np.bincount(units, row_sizes)
    n_units = len(unit_sizes)
    if n_units <= MOST_FOLDS:
        return units
    # The units are dealt in order of size, so that the order of the rows plays no part.
    folds = np.empty(n_units, np.intp)
    folds[np.argsort(unit_sizes)] = np.random.default_rng(0).permutation(n_units) % MOST_FOLDS
    return folds[units]


class _Regression(NamedTuple):
    """A second stage on all the data, ready to be fitted without a fold."""

    distances: Floats  # Of the rows that have environment data.
    response: Floats  # The same, on the likelihood's scale.
    refit: Refits
    one_step: Floats  # The estimate without each fold; NaN where one Newton step is too few.


class _FoldRefitter:
    """Computes a_g, b_g and c_g, for a block of folds at a time."""

    def __init__(
        self,
        deletions: Deletions,
        plan: SecondStageDesign,
        distances: Floats,
        second_stage: SecondStageFit,
    ) -> None:
        self.deletions = deletions
        self.plan = plan
        self.folds = deletions.folds[plan.explained]
        self.n_folds = int(deletions.folds.max()) + 1
        self.uncorrected = self._prepare(distances, second_stage.uncorrected_regression)
        if second_stage.corrected is None:
            self.corrected = self.uncorrected
        else:
            self.corrected = self._prepare(second_stage.corrected, second_stage.regression)

    def _prepare(self, distances: Floats, fit: LimitedResults) -> _Regression:
        distances = distances[self.plan.explained]
        response = self.plan.stage.from_distances(distances)
        params = np.asarray(fit.params)
        refit = Refits.near(fit.model._limits, self.plan.sample.exog, response, params)
        one_step = refit.one_step_without_folds(response, self.folds, self.n_folds)
        return _Regression(distances=distances, response=response, refit=refit, one_step=one_step)

    def refit_all(self, workers: int) -> _FoldEstimates:
        """Share the blocks among threads, and join their estimates in the order of the folds."""
        per_block = max(_BLOCK_SIZE // len(self.deletions.folds), 1)
        starts = range(0, self.n_folds, per_block)
        by_start: dict[int, _FoldEstimates] = {}

        def refit_from(start: int) -> None:
            stop = min(start + per_block, self.n_folds)
            by_start[start] = self._refit_block(np.arange(start, stop))

        run_threads(refit_from, starts, workers)
        blocks = [by_start[start] for start in starts]
        return _FoldEstimates(
            a=_concatenate([block.a for block in blocks]),
            b=_concatenate([block.b for block in blocks]),
            c=_concatenate([block.c for block in blocks]),
            delta=np.concatenate([block.delta for block in blocks]),
            n_resolved=sum(block.n_resolved for block in blocks),
        )

    def _refit_block(self, block: Ints) -> _FoldEstimates:
        """Leave out each of these folds in turn. The arrays here have a row for each."""
        corrected = self.corrected
        uncorrected = self.uncorrected
        to_response = self.plan.stage.from_distances
        kept = self.folds != block[:, None]

        d = uncorrected.distances
        d_g, n_resolved = self.deletions.distances(block)
        d_g = d_g.take(self.plan.explained, axis=1)
        # Most units are nobody's peer, and leave the scores as they are.
        moves_frontier = np.flatnonzero((d_g != d).any(axis=1))

        one_step = corrected.one_step[block]
        to_refit = np.flatnonzero(np.isnan(one_step[:, 0]))
        refits = corrected.refit(corrected.response, kept[to_refit])
        a = _replace_at(_as_converged(one_step), to_refit, refits)

        shifted = d_g[moves_frontier] + (corrected.distances - d)
        refits = corrected.refit(to_response(shifted), kept[moves_frontier])
        b = _replace_at(a, moves_frontier, refits)

        if corrected is uncorrected:  # Algorithm 1.
            c = b
        else:
            one_step = uncorrected.one_step[block]
            to_refit = np.union1d(moves_frontier, np.flatnonzero(np.isnan(one_step[:, 0])))
            refits = uncorrected.refit(to_response(d_g[to_refit]), kept[to_refit])
            c = _replace_at(_as_converged(one_step), to_refit, refits)

        changes = to_response(d_g[moves_frontier]) - uncorrected.response
        delta = np.zeros(len(block))
        delta[moves_frontier] = changes.mean(axis=1)
        return _FoldEstimates(a=a, b=b, c=c, delta=delta, n_resolved=n_resolved)


def _as_converged(params: Floats) -> Refitted:
    """Describe estimates that converged, with every coefficient identified."""
    n_fits, k_params = params.shape
    status = np.full(n_fits, Status.CONVERGED, np.intp)
    no_directions = np.empty((0, k_params - 1))
    return Refitted(params, status, [no_directions] * n_fits)


def _replace_at(fits: Refitted, positions: Ints, replacements: Refitted) -> Refitted:
    """Return a copy of ``fits``, with other estimates at these positions."""
    params = fits.params.copy()
    params[positions] = replacements.params
    status = fits.status.copy()
    status[positions] = replacements.status
    unidentified_directions = list(fits.unidentified_directions)
    for position, directions in zip(positions, replacements.unidentified_directions, strict=True):
        unidentified_directions[position] = directions
    return Refitted(params, status, unidentified_directions)


def _concatenate(blocks: list[Refitted]) -> Refitted:
    params = np.vstack([block.params for block in blocks])
    status = np.concatenate([block.status for block in blocks])
    unidentified_directions = [
        directions for block in blocks for directions in block.unidentified_directions
    ]
    return Refitted(params, status, unidentified_directions)


def _level_errors(
    plan: SecondStageDesign,
    regression: LimitedResults,
    y: Floats,
    y_0: Floats,
    delta: Floats,
    kappa: float,
) -> Floats:
    """Return the two changes of the parameters that the bias left in the scores would cause.

    With y and y_0 the corrected and the uncorrected response, that bias is::

        B = max(0, |sum_g delta_g| / kappa - |mean(y) - mean(y_0)|)

    The first row moves the constant by ``B / D``, where D is the derivative of the mean fitted
    response in it. The second moves sigma by ``sigma B / (B + |mean(y) - y_1|)``, where y_1 is the
    response of an efficient unit. No slope changes. The method is the package's own.
    """
    # A bias that falls as G ** -kappa grows by kappa / G of itself when one unit leaves.
    uncorrected_bias = abs(delta.sum()) / kappa
    correction = abs(np.mean(y - y_0))
    B = max(uncorrected_bias - correction, 0.0)

    z = plan.sample.exog.values
    params = np.asarray(regression.params)
    beta = params[:-1]
    sigma = params[-1]
    D = expectation(regression.model._limits, "mean", z @ beta, sigma).m.mean()
    # These coefficients add 1 to every row's mean, also where dummies stand for the constant.
    constant = np.linalg.lstsq(z, np.ones(len(z)), rcond=None)[0]
    y_1 = float(plan.stage.from_distances(np.ones(1))[0])

    errors = np.zeros((2, len(params)))
    errors[0, :-1] = constant * B / D
    errors[1, -1] = sigma * B / (B + abs(np.mean(y) - y_1))
    return errors


class _Points:
    """Collects `Jackknife.points`. Predictions are computed at each, so none is stored twice."""

    def __init__(self, estimate: Floats, uncorrected_estimate: Floats) -> None:
        self.blocks = [estimate[None], uncorrected_estimate[None]]

    def add(self, params: Floats) -> Ints:
        """Store some rows of parameters, and return their positions."""
        start = sum(map(len, self.blocks))
        self.blocks.append(params)
        return start + np.arange(len(params))

    def add_where(self, is_new: Mask, params: Floats, otherwise: Ints | int) -> Ints:
        """Store the new rows alone. The others take the positions ``otherwise``."""
        positions = np.full(len(params), otherwise, np.intp)
        positions[is_new] = self.add(params[is_new])
        return positions


def _make_jackknife(
    estimates: _FoldEstimates, second_stage: SecondStageFit, level_errors: Floats, n_units: int
) -> Jackknife:
    """Store the refits, and the steps that give a function's derivatives for l_j and d_k."""
    params = np.asarray(second_stage.regression.params)
    cov_root = second_stage.regression._cov_root
    points = _Points(params, np.asarray(second_stage.uncorrected_regression.params))

    # A failed refit takes the position of what it is compared with, so their difference is 0.
    a_converged = estimates.a.status == Status.CONVERGED
    b_converged = estimates.b.status == Status.CONVERGED
    c_converged = estimates.c.status == Status.CONVERGED
    b_differs = (estimates.b.params != estimates.a.params).any(axis=1)
    a_positions = points.add_where(a_converged, estimates.a.params, ESTIMATE)
    b_positions = points.add_where(b_converged & b_differs, estimates.b.params, a_positions)
    a_positions = np.where(a_converged, a_positions, b_positions)
    if second_stage.corrected is None:
        c_positions = b_positions
    else:
        c_positions = points.add_where(c_converged, estimates.c.params, UNCORRECTED_ESTIMATE)

    unidentified_directions = _unidentified_directions(estimates, cov_root)
    # The likelihood's variance serves only to judge those directions.
    likelihood_axes = cov_root.T if len(unidentified_directions) else cov_root[:0]
    level_steps = points.add(params + DERIVATIVE_STEP * level_errors)
    unidentified_steps = points.add(params + DERIVATIVE_STEP * unidentified_directions)
    likelihood_steps = points.add(params + DERIVATIVE_STEP * likelihood_axes)

    return Jackknife(
        points=np.vstack(points.blocks),
        same_scores=a_positions,
        shifted_scores=b_positions,
        uncorrected_scores=c_positions,
        level=level_steps,
        unidentified_steps=unidentified_steps,
        likelihood_steps=likelihood_steps,
        failures=_count_failures(estimates),
        n_units=n_units,
    )


def _unidentified_directions(estimates: _FoldEstimates, cov_root: Floats) -> Floats:
    """Return the directions that some fold cannot identify, each one standard error long.

    A fold's are those of whichever of its three refits has the most. The standard errors are the
    likelihood's, whose covariance is ``cov_root @ cov_root.T``.
    """
    by_fold = zip(
        estimates.a.unidentified_directions,
        estimates.b.unidentified_directions,
        estimates.c.unidentified_directions,
        strict=True,
    )
    directions = np.vstack([max(by_refit, key=len) for by_refit in by_fold])
    directions = np.pad(directions, ((0, 0), (0, 1)))  # Sigma does not move.
    lengths = np.linalg.norm(np.linalg.solve(cov_root, directions.T), axis=0)
    return directions / lengths[:, None]


def _count_failures(estimates: _FoldEstimates) -> dict[str, int]:
    """Count, by cause, the folds in which some refit has no estimate."""
    worst = np.max([estimates.a.status, estimates.b.status, estimates.c.status], axis=0)
    return count_failures(worst)
