"""What a block's neighbours say about its vector. The coder and the default search share this.

`leaves` has a row (top, left, height, width, dy, dx) for each block, with its size unclipped and
its vector in the map's own unit. A last row of no size stands for the missing neighbours.
"""

import numpy as np

from stereocodec.runtime.jit import subroutine

CANDIDATES = 3
REACH = 32
"""A change of up to this size has a symbol of its own."""

ESCAPE = 2 * REACH + 1

VERTICAL, AFTER_VERTICAL = 0, 1
"""The contexts of a change of dy, and of dx where dy has changed. `bearing` gives the others."""

DY, DX = 4, 5

Neighbours = tuple[int, int, int, int, int]
"""The leaves at the pixels that `probes` names."""


@subroutine
def probes(top: int, left: int, width: int) -> tuple[tuple[int, int], ...]:
    """(y, x) to the left, above at either end, and at both upper corners. The blocks there all
    come earlier in the raster order of top left corners."""
    right = left + width
    return (
        (top, left - 1),
        (top - 1, left),
        (top - 1, right - 1),
        (top - 1, right),
        (top - 1, left - 1),
    )


@subroutine
def forecast(leaves: np.ndarray, leaf: int, near: Neighbours) -> tuple[int, int, int, int]:
    """The three leaves whose vectors are the candidates, and the context of the choice."""
    height, width = leaves[leaf, 2], leaves[leaf, 3]
    beside, above = near[0], near[1]
    # The two halves of a node seldom share a vector, or it would not have been split.
    twin_beside = (
        leaves[beside, 2] == height and leaves[beside, 3] == width and leaves[leaf, 1] // width & 1
    )
    twin_above = (
        leaves[above, 2] == height and leaves[above, 3] == width and leaves[leaf, 0] // height & 1
    )
    if leaves[beside, 2] == 0:
        beside = above
    elif leaves[above, 2] == 0:
        above = beside
    first, second, twins = beside, above, 2 * twin_beside + twin_above
    if height > width:
        first, second, twins = above, beside, 2 * twin_above + twin_beside
    gap = _distance(leaves, first, second)
    third = first
    for index in range(2, 5):
        other = near[index]
        if (
            leaves[other, 2]
            and _distance(leaves, other, first)
            and _distance(leaves, other, second)
        ):
            if _distance(leaves, first, second) == 0:
                second = other
            else:
                third = other
                break
    others = (_distance(leaves, first, second) > 0) if gap == 0 else third != first
    spread = (gap > 0) + (gap > 2) + (gap > 8)
    return first, second, third, ((2 * spread + others) * 4 + twins) * 2 + (height != width)


@subroutine
def nearest(leaves: np.ndarray, leaf: int, candidates: tuple[int, int, int], reach: int) -> int:
    """The rank of the candidate from which the encoder codes a leaf's vector: the nearest, or the
    first if dx escapes anyway."""
    rank = 0
    for other in range(1, CANDIDATES):
        if _distance(leaves, leaf, candidates[other]) < _distance(leaves, leaf, candidates[rank]):
            rank = other
    return rank if abs(leaves[leaf, DX] - leaves[candidates[rank], DX]) <= reach else 0


@subroutine
def bearing(leaves: np.ndarray, candidates: tuple[int, int, int], rank: int) -> tuple[int, int]:
    """The sign of dx that leads from one candidate towards another, and the change's context."""
    gap = leaves[candidates[1 if rank == 0 else 0], DX] - leaves[candidates[rank], DX]
    size = abs(gap)
    spread = (size > 0) + (size > 2) + (size > 5) + (size > 12)
    return -1 if gap < 0 else 1, 2 + 2 * spread + (rank > 0)


@subroutine
def _distance(leaves: np.ndarray, one: int, other: int) -> int:
    return int(
        abs(leaves[one, DX] - leaves[other, DX]) + 2 * abs(leaves[one, DY] - leaves[other, DY])
    )
