"""A part of the pair, prepared so that the cost of any vector is quick to measure.

The cost stands for the bits of the right view: over cells of 4×4 pixels, the sum of
n/2 · log2(1 + mean squared error / floor), on views whose low frequencies are damped.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.compensation import SHARP_FILTERS, TAPS, between_samples
from stereocodec.disparity.map import EIGHTHS
from stereocodec.disparity.pyramid import Grey

CELL = 4
ROOT = 64
"""A tile's sides are rounded up to multiples of this."""

UNIT = 256
"""A tile's samples count this fraction of the root of the floor."""

CEILING = 1.0


class Tile(NamedTuple):
    """`target` is the right view. `references` holds the left one at each fraction of a pixel,
    shape (vertical fractions, horizontal fractions, rows, columns); its corner lies at the whole
    part of the least vector. `limits` is the least and the greatest (dy, dx) in eighths, shape
    (2, 2). `ceilings` is the squared error of each cell above which a coder ignores the
    prediction, and 0 beyond the picture.
    """

    target: Grey
    references: NDArray[np.float32]
    limits: NDArray[np.int64]
    ceilings: Grey


def cut(
    left: Grey,
    right: Grey,
    rows: slice,
    columns: slice,
    limits: NDArray[np.int64],
    precisions: tuple[int, int],
) -> Tile:
    """The tile of some rows and columns. `limits` must be whole pixels."""
    visible = right[rows, columns]
    shape = [length + -length % ROOT for length in visible.shape]
    target = _crop(right, (rows.start, columns.start), shape)
    border = TAPS // 2
    corner = (rows.start, columns.start) + limits[0] // EIGHTHS - border
    size = shape + (limits[1] - limits[0]) // EIGHTHS + 2 * border
    whole = _crop(left, corner, size).astype(np.int32)
    references = np.empty((*precisions, *(size - 2 * border)), np.float32)
    for across in range(precisions[1]):
        shifted = between_samples(whole, across * EIGHTHS // precisions[1], 1, SHARP_FILTERS)
        for down in range(precisions[0]):
            plane = between_samples(shifted, down * EIGHTHS // precisions[0], 0, SHARP_FILTERS)
            references[down, across] = plane[border:-border, border:-border]

    ceilings = cell_sums(target * target) * np.float32(CEILING)
    ceilings[-(-visible.shape[0] // CELL) :] = ceilings[:, -(-visible.shape[1] // CELL) :] = 0
    return Tile(target, references, limits, ceilings)


def cell_sums(values: Grey) -> Grey:
    rows = values[::4] + values[1::4] + values[2::4] + values[3::4]
    return rows[:, ::4] + rows[:, 1::4] + rows[:, 2::4] + rows[:, 3::4]


def _crop(view, corner, size) -> Grey:
    """A rectangle that may reach beyond the view, whose outermost samples then repeat."""
    rows, columns = (np.arange(start, start + n) for start, n in zip(corner, size, strict=True))
    return view.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
