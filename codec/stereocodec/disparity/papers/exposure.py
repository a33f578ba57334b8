"""Bringing the left view to the right view's exposure, before the two are compared.

The schemes make up for a gain and an offset. Plain squared error does not, and would prefer a wrong
place of the right brightness.
"""

import numpy as np

from stereocodec.disparity.ranging import Survey
from stereocodec.runtime.arrays import Plane

_PATCH = np.arange(-2, 3)  # means over 5×5 pixels forgive noise and the guide's rounding


def match_exposure(left: Plane, right: Plane, guide: Survey) -> Plane:
    """The 8-bit left view, with the right one's mean and deviation where the guide matches them."""
    trusted = guide.trust > 0
    if not trusted.any():
        return left
    centres = np.argwhere(trusted) * guide.side + guide.side // 2
    sources = centres + np.rint(guide.vectors[trusted]).astype(np.intp)
    weights = guide.trust[trusted]
    left_mean, left_deviation = _moments(left, sources, weights)
    right_mean, right_deviation = _moments(right, centres, weights)
    # One level more on both sides leaves the gain of a flat picture at one.
    gain = (right_deviation + 1) / (left_deviation + 1)
    levels = np.rint(right_mean + gain * (np.arange(256) - left_mean))
    return np.asarray(levels.clip(0, 255), np.int32)[left]


def _moments(view: Plane, centres: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    rows = (centres[:, 0, None, None] + _PATCH[:, None]).clip(0, view.shape[0] - 1)
    columns = (centres[:, 1, None, None] + _PATCH).clip(0, view.shape[1] - 1)
    patches = view[rows, columns].mean(axis=(1, 2))
    mean = np.average(patches, weights=weights)
    return float(mean), float(np.sqrt(np.average((patches - mean) ** 2, weights=weights)))
