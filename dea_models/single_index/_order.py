"""An order of the rows and regressors that depends on their values alone.

A search samples rows, breaks ties and takes steps by position. In this order it does the same,
and so ends on the same maximum, however the table was sorted and the formula written.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base._typing import Floats, Ints
from ._index import Index, LinearIndex
from ._objective import Objective


@dataclass(frozen=True)
class Permutation:
    """An order of the rows, and one of the index's coefficients."""

    rows: Ints
    coef: Ints

    @classmethod
    def canonical(cls, objective: Objective, index: Index) -> Self:
        """Sort regressors by their correlation with the response, and rows by a mix of them all."""
        y = _standardized(objective.y)
        columns = [_standardized(column) for column in index.exog.T]
        correlations = np.array([column @ y for column in columns])
        column_order = np.argsort(abs(correlations), kind="stable")

        key = y
        for rank, j in enumerate(column_order):
            # Irrational weights keep rows that differ from getting one key.
            weight = np.copysign(np.pi ** (1 / (rank + 2)), correlations[j])
            key = key + columns[j] * weight
        row_order = np.argsort(key + objective.smoother_weights / np.e)

        if isinstance(index, LinearIndex):
            return cls(rows=row_order, coef=column_order)
        return cls(rows=row_order, coef=np.arange(len(index.start)))

    def apply_to(self, index: Index) -> Index:
        """Put an index in this order."""
        if not isinstance(index, LinearIndex):
            return index.with_exog(index.exog[self.rows])
        exog = index.exog.take(self.rows, axis=0).take(self.coef, axis=1)
        normalized = int(np.argmax(self.coef == index.normalized))
        # Made afresh: on a rough objective, even another rounding can lead to another maximum.
        return LinearIndex.from_exog(exog, normalized)

    def inverse(self) -> "Permutation":
        """Return the order that undoes this one."""
        rows = np.empty_like(self.rows)
        rows[self.rows] = np.arange(len(rows))
        return Permutation(rows=rows, coef=np.argsort(self.coef))


def _standardized(values: Floats) -> Floats:
    deviations = values - values.mean()
    std = values.std()
    return deviations / std if std > 0 else deviations
