"""From the entropy-coded data of a scan to coefficients. Positions count bits."""

from typing import NamedTuple

import numpy as np
from numba import int64, uintp
from numpy.typing import NDArray

from stereocodec.runtime.jit import inlined, kernel, subroutine
from stereocodec.schemes.jpeg.syntax import huffman
from stereocodec.schemes.jpeg.syntax.frame import LARGEST_COEFFICIENT, ZIGZAG, UnsupportedJpegError
from stereocodec.schemes.jpeg.syntax.huffman import LONGEST_CODE, SHORT_CODE, SIXTEEN_ZEROS
from stereocodec.schemes.jpeg.syntax.markers import Located, Scan
from stereocodec.schemes.jpeg.syntax.scans import (
    FAILED,
    NEW_RUN,
    SLACK,
    SPARE_ZEROS,
    Bytes,
    Content,
    after_restart,
    copy,
    place_of,
)

_NO_SYMBOL = 0xFF  # stands for bits that are no code; no coefficient has its size of 15 bits


class _Source(NamedTuple):
    """One restart interval without its stuffed zeros, the look-up table of DC and of AC for each
    component, and each component's last DC."""

    bits: Bytes
    tables: NDArray[np.uint16]
    predictions: NDArray[np.int64]


def read_scan(data: bytes | bytearray, located: Located, content: Content) -> bytes:
    """Add a scan to `content`, and give what stands for its data in the skeleton.

    That is one byte for each restart interval's codes, which holds its padding bits, inverted.
    Restart markers and stray bytes stay as they are.
    """
    coded = np.frombuffer(bytearray(memoryview(data)[located.start : located.stop]), np.uint8)
    tables = np.stack([huffman.lookup(table) for table in located.tables])
    source = _Source(np.zeros(len(coded) + SLACK, np.uint8), tables, np.zeros(3, np.int64))
    remains = np.empty(len(coded), np.uint8)
    length = _read_intervals(coded, located.scan, source, content, remains)
    if length == FAILED:
        raise UnsupportedJpegError("a scan is broken or cut short")
    return remains[:length].tobytes()


@kernel
def _read_intervals(
    coded: Bytes, scan: Scan, source: _Source, content: Content, remains: Bytes
) -> int:
    start = length = 0
    for mcu in range(0, scan.mcus, scan.interval):
        stop = min(mcu + scan.interval, scan.mcus)
        size = _unstuff(coded, start, source.bits)
        position = _read_mcus(scan, source, content, mcu, stop, 8 * size)
        if position == FAILED:
            return FAILED
        # Every interval takes a byte at least, so the remains are never longer than the data.
        padding = -position % 8
        remains[length] = (1 << padding) - 1 - _peek(source.bits, position, padding)
        for at in range((position + padding) // 8):
            start += 2 if source.bits[at] == 0xFF else 1
        end = after_restart(coded, start) if stop < scan.mcus else len(coded)
        if end == FAILED:
            return FAILED
        start, length = end, copy(coded, start, end, remains, length + 1)
    return length


@subroutine
def _unstuff(coded: Bytes, start: int, bits: Bytes) -> int:
    """Copy the data up to the next marker, less the zero after each 0xFF. Gives its length."""
    size = 0
    while start < len(coded):
        byte = coded[uintp(start)]
        if byte == 0xFF:
            start += 1
            if start == len(coded) or coded[start] != 0:
                break
        bits[uintp(size)] = byte
        start, size = start + 1, size + 1
    return size


@subroutine
def _read_mcus(
    scan: Scan, source: _Source, content: Content, start: int, stop: int, limit: int
) -> int:
    """Read one restart interval of at most `limit` bits, and give the position after it."""
    for component in range(3):
        source.predictions[component] = 0
    position = 0
    run = ahead = 0  # the blocks that the last symbol ended, and how many of them are yet to come
    for mcu in range(start, stop):
        row, column = divmod(mcu, scan.columns)
        for member in range(len(scan.members)):
            component, y, x = place_of(scan, row, column, member)
            block = content.coefficients[component][y, x]
            if scan.first == 0:
                position = _read_dc(scan, source, component, block, position)
            if scan.last and position != FAILED:
                index, habit = max(scan.first, 1), 0
                if not ahead:
                    had_room = 0 < run < scan.longest_run
                    table = source.tables[2 * component + 1]
                    if scan.refining:
                        position, index, run = _refine_ac(scan, source.bits, table, block, position)
                    else:
                        position, index, run, habit = _read_ac(
                            scan, source.bits, table, block, position
                        )
                    ahead = run
                    habit += NEW_RUN if had_room and index == scan.first else 0
                if ahead and scan.refining and position != FAILED:
                    position, _ = _correct(scan, source.bits, block, position, index, 64)
                ahead = max(ahead - 1, 0)
                content.habits[mcu * len(scan.members) + member] = habit
            if position == FAILED or position > limit or run > scan.longest_run:
                return FAILED
    return FAILED if ahead else position


@inlined
def _peek(bits: Bytes, position: int, count: int) -> int:
    """The next `count` bits, up to 25."""
    at = uintp(position >> 3)
    word = 0
    for offset in range(4):
        word = (word << 8) | int64(bits[at + uintp(offset)])
    return (word >> (32 - (position & 7) - count)) & ((1 << count) - 1)


@inlined
def _symbol(bits: Bytes, table: np.ndarray, position: int) -> tuple[int, int]:
    """The next symbol, and the position after it."""
    ahead = _peek(bits, position, LONGEST_CODE)
    entry = int64(table[uintp(ahead >> (LONGEST_CODE - SHORT_CODE))])
    if entry == 0:
        entry = int64(table[uintp((1 << SHORT_CODE) + ahead)]) or _NO_SYMBOL
    return entry & 0xFF, position + (entry >> 8)


@inlined
def _signed(bits: Bytes, position: int, size: int) -> int:
    """A number of `size` bits. Those that start with 0 are the negative ones."""
    value = _peek(bits, position, size)
    return value - ((1 << size) - 1) * (2 * value < (1 << size))


@inlined
def _read_dc(scan: Scan, source: _Source, component: int, block: np.ndarray, position: int) -> int:
    if scan.refining:
        value = block[0] | (_peek(source.bits, position, 1) << scan.shift)
        position += 1
    else:
        size, position = _symbol(source.bits, source.tables[2 * component], position)
        if size > 15:
            return FAILED
        source.predictions[component] += _signed(source.bits, position, size)
        value = source.predictions[component] << scan.shift
        position += size
    block[0] = value
    return position if abs(value) <= LARGEST_COEFFICIENT else FAILED


@inlined
def _read_ac(
    scan: Scan, bits: Bytes, table: np.ndarray, block: np.ndarray, position: int
) -> tuple[int, int, int, int]:
    """The first bits of a band.

    Gives the position, the zigzag index where the symbols ended, the number of blocks that the
    last one ends, and the habit.
    """
    index, habit = max(scan.first, 1), 0
    while index <= scan.last:
        symbol, position = _symbol(bits, table, position)
        zeros, size = symbol >> 4, symbol & 15
        if size:
            value = _signed(bits, position, size) << scan.shift
            index += zeros
            if index > scan.last or abs(value) > LARGEST_COEFFICIENT:
                return FAILED, 0, 0, 0
            block[uintp(ZIGZAG[uintp(index)])] = value
            position, index, habit = position + size, index + 1, 0
        elif symbol == SIXTEEN_ZEROS:
            index, habit = index + 16, habit + SPARE_ZEROS
        else:
            return position + zeros, index, (1 << zeros) + _peek(bits, position, zeros), habit
    return position, index, 0, habit


@subroutine
def _refine_ac(
    scan: Scan, bits: Bytes, table: np.ndarray, block: np.ndarray, position: int
) -> tuple[int, int, int]:
    """One more bit of a band, up to the symbol that ends it. Gives what `_read_ac` gives."""
    index = scan.first
    while index <= scan.last:
        symbol, position = _symbol(bits, table, position)
        zeros, size = symbol >> 4, symbol & 15
        if size == 0 and symbol != SIXTEEN_ZEROS:
            return position + zeros, index, (1 << zeros) + _peek(bits, position, zeros)
        value = _signed(bits, position, size) << scan.shift
        position, index = _correct(scan, bits, block, position + size, index, zeros)
        if position == FAILED or size > 1 or index > scan.last or abs(value) > LARGEST_COEFFICIENT:
            return FAILED, 0, 0
        block[ZIGZAG[index]] = value
        index += 1
    return position, index, 0


@subroutine
def _correct(
    scan: Scan, bits: Bytes, block: np.ndarray, position: int, index: int, zeros: int
) -> tuple[int, int]:
    """Pass `zeros` zeros, and give each other coefficient on the way its next bit.

    Gives the position, and the index of the zero that follows.
    """
    while index <= scan.last:
        place = uintp(ZIGZAG[uintp(index)])
        if block[place]:
            magnitude = abs(block[place]) | (_peek(bits, position, 1) << scan.shift)
            if magnitude > LARGEST_COEFFICIENT:
                return FAILED, 0
            block[place] = magnitude if block[place] > 0 else -magnitude
            position += 1
        elif zeros == 0:
            break
        else:
            zeros -= 1
        index += 1
    return position, index
