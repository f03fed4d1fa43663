"""The idle peers of a technology whose bad outputs are weakly disposable (Kuosmanen 2005)."""

import numpy as np

from ..base._options import ReturnsToScale
from ..base._typing import Ints
from ._technology import Sides


def has_idle_peers(units: Sides, rts: ReturnsToScale, strong: bool) -> bool:
    """Say whether idling adds to the set. Under CRS and NIRS a peer can be scaled down anyway."""
    return not strong and units.bad.size > 0 and rts in ("vrs", "ndrs")


def with_idle_peers(units: Sides, rts: ReturnsToScale, strong: bool) -> Sides:
    """Follow the n units by n idle copies, which use the same inputs and produce nothing.

    A mix of a unit and its copy abates its good and bad outputs in the same proportion. The
    weights of the units are Kuosmanen's lambda, and those of the copies his mu.
    """
    if not has_idle_peers(units, rts, strong):
        return units
    return Sides(
        inputs=np.concatenate([units.inputs, units.inputs], axis=-2),
        outputs=np.concatenate([units.outputs, np.zeros_like(units.outputs)], axis=-2),
        bad=np.concatenate([units.bad, np.zeros_like(units.bad)], axis=-2),
    )


def as_units(peers: Ints, n_units: int) -> Ints:
    """Give each idle copy the position of its unit. A negative one, which is no peer, stays."""
    return np.where(peers >= 0, peers % n_units, peers)
