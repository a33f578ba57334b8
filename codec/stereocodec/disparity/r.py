"""The R-algorithm of Kadaikar, Dauphin and Mokraoui.

It starts from block matching, and sweeps the blocks in raster order until J = SSD + λ·bits no
longer falls. The paper's λ multiplies bits per block: it is this one times the number of blocks.
"""

import numpy as np

from stereocodec.arrays import Plane
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.matching import Costs, Indices, grid_map, match_grid
from stereocodec.disparity.options import Search
from stereocodec.disparity.plan import Plan, complete
from stereocodec.disparity.refinement import Refinement

PAPER = Plan(block=8, precision=4, lagrangian=50)


def estimate(left: Plane, right: Plane, search: Search, step: float | None) -> DisparityMap:
    """Match 8-bit grey views."""
    plan = complete(left, right, search, step, PAPER, suited)
    costs = match_grid(left, right, plan)
    return grid_map(right, plan, costs.vectors(refine(costs, plan.lagrangian)))


def refine(costs: Costs, lagrangian: float) -> Indices:
    """Each block's candidate, such that no single change lowers J."""
    refinement = Refinement(costs, np.ones(len(costs.errors), bool), lagrangian)
    for _ in refinement.sweeps():
        pass
    return refinement.choices


def suited(step: float) -> Plan:
    """The options for a file, which `mma` shares."""
    return Plan(block=round(6.5 * step**0.22), precision=2, lagrangian=8 * step)
