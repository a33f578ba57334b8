"""The distribution of one coefficient, and its binary decisions. FORMAT.md: "The distribution".

It mixes a Gaussian and a logistic curve about one mean. A lean model has one curve, in the
Gaussian's place. Means are in steps and scales are their log2, both with 256 for 1.0. A mass has
2**30 for 1.0, and a probability 2**16.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.entropy.symbols import PRECISION, State, code_bit, code_bits
from stereocodec.runtime.jit import inlined
from stereocodec.schemes.jpeg.model.fixed import clamp, exp2

Curves = NDArray[np.int32]
"""For both curves, the mass below each of the 1025 32nds from −16 to 16, and then the density."""

ODDS = 2 * 64
"""Learned corrections that each frequency has: for each magnitude, as first guess and as later."""
CERTAIN = 1 << 16
_WHOLE = 1 << 30
_LEAST_MASS = 64
_REACH = 16 * 8192 - 1  # of a distance from the mean, which has 8192 for one scale
_MOST_GUESSES = 40
_MOST_ESCAPE_BITS = 12
MOST_DECISIONS = _MOST_GUESSES + 2 * _MOST_ESCAPE_BITS + 8
"""For one coefficient. None takes more than half a word."""


class Rules(NamedTuple):
    """The parts of a model that do not learn.

    bases: as `transform_guides` takes them.
    reuses: for each frequency, whether the network's last outputs will do.
    run: after so many zeros a block may end.
    fineness: log2 of the bins in one scale, at least, unless bins are single values.
    """

    curves: Curves
    bases: NDArray[np.int32]
    reuses: NDArray[np.int32]
    run: int
    fineness: int
    odds_rate: int


class Mixture(NamedTuple):
    """`weight` is the Gaussian's, of 4096. The inverses of the two scales have 2**16 for 1.0."""

    mean: int
    scale: int
    weight: int
    inverses: tuple[int, int]


@inlined
def mix(curves: Curves, mean: int, outputs: np.ndarray, finer: int, has_both: bool) -> Mixture:
    """The mixture for three of the network's outputs: the two scales, and the weight's logit.

    They were made for a step that is larger than the present one by the logarithm `finer`.
    """
    gaussian = min(max(outputs[0] + finer, -1280), 2047)
    logistic = min(max(outputs[1] + finer, -1280), 2047)
    if not has_both:
        return Mixture(mean, gaussian, 4096, (exp2(4096 - gaussian), 0))
    weight = min(max(probability(curves, outputs[2]) >> 4, 16), 4080)
    scale = logistic + (((gaussian - logistic) * weight) >> 12)
    return Mixture(mean, scale, weight, (exp2(4096 - gaussian), exp2(4096 - logistic)))


@inlined
def probability(curves: Curves, logit: int) -> int:
    """The logistic function of one of the network's outputs."""
    return min(max(_look_up(curves, 1, 0, 32 * logit) >> 14, 1), CERTAIN - 1)


@inlined
def nudge(curves: Curves, mixture: Mixture, miss: int) -> int:
    """From a value towards its mean, by 1 / (1 + 12·scale²) of the way, but within its step."""
    share = probability(curves, -636 - ((355 * mixture.scale) >> 8))
    return int(clamp((32768 - miss * share) >> 16, 96))


@inlined
def _look_up(curves: Curves, curve: int, kind: int, distance: int) -> int:
    index = 1025 * (2 * curve + kind) + (distance >> 8) + 512
    low, high = curves[np.uintp(index)], curves[np.uintp(index + 1)]
    return int(low + (((high - low) * (distance & 255)) >> 8))


@inlined
def _distance(mixture: Mixture, curve: int, value: int) -> int:
    """From the mean to the lower edge of a value."""
    return int(clamp(((256 * value - 128 - mixture.mean) * mixture.inverses[curve]) >> 11, _REACH))


@inlined
def _mass_below(curves: Curves, mixture: Mixture, value: int) -> int:
    gaussian = _look_up(curves, 0, 0, _distance(mixture, 0, value))
    if mixture.weight == 4096:
        return gaussian
    logistic = _look_up(curves, 1, 0, _distance(mixture, 1, value))
    return (gaussian * mixture.weight + logistic * (4096 - mixture.weight)) >> 12


@inlined
def _share(part: int, other: int) -> int:
    return max(int(np.int64(np.uint64(part << 16) // np.uint64(part + other))), 1)


@inlined
def decide(state: State, answer: int, chance: int) -> tuple[State, int]:
    """Code an answer, 1 for yes, which has this probability."""
    return code_bit(state, answer, (CERTAIN - chance) << (PRECISION - 16))


@inlined
def code_value(
    state: State, rules: Rules, mixture: Mixture, odds: np.ndarray, value: int
) -> tuple[State, int]:
    """Code a value as guesses at its bin, outward from the mean's, and its place in that bin.

    `odds` are the frequency's corrections, log2 with 2**20 for 1.0.
    """
    curves, rate = rules.curves, rules.odds_rate
    shift = max((mixture.scale >> 8) - rules.fineness, 0)
    target, guess = value >> shift, (mixture.mean + 128) >> (8 + shift)
    below = _mass_below(curves, mixture, guess << shift)
    above = _WHOLE - _mass_below(curves, mixture, (guess + 1) << shift)
    inside, beyond, direction = _WHOLE - below - above, below + above, 0
    for attempt in range(_MOST_GUESSES):
        at = np.uintp(2 * min(abs(guess), 63) + min(attempt, 1))
        factor = 256 if shift else exp2(2048 + (odds[at] >> 12))
        chance = _share(((inside + _LEAST_MASS) * factor) >> 8, beyond + _LEAST_MASS)
        state, hit = decide(state, target == guess, chance)
        if not shift:
            odds[at] = clamp(odds[at] + (((CERTAIN * hit - chance) * rate) >> 8), 6 << 20)
        if hit:
            break
        if attempt == 0:
            chance = _share(above + _LEAST_MASS, below + _LEAST_MASS)
            state, is_above = decide(state, target > guess, chance)
            direction = 2 * is_above - 1
            beyond = above if direction > 0 else below
        guess += direction
        mass = _mass_below(curves, mixture, (guess + (direction > 0)) << shift)
        further = _WHOLE - mass if direction > 0 else mass
        inside, beyond = beyond - further, further
    else:
        state, excess = _code_escape(state, abs(target - guess))
        guess += direction * excess
    if shift:
        state, place = code_bits(state, value, shift)
        guess = (guess << shift) + place
    return state, guess


@inlined
def _code_escape(state: State, number: int) -> tuple[State, int]:
    """An Exp-Golomb code."""
    length, result = 0, 1
    while length < _MOST_ESCAPE_BITS:
        state, is_longer = decide(state, number + 1 >= 2 << length, CERTAIN // 2)
        if not is_longer:
            break
        length += 1
    for place in range(length - 1, -1, -1):
        state, bit = decide(state, ((number + 1) >> place) & 1, CERTAIN // 2)
        result = 2 * result + bit
    return state, result - 1


@inlined
def _slopes(curves: Curves, mixture: Mixture, curve: int, value: int) -> tuple[int, int, int]:
    """A curve's mass at a value, and how it grows with the mean and with the scale."""
    weight = 4096 - mixture.weight if curve else mixture.weight
    low, high = _distance(mixture, curve, value), _distance(mixture, curve, value + 1)
    mass = _look_up(curves, curve, 0, high) - _look_up(curves, curve, 0, low)
    at_low, at_high = _look_up(curves, curve, 1, low), _look_up(curves, curve, 1, high)
    by_mean = ((at_low - at_high) * mixture.inverses[curve]) >> 16
    by_scale = (at_low * low - at_high * high) >> 13
    return (mass * weight) >> 12, (by_mean * weight) >> 12, (by_scale * weight) >> 12


@inlined
def errors_of(curves: Curves, mixture: Mixture, value: int) -> tuple[int, int, int, int]:
    """How the log of a value's mass grows with the mean, the two scales and the logit, of 2048."""
    gaussian, logistic = _slopes(curves, mixture, 0, value), _slopes(curves, mixture, 1, value)
    mass = gaussian[0] + logistic[0]
    if mass < _LEAST_MASS:
        return 0, 0, 8191, -(mixture.weight >> 1)
    inverse, half = (1 << 41) // mass, 1 << 29
    return (
        clamp(((gaussian[1] + logistic[1]) * inverse + half) >> 30, 32767),
        clamp((gaussian[2] * inverse + half) >> 30, 8191),
        clamp((logistic[2] * inverse + half) >> 30, 8191),
        (((gaussian[0] * inverse) >> 29) - mixture.weight + 1) >> 1,
    )
