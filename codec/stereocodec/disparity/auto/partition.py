"""The first partition of a tile: the best tree for each root, given a flat price for a block."""

import math

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from stereocodec.disparity.auto.tile import CELL, ROOT, UNIT, Tile
from stereocodec.jit import kernel

SMALLEST = 8
_SPANS = ROOT // SMALLEST
_MOST_VECTORS = 400
_PER_ERROR = 1 / (CELL * CELL * UNIT * UNIT)


def partition(tile: Tile, seeds: NDArray[np.int32], price: float, rounds: int) -> NDArray[np.int32]:
    """Leaves as rows of (top, left, height, width, dy, dx), some of them beyond the picture.

    `seeds` holds a vector to try for each square of `SMALLEST` pixels. Each of the `rounds` also
    tries the vectors next to the winners so far. `price` is in bits.
    """
    leaves = np.empty((tile.target.size // SMALLEST**2, 6), np.int32)
    tried = np.empty((_MOST_VECTORS, 2), np.int64)
    tables = np.empty((3, 2 * _SPANS, 2 * _SPANS))
    choices = np.empty((3, 2 * _SPANS, 2 * _SPANS), np.int64)
    squares = np.empty((ROOT // CELL, ROOT), np.float32)
    count = _partition(*tile, seeds, price, rounds, tried, squares, tables, choices, leaves)
    return leaves[:count]


@kernel
def _measure(target, references, limits, ceilings, top, left, dy, dx, squares, costs) -> None:
    """The cost of one vector for each node of a root.

    Nodes are indexed by a span along each axis: span 1 is whole, and i has halves 2i and 2i + 1.
    """
    down, across = (dy & 7) * references.shape[0] >> 3, (dx & 7) * references.shape[1] >> 3
    y, x = top + ((dy - limits[0, 0]) >> 3), left + ((dx - limits[0, 1]) >> 3)
    for row in range(ROOT // CELL):
        for i in range(ROOT):
            total = np.float32(0)
            for line in range(CELL):
                error = (
                    target[uintp(top + CELL * row + line), uintp(left + i)]
                    - references[
                        uintp(down), uintp(across), uintp(y + CELL * row + line), uintp(x + i)
                    ]
                )
                total += error * error
            squares[row, i] = total
    for i in range(_SPANS):
        for j in range(_SPANS):
            product = 1.0
            for row in range(2 * i, 2 * i + 2):
                for column in range(2 * j, 2 * j + 2):
                    at = CELL * column
                    error = (
                        squares[row, at]
                        + squares[row, at + 1]
                        + squares[row, at + 2]
                        + squares[row, at + 3]
                    )
                    ceiling = ceilings[uintp(top // CELL + row), uintp(left // CELL + column)]
                    product *= 1 + _PER_ERROR * min(error, ceiling)
            costs[_SPANS + i, _SPANS + j] = CELL * CELL / 2 * math.log2(product)
        for j in range(_SPANS - 1, 0, -1):
            costs[_SPANS + i, j] = costs[_SPANS + i, 2 * j] + costs[_SPANS + i, 2 * j + 1]
    for i in range(_SPANS - 1, 0, -1):
        for j in range(1, 2 * _SPANS):
            costs[i, j] = costs[2 * i, j] + costs[2 * i + 1, j]


@kernel
def _propose(dy, dx, limits, tried, count) -> int:
    """Add a vector to the first `count` of `tried`, if it is new and allowed. Gives the new count."""
    if not (limits[0, 0] <= dy <= limits[1, 0] and limits[0, 1] <= dx <= limits[1, 1]):
        return count
    for index in range(count):
        if tried[index, 0] == dy and tried[index, 1] == dx:
            return count
    if count == len(tried):
        return count
    tried[count, 0], tried[count, 1] = dy, dx
    return count + 1


@kernel
def _prune(lowest, winners, tried, price, top, left, totals, splits, used, leaves, first) -> int:
    """Write the leaves of a root's cheapest tree from index `first` on. Gives the index after."""
    for i in range(2 * _SPANS - 1, 0, -1):
        for j in range(2 * _SPANS - 1, 0, -1):
            total, split = lowest[i, j] + price, 0
            if i < _SPANS and totals[2 * i, j] + totals[2 * i + 1, j] < total:
                total, split = totals[2 * i, j] + totals[2 * i + 1, j], 1
            if j < _SPANS and totals[i, 2 * j] + totals[i, 2 * j + 1] < total:
                total, split = totals[i, 2 * j] + totals[i, 2 * j + 1], 2
            totals[i, j], splits[i, j], used[i, j] = total, split, i == 1 and j == 1
    for i in range(1, 2 * _SPANS):
        for j in range(1, 2 * _SPANS):
            if not used[i, j]:
                continue
            if splits[i, j] == 1:
                used[2 * i, j] = used[2 * i + 1, j] = True
            elif splits[i, j] == 2:
                used[i, 2 * j] = used[i, 2 * j + 1] = True
            else:
                height, width = ROOT >> int(math.log2(i)), ROOT >> int(math.log2(j))
                leaves[first, 0], leaves[first, 1] = (
                    top + i * height - ROOT,
                    left + j * width - ROOT,
                )
                leaves[first, 2], leaves[first, 3] = height, width
                leaves[first, 4], leaves[first, 5] = (
                    tried[winners[i, j], 0],
                    tried[winners[i, j], 1],
                )
                first += 1
    return first


@kernel
def _partition(
    target,
    references,
    limits,
    ceilings,
    seeds,
    price,
    rounds,
    tried,
    squares,
    tables,
    choices,
    leaves,
) -> int:
    costs, lowest, totals = tables[0], tables[1], tables[2]
    winners, splits, used = choices[0], choices[1], choices[2]
    down, across = 8 // references.shape[0], 8 // references.shape[1]
    first = end = np.int64(0)
    for top in range(0, target.shape[0], ROOT):
        for left in range(0, target.shape[1], ROOT):
            count = measured = np.int64(0)
            row, column = top // SMALLEST, left // SMALLEST
            for i in range(max(row - 1, 0), min(row + _SPANS + 1, seeds.shape[0])):
                for j in range(max(column - 1, 0), min(column + _SPANS + 1, seeds.shape[1])):
                    count = _propose(
                        np.int64(seeds[i, j, 0]), np.int64(seeds[i, j, 1]), limits, tried, count
                    )
            for remaining in range(rounds, -1, -1):
                for index in range(measured, count):
                    dy, dx = tried[index, 0], tried[index, 1]
                    _measure(
                        target, references, limits, ceilings, top, left, dy, dx, squares, costs
                    )
                    for i in range(1, 2 * _SPANS):
                        for j in range(1, 2 * _SPANS):
                            if index == 0 or costs[i, j] < lowest[i, j]:
                                lowest[i, j], winners[i, j] = costs[i, j], index
                measured = count
                # While exploring, a lower price lets more blocks suggest vectors.
                asked = price / 2 if remaining else price
                end = _prune(
                    lowest, winners, tried, asked, top, left, totals, splits, used, leaves, first
                )
                for leaf in range(first, end if remaining else first):
                    for way in range(4):
                        dy = leaves[leaf, 4] + (0, 0, -1, 1)[way] * down
                        dx = leaves[leaf, 5] + (-1, 1, 0, 0)[way] * across
                        count = _propose(dy, dx, limits, tried, count)
            first = end
    return end
