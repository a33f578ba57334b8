"""What the post-filter is told of a view. FORMAT.md, "Filtering a view".

It works on cells of 2×2 pixels, which is also the grid of the finest subbands.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.inputs import LOG_STEP
from stereocodec.coefficients.learned.predictor import Classes
from stereocodec.network.layers import BATCH, LIMIT, ONE, Pairs, hold, log2, pair_up
from stereocodec.region import Region
from stereocodec.runtime.arrays import Plane, Planes
from stereocodec.runtime.jit import inlined, kernel, subroutine
from stereocodec.runtime.scratch import scratch
from stereocodec.runtime.simd import LANES, Lanes, load, load_alternate, spread, store

INPUTS = 48
REACH = 2
"""A cell's inputs depend on cells up to so far away."""
FACTOR_BITS = 28
"""The fraction bits of `Evidence.factor`."""
ABSENT: Planes = np.empty((0, 0, 0), np.int32)

# Where each kind of input starts. The first three kinds have 3 channels × 4 pixels each.
_INNOVATION, _BORROWED, SIGNED = 12, 24, 36
SCALES = 36  # 2 levels × 3 subbands
CONTRASTS = 42  # of luma and of chroma
_LOG_STEP, _ROLE, ROW_PARITY, COLUMN_PARITY = range(44, INPUTS)

CONTRAST_CHANNELS = (slice(1), slice(3)), (slice(1, 3), slice(1, 3))
"""For each contrast, the channels that are divided by it, and those that count towards it."""
_CONTRAST_FLOORS = 48, 24  # of luma and chroma: a fifth and a tenth of a step

# The rows of the working space: twelve planes of cells, one for each contrast, and a spare one.
_MAGNITUDES, _SPARE, _PLANES = 12, 14, 15


class Evidence(NamedTuple):
    """A view, or a part of one that starts at a multiple of four pixels.

    innovation: what the right view's coding added to its prediction, at this view's positions.
    borrowed: the left view's correction, compensated. Either may be `ABSENT`.
    fine_scales, coarse_scales: `CodedView.scales`, by `classes`. The second may be empty.
    factor: brings the planes to `STEP` for one step.
    """

    planes: Planes
    innovation: Planes
    borrowed: Planes
    fine_scales: NDArray[np.uint8]
    coarse_scales: NDArray[np.uint8]
    classes: Classes
    log_step: int
    factor: int

    def inputs(self, cells: Region) -> Pairs:
        """The network's inputs for cells that may lie outside the view. They are `scratch`."""
        wide, count = cells.widened(REACH), INPUTS // 2 * cells.area
        inputs = scratch("filter_inputs", count + LANES)
        space = scratch("filter_planes", _PLANES, wide.area + wide.width + 2 * BATCH)
        _make_inputs(self, cells, space, inputs)
        return inputs[:count].reshape(-1, *cells.shape)


def to_cells(planes: Planes) -> NDArray[np.int32]:
    """Shape (channels, 4 pixels, rows, columns), with an odd last row or column repeated."""
    _, height, width = planes.shape
    pixels = np.pad(planes, ((0, 0), (0, height % 2), (0, width % 2)), "edge")
    return np.stack([pixels[:, top::2, left::2] for top in (0, 1) for left in (0, 1)], axis=1)


@kernel
def _make_inputs(evidence: Evidence, window: Region, space: Plane, inputs: Pairs) -> None:
    """In the working space a window is one long row, with `REACH` on every side.

    Pairs are written in their order, so the lanes beyond a row's end do no harm.
    """
    _, _, rows, columns = window
    stride, channels = columns + 2 * REACH, len(evidence.planes)
    size = (rows + 2 * REACH) * stride
    for kind, planes in enumerate((evidence.planes, evidence.innovation, evidence.borrowed)):
        for channel in range(len(planes)):
            pixels = space[4 * channel :]
            _read_cells(planes[channel], evidence.factor, window, pixels, space[_SPARE])
            if 12 * kind != _BORROWED:
                _keep_detail(pixels, size, stride, space[_SPARE])
            if kind:
                gain = 2 if 12 * kind == _INNOVATION else 8
                for pixel in range(4):
                    for at in range(0, size, BATCH):
                        value = min(max(load(pixels[pixel], at, BATCH), -ONE), ONE)
                        store(pixels[pixel], at, value * gain)
        if not kind:
            _divide_by_contrast(space, channels, size, stride)
        for pair in range(6):
            target = inputs[(6 * kind + pair) * rows * columns :]
            if pair < 2 * len(planes):
                _write_pair(space[2 * pair :], window, target)
            else:
                for at in range(rows * columns):
                    target[at] = 0
    _write_scales(evidence, window, inputs[SCALES // 2 * rows * columns :])
    _write_pair(space[_MAGNITUDES:], window, inputs[CONTRASTS // 2 * rows * columns :])
    role = 2 * min(len(evidence.borrowed), 1) - min(len(evidence.innovation), 1)
    for y in range(rows):
        steady = inputs[(_LOG_STEP // 2 * rows + y) * columns :]
        parities = inputs[(ROW_PARITY // 2 * rows + y) * columns :]
        for x in range(columns):
            steady[x] = pair_up(evidence.log_step, ONE * role)
            parities[x] = pair_up(ONE * ((window[0] + y) & 1), ONE * ((window[1] + x) & 1))


@subroutine
def _read_cells(plane: Plane, factor: int, window: Region, pixels: Plane, line: np.ndarray) -> None:
    """Each of a cell's four pixels into its own row, in steps. Edge pixels repeat outwards."""
    (top, left, rows, columns), (height, width) = window, plane.shape
    first, stride = 2 * (left - REACH), columns + 2 * REACH
    start, stop = max(-first, 0), min(width - first, 2 * stride)
    for y in range(2 * (rows + 2 * REACH)):
        row = plane[min(max(2 * (top - REACH) + y, 0), height - 1), first + start :]
        inside = line[start:stop]
        for x in range(len(inside)):
            inside[x] = (row[x] * factor + (1 << (FACTOR_BITS - 1))) >> FACTOR_BITS
        for x in range(start):
            line[x] = inside[0]
        for x in range(stop, 2 * stride):
            line[x] = inside[-1]
        for x in range(0, stride, LANES):
            store(pixels[2 * (y & 1)], y // 2 * stride + x, load_alternate(line, 2 * x))
            store(pixels[2 * (y & 1) + 1], y // 2 * stride + x, load_alternate(line, 2 * x + 1))


@inlined
def _blur(values: np.ndarray, at: int, stride: int) -> Lanes:
    """A 3×3 binomial mean."""
    before, own = _blur_down(values, at - 1, stride), _blur_down(values, at, stride)
    return (before + own * 2 + _blur_down(values, at + 1, stride)) >> 2


@inlined
def _blur_down(values: np.ndarray, at: int, stride: int) -> Lanes:
    ends = load(values, at - stride, BATCH) + load(values, at + stride, BATCH)
    return (ends + load(values, at, BATCH) * 2) >> 2


@subroutine
def _keep_detail(pixels: Plane, size: int, stride: int, means: np.ndarray) -> None:
    """Take their surroundings' mean from cells. Steps stay within 2**26, so nothing overflows."""
    for at in range(0, size, BATCH):
        upper = load(pixels[0], at, BATCH) + load(pixels[1], at, BATCH)
        store(means, at, (upper + load(pixels[2], at, BATCH) + load(pixels[3], at, BATCH)) >> 2)
    for at in range(stride + 1, size - stride, BATCH):
        mean = _blur(means, at, stride)
        for pixel in range(4):
            store(pixels[pixel], at, load(pixels[pixel], at, BATCH) - mean)


@subroutine
def _divide_by_contrast(space: Plane, channels: int, size: int, stride: int) -> None:
    """An edge's errors hardly grow with its height. `_MAGNITUDES` are left with the logarithms."""
    for kind in range(2):
        for at in range(0, size, BATCH):
            magnitudes = spread(0, BATCH)
            for channel in range(kind, channels):
                own = abs(load(space[4 * channel], at, BATCH))
                for pixel in range(1, 4):
                    own += abs(load(space[4 * channel + pixel], at, BATCH))
                magnitudes += own >> 2
            store(space[_SPARE], at, magnitudes)
        for at in range(stride + 1, size - stride, BATCH):
            contrast = max(_blur(space[_SPARE], at, stride), 0) + _CONTRAST_FLOORS[kind]
            store(space[_MAGNITUDES + kind], at, (log2(contrast) - LOG_STEP) >> 1)
            inverse = spread(ONE << 16, BATCH) // contrast
            for row in range(4 * kind, 4 * channels if kind else 4):
                store(space[row], at, hold((load(space[row], at, BATCH) * inverse) >> 16, -LIMIT))


@subroutine
def _write_pair(planes: Plane, window: Region, target: Pairs) -> None:
    _, _, rows, columns = window
    for y in range(rows):
        start = (y + REACH) * (columns + 2 * REACH) + REACH
        for x in range(0, columns, LANES):
            even, odd = load(planes[0], start + x, LANES), load(planes[1], start + x, LANES)
            store(target, y * columns + x, pair_up(even, odd))


@subroutine
def _write_scales(evidence: Evidence, window: Region, target: Pairs) -> None:
    (top, left, rows, columns), (_, height, width) = window, evidence.fine_scales.shape
    fine, coarse, classes = evidence.fine_scales, evidence.coarse_scales, evidence.classes
    spacing, offset = classes.spacing, classes.lowest + 3 * ONE
    for y in range(rows):
        row = np.uint64(min(max(top + y, 0), height - 1))
        for x in range(columns):
            column = np.uint64(min(max(left + x, 0), width - 1))
            a = (fine[0, row, column] * spacing + offset) >> 1
            b = (fine[1, row, column] * spacing + offset) >> 1
            c = (fine[2, row, column] * spacing + offset) >> 1
            d = e = f = 0
            if len(coarse):
                down, across = row >> np.uint64(1), column >> np.uint64(1)
                d = (coarse[0, down, across] * spacing + offset) >> 1
                e = (coarse[1, down, across] * spacing + offset) >> 1
                f = (coarse[2, down, across] * spacing + offset) >> 1
            target[np.uint64(y * columns + x)] = pair_up(a, b)
            target[np.uint64((rows + y) * columns + x)] = pair_up(c, d)
            target[np.uint64((2 * rows + y) * columns + x)] = pair_up(e, f)
