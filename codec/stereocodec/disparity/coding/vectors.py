"""The disparity map: each vector as a choice among its neighbours' vectors, and a change to it.

The range coder works in batches, so blocks are coded in waves: each wave holds the blocks whose
neighbours all lie in earlier ones.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import Coder
from stereocodec.disparity.coding import priors
from stereocodec.disparity.coding.adaptive import Model
from stereocodec.disparity.coding.forecast import (
    CANDIDATES,
    DX,
    DY,
    ESCAPE,
    REACH,
    bearing,
    forecast,
    nearest,
    probes,
)
from stereocodec.disparity.coding.forest import Forest
from stereocodec.disparity.coding.numbers import code_field
from stereocodec.jit import kernel

_SIZE_GROUPS = np.digitize(np.arange(1, REACH + 1), (2, 3, 5, 9, 17))
CHANGE_GROUPS = np.concatenate([5 - _SIZE_GROUPS[::-1], [6], 7 + _SIZE_GROUPS, [13]])
"""Changes of 1, 2, 3 to 4, 5 to 8, 9 to 16 and 17 to 32 of each sign, of 0, and the escape."""


class VectorModels:
    """The adaptive probabilities of a map's vectors."""

    def __init__(self) -> None:
        self.choices = Model(priors.CHOICES)
        self.changes = Model(priors.CHANGES, CHANGE_GROUPS)


def code_vectors(
    coder: Coder, forest: Forest, is_leaf: NDArray[np.bool_], vectors: NDArray[np.integer]
) -> NDArray[np.int64]:
    """The leaves' vectors in the map's own unit, shape (n, 2). A reader gives zeros."""
    vertical = code_field(coder, bool(vectors[:, 0].any()), 1)
    # Zero counts as a vector, because the first block's change starts from it.
    span = max(int(vectors.max()), 0) - min(int(vectors.min()), 0)
    escape_bits = code_field(coder, max(span.bit_length() - 5, 0), 4) + 6

    leaves = np.zeros((len(vectors) + 1, 6), np.int64)
    leaves[:-1, :DY], leaves[:-1, DY:] = forest.nodes[is_leaf], vectors
    neighbours = _neighbours(forest, is_leaf)
    models = VectorModels()
    for wave in _waves(leaves[:-1], neighbours):
        candidates = np.empty((len(wave), CANDIDATES), np.int64)
        contexts, choices = np.empty(len(wave), np.int64), np.empty(len(wave), np.int32)
        _offer(leaves, neighbours, wave, candidates, contexts, choices)
        choices = models.choices.code(coder, contexts, choices)

        work = np.empty((5, len(wave)), np.int64)
        count = _take(leaves, wave, candidates, choices, work)
        if count:
            changed, signs, contexts, down, across = work[:, :count]
            if vertical:
                down = _code_changes(coder, models, np.zeros(count, np.int64), down, escape_bits)
                contexts[down != 0] = priors.AFTER_VERTICAL
                leaves[changed, DY] += down
            leaves[changed, DX] += signs * _code_changes(
                coder, models, contexts, across, escape_bits
            )
    return leaves[:-1, DY:]


def _code_changes(
    coder: Coder,
    models: VectorModels,
    contexts: NDArray[np.int64],
    changes: NDArray[np.int64],
    escape_bits: int,
) -> NDArray[np.int32]:
    symbols = np.where(np.abs(changes) > REACH, ESCAPE, changes + REACH).astype(np.int32)
    symbols = models.changes.code(coder, contexts, symbols)
    result = symbols - REACH
    escaped = (symbols == ESCAPE).nonzero()[0]
    if len(escaped):
        offset = 1 << (escape_bits - 1)
        raw = (changes[escaped] + offset).astype(np.int32)
        result[escaped] = coder.code_bits(raw, escape_bits) - offset
    return result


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
    candidates: np.ndarray,
    contexts: np.ndarray,
    choices: np.ndarray,
) -> None:
    """Find candidates and contexts, and a writer's choice: twice the rank, plus 1 for a change."""
    for index in range(len(wave)):
        leaf, at = wave[index], neighbours[wave[index]]
        near = np.int64(at[0]), np.int64(at[1]), np.int64(at[2]), np.int64(at[3]), np.int64(at[4])
        first, second, third, contexts[index] = forecast(leaves, leaf, near)
        candidates[index, 0], candidates[index, 1], candidates[index, 2] = first, second, third
        rank = nearest(leaves, leaf, (first, second, third))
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

    For those, the rows of `work` get the leaf, the sign and the context of the change of dx, and
    a writer's changes of dy and of dx times that sign.
    """
    count = 0
    for index in range(len(wave)):
        leaf, rank = wave[index], choices[index] >> 1
        source = candidates[index, rank]
        if choices[index] & 1:
            offered = candidates[index, 0], candidates[index, 1], candidates[index, 2]
            sign, context = bearing(leaves, offered, rank)
            work[0, count], work[1, count], work[2, count] = leaf, sign, context
            work[3, count] = leaves[leaf, DY] - leaves[source, DY]
            work[4, count] = sign * (leaves[leaf, DX] - leaves[source, DX])
            count += 1
        leaves[leaf, DY], leaves[leaf, DX] = leaves[source, DY], leaves[source, DX]
    return count
