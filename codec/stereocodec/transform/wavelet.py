"""The 9/7 and the reversible 5/3 wavelet, by lifting in integers, for any size down to 1×1.

A signal of n samples splits into (n + 1) // 2 low and n // 2 high ones, and is mirrored about
its end samples. A signal of one sample stays as it is. Rows are split first, then columns.
FORMAT.md, "Wavelets".
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.arrays import Plane, Planes
from stereocodec.runtime.jit import kernel, subroutine, variable
from stereocodec.runtime.scratch import recycled
from stereocodec.runtime.simd import LANES, load, rounded_product, spread, store

_WEIGHT_BITS = 16
_ONE = 1 << _WEIGHT_BITS


class Wavelet(NamedTuple):
    """Lifting weights and scale factors, times 2**16.

    The steps change the high and the low half in turn, each by the rounded product of its weight
    and the sum of the two neighbours in the other half. Analysis then multiplies the halves by
    their scales, and synthesis begins by multiplying each by the other's.
    """

    steps: NDArray[np.int64]
    low_scale: int = _ONE
    high_scale: int = _ONE


CDF_9_7 = Wavelet(np.array([-103949, -3472, 57862, 29066]), 75340, 57008)
"""Scaled as pywavelets' bior4.4: nearly orthonormal, so one step size suits all subbands."""

CDF_9_7_ADJOINT = Wavelet(np.append(0, -CDF_9_7.steps), CDF_9_7.high_scale, CDF_9_7.low_scale)
"""Away from the edges, its analysis is the transpose of the 9/7 synthesis. For gradients."""

LE_GALL_5_3 = Wavelet(np.array([-_ONE // 2, _ONE // 4]))
"""The reversible wavelet of JPEG 2000. The low band keeps the samples' unit."""

INTERPOLATING = Wavelet(np.array([-_ONE // 2]))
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
    _lift_halves(low, high, wavelet, False, axis)
    return low, high


def merge(low: Plane, high: Plane, wavelet: Wavelet, axis: int) -> Plane:
    """The inverse of `split`."""
    low, high = np.array(low, order="C"), np.array(high, order="C")
    _lift_halves(low, high, wavelet, True, axis)
    shape = list(low.shape)
    shape[axis] += high.shape[axis]
    plane = np.empty(shape, np.int32)
    _alternate(plane, axis, 0)[:] = low
    _alternate(plane, axis, 1)[:] = high
    return plane


def analyse_level(plane: Plane, wavelet: Wavelet) -> tuple[Plane, Details]:
    """One level of the two-dimensional transform."""
    (shapes,) = subband_shapes(len(plane), plane.shape[1], 1)
    bands = recycled(4, *shapes[0])
    transform_level(np.ascontiguousarray(plane, np.int32), 0, bands, 0, plane.shape, wavelet, False)
    low, *details = (
        np.ascontiguousarray(band[:height, :width])
        for band, (height, width) in zip(bands, shapes, strict=True)
    )
    return low, Details(*details)


def synthesise_level(low: Plane, details: Details, wavelet: Wavelet) -> Plane:
    """The inverse of `analyse_level`."""
    bands = recycled(4, *low.shape)
    for band, given in zip(bands, (low, *details), strict=True):
        band[: given.shape[0], : given.shape[1]] = given
    plane = recycled(*np.add(low.shape, details.hh.shape).tolist())
    transform_level(plane, 0, bands, 0, plane.shape, wavelet, True)
    return plane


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


@kernel
def transform_level(
    plane: Plane,
    plane_margin: int,
    bands: Planes,
    margin: int,
    shape: tuple[int, ...],
    wavelet: Wavelet,
    inverse: bool,
) -> None:
    """Analyse a plane of a shape into LL, HL, LH and HH, or with `inverse` use them up to make it.

    Either lies within a margin, which is left alone. A smaller subband lies in the top left corner.
    """
    height, width = shape
    if inverse:
        _lift_subbands(bands, margin, height, width, wavelet, inverse)
    for y in range(height):
        row = plane[plane_margin + y, plane_margin : plane_margin + width]
        low = bands[2 * (y & 1), margin + y // 2, margin : margin + (width + 1) // 2]
        high = bands[2 * (y & 1) + 1, margin + y // 2, margin : margin + width // 2]
        if not inverse:
            for x in range(len(high)):
                low[x], high[x] = row[np.uint64(2 * x)], row[np.uint64(2 * x + 1)]
            low[-1] = row[2 * len(low) - 2]
        _lift_across(low, high, wavelet, inverse)
        if inverse:
            for x in range(len(high)):
                row[np.uint64(2 * x)], row[np.uint64(2 * x + 1)] = low[x], high[x]
            row[2 * len(low) - 2] = low[-1]
    if not inverse:
        _lift_subbands(bands, margin, height, width, wavelet, inverse)


@kernel
def _lift_halves(low: Plane, high: Plane, wavelet: Wavelet, inverse: bool, axis: int) -> None:
    if axis == 0:
        _lift_down(low, high, variable(0), low.shape[1], wavelet, inverse)
        return
    for y in range(len(low)):
        _lift_across(low[y], high[y], wavelet, inverse)


@subroutine
def _lift_subbands(
    bands: Planes, margin: int, height: int, width: int, wavelet: Wavelet, inverse: bool
) -> None:
    for band in range(2):
        low = bands[band, margin : margin + (height + 1) // 2]
        high = bands[band + 2, margin : margin + height // 2]
        _lift_down(low, high, margin, margin + (width + 1 - band) // 2, wavelet, inverse)


@subroutine
def _lift_across(low: np.ndarray, high: np.ndarray, wavelet: Wavelet, inverse: bool) -> None:
    """high[i] lies between low[i] and low[i + 1], and low[i] between high[i − 1] and high[i].

    Mirroring the signal comes to repeating the end samples of a half.
    """
    count = len(wavelet.steps)
    for turn in range(count + 1 if len(high) else 0):
        step = count - turn if inverse else turn
        if step == count:
            _scale(low, high, wavelet, inverse)
            continue
        updates, weight = step & 1, wavelet.steps[step]
        target, source = (low, high) if updates else (high, low)
        last = len(source) - 1
        _add_weighted(target[:updates], source, source, weight, inverse)
        _add_weighted(target[updates : last + updates], source, source[1:], weight, inverse)
        _add_weighted(target[last + updates :], source[last:], source[last:], weight, inverse)


@subroutine
def _lift_down(
    low: Plane, high: Plane, first: int, stop: int, wavelet: Wavelet, inverse: bool
) -> None:
    """Some columns. Each step follows a row behind the one before, so that rows stay cached."""
    count = len(wavelet.steps)
    for time in range(len(low) + count if len(high) else 0):
        for turn in range(max(time + 1 - len(low), 0), min(time, count) + 1):
            step, y = count - turn if inverse else turn, time - turn
            if step == count:
                high_row = high[y, first:stop] if y < len(high) else high[0, :0]
                _scale(low[y, first:stop], high_row, wavelet, inverse)
                continue
            updates = step & 1
            target, source = (low, high) if updates else (high, low)
            if y < len(target):
                above = source[max(y - updates, 0), first:]
                below = source[min(y + 1 - updates, len(source) - 1), first:]
                _add_weighted(target[y, first:stop], above, below, wavelet.steps[step], inverse)


@subroutine
def _scale(low: np.ndarray, high: np.ndarray, wavelet: Wavelet, inverse: bool) -> None:
    if wavelet.low_scale != _ONE:
        _multiply(high if inverse else low, wavelet.low_scale)
        _multiply(low if inverse else high, wavelet.high_scale)


@subroutine
def _multiply(values: np.ndarray, factor: int) -> None:
    stop = len(values) & -LANES
    for x in range(0, stop, LANES):
        store(
            values, x, rounded_product(load(values, x, LANES), spread(factor, LANES), _WEIGHT_BITS)
        )
    for x in range(stop, len(values)):
        values[x] = (factor * values[x] + _ONE // 2) >> _WEIGHT_BITS


@subroutine
def _add_weighted(
    target: np.ndarray, before: np.ndarray, after: np.ndarray, weight: int, subtracts: bool
) -> None:
    # Taking away a product that is rounded up is adding its negative, rounded down.
    weight, half = (-weight, _ONE // 2 - 1) if subtracts else (weight, _ONE // 2)
    # On lanes, the weight and the sum go in two parts each, so that no product exceeds 32 bits.
    coarse, fine = divmod(weight + _ONE // 4, _ONE // 2)
    stop = len(target) & -LANES
    for x in range(0, stop, LANES):
        first, second = load(before, x, LANES), load(after, x, LANES)
        upper = (first >> _WEIGHT_BITS) + (second >> _WEIGHT_BITS)
        lower = (first & (_ONE - 1)) + (second & (_ONE - 1))
        doubled = lower * coarse + ((lower * (fine - _ONE // 4) + half) >> (_WEIGHT_BITS - 1))
        store(target, x, load(target, x, LANES) + upper * weight + (doubled >> 1))
    for x in range(stop, len(target)):
        target[x] += (weight * (before[x] + after[x]) + half) >> _WEIGHT_BITS
