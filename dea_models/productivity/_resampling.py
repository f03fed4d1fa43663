"""The choice between the two ways to resample a panel's frontiers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias, get_args

from ..base._checks import check_choice, check_count, listing
from ..base._typing import Floats
from ..inference._half_samples import FEWEST_HALF_SAMPLES
from ..resampling._runner import Run
from ._changes import Changes
from ._halves import within_halves
from ._smoothed import smoothed_bootstrap
from ._steps import Step

Method: TypeAlias = Literal["calibrated", "smoothed"]
# Returns the replicates' logarithms, step by step, and how many programmes were solved again.
Sampler: TypeAlias = Callable[[Run], tuple[Floats, int]]

_FEWEST_UNITS = 4


@dataclass(frozen=True)
class Replicates:
    """The logarithms of each replicate, and a function for those under variable returns."""

    method: str
    draws: Floats
    n_resolved: int
    draw_pure: Callable[[], tuple[Floats, int]]
    cautions: list[str]


def resample(changes: Changes, run: Run, method: str | None, bandwidth: float | None) -> Replicates:
    """Draw the replicates of ``MalmquistResults.bootstrap``."""
    if method is None:
        method = "calibrated" if bandwidth is None else "smoothed"
    check_choice("method", method, get_args(Method))

    own_sampler: Sampler
    vrs_sampler: Sampler
    if method == "smoothed":
        bootstrap = smoothed_bootstrap(changes, bandwidth, run.n_jobs)
        own_sampler = bootstrap.own.draw
        vrs_sampler = bootstrap.vrs.draw
        cautions = bootstrap.cautions
    else:
        if bandwidth is not None:
            raise ValueError("bandwidth applies to method='smoothed'.")
        check_count("nrep", run.nrep, FEWEST_HALF_SAMPLES)
        own_sampler = partial(within_halves, changes, changes.rts)
        vrs_sampler = partial(within_halves, changes, "vrs")
        cautions = _small_step_cautions(changes)

    draws, n_resolved = _draw(changes, own_sampler, run)
    # The pure parts are drawn on first use, when the user's callback no longer expects calls.
    later_run = run._replace(progress=False) if callable(run.progress) else run
    return Replicates(
        method=method,
        draws=draws,
        n_resolved=n_resolved,
        draw_pure=partial(_draw, changes, vrs_sampler, later_run),
        cautions=cautions,
    )


def _draw(changes: Changes, sampler: Sampler, run: Run) -> tuple[Floats, int]:
    """Draw replicates, and put their pairs in the order of the estimates."""
    draws, n_resolved = sampler(run)
    return draws[:, changes.order], n_resolved


def is_too_small(step: Step) -> bool:
    """Tell whether one of a step's periods has too few units to be split in halves."""
    return min(len(rows) for rows in step.rows) < _FEWEST_UNITS


def _small_step_cautions(changes: Changes) -> list[str]:
    named_steps = zip(changes.pairs_by_step, changes.panel.steps, strict=True)
    names = [name for name, step in named_steps if is_too_small(step)]
    if not names:
        return []
    return [
        f"A period of {listing(names)} has under {_FEWEST_UNITS} units: too few for intervals. "
        "A mean that takes in its rows has none either."
    ]
