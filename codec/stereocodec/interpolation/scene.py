"""What the methods of interpolation share."""

from dataclasses import dataclass

import numpy as np

from stereocodec.disparity.grey import Grey
from stereocodec.disparity.warping import lands_inside, warp

_UNSEEN = np.float32(3)  # the mismatch where a view ends: that of a fair match, in 8-bit levels

Fields = tuple[Grey, Grey]
"""For each pixel of the new view, dx into the left view and into the right one."""


Guesses = list[tuple[Fields, Grey | float]]
"""Fields whose views are averaged, each with its weight."""


@dataclass(frozen=True)
class Scene:
    """Two grey views whose rows are level with those of the new view at `position`."""

    left: Grey
    right: Grey
    position: float

    def fields(self, disparity: Grey) -> Fields:
        """Split the whole disparity that passes through each pixel of the new view."""
        return np.float32(self.position) * disparity, np.float32(self.position - 1) * disparity

    def mismatch(self, disparity: Grey) -> Grey:
        """The absolute difference between the two ends of each pixel's disparity."""
        to_left, to_right = self.fields(disparity)
        differences = np.abs(warp(self.left, 0, to_left) - warp(self.right, 0, to_right))
        return np.where(lands_inside(to_left) & lands_inside(to_right), differences, _UNSEEN)
