"""The JDBLMO paper's baseline: quarter a block until its mean squared error is small enough."""

import numpy as np

from stereocodec.arrays import Plane
from stereocodec.disparity import tree
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.disparity.plan import Plan, complete
from stereocodec.disparity.quadtree import Quadtree, match_quadtree

PAPER = Plan(block=32, precision=1, threshold=100)


def estimate(left: Plane, right: Plane, search: Search, step: float | None) -> DisparityMap:
    """Match 8-bit grey views."""
    plan = complete(left, right, search, step, PAPER, _suited)
    return divide(match_quadtree(left, right, plan), plan.threshold)


def divide(quadtree: Quadtree, threshold: float) -> DisparityMap:
    """The map in which each block that can be divided has a mean error within `threshold`."""
    height, width = quadtree.right.shape
    areas = tree.clip(quadtree.nodes, (height, width))[:, 2:].prod(axis=1, dtype=np.int64)
    choices = quadtree.costs.best()
    return quadtree.to_map(quadtree.costs.at(choices) > threshold * areas, choices)


def _suited(step: float) -> Plan:
    return Plan(block=12, precision=2, threshold=100 * step)
