"""The clusters that a user chooses for a score regression's standard errors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..base._typing import Data, Ints
from ..formula._sample import UsedRows
from ..regression._covariance import cluster_codes, cluster_columns


@dataclass(frozen=True)
class Clusters:
    """One or two clusterings of a table's rows."""

    codes: Ints  # A line for each clustering, and a column for each row of the table.
    names: tuple[str, ...]  # Those of the clusterings that have one.
    splits_units: bool  # Whether no clustering keeps each unit's rows together.

    @classmethod
    def read(cls, cluster: Data, rows: UsedRows, units: Ints) -> Self | None:
        """Read ``cluster=`` on the rows in use, whose ``units`` are given."""
        if cluster is None:
            return None
        if isinstance(cluster, bool):
            raise ValueError(
                "cluster must name a column, hold a label per row, or list two of those."
            )
        columns = cluster_columns(cluster, rows, "cluster", two_way=True)
        codes = np.full((len(columns), rows.total), -1)
        codes[:, rows.used] = [cluster_codes(column, rows, "cluster") for column in columns]
        names = tuple(repr(column.name) for column in columns if isinstance(column.name, str))
        clusters_per_unit = pd.DataFrame(codes[:, rows.used].T).groupby(units).nunique()
        return cls(codes, names, splits_units=bool((clusters_per_unit.max() > 1).all()))

    def of(self, rows: UsedRows) -> list[Ints]:
        """Return the clusters of some rows, numbered from 0."""
        return [np.unique(codes[rows.used], return_inverse=True)[1] for codes in self.codes]
