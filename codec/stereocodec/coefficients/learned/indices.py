"""Range coding of the quantiser indices of a pass.

The trellis needs an index's head alone to name the next quantiser, so only heads are coded in
step with it, one call across all lanes. Tails follow, one call for each table.
"""

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import Coder, Symbols
from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.tables import BUCKET_STARTS, EXTRA_BITS, HEADS, Tables
from stereocodec.coefficients.learned.trellis import Trellis
from stereocodec.jit import kernel


def code_indices(
    coder: Coder,
    indices: Symbols,
    classes: Symbols,
    variants: Symbols,
    tables: Tables,
    trellis: Trellis,
) -> None:
    """Fills in a decoder's `indices`, and `variants` too if the trellis has several states."""
    if not coder.writing:
        indices.fill(0)
    heads = np.empty_like(indices)
    _find_heads(indices, heads)
    if trellis.states == 1:
        weights = tables.head_weights.take(2 * classes + variants, axis=0)
        heads = coder.code_weighted(heads, weights)
    else:
        _code_heads_in_lanes(coder, heads, classes, variants, tables, trellis)
    if count := int(np.count_nonzero(heads)):
        _code_tails(coder, count, indices, heads, classes, variants, tables)


def dequantise(
    indices: Symbols, classes: Symbols, variants: Symbols, tables: Tables
) -> NDArray[np.int64]:
    """The values that lossy indices stand for, with `STEP` for one step."""
    values = np.empty(len(indices), np.int64)
    _dequantise(indices, classes, variants, tables.shifts, STEP, values)
    return values


def _code_heads_in_lanes(
    coder: Coder,
    heads: Symbols,
    classes: Symbols,
    variants: Symbols,
    tables: Tables,
    trellis: Trellis,
) -> None:
    # This loop runs a hundred thousand times for an ordinary pair, so it does little in Python.
    length, machine, weights = trellis.length, trellis.machine, tables.head_weights
    lanes, in_last_lane = -(-len(heads) // length), (len(heads) - 1) % length + 1
    states, coded = np.zeros((2, lanes), np.int32)
    rows, by_time = np.empty((lanes, HEADS)), []
    for time in range(min(length, len(heads))):
        if time == in_last_lane:
            states, rows = states[:-1], rows[:-1]
        _advance(time, length, coded, machine, states, classes, weights, variants, rows)
        coded = coder.code_weighted(heads[time::length].copy() if coder.writing else states, rows)
        by_time.append(coded)
    _interleave(np.concatenate(by_time), length, heads)


def _code_tails(
    coder: Coder,
    count: int,
    indices: Symbols,
    heads: Symbols,
    classes: Symbols,
    variants: Symbols,
    tables: Tables,
) -> None:
    ends = np.zeros(1 + len(tables.tail_tables), np.int32)
    places, symbols, extras = np.empty((3, count), np.int32)
    _sort_tails(indices, heads, classes, variants, BUCKET_STARTS, ends[1:], places, symbols, extras)
    start, rows = 0, np.flatnonzero(ends[1:] != ends[:-1])
    for row, end in zip(rows.tolist(), ends[rows + 1].tolist(), strict=True):
        symbols[start:end] = coder.code(symbols[start:end], tables.tail_tables[row])
        start = end

    if widest := EXTRA_BITS[symbols.max() >> 1]:
        widths = EXTRA_BITS[symbols >> 1]
        for width in range(1, widest + 1):
            if len(chosen := np.flatnonzero(widths == width)):
                extras[chosen] = coder.code_bits(extras[chosen], width)
    _join_tails(places, symbols, extras, heads, BUCKET_STARTS, indices)


@kernel
def _find_heads(indices: Symbols, heads: Symbols) -> None:
    for place in range(len(indices)):
        heads[place] = 2 - (indices[place] & 1) if indices[place] else 0


@kernel
def _advance(
    time: int,
    length: int,
    previous_heads: Symbols,
    machine: np.ndarray,
    states: np.ndarray,
    classes: Symbols,
    weights: np.ndarray,
    variants: Symbols,
    rows: np.ndarray,
) -> None:
    """Move each lane on by one coefficient, and fetch its table."""
    for lane in range(len(states)):
        place = lane * length + time
        states[lane] = machine[states[lane], previous_heads[lane] & 1]
        variants[place] = machine[states[lane], 2]
        for head in range(HEADS):
            rows[lane, head] = weights[2 * classes[place] + variants[place], head]


@kernel
def _interleave(by_time: Symbols, length: int, heads: Symbols) -> None:
    count = 0
    for time in range(length):
        for place in range(time, len(heads), length):
            heads[place] = by_time[count]
            count += 1


@kernel
def _sort_tails(
    indices: Symbols,
    heads: Symbols,
    classes: Symbols,
    variants: Symbols,
    bucket_starts: Symbols,
    ends: Symbols,
    places: Symbols,
    symbols: Symbols,
    extras: Symbols,
) -> None:
    """List the tails table by table. `ends` starts as zeros, and gets where each table's end."""
    count = 0
    for place in range(len(heads)):  # `extras` serves as a first list, made without a branch
        if count == len(extras):
            break
        extras[count] = place
        count += heads[place] != 0
    for place in extras:
        ends[4 * classes[place] + 2 * variants[place] + heads[place] - 1] += 1
    total = 0
    for row in range(len(ends)):
        ends[row], total = total, total + ends[row]
    for place in extras:
        row = 4 * classes[place] + 2 * variants[place] + heads[place] - 1
        places[ends[row]] = place
        ends[row] += 1
    for slot, place in enumerate(places):
        size, bucket = max(abs(indices[place]) - 1, 0) >> 1, 0
        while bucket + 1 < len(bucket_starts) and bucket_starts[bucket + 1] <= size:
            bucket += 1
        symbols[slot] = 2 * bucket + (indices[place] < 0)
        extras[slot] = size - bucket_starts[bucket]


@kernel
def _join_tails(
    places: Symbols,
    symbols: Symbols,
    extras: Symbols,
    heads: Symbols,
    bucket_starts: Symbols,
    indices: Symbols,
) -> None:
    for slot, place in enumerate(places):
        size = bucket_starts[symbols[slot] >> 1] + extras[slot]
        indices[place] = (2 * size + heads[place]) * (1 - 2 * (symbols[slot] & 1))


@kernel
def _dequantise(
    indices: Symbols,
    classes: Symbols,
    variants: Symbols,
    shifts: np.ndarray,
    step: int,
    values: np.ndarray,
) -> None:
    for place, index in enumerate(indices):
        size, variant = abs(index), variants[place]
        shift = shifts[classes[place], variant, np.int64(size > 1)]
        values[place] = np.sign(index) * (size * step - variant * (step // 2) + shift)
