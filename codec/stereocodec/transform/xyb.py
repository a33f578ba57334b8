"""XYB, the colour space of JPEG XL, in which equal errors are about equally visible.

The three cones' responses L, M and S are cube roots of mixtures of linear light. The channels are
L + M, 8 × (L − M) and 2 × S − (L + M), in the working unit of `colour`. Grey has the first alone.
Only the way back is a part of the format: FORMAT.md, "XYB".
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.arrays import Planes, Samples
from stereocodec.runtime.jit import inlined, kernel
from stereocodec.runtime.scratch import recycled
from stereocodec.runtime.threads import parallel_map, spans
from stereocodec.transform.colour import WORKING_BITS, to_planes

LIGHT_BITS = 28
"""Linear light has 2**LIGHT_BITS for white."""
BIAS = 1_018_195
"""Added to the light before the cube root, which would be too steep at black."""
MIDDLE = 1_213_000
"""L + M half way between black and white, which becomes zero."""
UNMIX_BITS = 16
UNMIX = np.array(
    [[722965, -646640, -10789], [-213264, 289589, -10789], [-239786, 177794, 127528]], np.int64
)
"""From the cones' light to red, green and blue. Each row sums to one, so that grey stays grey."""

_KNOTS = 256  # of the sRGB curve: one for each level of an 8-bit sample
_GUESS_BITS = 12  # knots are further apart than 2**-12 of white
_SMALLEST_SHARE = 2**16  # pixels that are worth another thread


def to_xyb(samples: Samples, bit_depth: int, linear: bool) -> Planes:
    """The channels of grey or RGB samples, which are sRGB or else `linear` light."""
    levels = np.linspace(0, 1, 1 << bit_depth)
    light = levels if linear else np.interp(levels, np.linspace(0, 1, _KNOTS), _unit_knots())
    mix = np.linalg.inv(UNMIX / 2**UNMIX_BITS).round(7)
    source, planes = to_planes(samples), recycled(*samples.shape)

    def convert(rows: tuple[int, int]) -> None:
        cones = np.empty((len(source), source.shape[2]))
        _to_xyb(source, rows, light, mix, cones, planes)

    parallel_map(convert, _strips(planes))
    return planes


def from_xyb(planes: Planes, bit_depth: int, linear: bool) -> Planes:
    """The nearest valid samples, in exact integers."""
    planes, samples = np.ascontiguousarray(planes), recycled(*planes.shape)
    knots = np.array([0, 1 << LIGHT_BITS]) if linear else srgb_knots()
    starts = np.arange((1 << _GUESS_BITS) + 1) << (LIGHT_BITS - _GUESS_BITS)
    guesses = np.searchsorted(knots[1:-1], starts, side="right")

    def convert(rows: tuple[int, int]) -> None:
        _to_light(planes, rows, samples)
        _to_levels(samples, rows, knots, guesses, (1 << bit_depth) - 1)

    parallel_map(convert, _strips(planes))
    return samples


@cache
def srgb_knots() -> NDArray[np.int64]:
    """The light of each 8-bit level, rounded down. Whole numbers settle what floats only guess."""
    knots = []
    for level in range(_KNOTS):
        if level <= 10:
            knots.append((level << LIGHT_BITS) * 100 // (255 * 1292))
            continue
        above, below = 40 * level + 561, 10761  # (level / 255 + 0.055) / 1.055
        knot = int(2**LIGHT_BITS * (above / below) ** 2.4) + 1
        while knot**5 * below**12 > above**12 << (5 * LIGHT_BITS):
            knot -= 1
        knots.append(knot)
    return np.array(knots, np.int64)


def _unit_knots() -> NDArray[np.float64]:
    return np.asarray(srgb_knots() / 2**LIGHT_BITS, np.float64)


def _strips(planes: Planes) -> list[tuple[int, int]]:
    return spans(planes.shape[1], _SMALLEST_SHARE // planes.shape[2])


@inlined
def _cube_root(value: float) -> float:
    """From the bias to 1. Two of Halley's steps from a mean of two roots, all of which is SIMD."""
    square_root = np.sqrt(value)
    root = 0.45 * square_root + 0.55 * np.sqrt(square_root)
    for _ in range(2):
        cube = root * root * root
        root *= (cube + 2 * value) / (2 * cube + value)
    return float(root)


@kernel
def _to_xyb(
    samples: Planes,
    rows: tuple[int, int],
    light: np.ndarray,
    mix: np.ndarray,
    cones: np.ndarray,
    planes: Planes,
) -> None:
    channels, _, width = samples.shape
    for y in range(rows[0], rows[1]):
        for x in range(width):
            if channels == 1:
                cones[0, x] = light[samples[0, y, x]]
                continue
            red, green = light[samples[0, y, x]], light[samples[1, y, x]]
            blue = light[samples[2, y, x]]
            for cone in range(3):
                cones[cone, x] = mix[cone, 0] * red + mix[cone, 1] * green + mix[cone, 2] * blue
        for cone in range(channels):
            for x in range(width):
                response = _cube_root(cones[cone, x] + BIAS / 2**LIGHT_BITS)
                cones[cone, x] = response * 2**WORKING_BITS
        for x in range(width):
            long, medium = cones[0, x], cones[channels // 2, x]
            planes[0, y, x] = np.rint(long + medium) - MIDDLE
            if channels == 3:
                planes[1, y, x] = np.rint(8 * (long - medium))
                planes[2, y, x] = np.rint(2 * cones[2, x] - long - medium)


@inlined
def _cone_light(response: int) -> int:
    held = min(max(response, 0), (2 << WORKING_BITS) - 1)
    return ((held * held * held) >> (3 * WORKING_BITS - LIGHT_BITS)) - BIAS


@kernel
def _to_light(planes: Planes, rows: tuple[int, int], light: Planes) -> None:
    channels, _, width = planes.shape
    for y in range(rows[0], rows[1]):
        for x in range(width):
            both = planes[0, y, x] + MIDDLE
            if channels == 1:
                light[0, y, x] = min(max(_cone_light(both >> 1), 0), 1 << LIGHT_BITS)
                continue
            long = _cone_light((8 * both + planes[1, y, x]) >> 4)
            medium = _cone_light((8 * both - planes[1, y, x]) >> 4)
            short = _cone_light((both + planes[2, y, x]) >> 1)
            for primary in range(3):
                row = UNMIX[primary]
                mixed = (row[0] * long + row[1] * medium + row[2] * short) >> UNMIX_BITS
                light[primary, y, x] = min(max(mixed, 0), 1 << LIGHT_BITS)


@kernel
def _to_levels(
    planes: Planes, rows: tuple[int, int], knots: np.ndarray, guesses: np.ndarray, white: int
) -> None:
    """From light to the nearest level, in place, along straight lines between the knots."""
    intervals = len(knots) - 1
    for channel in range(len(planes)):
        for y in range(rows[0], rows[1]):
            row = planes[channel, y]
            for x in range(len(row)):
                light = row[x]
                knot = guesses[np.uint64(light >> (LIGHT_BITS - _GUESS_BITS))]
                knot += (knot + 1 < intervals) & (light >= knots[np.uint64(knot + 1)])
                start = knots[np.uint64(knot)]
                length = knots[np.uint64(knot + 1)] - start
                if white == intervals:  # the usual case, which needs no division
                    row[x] = knot + (2 * (light - start) >= length)
                    continue
                place, whole = knot * length + light - start, intervals * length
                row[x] = np.uint64(2 * place * white + whole) // np.uint64(2 * whole)
