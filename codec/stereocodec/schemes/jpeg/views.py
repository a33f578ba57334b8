"""From the samples of frames to upright views. FORMAT.md: "The views of a source"."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.jit import kernel
from stereocodec.schemes.base import LEFT, RIGHT
from stereocodec.schemes.jpeg.arrangement import Arrangement
from stereocodec.schemes.jpeg.pixels import Pixels, Plane, pixels

_LANCZOS = (
    1_002_126_410_604_535,
    304_206_696_597_580,
    -149_599_467_199_310,
    -76_326_258_775_158,
    33_800_744_066_398,
    8_282_036_451_277,
)
"""Lanczos's kernel of three lobes at 1/4, 3/4, … 11/4, times 2**50."""

_TAPS = len(_LANCZOS)
_WEIGHT_BITS = 50
_SINGLE_BITS = 24  # of a float32's significand


Shape = tuple[int, ...]
"""Channels, height and width."""


def views(
    arrangement: Arrangement,
    planes: Sequence[list[Plane]],
    shape: Shape,
    sides: Sequence[int] = (LEFT, RIGHT),
) -> list[Pixels]:
    """Views that are cut or padded to the `shape` of the pair, from the planes of the frames."""
    numbers = {arrangement.number(side) for side in sides}
    stored = {number: pixels(arrangement.frames[number], planes[number]) for number in numbers}
    return [_view(arrangement, side, stored[arrangement.number(side)], shape) for side in sides]


def _view(arrangement: Arrangement, side: int, stored: Pixels, shape: Shape) -> Pixels:
    upright = arrangement.turn(side).samples(stored[:, *arrangement.box(side).slices])
    down, across = arrangement.stretch
    if across > 1:
        upright = _doubled(upright)
    if down > 1:
        upright = _doubled(upright.swapaxes(1, 2)).swapaxes(1, 2)
    upright = upright[:, : shape[1], : shape[2]]
    if upright.shape[1:] != shape[1:]:
        lacking = (0, shape[1] - upright.shape[1]), (0, shape[2] - upright.shape[2])
        upright = np.pad(upright, ((0, 0), *lacking), "edge")
    return np.broadcast_to(upright, shape)


def _doubled(view: Pixels) -> Pixels:
    """At twice the width."""
    channels, height, width = view.shape
    inner = np.array([_weights(x, 4 * _TAPS) for x in (2 * _TAPS, 2 * _TAPS + 1)], np.int64)
    weights = np.tile(inner, (width, 1))
    for x in {*range(min(_TAPS, 2 * width)), *range(max(2 * width - _TAPS, 0), 2 * width)}:
        weights[x] = _weights(x, width)
    padded = np.zeros((channels, height, width + _TAPS), np.uint8)
    padded[..., _TAPS // 2 : _TAPS // 2 + width] = view
    result = np.empty((channels, height, 2 * width), np.uint8)
    _filter(padded.reshape(channels * height, -1), weights, result.reshape(channels * height, -1))
    return result


def _weights(x: int, width: int) -> list[int]:
    """Of the samples from (x + 1) // 2 − 3 on. Those outside have none, and the rest sum to one."""
    first = (x + 1) // 2 - _TAPS // 2
    lobes = [
        _LANCZOS[abs(4 * source + 1 - 2 * x) // 2] if 0 <= source < width else 0
        for source in range(first, first + _TAPS)
    ]
    return [((lobe << _WEIGHT_BITS) + sum(lobes) // 2) // sum(lobes) for lobe in lobes]


@kernel
def _filter(padded: np.ndarray, weights: NDArray[np.int64], target: np.ndarray) -> None:
    """`read` rounds a sum to a float32 and then to the nearest integer, a tie to the even one."""
    for y in range(len(target)):
        for x in range(target.shape[1]):
            total = 0
            for tap in range(_TAPS):
                total += weights[x, tap] * padded[y, (x + 1) // 2 + tap]
            total = min(max(total, 0), 255 << _WEIGHT_BITS)
            whole = total >> _WEIGHT_BITS
            excess = total - (whole << _WEIGHT_BITS) - (1 << (_WEIGHT_BITS - 1))
            size = 0
            for bit in range(8):
                size += whole >= (1 << bit)
            is_tie = abs(excess) <= 1 << (_WEIGHT_BITS + size - _SINGLE_BITS - 1)
            target[y, x] = whole + (whole & 1 if is_tie else excess > 0)
