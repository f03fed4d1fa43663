"""The parts of a productivity index, and how their logarithms are laid out.

The last axis of an array of ``logs`` holds, in this order:

- efficiency change and technical change;
- the same two under variable returns, once they are computed;
- the index itself, unless it is always the sum of the first two. A pooled frontier gives an index
  even where a part is infeasible.
"""

from typing import NamedTuple

import numpy as np

from ..base._typing import Floats


class Weights(NamedTuple):
    """The logarithm of a part, as a weighted sum of those of four changes."""

    efficiency: int = 0
    technical: int = 0
    pure_efficiency: int = 0
    pure_technical: int = 0

    @property
    def uses_own_rts(self) -> bool:
        """Whether the part needs frontiers with the index's own returns to scale."""
        return self.efficiency != 0 or self.technical != 0

    @property
    def uses_vrs(self) -> bool:
        """Whether the part needs frontiers with variable returns."""
        return self.pure_efficiency != 0 or self.pure_technical != 0


PARTS = {
    "index": Weights(efficiency=1, technical=1),
    "efficiency_change": Weights(efficiency=1),
    "technical_change": Weights(technical=1),
    "pure_efficiency_change": Weights(pure_efficiency=1),
    "scale_efficiency_change": Weights(efficiency=1, pure_efficiency=-1),
    "pure_technical_change": Weights(pure_technical=1),
    "scale_technical_change": Weights(technical=1, pure_technical=-1),
}


def log_part(logs: Floats, name: str) -> Floats:
    """Return the logarithm of the index or of a part. A change that it does not use may be NaN."""
    holds_index = logs.shape[-1] % 2 == 1
    if name == "index" and holds_index:
        return logs[..., -1]
    terms = [weight * logs[..., k] for k, weight in enumerate(PARTS[name]) if weight != 0]
    return np.sum(terms, axis=0)


def log_parts(logs: Floats) -> Floats:
    """Return the logarithms of all the `PARTS`, with a column for each."""
    return np.transpose([log_part(logs, name) for name in PARTS])


def has_pure_parts(logs: Floats) -> bool:
    """Tell whether the changes under variable returns are among the logarithms."""
    return logs.shape[-1] >= len(Weights._fields)


def with_pure_parts(logs: Floats, vrs_logs: Floats | None) -> Floats:
    """Insert the two changes under variable returns, or NaN if the measure has none."""
    if vrs_logs is None:
        vrs_logs = np.full_like(logs, np.nan)
    return np.concatenate([logs[..., :2], vrs_logs[..., :2], logs[..., 2:]], axis=-1)


def adjacent_changes(to_earlier: Floats, to_later: Floats) -> Floats:
    """Return the logarithms of efficiency change and technical change (Färe and others 1994).

    With ``d_st`` the log distance of a unit in period t to the frontier of period s::

        efficiency change = d_00 - d_11
        technical change = (d_11 - d_01 + d_10 - d_00) / 2

    Each argument holds the log distances to one frontier: the earlier rows', then the later rows'.
    """
    d_00, d_01 = np.split(to_earlier, 2, axis=-1)
    d_10, d_11 = np.split(to_later, 2, axis=-1)
    efficiency_change = d_00 - d_11
    technical_change = (d_11 - d_01 + d_10 - d_00) / 2
    return np.stack([efficiency_change, technical_change], axis=-1)
