"""From a disparity for each pixel to blocks: the variance quadtree of Kaaniche and others."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sicfile.errors import StereoCodecError
from stereocodec.disparity import tree
from stereocodec.disparity.options import LARGEST_DISPARITY
from stereocodec.disparity.tree import Blocks, Splits


def segment(
    field: NDArray[np.float32],
    root: int,
    threshold: float,
    precision: int,
    smallest: int,
) -> tuple[Splits, Blocks, NDArray[np.int32]]:
    """Quarter each block where the variance of (dy, dx), shape (2, height, width), exceeds
    `threshold`, in square pixels. A leaf takes its medians, in units of 1 / `precision`."""
    picture = field.shape[1], field.shape[2]

    def decide(nodes: Blocks) -> Splits:
        labels = tree.paint(nodes, picture).ravel() + 1
        counts = np.bincount(labels)[1:]
        variance = sum(
            np.bincount(labels, values**2)[1:] / counts
            - (np.bincount(labels, values)[1:] / counts) ** 2
            for values in (part.ravel().astype(np.float64) for part in field)
        )
        divisible = nodes[:, 2:].min(axis=1) >= 2 * smallest
        return np.asarray(tree.QUARTER * (divisible & (variance > threshold + 1e-6)), np.int32)

    splits, blocks = tree.grow(picture, (root, root), decide)
    labels = tree.paint(blocks, picture)
    vectors = np.stack([_medians(np.rint(precision * part), labels) for part in field], axis=1)
    return splits, blocks, vectors


def checked_field(disparity: ArrayLike) -> NDArray[np.float32]:
    """A user's array of dx, or of (dy, dx), as `segment` takes it. Unknown values are filled."""
    try:
        values = np.asarray(disparity)
    except ValueError as error:
        raise StereoCodecError(f"a disparity must be an array of numbers: {error}") from error
    if (
        values.dtype.kind not in "iuf"
        or values.size == 0
        or values.ndim < 2
        or values.shape[2:] not in ((), (1,), (2,))
    ):
        raise StereoCodecError(
            "a disparity must be an array of numbers of shape (height, width) or "
            f"(height, width, 2), not {values.dtype} of shape {values.shape}"
        )
    values = np.atleast_3d(values)
    unknown = (~np.isfinite(values) | np.atleast_3d(np.ma.getmask(disparity))).any(axis=2)
    if unknown.all():
        raise StereoCodecError("the disparity has no finite value")
    if unknown.any():
        from scipy import ndimage

        values = values[tuple(ndimage.distance_transform_edt(unknown, None, False, True))]
    if max(-float(values.min()), float(values.max())) > LARGEST_DISPARITY:
        raise StereoCodecError(f"a disparity is larger than {LARGEST_DISPARITY} pixels")
    field = np.zeros((2, *unknown.shape), np.float32)
    field[-values.shape[2] :] = values.transpose(2, 0, 1)
    return field


def _medians(values: NDArray[np.float32], labels: NDArray[np.int32]) -> NDArray[np.int32]:
    """Of the whole numbers under each label. One sort of combined keys orders them all."""
    least = int(values.min())
    keys = (labels.astype(np.int64) << 32) + (values.astype(np.int64) - least)
    counts = np.bincount(labels.ravel())
    middles: NDArray[np.int64] = np.sort(keys, axis=None)[counts.cumsum() - (counts + 1) // 2]
    return ((middles & 0xFFFFFFFF) + least).astype(np.int32)
