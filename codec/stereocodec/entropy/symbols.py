"""Range coding symbol by symbol, inside kernels (FORMAT.md, "The range coder").

A kernel gets a `Stream` from `Coder.stream`, and passes a `State` from call to call. The state is
a value, not an object, so it stays in registers:

    state = resume(stream)
    for place in range(len(bits)):
        state, bits[place] = code_bit(state, bits[place], frequency_of_zero)
    suspend(state)

The `code_` functions serve both directions: they return the symbol that they wrote or read. No
payload makes a reader leave its stream, or return a symbol outside the alphabet. It notes the
damage and goes on, and `Coder.stream` raises the error afterwards.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.jit import inlined

PRECISION = 24
TOTAL = 1 << PRECISION
"""Probabilities are integer frequencies, each at least 1, that sum to this."""

Stream = NDArray[np.uint32]
"""A suspended `State` in the first `FIRST_WORD` entries, and then the words of the payload."""
RANGE, POINT, POSITION, WRITING, FAILED, FIRST_WORD = 0, 2, 4, 5, 6, 7

Cumulative = NDArray[np.int32]
"""A table as the sums of the frequencies below each symbol: 0 first, and `TOTAL` last."""

# numba turns a mix of signed and unsigned integers into floats, so each operand is converted.
_unsigned: Any = np.uint64
_signed: Any = np.int64
_WORD_BITS = _unsigned(32)
_LEAST_RANGE = _unsigned(1 << 32)
_PRECISION = _unsigned(PRECISION)
_ONE = _unsigned(1)


class State(NamedTuple):
    """One direction of a stream, between two symbols."""

    stream: Stream
    range: int
    point: int
    """A writer's lower end of the interval, or how far above it a reader's payload lies."""
    position: int
    """Of the next word in `stream`. It may lie beyond the end."""
    writing: bool
    failed: bool
    """Whether a reader met damage, or a writer a symbol that cannot be coded."""


@inlined
def resume(stream: Stream) -> State:
    """Go on where the last kernel, or the `Coder`, stopped."""
    return State(
        stream,
        (_unsigned(stream[RANGE]) << _WORD_BITS) | _unsigned(stream[RANGE + 1]),
        (_unsigned(stream[POINT]) << _WORD_BITS) | _unsigned(stream[POINT + 1]),
        _unsigned(stream[POSITION]),
        stream[WRITING] != 0,
        stream[FAILED] != 0,
    )


@inlined
def suspend(state: State) -> None:
    """Store the state in its stream. A kernel does so before it returns."""
    stream = state.stream
    stream[RANGE], stream[RANGE + 1] = state.range >> _WORD_BITS, state.range
    stream[POINT], stream[POINT + 1] = state.point >> _WORD_BITS, state.point
    stream[POSITION], stream[FAILED] = state.position, state.failed


@inlined
def require(state: State, condition: bool) -> State:
    """Note a failure unless the condition holds. The kernel goes on, so it must still be safe."""
    stream, width, point, position, writing, failed = state
    return State(stream, width, point, position, writing, failed | (not condition))


@inlined
def write_interval(state: State, below: int, frequency: int) -> State:
    """Write the symbol that has this frequency, after others whose frequencies sum to `below`."""
    stream, width, lower, position, writing, failed = state
    scale = width >> _PRECISION
    raised, width = lower + scale * _unsigned(below), scale * _unsigned(frequency)
    if raised < lower:
        _carry(stream, position)
    if width < _LEAST_RANGE:
        if position < _unsigned(len(stream)):
            stream[position] = raised >> _WORD_BITS
        raised, width, position = raised << _WORD_BITS, width << _WORD_BITS, position + _ONE
    return State(stream, width, raised, position, writing, failed | (frequency <= 0))


@inlined
def _carry(stream: Stream, position: int) -> None:
    """Add 1 to the number that the words so far spell."""
    place = min(_signed(position), len(stream)) - 1
    while place >= FIRST_WORD:
        stream[place] += 1
        if stream[place]:
            break
        place -= 1


@inlined
def peek(state: State) -> int:
    """A number below `TOTAL` that lies in the next symbol's interval. Then `read_interval`."""
    return _signed(min(state.point // (state.range >> _PRECISION), _unsigned(TOTAL - 1)))


@inlined
def read_interval(state: State, below: int, frequency: int) -> State:
    """Move past the symbol whose interval, as `write_interval` takes it, holds `peek`."""
    stream, width, value, position, writing, failed = state
    scale = width >> _PRECISION
    value, width = value - scale * _unsigned(below), scale * _unsigned(frequency)
    failed |= value >= width
    if width < _LEAST_RANGE:
        word = _unsigned(stream[position]) if position < _unsigned(len(stream)) else _unsigned(0)
        value, position = (value << _WORD_BITS) | word, position + _ONE
        width = max(width, _ONE) << _WORD_BITS  # so that no frequency makes `peek` divide by 0
    return State(stream, width, value, position, writing, failed)


@inlined
def write_bit(state: State, bit: int, zero: int) -> State:
    """Write a decision. `zero` is the frequency of 0, from 1 to `TOTAL` − 1."""
    return write_interval(state, zero if bit else 0, TOTAL - zero if bit else zero)


@inlined
def read_bit(state: State, zero: int) -> tuple[State, int]:
    """Read what `write_bit` wrote, without a division."""
    bit = state.point >= (state.range >> _PRECISION) * _unsigned(zero)
    return read_interval(state, zero if bit else 0, TOTAL - zero if bit else zero), _signed(bit)


@inlined
def code_bit(state: State, bit: int, zero: int) -> tuple[State, int]:
    """`write_bit` or `read_bit`."""
    if state.writing:
        return write_bit(state, bit, zero), _signed(bit != 0)
    return read_bit(state, zero)


@inlined
def write_symbol(state: State, symbol: int, table: Cumulative) -> State:
    """Write a symbol under a cumulative table, shape (alphabet + 1,)."""
    if not 0 <= symbol < len(table) - 1:
        return require(state, False)
    below = table[_unsigned(symbol)]
    return write_interval(state, below, table[_unsigned(symbol + 1)] - below)


@inlined
def read_symbol(state: State, table: Cumulative) -> tuple[State, int]:
    """Read what `write_symbol` wrote, by a binary search without branches."""
    point, symbol, count = peek(state), _unsigned(0), _unsigned(len(table) - 1)
    while count > _ONE:
        half = count >> _ONE
        symbol += half * _unsigned(table[symbol + half] <= point)
        count -= half
    below = table[symbol]
    return read_interval(state, below, table[symbol + _ONE] - below), _signed(symbol)


@inlined
def code_symbol(state: State, symbol: int, table: Cumulative) -> tuple[State, int]:
    """`write_symbol` or `read_symbol`."""
    if state.writing:
        return write_symbol(state, symbol, table), _signed(symbol)
    return read_symbol(state, table)


@inlined
def code_one_of_three(state: State, symbol: int, table: Cumulative) -> tuple[State, int]:
    """`code_symbol` for an alphabet of three, which a reader tells apart without a division."""
    if state.writing:
        return write_symbol(state, symbol, table), _signed(symbol)
    scale = state.range >> _PRECISION
    found = _unsigned(state.point >= scale * _unsigned(table[1]))
    found += _unsigned(state.point >= scale * _unsigned(table[2]))
    return read_interval(state, table[found], table[found + _ONE] - table[found]), _signed(found)


@inlined
def code_likely_small(state: State, symbol: int, table: Cumulative) -> tuple[State, int]:
    """`code_symbol` where the first two symbols are the usual ones, which a reader finds sooner."""
    if state.writing:
        return write_symbol(state, symbol, table), _signed(symbol)
    scale = state.range >> _PRECISION
    if state.point >= scale * _unsigned(table[2]):
        return read_symbol(state, table)
    found = _unsigned(state.point >= scale * _unsigned(table[1]))
    return read_interval(state, table[found], table[found + _ONE] - table[found]), _signed(found)


@inlined
def write_bits(state: State, value: int, width: int) -> State:
    """Write the lowest 0 < `width` ≤ 16 bits of a value, as one symbol of an even table."""
    shift = PRECISION - width
    return write_interval(state, (value << shift) & (TOTAL - 1), 1 << shift)


@inlined
def read_bits(state: State, width: int) -> tuple[State, int]:
    """Read what `write_bits` wrote."""
    shift = PRECISION - width
    value = peek(state) >> shift
    return read_interval(state, value << shift, 1 << shift), value


@inlined
def code_bits(state: State, value: int, width: int) -> tuple[State, int]:
    """`write_bits` or `read_bits`."""
    if state.writing:
        return write_bits(state, value, width), value & ((1 << width) - 1)
    return read_bits(state, width)
