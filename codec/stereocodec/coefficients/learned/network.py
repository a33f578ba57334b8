"""Neural networks in exact integer arithmetic.

Values are 16-bit, with `ONE` for 1.0. Two of them share an int32, the even one in the low half,
because processors multiply and add such pairs in one instruction. Arrays of pairs have the
positions along their last axis, so that one instruction serves many positions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from stereocodec.jit import kernel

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
        """The layer as `_multiply` reads it: for each group, its biases, then its weight pairs."""
        rows = np.vstack([self.biases, pack(self.weights.T)]).astype(np.int32)
        return rows.reshape(len(rows), -1, _GROUP).transpose(1, 0, 2).ravel()


class Perceptron:
    """Layers that append their outputs to a list that starts as the inputs.

    A layer reads as many values from the end of the list as it has columns, so a wide one also
    sees what came before the previous layer.
    """

    def __init__(self, inputs: int, layers: Sequence[Layer]) -> None:
        plan, length = [], inputs
        for layer in layers:
            outputs, columns = layer.weights.shape
            if columns > length:
                raise ValueError("a layer reads more values than there are")
            plan.append(((length - columns) // 2, length // 2, outputs // _GROUP, layer.shift))
            length += outputs
        self._plan = np.array(plan, np.int64)
        self._stream = np.concatenate([layer.stream() for layer in layers])
        self._offsets = np.arange(length // 2) * TILE
        self._outputs = len(layers[-1].biases)

    def __call__(self, inputs: Pairs) -> NDArray[np.int32]:
        """Inputs of shape (tiles, pairs, TILE) give outputs of shape (outputs, tiles × TILE)."""
        outputs = np.empty((self._outputs, len(inputs) * TILE), np.int32)
        values = np.empty(len(self._offsets) * TILE + 16, np.int32)
        tiles = inputs.reshape(len(inputs), -1)
        _perceive(tiles, self._plan, self._stream, self._offsets, values, outputs)
        return outputs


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
        source, target = _aligned(2 * widest * stride).reshape(2, widest, stride)
        source[:pairs, : height * width] = inputs.reshape(pairs, -1)
        window = (np.arange(3)[:, None] * width + np.arange(3)).reshape(9, 1)
        for depth, (stream, outputs, columns, shift) in enumerate(self._layers, 1):
            offsets = (window + np.arange(columns // 18) * stride).ravel()
            floor = -LIMIT if depth == self.margin else 0
            count = (height - 2 * depth) * width - 2 * depth
            groups = outputs // _GROUP
            _apply(
                source.ravel(), offsets, stream, groups, shift, floor, target.ravel(), stride, count
            )
            source, target = target, source
        planes = source[: outputs // 2, : height * width].reshape(-1, height, width)
        return planes[:, : height - 2 * self.margin, : width - 2 * self.margin]


def _aligned(length: int) -> Pairs:
    """Space that starts on a cache line."""
    space = np.empty(length + 16, np.int32)
    start = -space.ctypes.data % 64 // 4
    return space[start : start + length]


@kernel
def _perceive(
    tiles: Pairs,
    plan: np.ndarray,
    stream: Pairs,
    offsets: np.ndarray,
    values: Pairs,
    outputs: Pairs,
) -> None:
    values = values[-np.int64(values.ctypes.data) % 64 // 4 :]  # start on a cache line
    for tile in range(len(tiles)):
        for index in range(tiles.shape[1]):
            values[index] = tiles[tile, index]
        weights, result = stream, values
        for depth in range(len(plan)):
            first, stop, groups, shift = plan[depth]
            floor = -LIMIT if depth == len(plan) - 1 else 0
            result = values[stop * TILE :]
            _apply(values, offsets[first:stop], weights, groups, shift, floor, result, TILE, TILE)
            weights = weights[groups * _GROUP * (stop - first + 1) :]
        for pair in range(len(outputs) // 2):
            even, odd = outputs[2 * pair, tile * TILE :], outputs[2 * pair + 1, tile * TILE :]
            packed = result[pair * TILE :]
            for lane in range(TILE):
                even[lane], odd[lane] = np.int16(packed[lane]), packed[lane] >> 16


@kernel
def _apply(
    source: Pairs,
    offsets: np.ndarray,
    stream: Pairs,
    groups: int,
    shift: int,
    floor: int,
    target: Pairs,
    stride: int,
    count: int,
) -> None:
    """One layer at `count` positions. Input pair k of position n is source[offsets[k] + n]."""
    for start in range(0, count, TILE):
        for group in range(groups):
            weights = stream[group * _GROUP * (len(offsets) + 1) :]
            result = target[2 * group * stride + start :]
            _multiply(source[start:], offsets, weights, shift, floor, result, stride)


@intrinsic  # type: ignore[untyped-decorator]
def _multiply(
    typing_context: Any,
    source: Any,
    offsets: Any,
    weights: Any,
    shift: Any,
    floor: Any,
    target: Any,
    stride: Any,
) -> Any:
    """One group of outputs for one tile.

    numba's loops cannot keep a block of sums in registers, which makes them several times slower.
    This is plain LLVM vector arithmetic, so it means the same on every processor.
    """
    return types.void(source, offsets, weights, shift, floor, target, stride), _emit_multiply


def _emit_multiply(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    source, offsets, weights, target = (
        context.make_array(signature.args[index])(context, builder, arguments[index])
        for index in (0, 1, 2, 5)
    )
    # The sums must fit the processor's vector registers.
    lanes, vectors = (16, 4) if "+avx512bw" in context.codegen().magic_tuple()[2] else (8, 2)
    emit = _Vectors(builder, lanes)
    shift, floor = (emit.spread(builder.trunc(value, emit.word)) for value in arguments[3:5])
    sums = [
        [cgutils.alloca_once(builder, emit.type) for _ in range(vectors)] for _ in range(_GROUP)
    ]

    for start in range(0, TILE, lanes * vectors):
        for output, row in enumerate(sums):
            for total in row:
                builder.store(emit.spread(builder.load(emit.at(weights.data, output))), total)
        with cgutils.for_range(builder, offsets.nitems) as loop:
            inputs = emit.at(source.data, builder.load(emit.at(offsets.data, loop.index)))
            column = emit.at(weights.data, builder.mul(loop.index, loop.index.type(_GROUP)))
            values = [emit.load(emit.at(inputs, start + lanes * part)) for part in range(vectors)]
            for output, row in enumerate(sums):
                weight = emit.spread(builder.load(emit.at(column, _GROUP + output)))
                for value, total in zip(values, row, strict=True):
                    builder.store(builder.add(builder.load(total), emit.dot(value, weight)), total)
        for pair, result in enumerate((target.data, emit.at(target.data, arguments[6]))):
            for part in range(vectors):
                even, odd = (
                    emit.clamp(builder.ashr(builder.load(row[part]), shift), floor)
                    for row in sums[2 * pair : 2 * pair + 2]
                )
                emit.store(emit.pack(even, odd), emit.at(result, start + lanes * part))


class _Vectors:
    """Emits LLVM instructions on vectors of int32."""

    word = ir.IntType(32)

    def __init__(self, builder: Any, lanes: int) -> None:
        self.builder, self.lanes, self.type = builder, lanes, ir.VectorType(self.word, lanes)

    def at(self, pointer: Any, index: Any) -> Any:
        return cgutils.gep(self.builder, pointer, index)

    def load(self, pointer: Any) -> Any:
        pointer = self.builder.bitcast(pointer, self.type.as_pointer())
        return self.builder.load(pointer, align=4, typ=self.type)

    def store(self, value: Any, pointer: Any) -> None:
        self.builder.store(value, self.builder.bitcast(pointer, self.type.as_pointer()), align=4)

    def constant(self, value: int) -> Any:
        return self.type([value] * self.lanes)

    def spread(self, value: Any) -> Any:
        single = self.builder.insert_element(self.constant(0), value, self.word(0))
        return self.builder.shuffle_vector(single, single, self.constant(0))

    def dot(self, first: Any, second: Any) -> Any:
        """In each lane, the sum of the products of the two halves."""
        builder, count = self.builder, 2 * self.lanes
        halves, wide = ir.VectorType(ir.IntType(16), count), ir.VectorType(self.word, count)
        products = builder.mul(
            *(builder.sext(builder.bitcast(pairs, halves), wide) for pairs in (first, second))
        )
        picks = (self.type(list(range(half, count, 2))) for half in (0, 1))
        return builder.add(*(builder.shuffle_vector(products, products, pick) for pick in picks))

    def clamp(self, value: Any, floor: Any) -> Any:
        for comparison, bound in (("<", floor), (">", self.constant(LIMIT))):
            beyond = self.builder.icmp_signed(comparison, value, bound)
            value = self.builder.select(beyond, bound, value)
        return value

    def pack(self, even: Any, odd: Any) -> Any:
        low = self.builder.and_(even, self.constant(0xFFFF))
        return self.builder.or_(low, self.builder.shl(odd, self.constant(16)))
