"""The weights that the model starts from.

They were fitted by maximum likelihood to the decisions of eleven training pictures, coded at
about 37 and 41 dB. Starting from them makes a file of 30 kB some 3% smaller.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.embedded.contexts import KINDS
from stereocodec.coefficients.embedded.model import FEATURES, WEIGHT_BITS

SHARED_GROUPS = 8
"""Four for luma, then four for chroma: one for each phase, or for signs each orientation."""

_PRIOR_BITS = 6
_SIGNIFICANCE = (
    (-313, 90, 85, 40, -8, -1, 355, 65, 45, 0, 0, 21, -17, 17, 60, -35),
    (-415, 95, 74, 46, -19, -17, 362, 67, 46, 113, -20, 18, -126, 23, 52, -22),
)
_FIRST_REFINEMENT = (-40, 22, 14, 10, 17, 15, 78, 14, 2, -1, -32, 17, -17, 21, -129, 0)
_LATER_REFINEMENT = (-78, 27, 25, 9, 10, 11, 139, 13, -16, -2, -10, 30, 15, 7, -24, 0)
_BLOCK = (-376, 33, 18, 0, -27, -28, 240, 129, 7, 10, -126, -10, -135, 45, 36, 0)
_SIGN = (
    (-67, -67, -6, 4, 0, 10, 0, 0, 0, 5, -15, -39, -47, 0, 0, 0),
    (71, -47, -5, -1, 8, -14, -1, 2, -5, -6, -24, -96, -65, 0, 0, 0),
    (-63, 64, -3, -1, -13, 9, 2, -1, -6, -10, -27, -92, -77, 0, 0, 0),
    (36, 24, -6, 3, 5, 6, 0, 2, 0, -6, -3, -81, -17, 0, 0, 0),
)


def first_weights(subbands: int) -> NDArray[np.int32]:
    """The rows of the shared groups, and then a group of zeros for each subband."""
    weights = np.zeros((SHARED_GROUPS + subbands, KINDS, FEATURES), np.int32)
    weights[:SHARED_GROUPS] = [
        (significance, _FIRST_REFINEMENT, _LATER_REFINEMENT, _BLOCK, sign)
        for significance in _SIGNIFICANCE
        for sign in _SIGN
    ]
    return weights.reshape(-1, FEATURES) << (WEIGHT_BITS - _PRIOR_BITS)
