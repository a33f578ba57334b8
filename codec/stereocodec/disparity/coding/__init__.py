"""A map as the two sections of a file, and back."""

from collections.abc import Mapping

import numpy as np

from sicfile.errors import DamagedFileError, LimitExceededError
from sicfile.rangecoder import Coder, Reader, Writer
from stereocodec.disparity import tree
from stereocodec.disparity.coding.forest import Forest
from stereocodec.disparity.coding.numbers import code_field
from stereocodec.disparity.coding.splits import (
    Layout,
    code_layout,
    code_splits,
    describe,
    most_nodes,
)
from stereocodec.disparity.coding.vectors import code_vectors
from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.disparity.options import LARGEST_DISPARITY, PRECISIONS


def encode_map(disparity: DisparityMap) -> dict[str, bytes]:
    """The sections `block_lengths` and `disparities`. Those of `DisparityMap.zero` are empty."""
    picture = disparity.height, disparity.width
    if len(disparity.splits) > most_nodes(picture):
        raise LimitExceededError(
            f"a disparity map of {len(disparity.blocks)} blocks is too fine for a file: "
            "choose larger blocks"
        )
    forest = Forest(picture, disparity.root)
    while forest.newest < len(forest.nodes):
        forest.extend(disparity.splits[forest.newest : len(forest.nodes)])
    layout = describe(disparity.root, forest.nodes, disparity.splits)
    lengths, disparities = Writer(), Writer()
    _code_map(lengths, disparities, picture, layout, disparity)
    return {"block_lengths": lengths.finish(), "disparities": disparities.finish()}


def decode_map(sections: Mapping[str, bytes], height: int, width: int) -> DisparityMap:
    """The inverse of `encode_map`, for a picture of this size."""
    lengths, disparities = (
        Reader(sections[name], name) for name in ("block_lengths", "disparities")
    )
    return _code_map(lengths, disparities, (height, width), Layout(), None)


def _code_map(
    lengths: Coder,
    disparities: Coder,
    picture: tree.Size,
    layout: Layout,
    given: DisparityMap | None,
) -> DisparityMap:
    layout = code_layout(lengths, layout, picture)
    forest, splits = code_splits(lengths, layout, picture, given.splits if given else None)
    is_leaf = splits == tree.LEAF
    blocks = tree.clip(forest.nodes[is_leaf], picture)

    precision = PRECISIONS[
        code_field(disparities, PRECISIONS.index(given.precision) if given else 0, 2)
    ]
    overlap = bool(code_field(disparities, given.overlap if given else False, 1))
    unit = EIGHTHS // precision
    known = given.vectors // unit if given else np.zeros((len(blocks), 2), np.int32)
    vectors = unit * code_vectors(disparities, forest, is_leaf, known)
    if np.abs(vectors).max() > EIGHTHS * LARGEST_DISPARITY:
        raise DamagedFileError("the section 'disparities' is damaged")
    return DisparityMap(
        *picture, layout.root, splits, blocks, vectors.astype(np.int32), precision, overlap
    )
