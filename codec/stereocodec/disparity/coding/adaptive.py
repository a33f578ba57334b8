"""Probabilities that start from priors and learn from each batch of symbols.

FORMAT.md, "Numbers and models".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stereocodec.entropy.coder import Symbols
from stereocodec.entropy.symbols import TOTAL, Cumulative, State, code_symbol
from stereocodec.runtime.jit import inlined, subroutine

INCREMENT = 8
"""What a symbol adds to its count. Priors are on the same scale."""

EVERY_GROUP = -1

LARGEST_GROUP = 16


class Batch(NamedTuple):
    """Symbols with their contexts, and for each a bit for each group that it may be of.

    `owners` has the node or leaf that each belongs to.
    """

    symbols: Symbols
    contexts: NDArray[np.int32]
    allowed: NDArray[np.int32]
    owners: NDArray[np.int32]

    @classmethod
    def with_room(cls, count: int) -> "Batch":
        return cls(*np.full((4, count), EVERY_GROUP, np.int32))


class Counts(NamedTuple):
    """`by_group` has the shape (contexts, groups). The symbols of a group share its count equally.

    `groups` and `shares` have an entry for each symbol, and `table` is room for one context's.
    """

    by_group: NDArray[np.int64]
    groups: NDArray[np.int64]
    shares: NDArray[np.int64]
    table: Cumulative

    @classmethod
    def from_prior(cls, prior: ArrayLike, groups: ArrayLike | None = None) -> "Counts":
        """`groups` gives each symbol's group, in rising order. A group's size divides 16.

        By default each symbol is alone.
        """
        counts = np.array(prior, np.int64)
        groups = np.array(range(counts.shape[1]) if groups is None else groups, np.int64)
        shares = LARGEST_GROUP // np.bincount(groups)[groups]
        return cls(counts, groups, shares, np.zeros(len(groups) + 1, np.int32))

    def bits(self) -> NDArray[np.float64]:
        """The present length of each symbol's code, shape (contexts, symbols)."""
        weights = self.by_group[:, self.groups] * self.shares
        return np.asarray(-np.log2(weights / weights.sum(axis=1, keepdims=True)))


@subroutine
def code_batch(state: State, counts: Counts, batch: Batch, start: int, stop: int) -> State:
    """Code some symbols in place with the counts as they stand, and then count them."""
    symbols, contexts, allowed, _ = batch
    for at in range(start, stop):
        if at == start or contexts[at] != contexts[at - 1] or allowed[at] != allowed[at - 1]:
            _tabulate(counts, contexts[at], allowed[at])
        state, symbols[at] = code_symbol(state, symbols[at], counts.table)
    for at in range(start, stop):
        counts.by_group[contexts[at], counts.groups[symbols[at]]] += INCREMENT
    return state


@subroutine
def _tabulate(counts: Counts, context: int, allowed: int) -> None:
    """`cumulative(frequencies(weights))`, from the top down: the first symbol gets the rest."""
    by_group, groups, shares, table = counts
    size, total = len(groups), 0
    for group in range(groups[size - 1] + 1):
        total += LARGEST_GROUP * by_group[context, group] * _is_allowed(allowed, group)
    table[size] = below = TOTAL
    group, frequency = -1, 0
    for symbol in range(size - 1, 0, -1):
        if groups[symbol] != group:
            group = groups[symbol]
            weight = by_group[context, group] * shares[symbol] * _is_allowed(allowed, group)
            frequency = 1 + weight * (TOTAL - size) // total
        below -= frequency
        table[symbol] = below


@inlined
def _is_allowed(allowed: int, group: int) -> int:
    return (allowed >> min(group, 31)) & 1
