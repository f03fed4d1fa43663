"""Bootstrap replicates of a truncated or censored regression, fitted a block at a time.

docs/bootstrap.md describes the schemes.
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias, get_args

import numpy as np
from scipy.special import ndtri

from ..base._checks import check_choice
from ..base._typing import Floats, Ints
from ..regression._covariance import CovarianceType, cluster_sums
from ..regression._observations import Observations
from ..resampling._intervals import acceleration
from ..resampling._runner import Run, resample_counts
from ..resampling.results import BootstrapResults
from ._heteroskedastic import HeteroskedasticProblem
from ._likelihood import ByRow, Limits
from ._newton import Objective, Status, count_failures
from ._normal import truncated_quantiles
from ._points import Points
from ._problem import Batch, LimitedProblem
from ._response import ALL_CENSORED, LimitedResponse

Scheme: TypeAlias = Literal["truncated", "censored", "pairs"]

_TOL = 1e-4  # Leaves an error near 1e-8 in each draw.
_MAXITER = 100


@dataclass(frozen=True, kw_only=True)
class OriginalFit:
    """The estimates that are bootstrapped, and their sample."""

    observed: Observations
    response: LimitedResponse
    points: Points
    problem: LimitedProblem
    params: Floats
    covariance_type: CovarianceType
    influence: Floats


def draw_truncated(limits: Limits, mean: Floats, sigma: ByRow, uniforms: Floats) -> Floats:
    """Draw responses from the normal between the limits, as in Simar and Wilson (2007)."""
    a = (limits.left - mean) / sigma
    b = (limits.right - mean) / sigma
    z = truncated_quantiles(uniforms, a, b)
    return np.clip(mean + sigma * z, limits.left, limits.right)


@dataclass(frozen=True, kw_only=True)
class _ReplicateTask:
    """Turns a block of uniforms, a row per replicate, into estimates and how each fit ended."""

    scheme: str
    problem: LimitedProblem
    start: Floats  # The original estimates, as working parameters.
    response: Floats
    weights: Floats | None
    groupings: list[Ints]  # The clusters that "pairs" resamples, in none, one or two ways.

    def _pairs_counts(self, uniforms: Floats) -> Floats:
        """Resample rows or clusters. Two groupings are drawn separately, and counts multiply."""
        if not self.groupings:
            return resample_counts(uniforms)
        n_first_clusters = self.groupings[0].max() + 1
        uniforms_by_grouping = np.hsplit(uniforms, [n_first_clusters])
        counts = [
            resample_counts(cluster_uniforms)[:, clusters]
            for cluster_uniforms, clusters in zip(
                uniforms_by_grouping, self.groupings, strict=False
            )
        ]
        return np.prod(counts, axis=0)

    def _draw(self, uniforms: Floats) -> tuple[Floats, Floats | None]:
        """Return the responses, and how often each row counts. None is once each."""
        if self.scheme == "pairs":
            counts = self._pairs_counts(uniforms)
            return np.broadcast_to(self.response, counts.shape), counts
        limits = self.problem.limits
        mean, sigma = self.problem.latent(self.start)
        if self.scheme == "truncated":
            return draw_truncated(limits, mean, sigma, uniforms), None
        responses = np.clip(mean + sigma * ndtri(uniforms), limits.left, limits.right)
        if limits.truncated:
            return responses, (limits.sides(responses) == 0).astype(float)
        return responses, None

    def _estimable(self, responses: Floats, counts: Floats | None) -> Ints:
        """Find the replicates that have enough rows between the limits."""
        if self.scheme == "truncated" or self.problem.limits_identify_sigma:
            return np.arange(len(responses))
        interior = self.problem.limits.sides(responses) == 0
        if counts is not None:
            interior &= counts > 0
        return np.flatnonzero(interior.sum(axis=1) >= len(self.start))

    def _likelihood(self, batch: Batch) -> Objective:
        if isinstance(self.problem, HeteroskedasticProblem):
            return partial(self.problem.evaluate, batch)
        from ._compiled import CompiledLikelihood  # It loads numba, which a single fit never needs.

        return CompiledLikelihood(self.problem, batch)

    def __call__(self, uniforms: Floats) -> tuple[Floats, Ints]:
        draws = np.full((len(uniforms), len(self.start)), np.nan)
        status = np.full(len(uniforms), Status.TOO_FEW_ROWS, np.intp)
        responses, counts = self._draw(uniforms)
        estimable = self._estimable(responses, counts)
        if not len(estimable):
            return draws, status
        weights = self.weights
        if counts is not None:
            weights = counts[estimable] if weights is None else counts[estimable] * weights
        evaluate = self._likelihood(self.problem.batch(responses[estimable], weights))
        result = self.problem.solve(
            evaluate, self.start, n_samples=len(estimable), tol=_TOL, maxiter=_MAXITER
        )
        status[estimable] = result.status
        converged = result.status == Status.CONVERGED
        draws[estimable[converged]] = self.problem.reported(result.params[converged])
        return draws, status


def read_scheme(scheme: str | None, limits: Limits, n_interior: int) -> str:
    """Check the scheme. The default is the one that matches the likelihood."""
    if not n_interior:
        if scheme not in (None, "pairs"):
            raise ValueError(f"{ALL_CENSORED} So no response can be drawn. Use scheme='pairs'.")
        return "pairs"
    if scheme is None:
        return "truncated" if limits.truncated else "censored"
    check_choice("scheme", scheme, get_args(Scheme))
    if scheme == "truncated" and not limits.truncated:
        raise ValueError(
            "scheme='truncated' draws no row at a limit, so a censored likelihood fitted to its "
            "draws is biased. Use scheme='censored' or 'pairs', or fit the truncated likelihood."
        )
    return scheme


def _replicate_task(fit: OriginalFit, scheme: str) -> _ReplicateTask:
    problem, weights, left_out = fit.problem, fit.observed.weights, fit.response.left_out
    if scheme == "censored" and left_out is not None:
        # A row that lay on a limit may be drawn between the limits.
        problem = problem.with_rows(Points.of(left_out, problem.limits))
        if weights is not None and left_out.weights is not None:
            weights = np.append(weights, left_out.weights)
    return _ReplicateTask(
        scheme=scheme,
        problem=problem,
        start=problem.working(fit.params),
        response=fit.response.values,
        weights=weights,
        groupings=fit.covariance_type.groupings if scheme == "pairs" else [],
    )


def _notes(fit: OriginalFit, scheme: str) -> list[str]:
    # A log Tobit's coefficients are not on the scale of the scores that its summary names.
    notes = [fit.response.note] if fit.response.note else []
    if fit.covariance_type.kind == "cluster":
        if scheme != "pairs":
            notes.append(
                "These draws ignore the clusters. scheme='pairs' resamples whole clusters."
            )
        elif fit.covariance_type.second_clusters is None:
            notes.append(f"Whole clusters ({fit.covariance_type.n_clusters}) are resampled.")
        else:
            notes.append(
                "The clusters of each grouping are resampled separately. That counts each row's "
                "own noise up to three times, so the intervals are wide where clusters matter "
                "little."
            )
    if fit.observed.weights is not None:
        notes.append("Each row is drawn as one observation, whatever its weight.")
    return notes


def _importance(fit: OriginalFit) -> Floats:
    """Return the weights of the sign table of Audibert (2011): ``beta_j * mean(z_j) / sigma``.

    With ``scale``, sigma is the rows' mean, and a coefficient of log sigma gets
    ``gamma_j * mean(w_j)``.
    """
    points, weights = fit.points, fit.observed.weights
    mean_z = np.average(points.exog, axis=0, weights=weights)
    if points.scale is None:
        return fit.params * np.append(mean_z, 1.0) / fit.params[-1]
    _, sigma = points.latent(fit.params)
    mean_sigma = np.average(sigma, axis=0, weights=weights)
    mean_w = np.average(points.scale, axis=0, weights=weights)
    return fit.params * np.append(mean_z / mean_sigma, mean_w)


def bootstrap(fit: OriginalFit, run: Run, scheme: str) -> BootstrapResults:
    """Draw samples and fit each."""
    task = _replicate_task(fit, scheme)
    # A replicate takes a uniform for each cluster, or else for each row.
    if task.groupings:
        n_uniforms = sum(fit.covariance_type.sizes)
        influence = np.vstack([cluster_sums(fit.influence, codes) for codes in task.groupings])
    else:
        n_uniforms = task.problem.nobs
        influence = fit.influence
    draws_by_block, status_by_block = zip(
        *run.blocks(task, n_uniforms, task.problem.nobs), strict=True
    )
    return BootstrapResults(
        fit.params,
        np.concatenate(draws_by_block),
        names=fit.observed.param_names,
        is_pandas=fit.observed.row_labels is not None,
        scheme=scheme,
        failures=count_failures(np.concatenate(status_by_block)),
        acceleration=acceleration(influence),
        importance=_importance(fit),
        yname=fit.observed.response_name,
        notes=_notes(fit, scheme),
    )
