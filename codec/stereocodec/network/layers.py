"""Neural networks in exact integer arithmetic. FORMAT.md, "Layers".

Values are 16-bit, with `ONE` for 1.0. Two of them share an int32, the even one in the low half,
because processors multiply and add such pairs in one instruction. Arrays of pairs have the
positions along their last axis, so that one instruction serves many positions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stereocodec.runtime.jit import inlined, subroutine
from stereocodec.runtime.simd import LANES, MOST_LANES, Lanes, dot, float_bits, load, spread, store

ONE = 256
LIMIT = 32 * ONE - 1
"""No input or output of a layer is larger in magnitude."""
BATCH = 64
"""Positions that are computed together."""
_FLOAT_BIAS = 127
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
        return stream_of(self.weights, self.biases)


def stream_of(weights: NDArray[np.integer], biases: NDArray[np.integer]) -> Pairs:
    """`Layer.stream` of any weights."""
    rows = np.vstack([biases, pack(weights.T)]).astype(np.int32)
    return rows.reshape(len(rows), -1, _GROUP).transpose(1, 0, 2).reshape(-1, _GROUP).copy()


class Rounding(NamedTuple):
    """A sum becomes an output by this shift, and is then held from `floor` to `LIMIT`."""

    shift: int
    floor: int


class Perceptron(NamedTuple):
    """Layers that append their outputs to a list that starts as the inputs.

    A layer reads as many values from the end of the list as it has columns, so a wide one also
    sees what came before the previous layer.

    layout: for each layer, the pairs of the list that it reads (first, stop), its groups and shift.
    offsets: where each pair of the list starts in a batch.
    """

    layout: NDArray[np.int64]
    stream: Pairs
    offsets: NDArray[np.int64]

    @classmethod
    def of(cls, inputs: int, layers: Sequence[Layer]) -> "Perceptron":
        layout, length = [], inputs
        for layer in layers:
            outputs, columns = layer.weights.shape
            if columns > length:
                raise ValueError("a layer reads more values than there are")
            layout.append(((length - columns) // 2, length // 2, outputs // _GROUP, layer.shift))
            length += outputs
        stream = np.concatenate([layer.stream() for layer in layers])
        return cls(
            np.array(layout, np.int64), stream, np.arange(length // 2, dtype=np.int64) * BATCH
        )

    def layer(self, depth: int) -> Layer:
        """One of those that it was made of. Negative depths count from the last."""
        first, stop, groups, shift = self.layout.T
        sizes = groups * (stop - first + 1)
        own = self.stream[sizes[:depth].sum() :][: sizes[depth]].reshape(groups[depth], -1, _GROUP)
        rows = own.transpose(1, 0, 2).reshape(own.shape[1], -1)
        return Layer(unpack(rows[1:]).T.astype(np.int32), rows[0], int(shift[depth]))

    def with_last_layer(self, layer: Layer) -> "Perceptron":
        """The same network, but for a layer of the same shape."""
        layout, rows = self.layout.copy(), layer.stream()
        layout[-1, -1] = layer.shift
        return Perceptron(layout, np.concatenate([self.stream[: -len(rows)], rows]), self.offsets)


@inlined
def pair_up(even: Lanes, odd: Lanes) -> Lanes:
    """`pack` in a kernel."""
    return (even & 0xFFFF) | (odd << 16)


@inlined
def halves(pairs: Lanes) -> tuple[Lanes, Lanes]:
    """The inverse of `pair_up`."""
    return (pairs << 16) >> 16, pairs >> 16


@inlined
def hold(values: Lanes, floor: int) -> Lanes:
    """Values from `floor` to `LIMIT`."""
    return min(max(values, floor), LIMIT)


@inlined
def log2(values: Lanes) -> Lanes:
    """log2 of a batch of positive values times `ONE`, linear between powers of two."""
    # A float's exponent and first eight bits are just that. With its ninth bit cleared, no
    # rounding reaches them.
    return (float_bits(values - (values & (values >> 9))) >> 15) - _FLOAT_BIAS * ONE


def logarithms(values: ArrayLike) -> NDArray[np.int32]:
    """`log2` outside a kernel. Floats hold the values exactly, and are only taken apart."""
    mantissas, exponents = np.frexp(values)
    return np.asarray(ONE * (exponents - 2) + (2 * ONE * mantissas).astype(np.int32))


@inlined
def perceive(network: Perceptron, values: Pairs, count: int) -> int:
    """Run a network on the first positions of a batch. `values` is its list, shape (pairs, BATCH).

    Returns the row of `values` at which the outputs start.
    """
    layout, stream, offsets = network
    for depth in range(len(layout)):
        first, stop, groups, shift = (
            layout[depth, 0],
            layout[depth, 1],
            layout[depth, 2],
            layout[depth, 3],
        )
        floor = -LIMIT if depth == len(layout) - 1 else 0
        outputs = values[stop : stop + 2 * groups]
        apply_layer(values, offsets[first:stop], stream, Rounding(shift, floor), outputs, count)
        stream = stream[groups * (stop - first + 1) :]
    return int(layout[len(layout) - 1, 1])


@inlined
def four_sums(
    source: Pairs, start: int, offsets: np.ndarray, rows: Pairs, lanes: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A group's outputs at a constant count of positions, unshifted. `rows` start its stream."""
    a, b = spread(rows[0, 0], lanes), spread(rows[0, 1], lanes)
    c, d = spread(rows[0, 2], lanes), spread(rows[0, 3], lanes)
    for k in range(len(offsets)):
        inputs = load(source, start + offsets[k], lanes)
        a += dot(inputs, rows[k + 1, 0])
        b += dot(inputs, rows[k + 1, 1])
        c += dot(inputs, rows[k + 1, 2])
        d += dot(inputs, rows[k + 1, 3])
    return a, b, c, d


@subroutine
def apply_layer(
    source: Pairs, offsets: np.ndarray, stream: Pairs, rounding: Rounding, target: Pairs, count: int
) -> None:
    """One layer at `count` positions. Input pair k of position n is source.flat[offsets[k] + n]."""
    if count <= LANES:
        _apply_layer(source, offsets, stream, rounding, target, count, LANES)
    else:
        _apply_layer(source, offsets, stream, rounding, target, count, MOST_LANES)


@inlined
def _apply_layer(
    source: Pairs,
    offsets: np.ndarray,
    stream: Pairs,
    rounding: Rounding,
    target: Pairs,
    count: int,
    lanes: int,
) -> None:
    stride = target.shape[1]
    for start in range(0, count, lanes):
        for group in range(len(target) // 2):
            rows = stream[group * (len(offsets) + 1) :]
            a, b, c, d = four_sums(source, start, offsets, rows, lanes)
            at = 2 * group * stride + start
            store(target, at, output_pair(a, b, rounding))
            store(target, at + stride, output_pair(c, d, rounding))


@inlined
def output_pair(even: Lanes, odd: Lanes, rounding: Rounding) -> Lanes:
    """Two outputs from their sums."""
    shift, floor = rounding
    return pair_up(hold(even >> shift, floor), hold(odd >> shift, floor))
