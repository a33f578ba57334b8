"""Steps that differ by level, channel, subband and place. FORMAT.md, "Local steps".

A place's step follows the contrast of the low band around it. The decoder has that band before the
level's subbands, so only a curve for each level and channel is stored. A view may also emphasise
some of its blocks.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import (
    Canvas,
    FlatSheet,
    Sheet,
    extend,
    new_canvases,
    start_of,
    start_of_spare,
)
from stereocodec.network.layers import BATCH, ONE, log2, logarithms
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import inlined, kernel, variable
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

BLOCK = 16
"""Pixels on a side of the blocks of an `Emphasis`."""
_EMPHASISED_LEVELS = 3
_FLATTEST = 4 * ONE  # grade 0 is a sum of differences of a 16th of the peak, in the pixels' unit
_LARGEST_VALUE = 2**25  # keeps the sum of twelve differences within int32


class Emphasis(NamedTuple):
    """What the first channel adds to its knots on the finest levels, where `blocks` are set."""

    blocks: NDArray[np.bool_]
    offset: int


def local_steps(
    canvas: Canvas, level: int, peak: int, curves: StepCurves, emphasis: Emphasis | None
) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """A flat sheet of grades for each channel, and the steps by channel, subband and grade.

    Emphasised places have grades of their own, from `GRADES` on.
    """
    grades, own = _contrast_grades(canvas, level, peak), curves[min(level, len(curves) - 1)].copy()
    tables = _step_tables(tuple(map(tuple, own)))
    if emphasis is None or level >= _EMPHASISED_LEVELS:
        return grades, tables
    places, side = canvas.as_planes(grades[0, : canvas.size]), BLOCK >> (level + 1)
    added = (emphasis.blocks * np.uint8(GRADES)).repeat(side, axis=1).repeat(side, axis=0)
    places += added[: canvas.height, : canvas.width]
    own[0, :KNOTS] += emphasis.offset
    return grades, np.concatenate([tables, _step_tables(tuple(map(tuple, own)))], axis=2)


def step_table(curves: StepCurves, level: int, channel: int, band: int) -> NDArray[np.int32]:
    """The step at each grade of contrast, with `STEP` for the view's."""
    curve = curves[min(level, len(curves) - 1), channel]
    knot, rest = np.divmod(np.arange(GRADES), GRADES_A_KNOT)
    between = (GRADES_A_KNOT - rest) * curve[knot] + rest * curve[knot + 1]
    added = (0, curve[HORIZONTAL], curve[DIAGONAL])[band]
    logs = (between + GRADES_A_KNOT // 2) // GRADES_A_KNOT + added
    octaves, sixteenths = np.divmod(logs.clip(FINEST, COARSEST), OCTAVE)
    return np.asarray((OCTAVE + sixteenths) << (octaves + 4), np.int32)


@lru_cache(64)
def _step_tables(curves: tuple[tuple[int, ...], ...]) -> NDArray[np.int32]:
    """All tables of a level, shape (channels, 3 subbands, `GRADES`)."""
    own, channels = np.array([curves]), range(len(curves))
    return np.array([[step_table(own, 0, each, band) for band in range(3)] for each in channels])


def _contrast_grades(canvas: Canvas, level: int, peak: int) -> NDArray[np.uint8]:
    """For each channel, a flat sheet of the contrast around each place in its whole low band."""
    grades = np.zeros((canvas.channels, canvas.size + BATCH), np.uint8)
    # The low band doubles with each level.
    _grade(canvas, int(logarithms(peak)) + ONE * (level + 1) - _FLATTEST, grades)
    return grades


def grades_of(low: Plane, level: int, peak: int) -> NDArray[np.uint8]:
    """The grades of contrast of a low band alone, as a plane."""
    (canvas,) = new_canvases(1, [low.shape])
    canvas.as_planes(canvas.flat(0, Sheet.LOW))[:] = low
    extend(canvas.sheets()[0, Sheet.LOW], *low.shape)
    return canvas.as_planes(_contrast_grades(canvas, level, peak)[0, : canvas.size])


@kernel
def _grade(canvas: Canvas, flattest: int, grades: NDArray[np.uint8]) -> None:
    """Contrast is the sum of the differences between neighbours in a square of 3×3."""
    values, size, stride = canvas.values, canvas.size, canvas.stride
    low = values[start_of_spare(canvas) :]
    for channel in range(canvas.channels):
        own = start_of(canvas, channel, variable(Sheet.LOW.value))
        reference = start_of(canvas, channel, variable(Sheet.REFERENCE_LOW.value))
        for at in range(0, size, BATCH):
            whole = load(values, own + at, BATCH) + load(values, reference + at, BATCH)
            store(low, at, min(max(whole, -_LARGEST_VALUE), _LARGEST_VALUE))
        for at in range(stride + 1, size - stride - 1, BATCH):
            contrast = spread(1, BATCH)
            for across in range(-1, 2):
                contrast += _differences(low, at + across * stride, 1)
                contrast += _differences(low, at + across, stride)
            store(grades[channel], at, min(max((log2(contrast) - flattest) >> 5, 0), GRADES - 1))


@inlined
def _differences(low: FlatSheet, at: int, apart: int) -> Lanes:
    middle = load(low, at, BATCH)
    return abs(load(low, at - apart, BATCH) - middle) + abs(load(low, at + apart, BATCH) - middle)
