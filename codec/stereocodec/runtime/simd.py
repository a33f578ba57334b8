"""Short vectors of integers for kernels, which become the processor's SIMD instructions.

numba vectorises only simple loops, mostly in 64 bits, and cannot keep a block of sums in registers.
The learned coder is several times faster on `Lanes`. They are plain LLVM vectors, so they mean the
same on every processor.

Operators, `abs`, `min` and `max` work lane by lane, and a number on the right stands for itself in
every lane. Unlike numba's integers, lanes keep their width, and wrap round. Arrays must be
contiguous, and are indexed as if flat. Only kernels can call these functions.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

LANES = 16
"""The usual number of lanes."""
MOST_LANES = 64 if "+avx512bw" in cpu_target.target_context.codegen().magic_tuple()[2] else 16
"""Four sums of so many lanes, and their inputs, still fit the processor's registers."""

Lanes: TypeAlias = Any
"""For annotations. Only numba knows the real types."""

_WORD = ir.IntType(32)


class _Type(types.Type):  # type: ignore[misc]
    """The type of `count` signed integers of `bits` bits."""

    def __init__(self, count: int, bits: int) -> None:
        self.count, self.bits = count, bits
        self.vector = ir.VectorType(ir.IntType(bits), count)
        super().__init__(f"Lanes({count}, {bits})")


register_model(_Type)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


class _Emitter:
    """Writes the instructions of one operation. `kinds` are the types of its arguments."""

    def __init__(self, context: Any, builder: Any, signature: Any) -> None:
        self.context, self.builder = context, builder
        self.kinds, self.result = signature.args, signature.return_type

    def convert(self, value: Any, kind: Any, target: _Type) -> Any:
        """Lanes of any width, or a number, as lanes of another type."""
        if isinstance(kind, _Type):
            resize = self.builder.sext if kind.bits < target.bits else self.builder.trunc
            return resize(value, target.vector)
        number = self.context.cast(self.builder, value, kind, getattr(types, f"int{target.bits}"))
        single = self.builder.insert_element(target.vector(None), number, _WORD(0))
        return self.pick(single, single, [0] * target.count)

    def pick(self, first: Any, second: Any, lanes: list[int] | range) -> Any:
        """The named lanes of two vectors in a row."""
        order = ir.VectorType(_WORD, len(lanes))(list(lanes))
        return self.builder.shuffle_vector(first, second, order)

    def add_pairs(self, values: Any) -> Any:
        halves = (range(first, values.type.count, 2) for first in (0, 1))
        return self.builder.add(*(self.pick(values, values, half) for half in halves))

    def address(self, array: Any, at: Any, kind: _Type) -> Any:
        """Of the lanes that start at an index. They are checked where numba checks bounds."""
        fields = self.context.make_array(self.kinds[0])(self.context, self.builder, array)
        if self.context.enable_boundscheck:
            for index in (at, self.builder.add(at, at.type(kind.count - 1))):
                cgutils.do_boundscheck(self.context, self.builder, index, fields.nitems)
        start = cgutils.gep(self.builder, fields.data, at)
        return self.builder.bitcast(start, kind.vector.as_pointer())

    def load(self, array: Any, at: Any, kind: _Type) -> Any:
        address = self.address(array, at, kind)
        return self.builder.load(address, align=kind.bits // 8, typ=kind.vector)

    def choose(self, comparison: str, first: Any, second: Any) -> Any:
        """In each lane, the one for which the comparison with the other holds."""
        return self.builder.select(
            self.builder.icmp_signed(comparison, first, second), first, second
        )

    def floor_divide(self, dividend: Any, divisor: Any) -> Any:
        """Processors divide only floats by the vector. The result is exact below 2**53."""
        quotient = self.builder.fdiv(self.to_floats(dividend), self.to_floats(divisor))
        return self.floor(quotient, dividend.type)

    def to_floats(self, values: Any) -> Any:
        return self.builder.sitofp(values, ir.VectorType(ir.DoubleType(), values.type.count))

    def floor(self, floats: Any, vector: Any) -> Any:
        whole = self.builder.fptosi(floats, vector)
        too_high = self.builder.fcmp_ordered(">", self.to_floats(whole), floats)
        return self.builder.add(whole, self.builder.sext(too_high, vector))


def _declare(function: Any, result: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Teach numba a function: the type of its result, or None where it does not apply."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(_Emitter(context, builder, signature), *arguments)

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key, prefer_literal = function, True

        def generic(self, kinds: Any, keywords: Any) -> Any:
            return (kind := result(*kinds)) and kind(*kinds)

    infer_global(function, types.Function(Typing))
    first = types.Any if function.__module__ == __name__ else _Type
    lower_builtin(function, first, types.VarArg(types.Any))(lower)


def _operation(result: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Declare a function of this module. Its body emits it, and kernels leave out `emit`."""

    def declare(emit: Callable[..., Any]) -> Callable[..., Any]:
        _declare(emit, result, emit)
        return emit

    return declare


@_operation(lambda number, count: _Type(count.literal_value, 32))
def spread(emit: _Emitter, number: Any, count: Any) -> Any:
    """A number in each of a constant count of lanes."""
    return emit.convert(number, emit.kinds[0], emit.result)


@_operation(lambda array, at, count: _Type(count.literal_value, array.dtype.bitwidth))
def load(emit: _Emitter, array: Any, at: Any, count: Any) -> Any:
    """`array[at : at + count]`, for a constant count."""
    return emit.load(array, at, emit.result)


@_operation(lambda array, at: _Type(LANES, array.dtype.bitwidth))
def load_alternate(emit: _Emitter, array: Any, at: Any) -> Any:
    """`array[at : at + 2 * LANES : 2]`."""
    first = emit.load(array, at, emit.result)
    second = emit.load(array, emit.builder.add(at, at.type(LANES - 1)), emit.result)
    return emit.pick(first, second, [*range(0, LANES, 2), *range(LANES + 1, 2 * LANES, 2)])


@_operation(lambda array, at, offsets: _Type(LANES, array.dtype.bitwidth))
def take(emit: _Emitter, array: Any, at: Any, offsets: Any) -> Any:
    """`array[at + offsets]`, for lanes of 64-bit offsets."""
    builder, values = emit.builder, emit.result.vector(None)
    for lane in map(_WORD, range(LANES)):
        index = builder.add(at, builder.extract_element(offsets, lane))
        single = emit.load(array, index, _Type(1, emit.result.bits))
        values = builder.insert_element(values, builder.extract_element(single, _WORD(0)), lane)
    return values


@_operation(lambda array, at, values: types.void)
def store(emit: _Emitter, array: Any, at: Any, values: Any) -> None:
    """`array[at : at + len(values)] = values`."""
    kind = _Type(emit.kinds[2].count, emit.kinds[0].dtype.bitwidth)
    values = emit.convert(values, emit.kinds[2], kind)
    emit.builder.store(values, emit.address(array, at, kind), align=kind.bits // 8)


@_operation(lambda values: _Type(values.count, 64))
def widen(emit: _Emitter, values: Any) -> Any:
    """The same values in 64 bits."""
    return emit.convert(values, emit.kinds[0], emit.result)


@_operation(lambda values: _Type(values.count, 32))
def narrow(emit: _Emitter, values: Any) -> Any:
    """The lowest 32 bits."""
    return emit.convert(values, emit.kinds[0], emit.result)


@_operation(lambda values: values)
def float_bits(emit: _Emitter, values: Any) -> Any:
    """The bits of the 32-bit floats that are nearest to int32 lanes."""
    floats = emit.builder.sitofp(values, ir.VectorType(ir.FloatType(), emit.result.count))
    return emit.builder.bitcast(floats, values.type)


@_operation(lambda first, second, divisor: first)
def multiply_divide(emit: _Emitter, first: Any, second: Any, divisor: Any) -> Any:
    """`first * second // divisor`, where the product is below 2**53 and the result fits."""
    product = emit.builder.fmul(emit.to_floats(first), emit.to_floats(second))
    return emit.floor(emit.builder.fdiv(product, emit.to_floats(divisor)), first.type)


@_operation(lambda first, second, shift: first)
def rounded_product(emit: _Emitter, first: Any, second: Any, shift: Any) -> Any:
    """The lowest 32 bits of `first * second / 2**shift`, rounded, for a shift from 1 to 32.

    Even and odd lanes are multiplied where they lie, which saves moving them apart and back.
    """
    builder, count = emit.builder, emit.result.count
    wide = _Type(count // 2, 64)
    shifts, word, one = emit.convert(shift, emit.kinds[2], wide), wide.vector(32), wide.vector(1)
    half, results = builder.shl(one, builder.sub(shifts, one)), []
    for lanes in (range(count), [lane | 1 for lane in range(count)]):
        pairs = (
            builder.bitcast(emit.pick(one, one, lanes), wide.vector) for one in (first, second)
        )
        product = builder.mul(*(builder.ashr(builder.shl(pair, word), word) for pair in pairs))
        results.append(builder.lshr(builder.add(product, half), shifts))
    even, odd = results[0], builder.shl(results[1], word)
    lanes = [lane + count * (lane % 2) for lane in range(count)]
    return emit.pick(builder.bitcast(even, first.type), builder.bitcast(odd, first.type), lanes)


@_operation(lambda first, second: _Type(2 * first.count, first.bits))
def join(emit: _Emitter, first: Any, second: Any) -> Any:
    """The lanes of one vector, and then those of another like it."""
    return emit.pick(first, second, range(emit.result.count))


@_operation(lambda values: types.int32)
def total(emit: _Emitter, values: Any) -> Any:
    """The sum of int32 lanes, which wraps round like them."""
    kind, name = ir.FunctionType(_WORD, [values.type]), f"v{values.type.count}i32"
    add = cgutils.get_or_insert_function(
        emit.builder.module, kind, f"llvm.vector.reduce.add.{name}"
    )
    return emit.builder.call(add, [values])


@_operation(lambda pairs, pair: pairs)
def dot(emit: _Emitter, pairs: Any, pair: Any) -> Any:
    """Low half times low half plus high half times high half, of int32 lanes and one number."""
    builder, count = emit.builder, 2 * emit.result.count
    halves, whole = _Type(count, 16).vector, _Type(count, 32).vector
    factors = pairs, emit.convert(pair, emit.kinds[1], emit.result)
    products = builder.mul(*(builder.sext(builder.bitcast(one, halves), whole) for one in factors))
    return emit.add_pairs(products)


@_operation(lambda first, second: first)
def high_product(emit: _Emitter, first: Any, second: Any) -> Any:
    """`first * second >> 16`, of int16 lanes and like lanes or a number."""
    builder, whole = emit.builder, _Type(emit.result.count, 32).vector
    factors = first, emit.convert(second, emit.kinds[1], emit.result)
    product = builder.mul(*(builder.sext(factor, whole) for factor in factors))
    return builder.trunc(builder.ashr(product, whole(16)), first.type)


@_operation(lambda values: _Type(values.count // 2, 32))
def square_pairs(emit: _Emitter, values: Any) -> Any:
    """`values[::2] ** 2 + values[1::2] ** 2` in 32 bits, of int16 lanes."""
    whole = emit.builder.sext(values, _Type(values.type.count, 32).vector)
    return emit.add_pairs(emit.builder.mul(whole, whole))


@_operation(lambda values: _Type(values.count // 2, values.bits))
def add_pairs(emit: _Emitter, values: Any) -> Any:
    """`values[::2] + values[1::2]`."""
    return emit.add_pairs(values)


def _define(functions: list[Any], combine: Callable[[_Emitter, Any, Any], Any]) -> None:
    """Let functions of two arguments take lanes, and then like lanes or a number."""

    def result(first: Any, *others: Any) -> Any:
        if isinstance(first, _Type) and len(others) == 1:
            return first if others[0] == first or isinstance(others[0], types.Integer) else None
        return None

    def emit_call(emit: _Emitter, first: Any, second: Any) -> Any:
        return combine(emit, first, emit.convert(second, emit.kinds[1], emit.result))

    for function in functions:
        _declare(function, result, emit_call)


_define([operator.add, operator.iadd], lambda emit, a, b: emit.builder.add(a, b))
_define([operator.sub, operator.isub], lambda emit, a, b: emit.builder.sub(a, b))
_define([operator.mul], lambda emit, a, b: emit.builder.mul(a, b))
_define([operator.and_], lambda emit, a, b: emit.builder.and_(a, b))
_define([operator.or_], lambda emit, a, b: emit.builder.or_(a, b))
_define([operator.xor], lambda emit, a, b: emit.builder.xor(a, b))
_define([operator.lshift], lambda emit, a, b: emit.builder.shl(a, b))
_define([operator.rshift], lambda emit, a, b: emit.builder.ashr(a, b))
_define([operator.floordiv], _Emitter.floor_divide)
_define([min], lambda emit, a, b: emit.choose("<", a, b))
_define([max], lambda emit, a, b: emit.choose(">", a, b))
_declare(
    abs,
    lambda values: values if isinstance(values, _Type) else None,
    lambda emit, values: emit.choose(">", values, emit.builder.sub(values.type(0), values)),
)
