"""Uniform quantisation. Steps count 256ths of a coefficient's unit."""

import numpy as np

from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel

STEP_BITS = 8
EXACT = 1 << STEP_BITS
"""The step that loses nothing."""

# In steps; found by Bjøntegaard rate on training pictures.
_ROUNDING = 0.45
_LONE_THRESHOLD = 0.85
_RELIEF_PER_NEIGHBOUR = 0.06


def quantise(band: Plane, step: int) -> Plane:
    """Indices of a subband's coefficients, with a dead zone that widens where the band is quiet.

    An index of ±1 among zeros costs many more bits than one among large neighbours, so it must
    remove more error to be worth them.
    """
    if step == EXACT:
        return band
    indices = np.empty_like(band)
    _quantise(band, EXACT / step, indices)
    return indices


def dequantise(indices: Plane, step: int) -> Plane:
    if step == EXACT:
        return indices
    scaled = indices * np.int64(step)
    scaled += EXACT // 2
    scaled >>= STEP_BITS
    return scaled.astype(np.int32)


@kernel
def _quantise(band: Plane, scale: float, indices: Plane) -> None:
    height, width = band.shape
    for y in range(height):
        for x in range(width):
            size = abs(band[y, x]) * scale
            index = int(size + _ROUNDING)
            if index and size < _LONE_THRESHOLD:
                company = -1
                for row in range(max(y - 1, 0), min(y + 2, height)):
                    for column in range(max(x - 1, 0), min(x + 2, width)):
                        company += int(abs(band[row, column]) * scale + _ROUNDING)
                index = int(size >= _LONE_THRESHOLD - _RELIEF_PER_NEIGHBOUR * company)
            indices[y, x] = index if band[y, x] > 0 else -index
