"""A map as the two sections of a file, and back."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import LimitExceededError
from stereocodec.disparity import tree
from stereocodec.disparity.coding.forecast import REACH
from stereocodec.disparity.coding.forest import Forest, deepen, plant
from stereocodec.disparity.coding.priors import MapCounts
from stereocodec.disparity.coding.splits import (
    Layout,
    code_layout,
    code_splits,
    describe,
    most_nodes,
)
from stereocodec.disparity.coding.vectors import Leaves, code_vectors
from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.disparity.options import LARGEST_DISPARITY, PRECISIONS
from stereocodec.entropy.coder import Reader, Writer

_SHORT_REACHES = (2, 0)
"""Also tried for the papers' maps, whose values may be cheaper by themselves than as changes."""


def encode_map(disparity: DisparityMap) -> dict[str, bytes]:
    """The sections `block_lengths` and `disparities`. Those of `DisparityMap.zero` are empty."""
    layout, forest = _outline(disparity)
    lengths = _write_splits(disparity, MapCounts(layout.two_way), layout)
    written = (
        _write_vectors(disparity, MapCounts(layout.two_way), forest, reach)
        for reach in ((REACH,) if layout.two_way else (REACH, *_SHORT_REACHES))
    )
    return {"block_lengths": lengths, "disparities": min(written, key=len)}


def decode_map(sections: Mapping[str, bytes], height: int, width: int) -> DisparityMap:
    """The inverse of `encode_map`, for a picture of this size."""
    picture = height, width
    reader = Reader(sections["block_lengths"], "block_lengths")
    layout = code_layout(reader, Layout(), picture)
    counts = MapCounts(layout.two_way)
    forest, splits = code_splits(reader, counts.splits, layout, picture, None)
    is_leaf = splits == tree.LEAF
    blocks = tree.clip(forest.nodes[is_leaf], picture)

    reader = Reader(sections["disparities"], "disparities")
    precision = PRECISIONS[reader.code_value(0, 2)]
    overlap, vertical = (bool(reader.code_value(0, 1)) for _ in range(2))
    leaves = Leaves.of(forest, is_leaf, np.zeros((len(blocks), 2), np.int64))
    vectors = code_vectors(reader, counts, leaves, vertical, REACH)
    reader.require(np.abs(vectors).max() <= precision * LARGEST_DISPARITY)
    eighths = vectors.astype(np.int32) * (EIGHTHS // precision)
    return DisparityMap(*picture, layout.root, splits, blocks, eighths, precision, overlap)


def count_symbols(disparity: DisparityMap) -> dict[str, NDArray[np.int64]]:
    """What coding a map adds to each kind of counts. Priors are trained on these."""
    layout, forest = _outline(disparity)
    counts, fresh = MapCounts(layout.two_way), vars(MapCounts(layout.two_way))
    _write_splits(disparity, counts, layout)
    _write_vectors(disparity, counts, forest, REACH)
    return {name: own.by_group - fresh[name].by_group for name, own in vars(counts).items()}


def _outline(disparity: DisparityMap) -> tuple[Layout, Forest]:
    picture = disparity.height, disparity.width
    if len(disparity.splits) > most_nodes(picture):
        raise LimitExceededError(
            f"a disparity map of {len(disparity.blocks)} blocks is too fine for a file: "
            "choose larger blocks"
        )
    forest = plant(picture, disparity.root)
    while forest.newest < len(forest.nodes):
        forest = deepen(forest, disparity.splits[forest.newest : len(forest.nodes)])
    return describe(disparity.root, forest.nodes, disparity.splits), forest


def _write_splits(disparity: DisparityMap, counts: MapCounts, layout: Layout) -> bytes:
    writer, picture = Writer(), (disparity.height, disparity.width)
    code_layout(writer, layout, picture)
    code_splits(writer, counts.splits, layout, picture, disparity.splits)
    return writer.finish()


def _write_vectors(disparity: DisparityMap, counts: MapCounts, forest: Forest, reach: int) -> bytes:
    writer = Writer()
    vectors = disparity.vectors.astype(np.int64) // (EIGHTHS // disparity.precision)
    vertical = bool(vectors[:, 0].any())
    writer.code_value(PRECISIONS.index(disparity.precision), 2)
    for flag in (disparity.overlap, vertical):
        writer.code_value(flag, 1)
    leaves = Leaves.of(forest, disparity.splits == tree.LEAF, vectors)
    code_vectors(writer, counts, leaves, vertical, reach)
    return writer.finish()
