"""Exact arithmetic on whole planes: steps, gains, and the way back along the disparity.

FORMAT.md, "The scheme `predictive`".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.disparity.map import DisparityMap
from stereocodec.postfilter.evidence import FACTOR_BITS
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.scratch import recycled
from stereocodec.transform.colour import WORKING_BITS

_LARGEST = 2**21 - 1  # twice what valid planes reach, and within what compensation takes
_STEP_FRACTION = 5  # bits of a step's size below the working unit


@dataclass(frozen=True)
class Step:
    """A quantiser step from 2**-17 to 4 times the samples' range, coded with 8 bits an octave."""

    BITS: ClassVar[int] = 13
    LARGEST_CODE: ClassVar[int] = 19 * 256 - 1
    code: int

    @classmethod
    def nearest(cls, fraction: float) -> "Step":
        """The step closest to a fraction of the samples' range."""
        mantissa, exponent = np.frexp(fraction * 2 ** (WORKING_BITS + _STEP_FRACTION))
        code = 256 * (int(exponent) - 9) + round(512 * mantissa) - 256
        return cls(min(max(code, 0), cls.LARGEST_CODE))

    @property
    def size(self) -> int:
        """In 32nds of the working unit."""
        return (256 + self.code % 256) << (self.code // 256)

    @property
    def peak(self) -> int:
        """The distance from mid-grey to white, with `STEP` for one step."""
        return (STEP << (WORKING_BITS - 1 + _STEP_FRACTION)) // self.size

    @property
    def factor(self) -> int:
        """What `divide` multiplies by."""
        return (STEP << (FACTOR_BITS + _STEP_FRACTION)) // self.size

    def divide(self, planes: Planes) -> Planes:
        """From the working unit to `STEP` for one step."""
        source, result = np.ascontiguousarray(planes, np.int32), recycled(*planes.shape)
        _scale(source.reshape(-1), self.factor, FACTOR_BITS, 2**31 - 1, result.reshape(-1))
        return result

    def multiply(self, planes: Planes) -> Planes:
        """The inverse of `divide`, in place."""
        _scale_in_place(planes.reshape(-1), self.size, 8 + _STEP_FRACTION, _LARGEST)
        return planes


def limit(planes: Planes) -> Planes:
    """Hold planes to the range that later arithmetic relies on, in place."""
    return np.clip(planes, -_LARGEST, _LARGEST, out=planes)


def amplify(
    planes: Planes, gains: Sequence[int], fraction_bits: int, largest: int = _LARGEST
) -> Planes:
    """Multiply each channel by its gain, in place."""
    for plane, gain in zip(planes, gains, strict=True):
        _scale_in_place(plane.reshape(-1), gain, fraction_bits, largest)
    return planes


def carry_to_left(planes: Planes, disparity: DisparityMap) -> Planes:
    """Move each block of the right view to where its vector points, to the nearest pixel.

    Later blocks of the map cover earlier ones. What no block reaches is zero.
    """
    result = np.zeros(planes.shape, np.int32)
    shifts = (disparity.vectors.astype(np.int64) + 4) >> 3
    _move_blocks(planes, disparity.blocks.astype(np.int64), shifts, result)
    return result


@kernel
def _scale(values: np.ndarray, factor: int, shift: int, largest: int, results: np.ndarray) -> None:
    half = (1 << shift) >> 1
    for index in range(len(values)):
        results[index] = min(max((values[index] * factor + half) >> shift, -largest), largest)


@kernel
def _scale_in_place(values: np.ndarray, factor: int, shift: int, largest: int) -> None:
    """For a factor of 32 bits. Values are held first, so that only their products need more."""
    half, bound = (1 << shift) >> 1, min((largest << shift) // max(factor, 1) + 1, 2**31 - 1)
    for index in range(len(values)):
        product = np.int32(factor) * min(max(values[index], np.int32(-bound)), np.int32(bound))
        scaled = np.int32(np.uint64(product + half) >> np.uint64(shift))
        values[index] = min(max(scaled, np.int32(-largest)), np.int32(largest))


@kernel
def _move_blocks(planes: Planes, blocks: np.ndarray, shifts: np.ndarray, result: Planes) -> None:
    channels, height, width = planes.shape
    for index in range(len(blocks)):
        top, left, rows, columns = blocks[index]
        down, across = shifts[index]
        for channel in range(channels):
            for y in range(max(top, -down), min(top + rows, height, height - down)):
                for x in range(max(left, -across), min(left + columns, width, width - across)):
                    result[channel, y + down, x + across] = planes[channel, y, x]
