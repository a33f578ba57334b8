"""Improving a piece's partition step by step, with the true overlap and the map's true cost.

As in JDBLMO, a block may change its vector or be split, whenever that lowers the joint cost. Here
it may also merge with its twin, and a move pays for what it does to the codes of the blocks
around it.
"""

from typing import NamedTuple

import numpy as np
from numba import int64
from numpy.typing import NDArray

from stereocodec.disparity.coding.forecast import DX, DY
from stereocodec.disparity.search.overlap import LARGEST_WINDOW, Block, add, cost, open_window
from stereocodec.disparity.search.partition import Leaves
from stereocodec.disparity.search.piece import BIT, CELL, ROOT, Piece, Vector, offer
from stereocodec.disparity.search.pricing import Mosaic, Prices, bits_around, leaf_at, place, prices
from stereocodec.runtime.jit import kernel, subroutine

_CHANGE, _MERGE, _SPLIT, _IMPOSSIBLE = range(4)
_MOVES = np.array(
    [(_MERGE, 0, 0), (_MERGE, 1, 0), (_CHANGE, 0, 0)]
    + [(_SPLIT, axis, half) for half in range(2) for axis in range(2)]
)
"""Rows of (kind, axis, the half that a split gives a new vector), in the order of trying."""

# These two count `Prices.leaf`, and were found on the training pairs.
_MOST_SAVED = (1.0, 5.0, -3.0)
"""By each kind, in the map. A vector that costs the view more than this is not priced."""
_COLOUR_HOPE = 3.0
"""A vector that is so much worse than the best one before a channel of colour is dropped."""

_GAIN = 2
_LEAST_GAIN = BIT // 16  # more than rounding
_STEPS = np.array([(0, 0), (0, -1), (0, 1), (-1, 0), (1, 0), (0, -2), (0, 2)])


class Sweep(NamedTuple):
    """One visit to each block. `weight` scales the map's bits. No side falls below `smallest`.

    More `leeway` keeps more vectors in the running. It adds to `_MOST_SAVED`, and scales
    `_COLOUR_HOPE`.
    """

    weight: float
    smallest: int
    leeway: float


class _Work(NamedTuple):
    """`errors` is the target less the prediction, and `rest` the same without one block.

    `weights` has room for two windows, and `trials` for rows of (dy, dx, gain).
    """

    errors: NDArray[np.int16]
    rest: NDArray[np.int16]
    weights: NDArray[np.int16]
    trials: NDArray[np.int64]


class _Move(NamedTuple):
    """An `area` of one leaf, or for a merge two, in which a `block` is to get another vector.

    `halves` are the area's along the move's axis, and `old` has their vectors.
    """

    kind: int
    area: Block
    block: Block
    halves: tuple[Block, Block]
    old: tuple[Vector, Vector]


def refine(piece: Piece, leaves: Leaves, sweeps: tuple[Sweep, ...]) -> Leaves:
    """The leaves after some sweeps. One that repeats the last visits only where that one moved."""
    cells = tuple((side + -side % ROOT) // CELL for side in (piece.height, piece.width))
    table = np.zeros((cells[0] * cells[1] + 1, 6), np.int64)
    mosaic = Mosaic(piece.height, piece.width, table, np.full(cells, -1, np.int64))
    weights = np.empty((2, LARGEST_WINDOW), np.int16)
    trials = np.empty((2 + len(_STEPS) + 8 + 1, 3), np.int64)
    work = _Work(piece.target.copy(), np.empty_like(piece.target), weights, trials)
    _start(piece, mosaic, work, leaves)
    moved = np.ones(cells, np.bool_)
    for index, sweep in enumerate(sweeps):
        due = moved if index and sweep == sweeps[index - 1] else np.ones_like(moved)
        moved = np.zeros_like(moved)
        _sweep(piece, mosaic, prices(sweep.weight), work, sweep, (due, moved))
    return table[np.flatnonzero(mosaic.grid.ravel() == np.arange(mosaic.grid.size))]


@kernel
def _start(piece: Piece, mosaic: Mosaic, work: _Work, leaves: Leaves) -> None:
    for leaf in range(len(leaves)):
        block, vector = _block(leaves, leaf), (leaves[leaf, DY], leaves[leaf, DX])
        place(mosaic, block, vector)
        window = open_window(piece, block, work.weights[0])
        for channel in range(len(work.errors)):
            add(piece, channel, window, vector, int64(-1), work.errors, work.errors)


@kernel
def _sweep(
    piece: Piece,
    mosaic: Mosaic,
    prices: Prices,
    work: _Work,
    sweep: Sweep,
    marks: tuple[np.ndarray, np.ndarray],
) -> None:
    """Try all moves on each leaf that is due, and make those that lower the cost.

    `marks` are the first cells of the leaves that are due, and of those beside which it moves.
    Each channel is measured with the vectors that the earlier ones and the map's bits have left.
    """
    (errors, rest, weights, trials), (due, moved) = work, marks
    for leaf in range(mosaic.grid.size):
        row, column = divmod(leaf, mosaic.grid.shape[1])
        if not due[row, column] or leaf_at(mosaic, (CELL * row, CELL * column)) != leaf:
            continue
        for number in range(len(_MOVES)):
            move = _describe(mosaic, mosaic.grid[row, column], number, sweep.smallest)
            kind, area, block, halves, old = move
            if kind == _IMPOSSIBLE:
                continue
            window = open_window(piece, block, weights[0])
            second = open_window(piece, halves[1], weights[1]) if kind == _MERGE else window
            count = _gather(piece, mosaic, move, trials)
            for channel in range(len(errors)):
                add(piece, channel, window, old[0], int64(1), errors, rest)
                before = cost(piece, channel, window, old[0], rest)
                for half in range(2 if kind == _MERGE else 0):
                    add(piece, channel, second, old[half], 2 * half - 1, rest, rest)
                for index in range(count):
                    after = cost(piece, channel, window, (trials[index, 0], trials[index, 1]), rest)
                    trials[index, _GAIN] = (trials[index, _GAIN] if channel else 0) + before - after
                is_last = channel + 1 == len(errors)
                count = _sift(
                    mosaic, prices, move, trials[:count], sweep.leeway, channel == 0, is_last
                )
                if count == 0:
                    break
            else:
                best = trials[count - 1, 0], trials[count - 1, 1]
                for channel in range(len(errors)):
                    add(piece, channel, window, best, int64(-1), rest, errors)
                _arrange(mosaic, move, best)
                _mark_around(mosaic, area, moved)


@subroutine
def _describe(mosaic: Mosaic, leaf: int, number: int, smallest: int) -> _Move:
    """One of `_MOVES` for a leaf."""
    kind, axis, half = _MOVES[number, 0], _MOVES[number, 1], _MOVES[number, 2]
    area = top, left, height, width = _block(mosaic.leaves, leaf)
    side = area[2 + axis]
    if (kind == _MERGE and side == ROOT) or (kind == _SPLIT and side <= smallest):
        kind = _IMPOSSIBLE
    elif kind == _MERGE:
        y, x = (top, left ^ width) if axis else (top ^ height, left)
        if _block(mosaic.leaves, mosaic.grid[y // CELL, x // CELL]) != (y, x, height, width):
            kind = _IMPOSSIBLE
        area = min(top, y), min(left, x), height << (1 - axis), width << axis
    top, left, height, width = area[0], area[1], area[2] >> (1 - axis), area[3] >> axis
    y, x = top + height * (1 - axis), left + width * axis
    halves = (top, left, height, width), (y, x, height, width)
    old = _vector_at(mosaic, top, left), _vector_at(mosaic, y, x)
    return _Move(kind, area, halves[half] if kind == _SPLIT else area, halves, old)


@subroutine
def _mark_around(mosaic: Mosaic, area: Block, marks: np.ndarray) -> None:
    """Mark the first cell of each leaf that lies in an area or touches it."""
    top, left, height, width = area
    rows, columns = mosaic.grid.shape
    for row in range(max(top // CELL - 1, 0), min((top + height) // CELL + 1, rows)):
        for column in range(max(left // CELL - 1, 0), min((left + width) // CELL + 1, columns)):
            leaf = mosaic.grid[row, column]
            marks[mosaic.leaves[leaf, 0] // CELL, mosaic.leaves[leaf, 1] // CELL] = True


@subroutine
def _gather(piece: Piece, mosaic: Mosaic, move: _Move, trials: np.ndarray) -> int:
    """The distinct vectors that a move tries, and their count: the old ones for a merge, those
    around their mean, and those beside the block's corners."""
    (top, left, height, width), old = move.block, move.old
    bottom, right, count = top + height - 1, left + width - 1, int64(0)
    for index in range(2 + len(_STEPS) + 8):
        if index < 2:
            vector = old[index]
        elif index < 2 + len(_STEPS):
            dy, dx = (old[0][0] + old[1][0]) // 2, (old[0][1] + old[1][1]) // 2
            vector = dy + _STEPS[index - 2, 0], dx + _STEPS[index - 2, 1]
        else:
            y = (top - 1, top, bottom, bottom + 1)[index // 2 % 4]
            x = (left - 1, right + 1)[index % 2] if top <= y <= bottom else (left, right)[index % 2]
            vector = _vector_at(mosaic, y, x) if leaf_at(mosaic, (y, x)) >= 0 else old[0]
        count = offer(piece, vector, trials, count)
    if move.kind != _MERGE:
        count -= 1
        trials[0, 0], trials[0, 1] = trials[count, 0], trials[count, 1]
    return int(count)


@subroutine
def _sift(
    mosaic: Mosaic,
    prices: Prices,
    move: _Move,
    trials: np.ndarray,
    leeway: float,
    is_first: bool,
    is_last: bool,
) -> int:
    """Move the trials that stay in the running after a channel to the front, and count them.

    After the first channel they gain what the map saves. After the last, they end on the best.
    """
    saved = (_MOST_SAVED[move.kind] + leeway) * prices.leaf if is_first else 0.0
    hope = 0.0 if is_last else _COLOUR_HOPE * leeway * prices.leaf
    best, kept, old_bits = _LEAST_GAIN, 0, 0.0
    for done in range(len(trials)):
        index = done
        for other in range(done + 1, len(trials)):
            index = other if trials[other, _GAIN] > trials[index, _GAIN] else index
        dy, dx, gain = trials[index, 0], trials[index, 1], trials[index, _GAIN]
        if gain + saved + hope <= best:
            break
        for column in range(3):
            trials[index, column] = trials[done, column]
        if is_first:
            old_bits = old_bits or bits_around(mosaic, prices, move.area)
            _arrange(mosaic, move, (dy, dx))
            gain += int(old_bits - bits_around(mosaic, prices, move.area))
        trials[kept, 0], trials[kept, 1], trials[kept, _GAIN] = dy, dx, gain
        kept, best = kept + (gain + hope > best), max(best, gain)
    if old_bits:
        _restore(mosaic, move)
    return kept


@subroutine
def _arrange(mosaic: Mosaic, move: _Move, vector: Vector) -> None:
    """Give the mosaic the leaves that a move makes."""
    if move.kind == _SPLIT:
        place(mosaic, move.halves[int(move.block == move.halves[0])], move.old[0])
    place(mosaic, move.block, vector)


@subroutine
def _restore(mosaic: Mosaic, move: _Move) -> None:
    for half in range(2 if move.kind == _MERGE else 1):
        place(mosaic, move.halves[half] if move.kind == _MERGE else move.area, move.old[half])


@subroutine
def _vector_at(mosaic: Mosaic, y: int, x: int) -> Vector:
    leaf = mosaic.grid[y // CELL, x // CELL]
    return mosaic.leaves[leaf, DY], mosaic.leaves[leaf, DX]


@subroutine
def _block(leaves: Leaves, leaf: int) -> Block:
    return leaves[leaf, 0], leaves[leaf, 1], leaves[leaf, 2], leaves[leaf, 3]
