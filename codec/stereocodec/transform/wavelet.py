"""The 9/7 and the reversible 5/3 wavelet, by lifting in integers, for any size down to 1×1.

A signal of n samples splits into (n + 1) // 2 low and n // 2 high ones, and is mirrored about
its end samples. A signal of one sample stays as it is. Rows are split first, then columns.
FORMAT.md, "Wavelets".
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel

_WEIGHT_BITS = 16
_ONE = 1 << _WEIGHT_BITS


@dataclass(frozen=True)
class Wavelet:
    """Lifting weights and scale factors, times 2**16.

    The steps change the high and the low half in turn, each by the rounded product of its weight
    and the sum of the two neighbours in the other half. Analysis then multiplies the halves by
    `scales` (low, high), and synthesis begins by multiplying them by `inverse_scales`.
    """

    steps: tuple[int, ...]
    scales: tuple[int, int] = (_ONE, _ONE)
    inverse_scales: tuple[int, int] = (_ONE, _ONE)


CDF_9_7 = Wavelet((-103949, -3472, 57862, 29066), (75340, 57008), (57008, 75340))
"""Scaled as pywavelets' bior4.4: nearly orthonormal, so one step size suits all subbands."""

CDF_9_7_ADJOINT = Wavelet(
    (0, *(-weight for weight in CDF_9_7.steps)), CDF_9_7.inverse_scales, CDF_9_7.scales
)
"""Away from the edges, its analysis is the transpose of the 9/7 synthesis. For gradients."""

LE_GALL_5_3 = Wavelet((-_ONE // 2, _ONE // 4))
"""The reversible wavelet of JPEG 2000. The low band keeps the samples' unit."""

INTERPOLATING = Wavelet((-_ONE // 2,))
"""The 5/3 wavelet without its update: the low band is every second sample, as it was."""


class Details(NamedTuple):
    """The high bands of one level. The first letter is the filter along the rows."""

    hl: Plane
    lh: Plane
    hh: Plane


@dataclass(frozen=True)
class Pyramid:
    """The subbands of one channel. `details` runs from the finest level to the coarsest."""

    low: Plane
    details: list[Details]


def split(plane: Plane, wavelet: Wavelet, axis: int) -> tuple[Plane, Plane]:
    """The low and the high half of a plane: along its rows for axis 1, its columns for axis 0."""
    low, high = (np.array(_alternate(plane, axis, start), order="C") for start in (0, 1))
    if high.size:
        for index, weight in enumerate(wavelet.steps):
            _lift(low, high, index % 2, weight, 1, axis)
        for half, scale in zip((low, high), wavelet.scales, strict=True):
            _scale(half, scale)
    return low, high


def merge(low: Plane, high: Plane, wavelet: Wavelet, axis: int) -> Plane:
    """The inverse of `split`."""
    low, high = np.array(low, order="C"), np.array(high, order="C")
    if high.size:
        for half, scale in zip((low, high), wavelet.inverse_scales, strict=True):
            _scale(half, scale)
        for index, weight in reversed(list(enumerate(wavelet.steps))):
            _lift(low, high, index % 2, weight, -1, axis)
    shape = list(low.shape)
    shape[axis] += high.shape[axis]
    plane = np.empty(shape, np.int32)
    _alternate(plane, axis, 0)[:] = low
    _alternate(plane, axis, 1)[:] = high
    return plane


def analyse_level(plane: Plane, wavelet: Wavelet) -> tuple[Plane, Details]:
    """One level of the two-dimensional transform."""
    low, high = split(plane, wavelet, axis=1)
    ll, lh = split(low, wavelet, axis=0)
    hl, hh = split(high, wavelet, axis=0)
    return ll, Details(hl, lh, hh)


def synthesise_level(low: Plane, details: Details, wavelet: Wavelet) -> Plane:
    """The inverse of `analyse_level`."""
    halves = merge(low, details.lh, wavelet, axis=0), merge(details.hl, details.hh, wavelet, axis=0)
    return merge(*halves, wavelet, axis=1)


def analyse(plane: Plane, wavelet: Wavelet, levels: int) -> Pyramid:
    """The subbands of a plane. Those of a small plane may be empty."""
    details = []
    for _ in range(levels):
        plane, level = analyse_level(plane, wavelet)
        details.append(level)
    return Pyramid(plane, details)


def synthesise(pyramid: Pyramid, wavelet: Wavelet) -> Plane:
    """The inverse of `analyse`: exact for 5/3, and within rounding for 9/7."""
    plane = pyramid.low
    for level in reversed(pyramid.details):
        plane = synthesise_level(plane, level, wavelet)
    return plane


def subband_shapes(height: int, width: int, levels: int) -> list[list[tuple[int, int]]]:
    """The shapes of LL, HL, LH and HH at each level, from the finest on."""
    shapes = []
    for _ in range(levels):
        rows, columns = ((height + 1) // 2, height // 2), ((width + 1) // 2, width // 2)
        shapes.append([(down, across) for down in rows for across in columns])
        height, width = rows[0], columns[0]
    return shapes


def empty_pyramid(height: int, width: int, levels: int) -> Pyramid:
    """Subbands of zeros, in the shapes that `analyse` gives."""
    shapes = subband_shapes(height, width, levels)
    details = [Details(*(np.zeros(shape, np.int32) for shape in level[1:])) for level in shapes]
    return Pyramid(np.zeros(shapes[-1][0] if levels else (height, width), np.int32), details)


def _alternate(plane: Plane, axis: int, start: int) -> Plane:
    return plane[:, start::2] if axis else plane[start::2]


def _scale(half: Plane, factor: int) -> None:
    if factor != _ONE:
        _multiply(half.reshape(-1), factor)


@kernel
def _multiply(values: np.ndarray, factor: int) -> None:
    for index in range(len(values)):
        values[index] = (factor * values[index] + _ONE // 2) >> _WEIGHT_BITS


@kernel
def _add_weighted(
    target: np.ndarray, before: np.ndarray, after: np.ndarray, weight: int, sign: int
) -> None:
    for x in range(len(target)):
        target[x] += sign * ((weight * (before[x] + after[x]) + _ONE // 2) >> _WEIGHT_BITS)


@kernel
def _lift(low: Plane, high: Plane, updates: int, weight: int, sign: int, axis: int) -> None:
    """One step. high[i] lies between low[i] and low[i + 1]; low[i] between high[i − 1] and high[i].

    Mirroring the signal comes to repeating the end samples of a half.
    """
    target, source = (low, high) if updates else (high, low)
    last = source.shape[axis] - 1
    if axis == 0:
        for y in range(len(target)):
            above, below = source[max(y - updates, 0)], source[min(y + 1 - updates, last)]
            _add_weighted(target[y], above, below, weight, sign)
        return
    for y in range(len(target)):
        row, other = target[y], source[y]
        _add_weighted(row[:updates], other, other, weight, sign)
        _add_weighted(row[updates : last + updates], other, other[1:], weight, sign)
        _add_weighted(row[last + updates :], other[last:], other[last:], weight, sign)
