"""The disparity map: each vector as a choice among its neighbours' vectors, and a change to it.

The range coder works in batches, so blocks are coded in waves: each wave holds the blocks whose
neighbours all lie in earlier ones. A wave is short, so kernels do all the work between two batches.

`leaves` is the table of `forecast`. `offers` has a row for each leaf: its three candidates, and
the rank of the one that it took.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numba import int64
from numpy.typing import NDArray

from stereocodec.disparity.coding.escapes import Escapes
from stereocodec.disparity.coding.forecast import (
    AFTER_VERTICAL,
    CANDIDATES,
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
from stereocodec.disparity.coding.forest import Forest, node_at
from stereocodec.disparity.coding.models import Models
from stereocodec.entropy.coder import Coder, Symbols
from stereocodec.runtime.jit import kernel

Table = NDArray[np.int64]
Indices = NDArray[np.int32]

_RANK = CANDIDATES


def code_vectors(
    coder: Coder,
    models: Models,
    forest: Forest,
    is_leaf: NDArray[np.bool_],
    vectors: NDArray[np.int64],
    reach: int,
) -> NDArray[np.int64]:
    """The leaves' vectors in the map's own unit, shape (n, 2). A reader gives zeros.

    A writer lets changes beyond `reach` escape.
    """
    axes = (DY, DX) if coder.code_value(bool(vectors[:, 0].any()), 1) else (DX,)
    wanted = {axis: vectors[:, axis - DY].copy() for axis in axes}
    escapes = {axis: Escapes(coder, wanted[axis]) for axis in axes}
    leaves = np.zeros((len(vectors) + 1, 6), np.int64)
    leaves[:-1, :DY], leaves[:-1, DY:] = forest.nodes[is_leaf], vectors
    neighbours, offers = (
        np.empty((len(vectors), 5), np.int32),
        np.empty((len(vectors), 4), np.int32),
    )
    _find_neighbours(forest, np.cumsum(is_leaf) - 1, leaves, neighbours)

    for wave in _waves(leaves, neighbours):
        contexts, symbols = np.empty_like(wave), np.empty_like(wave)
        _offer(leaves, neighbours, wave, reach, offers, contexts, symbols)
        count = _take(leaves, wave, offers, models.choices.code(coder, contexts, symbols))
        if count == 0:
            continue
        changing, contexts, symbols = wave[:count], contexts[:count], symbols[:count]
        signs = np.empty_like(changing)
        for axis in axes:
            _aim(leaves, changing, offers, axis, wanted[axis], reach, signs, contexts, symbols)
            changes = models.changes.code(coder, contexts, symbols)
            if _change(leaves, changing, axis, signs, changes):
                escaped = changing[changes == ESCAPE]
                leaves[escaped, axis] = escapes[axis].code(escaped)
    return leaves[:-1, DY:]


def _waves(leaves: Table, neighbours: Indices) -> Iterator[Indices]:
    """The leaves of each wave, in raster order."""
    raster = np.argsort(leaves[:-1, 0] << 32 | leaves[:-1, 1], kind="stable").astype(np.int32)
    numbers = np.zeros(len(leaves), np.int32)
    _number_waves(raster, neighbours, numbers)
    order = raster[np.argsort(numbers[raster], kind="stable")]
    ends = np.bincount(numbers[:-1]).cumsum().tolist()
    return (order[start:stop] for start, stop in pairwise(ends))


@kernel
def _find_neighbours(forest: Forest, numbers: Table, leaves: Table, neighbours: Indices) -> None:
    """Each leaf's `Neighbours`, with −1 outside the picture. `numbers` gives a node's leaf."""
    for leaf in range(len(neighbours)):
        pixels = probes(leaves[leaf, 0], leaves[leaf, 1], leaves[leaf, 3])
        for index in range(len(pixels)):
            node = node_at(forest, *pixels[index])
            neighbours[leaf, index] = numbers[node] if node >= 0 else -1


@kernel
def _number_waves(raster: Indices, neighbours: Indices, numbers: Indices) -> None:
    for leaf in raster:
        for index in range(neighbours.shape[1]):
            numbers[leaf] = max(numbers[leaf], numbers[neighbours[leaf, index]] + 1)


@kernel
def _offer(
    leaves: Table,
    neighbours: Indices,
    wave: Indices,
    reach: int,
    offers: Indices,
    contexts: Indices,
    choices: Symbols,
) -> None:
    """Find candidates and contexts, and a writer's choice: twice the rank, plus 1 for a change."""
    for index in range(len(wave)):
        leaf, at = int64(wave[index]), neighbours[wave[index]]
        near = int64(at[0]), int64(at[1]), int64(at[2]), int64(at[3]), int64(at[4])
        first, second, third, contexts[index] = forecast(leaves, leaf, near)
        offers[leaf, 0], offers[leaf, 1], offers[leaf, 2] = first, second, third
        rank = nearest(leaves, leaf, (first, second, third), reach)
        source = offers[leaf, rank]
        same = leaves[leaf, DY] == leaves[source, DY] and leaves[leaf, DX] == leaves[source, DX]
        choices[index] = 2 * rank + (not same)


@kernel
def _take(leaves: Table, wave: Indices, offers: Indices, choices: Symbols) -> int:
    """Give each leaf its chosen candidate's vector. Move the leaves that go on to change it to the
    front of the wave, and count them."""
    count = 0
    for index in range(len(wave)):
        leaf = wave[index]
        offers[leaf, _RANK] = rank = choices[index] >> 1
        source = offers[leaf, rank]
        leaves[leaf, DY], leaves[leaf, DX] = leaves[source, DY], leaves[source, DX]
        if choices[index] & 1:
            wave[count] = leaf
            count += 1
    return count


@kernel
def _aim(
    leaves: Table,
    changing: Indices,
    offers: Indices,
    axis: int,
    wanted: Table,
    reach: int,
    signs: Indices,
    contexts: Indices,
    symbols: Symbols,
) -> None:
    """Find the sign and the context of each change along an axis, and a writer's symbol."""
    for index in range(len(changing)):
        leaf, sign, context = changing[index], 1, VERTICAL
        if axis == DX:
            candidates = int64(offers[leaf, 0]), int64(offers[leaf, 1]), int64(offers[leaf, 2])
            rank = int64(offers[leaf, _RANK])
            sign, context = bearing(leaves, candidates, rank)
            if leaves[leaf, DY] != leaves[candidates[rank], DY]:
                context = AFTER_VERTICAL
        change = sign * (wanted[leaf] - leaves[leaf, axis])
        signs[index], contexts[index] = sign, context
        symbols[index] = REACH + change if abs(change) <= reach else ESCAPE


@kernel
def _change(leaves: Table, changing: Indices, axis: int, signs: Indices, symbols: Symbols) -> bool:
    """Add the changes, and tell whether any escaped."""
    escaped = False
    for index in range(len(changing)):
        leaves[changing[index], axis] += signs[index] * (symbols[index] - REACH)
        escaped |= symbols[index] == ESCAPE
    return escaped
