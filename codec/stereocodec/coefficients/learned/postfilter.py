"""The post-filter: a convolutional network that estimates what quantisation took from a view.

It works on cells of 2×2 pixels, which is also the grid of the finest subbands.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stereocodec.arrays import Planes
from stereocodec.coefficients.learned.network import LIMIT, ONE, Convolutions, pack, unpack
from stereocodec.coefficients.learned.predictor import Classes
from stereocodec.threads import parallel_map

INPUTS = 48
OUTPUTS = 12
OUTPUT_SHIFT = 2
"""The network's outputs are four times the correction, for precision."""

_TALLEST, _WIDEST = 128, 256  # cells of a tile: few enough for the cache, many beside its margin


@dataclass(frozen=True)
class Evidence:
    """What the filter sees of a view. Planes have `STEP` for one step.

    innovation: what the right view's coding added to its prediction, at this view's positions.
    borrowed: the left view's correction, compensated. Only a right view that refers has it.
    scales: as `CodedView.scales`, in the grid of `classes`.
    """

    planes: Planes
    innovation: Planes | None
    borrowed: Planes | None
    scales: list[NDArray[np.uint8]]
    classes: Classes
    log_step: int

    @property
    def cells(self) -> tuple[int, int]:
        return (self.planes.shape[1] + 1) // 2, (self.planes.shape[2] + 1) // 2

    def inputs(self, rows: range, columns: range) -> NDArray[np.int32]:
        """The network's inputs for cells that may lie outside the view, shape (INPUTS, ...)."""
        inputs = np.zeros((INPUTS, len(rows), len(columns)), np.int32)
        around = to_cells(self.planes, _widened(rows), _widened(columns))
        sums = (around >> 2).sum(axis=1, dtype=np.int32) >> 4
        sums = sums[:, :-2] + 2 * sums[:, 1:-1] + sums[:, 2:]
        blurred = sums[:, :, :-2] + 2 * sums[:, :, 1:-1] + sums[:, :, 2:]
        groups = inputs[:36].reshape(3, 3, 4, len(rows), len(columns))[:, : len(self.planes)]
        groups[0] = around[:, :, 1:-1, 1:-1] - blurred[:, None]
        for group, planes in zip(groups[1:], (self.innovation, self.borrowed), strict=True):
            if planes is not None:
                group[:] = to_cells(planes, rows, columns)
        height, width = self.cells
        y, x = np.clip(rows, 0, height - 1), np.clip(columns, 0, width - 1)
        for level, scales in enumerate(self.scales):
            chosen = scales.take(y >> level, axis=1).take(x >> level, axis=2)
            inputs[36 + 3 * level : 39 + 3 * level] = chosen * np.int32(self.classes.spacing) >> 2
        flags = self.innovation is not None, self.borrowed is not None, len(self.planes) > 1
        inputs[42:46] = np.array([self.log_step, *(ONE * flag for flag in flags)])[:, None, None]
        inputs[46] = ONE * (np.array(rows)[:, None] & 1)
        inputs[47] = ONE * (np.array(columns) & 1)
        return np.clip(inputs, -LIMIT, LIMIT, out=inputs)


def correction(network: Convolutions, evidence: Evidence) -> Planes:
    """What to add to the planes."""
    channels, margin = len(evidence.planes), network.margin
    height, width = evidence.cells
    result = np.empty((channels, height, 2, width, 2), np.int32)

    def filter_tile(tile: tuple[range, range]) -> None:
        rows, columns = tile
        inputs = evidence.inputs(_widened(rows, margin), _widened(columns, margin))
        outputs = unpack(network(pack(inputs)))[: 4 * channels]
        cells = (outputs + (1 << OUTPUT_SHIFT >> 1)) >> OUTPUT_SHIFT
        for index, plane in enumerate(cells):
            channel, y, x = index // 4, index // 2 % 2, index % 2
            result[channel, rows.start : rows.stop, y, columns.start : columns.stop, x] = plane

    tiles = [(rows, columns) for rows in _cut(height, _TALLEST) for columns in _cut(width, _WIDEST)]
    parallel_map(filter_tile, tiles)
    _, height_in_pixels, width_in_pixels = evidence.planes.shape
    pixels = result.reshape(channels, 2 * height, 2 * width)
    return np.ascontiguousarray(pixels[:, :height_in_pixels, :width_in_pixels])


def to_cells(planes: Planes, rows: range, columns: range) -> NDArray[np.int32]:
    """Shape (channels, 4 pixels, rows, columns), with the edge pixels repeated outwards."""
    y, x = (
        np.clip(np.arange(2 * cells.start, 2 * cells.stop), 0, size - 1)
        for cells, size in zip((rows, columns), planes.shape[1:], strict=True)
    )
    pixels = planes[:, y[0] : y[-1] + 1, x[0] : x[-1] + 1].take(y - y[0], 1).take(x - x[0], 2)
    return np.stack([pixels[:, top::2, left::2] for top in (0, 1) for left in (0, 1)], axis=1)


def _widened(cells: range, margin: int = 1) -> range:
    return range(cells.start - margin, cells.stop + margin)


def _cut(length: int, longest: int) -> list[range]:
    count = -(-length // longest)
    return [range(length * part // count, length * (part + 1) // count) for part in range(count)]
