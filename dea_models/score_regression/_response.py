"""A score regression's response: efficiencies or indexes, from results or from a column."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import name_rows
from ..base._typing import Data, Floats, Ints, Mask
from ..formula._data import as_columns, has_index
from ..formula._sample import UsedRows
from ..frontier._rescoring import DependentVariable
from ..frontier._results import Efficiencies, ExplainableResults
from ..productivity.results import MalmquistBootstrapResults, MalmquistResults
from ._matching import is_renumbered, match_rows, unmatched

# No sample's best unit is so far from the frontier, so such scores are on another scale.
_PERCENT = 2
_ON_FRONTIER = 1e-6


class Response(NamedTuple):
    """The ordinary scores, and where a table's rows lie among them. A negative place is none."""

    results: Data
    variable: DependentVariable | None  # None for a plain column.
    values: Floats
    found: Ints  # Each row's place among the frontier's rows.
    lines: Ints  # Its place among the values.
    higher: bool = True  # Whether a higher number in a plain column is taken to be better.


def _results_in(scores: Data, which: str | None) -> Data:
    """Return the results that measured the scores, or None if they are plain numbers."""
    if hasattr(scores, "from_formula"):
        raise ValueError("scores is a model. Pass its results: scores=model.fit().")
    if hasattr(scores, "test_inefficiency"):
        raise ValueError(
            "A regression of a stochastic frontier's efficiencies is biased. Give that model the "
            "regressors as environment=, and use its get_margeff()."
        )
    if isinstance(scores, MalmquistBootstrapResults):
        scores = scores.results
    elif isinstance(scores, Efficiencies) and not isinstance(scores, ExplainableResults):
        scores = scores.frontier
    if which is not None and not isinstance(scores, MalmquistResults):
        raise ValueError("which names a part of a productivity index, and scores is no index.")
    return scores if isinstance(scores, Efficiencies | MalmquistResults) else None


def dependent_variable(results: Data, which: str | None) -> DependentVariable | None:
    """Ask results for the regression's response. A plain column has no results."""
    if results is None:
        return None
    if which is None:
        return results._dependent_variable()
    return results._dependent_variable(which)


def read_response(
    scores: Data, rows: UsedRows, table: Data, which: str | None, higher: bool | None
) -> Response:
    """Read results, or a plain column, and match them to the rows of the regressors' ``table``."""
    results = _results_in(scores, which)
    variable = dependent_variable(results, which)
    lines = np.full(rows.total, -1)
    if variable is None:
        values, given = _column(scores, rows)
        lines[rows.used[given]] = np.flatnonzero(given)
        higher = _higher_is_better(values) if higher is None else bool(higher)
        values = values if higher else 1 / values
        return Response(None, None, values, np.empty(0, np.intp), lines, higher)
    if higher is not None:
        raise ValueError("higher_is_better is for a plain column. Results know their scale.")
    found = match_rows(variable, rows, table)
    places = np.full(variable.units.nobs + 1, -1)
    places[variable.rows] = np.arange(len(variable.values))
    lines[rows.used] = places[found[rows.used]]
    return Response(results, variable, variable.values, found, lines)


def without_scores(response: Response, rows: UsedRows) -> tuple[Mask, Mask]:
    """Mark the rows that have no score with a logarithm, and those whose score is infeasible."""
    lines = response.lines[rows.used]
    values = np.append(response.values, 0.0)[lines]
    variable = response.variable
    if variable is None:  # Here a NaN is the user's own missing value.
        return values == 0, np.zeros(len(lines), bool)
    no_score = lines < 0 if variable.additive else values == 0
    return no_score, np.isnan(values)


def _column(scores: Data, rows: UsedRows) -> tuple[Floats, Mask]:
    """Return the scores of the rows in use, and mark those that the column has a row for."""
    given = np.ones(len(rows.used), bool)
    labelled = isinstance(scores, pd.Series) and rows.index is not None and has_index(rows.frame)
    # Results leave out the rows that they dropped, and an index its first period.
    if labelled and scores.index.is_unique and rows.labels.is_unique:
        if is_renumbered(rows.index) and not scores.index.isin(rows.index).all():
            raise ValueError(unmatched(rows.total, len(scores)))
        given, scores = rows.labels.isin(scores.index), scores.reindex(rows.labels)
    column = as_columns(rows.pick(scores, "scores"), "scores", "score")
    if len(column.names) != 1:
        raise ValueError("scores must be fitted results, such as DEA(...).fit(), or one column.")
    values = column.values[:, 0]
    if (values <= 0).any():
        raise ValueError(
            f"scores is zero or negative in {name_rows(rows.labels[values <= 0])}. Pass the scores "
            "themselves, since the regression takes their logarithm. For a directional distance, "
            "pass its results, or their efficiency."
        )
    return values, given


def _higher_is_better(values: Floats) -> bool:
    """Tell a plain column's direction, or ask for it."""
    known = values[~np.isnan(values)]
    if not (known > 1 + _ON_FRONTIER).any():
        return True
    if (known < 1 - _ON_FRONTIER).any():
        raise ValueError(
            Advice(
                "The scores lie on both sides of 1, so they do not show which way is better. Pass "
                "higher_is_better=True for input-oriented super-efficiency or a productivity "
                "index, and False for output-oriented super-efficiency.",
                plain="The scores lie on both sides of 1, so they do not show which way is better. "
                "Say {orientation:input} if a higher one is, and {orientation:output} if a lower "
                "one is.",
            )
        )
    if known.min() > _PERCENT:
        raise ValueError(
            f"Every score is above {_PERCENT}. If they are percentages, divide them by 100. "
            "Otherwise say which way is better, with higher_is_better=."
        )
    return False
