"""The options that both models' ``fit`` take: the covariance, the optimiser and the callback."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from ..base._typing import Floats, Ints
from ..formula._sample import UsedRows
from ..limited import _newton
from ..limited._optimizers import approach
from ..regression._covariance import CovarianceType, read_covariance_type
from ._loglike import Evaluate
from ._solver import Callback


def read_covariance(
    cov_type: str | None, cov_kwds: Mapping[str, Any] | None, rows: UsedRows, units: Ints | None
) -> CovarianceType:
    """Check a fit's covariance. By default it is clustered by any ``units``."""
    if cov_type is None:
        cov_type = "nonrobust" if units is None else "cluster"
    if cov_type == "cluster" and units is not None:
        cov_kwds = {"groups": units, **(cov_kwds or {})}
    return read_covariance_type(cov_type, cov_kwds, rows)


def run_statsmodels_optimizer(
    evaluate: Evaluate, start: Floats, method: str, maxiter: int, options: Mapping[str, Any]
) -> Floats:
    """Return where an optimiser such as "bfgs" stops, for Newton's method to go on from there."""

    # `approach` serves the limited models, which evaluate a batch of samples at once.
    def evaluate_batch(_batch: None, points: Floats, _samples: Ints) -> _newton.Point:
        loglike = evaluate(points[0])
        return _newton.Point(
            np.array([loglike.value]), np.array([loglike.gradient]), np.array([loglike.hessian])
        )

    problem = cast(Any, SimpleNamespace(evaluate=evaluate_batch))
    batch = cast(Any, None)
    return approach(
        problem, batch, start, None, method=method, maxiter=maxiter, disp=False, **options
    )


def working_callback(
    callback: Callback | None, to_params: Callable[[Floats], Floats]
) -> Callback | None:
    """Adapt the user's callback, which takes ``params`` and cannot stop a search, to the solver."""
    if callback is None:
        return None

    def report(working: Floats) -> None:
        callback(to_params(working))

    return report
