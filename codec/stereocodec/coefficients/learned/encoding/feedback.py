"""Noise feedback: a coefficient makes up for the errors of those that were coded before it.

The 9/7 wavelet is not quite orthogonal. Where the waves of two coefficients overlap, the error of
one can cancel a part of the other's.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import MARGIN, STEP, Canvas, FlatSheet, Positions
from stereocodec.coefficients.learned.skipping import Grid
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.simd import LANES, load, narrow, spread, total
from stereocodec.transform import wavelet
from stereocodec.transform.wavelet import CDF_9_7, Details

_REACH = 5  # in the interleaved subbands; waves that lie further apart hardly overlap
_OVERLAP_BITS = 12
_LARGEST_ERROR = 8 * STEP
_SETTLED_LEVEL = 2  # the overlaps of coarser levels are those of this one


class Feedback:
    """The errors of one channel of a level so far, with the four subbands interleaved.

    `low` is the original low band less the decoded one.
    """

    def __init__(self, canvas: Canvas, level: int, low: Plane) -> None:
        rows, self._stride = canvas.shape[0] + 2 * MARGIN, canvas.stride
        self._errors = np.zeros((2 * rows, 2 * self._stride), np.int16)
        self._overlaps = _overlaps(min(level, _SETTLED_LEVEL))
        self._sheet(0)[: low.shape[0], : low.shape[1]] = low.clip(-_LARGEST_ERROR, _LARGEST_ERROR)

    def offsets(self, band: int, positions: Positions) -> NDArray[np.int32]:
        """What to add to the originals at some positions of a subband."""
        offsets = np.empty(len(positions), np.int32)
        _weigh(self._errors, divmod(band + 1, 2), self._overlaps[band], positions, offsets)
        return offsets

    def enter(self, band: int, grid: Grid, originals: FlatSheet, decoded: FlatSheet) -> None:
        """Take note of a finished pass."""
        _enter(originals, decoded, grid, divmod(band + 1, 2), self._errors)

    def finer_low(self, shapes: list[tuple[int, int]]) -> Plane:
        """`low` for the next finer level, from the shapes of this one's four subbands."""
        low, *details = (
            self._sheet(sheet)[:height, :width].astype(np.int32)
            for sheet, (height, width) in enumerate(shapes)
        )
        return wavelet.synthesise_level(low, Details(*details), CDF_9_7)

    def _sheet(self, sheet: int) -> NDArray[np.int16]:
        y, x = divmod(sheet, 2)
        return self._errors[2 * MARGIN + y :: 2, 2 * MARGIN + x :: 2]


@cache
def _overlaps(level: int) -> NDArray[np.int32]:
    """For each subband, the products of a wave with those around it, over its own square.

    Shape (3, 2 × `_REACH` + 1, `LANES`), with `_OVERLAP_BITS` of fraction.
    """
    waves = np.array([_wave(level, place) for place in range(2 * _REACH + 2)], float)
    products = waves @ waves.T
    # For a low and for a high coefficient, along one axis.
    lines = np.zeros((2, LANES))
    for place in (_REACH, _REACH + 1):
        near = products[place, place - _REACH : place + _REACH + 1]
        lines[place % 2, : len(near)] = near / products[place, place]
    squares = [np.outer(lines[y, : 2 * _REACH + 1], lines[x]) for y, x in ((0, 1), (1, 0), (1, 1))]
    return np.asarray(np.rint(np.array(squares) * 2**_OVERLAP_BITS), np.int32)


def _wave(level: int, place: int) -> NDArray[np.int32]:
    """The row of samples that one coefficient makes. Even places are low, and odd ones high."""
    row = np.zeros((1, 8 * _REACH), np.int32)
    row[0, 2 * _REACH + place] = 2**20
    row = wavelet.merge(row[:, 0::2], row[:, 1::2], CDF_9_7, axis=1)
    for _ in range(level):
        row = wavelet.merge(row, np.zeros_like(row), CDF_9_7, axis=1)
    return row.ravel()


@kernel
def _weigh(
    errors: NDArray[np.int16],
    corner: tuple[int, int],
    overlaps: NDArray[np.int32],
    positions: Positions,
    offsets: NDArray[np.int32],
) -> None:
    width = errors.shape[1]
    for index, position in enumerate(positions):
        row = np.int64(np.uint32(position) // np.uint32(width // 2))
        first = 2 * position + (row + corner[0] - _REACH) * width + corner[1] - _REACH
        sums = spread(0, LANES)
        for y in range(2 * _REACH + 1):
            sums += narrow(load(errors, first + y * width, LANES)) * load(overlaps[y], 0, LANES)
        offsets[index] = (total(sums) + (1 << (_OVERLAP_BITS - 1))) >> _OVERLAP_BITS


@kernel
def _enter(
    originals: FlatSheet,
    decoded: FlatSheet,
    grid: Grid,
    corner: tuple[int, int],
    errors: NDArray[np.int16],
) -> None:
    top, left = divmod(grid.first, grid.stride)
    for row in range(grid.rows):
        start = grid.first + 2 * row * grid.stride
        line = errors[2 * top + 4 * row + corner[0], 2 * left + corner[1] :]
        for column in range(grid.columns):
            position = np.uint64(start + 2 * column)
            error = originals[position] - decoded[position]
            line[np.uint64(4 * column)] = min(max(error, -_LARGEST_ERROR), _LARGEST_ERROR)
