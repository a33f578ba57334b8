"""Neural networks in exact integer arithmetic.

Values are 16-bit, with `ONE` for 1.0. Two of them share an int32, the even one in the low half,
because processors multiply and add such pairs in one instruction. Arrays of pairs have the
positions along their last axis, so that one instruction serves many positions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.jit import inlined, kernel
from stereocodec.runtime.simd import MOST_LANES, Lanes, dot, load, spread, store, top_bit

ONE = 256
LIMIT = 32 * ONE - 1
"""No input or output of a layer is larger in magnitude."""
TILE = 64
"""Positions that are computed together."""
_GROUP = 4  # outputs that are computed together

Pairs = NDArray[np.int32]


def pack(values: NDArray[np.integer]) -> Pairs:
    """Join neighbours along the first axis into pairs."""
    return (values[0::2].astype(np.int32) & 0xFFFF) | (values[1::2].astype(np.int32) << 16)


def unpack(pairs: Pairs) -> NDArray[np.int16]:
    """The inverse of `pack`."""
    halves = np.stack([pairs.astype(np.int16), (pairs >> 16).astype(np.int16)], axis=1)
    return halves.reshape(-1, *pairs.shape[1:])


@dataclass(frozen=True)
class Layer:
    """outputs = (weights @ inputs + biases) >> shift, held to `LIMIT`.

    `weights` has shape (outputs, inputs): a multiple of four by a multiple of two. Every layer
    but a network's last also raises negative outputs to zero.
    """

    weights: NDArray[np.int32]
    biases: NDArray[np.int32]
    shift: int

    def __post_init__(self) -> None:
        magnitudes = np.abs(self.weights.astype(np.int64))
        largest_sum = magnitudes.sum(axis=1) * LIMIT + np.abs(self.biases.astype(np.int64))
        if magnitudes.max() >= 2**15 or largest_sum.max() >= 2**31 or not 0 <= self.shift < 31:
            raise ValueError("a layer's sums could overflow")
        if self.weights.shape[0] % _GROUP or self.weights.shape[1] % 2:
            raise ValueError(f"a layer cannot have the shape {self.weights.shape}")

    def stream(self) -> Pairs:
        """The layer in rows of four outputs: for each group, its biases, then its weight pairs."""
        rows = np.vstack([self.biases, pack(self.weights.T)]).astype(np.int32)
        return rows.reshape(len(rows), -1, _GROUP).transpose(1, 0, 2).reshape(-1, _GROUP).copy()


class Perceptron(NamedTuple):
    """Layers that append their outputs to a list that starts as the inputs.

    A layer reads as many values from the end of the list as it has columns, so a wide one also
    sees what came before the previous layer.

    plan: for each layer, the pairs of the list that it reads (first, stop), its groups and shift.
    offsets: where each pair of the list starts in a tile.
    """

    plan: NDArray[np.int64]
    stream: Pairs
    offsets: NDArray[np.int64]

    @classmethod
    def of(cls, inputs: int, layers: Sequence[Layer]) -> "Perceptron":
        plan, length = [], inputs
        for layer in layers:
            outputs, columns = layer.weights.shape
            if columns > length:
                raise ValueError("a layer reads more values than there are")
            plan.append(((length - columns) // 2, length // 2, outputs // _GROUP, layer.shift))
            length += outputs
        stream = np.concatenate([layer.stream() for layer in layers])
        return cls(np.array(plan, np.int64), stream, np.arange(length // 2, dtype=np.int64) * TILE)


class Convolutions:
    """A stack of 3×3 convolutions. A layer's columns run over rows, columns, then channels."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        for layer, following in pairwise(layers):
            if following.weights.shape[1] != 9 * len(layer.biases):
                raise ValueError("a convolution does not fit the one before it")
        self._layers = [
            (layer.stream(), len(layer.biases), layer.weights.shape[1], layer.shift)
            for layer in layers
        ]
        self.margin = len(layers)

    def __call__(self, inputs: Pairs) -> Pairs:
        """Filter pairs of shape (pairs, height, width). The result lacks `margin` on each side."""
        pairs, height, width = inputs.shape
        # Each plane is filtered as one long row. What wraps round its ends falls in the margin.
        # An odd number of cache lines a plane keeps the planes from evicting each other.
        stride = (height * width + 2 * TILE) // 32 * 32 + 16
        widest = max(pairs, *(outputs // 2 for _, outputs, _, _ in self._layers))
        source, target = aligned(2 * widest, stride).reshape(2, widest, stride)
        source[:pairs, : height * width] = inputs.reshape(pairs, -1)
        window = (np.arange(3)[:, None] * width + np.arange(3)).reshape(9, 1)
        for depth, (stream, outputs, columns, shift) in enumerate(self._layers, 1):
            offsets = (window + np.arange(columns // 18) * stride).ravel()
            floor = -LIMIT if depth == self.margin else 0
            count = (height - 2 * depth) * width - 2 * depth
            _apply(source, offsets, stream, shift, floor, target[: outputs // 2], count)
            source, target = target, source
        planes = source[: outputs // 2, : height * width].reshape(-1, height, width)
        return planes[:, : height - 2 * self.margin, : width - 2 * self.margin]


def aligned(rows: int, columns: int) -> NDArray[np.int32]:
    """Space that starts on a cache line."""
    space = np.empty(rows * columns + 16, np.int32)
    start = -space.ctypes.data % 64 // 4
    return space[start : start + rows * columns].reshape(rows, columns)


@inlined
def pair_up(even: Lanes, odd: Lanes) -> Lanes:
    """`pack` in a kernel."""
    return even & 0xFFFF | odd << 16


@inlined
def hold(values: Lanes, floor: int) -> Lanes:
    """Values from `floor` to `LIMIT`."""
    return min(max(values, floor), LIMIT)


@inlined
def log2(values: Lanes) -> Lanes:
    """log2 of a tile of positive values times `ONE`, linear between powers of two."""
    exponents = top_bit(values)
    mantissas = values << (spread(30, TILE) - exponents) >> 22  # from ONE to 2 × ONE
    return (exponents - 1) * ONE + mantissas


@inlined
def perceive(network: Perceptron, values: Pairs) -> int:
    """Run a network on one tile. `values` is its list, shape (pairs, TILE).

    Returns the row of `values` at which the outputs start.
    """
    plan, stream, offsets = network
    for depth in range(len(plan)):
        first, stop, groups, shift = plan[depth, 0], plan[depth, 1], plan[depth, 2], plan[depth, 3]
        floor = -LIMIT if depth == len(plan) - 1 else 0
        outputs, count = values[stop : stop + 2 * groups], values.shape[1]
        _apply(values, offsets[first:stop], stream, shift, floor, outputs, count)
        stream = stream[groups * (stop - first + 1) :]
    return int(plan[len(plan) - 1, 1])


@kernel
def _apply(
    source: Pairs,
    offsets: np.ndarray,
    stream: Pairs,
    shift: int,
    floor: int,
    target: Pairs,
    count: int,
) -> None:
    """One layer at `count` positions. Input pair k of position n is source.flat[offsets[k] + n]."""
    stride = target.shape[1]
    for start in range(0, count, MOST_LANES):
        for group in range(len(target) // 2):
            rows = stream[group * (len(offsets) + 1) :]
            a, b = spread(rows[0, 0], MOST_LANES), spread(rows[0, 1], MOST_LANES)
            c, d = spread(rows[0, 2], MOST_LANES), spread(rows[0, 3], MOST_LANES)
            for k in range(len(offsets)):
                inputs = load(source, start + offsets[k], MOST_LANES)
                a += dot(inputs, rows[k + 1, 0])
                b += dot(inputs, rows[k + 1, 1])
                c += dot(inputs, rows[k + 1, 2])
                d += dot(inputs, rows[k + 1, 3])
            at = 2 * group * stride + start
            store(target, at, pair_up(hold(a >> shift, floor), hold(b >> shift, floor)))
            store(target, at + stride, pair_up(hold(c >> shift, floor), hold(d >> shift, floor)))
