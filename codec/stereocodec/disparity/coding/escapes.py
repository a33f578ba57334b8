"""Components of vectors that are coded by themselves, because they lie far from their candidate.

A value is coded by how often it escaped before, since the papers' maps keep returning to a few
values that lie far apart.
"""

from typing import NamedTuple

import numpy as np
from numba import int64
from numpy.typing import NDArray

from stereocodec.disparity.coding.adaptive import Batch, Counts, code_batch
from stereocodec.disparity.coding.numbers import LONGEST_PREFIX
from stereocodec.entropy.symbols import State, code_bits, require
from stereocodec.runtime.jit import subroutine

_COUNTED_BITS = 8
_LONGEST_BITS = 20
_FLAT_PRIOR = 4
_LEAST, _BITS, _IS_CODED = range(3)


class Escapes(NamedTuple):
    """`ranges` has a row for dy and one for dx: the least value, the bits of the greatest one's
    distance from it, and whether those are coded yet. They are also the contexts of `counts`."""

    ranges: NDArray[np.int64]
    counts: Counts

    @classmethod
    def of(cls, components: NDArray[np.int64]) -> "Escapes":
        """A writer gives the dy and the dx of all leaves, shape (2, n), and a reader zeros."""
        ranges = [(each.min(), max(int(np.ptp(each)).bit_length(), 1), 0) for each in components]
        prior = np.full((2, 1 << _COUNTED_BITS), _FLAT_PRIOR)
        return cls(np.array(ranges, np.int64), Counts.from_prior(prior))


@subroutine
def code_escapes(
    state: State, escapes: Escapes, axis: int, batch: Batch, count: int, values: np.ndarray
) -> State:
    """Code the `values` of a batch's first `count` owners in place. `axis` is 1 for dx."""
    own, (by_group, groups, shares, table) = escapes.ranges[axis], escapes.counts
    if not own[_IS_CODED]:
        state, longer = _code_number(state, own[_BITS] - 1)
        state, negative = _code_field(state, int64(own[_LEAST] < 0), int64(1))
        state, size = _code_number(state, abs(own[_LEAST]))
        state = require(state, longer < _LONGEST_BITS)
        own[_LEAST], own[_BITS] = -size if negative else size, min(longer + 1, _LONGEST_BITS)
        own[_IS_CODED] = True
    least, plain = own[_LEAST], max(own[_BITS] - _COUNTED_BITS, 0)
    size = 1 << (own[_BITS] - plain)
    for index in range(count):
        values[batch.owners[index]] -= least
        batch.symbols[index], batch.contexts[index] = values[batch.owners[index]] >> plain, axis
    counts = Counts(by_group, groups[:size], shares, table[: size + 1])
    state = code_batch(state, counts, batch, int64(0), count)
    for index in range(count):
        batch.symbols[index] <<= plain
    for shift in range(0, plain, 8):  # as `Coder.code_bits` orders them
        for index in range(count):
            given = values[batch.owners[index]] >> shift
            state, part = _code_field(state, given, min(plain - shift, 8))
            batch.symbols[index] |= part << shift
    for index in range(count):
        values[batch.owners[index]] = least + batch.symbols[index]
    return state


@subroutine
def _code_number(state: State, value: int) -> tuple[State, int]:
    """`numbers.code_number`, for kernels."""
    length, longer = 0, 1
    while longer and length < LONGEST_PREFIX:
        state, longer = _code_field(state, int64((value + 1) >> (length + 1) > 0), int64(1))
        length += longer
    state, rest = _code_field(state, value + 1, int64(length))
    return state, (1 << length) - 1 + rest


@subroutine
def _code_field(state: State, value: int, width: int) -> tuple[State, int]:
    """The lowest bits of a value, in bytes from the lowest up."""
    coded = 0
    for shift in range(0, width, 8):
        state, part = code_bits(state, value >> shift, min(width - shift, 8))
        coded |= part << shift
    return state, coded
