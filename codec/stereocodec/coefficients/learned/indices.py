"""Range coding of quantiser indices.

An index is a head (zero, odd or even) and, unless it is zero, a tail: its sign and its size. The
trellis needs the head alone to name the next quantiser, so only heads are coded in step with it,
one call across all lanes. Tails follow, one call for each table.

Each class has two variants of its tables. In lossy coding they are for the two quantisers. In
lossless coding the second is for means that lie far from a whole number.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import PRECISION, Coder, Symbols, Table, frequencies, to_weights
from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.trellis import Trellis
from stereocodec.jit import kernel

HEADS = 3
EXTRA_BITS = np.array([0] * 8 + [bits for bits in range(2, 21) for _ in range(2)], np.int32)
"""A tail's size, (magnitude − 1) // 2, is a bucket and this many plain bits."""
BUCKET_STARTS = (np.cumsum(1 << EXTRA_BITS) - (1 << EXTRA_BITS)).astype(np.int32)
TAILS = 2 * len(EXTRA_BITS)

_PRICED_MAGNITUDES = 48


class Tables:
    """The distributions of all classes.

    `head_counts` has shape (classes, 2 variants, HEADS), and `tail_counts` has shape
    (classes, 2 variants, odd and even, TAILS). `shifts` has shape (classes, 2 variants, 2): how far
    outside its point the typical value lies, for an index of magnitude 1 and for a larger one.
    """

    def __init__(
        self,
        head_counts: NDArray[np.int64],
        tail_counts: NDArray[np.int64],
        shifts: NDArray[np.int64],
    ) -> None:
        self.shifts = shifts
        self.heads = frequencies(head_counts).reshape(-1, HEADS)
        self.head_weights = to_weights(self.heads)
        self.tails = frequencies(tail_counts).reshape(-1, TAILS)
        self._prepared: dict[int, Table] = {}

    def tail(self, row: int) -> Table:
        if row not in self._prepared:
            self._prepared[row] = Table(self.tails[row])
        return self._prepared[row]

    def dequantise(
        self, indices: Symbols, classes: Symbols, variants: Symbols
    ) -> NDArray[np.int64]:
        """The values that lossy indices stand for, with `STEP` for one step."""
        values = np.zeros(len(indices), np.int64)
        present = np.flatnonzero(indices)
        sizes, variants = np.abs(indices[present]).astype(np.int64), variants[present]
        shifts = self.shifts[classes[present], variants, np.minimum(sizes - 1, 1)]
        values[present] = np.sign(indices[present]) * (
            sizes * STEP - variants * (STEP // 2) + shifts
        )
        return values

    @cached_property
    def bits(self) -> NDArray[np.float32]:
        """What small magnitudes cost, by class and variant, with the two signs averaged."""
        magnitudes = np.arange(1, _PRICED_MAGNITUDES, dtype=np.int32)
        buckets = tail_symbols(magnitudes) >> 1
        heads = PRECISION - np.log2(self.heads.reshape(-1, 2, HEADS))
        tails = PRECISION - np.log2(self.tails.reshape(len(heads), 2, 2, -1, 2).mean(axis=-1))
        even = 1 - (magnitudes & 1)
        rest = heads[..., 1 + even] + tails[..., even, buckets] + EXTRA_BITS[buckets]
        return np.ascontiguousarray(np.concatenate([heads[..., :1], rest], axis=-1), np.float32)


def head_symbols(indices: Symbols) -> Symbols:
    """0 for zero, 1 for an odd index and 2 for an even one."""
    return np.asarray((2 - (indices & 1)) * (indices != 0), np.int32)


def tail_symbols(indices: Symbols) -> Symbols:
    """Twice the bucket of indices that are not zero, plus one if they are negative."""
    buckets = np.searchsorted(BUCKET_STARTS, (np.abs(indices) - 1) >> 1, side="right") - 1
    return np.asarray(2 * buckets + (indices < 0), np.int32)


def code_indices(
    coder: Coder,
    indices: Symbols,
    classes: Symbols,
    variants: Symbols,
    tables: Tables,
    trellis: Trellis,
) -> Symbols:
    """Code the indices of one pass. A trellis of several states fills in `variants` on the way."""
    heads = head_symbols(indices)
    if trellis.states == 1:
        heads = coder.code_weighted(heads, tables.head_weights.take(2 * classes + variants, axis=0))
    else:
        _code_heads_in_lanes(coder, heads, classes, variants, tables, trellis)

    present = np.flatnonzero(heads)
    result = np.zeros(len(indices), np.int32)
    if len(present):
        rows = 4 * classes[present] + 2 * variants[present] + heads[present] - 1
        order = np.argsort(rows.astype(np.uint16), kind="stable")
        present = present[order]
        result[present] = _code_tails(coder, indices[present], heads[present], rows[order], tables)
    return result


def _code_heads_in_lanes(
    coder: Coder,
    heads: Symbols,
    classes: Symbols,
    variants: Symbols,
    tables: Tables,
    trellis: Trellis,
) -> None:
    length, machine, weights = trellis.length, trellis.machine, tables.head_weights
    lanes = -(-len(heads) // length)
    states, rows = np.zeros(lanes, np.int32), np.empty((lanes, HEADS))
    coded = np.zeros(lanes, np.int32)
    for time in range(min(length, len(heads))):
        count = _advance(time, length, coded, machine, states, classes, weights, variants, rows)
        heads[time::length] = coded = coder.code_weighted(heads[time::length], rows[:count])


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
) -> int:
    """Move each lane on by one coefficient and fetch its table. Returns how many lanes are left."""
    lane = 0
    for index in range(time, len(classes), length):
        states[lane] = machine[states[lane], previous_heads[lane] & 1]
        variants[index] = machine[states[lane], 2]
        for head in range(HEADS):
            rows[lane, head] = weights[2 * classes[index] + variants[index], head]
        lane += 1
    return lane


def _code_tails(
    coder: Coder, indices: Symbols, heads: Symbols, rows: Symbols, tables: Tables
) -> Symbols:
    """Code indices that are not zero and are sorted by the row of their table."""
    symbols = tail_symbols(indices)
    starts = [0, *(np.flatnonzero(rows[1:] != rows[:-1]) + 1).tolist()]
    for start, stop, row in zip(starts, [*starts[1:], None], rows[starts].tolist(), strict=True):
        symbols[start:stop] = coder.code(symbols[start:stop], tables.tail(row))

    sizes, widths = BUCKET_STARTS[symbols >> 1], EXTRA_BITS[symbols >> 1]
    for width in np.unique(widths[widths > 0]).tolist():
        chosen = np.flatnonzero(widths == width)
        sizes[chosen] += coder.code_bits(
            ((np.abs(indices[chosen]) - 1) >> 1) - sizes[chosen], width
        )
    return np.asarray((2 * sizes + heads) * (1 - 2 * (symbols & 1)), np.int32)
