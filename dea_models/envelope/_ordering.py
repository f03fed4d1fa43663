"""Orders in which similar units stand together."""

import math

import numpy as np

from ..base._typing import Floats, Ints

# A Z curve's key takes so many bits from each of so many variables, and must fit in 64.
_BITS = 5
_MOST_VARIABLES = 12
_CELLS_PER_STD = 5.0
# The number of a run's units from which its variances are estimated.
_VARIANCE_SAMPLE = 64


def similar_order(features: Floats) -> Ints:
    """Order units along a Z curve, so that each programme can reuse its neighbour's peers.

    ``features`` has a row per variable, along which NumPy reduces fastest. Each variable is cut
    into cells, and a unit's key interleaves the bits of its cells' numbers.
    """
    features = features[:_MOST_VARIABLES]
    n_variables = len(features)
    features = features - features.min(axis=1, keepdims=True)
    features *= _CELLS_PER_STD / max(features.std(axis=1).max(), 1e-300)
    cells = features.astype(np.intp)

    # For each cell's number, the same bits with room between them for the other variables'.
    places = np.arange(_BITS)
    bits = (np.arange(2**_BITS)[:, None] >> places) & 1
    spaced_out = (bits << (places * n_variables)).sum(axis=1)

    keys = spaced_out.take(cells, mode="clip") << np.arange(n_variables)[:, None]
    return np.argsort(keys.sum(axis=0), kind="stable")


def compact_order(features: Floats, size: int) -> Ints:
    """Order units, a row each, so that every run of ``size``, or of a power of 2 runs, is compact.

    Each level splits every run across its widest variable, as a k-d tree does.
    """
    n_units = len(features)
    order = np.arange(n_units)
    variables = np.ascontiguousarray(features.T, np.float32)

    def split_runs(start: int, stop: int, length: int, n_lower: int) -> None:
        """In each run of ``length``, put first the units that are lowest in its widest variable."""
        runs = variables[:, start:stop].reshape(len(variables), -1, length)
        sample = runs[..., :: max(length // _VARIANCE_SAMPLE, 1)]
        widest = sample.var(axis=2).argmax(axis=0)
        run_numbers = np.arange(len(widest))
        within_runs = np.argpartition(runs[widest, run_numbers], n_lower - 1, axis=1)
        positions = (start + length * run_numbers[:, None] + within_runs).ravel()
        order[start:stop] = order[positions]
        variables[:, start:stop] = variables.take(positions, axis=1)

    n_levels = (math.ceil(n_units / size) - 1).bit_length()
    for level in range(n_levels, 0, -1):
        length = size * 2**level
        half = length // 2
        n_left_over = n_units % length
        n_in_full_runs = n_units - n_left_over
        if n_in_full_runs > 0:
            split_runs(0, n_in_full_runs, length, n_lower=half)
        if n_left_over > half:
            split_runs(n_in_full_runs, n_units, n_left_over, n_lower=half)
    return order
