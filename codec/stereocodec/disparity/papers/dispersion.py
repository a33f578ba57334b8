"""Block sizes from the dispersion of brightness, by Mera and Trujillo, then a search in two axes.

The whole picture is the root of one quadtree. Only the view that is predicted shapes it.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from stereocodec.disparity import tree
from stereocodec.disparity.map import DisparityMap, Vectors
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers.block_errors import Matcher, tree_map
from stereocodec.disparity.papers.defaults import FilledSearch, complete
from stereocodec.disparity.tree import Blocks, Splits
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel

# `block` is the shortest side. The paper gives none, but its counts of blocks imply 8.
# `threshold` is τ of equation 5.
PAPER = FilledSearch(block=8, precision=1, threshold=0.055)
VARIATION = 0.11  # φ of equation 7
VARIANCE_RATIO = 0.7  # κ of equation 8
DEVIATION_RATIO = 0.7  # δ of equation 9

VERTICAL_REACH = 7
"""Rows searched to either side. The paper gives no size for its search area."""

_GUIDED_REACH = 1  # in a file, the search starts from the vertical offset that was found
_ALWAYS_DIVIDED = 2  # the picture into four macro-blocks, and each of those into micro-blocks


def estimate(left: Plane, right: Plane, search: Search, step: float | None) -> DisparityMap:
    """Match 8-bit grey views."""
    filled = complete(left, right, search, step, PAPER, _suited)
    splits, leaves = partition(right, filled.block, filled.threshold)
    vectors = search_both_axes(left, right, filled, leaves)
    return tree_map(right, filled, (len(right), right.shape[1]), splits, leaves, vectors)


def partition(view: Plane, smallest: int, threshold: float) -> tuple[Splits, Blocks]:
    """The splits and leaves of the paper's Figure 5, breadth first."""
    smooth = ndimage.median_filter(view.astype(np.uint8), 3, mode="nearest")
    parents, depth = np.zeros((3, 1)), 0

    def decide(nodes: Blocks) -> Splits:
        nonlocal parents, depth
        own = measures(smooth, nodes)
        variance, variation, deviation = own
        parent_variance, parent_variation, parent_deviation = parents
        uneven = (parent_variation >= threshold) & (
            (variation > VARIATION)
            | (variance >= VARIANCE_RATIO * parent_variance)
            | (deviation >= DEVIATION_RATIO * parent_deviation)
        )
        divided = (uneven | (depth < _ALWAYS_DIVIDED)) & (nodes[:, 2:].min(axis=1) >= 2 * smallest)
        parents, depth = own[:, divided].repeat(4, axis=1), depth + 1
        return np.where(divided, tree.QUARTER, tree.LEAF)

    picture = len(view), view.shape[1]
    return tree.grow(picture, picture, decide)


def measures(view: NDArray[np.uint8], blocks: Blocks) -> NDArray[np.float64]:
    """Equations 2 to 4 for each block, shape (3, blocks).

    They are the variance, the coefficient of variation, and the mean absolute deviation about the
    median. A black block has no variation.
    """
    result = np.zeros((3, len(blocks)))
    _measure(view, blocks, np.zeros(256, np.int64), result)
    return result


def search_both_axes(left: Plane, right: Plane, filled: FilledSearch, blocks: Blocks) -> Vectors:
    """The vectors of least squared error, by full search. A tie goes to the nearer row."""
    matcher = Matcher(left, right, filled, blocks, cell=1)
    reach = VERTICAL_REACH if filled.guide is None else _GUIDED_REACH
    vectors, least = np.zeros((len(blocks), 2), np.int32), np.full(len(blocks), np.inf)
    for down in sorted(range(-reach, reach + 1), key=abs):
        costs = matcher.match(down)
        choices = costs.best()
        errors = costs.at(choices)
        better = errors < least
        vectors[better], least[better] = costs.vectors(choices)[better], errors[better]
        del costs  # before the next one is made: it may take most of the memory
    return vectors


def _suited(step: float) -> FilledSearch:
    return FilledSearch(block=6, precision=2, threshold=PAPER.threshold)


@kernel
def _measure(
    view: NDArray[np.uint8], blocks: Blocks, counts: NDArray[np.int64], result: NDArray[np.float64]
) -> None:
    for block in range(len(blocks)):
        top, left, height, width = blocks[block]
        area, total = height * width, 0
        for y in range(top, top + height):
            for x in range(left, left + width):
                counts[view[y, x]] += 1
                total += view[y, x]
        # Any value between the two middle samples gives the same sum of absolute deviations.
        median, below = 0, counts[0]
        while 2 * below < area:
            median += 1
            below += counts[median]
        mean, squares, deviations = total / area, 0.0, 0
        for level in range(256):
            squares += counts[level] * (level - mean) ** 2
            deviations += counts[level] * abs(level - median)
            counts[level] = 0
        result[0, block] = squares / area
        result[1, block] = np.sqrt(squares / area) / mean if total else 0.0
        result[2, block] = deviations / area
