"""Trees that grow depth by depth, and can tell which node holds a pixel."""

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity import tree
from stereocodec.disparity.tree import Size
from stereocodec.jit import kernel


class Forest:
    """`nodes` holds all nodes so far, breadth first. Those from `newest` on are the deepest."""

    def __init__(self, picture: Size, root: Size) -> None:
        self.picture, self._root = picture, root
        self.nodes = tree.roots(picture, root)
        self.newest = 0
        self._first_child = np.zeros(len(self.nodes), np.int32)

    def extend(self, splits: tree.Splits) -> None:
        """Split the deepest nodes."""
        parents, count = self.nodes[self.newest :], len(self.nodes)
        parts, owners = tree.children_of(parents, splits, self.picture)
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        self._first_child[self.newest + owners[starts]] = count + starts
        self._first_child = np.concatenate([self._first_child, np.zeros(len(parts), np.int32)])
        self.nodes, self.newest = np.concatenate([self.nodes, parts]), count

    def find(self, y: NDArray[np.int32], x: NDArray[np.int32]) -> NDArray[np.int32]:
        """The deepest node at each pixel, and −1 outside the picture."""
        found = np.empty(len(y), np.int32)
        y, x = np.ascontiguousarray(y, np.int32), np.ascontiguousarray(x, np.int32)
        _descend(self.nodes, self._first_child, self.picture, self._root, y, x, found)
        return found


@kernel
def _descend(
    nodes: np.ndarray,
    first_child: np.ndarray,
    picture: Size,
    root: Size,
    ys: np.ndarray,
    xs: np.ndarray,
    found: np.ndarray,
) -> None:
    columns = (picture[1] + root[1] - 1) // root[1]
    for index in range(len(found)):
        y, x, node = ys[index], xs[index], -1
        if 0 <= y < picture[0] and 0 <= x < picture[1]:
            node = y // root[0] * columns + x // root[1]
            while first_child[node]:
                node = first_child[node]
                while y >= nodes[node, 0] + nodes[node, 2] or x >= nodes[node, 1] + nodes[node, 3]:
                    node += 1
        found[index] = node
