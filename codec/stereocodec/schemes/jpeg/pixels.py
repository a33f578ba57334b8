"""From coefficients to pixels, exactly as libjpeg makes them. FORMAT.md: "The pixels of a JPEG"."""

import numpy as np
from numba import int32, uintp
from numpy.typing import NDArray

from stereocodec.runtime.jit import inlined, kernel
from stereocodec.runtime.threads import parallel_map, spans
from stereocodec.schemes.jpeg.syntax.frame import BLOCK, DctBlocks, Frame

Plane = NDArray[np.uint8]
"""The samples of one component, shape (height, width)."""

Pixels = NDArray[np.uint8]
"""Grey or RGB, shape (channels, height, width)."""

MIDDLE = 128
"""The sample of a block of zeros, and the chroma of grey."""

_BASIS = np.array(
    [
        [8192, 11363, 10703, 9633, 8192, 6437, 4433, 2260],
        [8192, 9633, 4433, -2259, -8192, -11362, -10704, -6436],
        [8192, 6437, -4433, -11362, -8192, 2261, 10704, 9633],
        [8192, 2260, -10703, -6436, 8192, 9633, -4433, -11363],
    ],
    np.int32,
)
"""The weight of each frequency in the first four samples, times 2**13·√8.

It is libjpeg's factored transform multiplied out, which is why equal cosines differ by one.
"""
_COLUMN_SHIFT, _ROW_SHIFT = 11, 18
_ROWS_FOR_A_THREAD = 16


def planes(frame: Frame, coefficients: DctBlocks) -> list[Plane]:
    """The samples of each component, on its whole grid of blocks."""
    return [
        _inverse_transform(blocks, np.array(component.table, np.int32))
        for blocks, component in zip(coefficients, frame.components, strict=True)
    ]


def pixels(frame: Frame, samples: list[Plane]) -> Pixels:
    """The picture of a frame's `planes`."""
    result = np.empty((len(samples), frame.height, frame.width), np.uint8)
    parallel_map(
        lambda index: _upsample(frame, index, samples[index], result[index]), range(len(samples))
    )
    if len(samples) == 3 and not frame.is_rgb:
        _to_rgb(*result.reshape(3, -1))
    return result


def _inverse_transform(blocks: NDArray[np.int16], steps: NDArray[np.int32]) -> Plane:
    rows, columns, _ = blocks.shape
    plane = np.empty((BLOCK * rows, BLOCK * columns), np.uint8)

    def transform(span: tuple[int, int]) -> None:
        start, stop = span
        work = np.empty((2, 64, columns), np.int32)
        _transform_rows(blocks[start:stop], steps, work, plane[BLOCK * start : BLOCK * stop])

    parallel_map(transform, spans(rows, _ROWS_FOR_A_THREAD))
    return plane


@kernel
def _transform_rows(blocks: np.ndarray, steps: np.ndarray, work: np.ndarray, plane: Plane) -> None:
    """A row of blocks is transformed side by side, so that the blocks fill the SIMD lanes."""
    rows, columns, _ = blocks.shape
    values, halfway = work[0], work[1]
    for row in range(rows):
        for column in range(columns):
            for place in range(64):
                values[place, column] = blocks[row, column, place] * steps[place]
        for x in range(BLOCK):
            _transform_lines(values, x, BLOCK, _COLUMN_SHIFT, halfway)
        for y in range(BLOCK):
            _transform_lines(halfway, BLOCK * y, 1, _ROW_SHIFT, values)
            line = plane[BLOCK * row + y]
            for column in range(columns):
                for x in range(BLOCK):
                    sample = values[BLOCK * y + x, column] + MIDDLE
                    line[uintp(BLOCK * column + x)] = min(max(sample, 0), 255)


@inlined
def _transform_lines(
    source: np.ndarray, first: int, stride: int, shift: int, target: np.ndarray
) -> None:
    """Along the eight places from `first` on, in every block. Sums wrap around at 32 bits."""
    for sample in range(BLOCK // 2):
        weights = _BASIS[sample]
        near, far = target[first + sample * stride], target[first + (7 - sample) * stride]
        for column in range(source.shape[1]):
            even, odd = 1 << (shift - 1), 0
            for pair in range(0, BLOCK, 2):
                even += weights[pair] * source[uintp(first + pair * stride), column]
                odd += weights[pair + 1] * source[uintp(first + (pair + 1) * stride), column]
            near[column], far[column] = int32(even + odd) >> shift, int32(even - odd) >> shift


def _upsample(frame: Frame, index: int, plane: Plane, target: Plane) -> None:
    (height, width), (down, across) = frame.extent(index), frame.subsampling(index)
    if (down, across) == (2, 1) or (down <= 2 and across == 2 and width > 2):
        _interpolate(plane[:height], width, down, across, np.empty(width + 2, np.int32), target)
        return
    for axis, factor in enumerate((down, across)):
        plane = plane.repeat(factor, axis) if factor > 1 else plane
    target[:] = plane[: frame.height, : frame.width]


@kernel
def _interpolate(
    plane: Plane, width: int, down: int, across: int, sums: np.ndarray, target: Plane
) -> None:
    """Double along one axis or both, with weights of 3 and 1. The rounding alternates."""
    before, after = (8, 7) if down == 2 else (4, 8)
    for y in range(len(target)):
        near = plane[y // down]
        far = plane[min(max(y // 2 + 2 * (y & 1) - 1, 0), len(plane) - 1)] if down == 2 else near
        for x in range(width):
            sums[uintp(x + 1)] = 3 * near[x] + far[x]
        sums[0], sums[width + 1] = sums[1], sums[width]
        line = target[y]
        if across == 1:
            for x in range(width):
                line[x] = (sums[uintp(x + 1)] + 1 + (y & 1)) >> 2
            continue
        for x in range(len(line) // 2):
            line[uintp(2 * x)] = (3 * sums[uintp(x + 1)] + sums[x] + before) >> 4
            line[uintp(2 * x + 1)] = (3 * sums[uintp(x + 1)] + sums[uintp(x + 2)] + after) >> 4
        if len(line) % 2:
            line[-1] = (3 * sums[width] + sums[width - 1] + before) >> 4


@kernel
def _to_rgb(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> None:
    """From Y, Cb and Cr, in place, with JFIF's weights times 2**16."""
    for at in range(len(first)):
        luma = (int32(first[at]) << 16) + (1 << 15)
        blue, red = second[at] - MIDDLE, third[at] - MIDDLE
        first[at] = min(max(int32(luma + 91881 * red) >> 16, 0), 255)
        second[at] = min(max(int32(luma - 22554 * blue - 46802 * red) >> 16, 0), 255)
        third[at] = min(max(int32(luma + 116130 * blue) >> 16, 0), 255)
