"""An order of the rows and regressors that depends on their values alone.

A search samples rows, breaks ties and takes steps by position. In this order it does the same,
and so ends on the same peak, however the table was sorted and the formula written.
"""

from dataclasses import dataclass

import numpy as np

from ..base._typing import Floats, Ints
from ._index import Index, LinearIndex
from ._objective import Objective


@dataclass(frozen=True)
class Order:
    """Positions in the caller's rows, and in the entries of the caller's points."""

    rows: Ints
    entries: Ints

    @classmethod
    def of(cls, objective: Objective, index: Index) -> "Order":
        """Sort regressors by their correlation with the response, and rows by a mix of them all."""
        key = _standardized(objective.y)
        columns = [_standardized(column) for column in index.exog.T]
        ties = np.array([column @ key for column in columns])
        ranked = np.argsort(abs(ties), kind="stable")
        for rank, j in enumerate(ranked):
            # Irrational weights keep rows that differ from getting one key.
            key = key + columns[j] * np.copysign(np.pi ** (1 / (rank + 2)), ties[j])
        rows = np.argsort(key + objective.smoothing / np.e)
        return cls(rows, ranked if isinstance(index, LinearIndex) else np.arange(len(index.start)))

    def arrange(self, index: Index) -> Index:
        """Put an index in this order."""
        if not isinstance(index, LinearIndex):
            return index.on(index.exog[self.rows])
        exog = index.exog.take(self.rows, axis=0).take(self.entries, axis=1)
        # Made afresh, since on a rough criterion even another rounding can lead to another peak.
        return LinearIndex.of(exog, int(np.argmax(self.entries == index.normalized)))

    def inverse(self) -> "Order":
        """Return the order that undoes this one."""
        rows = np.empty_like(self.rows)
        rows[self.rows] = np.arange(len(rows))
        return Order(rows, np.argsort(self.entries))


def _standardized(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() or 1.0)
