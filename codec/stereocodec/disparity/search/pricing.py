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
from stereocodec.disparity.coding.priors import MapCounts
from stereocodec.disparity.search.overlap import Block
from stereocodec.disparity.search.piece import BIT, CELL, Vector
from stereocodec.runtime.jit import subroutine

_TREE_BITS = 2.0  # a leaf's share of the block-length map, on the training pairs
_ESCAPED_BITS = 7.5


class Prices(NamedTuple):
    """Of each symbol in each context and of a leaf's share of the tree, as costs of the view."""

    choices: NDArray[np.float64]
    changes: NDArray[np.float64]
    leaf: float


class Mosaic(NamedTuple):
    """The leaves of a piece of `height` × `width` pixels, as `coding.forecast` takes them.

    A leaf has the number of its first cell, and `grid` holds the leaf of each cell.
    """

    height: int
    width: int
    leaves: NDArray[np.int64]
    grid: NDArray[np.int64]


@cache
def prices(weight: float) -> Prices:
    """The lengths of the codes, times a weight."""
    counts = MapCounts(two_way=True)
    changes = counts.changes.bits()
    changes[:, ESCAPE] += _ESCAPED_BITS
    weight *= BIT
    return Prices(weight * counts.choices.bits(), weight * changes, weight * _TREE_BITS)


@subroutine
def place(mosaic: Mosaic, block: Block, vector: Vector) -> None:
    """Make a block a leaf."""
    top, left, height, width = block
    leaf = top // CELL * mosaic.grid.shape[1] + left // CELL
    if mosaic.grid[(top + height) // CELL - 1, (left + width) // CELL - 1] != leaf:
        for row in range(top // CELL, (top + height) // CELL):
            for column in range(left // CELL, (left + width) // CELL):
                mosaic.grid[row, column] = leaf
    for index in range(6):
        mosaic.leaves[leaf, index] = (*block, *vector)[index]


@subroutine
def leaf_at(mosaic: Mosaic, pixel: tuple[int, int]) -> int:
    """−1 beyond the picture."""
    y, x = pixel
    inside = 0 <= y < mosaic.height and 0 <= x < mosaic.width
    return int(mosaic.grid[y // CELL, x // CELL]) if inside else -1


@subroutine
def bits_around(mosaic: Mosaic, prices: Prices, area: Block) -> float:
    """The bits of the leaves in an area, and of those whose neighbours can lie in it."""
    top, left, height, width = area
    bits = 0.0
    for y in range(top, min(top + height + 1, mosaic.height), CELL):
        x = max(left - 1, 0)
        while x <= left + width and x < mosaic.width:
            leaf = mosaic.grid[y // CELL, x // CELL]
            if mosaic.leaves[leaf, 0] == y:
                bits += prices.leaf + _vector_bits(mosaic, prices, leaf)
            x = mosaic.leaves[leaf, 1] + mosaic.leaves[leaf, 3]
    return bits


@subroutine
def _vector_bits(mosaic: Mosaic, prices: Prices, leaf: int) -> float:
    leaves = mosaic.leaves
    a, b, c, d, e = probes(leaves[leaf, 0], leaves[leaf, 1], leaves[leaf, 3])
    near = (
        leaf_at(mosaic, a),
        leaf_at(mosaic, b),
        leaf_at(mosaic, c),
        leaf_at(mosaic, d),
        leaf_at(mosaic, e),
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
