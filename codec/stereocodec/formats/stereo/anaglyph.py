"""Both views in one picture for red and cyan glasses."""

from dataclasses import replace

import numpy as np

from stereocodec.formats.frame import Frame
from stereocodec.formats.light import Scale

DUBOIS = (
    (0.437, 0.449, 0.164, -0.011, -0.032, -0.007),
    (-0.062, -0.062, -0.024, 0.377, 0.761, 0.009),
    (-0.048, -0.050, -0.017, -0.026, -0.093, 1.234),
)
"""Eric Dubois's least-squares projection, from the left and the right view's linear RGB."""

_STRIP_ROWS = 64  # keeps the floating-point copies small


def dubois(left: Frame, right: Frame) -> Frame:
    """The anaglyph of two views. It is transparent only where both are."""
    left, right = left.in_colour(), right.in_colour()
    scale, result = Scale.of(left), np.maximum(left.samples, right.samples)
    for top in range(0, left.height, _STRIP_ROWS):
        strip = np.s_[top : top + _STRIP_ROWS, :, :3]
        both = scale.to_light(np.dstack([left.samples[strip], right.samples[strip]]))
        result[strip] = scale.to_samples(both @ np.array(DUBOIS, np.float32).T)
    return replace(left, samples=result)
