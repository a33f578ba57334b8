"""Range coding of arrays, behind one interface for both directions (FORMAT.md, "The range coder").

A traversal takes a `Coder` and calls it with the symbols that it holds. A `Writer` stores and
returns them. A `Reader` uses only their number, and returns what the stream holds. So one loop
serves the encoder and the decoder.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sicfile.errors import DamagedFileError
from stereocodec.entropy.symbols import (
    FAILED,
    FIRST_WORD,
    POINT,
    POSITION,
    RANGE,
    WRITING,
    Cumulative,
    Stream,
    code_bit,
    code_bits,
    code_symbol,
    resume,
    suspend,
)
from stereocodec.entropy.symbols import PRECISION as PRECISION
from stereocodec.runtime.jit import kernel

Symbols = NDArray[np.int32]


def frequencies(counts: ArrayLike) -> NDArray[np.int64]:
    """Scale counts below 2**38, shape (..., symbols), to frequencies along the last axis.

    Each symbol gets 1 plus its share of the rest, rounded down. What rounding leaves goes to the
    first symbol.
    """
    weights = np.asarray(counts, dtype=np.int64)
    spare = (1 << PRECISION) - weights.shape[-1]
    scaled = 1 + weights * spare // weights.sum(axis=-1, keepdims=True)
    scaled[..., 0] += (1 << PRECISION) - scaled.sum(axis=-1)
    return np.asarray(scaled, dtype=np.int64)


def cumulative(table: NDArray[np.integer]) -> Cumulative:
    """Frequencies, shape (..., symbols), as kernels take them: shape (..., symbols + 1)."""
    sums = np.zeros((*table.shape[:-1], table.shape[-1] + 1), np.int32)
    np.cumsum(table, axis=-1, out=sums[..., 1:])
    return sums


class Table:
    """The frequencies of one alphabet, prepared once for coding many symbols."""

    def __init__(self, table: NDArray[np.integer]) -> None:
        self.cumulative = cumulative(table)


class ArrayCoder(ABC):
    """One direction of a range-coded stream. Alphabets have at least two symbols."""

    writing: bool

    @abstractmethod
    def code(self, symbols: Symbols, table: Table) -> Symbols:
        """Code symbols, shape (n,), that share one table."""

    @abstractmethod
    def code_each(self, symbols: Symbols, tables: NDArray[np.integer]) -> Symbols:
        """Code symbols, shape (n,), each by its own row of frequencies, shape (n, alphabet)."""

    @abstractmethod
    def code_bits(self, values: Symbols, width: int) -> Symbols:
        """Code values of `width` equally likely bits (0 to 31), in bytes from the lowest up."""

    def code_value(self, value: int, width: int) -> int:
        """`code_bits` for a single number."""
        return int(self.code_bits(np.array([value], np.int32), width)[0])


class Coder(ArrayCoder):
    """The compiled coder, which can also lend its stream to kernels."""

    _stream: Stream

    @contextmanager
    def stream(self, symbols: int = 0) -> Iterator[Stream]:
        """Lend the stream to kernels, and check it afterwards.

        A writer makes room for so many symbols. Room that stays unused takes no memory.
        """
        self._reserve(symbols)
        yield self._stream
        self._check()

    def require(self, condition: bool) -> None:
        """Check what was just coded: a stream for which the condition fails is damaged."""
        if not condition:
            raise self._failure()

    def code(self, symbols: Symbols, table: Table) -> Symbols:
        coded = np.array(symbols, np.int32)
        with self.stream(len(coded)) as stream:
            _code_run(stream, coded, table.cumulative)
        return coded

    def code_each(self, symbols: Symbols, tables: NDArray[np.integer]) -> Symbols:
        if len(tables) != len(symbols):
            raise ValueError("each symbol needs a table")
        coded = np.array(symbols, np.int32)
        with self.stream(len(coded)) as stream:
            _code_rows(stream, coded, cumulative(tables))
        return coded

    def code_decisions(self, bits: Symbols, zeros: NDArray[np.int32]) -> None:
        """Code bits in place, shape (n,), each with its own frequency of 0."""
        self._reserve(len(bits))  # called too often for the cost of `with self.stream`
        _code_decisions(self._stream, bits, zeros)
        self._check()

    def code_bits(self, values: Symbols, width: int) -> Symbols:
        given, coded = np.array(values, np.int32), np.zeros(len(values), np.int32)
        with self.stream(4 * len(values)) as stream:
            _code_bytes(stream, given, int(width), coded)
        return coded

    def _check(self) -> None:
        if self._stream[FAILED]:
            raise self._failure()

    @abstractmethod
    def _reserve(self, symbols: int) -> None: ...

    @abstractmethod
    def _failure(self) -> Exception: ...


class Writer(Coder):
    """Collects symbols into bytes."""

    writing = True

    def __init__(self) -> None:
        self._stream = _new_stream(0)
        self._stream[POSITION], self._stream[WRITING] = FIRST_WORD, True

    def finish(self) -> bytes:
        """The stream so far, as the fewest bytes that decode to it when zeros follow them."""
        stream = self._stream
        words = np.concatenate([stream[FIRST_WORD : stream[POSITION]], stream[POINT : POINT + 2]])
        least = int.from_bytes(words.astype(">u4").tobytes())
        width = (int(stream[RANGE]) << 32) | int(stream[RANGE + 1])
        return shortest_payload(least, width, 4 * len(words))

    def _reserve(self, symbols: int) -> None:
        """No symbol writes more than one word."""
        used = int(self._stream[POSITION])
        if used + symbols > len(self._stream):
            larger = np.empty(2 * used + symbols, np.uint32)
            larger[:used] = self._stream[:used]
            self._stream = larger

    def _check(self) -> None:
        super()._check()
        if self._stream[POSITION] > len(self._stream):
            raise RuntimeError("a kernel wrote more symbols than it had asked room for")

    def _failure(self) -> Exception:
        return ValueError("a reader would refuse what was written")


class Reader(Coder):
    """Takes symbols from bytes, which count as followed by zeros without end."""

    writing = False

    def __init__(self, data: bytes, name: str) -> None:
        """`name` is the section that an error blames."""
        words = np.frombuffer(data + bytes(8 + -len(data) % 4), ">u4")
        self._stream = _new_stream(len(words))
        self._stream[FIRST_WORD:] = words
        self._stream[POINT : POINT + 2], self._stream[POSITION] = words[:2], FIRST_WORD + 2
        self._name = name

    def _reserve(self, symbols: int) -> None:
        pass

    def _failure(self) -> Exception:
        return DamagedFileError(f"the section '{self._name}' is damaged")


def shortest_payload(least: int, width: int, size: int) -> bytes:
    """The fewest bytes that, filled to `size` with zeros, spell a number in the final interval."""
    most = least + width - 1
    zeros = ((least - 1) ^ most).bit_length() - 1
    roundest = (most >> zeros) << zeros if least else 0
    return roundest.to_bytes(size).rstrip(b"\0")


def _new_stream(words: int) -> Stream:
    stream = np.zeros(FIRST_WORD + words, np.uint32)
    stream[RANGE : RANGE + 2] = 0xFFFF_FFFF
    return stream


@kernel
def _code_run(stream: Stream, symbols: Symbols, table: Cumulative) -> None:
    state = resume(stream)
    for place in range(len(symbols)):
        state, symbols[place] = code_symbol(state, symbols[place], table)
    suspend(state)


@kernel
def _code_decisions(stream: Stream, bits: Symbols, zeros: NDArray[np.int32]) -> None:
    state = resume(stream)
    for place in range(len(bits)):
        state, bits[place] = code_bit(state, bits[place], zeros[place])
    suspend(state)


@kernel
def _code_rows(stream: Stream, symbols: Symbols, tables: Cumulative) -> None:
    state = resume(stream)
    for place in range(len(symbols)):
        state, symbols[place] = code_symbol(state, symbols[place], tables[place])
    suspend(state)


@kernel
def _code_bytes(stream: Stream, values: Symbols, width: int, coded: Symbols) -> None:
    state = resume(stream)
    for shift in range(0, width, 8):
        for place in range(len(values)):
            state, part = code_bits(state, values[place] >> shift, min(width - shift, 8))
            coded[place] |= part << shift
    suspend(state)
