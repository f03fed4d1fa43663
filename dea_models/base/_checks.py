"""Checks of options, and the wording of errors."""

import numbers
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from ._options import listing, suggestion


def name_rows(labels: Collection[object]) -> str:
    """Write "row 3" or "rows 3, 5"."""
    noun = "row" if len(labels) == 1 else "rows"
    return f"{noun} {listing(labels)}"


def count(number: int, noun: str) -> str:
    """Write "1 row" or "3 rows"."""
    ending = "" if number == 1 else "s"
    return f"{number} {noun}{ending}"


def positions(names: str | Iterable[str] | None, known: list[str]) -> list[int]:
    """Return the positions of one parameter, or of several, among the known ones."""
    if names is None:
        return []
    chosen = [names] if isinstance(names, str) else list(names)
    for name in chosen:
        if name not in known:
            raise ValueError(f"No parameter is named {name!r}.{suggestion(name, known)}")
    return [known.index(name) for name in chosen]


def check_choice(name: str, value: Any, choices: Collection[object]) -> None:
    """Refuse a value that is not among the choices."""
    # True would pass for 1, and an array would be compared element by element.
    is_comparable = not isinstance(value, bool) and np.ndim(value) == 0
    if not is_comparable or not any(value == choice for choice in choices):
        raise ValueError(
            f"{name} must be one of {listing(choices, 20)}, not {value!r}."
            + suggestion(value, choices)
        )


def check_count(name: str, value: object, least: int) -> None:
    """Refuse anything but a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def count_or_share(name: str, value: object, total: int, least: int, most: int) -> int:
    """Read a number of rows, or a share of the ``total``."""
    rows = value
    if isinstance(value, float) and 0 < value < 1:
        rows = round(value * total)
    if not isinstance(rows, numbers.Integral) or not least <= int(rows) <= most:
        raise ValueError(
            f"{name} must be a number or a share that takes from {least} to {most} of the {total} "
            f"rows, not {value!r}."
        )
    return int(rows)


def check_alpha(alpha: object) -> None:
    """Refuse a significance level outside (0, 1)."""
    if not isinstance(alpha, numbers.Real) or not 0 < float(alpha) < 1:
        raise ValueError(f"alpha must lie between 0 and 1 (0.05 gives 95%), not {alpha!r}.")


def check_keywords(where: str, given: Iterable[str], known: Collection[str]) -> None:
    """Refuse misspelt keywords."""
    for name in given:
        if name not in known:
            raise TypeError(f"{where} got an unexpected keyword {name!r}.{suggestion(name, known)}")


def percent_level(alpha: float) -> str:
    """Write the confidence level of an interval, such as "95%"."""
    return f"{100 * (1 - alpha):g}%"
