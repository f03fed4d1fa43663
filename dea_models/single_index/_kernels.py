"""The smoother's kernels, each scaled to 1 at zero, so that a sum of weights counts neighbours."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..base._typing import Floats

KernelName: TypeAlias = Literal["gaussian", "compact", "fourth-order", "compact-fourth-order"]


@dataclass(frozen=True, kw_only=True)
class Kernel:
    """An even function K(u), and what the smoother needs to know of it."""

    shape: Callable[[Floats], Floats]
    half_width: float  # Beyond this, K is zero or below rounding.
    nodes_per_bandwidth: int  # The fineness of the grid on which its sums are computed.
    equivalent_bandwidth: float  # It smooths about as much as a Gaussian bandwidth of 1.
    min_neighbours: float  # A row whose neighbours weigh less than this is isolated.
    second_order: KernelName  # The positive kernel of the same kind.

    def squared(self, u: Floats) -> Floats:
        """Return K(u)^2."""
        return self.shape(u) ** 2


def _gaussian(u: Floats) -> Floats:
    return np.exp(-0.5 * u * u)


def _triweight(u: Floats) -> Floats:
    return np.maximum(1.0 - u * u, 0.0) ** 3


def _fourth_order_gaussian(u: Floats) -> Floats:
    return (1.0 - u * u / 3.0) * _gaussian(u)


def _fourth_order_triweight(u: Floats) -> Floats:
    return (1.0 - u * u * 11.0 / 3.0) * _triweight(u)


# Fourth-order weights can sum to zero among many neighbours, so their min_neighbours is higher.
KERNELS: dict[str, Kernel] = {
    "gaussian": Kernel(
        shape=_gaussian,
        half_width=7.0,
        nodes_per_bandwidth=10,
        equivalent_bandwidth=1.0,
        min_neighbours=1e-3,
        second_order="gaussian",
    ),
    "compact": Kernel(
        shape=_triweight,
        half_width=1.0,
        nodes_per_bandwidth=40,
        equivalent_bandwidth=3.0,
        min_neighbours=1e-2,
        second_order="compact",
    ),
    "fourth-order": Kernel(
        shape=_fourth_order_gaussian,
        half_width=7.5,
        nodes_per_bandwidth=14,
        equivalent_bandwidth=2.0,
        min_neighbours=0.5,
        second_order="gaussian",
    ),
    "compact-fourth-order": Kernel(
        shape=_fourth_order_triweight,
        half_width=1.0,
        nodes_per_bandwidth=56,
        equivalent_bandwidth=6.0,
        min_neighbours=0.5,
        second_order="compact",
    ),
}
