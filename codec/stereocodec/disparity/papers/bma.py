"""Block matching: each block of a fixed size takes the disparity of least squared error."""

from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers.block_errors import grid_map, match_grid
from stereocodec.disparity.papers.defaults import FilledSearch, complete
from stereocodec.runtime.arrays import Plane

PAPER = FilledSearch(block=8, precision=4)


def estimate(left: Plane, right: Plane, search: Search, step: float | None) -> DisparityMap:
    """Match 8-bit grey views."""
    filled = complete(left, right, search, step, PAPER, _suited)
    costs = match_grid(left, right, filled)
    return grid_map(right, filled, costs.vectors(costs.best()))


def _suited(step: float) -> FilledSearch:
    return FilledSearch(block=round(5.5 * step**0.28), precision=2)
