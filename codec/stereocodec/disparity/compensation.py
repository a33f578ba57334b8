"""Predicting the right view from the left one and a map, in exact integers.

FORMAT.md, "Compensation".
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uintp
from numpy.typing import NDArray

from stereocodec.disparity.map import DisparityMap
from stereocodec.region import Region
from stereocodec.runtime.arrays import Plane, Planes, Samples
from stereocodec.runtime.jit import kernel, subroutine
from stereocodec.runtime.scratch import recycled, scratch
from stereocodec.runtime.threads import parallel_map, spans

TAPS = 8
BEFORE = 3
"""A filter reads from this many samples before the whole part of a position."""

_FILTER_BITS = 7
_WHOLE = np.array([0, 0, 0, 128, 0, 0, 0, 0])
_H264_HALF = np.array([0, 4, -20, 80, 80, -20, 4, 0])


def _mirrored(first_half: list[NDArray[np.integer]] | list[list[int]]) -> NDArray[np.int32]:
    """The filters of all eight fractions, from those of 0 to 4/8."""
    return np.array([*first_half, *(taps[::-1] for taps in first_half[3:0:-1])], np.int32)


H264_FILTERS = _mirrored(
    [((4 - eighths) * _WHOLE + eighths * _H264_HALF) // 4 for eighths in range(5)]
)
"""H.264's six-tap half sample, and means of neighbours for the quarters and the eighths."""

SHARP_FILTERS = _mirrored(
    [
        [0, 0, 0, 128, 0, 0, 0, 0],
        [-1, 4, -11, 125, 15, -6, 2, 0],
        [-2, 7, -19, 114, 36, -12, 5, -1],
        [-2, 8, -22, 98, 58, -17, 7, -2],
        [-2, 8, -21, 79, 79, -21, 8, -2],
    ]
)
"""Windowed sincs, for overlapped maps."""

RAMP = np.array([1, 3, 6, 9, 13, 18, 23, 29, 35, 41, 46, 51, 55, 58, 61, 63], np.int32)
"""A block's weight across its edge, from outside to inside, in 64ths."""

_WEIGHT_BITS = 6
_NO_RAMP = RAMP[:0]
_STRIP = 64
_WIDEST_PATCH = 256


class _Style(NamedTuple):
    """How a map's blocks are predicted. Those that do not overlap have an empty `ramp`."""

    filters: NDArray[np.int32]
    ramp: NDArray[np.int32]


class _Blocks(NamedTuple):
    """Some of a map's, with the shape of its picture and the corner of the reference's planes."""

    places: np.ndarray
    vectors: np.ndarray
    picture: tuple[int, int]
    corner: tuple[int, int]


class _Room(NamedTuple):
    """The `sums` of a strip, two `patches` to filter between, and a block's weights by axis."""

    sums: NDArray[np.int64]
    patches: NDArray[np.int32]
    weights: NDArray[np.int32]


def compensate(
    reference: Samples,
    disparity: DisparityMap,
    region: Region | None = None,
    held: Region | None = None,
) -> Planes:
    """The prediction of the right view from planes of up to 22 bits and a sign. Nothing is clipped.

    Beyond its edges the reference repeats its outermost samples. For a `region`, the planes need
    only hold the `bounds_of` its sources, and `held` says what they do.
    """
    picture = Region.whole(disparity.height, disparity.width)
    region, held = region or picture, held or picture
    reference = np.ascontiguousarray(reference, np.int32)
    if reference.shape[1:] != held.shape:
        raise ValueError("the map and the planes differ in size")
    style = _Style(SHARP_FILTERS, RAMP) if disparity.overlap else _Style(H264_FILTERS, _NO_RAMP)
    near = blocks_near(disparity.blocks, region.widened(len(style.ramp) // 2))
    blocks = _Blocks(disparity.blocks[near], disparity.vectors[near], picture.shape, held[:2])
    prediction = recycled(len(reference), *region.shape)

    def predict(span: tuple[int, int]) -> None:
        sums = scratch("compensation_sums", len(reference), _STRIP, 2 * region.width).view(np.int64)
        patches = scratch("compensation_patches", 2, (_STRIP + TAPS) * (_WIDEST_PATCH + TAPS))
        room = _Room(sums, patches, np.empty((2, _WIDEST_PATCH), np.int32))
        _predict(reference, blocks, style, region[:2], span, room, prediction)

    parallel_map(predict, spans(region.height, _STRIP))
    return prediction


def blocks_near(blocks: NDArray[np.integer], region: Region) -> NDArray[np.intp]:
    """The indices of the blocks that touch a region."""
    tops, lefts, heights, widths = blocks.T
    (rows,) = ((tops < region.bottom) & (tops + heights > region.top)).nonzero()
    is_near = (lefts[rows] < region.right) & (lefts[rows] + widths[rows] > region.left)
    return np.asarray(rows[is_near])


def sources_of(disparity: DisparityMap, region: Region) -> NDArray[np.int64]:
    """The regions of the reference that the prediction of a region reads, shape (n, 4)."""
    margin = len(RAMP) // 2 * disparity.overlap
    near = blocks_near(disparity.blocks, region.widened(margin))
    blocks, vectors = disparity.blocks[near].astype(np.int64), disparity.vectors[near]
    firsts = np.maximum(blocks[:, :2] - margin, region[:2]) + (vectors >> 3)
    lasts = np.minimum(blocks[:, :2] + blocks[:, 2:] + margin, (region.bottom, region.right)) - 1
    is_between, edges = vectors & 7 > 0, (disparity.height - 1, disparity.width - 1)
    firsts = np.clip(firsts - BEFORE * is_between, 0, edges)
    lasts = np.clip(lasts + (vectors >> 3) + (TAPS - 1 - BEFORE) * is_between, 0, edges)
    return np.hstack([firsts, lasts + 1 - firsts])


def bounds_of(regions: NDArray[np.int64]) -> Region:
    """The smallest region that holds some, shape (n, 4)."""
    firsts, stops = regions[:, :2].min(axis=0), (regions[:, :2] + regions[:, 2:]).max(axis=0)
    return Region.between(*firsts.tolist(), *stops.tolist())


def between_samples(plane: Plane, eighths: int, axis: int, filters: NDArray[np.int32]) -> Plane:
    """A C-ordered plane at a fraction of a pixel further along an axis, as `compensate` has it.

    The result is valid only at `TAPS` // 2 samples or more from the plane's edges.
    """
    if eighths == 0:
        return plane
    stride = 1 if axis else plane.shape[1]
    result = np.zeros(plane.size, np.int32)
    count = plane.size - (TAPS - 1) * stride
    _filter(plane.reshape(-1), stride, filters[eighths], count, result[BEFORE * stride :])
    return result.reshape(plane.shape)


@kernel
def _filter(
    source: np.ndarray, stride: int, taps: np.ndarray, count: int, target: np.ndarray
) -> None:
    """target[i] = round(Σ taps[k]·source[i + k·stride] / 128), for i below `count`.

    A patch is filtered as one long row, since the rows of a block are too short for SIMD.
    Unsigned indices spare the test for negative ones, which would prevent SIMD as well.
    """
    a, b, c, d, e, f, g, h = taps[0], taps[1], taps[2], taps[3], taps[4], taps[5], taps[6], taps[7]
    for i in range(count):
        total = (
            a * source[uintp(i)]
            + b * source[uintp(i + stride)]
            + c * source[uintp(i + 2 * stride)]
            + d * source[uintp(i + 3 * stride)]
            + e * source[uintp(i + 4 * stride)]
            + f * source[uintp(i + 5 * stride)]
            + g * source[uintp(i + 6 * stride)]
            + h * source[uintp(i + 7 * stride)]
        )
        # The taps' magnitudes sum to less than 256, so two passes over 22 bits stay in int32.
        target[uintp(i)] = np.int32(total + (1 << (_FILTER_BITS - 1))) >> _FILTER_BITS


@subroutine
def _window(
    start: int, stop: int, length: int, ramp: np.ndarray, first: int, weights: np.ndarray
) -> None:
    """The weights of a block from `start` to `stop` along one axis, at the places from `first`.

    Each is the ramp at the block's start less that at its end, so those of all blocks sum to one.
    """
    full, margin = 1 << _WEIGHT_BITS, len(ramp) // 2
    for index in range(len(weights)):
        rising, falling = first + index - start + margin, first + index - stop + margin
        weight = ramp[rising] if start > 0 and rising < len(ramp) else full
        weights[index] = weight - (ramp[falling] if stop < length and falling >= 0 else 0)


@subroutine
def _gather(plane: Plane, top: int, left: int, rows: int, columns: int, patch: np.ndarray) -> None:
    height, width = plane.shape
    for row in range(rows):
        y, start = uintp(min(max(top + row, 0), height - 1)), row * columns
        if left >= 0 and left + columns <= width:
            for x in range(columns):
                patch[uintp(start + x)] = plane[y, uintp(left + x)]
        else:
            for x in range(columns):
                patch[uintp(start + x)] = plane[y, uintp(min(max(left + x, 0), width - 1))]


@kernel
def _predict(
    reference: Planes,
    blocks: _Blocks,
    style: _Style,
    corner: tuple[int, int],
    span: tuple[int, int],
    room: _Room,
    prediction: Planes,
) -> None:
    """Some rows of the prediction that starts at a corner, strip by strip."""
    for first in range(*span, _STRIP):
        rows = min(span[1] - first, _STRIP)
        for channel in range(len(reference)):
            sums = room.sums[channel, :rows].reshape(-1)
            for at in range(len(sums)):
                sums[at] = 1 << (2 * _WEIGHT_BITS - 1)
        _add_blocks(reference, blocks, style, (corner[0] + first, corner[1]), rows, room)
        for channel in range(len(reference)):
            sums, target = (
                room.sums[channel, :rows].reshape(-1),
                prediction[channel, first:].reshape(-1),
            )
            for at in range(len(sums)):
                target[at] = sums[at] >> (2 * _WEIGHT_BITS)


@subroutine
def _add_blocks(
    reference: Planes,
    blocks: _Blocks,
    style: _Style,
    corner: tuple[int, int],
    strip_rows: int,
    room: _Room,
) -> None:
    """Add each block's weighted prediction to the sums of the strip that starts at a corner."""
    (filters, ramp), (strip_top, strip_left), (sums, patches, weights) = style, corner, room
    places, vectors, (height, width), (held_top, held_left) = blocks
    margin = len(ramp) // 2
    down, across = weights[0], weights[1]
    for block in range(len(places)):
        top, left = int64(places[block, 0]), int64(places[block, 1])
        bottom, right = top + places[block, 2], left + places[block, 3]
        dy, dx = vectors[block, 0], vectors[block, 1]
        y = max(top - margin, strip_top)
        rows = min(bottom + margin, strip_top + strip_rows) - y
        if rows <= 0:
            continue
        _window(top, bottom, height, ramp, y, down[:rows])
        source_rows = rows + TAPS - 1 if dy & 7 else rows
        source_top = y - held_top + (dy >> 3) - (BEFORE if dy & 7 else 0)
        end = min(right + margin, strip_left + sums.shape[2])
        for x in range(max(left - margin, strip_left), end, _WIDEST_PATCH):
            columns = min(end - x, _WIDEST_PATCH)
            _window(left, right, width, ramp, x, across[:columns])
            stride = columns + TAPS - 1 if dx & 7 else columns
            source_left = x - held_left + (dx >> 3) - (BEFORE if dx & 7 else 0)
            for channel in range(len(reference)):
                patch, spare = patches[0], patches[1]
                _gather(reference[channel], source_top, source_left, source_rows, stride, patch)
                if dx & 7:
                    count = source_rows * stride - (TAPS - 1)
                    _filter(patch, int64(1), filters[dx & 7], count, spare)
                    patch, spare = spare, patch
                if dy & 7:
                    _filter(patch, stride, filters[dy & 7], rows * stride, spare)
                    patch = spare
                for row in range(rows):
                    line, weight = (
                        sums[channel, uintp(y + row - strip_top), x - strip_left :],
                        down[row],
                    )
                    for i in range(columns):
                        share = np.int32(weight * across[uintp(i)])
                        line[uintp(i)] += share * patch[uintp(row * stride + i)]
