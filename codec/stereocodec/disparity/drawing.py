"""A picture of a map: its horizontal disparities in colour, with the outlines of its blocks."""

import matplotlib
import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.map import EIGHTHS, DisparityMap

_OUTLIERS = 0.02  # the share of the area, at each end, that may lie beyond the colour scale
_OUTLINE_BRIGHTNESS = 0.65


def colour_scale(disparity: DisparityMap) -> tuple[float, float]:
    """The disparities in pixels that are drawn dark violet and yellow."""
    low, high = np.quantile(
        disparity.vectors[:, 1] / EIGHTHS,
        (_OUTLIERS, 1 - _OUTLIERS),
        weights=disparity.blocks[:, 2:].prod(axis=1),
        method="inverted_cdf",
    ).tolist()
    return (low, high) if low < high else (low - 1, high + 1)


def draw(disparity: DisparityMap) -> NDArray[np.uint8]:
    """RGB of the view's own size, so that it can be laid over the view."""
    shares = np.interp(disparity.vectors[:, 1] / EIGHTHS, colour_scale(disparity), (0, 1))
    colours: NDArray[np.uint8] = matplotlib.colormaps["viridis"](shares, bytes=True)[:, :3]
    labels = disparity.labels()
    outline = np.zeros(labels.shape, bool)
    outline[1:] = labels[1:] != labels[:-1]
    outline[:, 1:] |= labels[:, 1:] != labels[:, :-1]
    picture = colours[labels]
    picture[outline] = picture[outline] * _OUTLINE_BRIGHTNESS
    return picture
