"""The block-length map: each node's split, breadth first, with contexts from all four sides."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import DamagedFileError
from sicfile.rangecoder import Coder
from stereocodec.disparity.coding.adaptive import Model
from stereocodec.disparity.coding.forest import Forest
from stereocodec.disparity.coding.numbers import code_field, code_length
from stereocodec.disparity.options import LARGEST_BLOCK
from stereocodec.disparity.tree import (
    HALVE_HEIGHT,
    HALVE_WIDTH,
    LEAF,
    Blocks,
    Size,
    Splits,
)

_BATCH = 64
_UNDECIDED = -1
# For each value of `Layout.halvable`, a bit for each split that the node can have.
_ANY_WAY = np.array([0b0001, 0b0011, 0b0101, 0b1111], np.int64)
_ALL_WAYS = np.array([0b0001, 0b0011, 0b0101, 0b1001], np.int64)
_AREA_CLASSES = (128, 512, 2048)


@dataclass(frozen=True)
class Layout:
    """No side up to `smallest` is halved. Without `two_way`, a split halves all longer ones."""

    root: Size = (1, 1)
    smallest: int = LARGEST_BLOCK
    two_way: bool = False

    def halvable(self, nodes: Blocks) -> Splits:
        sides = nodes[:, 2:] > self.smallest
        return (sides[:, 0] * HALVE_HEIGHT | sides[:, 1] * HALVE_WIDTH).astype(np.int32)


def most_nodes(picture: Size) -> int:
    """The limit that keeps a decoder's memory in proportion to the picture."""
    return (1 << 20) + picture[0] * picture[1] // 8


def describe(root: Size, nodes: Blocks, splits: Splits) -> Layout:
    """The tightest layout that allows these splits."""
    halved = np.concatenate(
        [nodes[splits & HALVE_HEIGHT > 0, 2], nodes[splits & HALVE_WIDTH > 0, 3]]
    )
    if len(halved) == 0:
        return Layout(root)
    smallest = int(halved.min()) - 1
    if nodes[:, 2:][nodes[:, 2:] <= smallest].max() <= (smallest + 1) // 2:
        smallest = (smallest + 1) // 2  # says the same, and is a rounder number
    partial = (splits != LEAF) & (splits != Layout(root, smallest).halvable(nodes))
    return Layout(root, smallest, bool(partial.any()))


def code_layout(coder: Coder, layout: Layout, picture: Size) -> Layout:
    root = picture
    if code_field(coder, layout.root != picture, 1):
        height = code_length(coder, layout.root[0])
        oblong = code_field(coder, layout.root[1] != height, 1)
        root = height, code_length(coder, layout.root[1]) if oblong else height
    roots = -(-picture[0] // root[0]) * -(-picture[1] // root[1])
    _check(max(root) <= LARGEST_BLOCK and roots <= most_nodes(picture))
    if not code_field(coder, layout.smallest < LARGEST_BLOCK, 1):
        return Layout(root)
    smallest = code_length(coder, layout.smallest)
    _check(smallest < max(root))
    return Layout(root, smallest, bool(code_field(coder, layout.two_way, 1)))


def code_splits(
    coder: Coder, model: Model, layout: Layout, picture: Size, given: Splits | None
) -> tuple[Forest, Splits]:
    """The trees, and the split of each of their nodes. A reader gives None."""
    possible = _ANY_WAY if layout.two_way else _ALL_WAYS
    forest, splits = Forest(picture, layout.root), np.empty(0, np.int32)
    while forest.newest < len(forest.nodes):
        _check(len(forest.nodes) <= most_nodes(picture))
        first, nodes = forest.newest, forest.nodes[forest.newest :]
        halvable = layout.halvable(nodes)
        splits = np.concatenate([splits, np.where(halvable, _UNDECIDED, LEAF)], dtype=np.int32)
        # As on a chessboard: the second half of the nodes sees the splits of the first.
        colours = (nodes[:, 0] // nodes[:, 2] + nodes[:, 1] // nodes[:, 3]) % 2
        for colour in range(2):
            chosen = np.flatnonzero((colours == colour) & (halvable > 0))
            if len(chosen) == 0:
                continue
            contexts = _contexts(forest, splits, nodes[chosen])
            symbols = (splits if given is None else given)[first + chosen]
            allowed = possible[halvable[chosen]]
            for start in range(0, len(chosen), _BATCH):
                batch = slice(start, start + _BATCH)
                symbols[batch] = model.code(coder, contexts[batch], symbols[batch], allowed[batch])
            splits[first + chosen] = symbols & halvable[chosen]
        forest.extend(splits[first:])
    return forest, splits


def _contexts(forest: Forest, splits: Splits, nodes: Blocks) -> NDArray[np.int64]:
    top, left, height, width = nodes.T
    middle, centre = top + (height - 1) // 2, left + (width - 1) // 2
    area = np.digitize(height.astype(np.int64) * width, _AREA_CLASSES)
    contexts: NDArray[np.int64] = 3 * area + np.sign(height - width) + 1
    beside = (middle, left - 1), (middle, left + width)
    above_and_below = (top - 1, centre), (top + height, centre)
    for side, halve, pixels in ((2, HALVE_HEIGHT, beside), (3, HALVE_WIDTH, above_and_below)):
        votes = np.zeros(len(nodes), np.int64)
        for y, x in pixels:
            found = forest.find(y, x)
            split, length = splits[found], forest.nodes[found, side]
            length = np.where((split > 0) & (split & halve > 0), (length + 1) // 2, length)
            finer = length < nodes[:, side]
            votes += (found >= 0) * np.where(finer, 1, np.where(split == LEAF, -1, 0))
        contexts = 3 * contexts + np.sign(votes) + 1
    return contexts


def _check(condition: bool) -> None:
    if not condition:
        raise DamagedFileError("the section 'block_lengths' is damaged")
