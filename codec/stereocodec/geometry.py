"""The functions that users call for a pair's geometry. The package exports them."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from sicfile.errors import StereoCodecError
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.options import INTERPOLATIONS, Search
from stereocodec.pair import StereoPair
from stereocodec.schemes import DEFAULT_SCHEME
from stereocodec.views import bits_in_use, checked_pair, describe, to_planes

if TYPE_CHECKING:
    from PIL.Image import Image

    from stereocodec.arrays import View
    from stereocodec.disparity.map import DisparityMap


def estimate_disparity(
    left: View | Image,
    right: View | Image,
    method: str = "auto",
    *,
    bit_depth: int | None = None,
    **options: Any,
) -> DisparityMap:
    """The map that predicts the right view from the left one, as the `disparity` command finds it.

    `method` is "auto", "bma", "r", "mma", "jdblmo", "miibsc", "dispersion", "bde" or "dense". The
    `options` are `block`, `range`, `precision`, `lagrangian`, `threshold` and `paths`. One that is
    not given has the paper's value.
    """
    search, pair = Search(method, **options), _as_pair(left, right, bit_depth)
    header = describe(pair, DEFAULT_SCHEME, lossless=False)
    planes = to_planes(pair.left, header), to_planes(pair.right, header)
    return find_map(*planes, header.bit_depth, search, step=None)


def interpolate(
    left: View | Image,
    right: View | Image,
    position: float = 0.5,
    method: str = INTERPOLATIONS[0],
    *,
    bit_depth: int | None = None,
) -> View:
    """The view from between the two cameras, in the shape and dtype of theirs.

    `position` runs from 0, the left view, to 1, the right. `method` is "mr", "br" or "discover".
    """
    from stereocodec.disparity.interpolation import between

    if method not in INTERPOLATIONS:
        raise StereoCodecError(
            f"unknown method of interpolation {method!r}: choose from {', '.join(INTERPOLATIONS)}"
        )
    if not (isinstance(position, Real) and 0 <= float(position) <= 1):
        raise StereoCodecError(f"the position must be from 0 to 1: {position!r}")
    pair = _as_pair(left, right, bit_depth)
    if position in (0, 1):
        return (pair.right if position else pair.left).copy()
    peak = (1 << (pair.bit_depth or 8)) - 1
    planes = (
        np.multiply(np.atleast_3d(view).transpose(2, 0, 1), 255 / peak, dtype=np.float32, order="C")
        for view in (pair.left, pair.right)
    )
    middle = between(next(planes), next(planes), float(position), method) * (peak / 255)
    view: View = np.rint(middle).clip(0, peak).astype(pair.left.dtype).transpose(1, 2, 0)
    return np.ascontiguousarray(view).reshape(pair.left.shape)


def _as_pair(left: Any, right: Any, bit_depth: int | None) -> StereoPair:
    """A checked pair. Unused top bits are left out, or the views would seem to have no contrast."""
    pair = checked_pair(StereoPair(left, right, bit_depth))
    return pair if bit_depth else StereoPair(pair.left, pair.right, max(bits_in_use(pair), 8))
