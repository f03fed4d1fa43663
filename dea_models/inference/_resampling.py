"""The bootstraps of scores, and what each is known to get wrong.

As in "The bootstraps of scores" in docs/frontier-methods.md, d is a unit's distance, and d* its
distance to a replicate's frontier.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal, TypeAlias, get_args

import numpy as np

from ..base._checks import check_choice, count_or_share, listing
from ..base._typing import Floats, Ints, Mask
from ..envelope._frontiers import SCORE_COST, Frontiers
from ..envelope._technology import RESOLUTION
from ..resampling._runner import Run, collect
from ._replicates import SmoothedBootstrap, Subsampled, subsample_size
from ._smoothing import Bandwidth

Method: TypeAlias = Literal["calibrated", "smoothed", "subsampling"]

TOO_NARROW = (
    "The smoothed bootstrap's intervals are too narrow, and far too narrow with several inputs and "
    "outputs. The default method gives valid ones, with the same corrected scores."
)
NOISY = (
    "Subsampling's corrected scores are too noisy to rank the units. The default method's rank "
    "them better."
)


@dataclass(frozen=True)
class Resampled:
    """The replicates' distances and what follows from them, with a column or an entry per unit."""

    method: str
    settings: Sequence[float]  # Each group's bandwidth, or the size of its subsamples.
    draws: Floats  # d*.
    corrected: Floats
    n_infeasible: Ints
    n_resolved: int
    cautions: list[str]


def corrected_distances(distances: Floats, mean_draws: Floats) -> Floats:
    """Return ``delta_tilde = 2 d - mean(d*)`` (Simar and Wilson 1998), but never less than d."""
    return np.maximum(2 * distances - mean_draws, distances)


def resample(
    frontiers: Frontiers,
    distances: Floats,
    technical: Floats,
    labels: Sequence[object],
    method: str,
    run: Run,
    bandwidth: Bandwidth,
    subsample: float | None,
) -> Resampled:
    """Draw the replicates of ``DEAResults.bootstrap``. ``labels`` name the groups.

    Units are moved by their ``technical`` distances, which differ from ``distances`` only for cost
    and revenue efficiency.
    """
    check_choice("method", method, get_args(Method))
    if method == "subsampling":
        misplaced_option = bandwidth != "silverman"
    else:
        misplaced_option = subsample is not None
    if misplaced_option:
        raise ValueError("bandwidth applies to method='smoothed', and subsample to 'subsampling'.")
    if frontiers.tradeoffs is not None:
        raise ValueError(
            "No bootstrap here is known to be valid with weight_ratios. Fit without them."
        )
    if method == "subsampling":
        sizes = [_checked_size(subsample, len(rows)) for rows in frontiers.members]
        return _subsampling(Subsampled(frontiers, sizes), distances, run)
    task = SmoothedBootstrap.of(
        frontiers, technical, labels, bandwidth, strict=method == "smoothed"
    )
    return _smoothed_bootstrap(task, distances, labels, method, run)


def _smoothed_bootstrap(
    task: SmoothedBootstrap, distances: Floats, labels: Sequence[object], method: str, run: Run
) -> Resampled:
    """Run the bootstrap of Simar and Wilson (1998), whose correction the default method shares."""
    nobs = len(distances)
    draws, n_resolved = collect(
        task,
        width=2 * nobs,
        nrep=run.nrep,
        seed=run.seed,
        n_jobs=run.n_jobs,
        progress=run.progress,
        cost=SCORE_COST * nobs,
    )
    # No replicate's frontier is beyond the sample's, so only rounding is clipped.
    np.minimum(draws, distances, out=draws)
    no_bandwidth = np.isnan(task.bandwidths)
    draws[:, task.frontiers.by_row(no_bandwidth)] = np.nan

    cautions = []
    if method == "smoothed":
        cautions.append(TOO_NARROW)
    elif no_bandwidth.any():
        cautions.append(_too_few_inefficient(labels, no_bandwidth))
    return Resampled(
        method=method,
        settings=task.bandwidths,
        draws=draws,
        corrected=corrected_distances(distances, draws.mean(axis=0)),
        n_infeasible=np.zeros(nobs, np.intp),
        n_resolved=n_resolved,
        cautions=cautions,
    )


def _too_few_inefficient(labels: Sequence[object], groups: Mask) -> str:
    where = f"the group {listing(compress(labels, groups))}" if labels else "the sample"
    return (
        f"Fewer than two units are inefficient in {where}, so the corrected scores there are "
        "NaN. Use fewer inputs and outputs, or pool the groups."
    )


def _checked_size(subsample: float | None, n: int) -> int:
    """Return the size m of the subsamples of a group of n units."""
    if n < 3:
        raise ValueError(
            f"Subsampling needs 3 rows under every frontier, and one has {n}. Leave that group "
            "out, or pool it with another."
        )
    if subsample is None:
        subsample = subsample_size(n)
    return count_or_share("subsample", subsample, n, 2, n - 1)


def _subsampling(task: Subsampled, distances: Floats, run: Run) -> Resampled:
    """Draw m of the n units, and multiply each ``d* - d`` by ``r / (1 - r)``.

    Here ``r = (m / n) ** kappa`` is the whole sample's error over a subsample's, and ``d* - d`` is
    the difference between those errors.
    """
    nobs = len(distances)
    draws, n_resolved = collect(
        task,
        width=nobs,
        nrep=run.nrep,
        seed=run.seed,
        n_jobs=run.n_jobs,
        progress=run.progress,
        cost=SCORE_COST * nobs,
    )
    frontiers = task.frontiers
    m = np.array(task.sizes)
    n = np.array([len(rows) for rows in frontiers.members])
    r = frontiers.by_row(m / n) ** frontiers.rate

    # A unit that cannot reach a subsample's frontier has a distance of 0 in its interval.
    infeasible = np.isnan(draws)
    gaps = np.minimum(np.nan_to_num(draws) - distances, 0.0)
    draws = distances + gaps * r / (1 - r)

    # Such a draw has no size to add to the bias, unless the unit has no other.
    in_mean = ~infeasible | infeasible.all(axis=0)
    corrected = corrected_distances(distances, draws.mean(axis=0, where=in_mean))
    # An efficient unit that reaches only the subsamples that hold it would seem to have no bias.
    never_moved = (infeasible | (gaps > -RESOLUTION)).all(axis=0)
    unbounded = (distances == 1) & infeasible.any(axis=0) & never_moved
    corrected[unbounded] = np.nan
    return Resampled(
        method="subsampling",
        settings=task.sizes,
        draws=draws,
        corrected=corrected,
        n_infeasible=infeasible.sum(axis=0),
        n_resolved=n_resolved,
        cautions=[NOISY],
    )
