"""The block-length map: each node's split, breadth first, with contexts from all four sides.

FORMAT.md, "The leaves".
"""

from dataclasses import dataclass

import numpy as np

from sicfile.errors import DamagedFileError
from stereocodec.disparity import tree
from stereocodec.disparity.coding.adaptive import Batch, Model
from stereocodec.disparity.coding.forest import Forest, deepen, node_at, plant
from stereocodec.disparity.coding.numbers import code_length
from stereocodec.disparity.options import LARGEST_BLOCK
from stereocodec.disparity.tree import HALVE_HEIGHT, HALVE_WIDTH, LEAF, Blocks, Size, Splits
from stereocodec.entropy.coder import Coder
from stereocodec.runtime.jit import kernel, subroutine

_BATCH = 64
_UNDECIDED = -1
# For each value of `tree.halvable`, a bit for each split that the node can have.
_ANY_WAY = np.array([0b0001, 0b0011, 0b0101, 0b1111], np.int64)
_ALL_WAYS = np.array([0b0001, 0b0011, 0b0101, 0b1001], np.int64)


@dataclass(frozen=True)
class Layout:
    """No side up to `smallest` is halved. Without `two_way`, a split halves all longer ones."""

    root: Size = (1, 1)
    smallest: int = LARGEST_BLOCK
    two_way: bool = False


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
    partial = (splits != LEAF) & (splits != tree.halvable(nodes, smallest))
    return Layout(root, smallest, bool(partial.any()))


def code_layout(coder: Coder, layout: Layout, picture: Size) -> Layout:
    root = picture
    if coder.code_value(layout.root != picture, 1):
        height = code_length(coder, layout.root[0])
        oblong = coder.code_value(layout.root[1] != height, 1)
        root = height, code_length(coder, layout.root[1]) if oblong else height
    roots = -(-picture[0] // root[0]) * -(-picture[1] // root[1])
    _check(max(root) <= LARGEST_BLOCK and roots <= most_nodes(picture))
    if not coder.code_value(layout.smallest < LARGEST_BLOCK, 1):
        return Layout(root)
    smallest = code_length(coder, layout.smallest)
    _check(smallest < max(root))
    return Layout(root, smallest, bool(coder.code_value(layout.two_way, 1)))


def code_splits(
    coder: Coder, model: Model, layout: Layout, picture: Size, given: Splits | None
) -> tuple[Forest, Splits]:
    """The trees, and the split of each of their nodes. A reader gives None."""
    possible = _ANY_WAY if layout.two_way else _ALL_WAYS
    forest, splits = plant(picture, layout.root), np.empty(0, np.int32)
    while forest.newest < len(forest.nodes):
        _check(len(forest.nodes) <= most_nodes(picture))
        first, nodes = forest.newest, forest.nodes[forest.newest :]
        halvable = tree.halvable(nodes, layout.smallest)
        splits = np.concatenate([splits, np.where(halvable, _UNDECIDED, LEAF)], dtype=np.int32)
        # As on a chessboard: the second half of the nodes sees the splits of the first.
        colours = (nodes[:, 0] // nodes[:, 2] + nodes[:, 1] // nodes[:, 3]) & 1
        for colour in range(2):
            (chosen,) = ((colours == colour) & (halvable > 0)).nonzero()
            ways, chosen = halvable[chosen], first + chosen
            contexts, allowed = np.empty_like(ways), possible[ways]
            _find_contexts(forest, splits, chosen, contexts)
            symbols = (splits if given is None else given)[chosen]
            splits[chosen] = model.code(coder, Batch(symbols, contexts, allowed), _BATCH) & ways
        forest = deepen(forest, splits[first:])
    return forest, splits


@kernel
def _find_contexts(
    forest: Forest, splits: Splits, chosen: np.ndarray, contexts: np.ndarray
) -> None:
    """From a node's area and shape, and from whether the nodes beside it are lower than it, and
    those above and below it narrower."""
    nodes = forest.nodes
    for index in range(len(chosen)):
        node = chosen[index]
        top, left, height, width = nodes[node, 0], nodes[node, 1], nodes[node, 2], nodes[node, 3]
        middle, centre = top + (height - 1) // 2, left + (width - 1) // 2
        area = (height * width >= 128) + (height * width >= 512) + (height * width >= 2048)
        context = 3 * area + _order(height - width)
        for axis in range(2):
            votes = 0
            for end in range(2):
                y = (top + height if end else top - 1) if axis else middle
                x = centre if axis else (left + width if end else left - 1)
                votes += _vote(nodes, splits, node, node_at(forest, y, x), axis)
            context = 3 * context + _order(votes)
        contexts[index] = context


@subroutine
def _vote(nodes: Blocks, splits: Splits, node: int, other: int, axis: int) -> int:
    """1 if the other node or its parts are shorter along an axis, and −1 if it never will be."""
    if other < 0:
        return 0
    length = nodes[other, 2 + axis]
    if splits[other] != _UNDECIDED and (splits[other] >> axis) & 1:
        length = (length + 1) // 2
    return 1 if length < nodes[node, 2 + axis] else -1 if splits[other] == LEAF else 0


@subroutine
def _order(value: int) -> int:
    """0, 1 or 2 for a value below, at or above zero."""
    return (value >= 0) + (value > 0)


def _check(condition: bool) -> None:
    if not condition:
        raise DamagedFileError("the section 'block_lengths' is damaged")
