"""The smoother as the textbook's n-by-n sum."""

import numpy as np
from scipy import stats

SHAPES = {
    "gaussian": stats.norm.pdf,
    "compact": lambda u: 35 / 32 * (1 - u**2) ** 3 * (abs(u) < 1),
    "fourth-order": lambda u: (3 - u**2) / 2 * stats.norm.pdf(u),
    "compact-fourth-order": lambda u: 315 / 512 * (3 - 11 * u**2) * (1 - u**2) ** 3 * (abs(u) < 1),
}


def weights(index, bandwidth, kernel="gaussian", at=None):
    """Without points of its own, each row leaves itself out."""
    found = SHAPES[kernel](((index if at is None else at)[:, None] - index) / bandwidth)
    return found * (1 - np.eye(len(index))) if at is None else found


def fit(y, index, bandwidth, kernel="gaussian", at=None, smoothing=1.0):
    table = weights(index, bandwidth, kernel, at) * smoothing
    return table @ y / (table.sum(axis=1) + 1e-300)
