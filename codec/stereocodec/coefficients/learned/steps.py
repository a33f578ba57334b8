"""Steps that differ by level, channel, subband and place. FORMAT.md, "Local steps".

A place's step follows the contrast of the low band around it. The decoder has that band before the
level's subbands, so no map of steps is stored: only a curve for each level and channel.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import Canvas, FlatSheet, Sheet
from stereocodec.network.layers import ONE, TILE, log2, logarithms
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import inlined, kernel
from stereocodec.runtime.simd import Lanes, load, spread, store

KNOTS = 4
DIAGONAL, HORIZONTAL = KNOTS, KNOTS + 1
OCTAVE = 16
GRADES_A_KNOT = 16
GRADES = (KNOTS - 1) * GRADES_A_KNOT + 1
"""Contrast is graded in eighths of an octave, so the knots lie two octaves apart."""
FINEST, COARSEST = -2 * OCTAVE, 4 * OCTAVE - 1

StepCurves = NDArray[np.int64]
"""Logarithms of a local step over the view's, with `OCTAVE` for a doubling.

Shape (levels, channels, KNOTS + 2), from the finest level on; the last serves all coarser ones. A
curve has its values at the knots, from flat places to edges. The column `DIAGONAL` has what the
subband HH adds, and `HORIZONTAL` what LH adds, which holds the horizontal edges.
"""

_FLATTEST = 4 * ONE  # grade 0 is a sum of differences of a 16th of the peak, in the pixels' unit
_LARGEST_VALUE = 2**25  # keeps the sum of twelve differences within int32


def step_table(curves: StepCurves, level: int, channel: int, band: int) -> NDArray[np.int32]:
    """The step at each grade of contrast, with `STEP` for the view's."""
    curve = curves[min(level, len(curves) - 1), channel]
    knot, rest = np.divmod(np.arange(GRADES), GRADES_A_KNOT)
    between = (GRADES_A_KNOT - rest) * curve[knot] + rest * curve[knot + 1]
    added = (0, curve[HORIZONTAL], curve[DIAGONAL])[band]
    logs = (between + GRADES_A_KNOT // 2) // GRADES_A_KNOT + added
    octaves, sixteenths = np.divmod(logs.clip(FINEST, COARSEST), OCTAVE)
    return np.asarray((OCTAVE + sixteenths) << (octaves + 4), np.int32)


def contrast_grades(canvas: Canvas, channel: int, level: int, peak: int) -> NDArray[np.uint8]:
    """A flat sheet of the contrast around each place, in a channel's whole low band."""
    grades = np.zeros(len(canvas.new_sheet()) + TILE, np.uint8)
    low = np.zeros(len(grades), np.int32)
    own, reference = canvas.flat(channel, Sheet.LOW), canvas.flat(channel, Sheet.REFERENCE_LOW)
    np.add(own, reference, out=low[: len(own)])
    low.clip(-_LARGEST_VALUE, _LARGEST_VALUE, out=low)
    # The low band doubles with each level.
    flattest = int(logarithms(peak)) + ONE * (level + 1) - _FLATTEST
    _grade(low, len(own), canvas.stride, flattest, grades)
    return grades[:-TILE]


def grades_of(low: Plane, level: int, peak: int) -> NDArray[np.uint8]:
    """`contrast_grades` of a low band alone, as a plane."""
    canvas = Canvas(1, *low.shape)
    canvas.write_extended(0, Sheet.LOW, low)
    grades = contrast_grades(canvas, 0, level, peak)
    return canvas.without_margin(grades[: len(canvas.flat(0, 0))])


@kernel
def look_up(table: NDArray[np.int32], grades: NDArray[np.uint8], steps: FlatSheet) -> None:
    """`steps[:] = table[grades]`."""
    for position in range(len(steps)):
        steps[position] = table[grades[position]]


@kernel
def _grade(low: FlatSheet, size: int, stride: int, flattest: int, grades: np.ndarray) -> None:
    """Contrast is the sum of the differences between neighbours in a square of 3×3."""
    for at in range(stride + 1, size - stride - 1, TILE):
        contrast = spread(1, TILE)
        for across in range(-1, 2):
            contrast += _differences(low, at + across * stride, 1)
            contrast += _differences(low, at + across, stride)
        store(grades, at, min(max((log2(contrast) - flattest) >> 5, 0), GRADES - 1))


@inlined
def _differences(low: FlatSheet, at: int, apart: int) -> Lanes:
    middle = load(low, at, TILE)
    return abs(load(low, at - apart, TILE) - middle) + abs(load(low, at + apart, TILE) - middle)
