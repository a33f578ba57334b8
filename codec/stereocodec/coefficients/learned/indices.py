"""Range coding of the quantiser indices of a pass.

The range coder is fastest on runs of symbols that share a table, so symbols are sorted by table.
With a trellis, an index's table depends on the heads before it. Then heads are coded first, across
all segments at once, and only tails are sorted.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import STEP, Coefficients, FlatSheet, Positions
from stereocodec.coefficients.learned.tables import (
    BASE_OF,
    BUCKET_STARTS,
    HEAD_OF,
    HEADS,
    TAILS,
    WIDTH_OF,
    Tables,
)
from stereocodec.coefficients.learned.trellis import MACHINE
from stereocodec.entropy.coder import Coder, Symbols
from stereocodec.runtime.jit import kernel

DELAY = 4


def code_indices(coder: Coder, coded: Coefficients, tables: Tables, segment: int) -> None:
    """Fills in a decoder's `indices`, and with segments the `variants` too."""
    _, _, classes, variants, indices = coded
    symbols, extras = np.zeros((2, len(indices)), np.int32)
    if coder.writing:
        _take_apart(indices, symbols, extras)
    if segment:
        heads = HEAD_OF.take(symbols)
        _code_heads_in_segments(coder, heads, classes, variants, tables, segment)
        _code_tails(coder, symbols, heads, 2 * classes + variants, tables)
    else:
        symbols = _code_sorted(coder, symbols, 2 * classes + variants, tables.of_symbols)
    widths = WIDTH_OF.take(symbols)
    if len(wide := widths.nonzero()[0]):
        extras[wide] = coder.code_fields(extras[wide], widths[wide])
    if not coder.writing:
        indices[:] = BASE_OF.take(symbols)
        indices[wide] += 2 * extras[wide] * np.sign(indices[wide])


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


def _code_heads_in_segments(
    coder: Coder, heads: Symbols, classes: Symbols, variants: Symbols, tables: Tables, segment: int
) -> None:
    """Each round codes the next `DELAY` heads of every segment."""
    states = np.zeros(-(-len(heads) // segment), np.int32)
    batch, weights = np.zeros(DELAY * len(states), np.int32), np.empty((DELAY * len(states), HEADS))
    for time in range(0, min(segment, len(heads)), DELAY):
        count = _offer(
            time, segment, states, classes, tables.head_weights, heads, variants, batch, weights
        )
        _advance(time, segment, states, coder.code_weighted(batch[:count], weights[:count]), heads)


def _code_tails(
    coder: Coder, symbols: Symbols, heads: Symbols, rows: Symbols, tables: Tables
) -> None:
    """Complete the symbols whose heads are known. `rows` count classes and variants."""
    (some,) = heads.nonzero()
    is_even = heads.take(some) - 1
    first, rows = 1 + TAILS * is_even, 2 * rows.take(some) + is_even
    symbols[some] = first + _code_sorted(coder, symbols.take(some) - first, rows, tables.of_tails)


def _code_sorted(
    coder: Coder, symbols: Symbols, rows: Symbols, tables: NDArray[np.object_]
) -> Symbols:
    """Code symbols in the order of their rows of `tables`, and return them in their own order."""
    if len(symbols):
        lengths, order = np.zeros((2, len(tables)), np.int64), np.empty(len(symbols), np.int64)
        _sort(rows, lengths[0], lengths[1], order)
        (used,) = lengths[0].nonzero()
        runs = tables.take(used).tolist(), lengths[0].take(used).tolist()
        symbols[order] = coder.code_runs(symbols.take(order) if coder.writing else symbols, *runs)
    return symbols


@kernel
def _sort(rows: Symbols, lengths: np.ndarray, slots: np.ndarray, order: np.ndarray) -> None:
    """A stable counting sort. `lengths`, of each row's run, and `slots` start as zeros."""
    for row in rows:
        lengths[np.uint32(row)] += 1
    for row in range(1, len(lengths)):
        slots[row] = slots[row - 1] + lengths[row - 1]
    for place in range(len(rows)):
        row = np.uint32(rows[place])
        order[np.uint64(slots[row])] = place
        slots[row] += 1


@kernel
def _take_apart(indices: Symbols, symbols: Symbols, extras: Symbols) -> None:
    for place, index in enumerate(indices):
        if index:
            size, bucket = abs(index) - 1 >> 1, 0
            while bucket + 1 < len(BUCKET_STARTS) and BUCKET_STARTS[bucket + 1] <= size:
                bucket += 1
            symbols[place] = 1 + TAILS * (1 - (index & 1)) + 2 * bucket + (index < 0)
            extras[place] = size - BUCKET_STARTS[bucket]


@kernel
def _offer(
    time: int,
    segment: int,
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
        start = number * segment + time
        for place in range(start, min(start + DELAY, len(heads))):
            # The quantiser does not depend on the bits that the round's earlier heads shift in.
            variants[place] = MACHINE[state >> place - start, 2]
            batch[count] = heads[place]
            for head in range(HEADS):
                weights[count, head] = tables[2 * classes[place] + variants[place], head]
            count += 1
    return count


@kernel
def _advance(time: int, segment: int, states: np.ndarray, batch: Symbols, heads: Symbols) -> None:
    """Put the heads of a round in their places, and move each segment on by them."""
    for index, head in enumerate(batch):
        number = index // DELAY
        heads[number * segment + time + index % DELAY] = head
        states[number] = MACHINE[states[number], head & 1]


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
