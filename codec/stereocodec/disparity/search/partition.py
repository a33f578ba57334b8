"""The first partition of a piece: the best tree for each root, given a flat price for a block.

It weighs brightness alone and ignores the overlap, so that the cost of a node is a plain sum.
A root's nodes are indexed by a span along each axis: span 1 is whole, and span i has the halves
2i and 2i + 1.
"""

from typing import NamedTuple

import numpy as np
from numba import int64
from numpy.typing import NDArray

from stereocodec.disparity.coding.forecast import DX, DY
from stereocodec.disparity.search.piece import (
    BIT,
    CELL,
    MARGIN,
    ROOT,
    Piece,
    Vector,
    cell_costs,
    locate,
    offer,
)
from stereocodec.runtime.jit import kernel, subroutine
from stereocodec.runtime.simd import add_pairs, join, load, spread, square_pairs, store

_SMALLEST = 8
_FINEST = ROOT // _SMALLEST  # the first of the finest spans, and their count
_SPANS = 2 * _FINEST
_CELLS = ROOT // CELL
_SIDES = np.array([0] + [ROOT >> (span.bit_length() - 1) for span in range(1, _SPANS)])
_LEAF, _HALVED_HEIGHT, _HALVED_WIDTH = 1, 2, 3
_DROPPED_BITS, _TRIAL_BITS = 2, 8

_STEPS = np.array([[(0, -2), (0, 2), (-1, 0), (1, 0)], [(0, -1), (0, 1), (-1, 0), (1, 0)]])
"""For each round after the first, the changes to the leaves' vectors that a root tries too. They
made the training pairs 3% smaller, where no refinement follows."""

Leaves = NDArray[np.int64]
"""Rows of (top, left, height, width, dy, dx) that cover a piece's roots."""


class _Root(NamedTuple):
    """The vectors that one root tries, and tables with an entry for each of its nodes.

    `scores` has a node's least cost, without `_DROPPED_BITS`, and then the number of that trial.
    `splits` has how its cheapest subtree starts, negated for the nodes of the root's own.
    """

    trials: NDArray[np.int64]
    scores: NDArray[np.int32]
    costs: NDArray[np.int32]
    splits: NDArray[np.int32]


def partition(piece: Piece, seeds: NDArray[np.int64], side: int, price: float) -> Leaves:
    """`seeds` holds vectors for each square of `side` pixels, shape (rows, columns, n, 2).

    A root starts with those in it and around it. `price` is in bits.
    """
    roots = -(-piece.height // ROOT) * -(-piece.width // ROOT)
    leaves = np.empty((roots * _FINEST**2, 6), np.int64)
    tables = np.empty((3, _SPANS, _SPANS), np.int32)
    root = _Root(np.empty((1 << _TRIAL_BITS, 2), np.int64), *tables)
    count = _partition(piece, seeds, side, round(price * BIT) >> _DROPPED_BITS, root, leaves)
    return leaves[:count]


@kernel
def _partition(
    piece: Piece, seeds: np.ndarray, side: int, price: int, root: _Root, leaves: Leaves
) -> int:
    trials, scores, costs, _ = root
    rows, columns, choices, _ = seeds.shape
    count = int64(0)
    for top in range(0, piece.height, ROOT):
        for left in range(0, piece.width, ROOT):
            first, measured, offered = count, int64(0), int64(0)
            for i in range(max(top // side - 1, 0), min((top + ROOT) // side + 1, rows)):
                for j in range(max(left // side - 1, 0), min((left + ROOT) // side + 1, columns)):
                    for k in range(choices):
                        seed = seeds[i, j, k, 0], seeds[i, j, k, 1]
                        offered = offer(piece, seed, trials, offered)
            for i in range(_SPANS):
                store(scores, _SPANS * i, spread(2**31 - 1, _SPANS))

            for turn in range(1 + len(_STEPS)):
                for leaf in range(first, count):
                    for k in range(_STEPS.shape[1]):
                        dy = leaves[leaf, DY] + _STEPS[turn - 1, k, 0]
                        dx = leaves[leaf, DX] + _STEPS[turn - 1, k, 1]
                        offered = offer(piece, (dy, dx), trials, offered)
                for trial in range(measured, offered):
                    _measure(piece, top, left, (trials[trial, 0], trials[trial, 1]), costs)
                    for i in range(1, _SPANS):
                        score = (load(costs, _SPANS * i, _SPANS) << _TRIAL_BITS) | trial
                        store(scores, _SPANS * i, min(score, load(scores, _SPANS * i, _SPANS)))
                count, measured = _prune(root, price, top, left, leaves, first), offered
    return int(count)


@subroutine
def _measure(piece: Piece, top: int, left: int, vector: Vector, costs: np.ndarray) -> None:
    """The cost of each node of a root, with one vector."""
    target, references = piece.target, piece.references
    width, stride = target.shape[2], references.shape[3]
    top, left = top + MARGIN, left + MARGIN
    source = locate(piece, 0, top, left, vector)
    for row in range(_FINEST):
        cells = spread(0, _CELLS)
        for first in range(_SMALLEST * row, _SMALLEST * (row + 1), CELL):
            squares = spread(0, 32)
            for line in range(CELL):
                y = first + line
                predicted = load(references, source + y * stride, ROOT) >> 2
                squares += square_pairs(load(target, (top + y) * width + left, ROOT) - predicted)
            at = ((top + first) * width >> 4) + (left >> 2)  # in cells
            cells += cell_costs(squares, load(piece.ceilings, at, _CELLS))
        eighths = add_pairs(cells) >> _DROPPED_BITS
        quarters = add_pairs(eighths)
        halves = add_pairs(quarters)
        whole = add_pairs(halves)
        spans = join(join(join(join(whole, whole), halves), quarters), eighths)
        store(costs, _SPANS * (_FINEST + row), spans)
    for i in range(_FINEST - 1, 0, -1):
        at = _SPANS * i
        store(costs, at, load(costs, 2 * at, _SPANS) + load(costs, 2 * at + _SPANS, _SPANS))


@subroutine
def _prune(root: _Root, price: int, top: int, left: int, leaves: Leaves, count: int) -> int:
    """Add the leaves of the root's cheapest tree to `count` others, and count them all."""
    trials, scores, costs, splits = root
    for i in range(_SPANS - 1, 0, -1):
        for j in range(_SPANS - 1, 0, -1):
            best, split = (scores[i, j] >> _TRIAL_BITS) + price, _LEAF
            if i < _FINEST and costs[2 * i, j] + costs[2 * i + 1, j] < best:
                best, split = costs[2 * i, j] + costs[2 * i + 1, j], _HALVED_HEIGHT
            if j < _FINEST and costs[i, 2 * j] + costs[i, 2 * j + 1] < best:
                best, split = costs[i, 2 * j] + costs[i, 2 * j + 1], _HALVED_WIDTH
            costs[i, j], splits[i, j] = best, split if i + j > 2 else -split
    for i in range(1, _SPANS):
        for j in range(1, _SPANS):
            if splits[i, j] == -_HALVED_HEIGHT:
                splits[2 * i, j], splits[2 * i + 1, j] = -splits[2 * i, j], -splits[2 * i + 1, j]
            elif splits[i, j] == -_HALVED_WIDTH:
                splits[i, 2 * j], splits[i, 2 * j + 1] = -splits[i, 2 * j], -splits[i, 2 * j + 1]
            elif splits[i, j] == -_LEAF:
                leaf, trial = leaves[count], scores[i, j] & (len(trials) - 1)
                leaf[0], leaf[1] = top - ROOT + i * _SIDES[i], left - ROOT + j * _SIDES[j]
                leaf[2], leaf[3] = _SIDES[i], _SIDES[j]
                leaf[DY], leaf[DX] = trials[trial, 0], trials[trial, 1]
                count += 1
    return count
