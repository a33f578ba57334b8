"""The encoder's tuning for the eye: its local steps, and the step that a quality asks for."""

import numpy as np

from stereocodec.runtime.arrays import Samples
from stereocodec.schemes.base import Picture
from stereocodec.schemes.predictive.tuning import ColourSpace, Tuning

CURVES = np.array(
    [
        [[6, 3, 12, 23, 0], [29, 29, 34, 35, 5], [46, 46, 46, 46, 4]],
        [[1, 0, 6, 19, 3], [15, 15, 23, 24, 6], [32, 32, 35, 35, 14]],
        [[-10, -8, -2, 12, 5], [11, 11, 16, 15, 3], [18, 18, 20, 20, 13]],
        [[-17, -15, -11, 1, 3], [11, 11, 12, 12, 0], [2, 1, 1, 1, 8]],
        [[-20, -17, -14, -5, 0], [13, 13, 13, 13, 0], [-6, -7, -7, -7, 7]],
    ]
)
RIGHT_OFFSETS = np.zeros(5, np.int64)


def tuning(transfer: str, channels: int) -> Tuning:
    space = ColourSpace.XYB_OF_LINEAR if transfer == "linear" else ColourSpace.XYB_OF_SRGB
    return Tuning(space, CURVES[:, :channels], RIGHT_OFFSETS)


def step_of(quality: float) -> float:
    return 0.039 * (max(100 - quality, 1) / 37) ** 1.16


def step_for_score(score: float, view: Samples, picture: Picture, transfer: str) -> float:
    return step_of(score)
