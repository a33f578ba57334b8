"""The R-algorithm of Kadaikar, Dauphin and Mokraoui.

It starts from block matching, and sweeps the blocks in raster order until J = SSD + λ·bits no
longer falls. The paper's λ multiplies bits per block: it is this one times the number of blocks.
"""

import numpy as np

from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers.block_errors import Costs, Indices, grid_map, match_grid
from stereocodec.disparity.papers.defaults import FilledSearch, complete
from stereocodec.disparity.papers.refinement import Refinement
from stereocodec.runtime.arrays import Plane

PAPER = FilledSearch(block=8, precision=4, lagrangian=50)


def estimate(left: Plane, right: Plane, search: Search, step: float | None) -> DisparityMap:
    """Match 8-bit grey views."""
    filled = complete(left, right, search, step, PAPER, suited)
    costs = match_grid(left, right, filled)
    return grid_map(right, filled, costs.vectors(refine(costs, filled.lagrangian)))


def refine(costs: Costs, lagrangian: float) -> Indices:
    """Each block's candidate, such that no single change lowers J."""
    refinement = Refinement(costs, np.ones(len(costs.errors), bool), lagrangian)
    for _ in refinement.sweeps():
        pass
    return refinement.choices


def suited(step: float) -> FilledSearch:
    """The options for a file, which `mma` shares."""
    return FilledSearch(block=round(6.5 * step**0.22), precision=2, lagrangian=8 * step)
