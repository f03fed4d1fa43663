"""Checks of a single-index model's regressors and options."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..base._checks import count_or_share, listing, suggestion
from ..base._typing import Data, Floats
from ..base.exceptions import CollinearityError
from ..formula._functions import UserFunction
from ..formula._sample import Sample, constant_column
from ..regression._basis import check_rank, triangle
from ._index import LinearIndex, NonlinearIndex, winsorized

# A variable with no more distinct values than this is discrete.
_MAX_DISCRETE_VALUES = 10
# The fewest rows in each step of a fit. The whole sample needs one more for each regressor.
_MIN_ROWS = 20


class TooFewRowsError(ValueError):
    """The sample is too small to smooth."""


def check_bandwidth(bandwidth: object) -> None:
    """Refuse anything but None, "joint", a positive number, or a pair of them."""
    if bandwidth is None or (isinstance(bandwidth, str) and bandwidth == "joint"):
        return
    if isinstance(bandwidth, tuple | list) and len(bandwidth) == 2:
        is_valid = all(_is_positive_number(part) for part in bandwidth)
    else:
        is_valid = _is_positive_number(bandwidth)
    if not is_valid:
        raise ValueError(
            "bandwidth must be None, 'joint', a positive number, or a pair (c, gamma) of them for "
            f"c * n ** -gamma, not {bandwidth!r}."
        )


def check_test_bandwidth(bandwidth: object) -> None:
    """Refuse anything but None or a positive number."""
    if bandwidth is not None and not _is_positive_number(bandwidth):
        raise ValueError(f"bandwidth must be None or a positive number, not {bandwidth!r}.")


def _is_positive_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and 0 < float(value) < np.inf


def check_enough_rows(sample: Sample) -> None:
    """Refuse a sample that is too small to smooth."""
    nobs = len(sample.response)
    needed = _MIN_ROWS + len(sample.exog.names)
    if nobs < needed:
        raise TooFewRowsError(f"{nobs} rows are too few: this model needs {needed}.")


def read_split(split: float | None, efficient: str | None, nobs: int) -> int:
    """Return the number of rows of the first step, or 0 if both steps use them all."""
    if split is None:
        return 0
    if efficient is None:
        raise ValueError("split applies to efficient='index' and efficient='general' only.")
    return count_or_share("split", split, nobs, _MIN_ROWS, nobs - _MIN_ROWS)


def read_linear_index(sample: Sample, normalize: str | int | None) -> tuple[LinearIndex, list[str]]:
    """Check the regressors. Returns the index and the names of its free coefficients."""
    names, exog = sample.exog.names, sample.exog.values
    constant = constant_column(exog)
    if constant is not None:
        raise CollinearityError(
            f"{names[constant]!r} is constant. The link absorbs any constant, so leave it out."
        )
    check_rank(triangle(np.column_stack([np.ones(len(exog)), exog])), ["a constant", *names])
    normalized = _normalized_column(sample, normalize)
    if len(names) < 2:
        raise ValueError("A single index needs two regressors or more: one coefficient is fixed.")
    free_names = names[:normalized] + names[normalized + 1 :]
    return LinearIndex.from_exog(exog, normalized), free_names


def normalized_name(normalize: str | int, names: list[str]) -> str:
    """Return the name of the regressor that ``normalize`` gives by its name or its position."""
    if isinstance(normalize, numbers.Integral) and -len(names) <= int(normalize) < len(names):
        return names[int(normalize)]
    if normalize not in names:
        raise ValueError(
            f"normalize names no regressor: {normalize!r}.{suggestion(normalize, names)}"
        )
    return str(normalize)


def _normalized_column(sample: Sample, normalize: str | int | None) -> int:
    """Return the position of the regressor whose coefficient is fixed at 1."""
    names, exog = sample.exog.names, sample.exog.values
    as_written = names if sample.design is None else sample.design.numeric
    continuous = [name for name in as_written if _is_continuous(exog[:, names.index(name)])]
    if not continuous:
        raise ValueError(
            f"No regressor is continuous: none of {listing(names)} has more than "
            f"{_MAX_DISCRETE_VALUES} distinct values. A single index is identified only with a "
            "continuous one."
        )
    if normalize is None:
        return names.index(continuous[-1])
    normalize = normalized_name(normalize, names)
    if not _is_continuous(exog[:, names.index(normalize)]):
        raise ValueError(
            f"{normalize!r} is discrete, so its coefficient cannot set the index's scale. "
            f"Normalise a continuous regressor: {listing(continuous)}."
        )
    return names.index(normalize)


def _is_continuous(values: Floats) -> bool:
    if len(np.unique(values[:200])) > _MAX_DISCRETE_VALUES:  # This spares a sort of every row.
        return True
    return len(np.unique(values)) > _MAX_DISCRETE_VALUES


def read_nonlinear_index(
    sample: Sample,
    function: Callable[[Floats, Floats], ArrayLike],
    start: Data,
    jacobian: Callable[[Floats, Floats], ArrayLike] | None,
) -> tuple[NonlinearIndex, list[str]]:
    """Check the user's index at its start. Returns it and the names of its parameters."""
    coef, names = _read_index_start(start)
    exog = sample.exog.values
    derivative = None if jacobian is None else UserFunction(jacobian, "index_jacobian")
    index = NonlinearIndex(exog, UserFunction(function, "index"), derivative=None, start=coef)
    t = index.values(coef)
    if t.shape != (len(exog),) or not np.isfinite(t).all():
        raise ValueError("index(exog, params) must give one finite number per row at index_start.")
    if not _is_continuous(t):
        raise ValueError(
            "The index is not continuous at index_start. It needs a continuous regressor."
        )
    numerical_jacobian = index.jacobian(coef)
    if derivative is not None:
        _check_jacobian(derivative(exog, coef), numerical_jacobian)
    _check_identified(t, numerical_jacobian, names)
    return replace(index, derivative=derivative, scale=winsorized(t[:, None]).std()), names


def _read_index_start(start: Data) -> tuple[Floats, list[str]]:
    if start is None or not np.size(start):
        raise ValueError("index needs index_start: a first guess for each of its parameters.")
    series = pd.Series(start, dtype=float)
    if isinstance(start, Mapping | pd.Series):
        names = [str(name) for name in series.index]
    else:
        names = [f"a{position + 1}" for position in range(len(series))]
    return series.to_numpy(copy=True), names


def _check_jacobian(given: Floats, numerical: Floats) -> None:
    tolerance = 1e-3 * abs(numerical).max(axis=0)
    if given.shape != numerical.shape or not (abs(given - numerical) <= tolerance).all():
        raise ValueError("index_jacobian does not match the index's numerical derivatives.")


def _check_identified(t: Floats, jacobian: Floats, names: list[str]) -> None:
    """Refuse a parameter whose derivative is a mix of a constant, the index and earlier ones."""
    upper = triangle(np.column_stack([np.ones(len(t)), t, jacobian]))
    # Numerical derivatives are exact to about six digits only.
    is_independent = abs(upper.diagonal()) > 1e-6 * np.linalg.norm(upper, axis=0)
    unidentified = np.array(names)[~is_independent[2:]]
    if len(unidentified):
        raise CollinearityError(
            f"At index_start, {listing(unidentified)} only shifts or rescales the index, "
            "or repeats other parameters. Fix it at a value, or start elsewhere."
        )
