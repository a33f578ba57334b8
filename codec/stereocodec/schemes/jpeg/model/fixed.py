"""Arithmetic in fixed point. FORMAT.md: "The coefficients of a JPEG"."""

import numpy as np

from stereocodec.runtime.jit import inlined
from stereocodec.runtime.simd import LANES, Lanes, float_bits, join, load, spread

_ALONE = -np.eye(LANES, dtype=np.int32).ravel()  # a mask for each lane


@inlined
def clamp(values: Lanes, limit: int) -> Lanes:
    """Lanes or a number, held from −`limit` to `limit`."""
    return min(max(values, -limit), limit)


@inlined
def four(a: int, b: int, c: int, d: int) -> Lanes:
    """Numbers as lanes. A load stalls if it follows several stores that are narrower than it."""
    return join(join(spread(a, 1), spread(b, 1)), join(spread(c, 1), spread(d, 1)))


@inlined
def only(lane: int, values: Lanes) -> Lanes:
    """A number in one of `LANES`, or that lane of so many, and zeros in the others."""
    return load(_ALONE, LANES * lane, LANES) & values


@inlined
def log2(values: Lanes) -> Lanes:
    """256·log2 of lanes from 1 to 2**24, linear between powers of two. Floats hold them exactly."""
    return (float_bits(values) >> 15) - 127 * 256


@inlined
def exp2(exponent: int) -> int:
    """2**(exponent / 256), linear between powers of two, for an exponent that is not negative."""
    return ((256 + (exponent & 255)) << (exponent >> 8)) >> 8


def whole_log2(number: int) -> int:
    """`log2` of one number, outside kernels."""
    exponent = number.bit_length() - 1
    return 256 * exponent + ((256 * number) >> exponent) - 256
