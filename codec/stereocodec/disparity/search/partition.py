"""The first partition of a tile: the best tree for each root, given a flat price for a block.

It weighs brightness alone and ignores the overlap, so that the cost of a node is a plain sum.
A root's nodes are indexed by a span along each axis: span 1 is whole, and span i has the halves
2i and 2i + 1.
"""

import math

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from stereocodec.disparity.search.tile import CELL, PER_ERROR, ROOT, Tile
from stereocodec.runtime.jit import kernel

SMALLEST = 8
_SPANS = ROOT // SMALLEST
_SIDES = np.array([0] + [ROOT >> (span.bit_length() - 1) for span in range(1, 2 * _SPANS)])

Leaves = NDArray[np.int64]
"""Rows of (top, left, height, width, dy, dx) that tile a padded tile."""


def partition(tile: Tile, seeds: NDArray[np.int64], price: float) -> Leaves:
    """`seeds` holds vectors to try, shape (rows, columns, n, 2), for each square of `SMALLEST`
    pixels. A root tries those in it and around it. `price` is in bits."""
    rows, columns = (length // ROOT for length in tile.target.shape[1:])
    trials = _trials(tile, seeds, rows, columns)
    lowest = np.full((rows * columns, 2 * _SPANS, 2 * _SPANS), np.inf)
    winners = np.zeros(lowest.shape, np.int64)
    squares = np.empty(ROOT, np.float32)
    _measure(tile, trials, squares, np.empty(lowest.shape[1:]), lowest, winners)
    is_leaf = np.zeros(lowest.shape, np.bool_)
    _prune(lowest, price, np.empty(lowest.shape[1:], np.int64), is_leaf)

    root, down, across = is_leaf.nonzero()
    heights, widths = _SIDES[down], _SIDES[across]
    tops = (root // columns - 1) * ROOT + down * heights
    lefts = (root % columns - 1) * ROOT + across * widths
    return np.column_stack([tops, lefts, heights, widths, trials[winners[is_leaf], 1:]])


def _trials(tile: Tile, seeds: NDArray[np.int64], rows: int, columns: int) -> NDArray[np.int64]:
    """The distinct rows of (root, dy, dx)."""
    around = np.arange(-1, _SPANS + 1)
    down = (_SPANS * np.arange(rows)[:, None] + around).clip(0, len(seeds) - 1)
    across = (_SPANS * np.arange(columns)[:, None] + around).clip(0, seeds.shape[1] - 1)
    least, greatest = np.reshape(tile.limits, (2, 2))
    shape = (rows * columns, *(greatest - least + 1))
    numbers = np.ravel_multi_index(tuple(np.moveaxis(seeds - least, -1, 0)), shape[1:], "clip")
    numbers = numbers[down[:, None, :, None], across[:, None]].reshape(shape[0], -1)
    numbers = np.sort(numbers + shape[1] * shape[2] * np.arange(shape[0])[:, None], axis=None)
    distinct = numbers[np.diff(numbers, prepend=-1) > 0]
    trials: NDArray[np.int64] = np.column_stack(np.unravel_index(distinct, shape)) + np.array(
        [0, *least]
    )
    return trials


@kernel
def _measure(
    tile: Tile,
    trials: np.ndarray,
    squares: np.ndarray,
    costs: np.ndarray,
    lowest: np.ndarray,
    winners: np.ndarray,
) -> None:
    """For each node of each root, find the trial with the lowest cost."""
    target, references, columns = tile.target, tile.references, tile.target.shape[2] // ROOT
    for trial in range(len(trials)):
        root = trials[trial, 0]
        top, left = root // columns * ROOT, root % columns * ROOT
        dy, dx = trials[trial, 1] - tile.limits[0], trials[trial, 2] - tile.limits[1]
        down, across = uintp(dy % tile.precision), uintp(dx % tile.precision)
        dy, dx = dy // tile.precision, dx // tile.precision
        for row in range(ROOT // CELL):
            y = top + CELL * row
            for i in range(ROOT):
                total = np.float32(0)
                for line in range(CELL):
                    predicted = references[
                        0, down, across, uintp(y + line + dy), uintp(left + i + dx)
                    ]
                    error = target[0, uintp(y + line), uintp(left + i)] - np.float32(predicted)
                    total += error * error
                squares[i] = total
            # The logarithm of a product is the sum of logarithms, for a quarter of the work.
            for j in range(_SPANS):
                product = costs[_SPANS + row // 2, _SPANS + j] if row & 1 else 1.0
                for x in range(SMALLEST * j, SMALLEST * (j + 1), CELL):
                    error = squares[x] + squares[x + 1] + squares[x + 2] + squares[x + 3]
                    ceiling = tile.ceilings[0, uintp(y // CELL), uintp((left + x) // CELL)]
                    product *= 1 + PER_ERROR * min(error, ceiling)
                costs[_SPANS + row // 2, _SPANS + j] = (
                    CELL * CELL / 2 * math.log2(product) if row & 1 else product
                )
        for i in range(2 * _SPANS - 1, 0, -1):
            for j in range(2 * _SPANS - 1, 0, -1):
                if i < _SPANS:
                    costs[i, j] = costs[2 * i, j] + costs[2 * i + 1, j]
                elif j < _SPANS:
                    costs[i, j] = costs[i, 2 * j] + costs[i, 2 * j + 1]
                if costs[i, j] < lowest[root, i, j]:
                    lowest[root, i, j], winners[root, i, j] = costs[i, j], trial


@kernel
def _prune(costs: np.ndarray, price: float, splits: np.ndarray, is_leaf: np.ndarray) -> None:
    """Mark the leaves of each root's cheapest tree. `costs` becomes that of the best subtrees."""
    for root in range(len(costs)):
        for i in range(2 * _SPANS - 1, 0, -1):
            for j in range(2 * _SPANS - 1, 0, -1):
                best, split = costs[root, i, j] + price, 0
                if i < _SPANS and costs[root, 2 * i, j] + costs[root, 2 * i + 1, j] < best:
                    best, split = costs[root, 2 * i, j] + costs[root, 2 * i + 1, j], 1
                if j < _SPANS and costs[root, i, 2 * j] + costs[root, i, 2 * j + 1] < best:
                    best, split = costs[root, i, 2 * j] + costs[root, i, 2 * j + 1], 2
                costs[root, i, j], splits[i, j] = best, split
        is_leaf[root, 1, 1] = True
        for i in range(1, 2 * _SPANS):
            for j in range(1, 2 * _SPANS):
                if is_leaf[root, i, j] and splits[i, j] == 1:
                    is_leaf[root, i, j] = False
                    is_leaf[root, 2 * i, j] = is_leaf[root, 2 * i + 1, j] = True
                elif is_leaf[root, i, j] and splits[i, j] == 2:
                    is_leaf[root, i, j] = False
                    is_leaf[root, i, 2 * j] = is_leaf[root, i, 2 * j + 1] = True
