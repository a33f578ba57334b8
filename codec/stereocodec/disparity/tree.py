"""The geometry of a map: a grid of root blocks, each the top of a tree.

A node is a row (top, left, height, width) in pixels. It keeps its full size where it hangs over
the picture's edge, so that halving never depends on the edge. Nodes wholly outside do not exist.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import StereoCodecError
from stereocodec.runtime.jit import kernel

Blocks = NDArray[np.int32]
"""Rows of (top, left, height, width), shape (n, 4)."""

Splits = NDArray[np.int32]
"""One of the four values below for each node, shape (n,)."""

LEAF = 0
HALVE_HEIGHT = 1
HALVE_WIDTH = 2
QUARTER = HALVE_HEIGHT | HALVE_WIDTH

Size = tuple[int, int]
"""(height, width) in pixels."""

_NOT_A_TREE = "the blocks of a disparity map must cover the picture by halving its root blocks"


def roots(picture: Size, root: Size) -> Blocks:
    """The root blocks in raster order."""
    tops, lefts = (np.arange(0, length, side) for length, side in zip(picture, root, strict=True))
    nodes = np.empty((len(tops), len(lefts), 4), np.int32)
    nodes[..., 0], nodes[..., 1], nodes[..., 2:] = tops[:, None], lefts, root
    return nodes.reshape(-1, 4)


def halvable(nodes: Blocks, smallest: int) -> Splits:
    """For each node, the split that halves those of its sides that are longer than `smallest`."""
    longer = nodes[:, 2:] > smallest
    return (longer[:, 0] * HALVE_HEIGHT | longer[:, 1] * HALVE_WIDTH).astype(np.int32)


def children(nodes: Blocks, splits: Splits, picture: Size) -> Blocks:
    """The parts of each split node in turn, in raster order. The first half of an odd side is
    the longer."""
    return divide(nodes, splits, picture)[0]


def divide(nodes: Blocks, splits: Splits, picture: Size) -> tuple[Blocks, NDArray[np.int32]]:
    """As `children`, and where each node's parts start among them."""
    nodes, splits = np.ascontiguousarray(nodes, np.int32), np.ascontiguousarray(splits, np.int32)
    parts, starts = np.empty((4 * np.count_nonzero(splits), 4), np.int32), np.empty_like(splits)
    return parts[: _divide(nodes, splits, *picture, parts, starts)], starts


@kernel
def _divide(
    nodes: Blocks, splits: Splits, rows: int, columns: int, parts: Blocks, starts: np.ndarray
) -> int:
    count = 0
    for node in range(len(nodes)):
        starts[node] = count
        if splits[node] == LEAF:
            continue
        top, left = nodes[node, 0], nodes[node, 1]
        bottom, right = top + nodes[node, 2], left + nodes[node, 3]
        middle = (top + bottom + 1) // 2 if splits[node] & HALVE_HEIGHT else bottom
        centre = (left + right + 1) // 2 if splits[node] & HALVE_WIDTH else right
        for part in range(4):
            y, end_y = (middle, bottom) if part & 2 else (top, middle)
            x, end_x = (centre, right) if part & 1 else (left, centre)
            if y < min(end_y, rows) and x < min(end_x, columns):
                parts[count, 0], parts[count, 1] = y, x
                parts[count, 2], parts[count, 3] = end_y - y, end_x - x
                count += 1
    return count


def clip(nodes: Blocks, picture: Size) -> Blocks:
    """The part of each node that lies in the picture."""
    clipped = np.array(nodes, np.int32)
    clipped[:, 2:] = np.minimum(nodes[:, 2:], picture - nodes[:, :2])
    return clipped


def grow(picture: Size, root: Size, decide: Callable[[Blocks], Splits]) -> tuple[Splits, Blocks]:
    """Build the trees breadth first. `decide` gets the nodes of one depth and gives their splits.

    Returns the splits of all nodes and the clipped leaves, both in that order.
    """
    nodes, splits, leaves = roots(picture, root), [], []
    while len(nodes):
        splits.append(np.asarray(decide(nodes), np.int32))
        leaves.append(nodes[splits[-1] == LEAF])
        nodes = children(nodes, splits[-1], picture)
    return np.concatenate(splits), clip(np.concatenate(leaves), picture)


def leaves_of(picture: Size, root: Size, splits: Splits) -> Blocks:
    """The leaves of the trees that have these splits, breadth first and not clipped."""
    nodes, rest, leaves = roots(picture, root), splits, []
    while len(nodes):
        own, rest = rest[: len(nodes)], rest[len(nodes) :]
        leaves.append(nodes[own == LEAF])
        nodes = children(nodes, own, picture)
    return np.concatenate(leaves)


def recover(picture: Size, root: Size, blocks: Blocks) -> tuple[Splits, Blocks, NDArray[np.int32]]:
    """The trees whose clipped leaves are `blocks`: as `grow`, and each leaf's index in `blocks`."""
    corners, ends = blocks[:, :2], blocks[:, :2] + blocks[:, 2:]
    if (corners < 0).any() or (ends <= corners).any():
        raise StereoCodecError(_NOT_A_TREE)
    # On a grid as coarse as the blocks allow, painting them is cheap.
    unit = int(np.gcd.reduce(corners, axis=None, initial=math.gcd(*root)))
    cells = -(-picture[0] // unit), -(-picture[1] // unit)
    labels = paint(-(-blocks // unit), cells)

    def decide(nodes: Blocks) -> Splits:
        visible = clip(nodes, picture)
        inside = paint(-(-visible // unit), cells)[corners[:, 0] // unit, corners[:, 1] // unit]
        parts, owners = np.flatnonzero(inside >= 0), inside[inside >= 0]
        middles = (nodes[:, :2] + (nodes[:, 2:] + 1) // 2)[owners]
        crosses = (corners[parts] < middles) & (middles < ends[parts])
        splits = np.zeros(len(nodes), np.int32)
        for axis, halve in enumerate((HALVE_HEIGHT, HALVE_WIDTH)):
            crossed = np.bincount(owners[crosses[:, axis]], minlength=len(nodes)) > 0
            splits[~crossed & (nodes[:, 2 + axis] > 1)] |= halve
        splits[np.bincount(owners, minlength=len(nodes)) < 2] = LEAF
        return splits

    splits, leaves = grow(picture, root, decide)
    order = labels[leaves[:, 0] // unit, leaves[:, 1] // unit].clip(0, len(blocks) - 1)
    if len(leaves) != len(blocks) or not np.array_equal(leaves, blocks[order]):
        raise StereoCodecError(_NOT_A_TREE)
    return splits, leaves, order


def paint(blocks: Blocks, picture: Size) -> NDArray[np.int32]:
    """For each pixel, the index of the block that holds it, or −1. Blocks must not overlap."""
    top, left = blocks[:, 0], blocks[:, 1]
    bottom = np.minimum(top + blocks[:, 2], picture[0])
    right = np.minimum(left + blocks[:, 3], picture[1])
    # Marks at the corners, summed along both axes, fill the rectangles.
    marks = np.zeros((picture[0] + 1, picture[1] + 1), np.int32)
    numbers = np.arange(1, len(blocks) + 1, dtype=np.int32)
    marks[top, left] += numbers
    marks[top, right] -= numbers
    marks[bottom, left] -= numbers
    marks[bottom, right] += numbers
    marks.cumsum(axis=0, out=marks).cumsum(axis=1, out=marks)
    return marks[:-1, :-1] - 1
