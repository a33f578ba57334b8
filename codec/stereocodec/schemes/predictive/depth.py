"""The encoder's tuning for depth: steps that keep what a stereo matcher reads."""

import numpy as np

from stereocodec.schemes.predictive.tuning import DepthSteps, Tuning

STEPS = DepthSteps(
    knots=np.array([-8, 5, 18, 30]),
    subbands=np.array([[0, 20, 0], [4, 24, 4], [8, 28, 8], [12, 12, 12], [16, 16, 16]]),
    chroma=32,
)


def tuning(channels: int) -> Tuning:
    return STEPS.tuning(channels)
