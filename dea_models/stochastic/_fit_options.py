"""The options that both models' ``fit`` take: the covariance and the callback."""

from collections.abc import Callable, Mapping
from typing import Any

from ..base._typing import Floats, Ints
from ..formula._sample import UsedRows
from ..regression._covariance import CovarianceType, read_covariance_type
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


def working_callback(
    callback: Callback | None, to_params: Callable[[Floats], Floats]
) -> Callback | None:
    """Adapt the user's callback, which takes ``params`` and cannot stop a search, to the solver."""
    if callback is None:
        return None

    def report(working: Floats) -> None:
        callback(to_params(working))

    return report
