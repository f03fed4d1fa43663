"""The limits as the user gave them, and the response checked against them."""

import numbers
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from ..base._checks import check_choice, listing, name_rows
from ..base._typing import Data, Floats
from ..formula._data import Columns
from ..formula._sample import Sample
from ._likelihood import ByRow, Limits, has_limit
from ._points import Points

# A response this near to a limit, relative to the limit, is on it.
ON_LIMIT = 1e-6

ALL_CENSORED = (
    "Every row is censored, so the limits record the answers, and are no part of the design."
)

Likelihood: TypeAlias = Literal["censored", "conditional"]
Beyond: TypeAlias = Literal["raise", "censor"]


@dataclass(frozen=True)
class LimitedResponse:
    """What the likelihood explains. ``remove_data`` takes away the values and the rows left out."""

    limits: Limits
    values: Floats
    left_out: Sample | None  # The rows that a truncated model found on a limit.
    note: str | None  # For summaries, if the response is transformed or every row is censored.


def is_conditional(likelihood: str) -> bool:
    """Check a ``likelihood`` option."""
    check_choice("likelihood", likelihood, get_args(Likelihood))
    return likelihood == "conditional"


def _read_limit(name: str, limit: Data, sample: Sample) -> float:
    """Check a limit that is one number. One that differs by row is in the sample, and gives NaN."""
    if name in (sample.extras or {}):
        return np.nan
    if isinstance(limit, bool) or not isinstance(limit, numbers.Real) or np.isnan(float(limit)):
        raise ValueError(
            f"{name} must be one number, a value per row or a column's name, not {limit!r}."
        )
    return float(limit)


def read_limits(left: Data, right: Data, truncated: bool, sample: Sample) -> Limits:
    """Check the limits. None is no limit, and the sample holds those that differ by row."""
    left = _read_limit("left", -np.inf if left is None else left, sample)
    right = _read_limit("right", np.inf if right is None else right, sample)
    limits = Points.of(sample, Limits(left, right, truncated)).limits
    left, right = limits.left, limits.right
    rows = sample.endog.rows
    for name, limit, no_limit in (("left", left, "-inf"), ("right", right, "inf")):
        if np.isnan(limit).any():
            raise ValueError(
                f"{name} is missing in {name_rows(rows[np.isnan(limit)])}. Write {no_limit} where "
                "a row has no such limit, or leave those rows out of the data."
            )
    second_clusters = np.asarray(left >= right)
    if second_clusters.any():
        if limits.by_row:
            raise ValueError(
                f"left must be below right, and is not in {name_rows(rows[second_clusters])}."
            )
        raise ValueError(f"left ({left:g}) must be below right ({right:g}). Set both.")
    if np.isinf(left).all() and np.isinf(right).all():
        raise ValueError("left and right are both infinite. With no limit, use statsmodels' OLS.")
    return limits


def _round_to_limits(values: Floats, *limits: ByRow) -> Floats:
    """Put the values that are within ``ON_LIMIT`` of a limit exactly on it."""
    for limit in filter(has_limit, limits):
        tolerance = np.where(np.isinf(limit), 0.0, ON_LIMIT * np.abs(limit))
        values = np.where(abs(values - limit) <= tolerance, limit, values)
    return values


def censor(sample: Sample, limits: Limits, beyond: str) -> tuple[Sample, int]:
    """Apply the option ``beyond``. Returns the sample, and how many rows were moved to a limit."""
    check_choice("beyond", beyond, get_args(Beyond))
    if beyond == "raise":
        return sample, 0
    values = _round_to_limits(sample.response, limits.left, limits.right)
    censored = np.clip(values, limits.left, limits.right)
    return with_response(sample, censored), int((censored != values).sum())


def read_response(endog: Columns, limits: Limits, can_censor: bool = False) -> Floats:
    """Return the response, exactly on a limit where it is near one. Beyond one is an error."""
    values = _round_to_limits(endog.values[:, 0], limits.left, limits.right)
    for beyond, side, limit in (
        (values < limits.left, "below the left", limits.left),
        (values > limits.right, "above the right", limits.right),
    ):
        if beyond.any():
            shown = listing(limit[beyond], 3) if isinstance(limit, np.ndarray) else f"{limit:g}"
            message = (
                f"{endog.names[0]!r} is {side} limit, {shown}, in {name_rows(endog.rows[beyond])}: "
                f"{listing(values[beyond], 3)}. {_remedy(values, limits)}"
            )
            if can_censor:
                message += " To put them on the limit, as R and Stata do, pass beyond='censor'."
            raise ValueError(message)
    return values


def _remedy(values: Floats, limits: Limits) -> str:
    if np.all(limits.left == 1) and values.min() > 0 and values.max() <= 1:
        return (
            "These look like input scores. Use 1 / score as the response, or fit the scores with "
            "DoubleCensoredModel or LogTobitModel."
        )
    if np.all(limits.right == 1) and values.min() >= 1:
        return (
            "These look like output scores. Use 1 / score as the response, or fit the scores with "
            "TruncatedNormalModel(left=1), TobitModel(left=1) or LogTobitModel."
        )
    return "Set left= and right= to the sample's limits, or correct those rows."


def log_distances(endog: Columns) -> tuple[Columns, bool]:
    """Return ``|ln(score)|``, and whether the scores are input scores."""
    name = endog.names[0]
    scores = _round_to_limits(endog.values[:, 0], 1.0)
    if (scores <= 0).any():
        raise ValueError(
            f"{name!r} is zero or negative in {name_rows(endog.rows[scores <= 0])}. "
            "LogTobitModel takes the scores themselves, not their logarithms."
        )
    below = scores < 1
    above = scores > 1
    if below.any() and above.any():
        raise ValueError(
            f"{name!r} lies on both sides of 1: below in {name_rows(endog.rows[below])}, above in "
            f"{name_rows(endog.rows[above])}. Give input scores alone, or output scores. "
            "To censor super-efficiency, clip the scores at 1."
        )
    logs: Floats = abs(np.log(scores))
    return replace(endog, values=logs[:, None], names=[f"|ln({name})|"]), bool(below.any())


def with_response(sample: Sample, values: Floats) -> Sample:
    """Replace the response's values."""
    return replace(sample, endog=replace(sample.endog, values=values[:, None]))
