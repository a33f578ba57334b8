"""Joint disparity and block-length map optimisation, by Kadaikar, Dauphin and Mokraoui.

It lowers J = SSD + λ·S·(H(d) + H(l)), equation 6 of the paper, where S is the number of blocks.
After block matching (BMA) of the roots, the adapted R-algorithm (ARA) alternates with block
division (BDA), which may go one level deeper each time. Both visit the blocks breadth first.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from stereocodec.disparity.entropy import histogram
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers.block_errors import Indices
from stereocodec.disparity.papers.defaults import FilledSearch, complete
from stereocodec.disparity.papers.quadtree import Quadtree, match_quadtree
from stereocodec.disparity.papers.refinement import LEAST_GAIN, Objective, Refinement
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel

PAPER = FilledSearch(block=32, precision=1, lagrangian=100)


def estimate(left: Plane, right: Plane, search: Search, step: float | None) -> DisparityMap:
    """Match 8-bit grey views."""
    filled = complete(left, right, search, step, PAPER, _suited)
    return optimise(match_quadtree(left, right, filled), filled.lagrangian)


def optimise(quadtree: Quadtree, lagrangian: float) -> DisparityMap:
    """Run the paper's Figure 3 to its end."""
    refinement = JointRefinement(quadtree, lagrangian)
    for _ in refinement.passes():
        pass
    return refinement.to_map()


class _Map(NamedTuple):
    """The arrays of a `JointRefinement` that a division changes."""

    used: NDArray[np.bool_]
    choices: Indices
    counts: NDArray[np.int64]
    length_counts: NDArray[np.int64]


class JointRefinement(Refinement):
    """A refinement that also divides blocks. Its `bits` are those of both maps."""

    def __init__(self, quadtree: Quadtree, lagrangian: float) -> None:
        super().__init__(quadtree.costs, quadtree.depths == 0, lagrangian)
        self.quadtree = quadtree
        sizes, self.lengths, _ = histogram(quadtree.nodes[:, 2:])
        self.length_counts = np.bincount(self.lengths[self.used], minlength=len(sizes))

    def passes(self) -> Iterator[None]:
        """The whole algorithm, pausing after each pass over the blocks that changed some."""
        yield from self.sweeps()
        depths, divisible = self.quadtree.depths, np.diff(self.quadtree.offspring) > 0
        for deepest in range(depths[-1]):
            while self.divide(np.flatnonzero(self.used & divisible & (depths <= deepest))):
                yield
            yield from self.sweeps()

    def divide(self, blocks: NDArray[np.intp]) -> bool:
        """Divide each of `blocks` in turn if that lowers J. Tells whether any was divided."""
        state = _Map(self.used, self.choices, self.counts, self.length_counts)
        error, bits, divided = _divide(
            self.objective, self.quadtree.offspring, self.lengths, state, blocks
        )
        self.squared_error += error
        self.bits += bits
        return divided

    def to_map(self) -> DisparityMap:
        """The map as it stands."""
        return self.quadtree.to_map(~self.used, self.choices)


def _suited(step: float) -> FilledSearch:
    return FilledSearch(block=32, precision=2, lagrangian=48 * step)


@kernel
def _count(
    counts: NDArray[np.int64], symbol: int, change: int, terms: NDArray[np.float64]
) -> float:
    """Change one count. Returns what that adds to the bits, apart from S·log2(S)."""
    counts[symbol] += change
    return float(terms[counts[symbol] - change] - terms[counts[symbol]])


@kernel
def _divide(
    objective: Objective,
    offspring: Indices,
    lengths: Indices,
    state: _Map,
    blocks: NDArray[np.intp],
) -> tuple[float, float, bool]:
    """Equation 13. Returns the changes in squared error and in bits, and whether there were any."""
    errors, first, terms, lagrangian = objective
    used, choices, counts, length_counts = state
    error_change, bits_change, divided = 0.0, 0.0, False
    leaves = length_counts.sum()
    for block in blocks:
        start, inherited = first[block], choices[block]
        children = range(offspring[block], offspring[block + 1])
        more = len(children) - 1
        error = -np.float64(errors[block, inherited - start])
        bits = 2 * (terms[leaves + more] - terms[leaves])
        bits += _count(counts, inherited, more, terms)
        bits += _count(length_counts, lengths[block], -1, terms)
        for child in children:
            bits += _count(length_counts, lengths[child], 1, terms)
            bits += _count(counts, inherited, -1, terms)
            least = np.inf
            for k in range(errors.shape[1]):
                count = counts[uintp(start + k)]
                saving = terms[uintp(count + 1)] - terms[uintp(count)]
                cost = errors[uintp(child), uintp(k)] - lagrangian * saving
                if cost < least:
                    choices[child], least = start + k, cost
            bits += _count(counts, choices[child], 1, terms)
            error += errors[child, choices[child] - start]
        if error + lagrangian * bits < -LEAST_GAIN:
            error_change, bits_change, divided = error_change + error, bits_change + bits, True
            leaves += more
            used[block] = False
            for child in children:
                used[child] = True
        else:
            counts[inherited] += 1
            length_counts[lengths[block]] += 1
            for child in children:
                counts[choices[child]] -= 1
                length_counts[lengths[child]] -= 1
    return error_change, bits_change, divided
