"""Probabilities that start from priors and learn from each batch of symbols.

FORMAT.md, "Numbers and models".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stereocodec.entropy.coder import Coder, Symbols
from stereocodec.entropy.symbols import (
    TOTAL,
    Cumulative,
    State,
    Stream,
    code_symbol,
    resume,
    suspend,
)
from stereocodec.runtime.jit import kernel, subroutine

INCREMENT = 8
"""What a symbol adds to its count. Priors are on the same scale."""

EVERY_GROUP = -1

_LARGEST_GROUP = 16


class Batch(NamedTuple):
    """Symbols with their contexts, and for each a bit for each group that it may be of."""

    symbols: Symbols
    contexts: NDArray[np.int32]
    allowed: NDArray[np.int64]

    @classmethod
    def in_contexts(cls, symbols: Symbols, contexts: NDArray[np.int32]) -> "Batch":
        return cls(symbols, contexts, np.full(len(symbols), EVERY_GROUP, np.int64))


class Model(NamedTuple):
    """Counts, shape (contexts, groups). The symbols of a group share its count equally.

    `groups` and `shares` have an entry for each symbol, and `table` is room for one context's.
    """

    counts: NDArray[np.int64]
    groups: NDArray[np.int64]
    shares: NDArray[np.int64]
    table: Cumulative

    @classmethod
    def from_prior(cls, prior: ArrayLike, groups: ArrayLike | None = None) -> "Model":
        """`groups` gives each symbol's group, whose size divides 16. By default each is alone."""
        counts = np.array(prior, np.int64)
        groups = np.array(range(counts.shape[1]) if groups is None else groups, np.int64)
        shares = _LARGEST_GROUP // np.bincount(groups)[groups]
        return cls(counts, groups, shares, np.zeros(len(groups) + 1, np.int32))

    def code(self, coder: Coder, batch: Batch, at_a_time: int) -> Symbols:
        """Code the symbols in place, and count them after every so many."""
        with coder.stream(len(batch.symbols)) as stream:
            _code_in_parts(stream, self, batch, at_a_time)
        return batch.symbols

    def bits(self) -> NDArray[np.float64]:
        """The present length of each symbol's code, shape (contexts, symbols)."""
        weights = self.counts[:, self.groups] * self.shares
        return np.asarray(-np.log2(weights / weights.sum(axis=1, keepdims=True)))


@subroutine
def code_batch(state: State, model: Model, batch: Batch, start: int, stop: int) -> State:
    """Code some symbols in place with the counts as they stand, and then count them."""
    symbols, contexts, allowed = batch
    for at in range(start, stop):
        if at == start or contexts[at] != contexts[at - 1] or allowed[at] != allowed[at - 1]:
            _tabulate(model, contexts[at], allowed[at])
        state, symbols[at] = code_symbol(state, symbols[at], model.table)
    for at in range(start, stop):
        model.counts[contexts[at], model.groups[symbols[at]]] += INCREMENT
    return state


@kernel
def _code_in_parts(stream: Stream, model: Model, batch: Batch, at_a_time: int) -> None:
    state, count = resume(stream), len(batch.symbols)
    for start in range(0, count, at_a_time):
        state = code_batch(state, model, batch, start, min(start + at_a_time, count))
    suspend(state)


@subroutine
def _tabulate(model: Model, context: int, allowed: int) -> None:
    """`cumulative(frequencies(weights))`, from the top down: the first symbol gets the rest."""
    size, total = len(model.groups), 0
    for symbol in range(size):
        total += _weight(model, context, allowed, symbol)
    model.table[size] = below = TOTAL
    for symbol in range(size - 1, 0, -1):
        below -= 1 + _weight(model, context, allowed, symbol) * (TOTAL - size) // total
        model.table[symbol] = below


@subroutine
def _weight(model: Model, context: int, allowed: int, symbol: int) -> int:
    group = model.groups[symbol]
    is_allowed = allowed == EVERY_GROUP or (allowed >> group) & 1
    return model.counts[context, group] * model.shares[symbol] if is_allowed else 0
