"""The view between two others, by the methods of Miled, Maugey, Cagnazzo and Pesquet-Popescu.

Each method finds two horizontal fields for the pixels of the new view: where each lies in the left
view, and where in the right one. The new view is a blend of the two.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.grey import Grey, local_mean
from stereocodec.disparity.papers.dense import block_field
from stereocodec.disparity.warping import lands_inside, warp
from stereocodec.interpolation.discover import discover
from stereocodec.interpolation.refinements import bidirectional, monodirectional
from stereocodec.interpolation.scene import Scene

_HIDDEN = 0.1  # the say of a view in a pixel that it seems not to show
_METHODS = {"mr": monodirectional, "br": bidirectional, "discover": discover}


def between(
    left: NDArray[np.float32], right: NDArray[np.float32], position: float, method: str
) -> NDArray[np.float32]:
    """Views are (channels, height, width) on an 8-bit scale. Position 0 is the left one."""
    colours = 3 if len(left) >= 3 else 1
    greys = left[:colours].mean(axis=0), right[:colours].mean(axis=0)
    start = block_field(*greys)
    rises = position * start.dy, (position - 1) * start.dy
    level = (warp(grey, dy, 0) for grey, dy in zip(greys, rises, strict=True))
    guesses = _METHODS[method](Scene(next(level), next(level), position), greys, start)

    view, total = np.zeros_like(left), np.zeros_like(start.dx)
    for (to_left, to_right), weight in guesses:
        from_left = (1 - position) * _visibility(to_left)
        from_right = position * _visibility(-to_right[:, ::-1])[:, ::-1]
        share = from_right / (from_left + from_right)
        for plane, one, other in zip(view, left, right, strict=True):
            plane += weight * (1 - share) * warp(one, rises[0], to_left)
            plane += weight * share * warp(other, rises[1], to_right)
        total += weight
    return view / total


def _visibility(to_left: Grey) -> Grey:
    """From nearly 0 to 1. A pixel is hidden in the left view if one before it lands beyond it."""
    places = to_left + np.arange(to_left.shape[1], dtype=np.float32)
    covered = np.maximum.accumulate(places, axis=1) - places
    shown: Grey = local_mean(np.where(covered > 0, _HIDDEN, 1).astype(np.float32), 1)
    return np.asarray(shown * lands_inside(to_left) + 1e-4, np.float32)
