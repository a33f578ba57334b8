"""DISCOVER's interpolation by blocks: forward matching, bidirectional matching, weighted median."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.grey import Grey, local_mean
from stereocodec.disparity.papers.dense import Start, per_pixel
from stereocodec.disparity.ranging import BLOCK
from stereocodec.interpolation.scene import Guesses, Scene

_STEPS = np.arange(-2, 2.1, 0.5, dtype=np.float32)  # of the bidirectional search, in pixels


def discover(scene: Scene, views: tuple[Grey, Grey], start: Start) -> Guesses:
    """One vector for each block of 8×8 pixels."""
    scene = replace(scene, left=local_mean(scene.left, 1), right=local_mean(scene.right, 1))
    vectors = _nearest_crossing(start.dx[::BLOCK, ::BLOCK], scene.position)
    trials = np.concatenate([vectors + _STEPS[:, None, None], _neighbourhood(vectors)])
    lengths = np.abs(trials - vectors)
    vectors = _least(trials, _errors(scene, trials) * (1 + 0.05 * lengths) + 1e-3 * lengths)

    around = _neighbourhood(vectors)
    weights = 1 / (_errors(scene, around) + 1)
    distances = np.stack([(weights * np.abs(around - each)).sum(axis=0) for each in around])
    return [(scene.fields(per_pixel(_least(around, distances), scene.left.shape)), 1.0)]


def _nearest_crossing(forward: Grey, position: float) -> Grey:
    """For each block of the new view, the right view's vector that passes nearest to its centre."""
    centres = BLOCK * np.arange(forward.shape[1])
    crossings = centres + (1 - position) * forward
    return np.stack(
        [
            row[np.abs(places - centres[:, None]).argmin(axis=1)]
            for row, places in zip(forward, crossings, strict=True)
        ]
    )


def _neighbourhood(vectors: Grey) -> NDArray[np.float32]:
    """The vectors of each block and of the eight around it, shape (9, rows, columns)."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(vectors, 1, "edge"), vectors.shape)
    return windows.reshape(9, *vectors.shape)


def _errors(scene: Scene, trials: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each block's summed mismatch under each trial."""
    rows, columns = (np.arange(0, length, BLOCK) for length in scene.left.shape)
    mismatches = (scene.mismatch(per_pixel(trial, scene.left.shape)) for trial in trials)
    return np.stack(
        [np.add.reduceat(np.add.reduceat(each, rows), columns, 1) for each in mismatches]
    )


def _least(trials: NDArray[np.float32], costs: NDArray[np.floating]) -> Grey:
    chosen: Grey = np.take_along_axis(trials, costs.argmin(axis=0)[None], axis=0)[0]
    return chosen
