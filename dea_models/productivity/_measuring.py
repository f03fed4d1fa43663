"""The distances behind an index, and the frontiers that they are taken to.

A row's *level* is the logarithm of its distance, or for an indicator its shortfall. Every change is
a difference of levels.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from ..base._advice import Advice
from ..base._checks import check_choice, name_rows
from ..base._progress import Meter, Progress
from ..base._typing import Floats, Ints
from ..base._warnings import warn
from ..base.exceptions import InfeasibleWarning
from ..envelope._frontiers import gather
from ..frontier._measure import Measure
from ..frontier._pairs import Measuring
from ..frontier._rescoring import DependentVariable, Rescoring
from ..frontier._scale import inverse
from ..frontier._solver import Advance, ignore_progress
from ._changes import Changes
from ._panel import Panel
from ._steps import PARTS, level_changes, log_part

Reference: TypeAlias = Literal["adjacent", "global", "sequential", "biennial"]
POOLED = ("global", "biennial")  # With these, each row helps to span every frontier that it faces.
# From the rows that span a frontier and those that face it. It may have axes before the rows'.
Levels: TypeAlias = Callable[[Ints, Ints], Floats]


def to_levels(measure: Measure, additive: bool, distances: Floats) -> Floats:
    """Return the levels, with NaN where there is none."""
    if additive:
        return measure.scale.to_shortfalls(distances)
    return np.log(np.where(distances > 0, distances, np.nan))


def remembered(levels: Levels, reference: str) -> Levels:
    """Solve each frontier once, if the rows that face it are among those that span it."""
    known: dict[bytes, Floats] = {}

    def among(reference_set: Ints, rows: Ints) -> Floats:
        if (key := reference_set.tobytes()) not in known:
            known[key] = levels(reference_set, reference_set)
        return known[key][..., reference_set.searchsorted(rows)]

    return among if reference in POOLED else levels


def _within(members: list[Ints], levels: Levels) -> Floats:
    return gather(members, [levels(rows, rows).T for rows in members]).T


def step_changes(
    panel: Panel,
    reference: str,
    levels: Levels,
    advance: Advance = ignore_progress,
    parted: bool = True,
) -> Floats:
    """Return efficiency change and technical change, one step after another.

    Unless ``parted``, only their sum is right.
    """
    periods, families, parts = panel.units.group_codes, panel.families, []
    if reference == "global":
        whole = _within(panel.pooled.members, levels)
    for step in panel.steps:
        found, both = [], step.matched.ravel()
        for rows, matched in zip(step.rows, step.matched, strict=True):
            so_far = (families == families[rows[0]]) & (periods <= periods[rows[0]])
            span = np.flatnonzero(so_far) if reference == "sequential" else rows
            if parted or reference not in POOLED:
                found.append(levels(span, matched if reference in POOLED else both))
            advance(1)
        if reference in POOLED:
            pooled = (
                whole[..., both] if reference == "global" else levels(np.union1d(*step.rows), both)
            )
            index = np.subtract(*np.split(pooled, 2, axis=-1))
            catching_up = found[0] - found[1] if parted else index
            parts.append(np.stack([catching_up, index - catching_up, index], axis=-1))
        else:
            two = level_changes(*found)
            parts.append(np.concatenate([two, two.sum(axis=-1, keepdims=True)], axis=-1))
    return np.concatenate(parts, axis=-2)


def joined(own: Floats, pure: Floats | None) -> Floats:
    """Lay out the changes as ``log_part`` reads them. Without ``pure`` ones, those are NaN."""
    pure = np.full_like(own, np.nan) if pure is None else pure
    return np.concatenate([own[..., :2], pure[..., :2], own[..., 2:]], axis=-1)


def dependent_variable(changes: Changes, which: str) -> DependentVariable:
    """Hand a regression the index, or a part."""
    check_choice("which", which, PARTS)
    panel = changes.panel
    own_weights, pure_weights = PARTS[which][:2], PARTS[which][2:]
    if any(pure_weights) and "vrs" not in changes.measure.returns_to_scale:
        raise ValueError(
            f"The {changes.measure.name} score has constant returns alone: no {which}."
        )

    def rescore(rescoring: Rescoring) -> Floats:
        def changes_under(measure: Measure, weights: Sequence[int]) -> Floats:
            levels = partial(rescoring.levels, measure, panel.units, additive=changes.additive)
            return step_changes(panel, changes.reference, levels, parted=weights[0] != weights[1])

        if not any(pure_weights):
            logs = joined(changes_under(changes.measure, own_weights), None)
        else:
            pure = changes_under(replace(changes.measure, rts="vrs"), pure_weights)
            own = changes_under(changes.measure, own_weights) if any(own_weights) else pure
            logs = joined(own, pure)
        return log_part(logs, which)[..., changes.order]

    return DependentVariable(
        name="indicator" if changes.additive and which == "index" else which,
        title=f"{changes.title}, {changes.measure.name}, {changes.reference}",
        values=changes.values(which),
        units=panel.units,
        rows=changes.matched[1],
        rescore=rescore if changes.measure.scores_beyond else None,
        rate=changes.rate(which),
        is_index=True,
        additive=changes.additive,
    )


def measure_changes(
    panel: Panel,
    measure: Measure,
    reference: Reference,
    additive: bool,
    workers: int,
    progress: Progress,
) -> Changes:
    """Measure each pair of rows under the returns to scale asked for, and under variable ones."""
    others = (
        [replace(measure, rts="vrs")]
        if measure.rts != "vrs" and "vrs" in measure.returns_to_scale
        else []
    )
    data, resolved, furthest = measure.rows(panel.units), list[int](), np.zeros(panel.units.nobs)

    def levels(variant: Measure, reference_set: Ints, rows: Ints) -> Floats:
        measuring = Measuring(variant, data, workers, resolved=resolved)
        if measure.super_efficiency:
            found = measuring.against_others(np.arange(len(furthest)), reference_set, rows)
        else:
            found = measuring.between(reference_set, rows, workers)
        if variant is measure:
            np.fmax.at(furthest, rows, inverse(np.where(found > 0, found, np.nan)))
        return to_levels(variant, additive, found)

    def laid_out(parts: list[Floats]) -> Floats:
        return joined(parts[0], parts[-1] if "vrs" in measure.returns_to_scale else None)

    every, heights = [remembered(partial(levels, m), reference) for m in (measure, *others)], None
    with Meter(progress, "frontiers", 2 * len(every) * len(panel.steps), "frontier") as meter:
        logs = laid_out([step_changes(panel, reference, each, meter.advance) for each in every])
    if reference == "global":
        sets = panel.units.members, panel.pooled.members
        pairs = [[_within(members, each) for members in sets] for each in every]
        heights = laid_out([-np.column_stack([own, all_ - own, all_]) for own, all_ in pairs])
    matched = np.hstack([step.matched for step in panel.steps])
    order = np.argsort(matched[1])
    found = order, matched[:, order], logs[order], sum(resolved)
    changes = Changes(panel, measure, *found, reference, additive, heights)
    if (infeasible := np.isnan(changes.values("index"))).any():
        warn(changes.infeasible(name_rows(changes.rows[infeasible])), InfeasibleWarning)
    for doubt in measure.wording.extreme_scores(panel.units, furthest, panel.units.rows):
        remedy = " {reference:global} avoids such scores." * (not measure.super_efficiency)
        warn(Advice("{}" + remedy * (reference not in POOLED), doubt), InfeasibleWarning)
    return changes
