"""Matching the names that a user typed to the table's columns."""

from collections.abc import Sequence

from ..tables._record import known_column, parted


class MissingColumnError(ValueError):
    """An option names a column that the table lacks."""


def table_column(name: str, names: Sequence[str]) -> str:
    """Return a name as the table spells it."""
    try:
        return known_column(name, names)
    except ValueError as error:
        raise MissingColumnError(*error.args) from None


def _rejoined(pieces: list[str], names: list[str]) -> list[str]:
    """Put back together the names that hold a comma, at which the command line cut them."""
    by_pieces = {tuple(part.strip() for part in name.split(",")): name for name in names}
    rejoined = []
    while pieces:
        longest_first = range(len(pieces), 1, -1)
        end = next((k for k in longest_first if tuple(pieces[:k]) in by_pieces), 1)
        if end == 1 or all(piece in names for piece in pieces[:end]):
            rejoined.append(pieces[0])
            pieces = pieces[1:]
        else:
            rejoined.append(by_pieces[tuple(pieces[:end])])
            pieces = pieces[end:]
    return rejoined


def table_columns(typed: list[str], names: list[str]) -> list[str]:
    """Return a list of names as the table spells them."""
    return [table_column(name, names) for name in parted(_rejoined(typed, names), names)]
