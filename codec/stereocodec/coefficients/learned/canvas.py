"""What is known of one wavelet level, laid out so that any neighbour is a fixed offset away.

FORMAT.md, "The canvas".
"""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stereocodec.network.layers import BATCH, LIMIT, ONE, hold
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.jit import inlined, kernel, subroutine, variable
from stereocodec.runtime.scratch import aligned
from stereocodec.runtime.simd import LANES, load, multiply_divide, spread, store

STEP = 256
"""Coefficients are scaled so that the view's step, or a lossless sample, is this large."""
MARGIN = 4
"""No tap reaches further."""
LARGEST = 2**29 - 1
"""Decoded coefficients are held to this magnitude, whatever a file says."""

CHANNEL, SHEET, DY, DX = range(4)
"""The first columns of a table of taps: a `TapChannel`, a `Sheet`, and the distance."""

_LARGEST_RESIDUAL = 2**24  # keeps the sum of three subbands' energy within int32
_SPREAD = np.outer([1, 2, 4, 2, 1], [1, 2, 4, 2, 1, 0, 0, 0]).astype(np.int32)  # rows of 8 lanes

Positions = NDArray[np.int32]
FlatSheet = NDArray[np.int32]
"""A sheet and its margin as one row, which positions index."""
Value = TypeVar("Value", bound=np.generic)


class Sheet(IntEnum):
    """The planes that the canvas holds for each channel."""

    LOW = 0
    HL = 1
    LH = 2
    HH = 3
    RESIDUAL = 4  # decoded minus predicted value, in the subband that is being coded
    ENERGY = 5  # the blurred magnitude of all residuals of this level
    PARENT_ENERGY = 6  # the energy of the coarser levels
    BRIGHTNESS = 7  # of the first channel alone: from -ONE for black to ONE for white
    REFERENCE_LOW = 8
    REFERENCE_HL = 9
    REFERENCE_LH = 10
    REFERENCE_HH = 11


SHEETS = len(Sheet)


class TapChannel(IntEnum):
    """Whose sheet a tap reads, seen from the channel that is being coded."""

    OWN = 0
    FIRST = 1
    PREVIOUS = 2


class Canvas(NamedTuple):
    """Sheets of the low band's size, with a margin on every side, one after another in `values`.

    A sheet has `size` positions, and a row `stride`. After those of the last channel come the
    steps of the subband that is being coded, and a spare sheet.
    """

    values: NDArray[np.int32]
    channels: int
    height: int
    width: int
    stride: int
    size: int

    def sheets(self) -> NDArray[np.int32]:
        """Shape (channels, `SHEETS`, rows, stride), with the margins."""
        own = self.values[: self.channels * SHEETS * self.size]
        return own.reshape(self.channels, SHEETS, -1, self.stride)

    def flat(self, channel: int, sheet: int) -> FlatSheet:
        """A writable view that positions index."""
        return self.values[(channel * SHEETS + sheet) * self.size :][: self.size]

    def as_planes(self, sheets: NDArray[Value]) -> NDArray[Value]:
        """Flat sheets, shape (..., size), without their margins."""
        rows = sheets.reshape(*sheets.shape[:-1], -1, self.stride)
        return without_margin(rows, self.height, self.width)

    def position(self, y: int, x: int) -> int:
        """Where a coefficient lies within any flat sheet."""
        return (y + MARGIN) * self.stride + x + MARGIN


def sheet_shape(height: int, width: int) -> tuple[int, int]:
    """The rows and the stride of the sheets for a low band."""
    return height + 2 * MARGIN, -(-(width + 2 * MARGIN) // LANES) * LANES


def without_margin(sheets: NDArray[Value], height: int, width: int) -> NDArray[Value]:
    """The top left corner of sheets of the shape (..., rows, stride)."""
    return sheets[..., MARGIN : MARGIN + height, MARGIN : MARGIN + width]


def new_canvases(
    channels: int,
    shapes: Sequence[tuple[int, int]],
    space: Callable[[int], NDArray[np.int32]] = aligned,
) -> list[Canvas]:
    """A canvas for each shape of a low band, all in one piece of `space`."""
    sheets = [sheet_shape(*shape) for shape in shapes]
    # The last lanes of a row may reach beyond it, and so beyond the last sheet.
    counts = [(channels * SHEETS + 2) * rows * stride + 2 * BATCH for rows, stride in sheets]
    values, canvases = space(sum(counts)), []
    for shape, (rows, stride), count in zip(shapes, sheets, counts, strict=True):
        canvases.append(Canvas(values[:count], channels, *shape, stride, rows * stride))
        values = values[count:]
    return canvases


@inlined
def start_of(canvas: Canvas, channel: int, sheet: int) -> int:
    """Where a sheet starts in `values`."""
    return (channel * SHEETS + sheet) * canvas.size


@inlined
def start_of_steps(canvas: Canvas) -> int:
    return canvas.channels * SHEETS * canvas.size


@inlined
def start_of_spare(canvas: Canvas) -> int:
    return (canvas.channels * SHEETS + 1) * canvas.size


@inlined
def start_of_tap(canvas: Canvas, channel: int, tap: NDArray[np.int64]) -> int:
    """Where the sheet starts that a row of a table of taps names."""
    source = (channel, 0, max(channel - 1, 0))[tap[CHANNEL]]  # in the order of `TapChannel`
    return start_of(canvas, source, tap[SHEET])


@subroutine
def clear(values: np.ndarray) -> None:
    for place in range(len(values)):
        values[place] = 0


@kernel
def prepare(canvas: Canvas, sheets: np.ndarray, coarser: np.ndarray, white: int) -> None:
    """Make a canvas ready, whose low bands and reference are written, and nothing else.

    `coarser` has the sheets of the finished coarser level, or is empty.
    """
    height, width = canvas.height, canvas.width
    for channel in range(canvas.channels):
        first = start_of(canvas, channel, variable(Sheet.HL.value))
        clear(canvas.values[first:][: (Sheet.BRIGHTNESS.value - Sheet.HL.value) * canvas.size])
        extend(sheets[channel, Sheet.LOW.value], height, width)
        extend(sheets[channel, Sheet.REFERENCE_LOW.value], height, width)
        if len(coarser):
            _inherit(coarser[channel], sheets[channel, Sheet.PARENT_ENERGY.value], height, width)
    steps = start_of_steps(canvas)
    values, size, brightest = canvas.values, canvas.size, min(white * (LIMIT + 1) // ONE, 2**31 - 1)
    for at in range(0, size, LANES):
        luma = load(values, at, LANES) + load(values, Sheet.REFERENCE_LOW.value * size + at, LANES)
        luma = min(max(luma, -brightest), brightest)
        brightness = multiply_divide(luma, spread(ONE, LANES), spread(white, LANES))
        store(values, Sheet.BRIGHTNESS.value * size + at, hold(brightness, -LIMIT))
        store(values, steps + at, spread(STEP, LANES))


@kernel
def extend(sheet: np.ndarray, height: int, width: int) -> None:
    """Fill a sheet's margin with the nearest values."""
    for y in range(len(sheet)):
        row, nearest = sheet[y], sheet[min(max(y, MARGIN), MARGIN + height - 1)]
        if not MARGIN <= y < MARGIN + height:
            for x in range(MARGIN, MARGIN + width):
                row[x] = nearest[x]
        for x in range(MARGIN):
            row[x], row[MARGIN + width + x] = row[MARGIN], row[MARGIN + width - 1]


@subroutine
def _inherit(coarser: Planes, parent_energy: np.ndarray, height: int, width: int) -> None:
    """Each value of the coarser level serves 2×2 places."""
    for y in range(height):
        own = coarser[Sheet.ENERGY.value, MARGIN + y // 2, MARGIN:]
        inherited = coarser[Sheet.PARENT_ENERGY.value, MARGIN + y // 2, MARGIN:]
        row = parent_energy[MARGIN + y, MARGIN:]
        for x in range((width + 1) // 2):
            row[np.uint64(2 * x)] = row[np.uint64(2 * x + 1)] = (own[x] >> 1) + (inherited[x] >> 2)
        row[width] = 0


@inlined
def add_residual(canvas: Canvas, channel: int, band: int, position: int, residual: int) -> None:
    """Finish a coefficient whose sheet holds its mean."""
    values, size = canvas.values, canvas.size
    low = channel * SHEETS * size + position
    at = np.uint64(low + (Sheet.HL.value + band) * size)
    values[at] = min(max(values[at] + residual, -LARGEST), LARGEST)
    if residual:
        values[np.uint64(low + Sheet.RESIDUAL.value * size)] = min(max(residual, -LARGEST), LARGEST)
        share = min(abs(residual), _LARGEST_RESIDUAL) >> 6
        for row in range(5):
            start = low + Sheet.ENERGY.value * size + (row - 2) * canvas.stride - 2
            store(values, start, load(values, start, 8) + load(_SPREAD, 8 * row, 8) * share)
