"""Probabilities of binary decisions, by logistic regression that learns as it codes.

A decision's log-odds are the product of its features with the sum of two rows of weights: one
that many subbands share, and one of its own subband. The shared row learns quickly, and the other
takes up what is particular to the subband.

The logistic function is scaled to a ceiling. However large its neighbours are, a bit of a
magnitude is at most as likely 1 as 0, and a plain logistic function would overshoot that.
"""

from math import isqrt
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from stereocodec.entropy.coder import PRECISION, Symbols
from stereocodec.runtime.jit import kernel, subroutine

FEATURES = 16
LARGEST_BATCH = 8192
WEIGHT_BITS = 16
CEILING_BITS = 8

_LARGEST_WEIGHT = 1 << 21
_LARGEST_LOGIT = 13 * 32  # in 1/32 of a bit
_CERTAIN = 1 << PRECISION

# A row's learning rate falls from first + last to last, and is half-way after so many lessons.
# All three gave the smallest files on training pictures.
_FIRST_RATE, _LAST_RATE, _HALF_WAY = 600, 200, 1024
_ERROR_SHIFT, _RATE_SHIFT = 12, 16
_MOST_LESSONS = 256  # of one batch; learning from all makes lossy files 0.7% smaller, but slow


def _logistic(logit: int) -> int:
    """2**24 / (1 + 2**(−logit / 32)), in integers alone."""
    odds = 1 << (32 * PRECISION + logit)
    for _ in range(5):
        odds = isqrt(odds)
    return _CERTAIN * odds // (_CERTAIN + odds)


_LOGISTIC = np.array([_logistic(x) for x in range(-_LARGEST_LOGIT, _LARGEST_LOGIT + 1)], np.int32)


class BitCoder(Protocol):
    """The part of `stereocodec.entropy.coder.Coder` that the model needs."""

    def code_each(self, symbols: Symbols, tables: NDArray[np.integer]) -> Symbols: ...


class Batch(NamedTuple):
    """Room for decisions that do not depend on each other.

    For each: its features; the shared and the own row of weights; the highest chance of a 1, times
    2**CEILING_BITS; its coefficient's place as (y, x); and in the encoder its bit.

    Kernels take the arrays one by one, because numba is slower to pass a named tuple.
    """

    features: NDArray[np.int32]
    rows: NDArray[np.int32]
    ceilings: NDArray[np.int32]
    places: NDArray[np.int32]
    bits: Symbols

    @classmethod
    def empty(cls) -> "Batch":
        shapes = (FEATURES,), (2,), (), (2,), ()
        return cls(*(np.zeros((LARGEST_BATCH, *shape), np.int32) for shape in shapes))


class Model:
    """Learns rows of weights, shape (rows, FEATURES), times 2**WEIGHT_BITS."""

    def __init__(self, weights: NDArray[np.int32]) -> None:
        self.decisions = 0
        self._weights = weights
        self._lessons = np.zeros(len(weights), np.int64)
        self._tables = np.empty((LARGEST_BATCH, 2), np.int32)

    def code(self, coder: BitCoder, batch: Batch, count: int) -> Symbols:
        """Code the first `count` decisions of a batch, then learn from them."""
        tables = self._tables[:count]
        _predict(self._weights, batch.features, batch.rows, batch.ceilings, tables)
        bits = coder.code_each(batch.bits[:count], tables)
        _learn(self._weights, self._lessons, batch.features, batch.rows, batch.ceilings, bits)
        self.decisions += count
        return bits


@subroutine
def _activation(
    weights: np.ndarray, features: np.ndarray, index: int, shared: int, own: int
) -> int:
    total = 0
    for k in range(FEATURES):
        total += (weights[shared, k] + weights[own, k]) * features[index, k]
    logit = min(max(total >> WEIGHT_BITS, -_LARGEST_LOGIT), _LARGEST_LOGIT)
    return int(_LOGISTIC[logit + _LARGEST_LOGIT])


@kernel
def _predict(
    weights: np.ndarray,
    features: np.ndarray,
    rows: np.ndarray,
    ceilings: np.ndarray,
    tables: np.ndarray,
) -> None:
    for index in range(len(tables)):
        activation = _activation(weights, features, index, rows[index, 0], rows[index, 1])
        chance = activation * ceilings[index] >> CEILING_BITS
        tables[index, 0] = _CERTAIN - chance
        tables[index, 1] = chance


@kernel
def _learn(
    weights: np.ndarray,
    lessons: np.ndarray,
    features: np.ndarray,
    rows: np.ndarray,
    ceilings: np.ndarray,
    bits: Symbols,
) -> None:
    """Gradient descent on the code length, over evenly spaced decisions."""
    for index in range(0, len(bits), 1 + len(bits) // _MOST_LESSONS):
        activation = _activation(weights, features, index, rows[index, 0], rows[index, 1])
        error = _CERTAIN - activation
        if not bits[index]:
            chance = activation * ceilings[index] >> CEILING_BITS
            error = -(error * chance // (_CERTAIN - chance))
        for side in range(2):
            row = rows[index, side]
            rate = _LAST_RATE + _FIRST_RATE * _HALF_WAY // (_HALF_WAY + lessons[row])
            lessons[row] += 1
            for k in range(FEATURES):
                change = (error >> _ERROR_SHIFT) * rate * features[index, k]
                weight = weights[row, k] + ((change + (1 << (_RATE_SHIFT - 1))) >> _RATE_SHIFT)
                weights[row, k] = min(max(weight, -_LARGEST_WEIGHT), _LARGEST_WEIGHT)
