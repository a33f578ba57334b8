"""The encoder's tuning for the eye: its local steps, and the step that a quality asks for."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from stereocodec.runtime.arrays import Samples
from stereocodec.schemes.predictive.tuning import ColourSpace, Tuning
from stereocodec.schemes.predictive.visibility import points_lost

CURVES = np.array(
    [
        [[6, 3, 12, 23, 0, 0], [29, 29, 34, 35, 5, 0], [46, 46, 46, 46, 4, 0]],
        [[1, 0, 6, 19, 3, 0], [15, 15, 23, 24, 6, 0], [32, 32, 35, 35, 14, 0]],
        [[-10, -8, -2, 12, 5, 0], [11, 11, 16, 15, 3, 0], [18, 18, 20, 20, 13, 0]],
        [[-17, -15, -11, 1, 3, 0], [11, 11, 12, 12, 0, 0], [2, 1, 1, 1, 8, 0]],
        [[-20, -17, -14, -5, 0, 0], [13, 13, 13, 13, 0, 0], [-6, -7, -7, -7, 7, 0]],
    ]
)
"""From `training.step_curves`."""

# In a usual photograph, this step loses so many points, and the loss follows the step to a power.
_USUAL_STEP, _USUAL_LOSS, _POWER = 0.0553, 38, 0.78
_PAIR_LOSS = 0.98  # a pair's mean loss over its sample's estimated one, on the training pairs
_MOST_CHANGE = 2  # of the usual step: a blank picture loses nothing, and 8 bits always something
_HDR_SHARE = 0.5  # PQ and HLG put ordinary brightness into about half of their levels

_PATCH = 128  # pixels on a side
_PATCHES = 4  # on a side of the sample
_MOST_CANDIDATES = 16  # on a side of the view

RoundTrip = Callable[[Samples, float], Samples]
"""Gives what a lone view decodes to, once it is coded at a step."""


def tuning(transfer: str, channels: int) -> Tuning:
    """HDR samples are already spaced for the eye, and so are treated like those of sRGB."""
    space = ColourSpace.XYB_OF_LINEAR if transfer == "linear" else ColourSpace.XYB_OF_SRGB
    return Tuning(space, CURVES[:, :channels], np.zeros(len(CURVES), np.int64))


def usual_step(score: float) -> float:
    """The step at which a usual photograph gets a SSIMULACRA 2 score."""
    return float(_USUAL_STEP * (_loss(score) / _USUAL_LOSS) ** (1 / _POWER))


def step_for_score(
    score: float, view: Samples, bit_depth: int, transfer: str, round_trip: RoundTrip
) -> float:
    """The step at which a pair with this left view should get about that score.

    A sample of the view is coded at the usual step, which is then corrected by what it lost.
    """
    sample, step = _sample(view), usual_step(score)
    lost = points_lost(sample, round_trip(sample, step), bit_depth, transfer == "linear")
    change = (_loss(score) / (_PAIR_LOSS * lost + 1e-9)) ** (1 / _POWER)
    step *= min(max(change, 1 / _MOST_CHANGE), _MOST_CHANGE)
    return step * _HDR_SHARE if transfer == "hdr" else step


def _loss(score: float) -> float:
    return max(100 - score, 1)


def _sample(view: Samples) -> Samples:
    """The view, or of a large one a mosaic of patches, from its calmest to its busiest."""
    _, height, width = view.shape
    count = _PATCHES**2
    if height * width <= count * _PATCH**2:
        return view
    corners = product(_starts(height), _starts(width))
    candidates = [view[:, top : top + _PATCH, left : left + _PATCH] for top, left in corners]
    candidates.sort(key=_activity)
    ranks = (np.arange(count) + 0.5) * len(candidates) // count
    # Like lies beside like, in rows that run to and fro, so that the seams are faint.
    patches = sorted((candidates[int(rank)] for rank in ranks), key=lambda patch: patch.mean())
    rows = [patches[at : at + _PATCHES] for at in range(0, count, _PATCHES)]
    return np.block([row[:: (-1) ** number] for number, row in enumerate(rows)])


def _starts(length: int) -> list[int]:
    """Evenly spread, but on the grid of 8 pixels that a camera's JPEG has left in the view."""
    count = min(math.ceil(length / _PATCH), _MOST_CANDIDATES)
    return [int(start) // 8 * 8 for start in np.linspace(0, max(length - _PATCH, 0), count)]


def _activity(patch: Samples) -> float:
    """The mean change from one pixel to the next, among every third one."""
    sparse = patch[len(patch) // 2, ::3, ::3].astype(np.int32)
    return float(sum(np.abs(np.diff(sparse, axis=axis)).sum() for axis in (0, 1)) / sparse.size)
