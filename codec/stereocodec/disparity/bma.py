"""Block matching: each block of a fixed size takes the disparity of least squared error."""

from stereocodec.arrays import Plane
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.matching import grid_map, match_grid
from stereocodec.disparity.options import Search
from stereocodec.disparity.plan import Plan, complete

PAPER = Plan(block=8, precision=4)


def estimate(left: Plane, right: Plane, search: Search, step: float | None) -> DisparityMap:
    """Match 8-bit grey views."""
    plan = complete(left, right, search, step, PAPER, _suited)
    costs = match_grid(left, right, plan)
    return grid_map(right, plan, costs.vectors(costs.best()))


def _suited(step: float) -> Plan:
    return Plan(block=round(5.5 * step**0.28), precision=2)
