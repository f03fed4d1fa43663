"""Kernel sums in linear time: spread the rows on a grid, convolve, and read the grid back.

Cubic B-splines do the spreading and the reading. The sums are then those of the bicubic spline
through the kernel's values at the nodes, so they are smooth and their slopes are exact.
"""

import numpy as np

from ..base._jit import helper, kernel
from ..base._typing import Floats

Four = tuple[float, float, float, float]


@helper
def _spline(f: float) -> tuple[Four, Four]:
    """Return the weights of four nodes for a point ``f`` past the second, and their slopes."""
    g = 1.0 - f
    weights = (
        g * g * g * (1 / 6),
        2 / 3 - f * f * (1.0 - 0.5 * f),
        2 / 3 - g * g * (1.0 - 0.5 * g),
        f * f * f * (1 / 6),
    )
    return weights, (-0.5 * g * g, f * (1.5 * f - 2.0), g * (2.0 - 1.5 * g), 0.5 * f * f)


@helper
def _dot(a: Four, b: Four) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@helper
def _echo(w: Four, c: Four) -> Four:
    """Return what a point's own weights add to its four nodes, given the taps from the centre."""
    return (
        _dot(w, c),
        _dot(w, (c[1], c[0], c[1], c[2])),
        _dot(w, (c[2], c[1], c[0], c[1])),
        _dot(w, (c[3], c[2], c[1], c[0])),
    )


@kernel
def grid_sums(
    sources: Floats,
    values: Floats,
    targets: Floats,
    taps: Floats,
    left_out: Floats,
    grids: Floats,
    found: Floats,
) -> None:
    """Fill ``found`` with the sums of each row of ``values`` at the targets, and their slopes.

    Positions are in nodes, from zero. ``grids`` is two zeroed arrays with room for the taps.
    ``left_out``, unless it is empty, holds the values at each target's own position to leave out.
    """
    half, one = len(taps) // 2, np.uintp(1)
    for j in range(len(sources)):
        node = np.uintp(sources[j])
        weights, _ = _spline(sources[j] - node)
        for c in range(len(values)):
            for k in range(4):
                grids[0, c, node + np.uintp(half + k)] += weights[k] * values[c, j]
    for c in range(len(values)):
        for first in range(np.uintp(grids.shape[2] - 2 * half)):
            total = 0.0
            for k in range(np.uintp(len(taps))):
                total += taps[k] * grids[0, c, first + k]
            grids[1, c, first] = total
    centre = taps[half], taps[half + 1], taps[half + 2], taps[half + 3]
    for i in range(len(targets)):
        n0 = np.uintp(targets[i])
        n1, n2, n3 = n0 + one, n0 + one + one, n0 + one + one + one
        weights, slopes = _spline(targets[i] - n0)
        echo = _echo(weights, centre)
        own_sum, own_slope = _dot(weights, echo), _dot(slopes, echo)
        for c in range(len(values)):
            near = grids[1, c, n0], grids[1, c, n1], grids[1, c, n2], grids[1, c, n3]
            own = left_out[c, i] if len(left_out) else 0.0
            found[0, c, i] = _dot(weights, near) - own * own_sum
            found[1, c, i] = _dot(slopes, near) - own * own_slope
