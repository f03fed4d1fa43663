"""Kernel sums in linear time: bin the rows on a grid, convolve, and interpolate the result.

Cubic B-splines do the binning and the interpolation. The sums are then those of the bicubic spline
through the kernel's values at the nodes, so they are smooth and their slopes are exact.
"""

import numpy as np

from ..base._jit import helper, kernel
from ..base._typing import Floats

Four = tuple[float, float, float, float]


@helper
def _b_spline(f: float) -> tuple[Four, Four]:
    """Return the weights of four nodes for a point ``f`` past the second, and their slopes."""
    g = 1.0 - f
    weights = (
        g * g * g * (1 / 6),
        2 / 3 - f * f * (1.0 - 0.5 * f),
        2 / 3 - g * g * (1.0 - 0.5 * g),
        f * f * f * (1 / 6),
    )
    slopes = (-0.5 * g * g, f * (1.5 * f - 2.0), g * (2.0 - 1.5 * g), 0.5 * f * f)
    return weights, slopes


@helper
def _dot(a: Four, b: Four) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@helper
def _convolve_four(weights: Four, taps: Four) -> Four:
    """Convolve one point's weights on its own four nodes. ``taps`` are those at lags 0 to 3."""
    return (
        _dot(weights, taps),
        _dot(weights, (taps[1], taps[0], taps[1], taps[2])),
        _dot(weights, (taps[2], taps[1], taps[0], taps[1])),
        _dot(weights, (taps[3], taps[2], taps[1], taps[0])),
    )


@kernel
def grid_sums(
    sources: Floats,
    values: Floats,
    targets: Floats,
    taps: Floats,
    left_out: Floats,
    grids: Floats,
    out: Floats,
) -> None:
    """Sum each row of ``values`` at the targets into ``out[0]``, with the slopes in ``out[1]``.

    ``sources`` and ``targets`` are measured in nodes, from zero, and ``taps`` is the kernel as a
    filter on the nodes. ``grids`` is zeroed workspace with room for the taps at both ends: its
    first half takes the binned values, and its second their convolution. ``left_out``, unless it
    is empty, holds the values at each target's own position that its sums must omit.
    """
    half = len(taps) // 2
    one = np.uintp(1)  # Unsigned indexes spare numba its test for negative ones.

    # Bin each source on its four nearest nodes.
    for j in range(len(sources)):
        node = np.uintp(sources[j])
        weights, _ = _b_spline(sources[j] - node)
        for c in range(len(values)):
            for k in range(4):
                grids[0, c, node + np.uintp(half + k)] += weights[k] * values[c, j]

    # Convolve with the kernel.
    for c in range(len(values)):
        for first in range(np.uintp(grids.shape[2] - 2 * half)):
            total = 0.0
            for k in range(np.uintp(len(taps))):
                total += taps[k] * grids[0, c, first + k]
            grids[1, c, first] = total

    # Interpolate at each target, and subtract what its own position contributed.
    central_taps = taps[half], taps[half + 1], taps[half + 2], taps[half + 3]
    for i in range(len(targets)):
        n0 = np.uintp(targets[i])
        n1 = n0 + one
        n2 = n0 + one + one
        n3 = n0 + one + one + one
        weights, slopes = _b_spline(targets[i] - n0)
        own_at_nodes = _convolve_four(weights, central_taps)
        own_sum = _dot(weights, own_at_nodes)
        own_slope = _dot(slopes, own_at_nodes)
        for c in range(len(values)):
            at_nodes = grids[1, c, n0], grids[1, c, n1], grids[1, c, n2], grids[1, c, n3]
            own_value = left_out[c, i] if len(left_out) else 0.0
            out[0, c, i] = _dot(weights, at_nodes) - own_value * own_sum
            out[1, c, i] = _dot(slopes, at_nodes) - own_value * own_slope
