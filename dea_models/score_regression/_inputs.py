"""What a user hands a score regression: a formula and a table, or arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from ..base._typing import Data
from ..formula._data import Columns, as_columns, as_pandas, complete_rows, index_of
from ..formula._factors import parse
from ..formula._formula import Formula
from ..formula._sample import Sample, UsedRows, sample_from_formula
from ..formula._selection import Selection
from ..regression._basis import with_constant


@dataclass(frozen=True)
class Regressors:
    """A table's rows, and what makes a sample of some of them.

    ``sample`` takes those rows, their response, and the rule for missing values.
    """

    rows: UsedRows
    table: Data
    sample: Callable[[UsedRows, Columns, str], Sample]

    @classmethod
    def of_formula(cls, formula: str, table: Selection, namespace: Mapping[str, Any]) -> Self:
        """Take the regressors from a formula's right-hand side."""

        def sample(rows: UsedRows, endog: Columns, missing: str) -> Sample:
            return sample_from_formula(formula, rows, namespace, missing=missing, endog=endog)

        return cls(UsedRows.of_table(table), table.whole, sample)

    @classmethod
    def of_arrays(cls, exog: Data, scores: Data) -> Self:
        """Take the regressors as they are, and add a constant if they lack one."""
        given = as_columns(exog, "exog", "z")
        index = index_of(as_pandas(scores)) if given.index is None else given.index

        def sample(rows: UsedRows, endog: Columns, missing: str) -> Sample:
            columns = replace(given, values=given.values[rows.used], index=endog.index)
            keep = complete_rows(endog.gaps() | columns.gaps(), rows.labels, missing)
            return Sample(
                endog=endog.take(keep),
                exog=with_constant(columns.take(keep)),
                weights=None,
                rows=rows.take(keep),
                n_missing=int((~keep).sum()),
            )

        return cls(UsedRows.of_arrays(index, len(given.values)), exog, sample)


def given_scores(
    scores: Data, text: Data, frame: pd.DataFrame, namespace: Mapping[str, Any]
) -> Data:
    """Return the scores: those given, or the formula's left-hand side."""
    if not isinstance(text, str):
        raise ValueError("formula must be text, such as 'z + C(year)', or a list of columns.")
    left = parse(text, frame.columns).lhs_termlist
    if bool(left) == (scores is not None):
        raise ValueError(
            "Give the scores once: as fitted results, as in from_formula('z1 + z2', data, "
            "scores=results), or as a column on the left of the formula."
        )
    if not left:
        return scores
    return pd.DataFrame(Formula(text, frame, namespace).numbers(left).values, frame.index)
