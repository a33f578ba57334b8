"""Samples to the channels that are coded, and back.

Lossless coding works on the samples themselves: by YCoCg-R in the classical schemes, and by plain
differences in the learned one, whose networks do better without the rounding of YCoCg-R. Lossy
coding uses the orthonormal 3-point DCT, so that squared error carries over from RGB, on samples
scaled to `WORKING_BITS` bits whatever their depth. In all of them mid-grey becomes zero.
"""

import numpy as np

from stereocodec.runtime.arrays import Planes, Samples
from stereocodec.runtime.jit import kernel

WORKING_BITS = 20
"""Depth of lossy planes: four bits under a 16-bit sample, and room in int32 for the wavelet."""

_BASIS_BITS = 20
_BASIS = np.array(
    [[605396, 605396, 605396], [741455, 0, -741455], [428079, -856159, 428079]], np.int64
)  # rows 1/√3·(1, 1, 1), 1/√2·(1, 0, −1) and 1/√6·(1, −2, 1), times 2**20
_GREY = np.array([[1 << _BASIS_BITS]], np.int64)


def to_working(samples: Samples, bit_depth: int) -> Planes:
    """Lossy channels of grey or RGB samples. A sample's unit is 2**(WORKING_BITS − bit_depth)."""
    basis = _BASIS if len(samples) == 3 else _GREY
    source, planes = np.ascontiguousarray(samples, np.int32), np.empty(samples.shape, np.int32)
    _mix(source, basis, -(1 << (bit_depth - 1)), _BASIS_BITS - WORKING_BITS + bit_depth, planes)
    return planes


def from_working(planes: Planes, bit_depth: int) -> Planes:
    """The nearest valid samples to lossy channels."""
    basis = np.ascontiguousarray(_BASIS.T) if len(planes) == 3 else _GREY
    samples = np.empty_like(planes)
    _mix(planes, basis, 0, _BASIS_BITS + WORKING_BITS - bit_depth, samples)
    return _uncentre(samples, bit_depth)


def to_reversible(samples: Samples, bit_depth: int) -> Planes:
    """Y, Co and Cg of RGB samples, or Y of grey ones, in the samples' own unit."""
    planes = np.subtract(samples, 1 << (bit_depth - 1), dtype=np.int32, order="C")
    if len(planes) == 3:
        red, green, blue = planes
        orange = red - blue
        between = blue + (orange >> 1)
        planes[2] = green - between
        planes[0] = between + (planes[2] >> 1)
        planes[1] = orange
    return planes


def from_reversible(planes: Planes, bit_depth: int) -> Planes:
    """The inverse of `to_reversible`, clipped to valid samples."""
    samples = planes.copy()
    if len(planes) == 3:
        luma, orange, green = planes
        between = luma - (green >> 1)
        samples[1] = green + between
        samples[2] = between - (orange >> 1)
        samples[0] = samples[2] + orange
    return _uncentre(samples, bit_depth)


def to_differences(samples: Samples, bit_depth: int) -> Planes:
    """Green, red − green and blue − green, or grey alone, in the samples' own unit."""
    planes = (samples[[1, 0, 2]] if len(samples) == 3 else samples).astype(np.int32, order="C")
    planes[1:] -= planes[0]
    planes[0] -= 1 << (bit_depth - 1)
    return planes


def from_differences(planes: Planes, bit_depth: int) -> Planes:
    """The inverse of `to_differences`, clipped to valid samples."""
    samples = planes[[1, 0, 2]] if len(planes) == 3 else planes.copy()
    if len(planes) == 3:
        samples[::2] += planes[0]
    return _uncentre(samples, bit_depth)


def _uncentre(samples: Planes, bit_depth: int) -> Planes:
    half = 1 << (bit_depth - 1)
    np.clip(samples, -half, half - 1, out=samples)
    samples += half
    return samples


@kernel
def _mix(source: Planes, matrix: np.ndarray, offset: int, shift: int, target: Planes) -> None:
    """target = round(matrix @ (source + offset) / 2**shift), for one channel or three."""
    half = 1 << (shift - 1)
    for y in range(source.shape[1]):
        for channel in range(len(source)):
            row, weights = target[channel, y], matrix[channel]
            if len(source) == 1:
                for x in range(len(row)):
                    row[x] = (weights[0] * (source[0, y, x] + offset) + half) >> shift
                continue
            first, second, third = source[0, y], source[1, y], source[2, y]
            a, b, c = weights[0], weights[1], weights[2]
            constant = (a + b + c) * offset + half
            for x in range(len(row)):
                row[x] = (a * first[x] + b * second[x] + c * third[x] + constant) >> shift
