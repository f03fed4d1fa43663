"""The tables of estimates, which a summary and a stored study both show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from statsmodels.iolib.table import SimpleTable

from ..base._checks import check_alpha
from ..base._typing import Floats
from ..display._summary import estimates_table
from ..resampling.results import BootstrapResults

_TOO_NARROW = (
    "The published Simar-Wilson bootstrap takes the frontier as known and the rows as independent, "
    "so its intervals are often too narrow."
)
_COMPARISON_TITLE = "For comparison: the published Simar-Wilson intervals, often too narrow"


def published_tables(
    boot: BootstrapResults, names: Sequence[str], alpha: float, method: str
) -> tuple[list[SimpleTable], list[str]]:
    """Build the published bootstrap's table, and its notes."""
    table, notes = boot._table(alpha, method, names)
    return [table], [*notes, _TOO_NARROW]


@dataclass(frozen=True)
class RobustEstimates:
    """Estimates with standard errors, and the notes that explain those."""

    params: Floats
    errors: Floats
    df: float
    notes: list[str]

    @property
    def pvalues(self) -> Floats:
        """Two-sided p-values for zero."""
        return 2 * stats.t.sf(abs(self.params / self.errors), self.df)

    def bounds(self, alpha: float) -> Floats:
        """Return a row of lower and upper bounds per estimate."""
        check_alpha(alpha)
        critical_values = stats.t.ppf([alpha / 2, 1 - alpha / 2], self.df)
        return self.params[:, None] + np.outer(self.errors, critical_values)

    def tables(
        self, names: Sequence[str], alpha: float, published: BootstrapResults | None
    ) -> tuple[list[SimpleTable], list[str]]:
        """Build the table, then that of the published bootstrap, and their notes."""
        table = estimates_table(
            names,
            estimates=self.params,
            errors=self.errors,
            pvalues=self.pvalues,
            bounds=self.bounds(alpha),
            alpha=alpha,
            statistic="t",
        )
        if published is None:
            return [table], self.notes
        comparison, comparison_notes = published._table(alpha, "percentile", names)
        comparison.title = _COMPARISON_TITLE
        # The first note only names the bootstrap, as the title does.
        return [table, comparison], [*self.notes, *comparison_notes[1:]]
