"""The view between two others, by the methods of Miled, Maugey, Cagnazzo and Pesquet-Popescu.

Each method finds two horizontal fields for the pixels of the new view: where each lies in the left
view, and where in the right one. The new view is a blend of the two.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.dense import block_field
from stereocodec.disparity.interpolation.discover import discover
from stereocodec.disparity.interpolation.refinements import bidirectional, monodirectional
from stereocodec.disparity.interpolation.scene import Scene
from stereocodec.disparity.warping import lands_inside, warp

_METHODS = {"mr": monodirectional, "br": bidirectional, "discover": discover}


def between(
    left: NDArray[np.float32], right: NDArray[np.float32], position: float, method: str
) -> NDArray[np.float32]:
    """Views are (channels, height, width) on an 8-bit scale. Position 0 is the left, 1 the right."""
    colours = 3 if len(left) >= 3 else 1
    greys = left[:colours].mean(axis=0), right[:colours].mean(axis=0)
    start = block_field(*greys)
    rises = position * start.dy, (position - 1) * start.dy
    level = (warp(grey, dy, 0) for grey, dy in zip(greys, rises, strict=True))
    to_left, to_right = _METHODS[method](Scene(*level, position), greys, start)

    # A view that does not show a pixel has almost no say in it.
    weights = [
        share * (lands_inside(dx) + np.float32(1e-4))
        for share, dx in ((1 - position, to_left), (position, to_right))
    ]
    share = weights[1] / (weights[0] + weights[1])
    return np.stack(
        [
            (1 - share) * warp(one, rises[0], to_left) + share * warp(other, rises[1], to_right)
            for one, other in zip(left, right, strict=True)
        ]
    )
