"""The modified M-algorithm: a tree of choices in raster order, of which the M best paths survive.

The R-algorithm's paper says only that the blocks not yet reached follow some distribution. Here it
is the histogram that block matching gives them. A path's cost is then the true J of a whole map,
and the search is exhaustive once M covers all paths.
"""

from typing import NamedTuple

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from sicfile.errors import LimitExceededError
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers import r
from stereocodec.disparity.papers.block_errors import Costs, Indices, grid_map, match_grid
from stereocodec.disparity.papers.defaults import complete
from stereocodec.disparity.papers.refinement import Objective
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel

PATHS = 8

_MOST_NODES = 1 << 24  # of 8 bytes each; the usual number of paths is always allowed


class _Paths(NamedTuple):
    """The surviving paths, cheapest first.

    Each has a histogram in `counts` and its J, less a part common to all, in `totals`. Their first
    axis alternates between this depth and the next. `parents` and `branches` hold, for each block,
    the path that each one continues and its candidate.
    """

    counts: NDArray[np.int32]
    totals: NDArray[np.float64]
    parents: NDArray[np.int32]
    branches: NDArray[np.int32]


def estimate(left: Plane, right: Plane, search: Search, step: float | None) -> DisparityMap:
    """Match 8-bit grey views."""
    filled = complete(left, right, search, step, r.PAPER, r.suited)
    costs = match_grid(left, right, filled)
    choices = best_path(costs, filled.lagrangian, search.paths or PATHS)
    return grid_map(right, filled, costs.vectors(choices))


def best_path(costs: Costs, lagrangian: float, paths: int) -> Indices:
    """Each block's candidate, on the cheapest of the `paths` that reach the last block."""
    blocks = len(costs.errors)
    if paths > (most := max(_MOST_NODES // (blocks + costs.candidates), PATHS)):
        raise LimitExceededError(f"mma can keep at most {most} paths through {blocks} blocks")
    choices = costs.best()
    counts = np.zeros((2, paths, costs.candidates), np.int32)
    counts[0, 0] = np.bincount(choices, minlength=costs.candidates)
    parents, branches = np.zeros((2, blocks, paths), np.int32)
    survivors = _Paths(counts, np.zeros((2, paths)), parents, branches)
    _search(Objective.of(costs, lagrangian), choices, survivors)
    return choices


@kernel
def _search(objective: Objective, choices: Indices, survivors: _Paths) -> None:
    """Replace the `choices` of block matching with the best path."""
    errors, first, terms, lagrangian = objective
    counts, totals, parents, branches = survivors
    blocks, paths = parents.shape
    alive = 1
    for block in range(blocks):
        now, then = block % 2, 1 - block % 2
        kept, worst = 0, np.inf
        for path in range(alive):
            counts[now, path, choices[block]] -= 1
            count = counts[now, path, choices[block]]
            base = totals[now, path] + lagrangian * (terms[count + 1] - terms[count])
            for k in range(errors.shape[1]):
                count = counts[now, path, uintp(first[block] + k)]
                saving = terms[uintp(count + 1)] - terms[uintp(count)]
                total = base + errors[block, k] - lagrangian * saving
                if total >= worst:
                    continue
                kept = min(kept + 1, paths)
                place = kept - 1
                while place > 0 and totals[then, place - 1] > total:
                    totals[then, place] = totals[then, place - 1]
                    parents[block, place] = parents[block, place - 1]
                    branches[block, place] = branches[block, place - 1]
                    place -= 1
                totals[then, place] = total
                parents[block, place], branches[block, place] = path, first[block] + k
                if kept == paths:
                    worst = totals[then, kept - 1]
        alive = kept
        for path in range(alive):
            parent = uintp(parents[block, path])
            for candidate in range(counts.shape[2]):
                counts[then, path, candidate] = counts[now, parent, candidate]
            counts[then, path, branches[block, path]] += 1
    path = 0
    for block in range(blocks - 1, -1, -1):
        choices[block] = branches[block, path]
        path = parents[block, path]
