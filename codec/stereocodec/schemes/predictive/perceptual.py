"""The encoder's tuning for the eye: its local steps, and the step that a quality asks for."""

import math

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.arrays import Plane, Samples
from stereocodec.schemes.base import Picture
from stereocodec.schemes.predictive.tuning import ColourSpace, Tuning
from stereocodec.schemes.predictive.visibility import visibility
from stereocodec.transform.colour import WORKING_BITS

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
TRAIT_WEIGHTS = np.array([3.064, 0.525, 0.108, -0.284, 0.205])
"""From `training.scores`: `traits` times these foretell log(100 − SSIMULACRA 2)."""

# In a usual photograph, this step loses so many points, and the loss follows the step to a power.
_USUAL_STEP, _USUAL_LOSS, _POWER = 0.0553, 38, 0.78
_MOST_CHANGE = math.log(2)  # of the usual step: other pictures than photographs mislead the traits
_ROUNDING = 2  # plain rounding to so many steps loses about as much as the real coder
_HDR_SHARE = 0.5  # PQ and HLG put ordinary brightness into about half of their levels
_TILE, _MOST_TILES = 128, 32


def tuning(transfer: str, channels: int) -> Tuning:
    """HDR samples are already spaced for the eye, and so are treated like those of sRGB."""
    space = ColourSpace.XYB_OF_LINEAR if transfer == "linear" else ColourSpace.XYB_OF_SRGB
    return Tuning(space, CURVES[:, :channels], np.zeros(len(CURVES), np.int64))


def usual_step(score: float) -> float:
    """The step at which a usual photograph gets a SSIMULACRA 2 score."""
    return float(_USUAL_STEP * (_loss(score) / _USUAL_LOSS) ** (1 / _POWER))


def step_for_score(score: float, view: Samples, picture: Picture, transfer: str) -> float:
    """The step at which a pair with this left view should get about that score."""
    step = usual_step(score)
    miss = TRAIT_WEIGHTS @ traits(view, picture, transfer, step) - math.log(_loss(score))
    step *= math.exp(np.clip(-miss / _POWER, -_MOST_CHANGE, _MOST_CHANGE))
    return step * _HDR_SHARE if transfer == "hdr" else step


def traits(view: Samples, picture: Picture, transfer: str, step: float) -> NDArray[np.float64]:
    """What a view's score depends on. The coder keeps edges better than rounding does, and fine
    texture worse."""
    planes = tuning(transfer, picture.channels).to_channels(_sample(view), picture)
    estimate = visibility(planes, _ROUNDING * step, CURVES) + 1e-9
    edges, texture = _busy_share(planes[0], 4, 0.01), _busy_share(planes[0], 1, 0.001)
    return np.array([1, math.log(estimate), math.log(step), edges, texture])


def _loss(score: float) -> float:
    return max(100 - score, 1)


def _sample(view: Samples) -> Samples:
    """The view, or of a large one a row of tiles that are spread evenly over it."""
    _, height, width = view.shape
    if height * width <= _MOST_TILES * _TILE**2:
        return view
    tall, wide = min(height, _TILE), min(width, _TILE)
    shares = (np.arange(_MOST_TILES) + 0.5) / _MOST_TILES
    tops = shares * (height - tall)
    lefts = np.arange(_MOST_TILES) * (math.sqrt(5) - 1) / 2 % 1 * (width - wide)
    corners = zip(tops.astype(int), lefts.astype(int), strict=True)
    tiles = [view[:, y : y + tall, x : x + wide] for y, x in corners]
    # A seam between a flat tile and a busy one would ring, as nothing in the view does.
    return np.concatenate(sorted(tiles, key=lambda tile: float(tile.std())), axis=2)


def _busy_share(luma: Plane, scale: int, variance: float) -> float:
    """About the share of the places where 4×4 means of `scale` pixels a side vary by so much."""
    means = _block_means(luma.astype(np.float32) / 2**WORKING_BITS, scale)
    variances = _block_means(means**2, 4) - _block_means(means, 4) ** 2
    return float(np.mean(variances / (variances + variance))) if variances.size else 0


def _block_means(plane: NDArray[np.float32], side: int) -> NDArray[np.float32]:
    height, width = (length // side * side for length in plane.shape)
    rows = sum(plane[y:height:side] for y in range(side))
    return np.asarray(sum(np.asarray(rows)[:, x:width:side] for x in range(side)) / side**2)
