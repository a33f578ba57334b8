"""Huffman tables, in the forms that the scan reader and the scan writer use.

A table is held as a DHT segment states it: 16 counts of codes by length, and then the symbols.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stereocodec.schemes.jpeg.syntax.frame import UnsupportedJpegError

LONGEST_CODE = 16
SHORT_CODE = 10
"""Codes up to this length have a small look-up table of their own, which stays in the cache."""

NO_CODES = bytes(LONGEST_CODE)
AC = 0x10
"""Added to a table's number in a DHT segment."""

END_OF_BLOCK, SIXTEEN_ZEROS = 0x00, 0xF0


def _typical_ac(counts: str, frequent: str) -> bytes:
    """The symbols of the longest codes follow the frequent ones in rising order."""
    rare = {16 * run + size for run in range(16) for size in range(1, 11)}
    return bytes.fromhex(counts + frequent) + bytes(sorted(rare - set(bytes.fromhex(frequent))))


TYPICAL_TABLES = {
    0: bytes.fromhex("00010501010101010100000000000000") + bytes(range(12)),
    AC: _typical_ac(
        "0002010303020403050504040000017d",
        "01020300041105122131410613516107227114328191a1082342b1c11552d1f02433627282",
    ),
    1: bytes.fromhex("00030101010101010101010000000000") + bytes(range(12)),
    AC + 1: _typical_ac(
        "00020102040403040705040400010277",
        "000102031104052131061241510761711322328108144291a1b1c109233352f0156272d10a162434e125f1",
    ),
}
"""Those of T.81's Annex K. Most cameras use them, and some leave them unsaid."""


def read_tables(payload: bytes) -> Iterator[tuple[int, bytes]]:
    """The number and the content of each table in a DHT segment."""
    position = 0
    while position < len(payload):
        start = position + 1
        position = start + LONGEST_CODE + sum(payload[start : start + LONGEST_CODE])
        if position > len(payload) or position - start > LONGEST_CODE + 256:
            raise UnsupportedJpegError("a Huffman table is damaged")
        yield payload[start - 1], payload[start:position]


def longest_run(table: bytes) -> int:
    """The most blocks that one symbol of a progressive scan's table can end."""
    sizes = [symbol >> 4 for symbol in table[LONGEST_CODE:] if symbol % 16 == 0]
    return (2 << max((size for size in sizes if size < 15), default=0)) - 1


@lru_cache(16)
def lookup(table: bytes) -> NDArray[np.uint16]:
    """256·length + symbol by the next `SHORT_CODE` bits, and then by the next 16. 0 is no code."""
    entries = np.zeros(1 << LONGEST_CODE, np.uint16)
    for symbol, code, length in _codes(table):
        spare = LONGEST_CODE - length
        entries[code << spare : (code + 1) << spare] = 256 * length + symbol
    short = entries[:: 1 << (LONGEST_CODE - SHORT_CODE)]
    return np.concatenate([short * (short >> 8 <= SHORT_CODE), entries])


@lru_cache(16)
def codebook(table: bytes) -> NDArray[np.uint32]:
    """256·code + length of each symbol. One that is listed twice has its first code."""
    entries = np.zeros(256, np.uint32)
    for symbol, code, length in reversed(list(_codes(table))):
        entries[symbol] = 256 * code + length
    return entries


def _codes(table: bytes) -> Iterator[tuple[int, int, int]]:
    symbols, code = iter(table[LONGEST_CODE:]), 0
    for length, count in enumerate(table[:LONGEST_CODE], 1):
        if code + count > 1 << length:
            raise UnsupportedJpegError("a Huffman table has too many codes")
        for offset in range(count):
            yield next(symbols), code + offset, length
        code = 2 * (code + count)
