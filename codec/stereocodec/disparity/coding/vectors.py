"""The disparity map: each vector as a choice among its neighbours' vectors, and a change to it.

The range coder works in batches, so blocks are coded in waves: each wave holds the blocks whose
neighbours all lie in earlier ones.
"""

from itertools import pairwise

import numpy as np
from numba import int64
from numpy.typing import NDArray

from sicfile.rangecoder import Coder
from stereocodec.disparity.coding.changes import Component
from stereocodec.disparity.coding.forecast import (
    AFTER_VERTICAL,
    CANDIDATES,
    DX,
    DY,
    VERTICAL,
    bearing,
    forecast,
    nearest,
    probes,
)
from stereocodec.disparity.coding.forest import Forest
from stereocodec.disparity.coding.models import Models
from stereocodec.disparity.coding.numbers import code_field
from stereocodec.jit import kernel


def code_vectors(
    coder: Coder,
    models: Models,
    forest: Forest,
    is_leaf: NDArray[np.bool_],
    vectors: NDArray[np.integer],
    reach: int,
) -> NDArray[np.int64]:
    """The leaves' vectors in the map's own unit, shape (n, 2). A reader gives zeros.

    A writer lets changes beyond `reach` escape.
    """
    vertical = code_field(coder, bool(vectors[:, 0].any()), 1)
    down, across = (Component(coder, models.changes, values, reach) for values in vectors.T)
    leaves = np.zeros((len(vectors) + 1, 6), np.int64)
    leaves[:-1, :DY], leaves[:-1, DY:] = forest.nodes[is_leaf], vectors
    neighbours = _neighbours(forest, is_leaf)
    for wave in _waves(leaves[:-1], neighbours):
        candidates = np.empty((len(wave), CANDIDATES), np.int64)
        contexts, choices = np.empty(len(wave), np.int64), np.empty(len(wave), np.int32)
        _offer(leaves, neighbours, wave, reach, candidates, contexts, choices)
        choices = models.choices.code(coder, contexts, choices)

        work = np.empty((7, len(wave)), np.int64)
        count = _take(leaves, wave, candidates, choices, work)
        if count:
            changed, signs, contexts, dy, dx, known_dy, known_dx = work[:, :count]
            if vertical:
                leaves[changed, DY] = dy = down.code(
                    dy, known_dy, 1, np.full(count, VERTICAL, np.int64)
                )
                contexts[dy != known_dy] = AFTER_VERTICAL
            leaves[changed, DX] = across.code(dx, known_dx, signs, contexts)
    return leaves[:-1, DY:]


def _neighbours(forest: Forest, is_leaf: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Each leaf's `Neighbours`, shape (n, 5), with −1 for those outside the picture."""
    numbers = np.append(np.cumsum(is_leaf) - 1, -1).astype(np.int32)
    top, left, _, width = forest.nodes[is_leaf].T
    pixels = probes.py_func(top, left, width)  # type: ignore[attr-defined]
    return np.stack([numbers[forest.find(y, x)] for y, x in pixels], axis=1)


def _waves(leaves: NDArray[np.int64], neighbours: NDArray[np.int32]) -> list[NDArray[np.intp]]:
    raster = np.lexsort((leaves[:, 1], leaves[:, 0]))
    numbers = np.zeros(len(leaves) + 1, np.int64)
    _number_waves(raster, neighbours, numbers)
    order = raster[np.argsort(numbers[raster], kind="stable")]
    return [order[start:stop] for start, stop in pairwise(np.bincount(numbers[:-1]).cumsum())]


@kernel
def _number_waves(raster: np.ndarray, neighbours: np.ndarray, numbers: np.ndarray) -> None:
    for leaf in raster:
        for index in range(neighbours.shape[1]):
            numbers[leaf] = max(numbers[leaf], numbers[neighbours[leaf, index]] + 1)


@kernel
def _offer(
    leaves: np.ndarray,
    neighbours: np.ndarray,
    wave: np.ndarray,
    reach: int,
    candidates: np.ndarray,
    contexts: np.ndarray,
    choices: np.ndarray,
) -> None:
    """Find candidates and contexts, and a writer's choice: twice the rank, plus 1 for a change."""
    for index in range(len(wave)):
        leaf, at = wave[index], neighbours[wave[index]]
        near = int64(at[0]), int64(at[1]), int64(at[2]), int64(at[3]), int64(at[4])
        first, second, third, contexts[index] = forecast(leaves, leaf, near)
        candidates[index, 0], candidates[index, 1], candidates[index, 2] = first, second, third
        rank = nearest(leaves, leaf, (first, second, third), reach)
        source = candidates[index, rank]
        same = leaves[leaf, DY] == leaves[source, DY] and leaves[leaf, DX] == leaves[source, DX]
        choices[index] = 2 * rank + (not same)


@kernel
def _take(
    leaves: np.ndarray,
    wave: np.ndarray,
    candidates: np.ndarray,
    choices: np.ndarray,
    work: np.ndarray,
) -> int:
    """Give each leaf its chosen candidate's vector, and count the leaves that go on to change it.

    For those, the rows of `work` get the leaf, the sign and the context of the change of dx, a
    writer's dy and dx, and the candidate's.
    """
    count = 0
    for index in range(len(wave)):
        leaf, rank = wave[index], choices[index] >> 1
        source = candidates[index, rank]
        if choices[index] & 1:
            offered = candidates[index, 0], candidates[index, 1], candidates[index, 2]
            sign, context = bearing(leaves, offered, rank)
            work[0, count], work[1, count], work[2, count] = leaf, sign, context
            work[3, count], work[4, count] = leaves[leaf, DY], leaves[leaf, DX]
            work[5, count], work[6, count] = leaves[source, DY], leaves[source, DX]
            count += 1
        leaves[leaf, DY], leaves[leaf, DX] = leaves[source, DY], leaves[source, DX]
    return count
