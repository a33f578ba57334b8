"""Every block that quartering the root blocks can give, for the methods that choose among them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stereocodec.arrays import Plane
from stereocodec.disparity import tree
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.matching import Costs, Indices, Matcher, tree_map
from stereocodec.disparity.plan import Plan
from stereocodec.disparity.tree import Blocks

SMALLEST = 4
"""The shortest side that a division may leave, as in the JDBLMO paper."""


@dataclass(frozen=True)
class Quadtree:
    """All nodes breadth first, with their errors.

    The children of node n are those from `offspring[n]` up to `offspring[n + 1]`. A node at the
    picture's edge may have fewer than four, and one of the smallest size has none.
    """

    right: Plane
    plan: Plan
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
        leaves, root = reached & ~divided, (self.plan.block, self.plan.block)
        vectors = self.costs.vectors(choices)[leaves]
        return tree_map(self.right, self.plan, root, splits, self.nodes[leaves], vectors)


def match_quadtree(left: Plane, right: Plane, plan: Plan) -> Quadtree:
    """Quarter the plan's blocks as far as they go, and match them all."""
    height, width = right.shape
    levels, children = [tree.roots((height, width), (plan.block, plan.block))], []
    while len(nodes := levels[-1]):
        divisible = nodes[:, 2:].min(axis=1) >= 2 * SMALLEST
        halves = 1 + (nodes[:, :2] + (nodes[:, 2:] + 1) // 2 < (height, width))
        children.append(divisible * halves.prod(axis=1))
        splits = np.where(divisible, tree.QUARTER, tree.LEAF)
        levels.append(tree.children(nodes, splits, (height, width)))
    nodes = np.concatenate(levels).astype(np.int32)
    depths = np.repeat(np.arange(len(levels), dtype=np.int32), [len(level) for level in levels])
    offspring = np.concatenate([[len(levels[0])], *children]).cumsum().astype(np.int32)
    costs = Matcher(left, right, plan, nodes, plan.block).match()
    return Quadtree(right, plan, nodes, depths, offspring, costs)
