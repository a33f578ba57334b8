"""What the search takes from the survey of a pair: vectors to start from, and the exposure."""

import math

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.options import LARGEST_DISPARITY
from stereocodec.disparity.ranging import BLOCK, Survey
from stereocodec.region import Region

_SPREAD = np.array([32, 384])
"""How far a piece's dy and dx may lie from their middle, in pixels. This bounds its memory."""

_CLEAR_TRUST = 0.08  # clean training pairs have from 0.07 to 0.35
_MOST_PENALTY = 2.0  # on an enlarged training pair with added noise, 1.5 to 4 did alike
_SAME_EXPOSURE = 0.1  # nepers of contrast, within which a difference is likelier noise


def starting_vectors(found: Survey, both: bool) -> NDArray[np.float32]:
    """(dy, dx) in pixels for each square, shape (rows, columns, n, 2).

    The fitted plane knows dy better than one square does, unless that clearly matches elsewhere.
    With `both`, the square's own dy is offered as well.
    """
    expected, steady = found.expected_dy(), found.vectors.copy()
    stray = (np.abs(steady[..., 0] - expected) > 0.75 * found.side / BLOCK) & (found.trust > 0.3)
    steady[..., 0] = np.where(stray, steady[..., 0], expected)
    return np.stack([steady, found.vectors] if both else [steady], axis=2)


def reach_of(seeds: NDArray[np.float32], limits: tuple[int, int] | None) -> NDArray[np.int64]:
    """The least and the greatest (dy, dx) for a piece to try, in whole pixels, shape (2, 2)."""
    vectors = np.sort(seeds.reshape(-1, 2), axis=0)
    outliers = len(vectors) // 500
    middle = (vectors[len(vectors) // 10] + vectors[-1 - len(vectors) // 10]) / 2
    least = np.floor(np.maximum(vectors[outliers] - 1, middle - _SPREAD))
    greatest = np.ceil(np.minimum(vectors[-1 - outliers] + 1, middle + _SPREAD))
    reach = np.array([least, greatest], np.int64).clip(-LARGEST_DISPARITY, LARGEST_DISPARITY)
    if limits:
        reach[:, 1] = reach[:, 1].clip(*limits)
    return reach


def noise_penalty(found: Survey, squares: Region) -> float:
    """A factor on the price of a piece's map: 1 where matches are clear, more where noise rules.

    Among many vectors, one always fits some noise by chance, and a real coder gains little by it.
    """
    lack = max(1 - float(found.trust[squares.slices].mean()) / _CLEAR_TRUST, 0)
    return round(1 + _MOST_PENALTY * lack, 1)


def exposure_gain(found: Survey, squares: Region) -> float:
    """The right view's contrast over the left's, where some squares match clearly."""
    energies = found.energies[squares.slices] + 1 / 64  # flat squares prove nothing
    weights = found.trust[squares.slices] ** 2
    ratios = np.log(energies[..., 1] / energies[..., 0]) / 2
    nepers = float((weights * ratios).sum() / (weights.sum() + 0.1))
    return math.exp(nepers**3 / (nepers**2 + _SAME_EXPOSURE**2))
