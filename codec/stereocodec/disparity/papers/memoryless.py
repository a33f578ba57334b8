"""Real coding of a map under the papers' model: every block's value by one histogram.

No file holds these streams. They exist to test the entropy estimate against bytes that decode.
A stream is the histogram, in Exp-Golomb codes, and then the range-coded values.
"""

from dataclasses import dataclass

import numpy as np

from stereocodec.disparity.coding.numbers import code_number
from stereocodec.disparity.entropy import Rows, histogram
from stereocodec.entropy.coder import PRECISION, ArrayCoder, Reader, Table, frequencies
from stereocodec.entropy.library import array_writer

_LONGEST_PREFIX = 32  # which no difference of two values reaches


@dataclass(frozen=True)
class Stream:
    """The bytes of one map, and what their bits went to.

    `symbol_bits` is the information in the values under the coder's integer frequencies.
    """

    data: bytes
    table_bits: int
    symbol_bits: float

    @property
    def termination_bits(self) -> float:
        """What the closing bit and the range coder's last bytes add."""
        return 8 * len(self.data) - self.table_bits - self.symbol_bits


def encode_values(rows: Rows) -> Stream:
    """Code one of the maps of `block_values`."""
    values, indices, counts = histogram(rows)
    writer = array_writer()
    numbers = _Numbers(writer)
    _code(numbers, np.column_stack([values, counts]).tolist(), indices)
    # A writer drops trailing zero bytes. Without a last 1, a closing run of the first value would
    # be free, and breadth-first lengths always close with a run of the smallest.
    writer.code_bits(np.ones(1, np.int32), 1)
    symbol_bits = np.sum(counts * (PRECISION - np.log2(frequencies(counts))))
    return Stream(writer.finish(), numbers.bits, float(symbol_bits))


def decode_values(data: bytes) -> Rows:
    """The rows that `encode_values` was given."""
    return _code(_Numbers(Reader(data, "memoryless")), [], np.zeros(0, np.int32))


class _Numbers:
    """Exp-Golomb codes in equally likely bits, which it counts."""

    def __init__(self, coder: ArrayCoder) -> None:
        self.coder = coder
        self.bits = 0

    def unsigned(self, value: int) -> int:
        value = code_number(self.coder, max(value, 0), _LONGEST_PREFIX)
        self.bits += 2 * (value + 1).bit_length() - 1
        return value

    def signed(self, value: int) -> int:
        folded = self.unsigned(2 * abs(value) - (value > 0))
        return (folded + 1) // 2 if folded % 2 else -folded // 2


def _code(numbers: _Numbers, entries: list[list[int]], indices: Rows) -> Rows:
    """Both directions. An entry is a value's two parts and its count; a reader has none yet."""
    coder, table = numbers.coder, [[0, 0, 0]]
    for index in range(numbers.unsigned(len(entries) - 1) + 1):
        first, second, count = entries[index] if coder.writing else (0, 0, 0)
        first = table[-1][0] + numbers.signed(first - table[-1][0])
        second = table[-1][1] + numbers.signed(second - table[-1][1])
        table.append([first, second, numbers.unsigned(count - 1) + 1])
    values, counts = np.hsplit(np.array(table[1:], np.int32), [2])
    if not coder.writing:
        indices = np.zeros(counts.sum(), np.int32)
    if len(values) > 1:
        indices = coder.code(indices, Table(frequencies(counts[:, 0])))
    return values[indices]
