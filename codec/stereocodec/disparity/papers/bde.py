"""Block-based disparity estimation as an H.264 encoder does it: the baseline of `dense`.

A macroblock stays whole or is halved either way or quartered, and so is each quarter. The choice
minimises SSD + λ·bits, where the bits are H.264's Exp-Golomb codes for the partition and for each
vector's difference from its median prediction.

The kernels count in cells, the sixteenths of a macroblock. `field[:, y, x]` holds the candidate of
the block that covers a cell, and that block's height and width.
"""

from typing import NamedTuple

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from sicfile.errors import StereoCodecError
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers.block_errors import match_grid
from stereocodec.disparity.papers.defaults import FilledSearch, complete
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel

PAPER = FilledSearch(block=16, precision=4, lagrangian=34)  # H.264's λ of mode decisions at QP 28

Field = NDArray[np.int64]
Square = tuple[int, int, int]
"""(top, left, side) in cells."""

_CELLS = 4  # along a macroblock's side
_ABSENT = -(1 << 40)  # outside the picture, or not yet decided
_QUARTERED = 3
_MODE_BITS = (1, 3, 3, 5)  # whole, two rows, two columns, quartered


class Volume(NamedTuple):
    """The cells' `errors` and `first` candidates, λ·bits of each difference, room for the `sums`
    of one window, and the candidate of no disparity."""

    errors: NDArray[np.float32]
    first: NDArray[np.int32]
    prices: NDArray[np.float64]
    sums: NDArray[np.float64]
    zero: int
    lagrangian: float


def estimate(left: Plane, right: Plane, search: Search, step: float | None) -> DisparityMap:
    """Match 8-bit grey views."""
    filled = complete(left, right, search, step, PAPER, _suited)
    side, rest = divmod(filled.block, _CELLS)
    if rest:
        raise StereoCodecError(f"bde needs a block size that is a multiple of 4: {filled.block}")
    height, width = right.shape
    cells = -(-height // side), -(-width // side)
    costs = match_grid(left, right, filled, side)

    zero = -costs.low * costs.precision
    differences = np.arange(costs.candidates + abs(zero))
    # One more bit says that the vertical difference is zero.
    bits = 2 * np.floor(np.log2(2 * differences + 1)) + 1 + 1
    errors, first = costs.errors.reshape(*cells, -1), costs.first.reshape(cells)
    field = np.full((3, *cells), _ABSENT)
    prices, sums = filled.lagrangian * bits, np.zeros(errors.shape[2])
    _choose(Volume(errors, first, prices, sums, zero, float(filled.lagrangian)), field)

    corners, sizes = np.indices(cells).reshape(2, -1).T, field[1:].reshape(2, -1).T
    leading = (corners % sizes == 0).all(axis=1)
    blocks = side * np.hstack([corners, sizes])[leading]
    vectors = costs.vectors(field[0].ravel().astype(np.int32))[leading]
    return DisparityMap.from_blocks(
        height,
        width,
        filled.block,
        blocks,
        vectors,
        filled.precision,
        filled.overlap,
    )


def _suited(step: float) -> FilledSearch:
    return FilledSearch(block=32, precision=2, lagrangian=32 * step)


@kernel
def _choose(volume: Volume, field: Field) -> None:
    """Decide the macroblocks in raster order."""
    for top in range(0, field.shape[1], _CELLS):
        for left in range(0, field.shape[2], _CELLS):
            # Without int(), each constant would compile the kernels below once more, as a literal.
            whole, half, quartered = int(_CELLS), int(_CELLS // 2), int(_QUARTERED)
            mode, unquartered = _best_mode(volume, field, (top, left, whole), quartered)
            _fill(field, top, left, whole, whole, int(_ABSENT))
            cost = volume.lagrangian * _MODE_BITS[_QUARTERED]
            for y in range(top, min(top + whole, field.shape[1]), half):
                for x in range(left, min(left + whole, field.shape[2]), half):
                    best, least = _best_mode(volume, field, (y, x, half), quartered + 1)
                    _apply(volume, field, (y, x, half), best)
                    cost += least
            if unquartered <= cost:
                _apply(volume, field, (top, left, whole), mode)


@kernel
def _best_mode(volume: Volume, field: Field, square: Square, modes: int) -> tuple[int, float]:
    """The cheapest of the first `modes` for a square, and its cost."""
    best, least = 0, np.inf
    for mode in range(modes):
        cost = _apply(volume, field, square, mode) + volume.lagrangian * _MODE_BITS[mode]
        if cost < least:
            best, least = mode, cost
    return best, least


@kernel
def _apply(volume: Volume, field: Field, square: Square, mode: int) -> float:
    """Cut a square by `mode`, give each part its best candidate, and return their cost."""
    (errors, first, prices, sums, zero, _), (top, left, side) = volume, square
    rows, columns = first.shape
    height, width = side >> (mode & 1), side >> (mode >> 1)
    _fill(field, top, left, side, side, int(_ABSENT))
    total = 0.0
    for y in range(top, min(top + side, rows), height):
        for x in range(left, min(left + side, columns), width):
            start, predicted = first[y, x], predict(field, y, x, height, width, zero)
            for k in range(len(sums)):
                sums[k] = prices[uintp(abs(start + k - predicted))]
            for row in range(y, min(y + height, rows)):
                for column in range(x, min(x + width, columns)):
                    for k in range(len(sums)):
                        sums[k] += errors[uintp(row), uintp(column), uintp(k)]
            best, least = 0, np.inf
            for k in range(len(sums)):
                if sums[k] < least:
                    best, least = k, sums[k]
            _fill(field, y, x, height, width, start + best)
            total += least
    return total


@kernel
def _fill(field: Field, top: int, left: int, height: int, width: int, candidate: int) -> None:
    for y in range(top, min(top + height, field.shape[1])):
        for x in range(left, min(left + width, field.shape[2])):
            field[0, y, x], field[1, y, x], field[2, y, x] = candidate, height, width


@kernel
def predict(field: Field, y: int, x: int, height: int, width: int, zero: int) -> int:
    """H.264's prediction from the blocks before, above, and above to the right.

    `zero` is the candidate of no disparity, which stands in for an absent neighbour.
    """
    before = field[0, y, x - 1] if x > 0 else _ABSENT
    above = field[0, y - 1, x] if y > 0 else _ABSENT
    beyond = field[0, y - 1, x + width] if y > 0 and x + width < field.shape[2] else _ABSENT
    if beyond == _ABSENT and y > 0 and x > 0:
        beyond = field[0, y - 1, x - 1]

    # Each half of a macroblock trusts the one neighbour that it shares most with.
    favourite = _ABSENT
    if width == _CELLS and height < _CELLS:
        favourite = before if y % _CELLS else above
    elif height == _CELLS and width < _CELLS:
        favourite = beyond if x % _CELLS else before
    if favourite != _ABSENT:
        return int(favourite)
    if (before != _ABSENT) + (above != _ABSENT) + (beyond != _ABSENT) == 1:
        return int(max(before, above, beyond))
    a = zero if before == _ABSENT else before
    b = zero if above == _ABSENT else above
    c = zero if beyond == _ABSENT else beyond
    return int(max(min(a, b), min(max(a, b), c)))
