"""Range coding on constriction, behind one interface for both directions.

A traversal takes a `Coder` and calls it with the symbols that it holds. A `Writer` stores and
returns them. A `Reader` uses only their number, and returns what the stream holds. So one loop
serves the encoder and the decoder.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import constriction
import numpy as np
from numpy.typing import ArrayLike, NDArray

from sicfile.errors import DamagedFileError

PRECISION = 24
"""Probabilities are integer frequencies, each at least 1, that sum to `2**PRECISION`."""

Symbols = NDArray[np.int32]

_CATEGORICAL = constriction.stream.model.Categorical(perfect=False)
_UNIFORM = constriction.stream.model.Uniform()
_WIDEST_FIELD = 8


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


def to_weights(table: NDArray[np.integer]) -> NDArray[np.float64]:
    """Frequencies in the form that constriction takes.

    It rescales to 2**24 − symbols and adds 1 to each. For these values the scale factor is exactly
    1, so no floating-point rounding reaches the stream.
    """
    return np.asarray(np.subtract(table, 1, dtype=np.float64, order="C"))


class Table:
    """The frequencies of one alphabet, prepared once for coding many symbols."""

    def __init__(self, table: NDArray[np.integer]) -> None:
        # A lazy model searches from the first symbol on, and any other by halves. The bytes agree.
        lazy = bool(table[0] > 0.6 * 2**PRECISION)
        self.model = constriction.stream.model.Categorical(
            to_weights(table), lazy=lazy, perfect=False
        )


class Coder(ABC):
    """One direction of a range-coded stream. Alphabets have at least two symbols."""

    writing: bool

    @abstractmethod
    def code(self, symbols: Symbols, table: Table) -> Symbols:
        """Code symbols, shape (n,), that share one table. This is the fastest call."""

    @abstractmethod
    def code_runs(self, symbols: Symbols, tables: Sequence[Table], lengths: list[int]) -> Symbols:
        """`code` for at least one run of symbols in turn, each with its own table and length."""

    @abstractmethod
    def _code_by_family(self, symbols: Symbols, family: Any, parameters: NDArray[Any]) -> Symbols:
        """Code at least one symbol, each by the member of a family that its parameters name."""

    @abstractmethod
    def require(self, condition: bool) -> None:
        """Check what was just coded: a stream for which the condition fails is damaged."""

    def code_weighted(self, symbols: Symbols, weights: NDArray[np.float64]) -> Symbols:
        """`code_each` for at least one symbol, with rows that went through `to_weights`."""
        return self._code_by_family(symbols, _CATEGORICAL, weights)

    def code_each(self, symbols: Symbols, tables: NDArray[np.integer]) -> Symbols:
        """Code symbols, shape (n,), each by its own row of frequencies, shape (n, alphabet)."""
        return self.code_weighted(symbols, to_weights(tables)) if len(symbols) else symbols

    def code_bits(self, values: Symbols, width: int) -> Symbols:
        """Code values of `width` equally likely bits (0 to 31), in bytes from the lowest up."""
        result = np.zeros(len(values), np.int32)
        for shift in range(0, width, _WIDEST_FIELD):
            bits = min(_WIDEST_FIELD, width - shift)
            result |= self.code((values >> shift) & ((1 << bits) - 1), _PLAIN_BITS[bits]) << shift
        return result

    def code_value(self, value: int, width: int) -> int:
        """`code_bits` for a single number."""
        return int(self.code_bits(np.array([value], np.int32), width)[0])

    def code_fields(self, values: Symbols, widths: Symbols) -> Symbols:
        """Code at least one value, each of its own width of equally likely bits (1 to 31).

        The lowest 16 bits of all come first.
        """
        sizes = 1 << np.minimum(widths, 16)
        result = self._code_by_family(values & sizes - 1, _UNIFORM, sizes)
        if len(wide := (widths > 16).nonzero()[0]):
            result[wide] |= self.code_fields(values[wide] >> 16, widths[wide] - 16) << 16
        return result


_PLAIN_BITS = {
    bits: Table(np.full(1 << bits, 1 << (PRECISION - bits))) for bits in range(1, _WIDEST_FIELD + 1)
}


class Writer(Coder):
    """Collects symbols into bytes."""

    writing = True

    def __init__(self) -> None:
        self._encoder = constriction.stream.queue.RangeEncoder()

    def code(self, symbols: Symbols, table: Table) -> Symbols:
        self._encoder.encode(symbols, table.model)
        return symbols

    def code_runs(self, symbols: Symbols, tables: Sequence[Table], lengths: list[int]) -> Symbols:
        for table, length, stop in zip(tables, lengths, accumulate(lengths), strict=True):
            self._encoder.encode(symbols[stop - length : stop], table.model)
        return symbols

    def _code_by_family(self, symbols: Symbols, family: Any, parameters: NDArray[Any]) -> Symbols:
        self._encoder.encode(symbols, family, parameters)
        return symbols

    def require(self, condition: bool) -> None:
        if not condition:
            raise ValueError("a reader would refuse what was written")

    def finish(self) -> bytes:
        """The stream so far, as the fewest bytes that decode to it when zeros follow them."""
        words, (lower, width) = self._encoder.pos()
        size = 4 * words + 8
        stream = self._encoder.get_compressed().astype(">u4").tobytes()
        point = int.from_bytes(stream.ljust(size, b"\0"))
        least = point - (point - lower) % (1 << 64)
        # Any number of the final interval will do. The roundest ends in the most zero bytes.
        zeros = ((least - 1) ^ (least + width - 1)).bit_length() - 1
        roundest: int = (least + width - 1) >> zeros << zeros if least else 0
        return roundest.to_bytes(size).rstrip(b"\0")


class Reader(Coder):
    """Takes symbols from bytes, which count as followed by zeros without end.

    constriction reports a point outside every symbol's interval as an `AssertionError`.
    """

    writing = False

    def __init__(self, data: bytes, name: str) -> None:
        """`name` is the section that an error blames."""
        words = np.frombuffer(data + bytes(-len(data) % 4), ">u4").astype(np.uint32)
        self._decoder = constriction.stream.queue.RangeDecoder(words)
        self._name = name

    def code(self, symbols: Symbols, table: Table) -> Symbols:
        return self._decode(table.model, len(symbols))

    def code_runs(self, symbols: Symbols, tables: Sequence[Table], lengths: list[int]) -> Symbols:
        models = [table.model for table in tables]
        try:
            return np.concatenate(list(map(self._decoder.decode, models, lengths)))
        except AssertionError:
            raise self._damage() from None

    def _code_by_family(self, symbols: Symbols, family: Any, parameters: NDArray[Any]) -> Symbols:
        return self._decode(family, parameters)

    def require(self, condition: bool) -> None:
        if not condition:
            raise self._damage()

    def _decode(self, model: Any, amount: int | NDArray[Any]) -> Symbols:
        try:
            symbols: Symbols = self._decoder.decode(model, amount)
        except AssertionError:
            raise self._damage() from None
        return symbols

    def _damage(self) -> DamagedFileError:
        return DamagedFileError(f"the section '{self._name}' is damaged")
