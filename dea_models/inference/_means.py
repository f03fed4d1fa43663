"""The variances in the interval for a mean T of n rows' log indexes.

"Productivity indexes" in docs/frontier-error.md states that interval::

    T +- t sqrt(S + max(V + B ** 2, E_bar / n ** 2))

A *class* is the set of rows in one mean. ``classes`` holds each row's class, or a negative number
for a row that is in no mean. A single index is the mean of a class of one row.
"""

import numpy as np

from ..base._typing import Floats, Ints
from ._half_samples import class_means, mean_squared_error, typical_squared_error


def frontier_squared_errors(
    gaps: Floats, frontiers: Ints, classes: Ints, n_classes: int, rate: float
) -> Floats:
    """Return ``max(V + B ** 2, E_bar / n ** 2)`` for the mean of each class.

    V and B come from the class's mean gap in each half. The floor is what one of its n rows would
    add to the mean if it had the typical squared error, ``E_bar``.
    """
    class_gaps = class_means(gaps, classes, n_classes)
    squared_errors = mean_squared_error(class_gaps, rate)

    E_bar_by_row = typical_squared_error(mean_squared_error(gaps, rate), frontiers)
    E_bar = class_means(E_bar_by_row[None], classes, n_classes)[0]
    n = np.bincount(classes[classes >= 0], minlength=n_classes)
    floor = E_bar / np.maximum(n, 1) ** 2
    return np.fmax(squared_errors, floor)


def sampling_variances(
    values: Floats, units: Ints, classes: Ints, n_classes: int
) -> tuple[Floats, Ints]:
    """Return the variance S of each class's mean T, and the number K of its units.

    It is CR3 (MacKinnon, Nielsen and Webb 2023), with each unit as a cluster::

        S = (K - 1) / K * sum_k (T without the unit k - T) ** 2

    A single unit is no sample of a population, so its S is 0.
    """
    T = class_means(values[None], classes, n_classes)[0]
    used = classes >= 0
    classes = classes[used]
    deviations = values[used] - T[classes]

    # A cluster is one unit's rows within one class.
    keys = classes * (units.max() + 1) + units[used]
    _, first_rows, clusters = np.unique(keys, return_index=True, return_inverse=True)
    cluster_classes = classes[first_rows]
    n_other_rows = np.bincount(classes)[cluster_classes] - np.bincount(clusters)
    # T falls by this much when the cluster is left out.
    changes = np.bincount(clusters, weights=deviations) / np.maximum(n_other_rows, 1)

    K = np.bincount(cluster_classes, minlength=n_classes)
    sums_of_squares = np.bincount(cluster_classes, weights=changes**2, minlength=n_classes)
    S = sums_of_squares * (1 - 1 / np.maximum(K, 1))
    return S, K
