"""Probabilities that start from priors and learn from each batch of symbols."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sicfile.rangecoder import PRECISION, Coder, Symbols
from stereocodec.jit import kernel

INCREMENT = 8
"""What a symbol adds to its count. Priors are on the same scale."""

_LARGEST_GROUP = 16


class Model:
    """Counts, shape (contexts, groups). The symbols of a group share its count equally."""

    def __init__(self, prior: ArrayLike, groups: ArrayLike | None = None) -> None:
        """`groups` gives each symbol's group, whose size divides 16. By default each is alone."""
        self.counts = np.array(prior, np.int64)
        self._groups = np.array(range(self.counts.shape[1]) if groups is None else groups, np.int64)
        self._shares = _LARGEST_GROUP // np.bincount(self._groups)[self._groups]

    def code(self, coder: Coder, contexts: NDArray[np.int64], symbols: Symbols) -> Symbols:
        """Code a batch with the counts as they stand, and then count it."""
        if len(symbols):
            tables = np.empty((len(symbols), len(self._groups)), np.int32)
            _tabulate(self.counts, self._groups, self._shares, contexts, tables)
            symbols = coder.code_each(symbols, tables)
            _count(self.counts, self._groups, contexts, symbols)
        return symbols

    def bits(self) -> NDArray[np.float64]:
        """The present length of each symbol's code, shape (contexts, symbols)."""
        weights = np.maximum(self.counts[:, self._groups] * self._shares, 1e-3)
        return np.asarray(-np.log2(weights / weights.sum(axis=1, keepdims=True)))


@kernel
def _tabulate(
    counts: np.ndarray,
    groups: np.ndarray,
    shares: np.ndarray,
    contexts: np.ndarray,
    tables: np.ndarray,
) -> None:
    """As `rangecoder.frequencies`, whose overhead would outweigh these small batches."""
    spare = (1 << PRECISION) - len(groups)
    for row in range(len(contexts)):
        context, total, rest = contexts[row], 0, 1 << PRECISION
        for group in range(counts.shape[1]):
            total += _LARGEST_GROUP * counts[context, group]
        for symbol in range(1, len(groups)):
            tables[row, symbol] = (
                1 + counts[context, groups[symbol]] * shares[symbol] * spare // total
            )
            rest -= tables[row, symbol]
        tables[row, 0] = rest


@kernel
def _count(counts: np.ndarray, groups: np.ndarray, contexts: np.ndarray, symbols: Symbols) -> None:
    for row in range(len(contexts)):
        counts[contexts[row], groups[symbols[row]]] += INCREMENT
