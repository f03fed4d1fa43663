"""Kernel-weighted sums over rows, and their derivatives."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import spline_filter1d

from ..base._typing import Floats, Ints
from ._kernels import Kernel

# The spline filter's tails fall below rounding within this many nodes.
_FILTER_MARGIN = 16
_MAX_NODES = 10**7


class KernelSums(NamedTuple):
    """Sums, and their derivatives in the target. Each has one column per target."""

    sums: Floats
    slopes: Floats


def kernel_sums(
    kernel: Kernel,
    sources: Floats,
    values: Floats,
    targets: Floats | None = None,
    shape: Callable[[Floats], Floats] | None = None,
    duplicates: Ints | None = None,
) -> KernelSums:
    """Compute sum_j K(target - source_j) v_j at each target, for each row v of ``values``.

    Sources and targets are measured in bandwidths. Without targets, each source is a target and
    leaves itself out, with any sources that share its number in ``duplicates``. ``shape`` replaces
    K by a function of the same support. Each weight is within 1e-5 of K's own (see ``_grid``).
    """
    from ._grid import grid_sums  # It loads numba.

    taps = _filter_taps(shape or kernel.shape, kernel.half_width, kernel.nodes_per_bandwidth)
    positions = sources if targets is None else np.append(sources, targets)
    positions = (positions - sources[central_row(sources)]) * kernel.nodes_per_bandwidth
    positions = _place_on_grid(positions, max_gap=len(taps) // 2 + 5)
    n_nodes = int(positions.max()) + 4 + len(taps)
    if n_nodes > _MAX_NODES:
        raise ValueError("The bandwidth is so small that most rows have no neighbour. Raise it.")

    values = np.require(values, float, ["C", "W"])
    grid_sources = positions[: len(sources)]
    if targets is not None:
        grid_targets = positions[len(sources) :]
        left_out = values[:0]
    elif duplicates is None:
        grid_targets = grid_sources
        left_out = values
    else:
        grid_targets = grid_sources
        left_out = np.array([np.bincount(duplicates, row)[duplicates] for row in values])

    grids = np.zeros((2, len(values), n_nodes))
    out = np.empty((2, len(values), len(grid_targets)))
    grid_sums(grid_sources, values, grid_targets, taps, left_out, grids, out)
    sums, slopes = out
    slopes *= kernel.nodes_per_bandwidth
    return KernelSums(sums, slopes)


def central_row(positions: Floats) -> int:
    """Pick the row on which the grid is centred: the median of nine evenly spaced rows.

    The grid moves with that row, so shifting the whole index changes no sum.
    """
    step = max(len(positions) // 9, 1)
    ranked = np.argsort(positions[::step][:9], kind="stable")
    return int(ranked[(len(ranked) - 1) // 2]) * step


@cache
def _filter_taps(
    shape: Callable[[Floats], Floats], half_width: float, nodes_per_bandwidth: int
) -> Floats:
    """Sample a kernel at the nodes, and undo the smoothing by the B-splines at both ends."""
    half = int(half_width * nodes_per_bandwidth) + _FILTER_MARGIN
    at_nodes = shape(np.arange(-half, half + 1) / nodes_per_bandwidth)
    return spline_filter1d(spline_filter1d(at_nodes))


def _place_on_grid(positions: Floats, max_gap: int) -> Floats:
    """Shift positions by whole nodes, so that they start at zero and the grid is short.

    It may overwrite ``positions``.
    """
    low = np.floor(positions.min())
    span = positions.max() - low
    if not np.isfinite(span):
        raise ValueError("The index is not finite in every row.")
    if span > 2000 + len(positions):
        return _close_gaps(positions, max_gap)
    positions -= low
    return positions


def _close_gaps(positions: Floats, max_gap: int) -> Floats:
    """Shorten, by whole nodes, the empty stretches that no kernel spans."""
    order = np.argsort(positions)
    cells = np.floor(positions[order])
    gaps = np.minimum(np.diff(cells, prepend=cells[0]), max_gap)
    closed = np.empty_like(positions)
    closed[order] = np.cumsum(gaps) + (positions[order] - cells)
    return closed
