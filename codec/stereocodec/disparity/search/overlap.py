"""The right view's cost under overlapped compensation, as one block at a time changes.

A block's weight depends on its own edges alone, and weights add: a block's prediction is the sum
of those of its halves. So the error of the prediction is kept whole, and blocks are taken out of
it and put back.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uintp

from stereocodec.disparity.compensation import RAMP
from stereocodec.disparity.search.tile import CELL, PER_ERROR, Tile
from stereocodec.runtime.jit import subroutine

Block = tuple[int, int, int, int]
"""(top, left, height, width)"""

Vector = tuple[int, int]
"""(dy, dx) in the tile's unit."""

_MARGIN = len(RAMP) // 2
_RISE = np.array([0, *RAMP, 64], np.float32) / 64


class Window(NamedTuple):
    """The pixels that a block touches. `lines` has its weights for the rows and for the columns,
    and a third line of room."""

    top: int
    left: int
    bottom: int
    right: int
    lines: np.ndarray


@subroutine
def open_window(tile: Tile, block: Block, lines: np.ndarray) -> Window:
    """A block's window. It is open until another one takes the same `lines`."""
    top, left, height, width = block
    _, rows, columns = tile.target.shape
    window = (
        max(top - _MARGIN, 0),
        max(left - _MARGIN, 0),
        min(top + height + _MARGIN, rows),
        min(left + width + _MARGIN, columns),
    )
    for axis in range(2):
        start, size, length = block[axis], block[2 + axis], (tile.height, tile.width)[axis]
        for place in range(window[axis], window[2 + axis]):
            inward = place - start + _MARGIN + 1
            rise = _RISE[min(inward, len(_RISE) - 1)] if start else 1.0
            fall = _RISE[max(inward - size, 0)] if start + size < length else 0.0
            lines[axis, place] = rise - fall if start < length else 0.0
    return Window(*window, lines)


@subroutine
def _locate(tile: Tile, vector: Vector) -> tuple[int, int, int, int]:
    """A vector's two fractions, and its two whole offsets in the references."""
    dy, dx = uintp(vector[0] - tile.limits[0]), uintp(vector[1] - tile.limits[1])
    precision = uintp(tile.precision)
    return dy % precision, dx % precision, dy // precision, dx // precision


@subroutine
def add(
    tile: Tile,
    window: Window,
    vector: Vector,
    sign: float,
    source: np.ndarray,
    target: np.ndarray,
) -> None:
    """target = source + sign · the weighted prediction, within the open window."""
    top, left, bottom, right, lines = window
    down, across, dy, dx = _locate(tile, vector)
    for channel in range(len(source)):
        for y in range(uintp(top), uintp(bottom)):
            weight = np.float32(sign * lines[0, y])
            for x in range(uintp(left), uintp(right)):
                predicted = np.float32(tile.references[channel, down, across, y + dy, x + dx])
                target[channel, y, x] = source[channel, y, x] + weight * lines[1, x] * predicted


@subroutine
def cost(tile: Tile, window: Window, vector: Vector, share: float, rest: np.ndarray) -> float:
    """The bits within the open window, of `rest` less `share` times the weighted prediction."""
    top, left, bottom, right, lines = window
    down, across, dy, dx = _locate(tile, vector)
    octaves, product = 0.0, 1.0
    for channel in range(len(rest)):
        for row in range(top // CELL, bottom // CELL):
            first = CELL * row
            weights = (
                np.float32(share * lines[0, first]),
                np.float32(share * lines[0, first + 1]),
                np.float32(share * lines[0, first + 2]),
                np.float32(share * lines[0, first + 3]),
            )
            for x in range(uintp(left), uintp(right)):
                total = np.float32(0)
                for line in range(CELL):
                    y = uintp(first + line)
                    predicted = np.float32(tile.references[channel, down, across, y + dy, x + dx])
                    error = rest[channel, y, x] - weights[line] * lines[1, x] * predicted
                    total += error * error
                lines[2, x] = total
            for column in range(left // CELL, right // CELL):
                error = np.float32(0)
                for x in range(CELL):
                    error += lines[2, uintp(CELL * column + x)]
                ceiling = tile.ceilings[channel, uintp(row), uintp(column)]
                product *= 1 + PER_ERROR * min(error, ceiling)
            if product > 1e100:  # one row of cells stays far below 1e200
                octaves, product = octaves + math.log2(product), 1.0
    return CELL * CELL / 2 * (octaves + math.log2(product))
