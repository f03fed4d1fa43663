"""Newton's method for a log-likelihood that need not be concave, and may peak at infinity."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..base._typing import Floats, Mask

_LONGEST = 1.5  # The longest step, in working coordinates, whose scale is about 1.
_GAIN = 1e-10  # A search ends once a step promises less log-likelihood than this,
_ROUNDING, _STALLS = 1e-4, 8  # or less than this if no step pays, or so many hardly have.


class Point(NamedTuple):
    """A log-likelihood with its derivatives, and if asked for, the parts of each row or unit."""

    value: float
    gradient: Floats
    hessian: Floats
    values: Floats | None = None
    scores: Floats | None = None

    @property
    def finite(self) -> bool:
        """Whether nothing overflowed."""
        return bool(np.isfinite(self.value + self.gradient.sum() + self.hessian.sum()))


class OptimizeResult(NamedTuple):
    """Where a search ended. The likelihood still rises, ever less, along ``drifting`` axes."""

    at: Floats
    point: Point
    converged: bool
    iterations: int
    drifting: Mask


Evaluate: TypeAlias = Callable[[Floats], Point]


def inverse_root(hessian: Floats) -> tuple[Floats, bool]:
    """Return F such that F F' inverts minus the Hessian, and whether that is positive definite.

    Where it is not, its eigenvalues are replaced by their sizes, so that a step still leads uphill.
    """
    scales = 1.0 / np.sqrt(np.maximum(abs(hessian.diagonal()), 1e-12))
    sizes, axes = np.linalg.eigh(-hessian * scales * scales[:, None])
    return scales[:, None] * axes / np.sqrt(np.maximum(abs(sizes), 1e-14)), bool(sizes[0] > 1e-14)


def climb(
    evaluate: Evaluate,
    start: Floats,
    limits: Floats | float = np.inf,
    maxiter: int = 200,
    callback: Callable[[Floats], object] | None = None,
) -> OptimizeResult:
    """Maximise within plus or minus ``limits``. ``callback`` may return True to give up."""
    here, step, converged, iterations = start.clip(-limits, limits), 0.0 * start, False, 0
    with np.errstate(all="ignore"):  # A trial step may overflow, and is then refused.
        point, stalls = evaluate(here), 0
        while point.finite:
            free = (abs(here) < limits) | (here * point.gradient <= 0)
            root, concave = inverse_root(point.hessian[np.ix_(free, free)])
            step = np.zeros(len(here))
            step[free] = root @ (point.gradient[free] @ root)
            gain, last = step @ point.gradient, concave and abs(step).max() < 1e-6
            if (converged := bool(gain < _GAIN)) or iterations >= maxiter:
                break
            longest = (abs(step) / np.maximum(abs(here) / 2, 1.0)).max()
            moved = _step(evaluate, here, point, step * min(1.0, _LONGEST / longest), limits)
            if moved is None:
                converged = bool(gain < _ROUNDING)
                break
            stalls += moved[1].value - point.value < _GAIN * 100
            (here, point), iterations = moved, iterations + 1
            converged = bool(gain < _ROUNDING and (last or stalls > _STALLS))
            if (callback is not None and callback(here) is True) or converged:
                break
    return OptimizeResult(
        here, point, converged, iterations, (abs(step) > 0.05) | (abs(here) >= limits)
    )


def _step(
    evaluate: Evaluate, here: Floats, point: Point, step: Floats, limits: Floats | float
) -> tuple[Floats, Point] | None:
    """Shorten a step until it pays."""
    for _ in range(14):
        trial = (here + step).clip(-limits, limits)
        found, promised = evaluate(trial), max((trial - here) @ point.gradient, 0.0)
        if found.finite and found.value >= point.value + 1e-4 * promised - 1e-14 * abs(point.value):
            return trial, found
        step = step * 0.3
    return None
