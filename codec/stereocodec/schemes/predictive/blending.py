"""Moving the left view's target towards the right view, for the sake of both.

Where the two views differ by less than the right view's coding will mend, the decoded left view
stands for both. The least error is then at their mean, which also has less noise to code. So each
wavelet coefficient of the difference is added to the left view's target, by a share that falls from
nearly a half to nothing as the difference around it grows. A decoder knows nothing of this.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.runtime.arrays import Plane, Planes
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.threads import parallel_map
from stereocodec.transform import wavelet

LEVELS = 4

# The right view counts `_WEIGHT` times the left one where they agree, and half of that where they
# differ by `_REACH` steps. From 0.5 to 1, and from 0.15 to 0.25, files were alike.
_WEIGHT, _REACH = 0.8, 0.2


def shift_of_left(
    difference: Planes, disparity: DisparityMap, steps: NDArray[np.float64]
) -> Planes:
    """What to add to the left view. `difference` is the right view less its reference.

    `steps` are the right view's, in the planes' unit, shape (LEVELS, channels).
    """
    blocks, vectors = disparity.blocks.astype(np.int64), disparity.vectors.astype(np.int64)
    errors = np.empty(len(blocks))
    _mean_squares(difference[0], blocks, errors)
    order = np.argsort(-errors, kind="stable")  # where blocks meet, the best match is written last
    blocks, vectors = blocks[order], vectors[order]

    def shift_channel(channel: int) -> Plane:
        carried = np.zeros(difference.shape[1:], np.int32)
        rows = np.empty((blocks[:, 2].max() + 3, blocks[:, 3].max()), np.float32)
        _carry_back(difference[channel], blocks, vectors, _CUBIC, rows, carried)
        pyramid = wavelet.analyse(carried, wavelet.CDF_9_7, LEVELS)
        for step, details in zip(steps[:, channel], pyramid.details, strict=True):
            for band in details:
                if band.size:
                    energy = np.empty((2, *band.shape), np.float32)
                    _shrink(band, (_REACH * step) ** -2, energy)
        pyramid.low.fill(0)
        return wavelet.synthesise(pyramid, wavelet.CDF_9_7)

    return np.stack(parallel_map(shift_channel, range(len(difference))))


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
    """Move each block to where its vector points. `rows` is working space."""
    height, width = plane.shape
    for index in range(len(blocks)):
        top, left, tall, wide = blocks[index]
        dy, dx = vectors[index]
        down, across = (dy + 4) >> 3, (dx + 4) >> 3
        y_from, x_from = 8 * (top + down) - dy, 8 * (left + across) - dx  # in eighths
        for y in range(tall + 3):
            line, taps = plane[min(max((y_from >> 3) + y - 1, 0), height - 1)], filters[x_from & 7]
            for x in range(wide):
                total = np.float32(0)
                for tap in range(4):
                    column = min(max((x_from >> 3) + x + tap - 1, 0), width - 1)
                    total += taps[tap] * np.float32(line[np.uint64(column)])
                rows[y, x] = total
        a, b, c, d = filters[y_from & 7]
        first = max(-left - across, 0)
        for y in range(max(-top - down, 0), min(tall, height - top - down)):
            line, patch = result[top + down + y, left + across + first :], rows[y:, first:]
            for x in range(min(wide, width - left - across) - first):
                line[x] = a * patch[0, x] + b * patch[1, x] + c * patch[2, x] + d * patch[3, x]


@kernel
def _shrink(band: Plane, scale: float, energy: np.ndarray) -> None:
    """Multiply each coefficient by its share. `scale` brings its square to 1 at the reach."""
    height, width = band.shape
    for y in range(height):
        squares, sums = energy[0, y], energy[1, y]
        for x in range(width):
            squares[x] = np.float32(band[y, x]) ** 2 * np.float32(scale / 16)
        for x in range(width):
            before, after = np.uint64(max(x - 1, 0)), np.uint64(min(x + 1, width - 1))
            sums[x] = squares[before] + squares[x] + squares[x] + squares[after]
    for y in range(height):
        above, own, below = (
            energy[1, max(y - 1, 0)],
            energy[1, y],
            energy[1, min(y + 1, height - 1)],
        )
        for x in range(width):
            local = above[x] + own[x] + own[x] + below[x]
            band[y, x] *= np.float32(_WEIGHT) / (np.float32(1 + _WEIGHT) + local)
