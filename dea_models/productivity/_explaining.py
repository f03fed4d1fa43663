"""An index, a part or their chained levels, as the response of a regression."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..base._advice import Advice
from ..base._checks import check_choice
from ..base._typing import Floats, Ints
from ..frontier._measure import Measure
from ..frontier._rescoring import MISSING_PRICES, DependentVariable, Rescoring
from ..measures._priced import OVERSTATED, AllocativeMeasure
from ._changes import Changes
from ._cumulative import chained, since_first_row
from ._index import POOLED, global_log_productivity, step_changes
from ._parts import PARTS, log_part, with_pure_parts

# The part that each chained level is of.
_LEVELS = {"cumulative": "index"} | {f"cumulative_{part}": part for part in list(PARTS)[1:]}
_USE_GLOBAL = Advice(
    "With {reference:global}, the index itself is feasible for more rows, or for all."
)
_USE_SAME_ROWS = Advice(
    "The index and its parts can lose different rows. With {same_rows} they all use the same, so "
    "that their coefficients add up.",
    same_rows=True,
    plain="The index and its parts can lose different rows, and their coefficients then need not "
    "add up.",
)
_OWN_BASE = (
    "Each unit's level is counted from its own first period, and these differ. So only a model "
    "with unit effects compares like with like."
)
_ACROSS_PERIODS = Advice(
    "The allocative part of this index, and its price effect, set each row against another "
    "period's frontier. There an unusual mix counts as a bad one, which makes slopes up to twice "
    "too large. Fit the index with {reference:global} or {reference:biennial}. Or explain "
    "allocative efficiency change: scores=results.allocative_part(), which='efficiency_change'."
)


def dependent_variable(changes: Changes, which: str, same_rows: Sequence[str]) -> DependentVariable:
    """Hand a regression the index, a part or a level. It is NaN where one of ``same_rows`` is."""
    check_choice("which", which, [*PARTS, *_LEVELS])
    measure = changes.measure
    is_level = which in _LEVELS
    part = _LEVELS.get(which, which)
    parts = (part, *same_rows)
    for name in parts:
        check_choice("same_rows", name, PARTS)
        if PARTS[name].uses_vrs and not changes.allows_vrs:
            raise ValueError(f"The {measure.name} score has constant returns alone: no {name}.")

    notes = []
    if is_level and _bases_differ(changes):
        notes.append(_OWN_BASE)
    if isinstance(measure, AllocativeMeasure):
        changes = _with_rows_joining(changes, measure, part)
        notes.append(OVERSTATED)

    name = "indicator" if changes.additive and part == "index" else part
    if is_level:
        name = f"cumulative_{name}"
        rows = np.arange(changes.panel.units.nobs)
        logs = _levels(changes, parts, changes.logs, changes.log_productivity)
    else:
        rows = changes.later_rows
        logs = _first_where_all(changes.logs, parts)
    rescore = partial(_rescore, changes, parts, is_level)
    rescore_efficiency = None
    if part == "index" and measure.scores_beyond:
        rescore_efficiency = partial(_rescore, changes, ("efficiency_change",), is_level)
    return DependentVariable(
        name=name,
        title=f"{changes.title}, {measure.name}, {changes.reference}",
        values=changes.from_rounded_logs(logs),
        units=changes.panel.units,
        rows=rows,
        rescore=rescore if measure.scores_beyond else None,
        rate=changes.rate(part),
        is_index=True,
        rescore_efficiency=rescore_efficiency,
        is_technical_change="technical" in part,
        is_performance=measure.is_performance and "technical" not in part and "scale" not in part,
        additive=changes.additive,
        notes=tuple(notes),
        remedies=_remedies(changes, is_level, has_same_rows=bool(same_rows)),
    )


def _with_rows_joining(changes: Changes, measure: AllocativeMeasure, part: str) -> Changes:
    """Let each row join the frontiers that it faces, as in the regression of allocative scores.

    That is right only for a frontier that the row helps to span. It may truly lie beyond another
    period's, so a part that uses one is refused.
    """
    weights = PARTS[part]
    uses_technical_change = weights.technical != 0 or weights.pure_technical != 0
    if uses_technical_change and changes.reference not in POOLED:
        raise ValueError(_ACROSS_PERIODS)
    return replace(changes, measure=replace(measure, row_joins_frontier=True))


def _bases_differ(changes: Changes) -> bool:
    """Tell whether some unit enters the panel after its first period."""
    panel = changes.panel
    return bool(np.setdiff1d(panel.unit_codes, panel.unit_codes[panel.period_codes == 0]).size)


def _remedies(changes: Changes, is_level: bool, has_same_rows: bool) -> tuple[str, ...]:
    """Say what to do about the rows that have no value."""
    remedies = []
    if changes.lacks_prices.any():
        remedies.append(MISSING_PRICES)
    if changes.reference != "global":
        if is_level:
            remedies.append("A chain breaks at a missing period or an infeasible pair.")
        remedies.append(_USE_GLOBAL)
    if not has_same_rows:
        remedies.append(_USE_SAME_ROWS)
    return tuple(remedies)


def _first_where_all(logs: Floats, parts: Sequence[str]) -> Floats:
    """Return the logarithms of the first of the ``parts``, with NaN where any of them has none."""
    by_part = np.array([log_part(logs, name) for name in parts])
    return np.where(np.isnan(by_part).any(axis=0), np.nan, by_part[0])


def _levels(
    changes: Changes, parts: Sequence[str], logs: Floats, log_productivity: Floats | None
) -> Floats:
    """Cumulate the first of the ``parts``, as `MalmquistResults.cumulative` does."""
    if log_productivity is None:
        return chained(changes, _first_where_all(logs, parts))
    return since_first_row(changes.panel, _first_where_all(log_productivity, parts))


def _rescore(
    changes: Changes, parts: Sequence[str], is_level: bool, rescoring: Rescoring
) -> Floats:
    """Return a part's logarithms on the frontiers that ``rescoring`` picks for each row."""
    panel = changes.panel
    is_global_level = is_level and changes.log_productivity is not None
    decompose = set(parts) != {"index"}

    def levels(measure: Measure, reference_set: Ints, rows: Ints) -> Floats:
        return rescoring.levels(measure, panel.units, reference_set, rows, changes.additive)

    def logs_under(measure: Measure) -> Floats:
        if is_global_level:
            return global_log_productivity(panel, measure, levels, decompose)
        by_step = step_changes(panel, measure, changes.reference, levels, decompose=decompose)
        return by_step[..., changes.order, :]

    vrs_logs = None
    if any(PARTS[name].uses_vrs for name in parts):
        vrs_logs = logs_under(replace(changes.measure, rts="vrs"))
    if vrs_logs is None or any(PARTS[name].uses_own_rts for name in parts):
        own_logs = logs_under(changes.measure)
    else:
        own_logs = vrs_logs  # They only fill columns that a pure part does not read.
    logs = with_pure_parts(own_logs, vrs_logs)
    if not is_level:
        return _first_where_all(logs, parts)
    return _levels(changes, parts, logs, logs if is_global_level else None)
