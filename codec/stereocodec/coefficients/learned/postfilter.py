"""The post-filter: a convolutional network that estimates what quantisation took from a view.

It works on cells of 2×2 pixels, which is also the grid of the finest subbands.
FORMAT.md, "Filtering a view".
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.inputs import LOG_STEP, log_step
from stereocodec.coefficients.learned.predictor import Classes
from stereocodec.network.convolutions import Convolutions
from stereocodec.network.layers import LIMIT, ONE, logarithms, pack, unpack
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.threads import parallel_map

INPUTS = 48
OUTPUTS = 12
OUTPUT_SHIFT = 2
"""The network's outputs are four times the correction, for precision."""

# Where each kind of input starts. The first three kinds have 3 channels × 4 pixels each.
_SIGNED = 36  # detail, innovation and borrowed
_SCALES = 36  # 2 levels × 3 subbands
CONTRASTS = 42  # of luma and of chroma
_LOG_STEP, _ROLE, _ROW_PARITY, _COLUMN_PARITY = range(44, INPUTS)

CONTRAST_CHANNELS = (slice(1), slice(3)), (slice(1, 3), slice(1, 3))
"""For each contrast, the channels that are divided by it, and those that count towards it."""
_CONTRAST_FLOORS = 48, 24  # of luma and chroma: a fifth and a tenth of a step
_TALLEST, _WIDEST = 128, 384  # cells of a tile: few enough for the cache, many beside its margin

Tile = tuple[range, range]
"""Rows and columns of cells."""
Cells = NDArray[np.signedinteger]
"""Inputs or outputs, shape (values, rows, columns)."""


class Symmetry(NamedTuple):
    """A change that makes one picture into another as likely, and undoes itself.

    `signs` multiply the three channels.
    """

    signs: tuple[int, int, int]
    transposed: bool

    def apply(self, cells: Cells) -> Cells:
        factors = np.ones(len(cells), cells.dtype)
        factors[:_SIGNED] = np.resize(np.repeat(self.signs, 4), min(len(cells), _SIGNED))
        if self.transposed:
            order = [first + pixel for first in range(0, _SIGNED, 4) for pixel in (0, 2, 1, 3)]
            order += [_SCALES + 3 * level + band for level in (0, 1) for band in (1, 0, 2)]
            order += [*range(CONTRASTS, _ROW_PARITY), _COLUMN_PARITY, _ROW_PARITY]
            cells = cells[order[: len(cells)]].transpose(0, 2, 1)
        return np.asarray(cells * factors[:, None, None])


SYMMETRIES = (
    Symmetry((1, 1, 1), False),
    Symmetry((-1, -1, -1), True),
    Symmetry((1, -1, 1), True),
    Symmetry((-1, 1, -1), False),
)
"""A file may ask for the mean of the network's answers under the first one, two or four."""


@dataclass(frozen=True)
class Evidence:
    """What the filter sees of a view. `to_steps` brings planes to `STEP` for one step.

    innovation: what the right view's coding added to its prediction, at this view's positions.
    borrowed: the left view's correction, compensated. Only a right view that refers has it.
    scales: as `CodedView.scales`, in the grid of `classes`.
    """

    planes: Planes
    innovation: Planes | None
    borrowed: Planes | None
    scales: list[NDArray[np.uint8]]
    classes: Classes
    peak: int
    to_steps: Callable[[Planes], Planes]

    @property
    def cells(self) -> tuple[int, int]:
        return (self.planes.shape[1] + 1) // 2, (self.planes.shape[2] + 1) // 2

    def inputs(self, rows: range, columns: range) -> NDArray[np.int32]:
        """The network's inputs for cells that may lie outside the view, shape (INPUTS, ...)."""
        inputs = np.zeros((INPUTS, len(rows), len(columns)), np.int32)
        signed = inputs[:_SIGNED].reshape(3, 3, 4, len(rows), len(columns))[:, : len(self.planes)]

        # An edge's errors hardly grow with its height, so detail is divided by the local contrast.
        detail = self._detail(self.planes, widened(rows), widened(columns))
        magnitudes = np.abs(detail).sum(axis=1, dtype=np.int32) >> 2
        for kind, (own, counted) in enumerate(CONTRAST_CHANNELS):
            total = magnitudes[counted].sum(axis=0, dtype=np.int32)
            contrast = _blur(total) + _CONTRAST_FLOORS[kind]
            signed[0, own] = (detail[own, :, 1:-1, 1:-1] * ((ONE << 16) // contrast)) >> 16
            inputs[CONTRASTS + kind] = (logarithms(contrast) - LOG_STEP) >> 1
        if self.innovation is not None:
            signed[1] = 2 * self._detail(self.innovation, rows, columns).clip(-ONE, ONE)
        if self.borrowed is not None:
            signed[2] = 8 * self.to_steps(to_cells(self.borrowed, rows, columns)).clip(-ONE, ONE)

        height, width = self.cells
        y, x = np.clip(rows, 0, height - 1), np.clip(columns, 0, width - 1)
        for level, scales in enumerate(self.scales):
            chosen = scales.take(y >> level, axis=1).take(x >> level, axis=2).astype(np.int32)
            log_scales = chosen * self.classes.spacing + self.classes.lowest
            inputs[_SCALES + 3 * level :][:3] = (log_scales + 3 * ONE) >> 1
        inputs[_LOG_STEP] = log_step(self.peak)
        inputs[_ROLE] = ONE * (2 * (self.borrowed is not None) - (self.innovation is not None))
        inputs[_ROW_PARITY] = ONE * (np.array(rows)[:, None] & 1)
        inputs[_COLUMN_PARITY] = ONE * (np.array(columns) & 1)
        return np.clip(inputs, -LIMIT, LIMIT, out=inputs)

    def _detail(self, planes: Planes, rows: range, columns: range) -> NDArray[np.int32]:
        """Cells without their surroundings' mean. Steps stay within 2**26, so nothing overflows."""
        around = self.to_steps(to_cells(planes, widened(rows), widened(columns)))
        means = _blur(around.sum(axis=1, dtype=np.int32) >> 2)
        return np.asarray(around[:, :, 1:-1, 1:-1] - means[:, None])


def correction(network: Convolutions, evidence: Evidence, log_symmetries: int) -> Planes:
    """What to add to the planes, in steps: the mean under `2**log_symmetries` symmetries."""
    channels, (height, width) = len(evidence.planes), evidence.cells
    result = np.empty((channels, height, 2, width, 2), np.int32)

    def filter_tile(tile: Tile) -> None:
        rows, columns = tile
        for index, plane in enumerate(tile_correction(network, evidence, tile, log_symmetries)):
            channel, y, x = index // 4, index // 2 % 2, index % 2
            result[channel, rows.start : rows.stop, y, columns.start : columns.stop, x] = plane

    parallel_map(filter_tile, tiles(evidence.cells, _TALLEST, _WIDEST))
    _, height_in_pixels, width_in_pixels = evidence.planes.shape
    pixels = result.reshape(channels, 2 * height, 2 * width)
    return np.ascontiguousarray(pixels[:, :height_in_pixels, :width_in_pixels])


def tile_correction(
    network: Convolutions, evidence: Evidence, tile: Tile, log_symmetries: int = 0
) -> Cells:
    """A part of the `correction`, with four values for each channel."""
    shift = OUTPUT_SHIFT + log_symmetries
    inputs = evidence.inputs(*(widened(cells, network.margin) for cells in tile))
    total = unpack(network(pack(inputs))).astype(np.int32) + (1 << (shift - 1))
    for symmetry in SYMMETRIES[1 : 1 << log_symmetries]:
        total += symmetry.apply(unpack(network(pack(symmetry.apply(inputs)))))
    return total[: 4 * len(evidence.planes)] >> shift


def to_cells(planes: Planes, rows: range, columns: range) -> NDArray[np.int32]:
    """Shape (channels, 4 pixels, rows, columns), with the edge pixels repeated outwards."""
    y, x = (
        np.clip(np.arange(2 * cells.start, 2 * cells.stop), 0, size - 1)
        for cells, size in zip((rows, columns), planes.shape[1:], strict=True)
    )
    pixels = planes[:, y[0] : y[-1] + 1, x[0] : x[-1] + 1].take(y - y[0], 1).take(x - x[0], 2)
    return np.stack([pixels[:, top::2, left::2] for top in (0, 1) for left in (0, 1)], axis=1)


def _blur(values: NDArray[np.int32]) -> NDArray[np.int32]:
    """A 3×3 binomial mean, one cell smaller on each side."""
    values = (values[..., :-2, :] + 2 * values[..., 1:-1, :] + values[..., 2:, :]) >> 2
    return np.asarray((values[..., :-2] + 2 * values[..., 1:-1] + values[..., 2:]) >> 2)


def widened(cells: range, margin: int = 1) -> range:
    return range(cells.start - margin, cells.stop + margin)


def tiles(cells: tuple[int, int], tallest: int, widest: int) -> list[Tile]:
    """Nearly equal tiles that cover so many rows and columns."""
    return list(product(_cut(cells[0], tallest), _cut(cells[1], widest)))


def _cut(length: int, longest: int) -> list[range]:
    count = -(-length // longest)
    return [range(length * part // count, length * (part + 1) // count) for part in range(count)]
