"""The pairs bootstrap of any estimator that can take a count for each row."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base._checks import check_count
from ..base._covariance import cluster_sums
from ..base._typing import Floats, Ints, Seed
from ._intervals import acceleration
from ._runner import Progress, read_seed, resample_counts, run_replicates
from .results import BootstrapResults


@dataclass(frozen=True)
class _Block:
    refit: Callable[[Floats], Floats | str]
    clusters: Ints | None

    def __call__(self, uniforms: Floats) -> list[Floats | str]:
        counts = resample_counts(uniforms)
        return [self.refit(row if self.clusters is None else row[self.clusters]) for row in counts]


def pairs_bootstrap(
    results: Any,
    refit: Callable[[Floats], Floats | str],
    influence: Floats | None,
    nrep: int,
    rng: Seed,
    *,
    n_jobs: int | None,
    progress: Progress,
    cost: int,
    notes: Sequence[str],
) -> BootstrapResults:
    """Resample rows, or whole clusters. ``refit`` returns the parameters, or why it has none."""
    check_count("nrep", nrep, 2)
    model, clusters = results.model, results._cov_choice.clusters
    width = model.nobs if clusters is None else results.n_groups
    options: Any = {"n_jobs": n_jobs, "progress": progress, "label": "bootstrap", "cost": cost}
    blocks = run_replicates(_Block(refit, clusters), nrep, width, read_seed(rng), **options)
    outcomes = [outcome for block in blocks for outcome in block]
    nothing = np.full(len(results.params), np.nan)
    skew = (
        np.zeros(len(nothing))
        if influence is None
        else acceleration(cluster_sums(influence, clusters))
    )
    return BootstrapResults(
        results.params,
        np.array([nothing if isinstance(outcome, str) else outcome for outcome in outcomes]),
        names=model.exog_names,
        is_pandas=model.data.row_labels is not None,
        scheme="pairs",
        failures=Counter(outcome for outcome in outcomes if isinstance(outcome, str)),
        acceleration=skew,
        importance=nothing,
        yname=model.endog_names,
        notes=[*notes, *([] if clusters is None else [f"Whole clusters ({width}) are resampled."])],
    )
