"""The encoder's choice of quantiser indices."""

import numpy as np

from stereocodec.arrays import Plane
from stereocodec.jit import kernel

import os
_ROUNDING, _LONE, _FADE = (float(v) for v in os.environ.get("Q", "0.42,0.85,0.06").split(","))


def quantise(band: Plane, step: int) -> Plane:
    """Indices of a subband's coefficients, with a dead zone that widens where the band is quiet.

    An index of ±1 among zeros costs many more bits than one among large neighbours, so it must
    remove more error to be worth them.
    """
    indices = np.zeros_like(band)
    _quantise(band, 1 / step, indices, _ROUNDING, _LONE, _FADE)
    return indices


@kernel
def _quantise(band: Plane, scale: float, indices: Plane, rounding, lone, fade) -> None:
    height, width = band.shape
    for y in range(height):
        for x in range(width):
            size = abs(band[y, x]) * scale
            index = int(size + rounding)
            if index == 1 and size < lone:
                company = -1
                for row in range(max(y - 1, 0), min(y + 2, height)):
                    for column in range(max(x - 1, 0), min(x + 2, width)):
                        company += int(abs(band[row, column]) * scale + rounding)
                index = size >= lone - fade * company
            indices[y, x] = index if band[y, x] > 0 else -index
