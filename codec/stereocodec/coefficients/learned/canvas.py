"""What is known of one wavelet level, laid out so that any neighbour is a fixed offset away.

FORMAT.md, "The canvas".
"""

import math
from enum import IntEnum
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.simd import LANES, load, store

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

Positions = NDArray[np.int64]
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


class TapChannel(IntEnum):
    """Whose sheet a tap reads, seen from the channel that is being coded."""

    OWN = 0
    FIRST = 1
    PREVIOUS = 2


class Coefficients(NamedTuple):
    """Those of a pass that get an index, each array of shape (n,).

    A mean is in the canvas's unit. The class and the variant choose the index's table.
    """

    positions: Positions
    means: NDArray[np.int32]
    classes: NDArray[np.int32]
    variants: NDArray[np.int32]
    indices: NDArray[np.int32]

    @classmethod
    def blank(cls, count: int) -> "Coefficients":
        return cls(np.empty(count, np.int64), *np.zeros((4, count), np.int32))


class Canvas:
    """Sheets of the low band's size, zero until written, with a margin on every side."""

    def __init__(self, channels: int, height: int, width: int) -> None:
        self.shape = height, width
        self.stride = width + 2 * MARGIN
        shape = channels, len(Sheet), height + 2 * MARGIN, self.stride
        # The last lanes of a row may reach beyond it, and so beyond the last sheet.
        self.values = np.zeros(math.prod(shape) + 2 * LANES, np.int32)
        self._sheets = self.values[: -2 * LANES].reshape(shape)
        self._flat = self._sheets.reshape(channels, len(Sheet), -1)

    def without_margin(self, sheets: NDArray[Value]) -> NDArray[Value]:
        """Flat sheets, shape (..., positions), as planes."""
        return sheets.reshape(*sheets.shape[:-1], -1, self.stride)[
            ..., MARGIN:-MARGIN, MARGIN:-MARGIN
        ]

    def read(self, channel: int, sheet: int, shape: tuple[int, ...]) -> Plane:
        """A writable view of a sheet's top left corner."""
        return self._sheets[channel, sheet, MARGIN : MARGIN + shape[0], MARGIN : MARGIN + shape[1]]

    def write(self, channel: int, sheet: int, plane: Plane) -> None:
        """Fill a sheet from its top left corner."""
        self.read(channel, sheet, plane.shape)[:] = plane

    def write_extended(self, channel: int, sheet: int, plane: Plane) -> None:
        """Fill a sheet, and its margin with the nearest values."""
        self.write(channel, sheet, plane)
        whole = self._sheets[channel, sheet]
        whole[:MARGIN], whole[-MARGIN:] = whole[MARGIN], whole[-MARGIN - 1]
        whole[:, :MARGIN], whole[:, -MARGIN:] = whole[:, MARGIN, None], whole[:, -MARGIN - 1, None]

    def inherit_energy(self, channel: int, coarser: "Canvas") -> None:
        """Fill the parent energy from the finished coarser level, each value repeated 2×2."""
        own = coarser.read(channel, Sheet.ENERGY, coarser.shape)
        inherited = coarser.read(channel, Sheet.PARENT_ENERGY, coarser.shape)
        whole = self.read(channel, Sheet.PARENT_ENERGY, self.shape)
        whole[0::2] = ((own >> 1) + (inherited >> 2)).repeat(2, axis=1)[:, : self.shape[1]]
        whole[1::2] = whole[0:-1:2]

    def new_sheet(self) -> FlatSheet:
        """Zeros, with room for the lanes that reach beyond a sheet's end."""
        return np.zeros(self._flat.shape[2] + 2 * LANES, np.int32)

    def laid_out(self, plane: Plane) -> FlatSheet:
        """A plane as a flat sheet of its own."""
        sheet = np.zeros(self._flat.shape[2], np.int32)
        self.without_margin(sheet)[: plane.shape[0], : plane.shape[1]] = plane
        return sheet

    def position(self, y: int, x: int) -> int:
        """Where a coefficient lies within any flat sheet."""
        return (y + MARGIN) * self.stride + x + MARGIN

    def flat(self, channel: int, sheet: int) -> FlatSheet:
        """A writable view that positions index."""
        return self._flat[channel, sheet, :]

    def offsets(self, channel: int, taps: NDArray[np.int64]) -> Positions:
        """What to add to a position to find each tap in `values`.

        Shape (taps, 2): for the tap itself, and for the position's own place in the tap's sheet.
        """
        offsets = np.empty((len(taps), 2), np.int64)
        _locate(taps, channel, self._sheets, offsets)
        return offsets

    def place(
        self, channel: int, band: int, coded: Coefficients, residuals: NDArray[np.int64]
    ) -> None:
        """Enter decoded coefficients, each the sum of its mean and its residual."""
        _place(coded.positions, coded.means, residuals, self._flat[channel], band, self.stride)


@kernel
def _locate(taps: np.ndarray, channel: int, sheets: np.ndarray, offsets: Positions) -> None:
    _, count, rows, stride = sheets.shape
    channels = channel, 0, max(channel - 1, 0)  # in the order of `TapChannel`
    for tap in range(len(taps)):
        offsets[tap, 1] = (channels[taps[tap, CHANNEL]] * count + taps[tap, SHEET]) * rows * stride
        offsets[tap, 0] = offsets[tap, 1] + taps[tap, DY] * stride + taps[tap, DX]


@kernel
def _place(
    positions: Positions,
    means: np.ndarray,
    residuals: np.ndarray,
    sheets: np.ndarray,
    band: int,
    stride: int,
) -> None:
    subband = sheets[Sheet.HL.value + band]
    residual_sheet, energy = sheets[Sheet.RESIDUAL.value], sheets[Sheet.ENERGY.value]
    for index, position in enumerate(positions):
        residual = residuals[index]
        subband[position] = min(max(means[index] + residual, -LARGEST), LARGEST)
        if residual:
            residual_sheet[position] = min(max(residual, -LARGEST), LARGEST)
            share = min(abs(residual), _LARGEST_RESIDUAL) >> 6
            for row in range(5):
                at = position + (row - 2) * stride - 2
                store(energy, at, load(energy, at, 8) + load(_SPREAD, 8 * row, 8) * share)
