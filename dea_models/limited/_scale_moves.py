"""Moves of single columns, which may be regressors of the mean, of log sigma or of both."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..formula._design import Design
from ..formula._sample import constant_column, name_regressors
from ..regression._margins import Move, Steps, column_moves, discrete_steps, evaluation_points
from ..regression._observations import Observations, need_data


def scale_design(observed: Observations) -> Design | None:
    """Return the design of log sigma, if it came from a formula."""
    extra = (need_data(observed.sample).extras or {}).get("scale")
    return extra.source if extra is not None and isinstance(extra.source, Design) else None


def _join_designs(observed: Observations) -> tuple[Observations, list[int]]:
    """Append the columns that only log sigma has. Also returns where all of its columns lie."""
    sample = need_data(observed.sample)
    scale = name_regressors((sample.extras or {})["scale"].columns)
    names = list(observed.columns)
    blocks = [observed.exog]
    scale_positions = []
    for name, values in zip(scale.names, scale.values.T, strict=True):
        # Bare arrays have no names, so equal values tell that a column is shared.
        shared = np.flatnonzero((observed.exog == values[:, None]).all(axis=0))
        if len(shared):
            scale_positions.append(int(shared[0]))
        else:
            scale_positions.append(len(names))
            names.append(f"scale-{name}" if name in names else name)
            blocks.append(values[:, None])
    scale_constant = constant_column(scale.values)
    constant = observed.constant if scale_constant is None else scale_positions[scale_constant]
    exog = replace(sample.exog, values=np.hstack(blocks), names=names)
    joined = replace(observed, columns=names, constant=constant, sample=replace(sample, exog=exog))
    return joined, scale_positions


def _joint_steps(
    joined: Observations, designs: list[Design | None], dummy: bool, count: bool
) -> Steps:
    """Find the discrete columns. Each goes with the largest set of dummies that a design gives."""
    steps: Steps = {}
    for design in designs:
        if design is not None and not set(design.names) <= set(joined.columns):
            design = None
        for j, dummies in discrete_steps(replace(joined, design=design), dummy, count).items():
            if len(dummies or ()) >= len(steps.get(j) or ()):
                steps[j] = dummies
    return steps


def moves_with_scale(
    observed: Observations, at: str, atexog: Mapping[Any, float] | None, dummy: bool, count: bool
) -> Iterator[Move]:
    """Move each column, in the mean and in log sigma at once."""
    joined, scale_positions = _join_designs(observed)
    mean_positions = list(range(len(observed.columns)))
    exog = evaluation_points(joined, at, atexog)
    steps: Steps = {}
    if dummy or count:
        steps = _joint_steps(joined, [scale_design(observed), observed.design], dummy, count)
    for _, move in column_moves(joined, exog, steps):
        high, low = move.high[0], move.low[0]
        yield move._replace(
            high=[high[:, mean_positions], high[:, scale_positions]],
            low=[low[:, mean_positions], low[:, scale_positions]],
        )
