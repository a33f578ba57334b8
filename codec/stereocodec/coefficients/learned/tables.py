"""The symbols that stand for a quantiser index, and their distributions. FORMAT.md, "Indices".

An index is a head (zero, odd or even) and, unless it is zero, a tail: its sign and the bucket of
its size, which is (magnitude − 1) // 2. Plain bits then tell the size within the bucket.

Each class has two variants of its tables. In lossy coding they are for the two quantisers. In
lossless coding the second is for means that lie far from a whole number.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.entropy.coder import PRECISION, Symbols, cumulative, frequencies
from stereocodec.entropy.symbols import Cumulative

HEADS = 3
EXTRA_BITS = np.array([0] * 8 + [bits for bits in range(2, 21) for _ in range(2)], np.int32)
BUCKET_STARTS = (np.cumsum(1 << EXTRA_BITS) - (1 << EXTRA_BITS)).astype(np.int32)
TAILS = 2 * len(EXTRA_BITS)

# A symbol is a head and a tail in one: 0, the tails of an odd index, then those of an even one.
HEAD_OF = np.repeat(np.arange(HEADS, dtype=np.int32), [1, TAILS, TAILS])
WIDTH_OF = np.insert(np.tile(EXTRA_BITS.repeat(2), 2), 0, 0)
BASE_OF = HEAD_OF + 2 * np.insert(np.tile(BUCKET_STARTS.repeat(2), 2), 0, 0)
BASE_OF[2::2] *= -1
"""For each symbol: its head, its number of plain bits, and its index if those are all zero."""

STATES = 256
"""Of the trellis."""

# On a uniform source this code gains 0.01 dB less than Ungerboeck's of 256 states.
_PARITY_TAPS, _QUANTISER_TAPS = 0o735, 0o026
_PRICED_MAGNITUDES = 48


def _machine() -> NDArray[np.int32]:
    """A shift register. The new bit enters at the top, and makes the parity come out right."""
    state = np.arange(STATES)
    parity, quantiser = (
        np.bitwise_count(state & taps) & 1 for taps in (_PARITY_TAPS, _QUANTISER_TAPS)
    )
    successors = [(state + (parity ^ odd).astype(int) * STATES) >> 1 for odd in (0, 1)]
    return np.stack([*successors, quantiser], axis=1).astype(np.int32)


QUANTISER = 2
MACHINE = _machine()
"""For each state: the next one after an even index, after an odd one, and its quantiser."""


class CumulativeTables(NamedTuple):
    """Rows run over classes and variants, and for tails then over odd and even."""

    heads: Cumulative
    tails: Cumulative
    symbols: Cumulative


class Tables:
    """The distributions of all classes.

    head_counts: shape (classes, 2 variants, HEADS).
    tail_counts: shape (classes, 2 variants, odd and even, TAILS).
    shifts: shape (classes, 2 variants, 2). How far outside its point the typical value lies, for
        an index of magnitude 1 and for a larger one.
    """

    def __init__(
        self,
        head_counts: NDArray[np.int64],
        tail_counts: NDArray[np.int64],
        shifts: NDArray[np.int64],
    ) -> None:
        self.shifts = shifts
        self.heads = frequencies(head_counts).reshape(-1, HEADS)
        self.tails = frequencies(tail_counts).reshape(-1, TAILS)

    @cached_property
    def cumulative(self) -> CumulativeTables:
        tails = np.insert(self.tails.reshape(len(self.heads), -1), 0, 1 << PRECISION, axis=1)
        symbols = frequencies((self.heads[:, HEAD_OF] * tails) >> 12)
        return CumulativeTables(*map(cumulative, (self.heads, self.tails, symbols)))

    @cached_property
    def bits(self) -> NDArray[np.float32]:
        """What small magnitudes cost, by class and variant, with the two signs averaged."""
        magnitudes = np.arange(1, _PRICED_MAGNITUDES, dtype=np.int32)
        buckets, even = buckets_of(magnitudes), 1 - (magnitudes & 1)
        heads = PRECISION - np.log2(self.heads.reshape(-1, 2, HEADS))
        tails = PRECISION - np.log2(self.tails.reshape(len(heads), 2, 2, -1, 2).mean(axis=-1))
        rest = heads[..., 1 + even] + tails[..., even, buckets] + EXTRA_BITS[buckets]
        return np.ascontiguousarray(np.concatenate([heads[..., :1], rest], axis=-1), np.float32)


def buckets_of(magnitudes: Symbols) -> NDArray[np.intp]:
    """The buckets of magnitudes from 1 up."""
    return np.searchsorted(BUCKET_STARTS, (magnitudes - 1) >> 1, side="right") - 1
