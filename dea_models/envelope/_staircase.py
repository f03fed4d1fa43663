"""The search of a free disposal hull, by branch and bound in a tree with ``BLOCK`` branches a node.

A leaf is a unit. A node holds the least value of each variable among the leaves below it. That is
at least as good a peer as any of them, so one comparison can rule out a branch.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base._jit import helper, kernel_using
from ..base._typing import Floats, Ints, Mask
from . import _vectors
from ._ordering import compact_order
from ._pricing import BLOCK, BLOCK_LANES, aligned
from ._technology import column_means
from ._vectors import Vector, filled, first_true, least, load, maximum, store, where

# Ratios that differ by a smaller share are tied.
_TIE = 1e-14
# Up to this many units, sorting them costs more than it saves.
_FEW_UNITS = 256


class Tree(NamedTuple):
    """Blocks of nodes, the leaves first. Each has a row per variable, then one of ranks.

    Of two peers with the same ratio, that with the lower rank is chosen.
    """

    blocks: Floats
    starts: Ints  # The first block of each level.
    units: Ints  # The unit at each leaf.


def grow_tree(columns: Floats) -> Tree:
    """Arrange units in a tree. They have a row each, and less is better in every variable."""
    n_units, n_variables = columns.shape
    # Among equally good peers the smaller sum wins, which is the larger slack.
    by_sum = np.lexsort([*columns.T[::-1], columns.sum(axis=1)])
    ranks = np.empty(n_units)
    ranks[by_sum] = np.arange(n_units)
    units = np.arange(n_units)
    if n_units > _FEW_UNITS:
        units = compact_order(np.sqrt(abs(columns) / column_means(columns)), BLOCK)

    n_rows = n_variables + 1
    nodes = np.column_stack([columns, ranks])[units]
    levels: list[Floats] = []
    while not levels or len(nodes) > 1:
        padded = np.full((math.ceil(len(nodes) / BLOCK) * BLOCK, n_rows), np.inf)
        padded[: len(nodes)] = nodes
        level = padded.reshape(-1, BLOCK, n_rows).transpose(0, 2, 1)
        levels.append(level)
        nodes = level.min(axis=2)

    sizes = [len(level) for level in levels]
    blocks = aligned(sum(sizes) * n_rows, BLOCK)
    np.concatenate(levels, out=blocks.reshape(sum(sizes), n_rows, BLOCK))
    return Tree(blocks=blocks, starts=np.cumsum([0, *sizes[:-1]]), units=units)


@helper
def _ratios(tree: Tree, block: int, radial: Mask, point: Floats) -> Vector:
    """Return each node's largest radial ratio, or infinity if it exceeds the point elsewhere."""
    ratios = filled(-np.inf, BLOCK_LANES)
    for i in range(len(point)):
        entries = load(tree.blocks, block * (len(point) + 1) + i, BLOCK_LANES)
        if radial[i] and point[i] != 0.0:
            ratios = maximum(ratios, entries * (1.0 / abs(point[i])))
        else:
            ratios = where(entries > point[i], np.inf, ratios)
    return ratios


@kernel_using(_vectors)
def staircase(
    tree: Tree, radial: Mask, points: Floats, untried: Floats, path: Ints, peers: Ints
) -> None:
    """Find each point's peer: the unit whose largest ratio to it, where ``radial``, is least.

    The unit must not exceed the point in the other entries. With no such unit, the peer is -1. For
    each level, ``path`` holds the block being searched, and ``untried`` the ratios of its nodes
    that are yet to be tried.
    """
    top = len(tree.starts) - 1
    n_rows = points.shape[1] + 1
    for unit in range(len(points)):
        best_ratio = np.inf
        best_rank = np.inf
        peers[unit] = -1
        level = top
        path[top] = 0
        store(untried, top, _ratios(tree, tree.starts[top], radial, points[unit]))
        while level <= top:
            ratios = load(untried, level, BLOCK_LANES)
            ratio = least(ratios)
            if ratio == np.inf or ratio - best_ratio > _TIE * abs(ratio):
                level += 1  # Nothing left in this block can match the best peer.
                continue
            position = first_true(ratios == ratio)
            untried[level, position] = np.inf
            node = path[level] * BLOCK + position
            block = tree.starts[level] + path[level]
            rank = tree.blocks[(block + 1) * n_rows - 1, position]
            if best_ratio - ratio <= _TIE * abs(ratio) and rank > best_rank:
                continue  # It can only tie with the best peer, and would lose the tie.
            if level == 0:
                best_ratio = ratio
                best_rank = rank
                peers[unit] = tree.units[node]
            else:
                level -= 1
                path[level] = node
                children = tree.starts[level] + node
                store(untried, level, _ratios(tree, children, radial, points[unit]))
