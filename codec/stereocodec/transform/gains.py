"""How much an error in a coefficient of the reversible transforms weighs in the picture."""

import numpy as np
import pywt

REVERSIBLE_COLOUR_GAINS = (3**0.5, 0.5**0.5, 0.75**0.5)
"""The lengths of the RGB vectors that one unit of Y, of Co and of Cg stands for."""


def subband_gains(levels: int) -> list[float]:
    """The norms of the 5/3 synthesis functions: the low band, then HL, LH, HH, coarse to fine."""
    gains = [_gain("a", levels) ** 2 if levels else 1.0]
    for level in range(levels, 0, -1):
        low, high = _gain("a", level), _gain("d", level)
        gains += [high * low, low * high, high * high]
    return gains


def _gain(part: str, level: int) -> float:
    # Lifting leaves the low half √2 smaller than pywavelets does, and the high half √2 larger.
    octaves = level / 2 if part == "a" else level / 2 - 1
    return float(np.linalg.norm(pywt.upcoef(part, [1.0], "bior2.2", level)) * 2**octaves)
