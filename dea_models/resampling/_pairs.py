"""The pairs bootstrap of any estimator that can take a count for each row."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..base._checks import listing
from ..base._typing import Floats, Ints
from ..base._warnings import warn
from ..base.exceptions import BootstrapWarning
from ..regression._covariance import cluster_sums
from ..regression._results import FittedResults
from ._intervals import acceleration
from ._runner import Run, resample_counts
from ._spread import Draws
from .results import BootstrapResults


@dataclass(frozen=True)
class _PairsTask:
    """Turns each replicate's uniforms into a count for each row, and fits the model to those."""

    refit: Callable[[Floats], Floats | str]
    clusters: Ints | None

    def __call__(self, uniforms: Floats) -> list[Floats | str]:
        outcomes = []
        for counts in resample_counts(uniforms):
            row_counts = counts if self.clusters is None else counts[self.clusters]
            outcomes.append(self.refit(row_counts))
        return outcomes


def _outlier_cautions(draws: Floats, names: list[str]) -> list[str]:
    """Say so if a few replicates dominate a standard error."""
    succeeded = draws[np.isfinite(draws).all(axis=1)]
    if len(succeeded) < 2:
        return []
    has_outliers = Draws(succeeded).has_outliers
    if not has_outliers.any():
        return []
    return [
        "Some replicates ended far from the others, and dominate the standard error of "
        f"{listing(np.array(names)[has_outliers])}. Read the percentile interval."
    ]


def pairs_bootstrap(
    fit: FittedResults,
    refit: Callable[[Floats], Floats | str],
    influence: Floats | None,
    run: Run,
    cost: int,
    notes: Sequence[str],
    warn_of_outliers: bool = False,
) -> BootstrapResults:
    """Resample the rows with replacement, or whole clusters if the fit has them.

    Parameters
    ----------
    fit : FittedResults
        The fit to the original sample.
    refit : callable
        From the number of times that each row is drawn to the parameters, or to the reason why
        there are none.
    influence : ndarray or None
        Each row's influence on the parameters, which gives BCa's acceleration.
    run : Run
        The number of replicates, the seed and the workers.
    cost : int
        The work in one replicate, as in `run_replicates`.
    notes : list of str
        Notes for the summary.
    warn_if_wild : bool
        Whether to warn if a few outlying draws dominate a standard error.
    """
    observed = fit._observed
    clusters = fit._cov_choice.clusters
    n_resampled = observed.nobs if clusters is None else fit._cov_choice.n_clusters
    k_params = len(fit.params)

    blocks = run.blocks(_PairsTask(refit, clusters), width=n_resampled, cost=cost)
    outcomes = [outcome for block in blocks for outcome in block]
    failures = Counter(outcome for outcome in outcomes if isinstance(outcome, str))
    unknown = np.full(k_params, np.nan)
    draws = np.array([unknown if isinstance(outcome, str) else outcome for outcome in outcomes])

    accelerations = np.zeros(k_params)
    if influence is not None:
        accelerations = acceleration(cluster_sums(influence, clusters))
    notes = list(notes)
    if clusters is not None:
        notes.append(f"Whole clusters ({n_resampled}) are resampled.")
    cautions = _outlier_cautions(draws, observed.param_names) if warn_of_outliers else []

    results = BootstrapResults(
        fit.params,
        draws,
        names=observed.param_names,
        is_pandas=observed.row_labels is not None,
        scheme="pairs",
        failures=failures,
        acceleration=accelerations,
        importance=unknown,
        yname=observed.response_name,
        notes=[*notes, *cautions],
    )
    for caution in cautions:
        warn(caution, BootstrapWarning)
    return results
