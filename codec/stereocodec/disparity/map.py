"""The one kind of map that every estimator makes and every scheme codes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sicfile.errors import StereoCodecError
from stereocodec.disparity import tree
from stereocodec.disparity.options import LARGEST_DISPARITY, check_amount, checked_precision
from stereocodec.disparity.segmentation import checked_field, segment
from stereocodec.disparity.tree import Blocks, Size, Splits

EIGHTHS = 8
"""Vectors count eighths of a pixel, whatever the map's precision."""

Vectors = NDArray[np.int32]
"""Rows of (dy, dx) in eighths of a pixel, shape (n, 2)."""


@dataclass(frozen=True, eq=False)
class DisparityMap:
    """Blocks that cover the right view, each with a vector into the left one.

    `right[y, x]` is predicted from `left[y + dy, x + dx]`. The blocks are the leaves of trees,
    one for each cell of a grid of `root` (height, width) pixels. `splits` holds every node's
    split and `blocks` every leaf as (top, left, height, width), both breadth first. `vectors`
    holds each leaf's (dy, dx) in eighths of a pixel, as multiples of 8 / `precision`. With
    `overlap`, the predictions of neighbouring blocks fade into each other.

    Users get one from `estimate_disparity`, from a decoded pair, or with `from_dense`. The other
    ways to make one, and `root` and `splits`, are internal.
    """

    height: int
    width: int
    root: Size
    splits: Splits
    blocks: Blocks
    vectors: Vectors
    precision: int = 1
    overlap: bool = False

    def __post_init__(self) -> None:
        precision, vectors = checked_precision(self.precision), np.asarray(self.vectors)
        if vectors.shape != (len(self.blocks), 2) or vectors.dtype.kind not in "iuf":
            raise StereoCodecError("a disparity map needs one (dy, dx) for each of its blocks")
        if not (np.abs(vectors, dtype=np.float64) <= EIGHTHS * LARGEST_DISPARITY).all():
            raise StereoCodecError(f"a disparity is not within ±{LARGEST_DISPARITY} pixels")
        if (vectors % (EIGHTHS // precision)).any():
            raise StereoCodecError(f"the vectors do not have the precision 1/{precision}")
        vectors = np.ascontiguousarray(vectors, np.int32)
        vars(self).update(vectors=vectors, precision=precision, overlap=bool(self.overlap))

    @classmethod
    def zero(cls, height: int, width: int) -> DisparityMap:
        """The map that predicts each pixel from the same place."""
        return cls.from_grid(height, width, (height, width), np.zeros((1, 2), np.int32))

    @classmethod
    def from_grid(
        cls,
        height: int,
        width: int,
        block: int | Size,
        vectors: ArrayLike,
        precision: int = 1,
        overlap: bool = False,
    ) -> DisparityMap:
        """Blocks of one size, with vectors in eighths, shape (rows, columns, 2) or (n, 2).

        The last row and column of blocks are cut by the picture's edge.
        """
        picture, root = (height, width), _size(block)
        splits, blocks = tree.grow(picture, root, lambda nodes: np.zeros(len(nodes), np.int32))
        return cls(*picture, root, splits, blocks, np.reshape(vectors, (-1, 2)), precision, overlap)

    @classmethod
    def from_blocks(
        cls,
        height: int,
        width: int,
        root: int | Size,
        blocks: ArrayLike,
        vectors: ArrayLike,
        precision: int = 1,
        overlap: bool = False,
    ) -> DisparityMap:
        """Leaves (top, left, height, width) in any order, with their vectors in eighths.

        They must cover the picture and come from halving root blocks, as `tree.children` does.
        Those at the picture's edge may be clipped or not.
        """
        picture, root = (height, width), _size(root)
        given = tree.clip(np.reshape(blocks, (-1, 4)), picture)
        splits, leaves, order = tree.recover(picture, root, given)
        vectors = np.reshape(vectors, (-1, 2))[order]
        return cls(*picture, root, splits, leaves, vectors, precision, overlap)

    @classmethod
    def from_dense(
        cls, disparity: ArrayLike, *, precision: int = 4, threshold: float = 0.1
    ) -> DisparityMap:
        """Blocks that follow an array like that of `dense` or of `field`.

        A block is quartered, down to 4×4 pixels, while its variance in square pixels exceeds
        `threshold`. Values that are masked or not finite count as unknown.
        """
        precision = checked_precision(precision)
        check_amount("the threshold", threshold)
        return cls.from_field(checked_field(disparity), 64, threshold, precision, overlap=True)

    @classmethod
    def from_field(
        cls,
        field: NDArray[np.float32],
        root: int,
        threshold: float,
        precision: int,
        overlap: bool,
        smallest: int = 4,
    ) -> DisparityMap:
        """The variance quadtree of (dy, dx) in pixels, shape (2, height, width)."""
        splits, blocks, medians = segment(field, root, threshold, precision, smallest)
        vectors = medians * (EIGHTHS // precision)
        _, height, width = field.shape
        return cls(height, width, (root, root), splits, blocks, vectors, precision, overlap)

    def labels(self) -> NDArray[np.int32]:
        """The index of each pixel's block, shape (height, width)."""
        return tree.paint(self.blocks, (self.height, self.width))

    def dense(self) -> NDArray[np.float32]:
        """Each pixel's horizontal disparity dx in pixels, shape (height, width)."""
        return (self.vectors[:, 1] / EIGHTHS).astype(np.float32)[self.labels()]

    def field(self) -> NDArray[np.float32]:
        """Each pixel's (dy, dx) in pixels, shape (height, width, 2)."""
        return (self.vectors / EIGHTHS).astype(np.float32)[self.labels()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DisparityMap) and all(
            np.array_equal(value, getattr(other, name)) for name, value in vars(self).items()
        )

    def __repr__(self) -> str:
        return (
            f"<DisparityMap {self.width}×{self.height}, {len(self.blocks)} blocks, "
            f"1/{self.precision} pixel{', overlapped' * self.overlap}>"
        )


def checked_map(disparity: DisparityMap) -> DisparityMap:
    """A user's map, checked again: its arrays may have been edited since it was made."""
    picture = disparity.height, disparity.width
    leaves = tree.clip(tree.leaves_of(picture, disparity.root, disparity.splits), picture)
    if not np.array_equal(leaves, disparity.blocks):
        raise StereoCodecError("the blocks of a disparity map cannot be changed, only its vectors")
    return replace(disparity, blocks=leaves)


def crop_rows(disparity: DisparityMap, top: int, bottom: int) -> DisparityMap:
    """The blocks of some rows, for compensation. It has no trees, and so cannot be coded."""
    blocks = disparity.blocks.copy()
    tops, bottoms = (
        np.clip(y - top, 0, bottom - top) for y in (blocks[:, 0], blocks[:, 0] + blocks[:, 2])
    )
    blocks[:, 0], blocks[:, 2] = tops, bottoms - tops
    kept = bottoms > tops
    return replace(
        disparity,
        height=bottom - top,
        splits=disparity.splits[:0],
        blocks=blocks[kept],
        vectors=disparity.vectors[kept],
    )


def _size(side: int | Size) -> Size:
    height, width = np.broadcast_to(side, 2)
    return int(height), int(width)
