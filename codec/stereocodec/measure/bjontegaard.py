"""Bjøntegaard differences: the mean distance between two rate-distortion curves.

Curves are interpolated by PCHIP, as in the common test conditions of HEVC, because the cubic
polynomial of the original proposal can swing between its points.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from sicfile.errors import StereoCodecError

Curve = Sequence[tuple[float, float]]
"""(rate, PSNR in dB or another rising value), in any order. Curves share a unit of rate."""

# Under this share of the shorter curve, a mean would describe the curves' ends and not the curves.
LEAST_OVERLAP = 1 / 3


class OverlapError(StereoCodecError):
    """Two curves have too little in common for a mean difference."""


def rate_difference(
    curve: Curve, anchor: Curve, least_overlap: float = LEAST_OVERLAP, metric: str = "PSNR"
) -> float:
    """Percent more bytes than `anchor` at equal PSNR, or another `metric`; negative is better.

    Raises OverlapError unless the curves share `least_overlap` of the shorter one's range of it.
    """
    ours, theirs = rising(curve)[::-1], rising(anchor)[::-1]
    return 100 * math.expm1(_mean_gap(ours, theirs, least_overlap, metric))


def psnr_difference(curve: Curve, anchor: Curve, least_overlap: float = LEAST_OVERLAP) -> float:
    """Decibels above `anchor` at equal rate; positive is better.

    Raises OverlapError unless the curves share `least_overlap` of the shorter one's log rates.
    """
    return _mean_gap(rising(curve), rising(anchor), least_overlap, "rate")


def rising(curve: Curve) -> NDArray[np.float64]:
    """Log rates and PSNRs, shape (2, points), both strictly rising.

    Exact points have no finite PSNR, and nobody would use a point that a smaller one equals.
    """
    kept: list[tuple[float, float]] = []
    for rate, psnr in sorted(curve, key=lambda point: (point[0], -point[1])):
        if rate > 0 and math.isfinite(psnr) and (not kept or psnr > kept[-1][1]):
            kept.append((math.log(rate), psnr))
    if len(kept) < 2:
        raise OverlapError("a curve has fewer than two usable points")
    return np.array(kept).T


def _mean_gap(
    ours: NDArray[np.float64], theirs: NDArray[np.float64], least_overlap: float, axis: str
) -> float:
    """The mean height of one curve of (x, y) above another, over the x that both cover."""
    low, high = max(ours[0, 0], theirs[0, 0]), min(ours[0, -1], theirs[0, -1])
    overlap = max(high - low, 0) / min(np.ptp(ours[0]), np.ptp(theirs[0]))
    if overlap == 0 or overlap < least_overlap:
        raise OverlapError(f"the curves share only {overlap:.0%} of their {axis} range")
    our_area, their_area = (PchipInterpolator(*xy).integrate(low, high) for xy in (ours, theirs))
    return float((our_area - their_area) / (high - low))
