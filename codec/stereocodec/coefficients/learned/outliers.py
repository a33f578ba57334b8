"""Telling which few of a pass's skipped coefficients get an index after all.

FORMAT.md, "A pass". The stream has their number, and then the gaps between them. Each of those
numbers is its bit length, and then its bits below the highest.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.entropy.coder import cumulative, frequencies
from stereocodec.entropy.symbols import (
    Cumulative,
    State,
    Stream,
    code_bits,
    code_symbol,
    require,
    resume,
    suspend,
)
from stereocodec.runtime.jit import inlined, subroutine

MOST_SYMBOLS = 3
"""Of a count or of a gap."""

_LENGTHS = 32
_MEMORY = 8  # in passes; 4 and 32 gave slightly larger files
_WIDEST_FIELD = 16

FIRST_LENGTHS = cumulative(frequencies([64, 16, 8, 4] + [1] * (_LENGTHS - 4)))
"""The table of the counts' bit lengths, before it has seen any."""
# A gap's bit length less that of the mean gap, from −11 to 3, as counted on the validation scenes.
_USUAL_GAPS = [8, 16, 24, 32, 48, 80, 128, 192, 256, 384, 576, 768, 320, 80, 12]
_GAPS = cumulative(frequencies([1] * (_LENGTHS - 11) + _USUAL_GAPS + [1] * (_LENGTHS - 4)))


@subroutine
def code_outliers(
    stream: Stream,
    numbers: NDArray[np.int32],
    count: int,
    entries: int,
    lengths: Cumulative,
    widths: NDArray[np.int32],
) -> int:
    """Code `count` ascending `numbers` in a list of so many entries, and return the count.

    A reader's are filled in, and a damaged stream has none. `widths` is working space.
    """
    state, count = _code_count(resume(stream), count, lengths)
    state = require(state, count <= entries)
    count = 0 if state.failed else count
    # The numbers turn into gaps for a while. A gap is 2 for neighbours, and so has two bits.
    offset, before = _LENGTHS - _bit_length(entries // max(count, 1) + 1), -1
    for at in range(count):
        gap, before = numbers[at] - before + 1 if state.writing else 0, numbers[at]
        state, length = code_symbol(state, _bit_length(gap) + offset, _GAPS)
        state = require(state, 0 < length - offset - 1 < _LENGTHS - 1)
        widths[at] = 1 if state.failed else length - offset - 1
        numbers[at] = gap | (1 << widths[at])
    for shift in (0, _WIDEST_FIELD):
        for at in range(count):
            if widths[at] > shift:
                width = min(widths[at] - shift, _WIDEST_FIELD)
                state, part = code_bits(state, numbers[at] >> shift, width)
                numbers[at] |= part << shift
    number = -1
    for at in range(count):
        number += numbers[at] - 1
        numbers[at] = number
    state = require(state, number < entries)
    suspend(state)
    return 0 if state.failed else count


@inlined
def _code_count(state: State, count: int, lengths: Cumulative) -> tuple[State, int]:
    """The table of lengths moves towards each length that it sees, and keeps its sum."""
    state, length = code_symbol(state, _bit_length(count), lengths)
    moved = below = 0
    for number in range(1, _LENGTHS + 1):
        moved += (lengths[number] - below - 1) // _MEMORY
        below = lengths[number]
        lengths[number] -= moved
    for number in range(length + 1, _LENGTHS + 1):
        lengths[number] += moved
    coded = (1 << length) >> 1
    for shift in range(0, length - 1, _WIDEST_FIELD):
        state, part = code_bits(state, count >> shift, min(length - 1 - shift, _WIDEST_FIELD))
        coded |= part << shift
    return state, coded


@subroutine
def _bit_length(value: int) -> int:
    length = 0
    while value >> length > 0:
        length += 1
    return length
