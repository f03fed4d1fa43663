"""Scores of new rows, against the frontiers of a fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..base._checks import name_rows
from ..base._parallel import worker_count
from ..base._typing import Data, Floats, Table
from ..base._warnings import warn
from ..base.exceptions import InfeasibleWarning
from ..formula._selection import select
from ._measure import Measure
from ._new_units import read_new_units
from ._reading import Signed
from ._rows import NewRows, Rows
from ._scale import inverse
from ._scored import Scored
from ._solver import Solver


def given_keywords(
    measure: Measure, bad: Data, prices: Data, direction: Data, intermediate: Data
) -> tuple[Data, dict[str, Data]]:
    """Return the further variables that ``predict`` was handed, and its other keywords in use."""
    given = {"prices": prices, "direction": direction, "intermediate": intermediate}
    keywords = {name: values for name, values in given.items() if values is not None}
    # A network's intermediate products take the place of the bad outputs.
    further = keywords.pop(measure.further_variables, bad)
    return further, keywords


def read_new_rows(
    scored: Scored,
    data: Table,
    *,
    inputs: Data,
    outputs: Data,
    bad: Data,
    groups: Data,
    keywords: Mapping[str, Data],
) -> NewRows:
    """Check what ``predict`` was handed. ``keywords`` holds any prices or direction."""
    measure = scored.measure
    table = None if data is None else select(data, None)
    if not measure.scores_beyond:
        raise ValueError(f"The {measure.name} score is only for units that span the frontier.")
    signed: Signed = measure.negative_sides if scored.units.bad is None else ()
    units, index = read_new_units(
        scored.units,
        None if table is None else table.whole,
        inputs=inputs,
        outputs=outputs,
        bad=bad,
        groups=groups,
        signed=signed,
    )
    return NewRows(units=units, labels=index, table=table, keywords=keywords)


def new_scores(scored: Scored, new: NewRows) -> Floats:
    """Score each new row against its group's frontier. An incomplete row gets NaN.

    A row that is a member of several groups, as of windows, gets the mean of its scores in them.
    """
    measure = scored.measure
    if new.units.nobs:
        rows = measure.for_new_rows(new).rows(new.units)
    else:
        rows = replace(measure, row_parameters=None).rows(new.units)

    totals = np.zeros(new.units.nobs)
    n_frontiers = np.zeros(new.units.nobs)
    highest_efficiency = np.full(new.units.nobs, np.nan)
    for group, members in enumerate(new.units.members):
        if len(members):
            distances = _distances(scored, group, rows.take(members))
            totals[members] += measure.scale.to_scores(distances)
            n_frontiers[members] += 1
            highest_efficiency[members] = np.fmax(highest_efficiency[members], inverse(distances))

    infeasible = np.isnan(totals) & rows.has_parameters
    if infeasible.any():
        warn(
            f"No {measure.wording.move} takes {name_rows(new.units.rows[infeasible])} to the "
            "frontier: they lie outside the range of the units that span it. Their scores are NaN.",
            InfeasibleWarning,
        )
    for message in measure.wording.extreme_scores(new.units, highest_efficiency, new.units.rows):
        warn(message, InfeasibleWarning)

    scores = np.full(len(new.units.kept), np.nan)
    scores[new.units.kept] = totals / n_frontiers
    return scores


def new_efficiencies(scored: Scored, new: NewRows) -> Floats:
    """Do as `new_scores` does, on the scale of efficiency."""
    efficiency = scored.measure.scale.to_efficiency(new_scores(scored, new))
    is_infinite = np.isinf(efficiency[new.units.kept])
    if is_infinite.any():
        warn(
            f"Efficiency is infinite in {name_rows(new.units.rows[is_infinite])}, far beyond the "
            "frontier. Check the data, or use the scores.",
            InfeasibleWarning,
        )
    return efficiency


def _distances(scored: Scored, group: int, rows: Rows) -> Floats:
    """Measure rows against one of the fitted frontiers."""
    reference_set = scored.measure.rows(scored.units).take(scored.units.members[group])
    solver = Solver(worker_count(scored.n_jobs))
    shortcuts = scored.measure.shortcuts
    return shortcuts.distances_given(scored.evidence[group], reference_set, rows, solver)
