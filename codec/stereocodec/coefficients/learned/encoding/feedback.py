"""Noise feedback: a coefficient makes up for the errors of those that were coded before it.

The 9/7 wavelet is not quite orthogonal. Where the waves of two coefficients overlap, the error of
one can cancel a part of the other's.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import MARGIN, STEP, Canvas, FlatSheet
from stereocodec.coefficients.learned.passes import Pass
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.jit import inlined, subroutine
from stereocodec.runtime.scratch import recycled
from stereocodec.runtime.simd import LANES, load, narrow, spread, total
from stereocodec.transform import wavelet
from stereocodec.transform.wavelet import CDF_9_7

_REACH = 5  # in the interleaved subbands; waves that lie further apart hardly overlap
_OVERLAP_BITS = 12
_LARGEST_ERROR = 8 * STEP
_SETTLED_LEVEL = 2  # the overlaps of coarser levels are those of this one


class Feedback(NamedTuple):
    """The errors of a level so far, by channel, with the four subbands' sheets interleaved."""

    errors: NDArray[np.int16]
    overlaps: NDArray[np.int32]

    @classmethod
    def of(cls, canvas: Canvas, level: int, lows: Planes) -> "Feedback":
        """`lows` are the original low bands less the decoded ones."""
        shape = canvas.channels, 2 * canvas.size // canvas.stride, 2 * canvas.stride
        errors = recycled(*shape[:2], canvas.stride).view(np.int16)
        errors.fill(0)
        inner = errors[:, 2 * MARGIN :: 2, 2 * MARGIN :: 2][:, : canvas.height, : canvas.width]
        inner[:] = np.minimum(np.maximum(lows, -_LARGEST_ERROR), _LARGEST_ERROR)
        return cls(errors, _overlaps(min(level, _SETTLED_LEVEL)))


NO_FEEDBACK = Feedback(np.empty((0, 0, 0), np.int16), np.empty((0, 0, 0), np.int32))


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


@inlined
def offset_of(feedback: Feedback, own: Pass, position: int) -> int:
    """What to add to an original of a pass."""
    errors, overlaps = feedback.errors[own.channel], feedback.overlaps[own.band]
    width, (down, across) = errors.shape[1], divmod(own.band + 1, 2)
    row = np.int64(np.uint32(position) // np.uint32(width // 2))
    first = 2 * position + (row + down - _REACH) * width + across - _REACH
    sums = spread(0, LANES)
    for y in range(2 * _REACH + 1):
        sums += narrow(load(errors, first + y * width, LANES)) * load(overlaps[y], 0, LANES)
    return int((total(sums) + (1 << (_OVERLAP_BITS - 1))) >> _OVERLAP_BITS)


@subroutine
def enter(feedback: Feedback, own: Pass, originals: FlatSheet, decoded: FlatSheet) -> None:
    """Take note of a finished pass."""
    errors, (down, across) = feedback.errors[own.channel], divmod(own.band + 1, 2)
    (first, rows, columns), stride = own.lattice, errors.shape[1] // 2
    top, left = divmod(first, stride)
    for row in range(rows):
        start = first + 2 * row * stride
        line = errors[2 * top + 4 * row + down, 2 * left + across :]
        for column in range(columns):
            position = np.uint64(start + 2 * column)
            error = originals[position] - decoded[position]
            line[np.uint64(4 * column)] = min(max(error, -_LARGEST_ERROR), _LARGEST_ERROR)
