"""Samples to the channels that are coded, and back.

Lossless coding works on the samples themselves: by YCoCg-R in the classical schemes, and by plain
differences in the learned one, whose networks do better without the rounding of YCoCg-R. Lossy
coding uses the orthonormal 3-point DCT, so that squared error carries over from RGB, on samples
scaled to `WORKING_BITS` bits whatever their depth. In all of them mid-grey becomes zero.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from stereocodec.runtime.arrays import Planes, Samples
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.scratch import recycled

WORKING_BITS = 20
"""Depth of lossy planes: four bits under a 16-bit sample, and room in int32 for the wavelet."""

_BASIS_BITS = 20
_BASIS = np.array(
    [[605396, 605396, 605396], [741455, 0, -741455], [428079, -856159, 428079]], np.int64
)  # rows 1/√3·(1, 1, 1), 1/√2·(1, 0, −1) and 1/√6·(1, −2, 1), times 2**20
_GREY = np.array([[1 << _BASIS_BITS]], np.int64)
_STRIP = 64  # rows
_ANY = -(2**31), 2**31 - 1


def to_working(samples: Samples, bit_depth: int) -> Planes:
    """Lossy channels of grey or RGB samples. A sample's unit is 2**(WORKING_BITS − bit_depth)."""
    basis = _BASIS if len(samples) == 3 else _GREY
    source, planes = to_planes(samples), recycled(*samples.shape)
    shift, half = _BASIS_BITS - WORKING_BITS + bit_depth, 1 << (bit_depth - 1)
    _mix(source, basis, (1 << (shift - 1)) - half * basis.sum(axis=1), shift, _ANY, planes)
    return planes


def from_working(planes: Planes, bit_depth: int) -> Planes:
    """The nearest valid samples to lossy channels."""
    basis = np.ascontiguousarray(_BASIS.T) if len(planes) == 3 else _GREY
    samples, shift = recycled(*planes.shape), _BASIS_BITS + WORKING_BITS - bit_depth
    offsets = np.full(len(planes), (1 + (1 << bit_depth)) << (shift - 1), np.int64)
    _mix(planes, basis, offsets, shift, (0, (1 << bit_depth) - 1), samples)
    return samples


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


def to_planes(samples: Samples) -> Planes:
    """Samples as C-ordered int32, soonest from a part of a user's RGB view."""
    size, planes = samples.itemsize, recycled(*samples.shape)
    if samples.strides[::2] != (size, 3 * size) or len(samples) != 3 or size > 2:
        planes[:] = samples
        return planes
    rows = as_strided(samples, (samples.shape[1], 3 * samples.shape[2]), (samples.strides[1], size))
    for top in range(0, len(rows), _STRIP):
        _part_channels(np.array(rows[top : top + _STRIP], np.uint16, order="C"), top, planes)
    return planes


def new_samples(channels: int, height: int, width: int, bit_depth: int) -> Samples:
    """Room for samples, which lie in memory as those of a user's view do."""
    view = np.empty((height, width, channels), np.uint16 if bit_depth > 8 else np.uint8)
    return view.transpose(2, 0, 1)


def store_samples(planes: Planes, samples: Samples, corner: tuple[int, int]) -> None:
    """Copy planes into `new_samples`, from a row and a column on."""
    _interleave(planes, samples.transpose(1, 2, 0).reshape(samples.shape[1], -1), corner)


def _uncentre(samples: Planes, bit_depth: int) -> Planes:
    half = 1 << (bit_depth - 1)
    np.clip(samples, -half, half - 1, out=samples)
    samples += half
    return samples


@kernel
def _mix(
    source: Planes,
    matrix: np.ndarray,
    offsets: np.ndarray,
    shift: int,
    bounds: tuple[int, int],
    target: Planes,
) -> None:
    """target = (matrix @ source + offsets) >> shift, within bounds, for one channel or three."""
    last, (lowest, highest) = len(source) - 1, bounds
    for y in range(source.shape[1]):
        first, second, third = source[0, y], source[last // 2, y], source[last, y]
        for channel in range(len(source)):
            row, weights, offset = target[channel, y], matrix[channel], offsets[channel]
            # Factors that are known to have 32 bits are multiplied sooner.
            a, b, c = np.int32(weights[0]), np.int32(weights[last // 2]), np.int32(weights[last])
            b, c = (b, c) if last else (np.int32(0), np.int32(0))
            for x in range(len(row)):
                mixed = np.int32((a * first[x] + b * second[x] + c * third[x] + offset) >> shift)
                row[x] = min(max(mixed, np.int32(lowest)), np.int32(highest))


@kernel
def _part_channels(rows: np.ndarray, top: int, planes: Planes) -> None:
    for y in range(len(rows)):
        row, first, second, third = (
            rows[y],
            planes[0, top + y],
            planes[1, top + y],
            planes[2, top + y],
        )
        for x in range(len(first)):
            first[x], second[x] = row[np.uint64(3 * x)], row[np.uint64(3 * x + 1)]
            third[x] = row[np.uint64(3 * x + 2)]


@kernel
def _interleave(planes: Planes, rows: np.ndarray, corner: tuple[int, int]) -> None:
    for y in range(planes.shape[1]):
        row, first = rows[corner[0] + y, len(planes) * corner[1] :], planes[0, y]
        if len(planes) == 1:
            for x in range(len(first)):
                row[x] = first[x]
            continue
        second, third = planes[1, y], planes[2, y]
        for x in range(len(first)):
            row[np.uint64(3 * x)], row[np.uint64(3 * x + 1)] = first[x], second[x]
            row[np.uint64(3 * x + 2)] = third[x]
