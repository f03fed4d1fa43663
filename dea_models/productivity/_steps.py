"""A step from one period to the next."""

from dataclasses import dataclass

from ..base._typing import Ints


@dataclass(frozen=True)
class Step:
    """Two successive periods of one group. A unit that is in both has a *pair* of rows."""

    rows: tuple[Ints, Ints]  # All the rows of the earlier period, and of the later one.
    matched: Ints  # A column for each pair: its earlier row, above its later one.

    @property
    def n_pairs(self) -> int:
        """The number of units in both periods."""
        return self.matched.shape[1]

    @property
    def n_units(self) -> int:
        """The number of units in either period."""
        earlier, later = self.rows
        return len(earlier) + len(later) - self.n_pairs

    @property
    def paired_rows(self) -> Ints:
        """The pairs' earlier rows, followed by their later rows."""
        return self.matched.ravel()
