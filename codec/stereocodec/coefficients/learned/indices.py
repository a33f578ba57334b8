"""Range coding of the quantiser indices of a pass. FORMAT.md, "Indices".

Symbols are coded in the order of their tables. With a trellis, an index's table depends on the
heads before it. Then all heads come first, and only tails are sorted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import Positions, clear
from stereocodec.coefficients.learned.tables import (
    BASE_OF,
    BUCKET_STARTS,
    MACHINE,
    QUANTISER,
    TAILS,
    WIDTH_OF,
    CumulativeTables,
    Tables,
)
from stereocodec.entropy.coder import Coder, Symbols
from stereocodec.entropy.symbols import (
    Stream,
    code_bits,
    code_likely_small,
    code_one_of_three,
    code_symbol,
    resume,
    suspend,
)
from stereocodec.runtime.jit import kernel, subroutine, variable

MOST_SYMBOLS = 4
"""Of an index: its head, its tail, and two fields."""
ENTRIES, _SYMBOLS, _ROWS, _ORDER = range(4)
"""The rows of the working space. `ENTRIES` is left with the places that may not be zero."""

_ROUND = 4  # heads of one segment that follow each other in the stream
_WIDEST_FIELD = 16


class Coefficients(NamedTuple):
    """Those of a pass that get an index, each array of shape (n,).

    The class and the variant choose the index's table.
    """

    positions: Positions
    classes: NDArray[np.int32]
    variants: NDArray[np.int32]
    indices: NDArray[np.int32]

    @classmethod
    def blank(cls, count: int) -> "Coefficients":
        return cls(*np.zeros((4, count), np.int32))


def new_slots(tables: Tables) -> Symbols:
    """Working space for sorting by class or by table."""
    return np.empty(len(tables.tails) + 1, np.int32)


def code_list(coder: Coder, coded: Coefficients, tables: Tables, segment: int) -> None:
    """`code_indices` outside a kernel."""
    space = np.empty((4, len(coded.indices)), np.int32)
    with coder.stream(MOST_SYMBOLS * len(coded.indices)) as stream:
        code_indices(stream, coded, tables.cumulative, segment, space, new_slots(tables))


@kernel
def code_indices(
    stream: Stream,
    coded: Coefficients,
    tables: CumulativeTables,
    segment: int,
    space: NDArray[np.int32],
    slots: Symbols,
) -> int:
    """Fills in a decoder's indices, which start as zeros, and with a trellis the variants too.

    Returns the number of `ENTRIES`.
    """
    entries, symbols, rows, order = space[ENTRIES], space[_SYMBOLS], space[_ROWS], space[_ORDER]
    count = len(coded.indices)
    if segment:
        _code_heads(stream, coded, tables.heads, segment, symbols, order)
        count = variable(0)
        for place in range(len(coded.indices)):
            head, last = symbols[place], np.uint64(count)
            entries[last] = place
            rows[last] = 4 * coded.classes[place] + 2 * coded.variants[place] + head - 1
            count += head != 0
    else:
        for place in range(count):
            entries[place], rows[place] = place, 2 * coded.classes[place] + coded.variants[place]
    sort(rows[:count], slots, order)
    state = resume(stream)
    for entry in order[:count]:
        row, at = np.uint32(rows[np.uint32(entry)]), np.uint32(entry)
        symbol = _symbol_of(coded.indices[np.uint32(entries[at])]) if state.writing else 0
        if segment:
            start = 1 + TAILS * variable(row & 1)
            state, tail = code_likely_small(state, symbol - start, tables.tails[row])
            symbols[at] = start + tail
        else:
            state, symbols[at] = code_symbol(state, symbol, tables.symbols[row])
    suspend(state)
    _code_extra_bits(stream, entries[:count], symbols, coded.indices, rows)
    return count


@subroutine
def sort(keys: Symbols, slots: Symbols, order: Symbols) -> None:
    """A stable counting sort of places into `order`. `slots` has two more than the largest key."""
    clear(slots)
    for key in keys:
        slots[np.uint32(key + 1)] += 1
    below = 0
    for key in range(len(slots)):
        below += slots[key]
        slots[key] = below
    for place, key in enumerate(keys):
        order[np.uint32(slots[np.uint32(key)])] = place
        slots[np.uint32(key)] += 1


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
    stream: Stream,
    coded: Coefficients,
    tables: np.ndarray,
    segment: int,
    heads: Symbols,
    trellis_states: Symbols,
) -> None:
    """Each round has the next heads of every segment."""
    count, state = len(coded.indices), resume(stream)
    for time in range(0, min(segment, count), _ROUND):
        for number, start in enumerate(range(time, count, segment)):
            trellis_state = np.uint32(trellis_states[number] if time else 0)
            for place in range(np.uint64(start), np.uint64(min(start + _ROUND, count))):
                variant = coded.variants[place] = MACHINE[trellis_state, QUANTISER]
                table, index = tables[np.uint32(2 * coded.classes[place] + variant)], 0
                if state.writing:
                    index = coded.indices[place]
                state, head = code_one_of_three(state, (2 - (index & 1)) * (index != 0), table)
                heads[place] = head
                trellis_state = np.uint32(MACHINE[trellis_state, head & 1])
            trellis_states[number] = trellis_state
    suspend(state)


@subroutine
def _code_extra_bits(
    stream: Stream, entries: Symbols, symbols: Symbols, indices: Symbols, wide: Symbols
) -> None:
    """Tell each size within its bucket, and put the indices together. `wide` is working space."""
    count, state = 0, resume(stream)
    for entry, place in enumerate(entries):
        if WIDTH_OF[np.uint32(symbols[entry])]:
            wide[count], count = entry, count + 1
        if not state.writing:
            indices[np.uint32(place)] = BASE_OF[np.uint32(symbols[entry])]
    for shift in (0, _WIDEST_FIELD):
        for entry in wide[:count]:
            base, width = BASE_OF[symbols[entry]], WIDTH_OF[symbols[entry]] - shift
            if width > 0:
                extra = (abs(indices[entries[entry]]) - abs(base)) >> 1
                state, part = code_bits(state, extra >> shift, min(width, _WIDEST_FIELD))
                indices[entries[entry]] = base + np.sign(base) * 2 * (extra | (part << shift))
    suspend(state)
