"""The functions that users call for a pair's geometry. The package exports them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.options import INTERPOLATIONS, Search
from stereocodec.pair import StereoPair
from stereocodec.pipeline.options import check_between, check_choice
from stereocodec.pipeline.views import bits_in_use, checked_pair, describe, to_samples
from stereocodec.runtime.threads import use_threads
from stereocodec.schemes import DEFAULT_SCHEME

if TYPE_CHECKING:
    from PIL.Image import Image

    from stereocodec.disparity.map import DisparityMap
    from stereocodec.runtime.arrays import View


def estimate_disparity(
    left: View | Image,
    right: View | Image,
    method: str = "auto",
    *,
    block: int | None = None,
    range: tuple[int, int] | None = None,
    precision: int | None = None,
    lagrangian: float | None = None,
    threshold: float | None = None,
    paths: int | None = None,
    bit_depth: int | None = None,
    threads: int | None = None,
) -> DisparityMap:
    """The map that predicts the right view from the left one, as the `disparity` command finds it.

    `method` is "auto", "bma", "r", "mma", "jdblmo", "miibsc", "dispersion", "bde" or "dense". An
    option that is not given has the paper's value.

    `block` is the side of a block in pixels, or of a root block where the method splits them.
    `range` is the least and the greatest horizontal disparity. `precision` is 1, 2, 4 or 8 parts of
    a pixel. `lagrangian` weighs bits against summed squared error, `threshold` says when a method
    without one splits a block, and `paths` is how many candidates "mma" keeps.
    """
    search = Search(method, block, range, precision, lagrangian, threshold, paths)
    pair = _as_pair(left, right, bit_depth)
    header = describe(pair, DEFAULT_SCHEME, lossless=False)
    planes = to_samples(pair.left, header), to_samples(pair.right, header)
    with use_threads(threads):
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
    from stereocodec.interpolation import between

    check_choice("method of interpolation", method, INTERPOLATIONS)
    check_between("the position", position, 0, 1)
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
