"""Every block that quartering the root blocks can give, for the methods that choose among them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity import tree
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.papers.block_errors import Costs, Indices, Matcher, tree_map
from stereocodec.disparity.papers.defaults import FilledSearch
from stereocodec.disparity.tree import Blocks
from stereocodec.runtime.arrays import Plane

SMALLEST = 4
"""The shortest side that a division may leave, as in the JDBLMO paper."""


@dataclass(frozen=True)
class Quadtree:
    """All nodes breadth first, with their errors.

    The children of node n are those from `offspring[n]` up to `offspring[n + 1]`. A node at the
    picture's edge may have fewer than four, and one of the smallest size has none.
    """

    right: Plane
    filled: FilledSearch
    nodes: Blocks
    depths: Indices
    offspring: Indices
    costs: Costs

    def to_map(self, divided: NDArray[np.bool_], choices: Indices) -> DisparityMap:
        """The map that a walk from the roots finds, going down through the `divided` nodes."""
        children = np.diff(self.offspring)
        divided = divided & (children > 0)
        reached = self.depths == 0
        for _ in range(self.depths[-1]):
            reached[self.offspring[0] :] = np.repeat(reached & divided, children)
        splits = np.where(divided[reached], tree.QUARTER, tree.LEAF).astype(np.int32)
        leaves, root = reached & ~divided, (self.filled.block, self.filled.block)
        vectors = self.costs.vectors(choices)[leaves]
        return tree_map(self.right, self.filled, root, splits, self.nodes[leaves], vectors)


def match_quadtree(left: Plane, right: Plane, filled: FilledSearch) -> Quadtree:
    """Quarter the search's blocks as far as they go, and match them all."""
    height, width = right.shape
    levels, children = [tree.roots((height, width), (filled.block, filled.block))], []
    while len(nodes := levels[-1]):
        divisible = nodes[:, 2:].min(axis=1) >= 2 * SMALLEST
        halves = 1 + (nodes[:, :2] + (nodes[:, 2:] + 1) // 2 < (height, width))
        children.append(divisible * halves.prod(axis=1))
        splits = np.where(divisible, tree.QUARTER, tree.LEAF)
        levels.append(tree.children(nodes, splits, (height, width)))
    nodes = np.concatenate(levels).astype(np.int32)
    depths = np.repeat(np.arange(len(levels), dtype=np.int32), [len(level) for level in levels])
    offspring = np.concatenate([[len(levels[0])], *children]).cumsum().astype(np.int32)
    costs = Matcher(left, right, filled, nodes, filled.block).match()
    return Quadtree(right, filled, nodes, depths, offspring, costs)
