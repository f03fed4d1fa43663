"""What the results say, in words, about their inference."""

import numpy as np

from ..base._checks import count, listing
from ..base._typing import Ints
from ..frontier._identity import Identity
from ._jackknife import Jackknife

# Past these, the jackknife sees only part of the bias in the level of the scores.
_MANY_EFFICIENT = 0.15
_FEW_UNITS = 20


def jackknife_design(jackknife: Jackknife, identity: Identity, n_units: int) -> list[str]:
    """Say what the jackknife leaves out, which is what it takes to be independent."""
    if jackknife.refusal:
        return []
    noun = "row" if identity.codes is None else "unit"
    left_out = f"each {noun}" if jackknife.n_folds == n_units else f"each fold of {noun}s"
    if identity.name is not None:
        left_out += f" ({identity.name})"
    note = (
        f"Standard errors come from leaving out {left_out}, and tests have {jackknife.df} "
        "degrees of freedom."
    )
    if identity.codes is None:
        note += " The rows are taken to be independent."
    return [note]


def biased_level(jackknife: Jackknife, share_efficient: float) -> list[str]:
    """Say so if the intervals of levels, unlike those of slopes, are known to fall short."""
    if jackknife.refusal:
        return []
    if share_efficient <= _MANY_EFFICIENT and jackknife.n_units >= _FEW_UNITS:
        return []
    return [
        f"With {jackknife.n_units} units and {share_efficient:.0%} of rows efficient, the scores "
        "overstate efficiency: predictions have no standard errors, and sigma's may be too small."
    ]


def missing_intervals(jackknife: Jackknife, names: np.ndarray) -> list[str]:
    """Say which intervals the data do not support, and what failed folds did to the others."""
    if jackknife.refusal is not None:
        return [
            f"The data cannot support intervals or tests, so they are NaN: {jackknife.refusal}. "
            "Use more units, or fewer regressors, inputs and outputs."
        ]
    notes = []
    if jackknife.n_failed:
        notes.append(
            f"{count(jackknife.n_failed, 'fold')} of the jackknife's {jackknife.n_folds} gave no "
            f"estimate ({jackknife.causes}). To be safe, each is taken to add as much variance as "
            "all the other folds together, which widens the intervals "
            f"{np.sqrt(1 + jackknife.n_failed):.2f} times."
        )
    unidentified = names[~jackknife.has_standard_error(jackknife.points)]
    if len(unidentified):
        notes.append(
            f"The data cannot support an interval for {listing(unidentified)}: each rests on "
            "the inefficient rows of one unit. Such standard errors are NaN, as are the tests and "
            "predictions that need them. If a rare category is the cause, merge it with another."
        )
    return notes


def single_unit_frontiers(identity: Identity, members: list[Ints]) -> list[str]:
    """Say so if most rows lie on frontiers that leave with their unit, and so never move."""
    codes = identity.codes
    if codes is None:
        return []
    n_rows = sum(map(len, members))
    n_single_unit_rows = sum(len(rows) for rows in members if np.ptp(codes[rows]) == 0)
    if n_single_unit_rows <= n_rows / 2:
        return []
    return [
        "Most frontiers belong to a single unit, so leaving out one unit at a time cannot reveal "
        "their bias. So predictions have no intervals, and those of the intercept and of "
        "regressors correlated with size are too narrow. Name smaller units, so that each frontier "
        "has several."
    ]


def outlying_draws(names: np.ndarray) -> list[str]:
    """Say which of the published standard errors mean little."""
    if not len(names):
        return []
    return [
        f"A few huge draws dominate the bootstrap's standard error of {listing(names)}. Read the "
        "p-value and the percentile interval, which do not depend on it."
    ]


def missing_environment(n_missing: int, algorithm: int) -> list[str]:
    """Say what became of the rows that lack a regressor."""
    if not n_missing:
        return []
    note = (
        f"Units with no environment data ({n_missing}) shape the frontier but leave the regression."
    )
    if algorithm == 2:
        note += " The bias correction does not move them."
    return [note]
