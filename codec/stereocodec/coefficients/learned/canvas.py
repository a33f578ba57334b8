"""What is known of one wavelet level, laid out so that any neighbour is a fixed offset away."""

import math
from enum import IntEnum
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.simd import LANES, load, store

STEP = 256
"""Coefficients are scaled so that the quantiser's step, or a lossless sample, is this large."""
MARGIN = 4
"""No tap reaches further."""
LARGEST = 2**29 - 1
"""Decoded coefficients are held to this magnitude, whatever a file says."""

_HOTTEST = 2**24  # keeps the sum of three subbands' heat within int32
_SPREAD = np.outer([1, 2, 4, 2, 1], [1, 2, 4, 2, 1, 0, 0, 0]).astype(np.int32)  # rows of 8 lanes

Positions = NDArray[np.int64]
Value = TypeVar("Value", bound=np.generic)


class Sheet(IntEnum):
    """The planes that the canvas holds for each channel."""

    LOW = 0
    HL = 1
    LH = 2
    HH = 3
    SURPRISE = 4  # decoded minus predicted value, in the subband that is being coded
    HEAT = 5  # the blurred magnitude of all surprises of this level
    PARENT_HEAT = 6  # the heat of the coarser levels
    BRIGHTNESS = 7  # of the first channel alone: from -ONE for black to ONE for white
    REFERENCE_LOW = 8
    REFERENCE_HL = 9
    REFERENCE_LH = 10
    REFERENCE_HH = 11


class Source(IntEnum):
    """Whose sheet a tap reads, seen from the channel that is being coded."""

    OWN = 0
    FIRST = 1
    PREVIOUS = 2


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

    def inherit_heat(self, channel: int, coarser: "Canvas") -> None:
        """Fill the parent heat from the finished coarser level, each value repeated 2×2."""
        own, inherited = (
            coarser.read(channel, sheet, coarser.shape) for sheet in (Sheet.HEAT, Sheet.PARENT_HEAT)
        )
        whole = self.read(channel, Sheet.PARENT_HEAT, self.shape)
        whole[0::2] = ((own >> 1) + (inherited >> 2)).repeat(2, axis=1)[:, : self.shape[1]]
        whole[1::2] = whole[0:-1:2]

    def laid_out(self, plane: Plane) -> NDArray[np.int32]:
        """A plane as a flat sheet of its own."""
        sheet = np.zeros(len(self.flat(0, 0)), np.int32)
        self.without_margin(sheet)[: plane.shape[0], : plane.shape[1]] = plane
        return sheet

    def position(self, y: int, x: int) -> int:
        """Where a coefficient lies within any flat sheet."""
        return (y + MARGIN) * self.stride + x + MARGIN

    def flat(self, channel: int, sheet: int) -> NDArray[np.int32]:
        """A writable view that positions index."""
        return self._flat[channel, sheet, :]

    def offsets(self, channel: int, taps: NDArray[np.int64]) -> Positions:
        """What to add to a position to find taps (source, sheet, dy, dx) in `values`.

        Shape (taps, 2): for the tap itself, and for the position's own place in the tap's sheet.
        """
        offsets = np.empty((len(taps), 2), np.int64)
        _locate(taps, channel, len(Sheet), self._flat.shape[2], self.stride, offsets)
        return offsets

    def place(
        self,
        channel: int,
        sheet: int,
        positions: Positions,
        means: NDArray[np.int32],
        surprises: NDArray[np.int64],
    ) -> None:
        """Enter decoded coefficients, each the sum of its mean and its surprise."""
        _place(positions, means, surprises, self._flat[channel], int(sheet), self.stride)


@kernel
def _locate(
    taps: np.ndarray, channel: int, sheets: int, size: int, stride: int, offsets: Positions
) -> None:
    sources = channel, 0, max(channel - 1, 0)  # in the order of `Source`
    for tap in range(len(taps)):
        offsets[tap, 1] = (sources[taps[tap, 0]] * sheets + taps[tap, 1]) * size
        offsets[tap, 0] = offsets[tap, 1] + taps[tap, 2] * stride + taps[tap, 3]


@kernel
def _place(
    positions: Positions,
    means: np.ndarray,
    surprises: np.ndarray,
    sheets: np.ndarray,
    sheet: int,
    stride: int,
) -> None:
    band, surprise_sheet, heat = (
        sheets[sheet],
        sheets[Sheet.SURPRISE.value],
        sheets[Sheet.HEAT.value],
    )
    for index, position in enumerate(positions):
        surprise = surprises[index]
        band[position] = min(max(means[index] + surprise, -LARGEST), LARGEST)
        if surprise:
            surprise_sheet[position] = min(max(surprise, -LARGEST), LARGEST)
            warmth = min(abs(surprise), _HOTTEST) >> 6
            for row in range(5):
                at = position + (row - 2) * stride - 2
                store(heat, at, load(heat, at, 8) + load(_SPREAD, 8 * row, 8) * warmth)
