"""Kernel-weighted sums over rows, and their derivatives."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.ndimage import spline_filter1d

from ..base._typing import Floats, Ints
from ._kernels import Kernel

# The spline filter's tails fall below rounding within this many nodes.
_MARGIN = 16
_MOST_NODES = 10**7


@cache
def _taps(shape: Callable[[Floats], Floats], reach: float, nodes: int) -> Floats:
    half = int(reach * nodes) + _MARGIN
    return spline_filter1d(spline_filter1d(shape(np.arange(-half, half + 1) / nodes)))


def _close_gaps(positions: Floats, gap: int) -> Floats:
    """Shorten, by whole nodes, the empty stretches that no kernel spans."""
    order = np.argsort(positions)
    cells = np.floor(positions[order])
    closed = np.empty_like(positions)
    steps = np.minimum(np.diff(cells, prepend=cells[0]), gap)
    closed[order] = np.cumsum(steps) + (positions[order] - cells)
    return closed


def anchor(positions: Floats) -> int:
    """Pick a central row for the grid to follow, so that shifting the index changes no sum."""
    step = max(len(positions) // 9, 1)
    few = np.argsort(positions[::step][:9], kind="stable")
    return int(few[(len(few) - 1) // 2]) * step


def kernel_sums(
    kernel: Kernel,
    sources: Floats,
    values: Floats,
    targets: Floats | None = None,
    shape: Callable[[Floats], Floats] | None = None,
    twins: Ints | None = None,
) -> tuple[Floats, Floats]:
    """Sum K(target - source) times each row of ``values``. Returns the sums and their slopes.

    Positions are in bandwidths. Without targets, each source is a target and leaves itself out,
    with any sources that share its number in ``twins``. ``shape`` replaces K by a function of
    the same reach.
    """
    from ._grid import grid_sums  # It loads numba.

    taps, count = _taps(shape or kernel.shape, kernel.reach, kernel.nodes), len(sources)
    positions = sources if targets is None else np.append(sources, targets)
    positions = (positions - sources[anchor(sources)]) * kernel.nodes
    low, high = np.floor(positions.min()), positions.max()
    if not np.isfinite(high - low):
        raise ValueError("The index is not finite in every row.")
    if high - low > 2000 + len(positions):
        positions = _close_gaps(positions, len(taps) // 2 + 5)
    else:
        positions -= low
    size = int(positions.max()) + 4 + len(taps)
    if size > _MOST_NODES:
        raise ValueError("The bandwidth is so small that most rows have no neighbour. Raise it.")
    at = positions if targets is None else positions[count:]
    grids, found = np.zeros((2, len(values), size)), np.empty((2, len(values), len(at)))
    values = np.require(values, float, ["C", "W"])
    own = values if twins is None else np.array([np.bincount(twins, row)[twins] for row in values])
    grid_sums(
        positions[:count], values, at, taps, own if targets is None else own[:0], grids, found
    )
    found[1] *= kernel.nodes
    return found[0], found[1]
