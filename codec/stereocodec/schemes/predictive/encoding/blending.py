"""Moving the left view's target towards the right view, for the sake of both.

Where the two views differ by less than the right view's coding will mend, the decoded left view
stands for both. The least error is then at their mean, which also has less noise to code. So each
wavelet coefficient of the difference is added to the left view's target, by a share that falls from
nearly a half to nothing as the difference around it grows. A decoder knows nothing of this.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.compensation import blocks_near, bounds_of
from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.region import Region
from stereocodec.runtime.arrays import Plane, Planes
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.scratch import recycled
from stereocodec.runtime.threads import parallel_map
from stereocodec.schemes.base import RIGHT
from stereocodec.schemes.predictive.encoding.prediction import Originals, fit_gains
from stereocodec.schemes.predictive.planes import amplify
from stereocodec.schemes.predictive.tile import GAIN
from stereocodec.transform import wavelet

LEVELS = 4

# The right view counts `_WEIGHT` times the left one where they agree, and half of that where they
# differ by `_REACH` steps. From 0.5 to 1, and from 0.15 to 0.25, files were alike.
_WEIGHT, _REACH = 0.8, 0.2


def shift_of_left(
    originals: Originals, disparity: DisparityMap, region: Region, steps: NDArray[np.float64]
) -> Planes:
    """What to add to the first channels of a region of the left view.

    `steps` are the right view's, in the planes' unit, shape (LEVELS, those channels).
    """
    (blocks, vectors), channels = _landing_in(disparity, region), steps.shape[1]
    if not len(blocks):
        return np.zeros((channels, *region.shape), np.int32)
    right = bounds_of(blocks)
    difference = originals.predicted(disparity, right, channels)
    amplify(difference, fit_gains(originals, right, difference), GAIN.fraction_bits)
    np.subtract(originals.channels(RIGHT, right)[:channels], difference, out=difference)
    blocks[:, :2] -= right[:2]
    vectors += EIGHTHS * np.subtract(right[:2], region[:2])

    errors = np.empty(len(blocks))
    _mean_squares(difference[0], blocks, errors)
    order = np.argsort(-errors, kind="stable")  # where blocks meet, the best match is written last
    blocks, vectors = blocks[order], vectors[order]

    def shift_channel(channel: int) -> Plane:
        carried = recycled(*region.shape)
        carried.fill(0)
        rows = np.empty((blocks[:, 2].max() + 4, blocks[:, 3].max() + 3), np.float32)
        _carry_back(difference[channel], blocks, vectors, _CUBIC, rows, carried)
        pyramid = wavelet.analyse(carried, wavelet.CDF_9_7, LEVELS)
        for step, details in zip(steps[:, channel], pyramid.details, strict=True):
            for band in details:
                if band.size:
                    energy = np.empty((2, *band.shape), np.float32)
                    _shrink(band, (_REACH * step) ** -2, energy)
        pyramid.low.fill(0)
        return wavelet.synthesise(pyramid, wavelet.CDF_9_7)

    shifts = parallel_map(shift_channel, range(len(difference)))
    return np.stack(shifts, out=recycled(len(shifts), *region.shape))


def _landing_in(
    disparity: DisparityMap, region: Region
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The parts of blocks whose vectors point into a region of the left view, and those vectors."""
    shifts, moved = (disparity.vectors + 4) >> 3, disparity.blocks.astype(np.int64)
    moved[:, :2] += shifts
    near = blocks_near(moved, region)
    firsts = np.maximum(moved[near, :2], region[:2])
    stops = np.minimum(moved[near, :2] + moved[near, 2:], (region.bottom, region.right))
    blocks = np.hstack([firsts - shifts[near], stops - firsts])
    return blocks, disparity.vectors[near].astype(np.int64)


def _cubic(distance: NDArray[np.float64]) -> NDArray[np.float32]:
    """Keys's kernel with the slope −3/4, which keeps more of the finest level than −1/2."""
    near = (1.25 * distance - 2.25) * distance**2 + 1
    far = -0.75 * (distance - 1) * (distance - 2) ** 2
    return np.where(distance < 1, near, far).astype(np.float32)


_CUBIC = _cubic(np.abs(np.arange(EIGHTHS)[:, None] / EIGHTHS - np.arange(-1, 3)))


@kernel
def _mean_squares(plane: Plane, blocks: np.ndarray, errors: np.ndarray) -> None:
    for index in range(len(blocks)):
        top, left, rows, columns = blocks[index]
        total = 0.0
        for y in range(top, top + rows, 2):
            for value in plane[y, left : left + columns]:
                total += float(value) ** 2
        errors[index] = total / (rows * columns)


@kernel
def _carry_back(
    plane: Plane,
    blocks: np.ndarray,
    vectors: np.ndarray,
    filters: np.ndarray,
    rows: np.ndarray,
    result: Plane,
) -> None:
    """Move each block to where its vector points, in the result. `rows` is working space."""
    height, width = plane.shape
    for index in range(len(blocks)):
        top, left, tall, wide = blocks[index]
        dy, dx = vectors[index]
        down, across = (dy + 4) >> 3, (dx + 4) >> 3
        y_from, x_from = 8 * (top + down) - dy, 8 * (left + across) - dx  # in eighths
        first, (a, b, c, d), copy = (x_from >> 3) - 1, filters[x_from & 7], rows[-1]
        for y in range(tall + 3):
            line, row = plane[min(max((y_from >> 3) + y - 1, 0), height - 1)], rows[y]
            if first >= 0 and first + wide + 3 <= width:
                for x in range(wide + 3):
                    copy[x] = line[np.uint64(first + x)]
            else:
                for x in range(wide + 3):
                    copy[x] = line[min(max(first + x, 0), width - 1)]
            for x in range(wide):
                row[x] = a * copy[x] + b * copy[x + 1] + c * copy[x + 2] + d * copy[x + 3]
        a, b, c, d = filters[y_from & 7]
        for y in range(tall):
            line, patch = result[top + down + y, left + across :], rows[y:]
            for x in range(wide):
                line[x] = a * patch[0, x] + b * patch[1, x] + c * patch[2, x] + d * patch[3, x]


@kernel
def _shrink(band: Plane, scale: float, energy: np.ndarray) -> None:
    """Multiply each coefficient by its share. `scale` brings its square to 1 at the reach."""
    height, width = band.shape
    for y in range(height):
        squares, sums = energy[0, y], energy[1, y]
        for x in range(width):
            squares[x] = np.float32(band[y, x]) ** 2 * np.float32(scale / 16)
        sums[0], sums[-1] = 4 * squares[0], 4 * squares[-1]
        for x in range(width - 2):
            sums[x + 1] = squares[x] + squares[x + 1] + squares[x + 1] + squares[x + 2]
    for y in range(height):
        above, own, below = (
            energy[1, max(y - 1, 0)],
            energy[1, y],
            energy[1, min(y + 1, height - 1)],
        )
        for x in range(width):
            local = above[x] + own[x] + own[x] + below[x]
            band[y, x] *= np.float32(_WEIGHT) / (np.float32(1 + _WEIGHT) + local)
