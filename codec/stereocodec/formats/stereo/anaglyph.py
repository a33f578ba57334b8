"""Both views in one picture for red and cyan glasses."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stereocodec.formats.frame import Frame

DUBOIS = (
    (0.437, 0.449, 0.164, -0.011, -0.032, -0.007),
    (-0.062, -0.062, -0.024, 0.377, 0.761, 0.009),
    (-0.048, -0.050, -0.017, -0.026, -0.093, 1.234),
)
"""Eric Dubois's least-squares projection, from the left and the right view's linear RGB."""

_STRIP_ROWS = 64  # keeps the floating-point copies small


def dubois(left: Frame, right: Frame) -> Frame:
    """The anaglyph of two sRGB views. It is transparent only where both are."""
    left, right = left.in_colour(), right.in_colour()
    levels = np.arange(np.iinfo(left.samples.dtype).max + 1, dtype=np.float32)
    light = _to_linear(levels / np.float32(left.white))
    result = np.maximum(left.samples, right.samples)
    for top in range(0, left.height, _STRIP_ROWS):
        strip = np.s_[top : top + _STRIP_ROWS, :, :3]
        both = light[np.dstack([left.samples[strip], right.samples[strip]])]
        mixed = both @ np.array(DUBOIS, np.float32).T
        result[strip] = np.rint(_to_srgb(mixed.clip(0, 1)) * left.white)
    return replace(left, samples=result)


def _to_linear(values: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def _to_srgb(light: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)
