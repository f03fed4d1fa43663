"""A score regression's response: efficiencies or indexes, from results or from a column."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import Model

from ..base._advice import Advice
from ..base._checks import name_rows
from ..base._parallel import worker_count
from ..base._typing import Data, Floats, Ints, Mask
from ..formula._data import as_columns, has_index
from ..formula._sample import UsedRows
from ..frontier._model import FromFormula
from ..frontier._rescoring import DependentVariable
from ..frontier._results import Efficiencies, ExplainableResults
from ..productivity.results import MalmquistBootstrapResults, MalmquistResults
from ..stochastic._frontier_results import FrontierResults
from ._matching import is_renumbered, match_rows, renumbered_message

# A sample's best unit is never this far from the frontier, so such scores are on another scale.
_WORST_BEST_SCORE = 2
# A score this close to 1 lies on neither side of it.
_FRONTIER_TOL = 1e-6
_ALLOCATIVE = "allocative"


class Which(NamedTuple):
    """The part of an index or a score that is explained, and the parts whose rows it shares."""

    part: str | None = None
    same_rows: tuple[str, ...] = ()

    @classmethod
    def read(cls, which: str | None, same_rows: bool | str | Sequence[str]) -> Self:
        """Read the options of these names."""
        if same_rows is True:
            return cls(which, ("efficiency_change", "technical_change"))
        if same_rows is False:
            return cls(which)
        return cls(which, (same_rows,) if isinstance(same_rows, str) else tuple(same_rows))


class MatchedScores(NamedTuple):
    """The ordinary scores, and where each row of the regressors' table lies among them.

    A position of -1 means that the row is not there.
    """

    results: Data  # None for a plain column.
    variable: DependentVariable | None  # Likewise.
    values: Floats  # Higher is better.
    positions: Ints  # Each row's position among the values.
    frontier_rows: Ints  # Its position among the frontier's rows. Empty for a plain column.
    higher_is_better: bool = True  # How a plain column was read.


def log_efficiencies(scores: MatchedScores, unit_codes: Ints) -> Floats:
    """Return the response y of docs/frontier-error.md, for each of the scores' values.

    ``y_i`` is the log efficiency of the row i against the frontier of the other units alone
    (Andersen and Petersen 1993), or NaN if the row lies outside their range. Scores that cannot be
    measured again are taken as they are.
    """
    variable = scores.variable
    if variable is None or variable.rescore is None:
        with np.errstate(divide="ignore"):
            return np.log(scores.values)
    return variable.against_others(unit_codes, worker_count(None), progress=None)


def read_scores(
    scores: Data, rows: UsedRows, table: Data, which: Which, higher_is_better: bool | None
) -> MatchedScores:
    """Read results, or a plain column, and match them to the rows of the regressors' ``table``."""
    results = _frontier_results(scores, which)
    variable = dependent_variable(results, which)
    if variable is None:
        return _read_column(scores, rows, higher_is_better)
    if higher_is_better is not None:
        raise ValueError("higher_is_better is for a plain column. Results know their scale.")

    frontier_rows = match_rows(variable, rows, table)
    # The extra entry at the end takes -1 to -1.
    position_of_frontier_row = np.full(variable.units.nobs + 1, -1)
    position_of_frontier_row[variable.rows] = np.arange(len(variable.values))
    positions = np.full(rows.total, -1)
    positions[rows.used] = position_of_frontier_row[frontier_rows[rows.used]]
    return MatchedScores(
        results=results,
        variable=variable,
        values=variable.values,
        positions=positions,
        frontier_rows=frontier_rows,
    )


def dependent_variable(results: Data, which: Which) -> DependentVariable | None:
    """Ask results for the regression's response. A plain column has no results."""
    if results is None:
        return None
    if which.part == _ALLOCATIVE:
        results = results.allocative_part()
        which = which._replace(part=None)
    if which == Which():
        return results._dependent_variable()
    return results._dependent_variable(which.part or "index", which.same_rows)


def without_scores(scores: MatchedScores, rows: UsedRows) -> tuple[Mask, Mask]:
    """Mark the rows that have no score with a logarithm, and those whose score is infeasible."""
    positions = scores.positions[rows.used]
    # A row at the position -1 gets the score 0, which has no logarithm.
    values = np.append(scores.values, 0.0)[positions]
    if scores.variable is None:  # Here a NaN is the user's own missing value.
        return values == 0, np.zeros(len(positions), bool)
    no_score = positions < 0 if scores.variable.additive else values == 0
    return no_score, np.isnan(values)


def _frontier_results(scores: Data, which: Which) -> Data:
    """Return the results that measured the scores, or None if they are plain numbers."""
    if isinstance(scores, FromFormula | Model):
        raise ValueError("scores is a model. Pass its results: scores=model.fit().")
    if isinstance(getattr(scores, "_results", scores), FrontierResults):
        raise ValueError(
            "A regression of a stochastic frontier's efficiencies is biased. Give that model the "
            "regressors as environment=, and use its get_margeff()."
        )
    if isinstance(scores, MalmquistBootstrapResults):
        scores = scores.results
    elif isinstance(scores, Efficiencies) and not isinstance(scores, ExplainableResults):
        scores = scores._regressed()
    _check_which(scores, which)
    return scores if isinstance(scores, Efficiencies | MalmquistResults) else None


def _check_which(scores: Data, which: Which) -> None:
    """Refuse a part that these scores lack."""
    has_allocative_part = hasattr(scores, "allocative_part")
    if which.part == _ALLOCATIVE:
        if not has_allocative_part:
            raise ValueError(
                "which='allocative' needs the results of CostDEA or RevenueDEA, or those of "
                "Malmquist or WindowAnalysis with measure='cost' or measure='revenue'. "
                "For the results of allocative_part(), leave which out."
            )
        which = which._replace(part=None)
    if which == Which() or isinstance(scores, MalmquistResults):
        return
    option = "same_rows is for the parts" if which.part is None else "which names a part"
    message = f"{option} of a productivity index, and scores is no index."
    if has_allocative_part and which.part is not None:
        message += " For cost or revenue efficiency, which may be 'allocative'."
    raise ValueError(message)


def _read_column(scores: Data, rows: UsedRows, higher_is_better: bool | None) -> MatchedScores:
    """Read a plain column as efficiencies, inverting it if a lower score is better."""
    values, in_column = _column_values(scores, rows)
    positions = np.full(rows.total, -1)
    positions[rows.used[in_column]] = np.flatnonzero(in_column)
    if higher_is_better is None:
        higher_is_better = _infer_higher_is_better(values)
    return MatchedScores(
        results=None,
        variable=None,
        values=values if higher_is_better else 1 / values,
        positions=positions,
        frontier_rows=np.empty(0, np.intp),
        higher_is_better=bool(higher_is_better),
    )


def _column_values(scores: Data, rows: UsedRows) -> tuple[Floats, Mask]:
    """Return the scores of the rows in use, and mark those that the column has a row for."""
    in_column = np.ones(len(rows.used), bool)
    is_labelled = isinstance(scores, pd.Series) and rows.index is not None and has_index(rows.frame)
    # A column taken from results lacks the rows that they dropped, and an index's first period.
    if is_labelled and scores.index.is_unique and rows.labels.is_unique:
        if is_renumbered(rows.index) and not scores.index.isin(rows.index).all():
            raise ValueError(renumbered_message(rows.total, len(scores)))
        in_column = rows.labels.isin(scores.index)
        scores = scores.reindex(rows.labels)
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
    return values, in_column


def _infer_higher_is_better(values: Floats) -> bool:
    """Tell a plain column's direction by the side of 1 on which it lies, or ask for it."""
    values = values[~np.isnan(values)]
    if not (values > 1 + _FRONTIER_TOL).any():
        return True
    if (values < 1 - _FRONTIER_TOL).any():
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
    if values.min() > _WORST_BEST_SCORE:
        raise ValueError(
            f"Every score is above {_WORST_BEST_SCORE}. If they are percentages, divide them by "
            "100. Otherwise say which way is better, with higher_is_better=."
        )
    return False
