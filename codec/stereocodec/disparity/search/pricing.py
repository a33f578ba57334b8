"""The map's own bits, as the coder of `disparity.coding` will spend them at its start."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numba import int64
from numpy.typing import NDArray

from stereocodec.disparity.coding.forecast import (
    AFTER_VERTICAL,
    DX,
    DY,
    ESCAPE,
    REACH,
    VERTICAL,
    bearing,
    forecast,
    nearest,
    probes,
)
from stereocodec.disparity.coding.models import Models
from stereocodec.disparity.search.overlap import Block, Vector
from stereocodec.disparity.search.tile import CELL
from stereocodec.runtime.jit import subroutine

_TREE_BITS = 2.0  # a leaf's share of the block-length map, on the training pairs
_ESCAPED_BITS = 7.5


class Prices(NamedTuple):
    """Of each symbol in each context and of a leaf's share of the tree, in bits of the view."""

    choices: NDArray[np.float64]
    changes: NDArray[np.float64]
    leaf: float


class Tiling(NamedTuple):
    """The leaves of a tile of `height` × `width` pixels, as `coding.forecast` takes them.

    A leaf has the number of its first cell; other rows have no height. `grid` holds the leaf of
    each cell.
    """

    height: int
    width: int
    leaves: NDArray[np.int64]
    grid: NDArray[np.int64]


@cache
def prices(weight: float) -> Prices:
    """The lengths of the codes, times a weight."""
    models = Models(two_way=True)
    changes = models.changes.bits()
    changes[:, ESCAPE] += _ESCAPED_BITS
    return Prices(weight * models.choices.bits(), weight * changes, weight * _TREE_BITS)


@subroutine
def place(tiling: Tiling, block: Block, vector: Vector) -> int:
    """Make a block a leaf, and give its number."""
    top, left, height, width = block
    leaf = top // CELL * tiling.grid.shape[1] + left // CELL
    for row in range(top // CELL, (top + height) // CELL):
        for column in range(left // CELL, (left + width) // CELL):
            tiling.grid[row, column] = leaf
    for index in range(6):
        tiling.leaves[leaf, index] = (*block, *vector)[index]
    return int(leaf)


@subroutine
def leaf_at(tiling: Tiling, pixel: tuple[int, int]) -> int:
    """−1 beyond the picture."""
    y, x = pixel
    inside = 0 <= y < tiling.height and 0 <= x < tiling.width
    return int(tiling.grid[y // CELL, x // CELL]) if inside else -1


@subroutine
def bits_around(tiling: Tiling, prices: Prices, area: Block) -> float:
    """The bits of the leaves in an area, and of those whose neighbours can lie in it."""
    top, left, height, width = area
    bits = 0.0
    for y in range(top, min(top + height + 1, tiling.height), CELL):
        x = max(left - 1, 0)
        while x <= left + width and x < tiling.width:
            leaf = tiling.grid[y // CELL, x // CELL]
            if tiling.leaves[leaf, 0] == y:
                bits += prices.leaf + _vector_bits(tiling, prices, leaf)
            x = tiling.leaves[leaf, 1] + tiling.leaves[leaf, 3]
    return bits


@subroutine
def _vector_bits(tiling: Tiling, prices: Prices, leaf: int) -> float:
    leaves = tiling.leaves
    a, b, c, d, e = probes(leaves[leaf, 0], leaves[leaf, 1], leaves[leaf, 3])
    near = (
        leaf_at(tiling, a),
        leaf_at(tiling, b),
        leaf_at(tiling, c),
        leaf_at(tiling, d),
        leaf_at(tiling, e),
    )
    first, second, third, context = forecast(leaves, leaf, near)
    offered = first, second, third
    rank = nearest(leaves, leaf, offered, int64(REACH))
    down = leaves[leaf, DY] - leaves[offered[rank], DY]
    across = leaves[leaf, DX] - leaves[offered[rank], DX]
    if down == 0 and across == 0:
        return float(prices.choices[context, 2 * rank])
    bits = prices.choices[context, 2 * rank + 1]
    bits += prices.changes[VERTICAL, REACH + down if abs(down) <= REACH else ESCAPE]
    sign, context = bearing(leaves, offered, rank)
    symbol = REACH + sign * across if abs(across) <= REACH else ESCAPE
    return float(bits + prices.changes[AFTER_VERTICAL if down else context, symbol])
