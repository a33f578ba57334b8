"""The JDBLMO paper's baseline: quarter a block until its mean squared error is small enough."""

import numpy as np

from stereocodec.disparity import tree
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers.defaults import FilledSearch, complete
from stereocodec.disparity.papers.quadtree import Quadtree, match_quadtree
from stereocodec.runtime.arrays import Plane

PAPER = FilledSearch(block=32, precision=1, threshold=100)


def estimate(left: Plane, right: Plane, search: Search, step: float | None) -> DisparityMap:
    """Match 8-bit grey views."""
    filled = complete(left, right, search, step, PAPER, _suited)
    return divide(match_quadtree(left, right, filled), filled.threshold)


def divide(quadtree: Quadtree, threshold: float) -> DisparityMap:
    """The map in which each block that can be divided has a mean error within `threshold`."""
    height, width = quadtree.right.shape
    areas = tree.clip(quadtree.nodes, (height, width))[:, 2:].prod(axis=1, dtype=np.int64)
    choices = quadtree.costs.best()
    return quadtree.to_map(quadtree.costs.at(choices) > threshold * areas, choices)


def _suited(step: float) -> FilledSearch:
    return FilledSearch(block=12, precision=2, threshold=100 * step)
