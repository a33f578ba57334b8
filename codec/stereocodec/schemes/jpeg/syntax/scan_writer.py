"""From coefficients to the entropy-coded data of a scan. Positions count bits.

A set of a block's coefficients is a mask, with bit k for the k-th in zigzag order.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uintp
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numpy.typing import NDArray

from stereocodec.runtime.jit import inlined, kernel, subroutine
from stereocodec.schemes.jpeg.syntax import huffman
from stereocodec.schemes.jpeg.syntax.frame import ZIGZAG, UnsupportedJpegError
from stereocodec.schemes.jpeg.syntax.huffman import SIXTEEN_ZEROS
from stereocodec.schemes.jpeg.syntax.markers import Located, Scan
from stereocodec.schemes.jpeg.syntax.scans import (
    FAILED,
    SLACK,
    SPARE_ZEROS,
    Bytes,
    Content,
    after_restart,
    copy,
    place_of,
)

Words = NDArray[np.uint32]


class _Target(NamedTuple):
    """The bits of one restart interval, from the top of each word down, the codebook of DC and of
    AC for each component, and each component's last DC."""

    words: Words
    tables: NDArray[np.uint32]
    predictions: NDArray[np.int64]


def write_scan(skeleton: bytes | bytearray, located: Located, content: Content, room: int) -> bytes:
    """The inverse of `read_scan`, for data of at most `room` bytes."""
    remains = np.frombuffer(bytearray(skeleton[located.start : located.stop]), np.uint8)
    tables = np.stack([huffman.codebook(table) for table in located.tables])
    target = _Target(np.zeros((room + 2 * SLACK) // 4, np.uint32), tables, np.zeros(3, np.int64))
    coded = np.empty(room, np.uint8)
    length = _write_intervals(remains, located.scan, target, content, coded)
    if length == FAILED:
        raise UnsupportedJpegError("a scan does not come out as it was")
    return coded[:length].tobytes()


@kernel
def _write_intervals(
    remains: Bytes, scan: Scan, target: _Target, content: Content, coded: Bytes
) -> int:
    start = length = 0
    for mcu in range(0, scan.mcus, scan.interval):
        stop = min(mcu + scan.interval, scan.mcus)
        position = _write_mcus(scan, target, content, mcu, stop, 8 * (len(coded) - length))
        end = after_restart(remains, start + 1) if stop < scan.mcus else len(remains)
        if position == FAILED or end <= start:
            return FAILED
        position = _put(target.words, position, ~int64(remains[start]), -position % 8)
        length = _stuff(target.words, position // 8, coded, length)
        if length == FAILED or length + end - (start + 1) > len(coded):
            return FAILED
        start, length = end, copy(remains, start + 1, end, coded, length)
    return length


@subroutine
def _stuff(words: Words, size: int, coded: Bytes, length: int) -> int:
    """Append `size` bytes, with a zero after each 0xFF. Gives the new length."""
    for at in range(size):
        byte = (words[uintp(at >> 2)] >> (24 - 8 * (at & 3))) & 0xFF
        if length + (byte == 0xFF) >= len(coded):
            return FAILED
        coded[uintp(length)] = byte
        length += 1
        if byte == 0xFF:
            coded[length] = 0
            length += 1
    return length


@subroutine
def _write_mcus(
    scan: Scan, target: _Target, content: Content, start: int, stop: int, limit: int
) -> int:
    """Write one restart interval of at most `limit` bits, and give the position after it."""
    for component in range(3):
        target.predictions[component] = 0
    words = target.words
    words[0] = position = 0
    ahead = 0  # blocks that a symbol has ended already
    for mcu in range(start, stop):
        row, column = divmod(mcu, scan.columns)
        for member in range(len(scan.members)):
            component, y, x = place_of(scan, row, column, member)
            block = content.coefficients[component][y, x]
            if scan.first == 0:
                position = _write_dc(scan, target, component, block, position)
            index, table = max(scan.first, 1), target.tables[2 * component + 1]
            if not ahead and scan.last:
                if scan.refining:
                    position, index = _refine_ac(scan, words, table, block, position)
                else:
                    position, index = _write_ac(scan, words, table, block, position)
                    for _ in range(content.habits[mcu * len(scan.members) + member] // SPARE_ZEROS):
                        position, index = _code(words, position, table, SIXTEEN_ZEROS), index + 16
                if index <= scan.last:
                    ahead = _run_from(scan, content, mcu, stop) if scan.first else 1
                    size = _size(ahead) - 1
                    position = _put(words, _code(words, position, table, 16 * size), ahead, size)
            if ahead and scan.refining:
                position = _correct(scan, words, block, position, index, scan.last + 1)
            ahead = max(ahead - 1, 0)
            if position > limit:
                return FAILED
    return position


@inlined
def _put(words: Words, position: int, value: int, count: int) -> int:
    """Append the lowest `count` bits of a value, up to 32, and give the position after them."""
    at = uintp(position >> 5)
    both = (value & ((1 << count) - 1)) << (32 - count) << (32 - (position & 31))
    words[at] |= both >> 32
    words[at + uintp(1)] = both
    return position + count


@inlined
def _code(words: Words, position: int, table: np.ndarray, symbol: int) -> int:
    entry = int64(table[uintp(symbol)])
    return _put(words, position, entry >> 8, entry & 0xFF)


@inlined
def _size(magnitude: int) -> int:
    """The length in bits."""
    return int(63 - leading_zeros(2 * magnitude + 1))


@inlined
def _number(words: Words, position: int, table: np.ndarray, zeros: int, value: int) -> int:
    """The symbol for some zeros and a value's size, and then the value."""
    size = _size(abs(value))
    entry = int64(table[uintp((16 * zeros + size) & 0xFF)])
    bits = ((entry >> 8) << size) | ((value - (value < 0)) & ((1 << size) - 1))
    return _put(words, position, bits, (entry & 0xFF) + size)


@inlined
def _write_dc(scan: Scan, target: _Target, component: int, block: np.ndarray, position: int) -> int:
    value = int64(block[0]) >> scan.shift
    if scan.refining:
        return _put(target.words, position, value, 1)
    change, target.predictions[component] = value - target.predictions[component], value
    return _number(target.words, position, target.tables[2 * component], 0, change)


@inlined
def _reaching(scan: Scan, block: np.ndarray, bit: int) -> int:
    """The AC coefficients of the band whose magnitude is at least 2**bit."""
    mask = 0
    for index in range(64):
        mask |= int64(abs(block[uintp(ZIGZAG[index])]) >= (1 << bit)) << index
    return mask & (-1 << max(scan.first, 1)) & ~(-2 << scan.last)


@subroutine
def _appearing(scan: Scan, block: np.ndarray) -> int:
    """The coefficients that this scan is the first to tell from zero."""
    mask = _reaching(scan, block, scan.shift)
    return mask & ~_reaching(scan, block, scan.shift + 1) if scan.refining else mask


@subroutine
def _run_from(scan: Scan, content: Content, start: int, stop: int) -> int:
    """How many blocks of a progressive scan one symbol ends: this one, and empty ones after it."""
    stop = min(stop, start + scan.longest_run)
    blocks = content.coefficients[scan.members[0, 0]]
    for mcu in range(start + 1, stop):
        row, column = divmod(mcu, scan.columns)
        if content.habits[mcu] or _appearing(scan, blocks[row, column]):
            return mcu - start
    return stop - start


@inlined
def _write_ac(
    scan: Scan, words: Words, table: np.ndarray, block: np.ndarray, position: int
) -> tuple[int, int]:
    """The first bits of a band. Gives the position, and the index after the last coefficient."""
    index, waiting = max(scan.first, 1), _appearing(scan, block)
    while waiting:
        found = trailing_zeros(waiting)
        for _ in range((found - index) >> 4):
            position = _code(words, position, table, SIXTEEN_ZEROS)
        value = int64(block[uintp(ZIGZAG[uintp(found)])])
        value = (value + (value < 0) * ((1 << scan.shift) - 1)) >> scan.shift  # towards zero
        position = _number(words, position, table, (found - index) & 15, value)
        index, waiting = found + 1, waiting & (waiting - 1)
    return position, index


@subroutine
def _refine_ac(
    scan: Scan, words: Words, table: np.ndarray, block: np.ndarray, position: int
) -> tuple[int, int]:
    """One more bit of a band, up to the last coefficient that appears. Gives as `_write_ac`."""
    start, zeros = scan.first, 0
    end = 64 - leading_zeros(_appearing(scan, block) | 1)
    for index in range(scan.first, end):
        value = int64(block[uintp(ZIGZAG[uintp(index)])])
        magnitude = abs(value) >> scan.shift
        if magnitude == 1:
            position = _number(words, position, table, zeros, 1 if value > 0 else -1)
        elif magnitude == 0 and zeros == 15:
            position = _code(words, position, table, SIXTEEN_ZEROS)
        else:
            zeros += magnitude == 0
            continue
        position = _correct(scan, words, block, position, start, index)
        start, zeros = index + 1, 0
    return position, start


@subroutine
def _correct(
    scan: Scan, words: Words, block: np.ndarray, position: int, start: int, stop: int
) -> int:
    """The next bit of those coefficients from `start` to `stop` that appeared in earlier scans."""
    for index in range(start, stop):
        magnitude = abs(int64(block[uintp(ZIGZAG[uintp(index)])])) >> scan.shift
        position = _put(words, position, magnitude, int64(magnitude > 1))
    return position
