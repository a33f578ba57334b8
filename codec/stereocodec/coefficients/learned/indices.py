"""Range coding of the quantiser indices of a pass.

The trellis needs an index's head alone to name the next quantiser, so only heads are coded in
step with it, one call across all lanes. Tails follow, table by table.
"""

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import Coder, Symbols
from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.tables import BUCKET_STARTS, EXTRA_BITS, HEADS, Tables
from stereocodec.coefficients.learned.trellis import DELAY, MACHINE
from stereocodec.jit import kernel


def code_indices(
    coder: Coder, indices: Symbols, classes: Symbols, variants: Symbols, tables: Tables, lane: int
) -> None:
    """Fills in a decoder's `indices`, which start as zeros, and with lanes the `variants` too."""
    heads = np.empty_like(indices)
    _find_heads(indices, heads)
    if lane:
        _code_heads_in_lanes(coder, heads, classes, variants, tables, lane)
    else:
        heads = coder.code_weighted(heads, tables.head_weights.take(2 * classes + variants, axis=0))
    if count := int(np.count_nonzero(heads)):
        _code_tails(coder, count, indices, heads, classes, variants, tables)


def dequantise(
    indices: Symbols, classes: Symbols, variants: Symbols, tables: Tables
) -> NDArray[np.int64]:
    """The values that lossy indices stand for, with `STEP` for one step."""
    values = np.empty(len(indices), np.int64)
    _dequantise(indices, classes, variants, tables.shifts.reshape(-1), values)
    return values


def _code_heads_in_lanes(
    coder: Coder, heads: Symbols, classes: Symbols, variants: Symbols, tables: Tables, lane: int
) -> None:
    """Each round codes the next `DELAY` heads of every lane."""
    states = np.zeros(-(-len(heads) // lane), np.int32)
    batch, weights = np.zeros(DELAY * len(states), np.int32), np.empty((DELAY * len(states), HEADS))
    for time in range(0, min(lane, len(heads)), DELAY):
        count = _offer(
            time, lane, states, classes, tables.head_weights, heads, variants, batch, weights
        )
        _advance(time, lane, states, coder.code_weighted(batch[:count], weights[:count]), heads)


def _code_tails(
    coder: Coder,
    count: int,
    indices: Symbols,
    heads: Symbols,
    classes: Symbols,
    variants: Symbols,
    tables: Tables,
) -> None:
    lengths = np.zeros(len(tables.tail_tables), np.int32)
    places, symbols, extras = np.empty((3, count), np.int32)
    _sort_tails(indices, heads, classes, variants, lengths, places, symbols, extras)
    lengths[1:] -= lengths[:-1].copy()
    (used,) = lengths.nonzero()
    symbols = coder.code_runs(symbols, tables.tail_tables[used].tolist(), lengths[used].tolist())
    extras = coder.code_fields(extras, EXTRA_BITS.take(symbols >> 1))
    _join_tails(places, symbols, extras, heads, indices)


@kernel
def _find_heads(indices: Symbols, heads: Symbols) -> None:
    for place in range(len(indices)):
        heads[place] = 2 - (indices[place] & 1) if indices[place] else 0


@kernel
def _offer(
    time: int,
    lane: int,
    states: np.ndarray,
    classes: Symbols,
    tables: np.ndarray,
    heads: Symbols,
    variants: Symbols,
    batch: Symbols,
    weights: np.ndarray,
) -> int:
    """Find the variants of a round, list its heads and their weights, and count them."""
    count = 0
    for number, state in enumerate(states):
        start = number * lane + time
        for place in range(start, min(start + DELAY, len(heads))):
            variants[place] = MACHINE[
                state >> place - start, 2
            ]  # the bits still unknown are unused
            batch[count] = heads[place]
            for head in range(HEADS):
                weights[count, head] = tables[2 * classes[place] + variants[place], head]
            count += 1
    return count


@kernel
def _advance(time: int, lane: int, states: np.ndarray, batch: Symbols, heads: Symbols) -> None:
    """Put the heads of a round in their places, and move each lane on by them."""
    for index, head in enumerate(batch):
        number = index // DELAY
        heads[number * lane + time + index % DELAY] = head
        states[number] = MACHINE[states[number], head & 1]


@kernel
def _sort_tails(
    indices: Symbols,
    heads: Symbols,
    classes: Symbols,
    variants: Symbols,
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
        while bucket + 1 < len(BUCKET_STARTS) and BUCKET_STARTS[bucket + 1] <= size:
            bucket += 1
        symbols[slot] = 2 * bucket + (indices[place] < 0)
        extras[slot] = size - BUCKET_STARTS[bucket]


@kernel
def _join_tails(
    places: Symbols,
    symbols: Symbols,
    extras: Symbols,
    heads: Symbols,
    indices: Symbols,
) -> None:
    for slot, place in enumerate(places):
        size = BUCKET_STARTS[symbols[slot] >> 1] + extras[slot]
        indices[place] = (2 * size + heads[place]) * (1 - 2 * (symbols[slot] & 1))


@kernel
def _dequantise(
    indices: Symbols,
    classes: Symbols,
    variants: Symbols,
    shifts: np.ndarray,
    values: np.ndarray,
) -> None:
    for place in range(len(indices)):
        index = indices[place]
        size, variant = abs(index), variants[place]
        shift = shifts[np.uint64(4 * classes[place] + 2 * variant + (size > 1))]
        values[place] = np.sign(index) * (size * STEP - variant * (STEP // 2) + shift)
