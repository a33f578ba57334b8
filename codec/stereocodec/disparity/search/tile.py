"""A part of the pair, prepared so that the cost of any vector is quick to measure.

The cost stands for the bits of the right view. It is the sum over channels and over cells of 4×4
pixels of n/2 · log2(1 + mean squared error / floor), where the floor follows the quantiser's
step. Low frequencies are damped first: few wavelet coefficients hold them, so their error costs
few bits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.compensation import SHARP_FILTERS, TAPS, between_samples
from stereocodec.disparity.map import EIGHTHS
from stereocodec.disparity.pyramid import Grey, blur_inside
from stereocodec.runtime.arrays import Planes

CELL = 4
ROOT = 64

_UNIT = 32  # samples of a tile count this fraction of the floor's root
PER_ERROR = 1 / (CELL * CELL * _UNIT * _UNIT)
"""Turns a cell's summed squared error into its mean squared error over the floor."""

# These four gave the smallest files on the training pairs.
_FLOOR = 0.15  # times step²
_FINEST_STEP = 2.0  # in 8-bit levels: below it, noise sets the floor
_DAMPING = (0.0, 0.3, 0.3, 0.4)  # the share taken off of the blur of each octave
_CEILING = 3.0

_COLOURS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


class Tile(NamedTuple):
    """`height` × `width` pixels of the right view, and what vectors within `limits` can reach.

    Vectors count 1 / `precision` pixels, and `limits` holds the least and the greatest (dy, dx).
    `target`, shape (channels, rows, columns), is padded to whole roots. `references` holds the
    left view at each fraction of a pixel, shape (channels, vertical fractions, horizontal
    fractions, rows, columns), from where the least vector points. `ceilings` is each cell's
    squared error beyond which a coder would ignore the prediction, and 0 in the padding.
    """

    height: int
    width: int
    precision: int
    limits: tuple[int, int, int, int]
    target: NDArray[np.float32]
    references: NDArray[np.int16]
    ceilings: NDArray[np.float32]


@dataclass(frozen=True)
class Views:
    """The pair that tiles are cut from, and how many of its `channels` they hold.

    `gains` is the right view's contrast over the left's, for each root of the left view.
    """

    left: Planes
    right: Planes
    bit_depth: int
    step: float
    channels: int
    gains: Grey

    def cut(self, rows: range, columns: range, reach: NDArray[np.int64], precision: int) -> Tile:
        """A tile for the vectors from reach[0] to reach[1], each (dy, dx) in whole pixels."""
        height, width = len(rows), len(columns)
        corner = np.array([rows.start, columns.start])
        size = np.array([height + -height % ROOT, width + -width % ROOT])
        target = self._prepare(self.right, corner, size)
        ceilings = _cell_sums(target * target) * np.float32(_CEILING)
        ceilings[:, -(-height // CELL) :] = ceilings[:, :, -(-width // CELL) :] = 0

        border = TAPS // 2
        corner, size = corner + reach[0] - border, size + reach[1] - reach[0] + 2 * border
        reference = self._prepare(self.left, corner, size)
        y, x = (np.arange(at, at + n) // ROOT for at, n in zip(corner, size, strict=True))
        reference *= self.gains.take(x, axis=1, mode="clip").take(y, axis=0, mode="clip")
        # Half of int16's range leaves room for the filters' overshoot.
        whole = reference.clip(-(1 << 14), 1 << 14, out=reference).astype(np.int32)
        fractions = range(0, EIGHTHS, EIGHTHS // precision)
        vertical = fractions if reach[0, 0] < reach[1, 0] else range(1)
        shape = (len(whole), len(vertical), precision, *(size - 2 * border))
        references = np.empty(shape, np.int16)
        for plane, phases in zip(whole, references, strict=True):
            for across, dx in enumerate(fractions):
                shifted = between_samples(plane, dx, 1, SHARP_FILTERS)
                for down, dy in enumerate(vertical):
                    phase = between_samples(shifted, dy, 0, SHARP_FILTERS)
                    phases[down, across] = phase[border:-border, border:-border]
        least, greatest = (precision * reach).tolist()
        limits = least[0], least[1], greatest[0], greatest[1]
        return Tile(height, width, precision, limits, target, references, ceilings)

    def _prepare(self, view: Planes, corner: NDArray[np.int64], size: NDArray[np.int64]) -> Grey:
        """A rectangle of a view in a tile's channels and unit, with its low frequencies damped."""
        margin = (1 << len(_DAMPING)) - 1
        samples = _crop(view, corner - margin, size + 2 * margin)
        step = max(256 * self.step, _FINEST_STEP) * 2.0 ** (self.bit_depth - 8)
        colours = _COLOURS[: self.channels] if len(view) == 3 else np.ones((1, 1))
        mixing = (colours * _UNIT / (step * np.sqrt(_FLOOR))).astype(np.float32)
        blurred = np.einsum("cs,syx->cyx", mixing, samples)
        result: Grey = blurred[:, margin:-margin, margin:-margin].copy()
        for octave, share in enumerate(_DAMPING):
            blurred, margin = blur_inside(blurred, 1 << octave), margin - (1 << octave)
            if share:
                result -= np.float32(share) * blurred[:, margin:, margin:][:, : size[0], : size[1]]
        return result


def _cell_sums(values: Grey) -> Grey:
    rows = values[:, ::4] + values[:, 1::4] + values[:, 2::4] + values[:, 3::4]
    return rows[..., ::4] + rows[..., 1::4] + rows[..., 2::4] + rows[..., 3::4]


def _crop(view: np.ndarray, corner: NDArray[np.int64], size: NDArray[np.int64]) -> Grey:
    """A rectangle of the last two axes. Beyond the view its edges repeat."""
    last = np.array(view.shape[-2:]) - 1
    (top, left), (bottom, right) = corner.clip(0, last), (corner + size - 1).clip(0, last) + 1
    y, x = (-corner).clip(0, size - 1)
    end_y, end_x = y + bottom - top, x + right - left
    part = np.empty((*view.shape[:-2], *size), np.float32)
    part[..., y:end_y, x:end_x] = view[..., top:bottom, left:right]
    part[..., y:end_y, :x] = part[..., y:end_y, x, None]
    part[..., y:end_y, end_x:] = part[..., y:end_y, end_x - 1, None]
    part[..., :y, :] = part[..., y, None, :]
    part[..., end_y:, :] = part[..., end_y - 1, None, :]
    return part
