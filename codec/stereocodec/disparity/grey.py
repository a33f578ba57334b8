"""Grey pictures in floating point, as the dense estimator and view interpolation use them."""

import numpy as np
from numpy.typing import NDArray

Grey = NDArray[np.float32]
"""One channel, shape (height, width), on the scale of 8-bit samples."""


def local_mean(view: Grey, octaves: int) -> Grey:
    """A blur that treats every position alike: the filter (1, 2, 1) / 4 along both axes, once for
    each octave, with its taps twice as far apart each time."""
    blurred = np.pad(view, (1 << octaves) - 1, "edge")
    for gap in 1 << np.arange(octaves):
        for _ in range(2):
            blurred = blurred[gap:] + blurred[:-gap]
            blurred = blurred[:, gap:] + blurred[:, :-gap]
        blurred *= np.float32(1 / 16)
    return blurred
