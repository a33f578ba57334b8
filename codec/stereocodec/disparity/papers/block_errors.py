"""The squared error of blocks at each candidate disparity: what all the papers' searches read.

Candidates are numbered from the low end of the range, in steps of the precision. A block tries all
of them where time and memory allow. Else it tries a window of them around a rough match.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import uintp
from numpy.typing import NDArray
from scipy import ndimage

from stereocodec.disparity import tree
from stereocodec.disparity.compensation import H264_FILTERS, TAPS, between_samples
from stereocodec.disparity.map import EIGHTHS, DisparityMap, Vectors
from stereocodec.disparity.papers.defaults import FilledSearch, rough_match
from stereocodec.disparity.papers.exposure import match_exposure
from stereocodec.disparity.tree import Blocks, Splits
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.threads import parallel_map, spans

Indices = NDArray[np.int32]

# Each budget is a fixed part, which small pictures never exhaust, or else a part for each pixel.
_ERRORS_KEPT, _ERRORS_KEPT_PER_PIXEL = 45_000_000, 6
_COMPARISONS, _COMPARISONS_PER_PIXEL = 1 << 30, 256


@dataclass(frozen=True)
class Costs:
    """`errors[block, k]` is the summed squared error at the candidate `first[block] + k`.

    The errors are exact up to 2**24. Candidate 0 is the disparity `low`, and there are
    `candidates` in all. `rows` is each block's vertical offset in whole pixels.
    """

    errors: NDArray[np.float32]
    first: Indices
    rows: Indices
    low: int
    precision: int
    candidates: int

    def best(self) -> Indices:
        """Each block's candidate of least error."""
        return np.asarray(self.first + self.errors.argmin(axis=1), np.int32)

    def at(self, choices: Indices) -> NDArray[np.float64]:
        """Each block's error at its own candidate."""
        return np.asarray(self.errors[np.arange(len(choices)), choices - self.first], np.float64)

    def vectors(self, choices: Indices) -> Vectors:
        """Each block's candidate as (dy, dx) in eighths of a pixel."""
        across = self.low * EIGHTHS + choices * (EIGHTHS // self.precision)
        return np.stack([self.rows * EIGHTHS, across], axis=1)


class _Trials(NamedTuple):
    """Blocks, each with its vertical offset and its first candidate's place in the fine view."""

    blocks: Blocks
    rows: Indices
    starts: Indices


class Matcher:
    """Compares `blocks` of the right view, clipped or not, with the left view.

    All blocks within one square of `cell` pixels get the same window and vertical offset.
    """

    def __init__(
        self, left: Plane, right: Plane, filled: FilledSearch, blocks: Blocks, cell: int
    ) -> None:
        height, width = right.shape
        self._right = right.astype(np.uint8)
        self._blocks = tree.clip(blocks, (height, width))
        self._precision = filled.precision

        # Beyond the picture's width, every candidate sees the same repeated edge.
        self._low, high = np.clip([-width - TAPS, width + TAPS], *filled.range).tolist()
        self._candidates = (high - self._low) * filled.precision + 1
        self._window = min(
            self._candidates,
            max(_ERRORS_KEPT, _ERRORS_KEPT_PER_PIXEL * right.size) // len(blocks),
            max(_COMPARISONS // right.size, _COMPARISONS_PER_PIXEL),
        )

        centres = (self._blocks[:, :2] + self._blocks[:, 2:] // 2) // cell * cell + cell // 2
        centres = np.minimum(centres, (height - 1, width - 1))
        self._first = self._rows = np.zeros(len(blocks), np.int32)
        if filled.guide is not None:
            left = match_exposure(left, right, filled.guide)
            offsets = filled.guide.expected_dy()[*(centres // filled.guide.side).T]
            self._rows = np.rint(offsets).clip(-height, height).astype(np.int32)
        if self._window < self._candidates:
            guide = filled.guide or rough_match(left, right, filled.range)
            rough = ndimage.median_filter(guide.vectors[..., 1], 3)[*(centres // guide.side).T]
            first = np.rint((rough - self._low) * filled.precision) - self._window // 2
            self._first = first.clip(0, self._candidates - self._window).astype(np.int32)

        self._margin = self._window // filled.precision + 2 * TAPS
        self._fine = _interpolated(left, filled.precision, self._margin)

    def match(self, down: int = 0) -> Costs:
        """The errors, looking `down` rows further into the left view."""
        errors = np.zeros((len(self._blocks), self._window), np.float32)
        rows = self._rows + np.int32(down)
        starts = self._first + np.int32((self._margin + self._low) * self._precision)

        def add_errors(span: tuple[int, int]) -> None:
            part = slice(*span)
            trials = _Trials(self._blocks[part], rows[part], starts[part])
            _add_errors(self._fine, self._right, self._precision, trials, errors[part])

        parallel_map(add_errors, spans(len(errors), 64))
        return Costs(errors, self._first, rows, self._low, self._precision, self._candidates)


def match_grid(left: Plane, right: Plane, filled: FilledSearch, side: int | None = None) -> Costs:
    """The errors of squares in raster order: whole blocks, or their parts of `side` pixels."""
    side = side or filled.block
    squares = tree.roots((len(right), right.shape[1]), (side, side))
    return Matcher(left, right, filled, squares, filled.block).match()


def grid_map(right: Plane, filled: FilledSearch, vectors: Vectors) -> DisparityMap:
    """The map of the search's blocks, from their vectors in raster order."""
    height, width = right.shape
    return DisparityMap.from_grid(
        height, width, filled.block, vectors, filled.precision, filled.overlap
    )


def tree_map(
    right: Plane,
    filled: FilledSearch,
    root: tree.Size,
    splits: Splits,
    leaves: Blocks,
    vectors: Vectors,
) -> DisparityMap:
    """The map of trees whose splits, leaves and vectors are listed breadth first."""
    height, width = right.shape
    leaves = tree.clip(leaves, (height, width))
    return DisparityMap(
        height, width, root, splits, leaves, vectors, filled.precision, filled.overlap
    )


def _interpolated(left: Plane, precision: int, margin: int) -> NDArray[np.int16]:
    """The left view with `precision` samples for each pixel of a row, as compensation has them.

    Each row repeats its ends for `margin` pixels.
    """
    padded = np.pad(left, ((0, 0), (margin + TAPS, margin + TAPS)), "edge")
    fine = np.empty((len(left), left.shape[1] + 2 * margin, precision), np.int16)
    for phase in range(precision):
        shifted = between_samples(padded, phase * EIGHTHS // precision, 1, H264_FILTERS)
        fine[..., phase] = shifted[:, TAPS:-TAPS]
    return fine.reshape(len(left), -1)


@kernel
def _add_errors(
    fine: NDArray[np.int16],
    right: NDArray[np.uint8],
    precision: int,
    trials: _Trials,
    errors: NDArray[np.float32],
) -> None:
    """A pixel's candidates are neighbours in `fine`, so SIMD serves blocks of any size."""
    (blocks, rows, starts), window = trials, errors.shape[1]
    for block in range(len(blocks)):
        top, left, height, width = blocks[block]
        for y in range(top, top + height):
            row = uintp(min(max(y + rows[block], 0), len(fine) - 1))
            for x in range(left, left + width):
                sample = np.float32(right[y, x])
                start = min(max(x * precision + starts[block], 0), fine.shape[1] - window)
                for k in range(window):
                    error = np.float32(fine[row, uintp(start + k)]) - sample
                    errors[uintp(block), uintp(k)] += error * error
