"""Probabilities of binary decisions, by logistic regression that learns as it codes.

A decision's log-odds are the product of its features with the sum of two rows of weights: one
that many subbands share, and one of its own subband. The shared row learns quickly, and the other
takes up what is particular to the subband.

The logistic function is scaled to a ceiling. However large its neighbours are, a bit of a
magnitude is at most as likely 1 as 0, and a plain logistic function would overshoot that.

FORMAT.md, "The model".
"""

from math import isqrt
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from stereocodec.entropy.coder import PRECISION, Symbols
from stereocodec.runtime.jit import inlined, kernel
from stereocodec.runtime.simd import load, store, total

FEATURES = 16
LARGEST_BATCH = 8192
WEIGHT_BITS = 16
CEILING_BITS = 8

SHARED, OWN, CEILING, ROW, COLUMN = range(FEATURES, FEATURES + 5)
"""The columns that follow a decision's features: its two rows of weights, the highest chance of a 1
times 2**CEILING_BITS, and its coefficient's place."""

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

    def code_decisions(self, bits: Symbols, zeros: NDArray[np.int32]) -> None: ...


class Batch(NamedTuple):
    """Room for decisions that do not depend on each other: a row and a bit for each."""

    decisions: NDArray[np.int32]
    bits: Symbols

    @classmethod
    def empty(cls) -> "Batch":
        decisions = np.zeros((LARGEST_BATCH, COLUMN + 1), np.int32)
        return cls(decisions, np.zeros(LARGEST_BATCH, np.int32))


class Model:
    """Learns rows of weights, shape (rows, FEATURES), times 2**WEIGHT_BITS."""

    def __init__(self, weights: NDArray[np.int32]) -> None:
        self.decisions = 0
        self._weights = weights
        self._lessons = np.zeros(len(weights), np.int64)
        self._zeros = np.empty(LARGEST_BATCH, np.int32)

    def code(self, coder: BitCoder, batch: Batch, count: int) -> Symbols:
        """Code the first `count` decisions of a batch, then learn from them."""
        bits, zeros = batch.bits[:count], self._zeros[:count]
        _predict(self._weights, batch.decisions, zeros)
        coder.code_decisions(bits, zeros)
        _learn(self._weights, self._lessons, batch.decisions, bits)
        self.decisions += count
        return bits


@inlined
def _activation(weights: np.ndarray, decision: np.ndarray) -> int:
    """The logistic function of a decision's log-odds, times 2**24."""
    shared = load(weights, FEATURES * decision[SHARED], FEATURES)
    own = load(weights, FEATURES * decision[OWN], FEATURES)
    # Features are below 2**8, so each product fits 32 bits. Their sum need not, and is split.
    products = (shared + own) * load(decision, 0, FEATURES)
    fractions = total(products & ((1 << WEIGHT_BITS) - 1))
    logit = total(products >> WEIGHT_BITS) + (fractions >> WEIGHT_BITS)
    logit = min(max(logit, -_LARGEST_LOGIT), _LARGEST_LOGIT)
    return int(_LOGISTIC[np.uint64(logit + _LARGEST_LOGIT)])


@kernel
def _predict(weights: np.ndarray, decisions: np.ndarray, zeros: np.ndarray) -> None:
    """The frequency of 0 for each decision."""
    for index in range(len(zeros)):
        decision = decisions[index]
        chance = (_activation(weights, decision) * decision[CEILING]) >> CEILING_BITS
        zeros[index] = _CERTAIN - chance


@kernel
def _learn(weights: np.ndarray, lessons: np.ndarray, decisions: np.ndarray, bits: Symbols) -> None:
    """Gradient descent on the code length, over evenly spaced decisions."""
    for index in range(0, len(bits), 1 + len(bits) // _MOST_LESSONS):
        decision = decisions[index]
        activation = _activation(weights, decision)
        error = _CERTAIN - activation
        if not bits[index]:
            chance = (activation * decision[CEILING]) >> CEILING_BITS
            error = -(error * chance // (_CERTAIN - chance))
        for column in range(SHARED, OWN + 1):
            row = decision[column]
            rate = _LAST_RATE + _FIRST_RATE * _HALF_WAY // (_HALF_WAY + lessons[row])
            lessons[row] += 1
            # Factors of 8, 12 and 10 bits: the changes fit 32.
            changes = load(decision, 0, FEATURES) * ((error >> _ERROR_SHIFT) * rate)
            moved = load(weights, FEATURES * row, FEATURES)
            moved += (changes + (1 << (_RATE_SHIFT - 1))) >> _RATE_SHIFT
            store(weights, FEATURES * row, min(max(moved, -_LARGEST_WEIGHT), _LARGEST_WEIGHT))
