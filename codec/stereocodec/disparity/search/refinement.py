"""Improving a tile's partition step by step, with the true overlap and the map's true cost.

As in JDBLMO, a block may change its vector or be split, whenever that lowers the joint cost. Here
it may also merge with its twin, and a move pays for what it does to the codes of the blocks
around it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.coding.forecast import DX, DY
from stereocodec.disparity.search.overlap import Block, Vector, add, cost, open_window
from stereocodec.disparity.search.partition import Leaves
from stereocodec.disparity.search.pricing import Prices, Tiling, bits_around, leaf_at, place, prices
from stereocodec.disparity.search.tile import CELL, ROOT, Tile
from stereocodec.runtime.jit import kernel, subroutine

_CHANGE, _MERGE, _SPLIT = range(3)
_MOVES = np.array(
    [(_MERGE, 0, 0), (_MERGE, 1, 0), (_CHANGE, 0, 0)]
    + [(_SPLIT, axis, half) for half in range(2) for axis in range(2)]
)
"""Rows of (kind, axis, the half that a split gives a new vector), in the order of trying."""

_MOST_SAVED = (3.0, 8.0, 0.0)
"""For each kind, in `Prices.leaf`. A vector that costs the view more than this is not priced."""

_STEPS = np.array([(0, 0), (0, -1), (0, 1), (0, -2), (0, 2), (-1, 0), (1, 0)])


class Sweep(NamedTuple):
    """One visit to each block. `weight` scales the map's bits. No side falls below `smallest`."""

    weight: float
    smallest: int


class _Work(NamedTuple):
    """`errors` is the target less the prediction, and `rest` the same without one block."""

    errors: NDArray[np.float32]
    rest: NDArray[np.float32]
    lines: NDArray[np.float32]
    candidates: NDArray[np.int64]


class _Visits(NamedTuple):
    """For one sweep: the smallest side, the cells that are `due`, and those where it `moved`."""

    smallest: int
    due: NDArray[np.bool_]
    moved: NDArray[np.bool_]


def refine(tile: Tile, leaves: Leaves, sweeps: tuple[Sweep, ...]) -> Leaves:
    """The leaves after some sweeps. One that repeats the last visits only where that one moved."""
    cells = tile.ceilings.shape[1:]
    table = np.zeros((cells[0] * cells[1] + 1, 6), np.int64)
    tiling = Tiling(tile.height, tile.width, table, np.empty(cells, np.int64))
    lines = np.empty((3, max(tile.target.shape)), np.float32)
    candidates = np.empty((2 + len(_STEPS) + 16, 2), np.int64)
    work = _Work(tile.target.copy(), np.empty_like(tile.target), lines, candidates)
    moved = np.ones(cells, np.bool_)
    for index, sweep in enumerate(sweeps):
        due = moved if index and sweep == sweeps[index - 1] else np.ones_like(moved)
        moved = np.zeros_like(moved)
        _sweep(
            tile, tiling, prices(sweep.weight), work, leaves, _Visits(sweep.smallest, due, moved)
        )
        leaves = leaves[:0]
    return table[table[:, 2] > 0] if sweeps else leaves


@kernel
def _sweep(
    tile: Tile, tiling: Tiling, prices: Prices, work: _Work, new: Leaves, visits: _Visits
) -> None:
    """Place the `new` leaves. Then try all moves on each leaf whose first cell is `due`, and mark
    the leaves around those that succeed as `moved`."""
    smallest, due, moved = visits
    for leaf in range(len(new)):
        block, vector = _block(new, leaf), (new[leaf, DY], new[leaf, DX])
        place(tiling, block, vector)
        window = open_window(tile, block, work.lines)
        add(tile, window, vector, -1.0, work.errors, work.errors)

    leaves, grid = tiling.leaves, tiling.grid
    for leaf in range(len(leaves)):
        row, column = leaves[leaf, 0] // CELL, leaves[leaf, 1] // CELL
        is_visible = leaves[leaf, 2] and leaf_at(tiling, (CELL * row, CELL * column)) >= 0
        if not (is_visible and due[row, column]):
            continue
        for index in range(len(_MOVES)):
            move = kind, axis, _ = _MOVES[index, 0], _MOVES[index, 1], _MOVES[index, 2]
            area = top, left, height, width = _block(leaves, grid[row, column])
            if kind == _MERGE:
                y, x = (top, left ^ width) if axis else (top ^ height, left)
                twin = y, x, height, width
                if area[2 + axis] == ROOT or _block(leaves, grid[y // CELL, x // CELL]) != twin:
                    continue
                area = min(top, y), min(left, x), height << (1 - axis), width << axis
            elif kind == _SPLIT and area[2 + axis] <= smallest:
                continue
            if _attempt(tile, tiling, prices, work, area, move):
                _mark_around(tiling, area, moved)


@subroutine
def _mark_around(tiling: Tiling, area: Block, marks: np.ndarray) -> None:
    """Mark the first cell of each leaf that lies in an area or touches it."""
    top, left, height, width = area
    rows, columns = tiling.grid.shape
    for row in range(max(top // CELL - 1, 0), min((top + height) // CELL + 1, rows)):
        for column in range(max(left // CELL - 1, 0), min((left + width) // CELL + 1, columns)):
            leaf = tiling.grid[row, column]
            marks[tiling.leaves[leaf, 0] // CELL, tiling.leaves[leaf, 1] // CELL] = True


@subroutine
def _attempt(
    tile: Tile, tiling: Tiling, prices: Prices, work: _Work, area: Block, move: tuple[int, int, int]
) -> bool:
    """Make a move with its best vector, if that lowers the cost. The area is one leaf, or for a
    merge two."""
    kind, axis, half = move
    errors, rest, lines, candidates = work
    leaves = tiling.leaves
    top, left, height, width = area
    height, width = height >> (1 - axis), width >> axis
    halves = (
        (top, left, height, width),
        (top + height * (1 - axis), left + width * axis, height, width),
    )
    block = halves[half] if kind == _SPLIT else area
    first = tiling.grid[top // CELL, left // CELL]
    last = tiling.grid[halves[1][0] // CELL, halves[1][1] // CELL]
    old = (leaves[first, DY], leaves[first, DX]), (leaves[last, DY], leaves[last, DX])
    count = _gather(tile, tiling, block, old, candidates)
    old_bits = bits_around(tiling, prices, area)

    window = open_window(tile, block, lines)
    add(tile, window, old[0], 1.0, errors, rest)
    if kind == _MERGE:
        part = open_window(tile, halves[1], lines)
        for index in range(2):
            add(tile, part, old[index], 2.0 * index - 1, rest, rest)
        open_window(tile, block, lines)
    elif kind == _SPLIT:
        place(tiling, halves[1 - half], old[0])
    leaf = place(tiling, block, old[0])
    old_cost = cost(tile, window, old[0], 0.0, errors)

    best, best_gain = old[0], 0.0
    for index in range(0 if kind == _MERGE else 1, count):
        vector = candidates[index, 0], candidates[index, 1]
        gain = old_cost - cost(tile, window, vector, 1.0, rest)
        if gain + prices.leaf * _MOST_SAVED[kind] > best_gain:
            leaves[leaf, DY], leaves[leaf, DX] = vector
            gain += old_bits - bits_around(tiling, prices, area)
            if gain > best_gain + 0.01:  # more than rounding
                best, best_gain = vector, gain

    if best_gain > 0:
        leaves[leaf, DY], leaves[leaf, DX] = best
        add(tile, window, best, -1.0, rest, errors)
        if kind == _MERGE:
            leaves[last, 2] = 0
    elif kind == _MERGE:
        for index in range(2):
            place(tiling, halves[index], old[index])
    else:
        leaves[tiling.grid[halves[1][0] // CELL, halves[1][1] // CELL], 2] = 0
        place(tiling, area, old[0])
    return best_gain > 0


@subroutine
def _gather(
    tile: Tile, tiling: Tiling, block: Block, old: tuple[Vector, Vector], candidates: np.ndarray
) -> int:
    """The distinct vectors worth trying for a block, and their count: the old ones first, then
    those around their mean, then those at its corners."""
    top, left, height, width = block
    count = 0
    for index in range(len(candidates)):
        if index < 2:
            dy, dx = old[index]
        elif index < 2 + len(_STEPS):
            dy = (old[0][0] + old[1][0]) // 2 + _STEPS[index - 2, 0]
            dx = (old[0][1] + old[1][1]) // 2 + _STEPS[index - 2, 1]
        else:
            y = (top - 1, top, top + height - 1, top + height)[index // 4 % 4]
            x = (left - 1, left, left + width - 1, left + width)[index % 4]
            leaf = leaf_at(tiling, (y, x))
            dy, dx = old[0] if leaf < 0 else (tiling.leaves[leaf, DY], tiling.leaves[leaf, DX])
        wanted = tile.limits[0] <= dy <= tile.limits[2] and tile.limits[1] <= dx <= tile.limits[3]
        for earlier in range(count):
            wanted &= candidates[earlier, 0] != dy or candidates[earlier, 1] != dx
        if wanted:
            candidates[count, 0], candidates[count, 1] = dy, dx
            count += 1
    return count


@subroutine
def _block(leaves: Leaves, leaf: int) -> Block:
    return leaves[leaf, 0], leaves[leaf, 1], leaves[leaf, 2], leaves[leaf, 3]
