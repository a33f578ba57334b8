"""What the search takes from the survey of a pair: vectors to start from, and the exposure."""

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.options import LARGEST_DISPARITY
from stereocodec.disparity.pyramid import Grey, local_mean
from stereocodec.disparity.ranging import Survey
from stereocodec.disparity.search.partition import SMALLEST
from stereocodec.disparity.search.tile import ROOT

_SPREAD = np.array([32, 384])
"""How far a tile's dy and dx may lie from their middle, in pixels. This bounds its memory."""

_CLEAR_TRUST = 0.08  # clean training pairs have from 0.07 to 0.35
_MOST_PENALTY = 2.0  # on an enlarged training pair with added noise, 1.5 to 4 did alike
_SAME_EXPOSURE = 0.1  # nepers of contrast, within which a difference is likelier noise


def starting_vectors(found: Survey, both: bool) -> NDArray[np.float32]:
    """(dy, dx) in pixels for each square of `SMALLEST`, shape (rows, columns, n, 2).

    The fitted plane knows dy better than one square does, unless that clearly matches elsewhere.
    With `both`, the square's own dy is offered as well.
    """
    expected, steady = found.expected_dy(), found.vectors.copy()
    stray = (np.abs(steady[..., 0] - expected) > 0.75 * found.side / SMALLEST) & (found.trust > 0.3)
    steady[..., 0] = np.where(stray, steady[..., 0], expected)
    seeds = np.stack([steady, found.vectors] if both else [steady], axis=2)
    return seeds.repeat(found.side // SMALLEST, axis=0).repeat(found.side // SMALLEST, axis=1)


def reach_of(seeds: NDArray[np.float32], limits: tuple[int, int] | None) -> NDArray[np.int64]:
    """The least and the greatest (dy, dx) for a tile to try, in whole pixels, shape (2, 2)."""
    vectors = np.sort(seeds.reshape(-1, 2), axis=0)
    outliers = len(vectors) // 500
    middle = (vectors[len(vectors) // 10] + vectors[-1 - len(vectors) // 10]) / 2
    least = np.floor(np.maximum(vectors[outliers] - 1, middle - _SPREAD))
    greatest = np.ceil(np.minimum(vectors[-1 - outliers] + 1, middle + _SPREAD))
    reach = np.array([least, greatest], np.int64).clip(-LARGEST_DISPARITY, LARGEST_DISPARITY)
    if limits:
        reach[:, 1] = reach[:, 1].clip(*limits)
    return reach


def noise_penalty(found: Survey, rows: range, columns: range) -> float:
    """A factor on the price of a tile's map: 1 where matches are clear, more where noise rules.

    Among many vectors, one always fits some noise by chance, and a real coder gains little by it.
    """
    part = (
        slice(span.start // found.side, -(-span.stop // found.side)) for span in (rows, columns)
    )
    lack = max(1 - float(found.trust[tuple(part)].mean()) / _CLEAR_TRUST, 0)
    return round(1 + _MOST_PENALTY * lack, 1)


def exposure_gains(found: Survey, height: int, width: int) -> Grey:
    """The right view's contrast over the left's, around each root of the left view."""
    shape = -(-height // ROOT), -(-width // ROOT)
    centres = (np.indices(found.trust.shape) + 0.5) * found.side
    sources = ((centres + np.moveaxis(found.vectors, -1, 0)) // ROOT).astype(np.intp)
    roots = np.ravel_multi_index(tuple(sources), shape, "clip").ravel()
    ratios = np.log((found.energies[..., 1] + 1) / (found.energies[..., 0] + 1)) / 2
    weights = found.trust.ravel() ** 2
    overall = weights @ ratios.ravel() / (weights.sum() + 1)
    total, weight = (
        local_mean(
            np.bincount(roots, part, shape[0] * shape[1]).reshape(shape).astype(np.float32), 1
        )
        for part in (weights * ratios.ravel(), weights)
    )
    gains = (total + overall) / (weight + 1)
    return np.asarray(np.exp(gains * gains**2 / (gains**2 + _SAME_EXPOSURE**2)), np.float32)
