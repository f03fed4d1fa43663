"""The link on a grid, which serves predictions once the data are removed."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicHermiteSpline

from ..base._typing import Floats
from ._link import Curve, Link
from ._shrinkage import ShrunkLink

_NODES_PER_BANDWIDTH = 4
# A mean of fewer rows than this could give their responses away.
MIN_NEIGHBOURS = 5


def tabulate(link: Link, predictor: ShrunkLink | Link) -> pd.DataFrame:
    """Tabulate predictions and their slopes, at nodes with enough rows within a bandwidth.

    Each run of such nodes is followed by one that holds NaN.
    """
    h = link.gaussian_bandwidth
    origin = link.index.mean()
    spacing = h / _NODES_PER_BANDWIDTH
    occupied = np.unique(np.round((link.index - origin) / spacing))
    offsets = np.arange(-_NODES_PER_BANDWIDTH, _NODES_PER_BANDWIDTH + 1)
    node_numbers = np.unique(occupied[:, None] + offsets)
    nodes = origin + spacing * node_numbers
    first, last = np.searchsorted(np.sort(link.index), [nodes - h, nodes + h])
    node_numbers = node_numbers[last - first >= MIN_NEIGHBOURS]

    curve = predictor.evaluate(origin + spacing * node_numbers)
    table = pd.DataFrame({"link": curve.value, "derivative": curve.slope}, index=node_numbers)
    table = table.reindex(np.union1d(node_numbers, node_numbers + 1))
    return table.set_axis(origin + spacing * table.index)


def look_up(table: pd.DataFrame, t: Floats) -> Curve:
    """Interpolate the link and its derivative. Both are NaN where the table has a gap."""
    if table.empty:
        return Curve(np.full(len(t), np.nan), np.full(len(t), np.nan))
    nodes = table.index.to_numpy()
    means = table["link"].to_numpy()
    in_gap = np.isnan(np.interp(t, nodes, means, left=np.nan, right=np.nan))
    filled = table.fillna(0.0)
    spline = CubicHermiteSpline(nodes, filled["link"].to_numpy(), filled["derivative"].to_numpy())
    # The range of the nodes keeps a probability between 0 and 1.
    value = spline(t).clip(np.nanmin(means), np.nanmax(means))
    slope = spline(t, nu=1)
    return Curve(np.where(in_gap, np.nan, value), np.where(in_gap, np.nan, slope))
