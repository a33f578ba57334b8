"""The block-length map: each node's split, breadth first, with contexts from all four sides.

FORMAT.md, "The leaves".
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from sicfile.errors import DamagedFileError
from stereocodec.disparity import tree
from stereocodec.disparity.coding.adaptive import Batch, Counts, code_batch
from stereocodec.disparity.coding.forest import Forest, deepen, node_at, plant
from stereocodec.disparity.coding.numbers import code_length
from stereocodec.disparity.options import LARGEST_BLOCK
from stereocodec.disparity.tree import HALVE_HEIGHT, HALVE_WIDTH, LEAF, Blocks, Size, Splits
from stereocodec.entropy.coder import Coder
from stereocodec.entropy.symbols import Stream, resume, suspend
from stereocodec.runtime.jit import kernel, subroutine

_BATCH = 64
_UNDECIDED = -1
# For each value of `tree.halvable`, a bit for each split that the node can have.
_ANY_WAY = np.array([0b0001, 0b0011, 0b0101, 0b1111], np.int64)
_ALL_WAYS = np.array([0b0001, 0b0011, 0b0101, 0b1001], np.int64)


class Layout(NamedTuple):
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
    coder: Coder, counts: Counts, layout: Layout, picture: Size, given: Splits | None
) -> tuple[Forest, Splits]:
    """The trees, and the split of each of their nodes. A reader gives None."""
    forest, splits = plant(picture, layout.root), np.empty(0, np.int32)
    while count := len(forest.nodes) - forest.newest:
        _check(len(forest.nodes) <= most_nodes(picture))
        splits = np.concatenate([splits, np.zeros(count, np.int32)])
        wanted = splits if given is None else given[: len(splits)].astype(np.int32)
        with coder.stream(count) as stream:
            _code_depth(stream, counts, layout, forest, wanted, splits, Batch.with_room(count))
        forest = deepen(forest, splits[forest.newest :])
    return forest, splits


@kernel
def _code_depth(
    stream: Stream,
    counts: Counts,
    layout: Layout,
    forest: Forest,
    wanted: Splits,
    splits: Splits,
    batch: Batch,
) -> None:
    """Code the splits of the deepest nodes. As on a chessboard, one half sees the other's."""
    state, nodes, (symbols, contexts, allowed, owners) = resume(stream), forest.nodes, batch
    for node in range(forest.newest, len(nodes)):
        splits[node] = _UNDECIDED if _halvable(nodes, node, layout.smallest) else LEAF
    for colour in range(2):
        count = 0
        for node in range(forest.newest, len(nodes)):
            square = nodes[node, 0] // nodes[node, 2] + nodes[node, 1] // nodes[node, 3]
            if splits[node] == _UNDECIDED and square & 1 == colour:
                ways = _halvable(nodes, node, layout.smallest)
                allowed[count] = _ANY_WAY[ways] if layout.two_way else _ALL_WAYS[ways]
                symbols[count], contexts[count] = wanted[node], _context(forest, splits, node)
                owners[count] = node
                count += 1
        for start in range(0, count, _BATCH):
            state = code_batch(state, counts, batch, start, min(start + _BATCH, count))
        for index in range(count):
            node = int64(owners[index])
            splits[node] = symbols[index] & _halvable(nodes, node, layout.smallest)
    suspend(state)


@subroutine
def _halvable(nodes: Blocks, node: int, smallest: int) -> int:
    """`tree.halvable` of one node."""
    is_high, is_wide = nodes[node, 2] > smallest, nodes[node, 3] > smallest
    return int(HALVE_HEIGHT * is_high + HALVE_WIDTH * is_wide)


@subroutine
def _context(forest: Forest, splits: Splits, node: int) -> int:
    """From a node's area and shape, and from whether the nodes beside it are lower than it, and
    those above and below it narrower."""
    nodes = forest.nodes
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
    return int(context)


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
