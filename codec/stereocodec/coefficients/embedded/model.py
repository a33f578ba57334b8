"""Probabilities of binary decisions, by logistic regression that learns as it codes.

A decision's log-odds are the product of its features with the sum of two rows of weights: one
that all subbands share, and one of its own subband. The shared row learns quickly, and the other
takes up what is particular to the subband.
"""

from math import isqrt
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import PRECISION, Symbols
from stereocodec.jit import kernel

FEATURES = 16
LARGEST_BATCH = 8192

_WEIGHT_BITS = 16
_LARGEST_WEIGHT = 1 << 21
_LARGEST_LOGIT = 13 * 32  # in 1/32 of a bit
_CERTAIN = 1 << PRECISION
_ERROR_SHIFT = PRECISION - 12
_RATE_BITS = 16

import os
_FLOOR, _BOOST, _HALF = (int(v) for v in os.environ.get("RATE", "12,200,256").split(","))


def _chance(logit: int) -> int:
    """2**24 / (1 + 2**(−logit / 32)), in integers alone."""
    odds = 1 << (32 * PRECISION + logit)
    for _ in range(5):
        odds = isqrt(odds)
    return _CERTAIN * odds // (_CERTAIN + odds)


_CHANCES = np.array([_chance(x) for x in range(-_LARGEST_LOGIT, _LARGEST_LOGIT + 1)], np.int32)


class BitCoder(Protocol):
    """The part of `sicfile.rangecoder.Coder` that the model needs."""

    def code_each(self, symbols: Symbols, tables: NDArray[np.integer]) -> Symbols: ...


class Batch:
    """Room for decisions that do not depend on each other.

    For each: its `features`, the two `rows` of weights that judge it, its coefficient's place as
    (y, x), and in the encoder its bit.
    """

    def __init__(self) -> None:
        self.features = np.zeros((LARGEST_BATCH, FEATURES), np.int32)
        self.rows = np.zeros((LARGEST_BATCH, 2), np.int32)
        self.places = np.zeros((LARGEST_BATCH, 2), np.int32)
        self.bits = np.zeros(LARGEST_BATCH, np.int32)


class Model:
    """Rows of weights, shape (rows, FEATURES), times 2**16, and how often each was used."""

    def __init__(self, weights: NDArray[np.int32]) -> None:
        self.weights = weights
        self.decisions = 0
        self._uses = np.zeros(len(weights), np.int64)
        self._tables = np.empty((LARGEST_BATCH, 2), np.int32)

    def code(self, coder: BitCoder, batch: Batch, count: int) -> Symbols:
        """Code the first `count` decisions of a batch, then learn from them in their order."""
        tables = self._tables[:count]
        _predict(self.weights, batch.features, batch.rows, tables)
        bits = coder.code_each(batch.bits[:count], tables)
        _learn(self.weights, self._uses, batch.features, batch.rows, bits, _FLOOR, _BOOST, _HALF)
        self.decisions += count
        return bits


@kernel
def _chance_of_one(
    weights: np.ndarray, features: np.ndarray, index: int, shared: int, own: int
) -> int:
    total = 0
    for k in range(FEATURES):
        total += np.int32(weights[shared, k] + weights[own, k]) * features[index, k]
    logit = min(max(total >> _WEIGHT_BITS, -_LARGEST_LOGIT), _LARGEST_LOGIT)
    return int(_CHANCES[logit + _LARGEST_LOGIT])


@kernel
def _predict(
    weights: np.ndarray, features: np.ndarray, rows: np.ndarray, tables: np.ndarray
) -> None:
    for index in range(len(tables)):
        chance = _chance_of_one(weights, features, index, rows[index, 0], rows[index, 1])
        tables[index, 0] = _CERTAIN - chance
        tables[index, 1] = chance


@kernel
def _learn(
    weights: np.ndarray, uses: np.ndarray, features: np.ndarray, rows: np.ndarray, bits: Symbols,
    floor, boost, half
) -> None:
    for index in range(len(bits)):
        chance = _chance_of_one(weights, features, index, rows[index, 0], rows[index, 1])
        error = ((bits[index] << PRECISION) - chance) >> _ERROR_SHIFT
        for side in range(2):
            row = rows[index, side]
            change = error * (floor + boost * half // (half + uses[row]))
            uses[row] += 1
            for k in range(FEATURES):
                step = (change * features[index, k] + (1 << _RATE_BITS - 1)) >> _RATE_BITS
                weights[row, k] = min(max(weights[row, k] + step, -_LARGEST_WEIGHT), _LARGEST_WEIGHT)
