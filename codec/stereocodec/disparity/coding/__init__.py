"""A map as the two sections of a file, and back."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import LimitExceededError
from stereocodec.disparity import tree
from stereocodec.disparity.coding.flags import Flags
from stereocodec.disparity.coding.forecast import REACH
from stereocodec.disparity.coding.forest import Forest, deepen, plant
from stereocodec.disparity.coding.models import Models
from stereocodec.disparity.coding.splits import (
    Layout,
    code_layout,
    code_splits,
    describe,
    most_nodes,
)
from stereocodec.disparity.coding.vectors import Leaves, code_vectors
from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.disparity.options import LARGEST_DISPARITY
from stereocodec.entropy.coder import Reader, Writer

_SHORT_REACHES = (2, 0)
"""Also tried for the papers' maps, whose values may be cheaper by themselves than as changes."""


def encode_map(disparity: DisparityMap) -> dict[str, bytes]:
    """The sections `block_lengths` and `disparities`. Those of `DisparityMap.zero` are empty."""
    layout, forest = _outline(disparity)
    lengths = _write_splits(disparity, Models(layout.two_way), layout)
    written = (
        _write_vectors(disparity, Models(layout.two_way), forest, reach)
        for reach in ((REACH,) if layout.two_way else (REACH, *_SHORT_REACHES))
    )
    return {"block_lengths": lengths, "disparities": min(written, key=len)}


def decode_map(sections: Mapping[str, bytes], height: int, width: int) -> DisparityMap:
    """The inverse of `encode_map`, for a picture of this size."""
    picture = height, width
    reader = Reader(sections["block_lengths"], "block_lengths")
    layout = code_layout(reader, Layout(), picture)
    models = Models(layout.two_way)
    forest, splits = code_splits(reader, models.splits, layout, picture, None)
    is_leaf = splits == tree.LEAF
    blocks = tree.clip(forest.nodes[is_leaf], picture)

    reader = Reader(sections["disparities"], "disparities")
    flags = Flags.read(reader)
    leaves = Leaves.of(forest, is_leaf, np.zeros((len(blocks), 2), np.int64))
    vectors = code_vectors(reader, models, leaves, flags.vertical, REACH)
    reader.require(np.abs(vectors).max() <= flags.precision * LARGEST_DISPARITY)
    eighths = vectors.astype(np.int32) * (EIGHTHS // flags.precision)
    return DisparityMap(
        *picture, layout.root, splits, blocks, eighths, flags.precision, flags.overlap
    )


def count_symbols(disparity: DisparityMap) -> dict[str, NDArray[np.int64]]:
    """What coding a map adds to the counts of each model. Priors are trained on these."""
    layout, forest = _outline(disparity)
    models, fresh = Models(layout.two_way), vars(Models(layout.two_way))
    _write_splits(disparity, models, layout)
    _write_vectors(disparity, models, forest, REACH)
    return {name: model.counts - fresh[name].counts for name, model in vars(models).items()}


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


def _write_splits(disparity: DisparityMap, models: Models, layout: Layout) -> bytes:
    writer, picture = Writer(), (disparity.height, disparity.width)
    code_layout(writer, layout, picture)
    code_splits(writer, models.splits, layout, picture, disparity.splits)
    return writer.finish()


def _write_vectors(disparity: DisparityMap, models: Models, forest: Forest, reach: int) -> bytes:
    writer = Writer()
    vectors = disparity.vectors.astype(np.int64) // (EIGHTHS // disparity.precision)
    flags = Flags(disparity.precision, disparity.overlap, bool(vectors[:, 0].any()))
    flags.write(writer)
    leaves = Leaves.of(forest, disparity.splits == tree.LEAF, vectors)
    code_vectors(writer, models, leaves, flags.vertical, reach)
    return writer.finish()
