"""Probabilities that start from priors and learn from each batch of symbols."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stereocodec.entropy.coder import PRECISION, Coder, Symbols
from stereocodec.runtime.jit import kernel

INCREMENT = 8
"""What a symbol adds to its count. Priors are on the same scale."""

_LARGEST_GROUP = 16
_ALL = np.empty(0, np.int64)


class Model:
    """Counts, shape (contexts, groups). The symbols of a group share its count equally."""

    def __init__(self, prior: ArrayLike, groups: ArrayLike | None = None) -> None:
        """`groups` gives each symbol's group, whose size divides 16. By default each is alone."""
        self.counts = np.array(prior, np.int64)
        self._groups = np.array(range(self.counts.shape[1]) if groups is None else groups, np.int64)
        self._shares = _LARGEST_GROUP // np.bincount(self._groups)[self._groups]

    def code(
        self,
        coder: Coder,
        contexts: NDArray[np.int32],
        symbols: Symbols,
        allowed: NDArray[np.int64] = _ALL,
    ) -> Symbols:
        """Code a batch of at least one symbol with the counts as they stand, and then count it.

        `allowed` may hold for each symbol a bit for each group. The others count as zero.
        """
        tables = np.empty((len(symbols), len(self._groups)))
        _tabulate(self.counts, self._groups, self._shares, contexts, allowed, tables)
        symbols = coder.code_weighted(symbols, tables)
        _count(self.counts, self._groups, contexts, symbols)
        return symbols

    def bits(self) -> NDArray[np.float64]:
        """The present length of each symbol's code, shape (contexts, symbols)."""
        weights = self.counts[:, self._groups] * self._shares
        return np.asarray(-np.log2(weights / weights.sum(axis=1, keepdims=True)))


@kernel
def _tabulate(
    counts: np.ndarray,
    groups: np.ndarray,
    shares: np.ndarray,
    contexts: np.ndarray,
    allowed: np.ndarray,
    tables: np.ndarray,
) -> None:
    """As `to_weights(frequencies(...))`, whose overhead would outweigh these small batches."""
    spare = (1 << PRECISION) - len(groups)
    for row in range(len(contexts)):
        total, rest = 0, spare
        for symbol in range(len(groups)):
            weight = counts[contexts[row], groups[symbol]] * shares[symbol]
            if len(allowed):
                weight *= allowed[row] >> groups[symbol] & 1
            tables[row, symbol] = weight
            total += weight
        for symbol in range(1, len(groups)):
            tables[row, symbol] = share = int(tables[row, symbol]) * spare // total
            rest -= share
        tables[row, 0] = rest


@kernel
def _count(counts: np.ndarray, groups: np.ndarray, contexts: np.ndarray, symbols: Symbols) -> None:
    for row in range(len(contexts)):
        counts[contexts[row], groups[symbols[row]]] += INCREMENT
