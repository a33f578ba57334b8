"""Trees that grow depth by depth, and can tell which node holds a pixel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity import tree
from stereocodec.disparity.tree import Blocks, Size, Splits
from stereocodec.runtime.jit import subroutine


class Forest(NamedTuple):
    """`nodes` holds all nodes so far, breadth first. Those from `newest` on are the deepest.

    `first_child` is each node's first part, or 0 if it has none.
    """

    picture: Size
    root: Size
    nodes: Blocks
    first_child: NDArray[np.int32]
    newest: int


def plant(picture: Size, root: Size) -> Forest:
    """The roots alone."""
    nodes = tree.roots(picture, root)
    return Forest(picture, root, nodes, np.zeros(len(nodes), np.int32), 0)


def deepen(forest: Forest, splits: Splits) -> Forest:
    """The forest with its deepest nodes split."""
    picture, root, nodes, first_child, newest = forest
    parts, starts = tree.divide(nodes[newest:], splits, picture)
    links = first_child[:newest], (len(nodes) + starts) * (splits != tree.LEAF)
    first_child = np.concatenate([*links, np.zeros(len(parts), np.int32)])
    return Forest(picture, root, np.concatenate([nodes, parts]), first_child, len(nodes))


@subroutine
def node_at(forest: Forest, y: int, x: int) -> int:
    """The deepest node at a pixel, and −1 outside the picture."""
    (height, width), root, nodes, first_child, _ = forest
    if not (0 <= y < height and 0 <= x < width):
        return -1
    node = y // root[0] * ((width + root[1] - 1) // root[1]) + x // root[1]
    while first_child[node]:
        node = first_child[node]
        while y >= nodes[node, 0] + nodes[node, 2] or x >= nodes[node, 1] + nodes[node, 3]:
            node += 1
    return node
