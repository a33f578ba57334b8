"""The right view's cost under overlapped compensation, as one block at a time changes.

A block's weight depends on its own edges alone, and weights add: a block's prediction is the sum
of those of its halves. So the error of the prediction is kept whole, and blocks are taken out of
it and put back.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.compensation import RAMP
from stereocodec.disparity.search.piece import CELL, MARGIN, ROOT, Piece, Vector, cell_costs, locate
from stereocodec.runtime.jit import subroutine
from stereocodec.runtime.simd import LANES, high_product, load, spread, square_pairs, store, total

Block = tuple[int, int, int, int]
"""(top, left, height, width)"""

LARGEST_WINDOW = (ROOT + 2 * MARGIN) ** 2

# The ramp in 128ths, with room on either side for any window.
_FLAT = ROOT + 2 * MARGIN
_RISE = 2 * np.concatenate([[0] * _FLAT, RAMP, [64] * _FLAT]).astype(np.int16)
_FULL = _FLAT + len(RAMP)
_CELLS = LANES // CELL


class Window(NamedTuple):
    """The part of the target that a block touches, widened to whole lanes.

    `weights` holds the block's, with 2**14 for one, for each column of lanes from top to bottom.
    """

    top: int
    left: int
    height: int
    width: int
    weights: NDArray[np.int16]


@subroutine
def open_window(piece: Piece, block: Block, weights: np.ndarray) -> Window:
    """A block's window. It is open until another one takes the same `weights`."""
    top, left, height, width = block
    rows, columns = height + 2 * MARGIN, (width + 2 * MARGIN + LANES - 1) & -LANES
    # A weight is the ramp at the block's start less that at its end. The piece's edges have none.
    upper, lower = _FLAT if top else _FULL, _FLAT - height if top + height < piece.height else 0
    first, last = _FLAT if left else _FULL, _FLAT - width if left + width < piece.width else 0
    is_visible = top < piece.height and left < piece.width
    for x in range(0, columns, LANES):
        across = (load(_RISE, first + x, LANES) - load(_RISE, last + x, LANES)) * int(is_visible)
        for y in range(rows):
            down = _RISE[np.uintp(upper + y)] - _RISE[np.uintp(lower + y)]
            store(weights, x * rows + LANES * y, across * down)
    return Window(top, left, rows, columns, weights)


@subroutine
def add(
    piece: Piece,
    channel: int,
    window: Window,
    vector: Vector,
    sign: int,
    source: np.ndarray,
    result: np.ndarray,
) -> None:
    """result = source + sign · the weighted prediction, within a channel's window."""
    top, left, height, width, weights = window
    (_, rows, columns), stride = piece.target.shape, piece.references.shape[3]
    origin, top = locate(piece, channel, top, left, vector), channel * rows + top
    for x in range(0, width, LANES):
        for y in range(height):
            predicted = load(piece.references, origin + y * stride + x, LANES)
            share = high_product(predicted, load(weights, x * height + LANES * y, LANES))
            at = (top + y) * columns + left + x
            store(result, at, load(source, at, LANES) + share * sign)


@subroutine
def cost(piece: Piece, channel: int, window: Window, vector: Vector, rest: np.ndarray) -> int:
    """Of `rest` less the weighted prediction, within a channel's window."""
    top, left, height, width, weights = window
    (_, rows, columns), stride = piece.target.shape, piece.references.shape[3]
    origin, top = locate(piece, channel, top, left, vector), channel * rows + top
    costs = spread(0, _CELLS)
    for x in range(0, width, LANES):
        for first in range(0, height, CELL):
            squares = spread(0, 8)
            for line in range(CELL):
                y = first + line
                predicted = load(piece.references, origin + y * stride + x, LANES)
                share = high_product(predicted, load(weights, x * height + LANES * y, LANES))
                squares += square_pairs(load(rest, (top + y) * columns + left + x, LANES) - share)
            at = ((top + first) * columns >> 4) + ((left + x) >> 2)  # in cells
            costs += cell_costs(squares, load(piece.ceilings, at, _CELLS))
    return int(total(costs))
