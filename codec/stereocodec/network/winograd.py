"""A 3×3 convolution in 16 products for each 2×2 outputs, in place of 36, and exact.

This is Winograd's F(2×2, 3×3), with the weights' transform doubled along each axis so that it is
whole. Its sums are four times the plain ones. They may wrap round on the way, as long as the last
ones fit. It is only a faster way, and no part of the format.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.network.layers import (
    LIMIT,
    Layer,
    Pairs,
    Rounding,
    four_sums,
    output_pair,
    stream_of,
)
from stereocodec.runtime.jit import inlined, kernel
from stereocodec.runtime.scratch import scratch
from stereocodec.runtime.simd import MOST_LANES, Lanes, load, store

HEADROOM = 2
"""The bits by which the plain sums must stay under 32."""

_WEIGHTS = np.array([[2, 0, 0], [1, 1, 1], [1, -1, 1], [0, 0, 2]])
_IN_EVERY_OUTPUT = 5  # the product that all four outputs add, and so the place of the bias
_HALVES = 2 * MOST_LANES


class Squares(NamedTuple):
    """The squares of 2×2 outputs, as one long row: how many make a row of the plane, and all."""

    columns: int
    total: int


class Space(NamedTuple):
    """Transformed inputs, once as pairs and once as their halves, and the sums of their products.

    `offsets` is where each pair starts.
    """

    pairs: Pairs
    halves: NDArray[np.int16]
    offsets: NDArray[np.int64]
    sums: NDArray[np.int32]


def has_room(layer: Layer) -> bool:
    """Whether the transformed weights fit in 16 bits, and four times the sums in 32."""
    sums = np.abs(layer.weights).sum(axis=1, dtype=np.int64) * LIMIT + np.abs(layer.biases)
    return bool(sums.max() < 2 ** (31 - HEADROOM) and np.abs(_transformed(layer)).max() < 2**15)


def transformed_stream(layer: Layer) -> Pairs:
    """`Layer.stream` of each of the 16 products in turn."""
    biases = np.zeros((16, len(layer.biases)), np.int32)
    biases[_IN_EVERY_OUTPUT] = layer.biases << HEADROOM
    return np.concatenate(list(map(stream_of, _transformed(layer), biases)))


def working_space(widest: int) -> Space:
    """For layers with up to so many pairs of inputs or of outputs."""
    pairs = scratch("winograd_inputs", 16 * widest, MOST_LANES)
    sums = scratch("winograd_sums", 32 * widest, MOST_LANES)
    offsets = np.arange(widest, dtype=np.int64) * MOST_LANES
    return Space(pairs, pairs.view(np.int16), offsets, sums)


def _transformed(layer: Layer) -> NDArray[np.int64]:
    """Shape (16, outputs, inputs)."""
    weights = layer.weights.astype(np.int64).reshape(len(layer.biases), 3, 3, -1)
    products = np.einsum("ay,bx,oyxi->aboi", _WEIGHTS, _WEIGHTS, weights, optimize=True)
    return np.asarray(products.reshape(16, len(layer.biases), -1))


@kernel
def convolve(
    source: NDArray[np.int16],
    squares: Squares,
    stream: Pairs,
    rounding: Rounding,
    space: Space,
    target: Pairs,
) -> None:
    """One layer. `target` has the shape (pairs, 4 phases, places), and `source` is such halves."""
    pairs, stride = len(source), target.shape[2]
    offsets, sums = space.offsets[:pairs], space.sums
    rounding = Rounding(rounding.shift + HEADROOM, rounding.floor)
    for start in range(0, squares.total, MOST_LANES):
        for pair in range(pairs):
            _transform_inputs(source[pair], start, squares.columns, space.halves[pair:], pairs)
        rows = stream
        for product in range(16):  # outermost, so that one product's inputs stay in the cache
            for group in range(len(target) // 2):
                first = product * pairs * MOST_LANES
                a, b, c, d = four_sums(space.pairs, first, offsets, rows, MOST_LANES)
                store(sums[64 * group + product], 0, a)
                store(sums[64 * group + 16 + product], 0, b)
                store(sums[64 * group + 32 + product], 0, c)
                store(sums[64 * group + 48 + product], 0, d)
                rows = rows[pairs + 1 :]
        for pair in range(len(target)):
            for y in range(2):
                first_even, second_even = _output_row(sums[32 * pair + 4 * y :], y)
                first_odd, second_odd = _output_row(sums[32 * pair + 16 + 4 * y :], y)
                at = (4 * pair + 2 * y) * stride + start
                store(target, at, output_pair(first_even, first_odd, rounding))
                store(target, at + stride, output_pair(second_even, second_odd, rounding))


@inlined
def _transform_inputs(
    phases: NDArray[np.int16], start: int, columns: int, halves: NDArray[np.int16], apart: int
) -> None:
    """The 4×4 inputs of each square. Each result sums four of them, and so fits in 16 bits."""
    first, second = _input_row(phases, 0, start), _input_row(phases, 2, start)
    third, fourth = _input_row(phases, 0, start + columns), _input_row(phases, 2, start + columns)
    for x in range(4):
        store(halves[x * apart], 0, first[x] - third[x])
        store(halves[(4 + x) * apart], 0, second[x] + third[x])
        store(halves[(8 + x) * apart], 0, third[x] - second[x])
        store(halves[(12 + x) * apart], 0, second[x] - fourth[x])


@inlined
def _input_row(
    phases: NDArray[np.int16], phase: int, start: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    even, odd, at = phases[phase], phases[phase + 1], 2 * start
    a, b = load(even, at, _HALVES), load(odd, at, _HALVES)
    c, d = load(even, at + 2, _HALVES), load(odd, at + 2, _HALVES)
    return a - c, b + c, c - b, b - d


@inlined
def _output_row(sums: NDArray[np.int32], y: int) -> tuple[Lanes, Lanes]:
    """The two outputs of a square's row, from the three rows of products that it takes."""
    a, b = _output_column(sums, 0, y), _output_column(sums, 1, y)
    c, d = _output_column(sums, 2, y), _output_column(sums, 3, y)
    return a + b + c, b - c - d


@inlined
def _output_column(sums: NDArray[np.int32], x: int, y: int) -> Lanes:
    rest = load(sums[4 + x], 0, MOST_LANES) + load(sums[8 + x], 0, MOST_LANES)
    first = load(sums[x], 0, MOST_LANES)
    return first - rest if y else first + rest
