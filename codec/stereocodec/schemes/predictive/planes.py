"""Exact arithmetic on whole planes: steps, gains, and the way back along the disparity."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stereocodec.arrays import Plane, Planes
from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.view import log_step
from stereocodec.disparity.map import DisparityMap
from stereocodec.jit import kernel
from stereocodec.transform.colour import WORKING_BITS

GAIN_BITS = 4
STRENGTH_BITS = 3
"""Fraction bits of the reference's gain, and of the post-filter's strength."""

_LARGEST = 2**21 - 1  # twice what valid planes reach, and within what compensation takes
_FIT_SAMPLES = 2**18


@dataclass(frozen=True)
class Step:
    """A quantiser step, coded as a small floating-point number: 4 bits of octave, 8 of fraction."""

    BITS: ClassVar[int] = 12
    code: int

    @classmethod
    def nearest(cls, fraction: float) -> "Step":
        """The step closest to a fraction of the samples' range."""
        sizes = _size(np.arange(1 << cls.BITS))
        return cls(int(np.abs(sizes - fraction * 2 ** (WORKING_BITS + 2)).argmin()))

    @property
    def size(self) -> int:
        """In quarters of the working unit."""
        return int(_size(np.array(self.code)))

    @property
    def peak(self) -> int:
        """The distance from mid-grey to white, with `STEP` for one step."""
        return (STEP << (WORKING_BITS + 1)) // self.size

    @property
    def log(self) -> int:
        return log_step(self.peak)

    def divide(self, planes: Planes) -> Planes:
        """From the working unit to `STEP` for one step."""
        result = np.empty_like(planes)
        _scale(planes.reshape(-1), (STEP << 30) // self.size, 28, 2**31 - 1, result.reshape(-1))
        return result

    def multiply(self, planes: Planes) -> Planes:
        """The inverse of `divide`, in place."""
        _scale(planes.reshape(-1), self.size, 10, _LARGEST, planes.reshape(-1))
        return planes


def _size(codes: np.ndarray) -> np.ndarray:
    return np.asarray((256 + codes % 256) << (codes // 256))


def limit(planes: Planes) -> Planes:
    """Hold planes to the range that later arithmetic relies on, in place."""
    return np.clip(planes, -_LARGEST, _LARGEST, out=planes)


def add(planes: Planes, other: Planes) -> Planes:
    """Add `other` in place."""
    planes += other
    return limit(planes)


def amplify(planes: Planes, gains: list[int], fraction_bits: int) -> Planes:
    """Multiply each channel by its gain, in place."""
    for plane, gain in zip(planes, gains, strict=True):
        _scale(plane.reshape(-1), gain, fraction_bits, _LARGEST, plane.reshape(-1))
    return planes


def fit(target: Plane, source: Plane, fraction_bits: int, highest: int) -> int:
    """The gain, from 0 to just under `highest`, that brings `source` closest to `target`."""
    every = 1 + target.size // _FIT_SAMPLES
    wanted, given = (plane[::every].astype(np.float64) for plane in (target, source))
    given -= given.mean()
    gain = (wanted * given).sum() / ((given * given).sum() + 1)
    return int(np.clip(round(gain * 2**fraction_bits), 0, (highest << fraction_bits) - 1))


def carry_to_left(planes: Planes, disparity: DisparityMap) -> Planes:
    """Move each block of the right view to where its vector points, to the nearest pixel.

    Later blocks of the map cover earlier ones. What no block reaches is zero.
    """
    result = np.zeros_like(planes)
    shifts = (disparity.vectors.astype(np.int64) + 4) >> 3
    _move_blocks(planes, disparity.blocks.astype(np.int64), shifts, result)
    return result


@kernel
def _scale(values: np.ndarray, factor: int, shift: int, largest: int, result: np.ndarray) -> None:
    half = 1 << shift >> 1
    for index in range(len(values)):
        result[index] = min(max((values[index] * factor + half) >> shift, -largest), largest)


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
