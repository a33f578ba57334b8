"""Range coding of the quantiser indices of a pass. FORMAT.md, "Indices".

Symbols are coded in the order of their tables. With a trellis, an index's table depends on the
heads before it. Then all heads come first, and only tails are sorted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import STEP, Coefficients, FlatSheet, Positions
from stereocodec.coefficients.learned.tables import (
    BASE_OF,
    BUCKET_STARTS,
    HEAD_OF,
    TAILS,
    WIDTH_OF,
    CumulativeTables,
    Tables,
)
from stereocodec.coefficients.learned.trellis import MACHINE, QUANTISER
from stereocodec.entropy.coder import Coder, Symbols
from stereocodec.entropy.symbols import Stream, code_bits, code_symbol, resume, suspend
from stereocodec.runtime.jit import kernel, subroutine

_ROUND = 4  # heads of one segment that follow each other in the stream
_WIDEST_FIELD = 16
_MOST_SYMBOLS = 4  # of an index: its head, its tail, and two fields


class _Space(NamedTuple):
    """For each index its symbol and the row of its table, their order, and a slot for each row."""

    symbols: Symbols
    rows: Symbols
    order: Symbols
    slots: Symbols


def code_indices(coder: Coder, coded: Coefficients, tables: Tables, segment: int) -> None:
    """Fills in a decoder's indices, which start as zeros, and with a trellis the variants too."""
    count = len(coded.indices)
    symbols, rows, order = np.empty((3, count), np.int32)
    space = _Space(symbols, rows, order, np.zeros(len(tables.tails) + 2, np.int32))
    with coder.stream(_MOST_SYMBOLS * count) as stream:
        _code_indices(stream, coded, tables.cumulative, segment, space)


def dequantise(coded: Coefficients, steps: FlatSheet, tables: Tables) -> NDArray[np.int64]:
    """The residuals that lossy indices stand for."""
    residuals = np.empty(len(coded.indices), np.int64)
    _dequantise(coded, steps, tables.shifts.reshape(-1), residuals)
    return residuals


def sorted_by_class(
    positions: Positions, predictions: NDArray[np.int32], classes: int
) -> Coefficients:
    """From positions with their means and classes. Among equals, the order stays."""
    coded = Coefficients.blank(len(positions))
    _sort_by_class(
        positions, predictions[0], predictions[1], np.zeros(classes + 1, np.int64), coded
    )
    return coded


@kernel
def _code_indices(
    stream: Stream, coded: Coefficients, tables: CumulativeTables, segment: int, space: _Space
) -> None:
    symbols, rows, order, _ = space
    for place, index in enumerate(coded.indices):
        symbols[place] = _symbol_of(index)
    if segment:
        _code_heads(stream, coded, tables.heads, segment, space)
    else:
        for place in range(len(rows)):
            rows[place] = 2 * coded.classes[place] + coded.variants[place]
    first, state = _sort(space), resume(stream)
    for place in order[first:]:
        row = rows[place]
        if segment:
            start = 1 + TAILS * (row & 1)
            state, tail = code_symbol(state, symbols[place] - start, tables.tails[row])
            symbols[place] = start + tail
        else:
            state, symbols[place] = code_symbol(state, symbols[place], tables.symbols[row])
    suspend(state)
    _code_extra_bits(stream, symbols, coded.indices, rows)


@subroutine
def _symbol_of(index: int) -> int:
    if index == 0:
        return 0
    size, bucket = (abs(index) - 1) >> 1, 0
    while bucket + 1 < len(BUCKET_STARTS) and BUCKET_STARTS[bucket + 1] <= size:
        bucket += 1
    return 1 + TAILS * (1 - (index & 1)) + 2 * bucket + (index < 0)


@subroutine
def _code_heads(
    stream: Stream, coded: Coefficients, heads: np.ndarray, segment: int, space: _Space
) -> None:
    """Each round has the next heads of every segment. Zeros have no tail, and get row −1."""
    count, state = len(coded.indices), resume(stream)
    trellis_states = space.order  # not yet in use
    for time in range(0, min(segment, count), _ROUND):
        for number, start in enumerate(range(time, count, segment)):
            trellis_state = trellis_states[number] if time else 0
            for place in range(start, min(start + _ROUND, count)):
                variant = coded.variants[place] = MACHINE[trellis_state, QUANTISER]
                row = 2 * coded.classes[place] + variant
                state, head = code_symbol(state, HEAD_OF[space.symbols[place]], heads[row])
                space.rows[place] = 2 * row + head - 1 if head else -1
                trellis_state = MACHINE[trellis_state, head & 1]
            trellis_states[number] = trellis_state
    suspend(state)


@subroutine
def _sort(space: _Space) -> int:
    """A stable counting sort of the rows into `order`. Returns how many have the row −1."""
    _, rows, order, slots = space
    for row in rows:
        slots[np.uint32(row + 2)] += 1
    for row in range(1, len(slots)):
        slots[row] += slots[row - 1]
    for place, row in enumerate(rows):
        order[np.uint32(slots[np.uint32(row + 1)])] = place
        slots[np.uint32(row + 1)] += 1
    return int(slots[0])


@subroutine
def _code_extra_bits(stream: Stream, symbols: Symbols, indices: Symbols, wide: Symbols) -> None:
    """Tell each size within its bucket, and put the indices together. `wide` is working space."""
    count = 0
    for place, symbol in enumerate(symbols):
        if WIDTH_OF[np.uint32(symbol)]:
            wide[count], count = place, count + 1
        if not indices[place]:
            indices[place] = BASE_OF[np.uint32(symbol)]
    state = resume(stream)
    for shift in (0, _WIDEST_FIELD):
        for place in wide[:count]:
            base, width = BASE_OF[symbols[place]], WIDTH_OF[symbols[place]] - shift
            if width > 0:
                extra = (abs(indices[place]) - abs(base)) >> 1
                state, part = code_bits(state, extra >> shift, min(width, _WIDEST_FIELD))
                indices[place] = base + np.sign(base) * 2 * (extra | (part << shift))
    suspend(state)


@kernel
def _sort_by_class(
    positions: Positions, means: Symbols, classes: Symbols, slots: np.ndarray, coded: Coefficients
) -> None:
    """A counting sort. `slots` starts as zeros."""
    for number in classes:
        slots[np.uint32(number + 1)] += 1
    for number in range(1, len(slots)):
        slots[number] += slots[number - 1]
    for place, number in enumerate(classes):
        slot = np.uint64(slots[np.uint32(number)])
        slots[np.uint32(number)] += 1
        coded.positions[slot], coded.means[slot] = positions[place], means[place]
        coded.classes[slot] = number


@kernel
def _dequantise(
    coded: Coefficients, steps: FlatSheet, shifts: np.ndarray, residuals: np.ndarray
) -> None:
    for place, index in enumerate(coded.indices):
        size, variant = abs(index), coded.variants[place]
        shift = shifts[np.uint64(4 * coded.classes[place] + 2 * variant + (size > 1))]
        point = size * STEP - variant * (STEP // 2) + shift
        step = steps[np.uint64(coded.positions[place])]
        residuals[place] = np.sign(index) * ((point * step) // STEP)
