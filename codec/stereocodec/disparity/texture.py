"""Views as the searches compare them: in 16 bits, and without their slow changes.

Exposure and lighting change those, and an error in them costs few bits.
"""

from collections.abc import Sequence

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from stereocodec.region import Region
from stereocodec.runtime.arrays import Samples
from stereocodec.runtime.jit import inlined, kernel
from stereocodec.runtime.simd import Lanes, high_product, load, store
from stereocodec.runtime.threads import parallel_map

DEPTH = 12
"""The bits of a sample before any gain. Sixteen of them sum within int16."""

COLOURS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / [[3], [2], [4]]
"""The channels of an RGB view: brightness, and two differences of the same range."""

STRIP = 64
"""The rows of a whole view that one task takes."""

_LARGEST = np.float32(2**14 - 1)  # leaves room for an interpolating filter's overshoot
_MIDDLE = 1 << (DEPTH - 1)
_RUN = 32  # lanes


def texture(
    view: Samples,
    bit_depth: int,
    region: Region,
    damping: Sequence[float],
    gains: Sequence[float] | NDArray[np.float64],
) -> NDArray[np.int16]:
    """A region's first channels, each times its gain. Beyond the view its edges repeat.

    `damping` is the share that is taken off of the blur of each octave, as `local_mean` has it.
    """
    margin = (1 << len(damping)) - 1
    outer = region.widened(margin)
    _, height, width = view.shape
    top, left = min(max(outer.top, 0), height - 1), min(max(outer.left, 0), width - 1)
    inside = view[:, top : max(outer.bottom, top + 1), left : max(outer.right, left + 1)]
    pixels = inside.transpose(1, 2, 0).astype(np.uint16, order="C").reshape(inside.shape[1], -1)
    corner = top - outer.top, min(max(left - outer.left, 0), outer.width - 1)
    colours = (COLOURS if len(view) == 3 else np.ones((1, 1))) * 2.0 ** (DEPTH - bit_depth)
    shares = np.rint(np.multiply(damping, 2**14)).astype(np.int16)

    result = np.empty((len(gains), *region.shape), np.int16)
    room = np.empty((3, outer.area + _RUN), np.int16)
    plane = room[0, : outer.area].reshape(outer.shape)
    for channel, gain in enumerate(gains):
        _mix(pixels, colours[channel].astype(np.float32), 0 if channel else _MIDDLE, corner, plane)
        _damp(room, outer.width, shares)
        _amplify(plane, margin, np.float32(gain), result[channel])
    return result


def halved(view: Samples, bit_depth: int) -> NDArray[np.uint16]:
    """The mean brightness of 2×2 pixels, as a grey view of `DEPTH` bits."""
    height, width = (-(-side // 2) for side in view.shape[1:])
    result = np.empty((1, height, width), np.uint16)

    def halve(strip: Region) -> None:
        source = texture(view, bit_depth, Region(*(2 * each for each in strip)), (), (1,))
        _halve(source[0], result[0, strip.top : strip.bottom])

    parallel_map(halve, Region.whole(height, width).cut(STRIP // 2, width))
    return result


@kernel
def _mix(
    pixels: np.ndarray, weights: np.ndarray, middle: int, corner: tuple[int, int], plane: np.ndarray
) -> None:
    """Put a channel of some rows of interleaved `pixels` at a corner of a plane, and fill it."""
    top, left = corner
    width, offset = pixels.shape[1] // len(weights), np.float32(middle)
    red, green, blue = weights[0], weights[len(weights) // 2], weights[-1]
    for y in range(len(plane)):
        row, line = pixels[min(max(y - top, 0), len(pixels) - 1)], plane[y]
        if len(weights) == 1:
            for x in range(width):
                line[uintp(left + x)] = np.int32(red * row[uintp(x)] - offset)
        else:
            for x in range(width):
                value = red * row[uintp(3 * x)] + green * row[uintp(3 * x + 1)]
                line[uintp(left + x)] = np.int32(value + blue * row[uintp(3 * x + 2)] - offset)
        for x in range(left):
            line[x] = line[left]
        for x in range(left + width, len(line)):
            line[x] = line[left + width - 1]


@inlined
def _smooth(plane: np.ndarray, at: int, gap: int) -> Lanes:
    return load(plane, at - gap, _RUN) + (load(plane, at, _RUN) << 1) + load(plane, at + gap, _RUN)


@kernel
def _damp(room: np.ndarray, width: int, shares: np.ndarray) -> None:
    """Take its blurs off of the first of three planes. Each is one long row, with spare lanes."""
    result, margin = room[0], 0
    for octave in range(len(shares)):
        gap = 1 << octave
        source, blur = room[2 - octave % 2 if octave else 0], room[1 + octave % 2]
        margin += gap * (width + 1)
        stop = len(result) - _RUN - margin
        for at in range(margin, stop, _RUN):
            ends = _smooth(source, at - gap * width, gap) + _smooth(source, at + gap * width, gap)
            store(blur, at, (ends + (_smooth(source, at, gap) << 1) + 8) >> 4)
        for at in range(margin, stop, _RUN):
            share = high_product(load(blur, at, _RUN) << 2, shares[octave])
            store(result, at, load(result, at, _RUN) - share)


@kernel
def _amplify(plane: np.ndarray, margin: int, gain: np.float32, result: np.ndarray) -> None:
    for y in range(result.shape[0]):
        for x in range(result.shape[1]):
            value = gain * np.float32(plane[uintp(y + margin), uintp(x + margin)])
            result[y, x] = np.int32(min(max(value, -_LARGEST), _LARGEST))


@kernel
def _halve(source: np.ndarray, result: np.ndarray) -> None:
    for y in range(result.shape[0]):
        upper, lower = source[2 * y], source[2 * y + 1]
        for x in range(result.shape[1]):
            even, odd = uintp(2 * x), uintp(2 * x + 1)
            total = upper[even] + upper[odd] + lower[even] + lower[odd]
            result[y, x] = _MIDDLE + ((total + 2) >> 2)
