"""The disparity map: each vector as a choice among its neighbours' vectors, and a change to it.

Leaves are coded in waves: each holds the leaves whose neighbours all lie in earlier ones. A wave
has three steps: the choices, the changes of dy, and those of dx. FORMAT.md, "The vectors".
"""

from typing import NamedTuple

import numpy as np
from numba import int64
from numpy.typing import NDArray

from stereocodec.disparity.coding.adaptive import Batch, Counts, code_batch
from stereocodec.disparity.coding.escapes import Escapes, code_escapes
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
from stereocodec.disparity.coding.priors import MapCounts
from stereocodec.entropy.coder import Coder
from stereocodec.entropy.symbols import State, Stream, resume, suspend
from stereocodec.runtime.jit import kernel, subroutine

Table = NDArray[np.int64]
Indices = NDArray[np.int32]

_CHOICE = CANDIDATES
_MOST_SYMBOLS = 9  # of a leaf whose dy and dx both escape
_RANGE_SYMBOLS = 150  # of the ranges of both


class Leaves(NamedTuple):
    """The leaves of a map while their vectors are coded.

    table: the `leaves` of `forecast`.
    wanted: the dy and the dx that a writer is to code, shape (2, n).
    offers: a row for each leaf: its candidates, and at `_CHOICE` twice the rank of the one that it
        took, plus 1 if it goes on to change it.
    order, starts: the leaves wave by wave, and where each wave starts among them.
    """

    table: Table
    wanted: Table
    neighbours: Indices
    offers: Indices
    order: Indices
    starts: Table

    @classmethod
    def of(cls, forest: Forest, is_leaf: NDArray[np.bool_], vectors: Table) -> "Leaves":
        """`vectors` are in the map's own unit, shape (n, 2). A reader gives zeros."""
        count = len(vectors)
        table = np.zeros((count + 1, 6), np.int64)
        table[:-1, :DY], table[:-1, DY:] = forest.nodes[is_leaf], vectors
        neighbours = np.empty((count, 5), np.int32)
        _find_neighbours(forest, np.cumsum(is_leaf) - 1, table, neighbours)
        offers = np.empty((count, CANDIDATES + 1), np.int32)
        return cls(table, vectors.T.copy(), neighbours, offers, *_waves(table, neighbours))


class _Work(NamedTuple):
    """What the steps need besides the leaves. `signs` belongs to `batch`'s symbols."""

    choices: Counts
    changes: Counts
    vertical: bool
    reach: int
    batch: Batch
    signs: Indices


def code_vectors(
    coder: Coder, counts: MapCounts, leaves: Leaves, vertical: bool, reach: int
) -> Table:
    """The leaves' vectors, shape (n, 2). A writer lets changes beyond `reach` escape."""
    batch = Batch.with_room(np.diff(leaves.starts).max())
    work = _Work(counts.choices, counts.changes, vertical, reach, batch, batch.owners.copy())
    with coder.stream(_MOST_SYMBOLS * len(leaves.order) + _RANGE_SYMBOLS) as stream:
        _code_waves(stream, leaves, work, Escapes.of(leaves.wanted))
    return leaves.table[:-1, DY:]


def _waves(table: Table, neighbours: Indices) -> tuple[Indices, Table]:
    """`Leaves.order` and `Leaves.starts`. The leaves of a wave are in raster order."""
    raster = np.argsort((table[:-1, 0] << 32) | table[:-1, 1], kind="stable").astype(np.int32)
    numbers = np.zeros(len(table), np.int32)
    _number_waves(raster, neighbours, numbers)
    order = raster[np.argsort(numbers[raster], kind="stable")]
    return order, np.bincount(numbers[:-1]).cumsum()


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
def _code_waves(stream: Stream, leaves: Leaves, work: _Work, escapes: Escapes) -> None:
    state, batch = resume(stream), work.batch
    for number in range(len(leaves.starts) - 1):
        wave = leaves.order[leaves.starts[number] : leaves.starts[number + 1]]
        state = _code_choices(state, leaves, work, wave)
        for axis in range(DY if work.vertical else DX, DX + 1):
            count = _describe_changes(leaves, work, wave, axis)
            state = code_batch(state, work.changes, batch, int64(0), count)
            escaped = _apply_changes(leaves, work, count, axis)
            if escaped:
                values = leaves.wanted[axis - DY]
                state = code_escapes(state, escapes, axis - DY, batch, escaped, values)
                for leaf in batch.owners[:escaped]:
                    leaves.table[leaf, axis] = values[leaf]
    suspend(state)


@subroutine
def _code_choices(state: State, leaves: Leaves, work: _Work, wave: Indices) -> State:
    """Give each leaf of a wave the vector of the candidate that it chooses."""
    table, offers, choices = leaves.table, leaves.offers, work.batch.symbols
    for index in range(len(wave)):
        leaf, at = int64(wave[index]), leaves.neighbours[wave[index]]
        near = int64(at[0]), int64(at[1]), int64(at[2]), int64(at[3]), int64(at[4])
        first, second, third, work.batch.contexts[index] = forecast(table, leaf, near)
        offers[leaf, 0], offers[leaf, 1], offers[leaf, 2] = first, second, third
        rank = nearest(table, leaf, (first, second, third), work.reach)
        source = offers[leaf, rank]
        same = table[leaf, DY] == table[source, DY] and table[leaf, DX] == table[source, DX]
        choices[index] = 2 * rank + (not same)
    state = code_batch(state, work.choices, work.batch, int64(0), len(wave))
    for index in range(len(wave)):
        leaf = wave[index]
        offers[leaf, _CHOICE] = choices[index]
        source = offers[leaf, choices[index] >> 1]
        table[leaf, DY], table[leaf, DX] = table[source, DY], table[source, DX]
    return state


@subroutine
def _describe_changes(leaves: Leaves, work: _Work, wave: Indices, axis: int) -> int:
    """Fill the batch with the changing leaves' contexts and a writer's symbols, and count them."""
    table, offers, count = leaves.table, leaves.offers, 0
    for leaf in wave:
        if not offers[leaf, _CHOICE] & 1:
            continue
        sign, context = 1, VERTICAL
        if axis == DX:
            candidates = int64(offers[leaf, 0]), int64(offers[leaf, 1]), int64(offers[leaf, 2])
            rank = int64(offers[leaf, _CHOICE] >> 1)
            sign, context = bearing(table, candidates, rank)
            if table[leaf, DY] != table[candidates[rank], DY]:
                context = AFTER_VERTICAL
        change = sign * (leaves.wanted[axis - DY, leaf] - table[leaf, axis])
        work.batch.owners[count], work.batch.contexts[count] = leaf, context
        work.signs[count] = sign
        work.batch.symbols[count] = REACH + change if abs(change) <= work.reach else ESCAPE
        count += 1
    return count


@subroutine
def _apply_changes(leaves: Leaves, work: _Work, count: int, axis: int) -> int:
    """Add the changes. Move the owners whose change escaped to the front, and count them."""
    escaped = 0
    for index in range(count):
        leaf, symbol = work.batch.owners[index], work.batch.symbols[index]
        if symbol == ESCAPE:
            work.batch.owners[escaped] = leaf
            escaped += 1
        else:
            leaves.table[leaf, axis] += work.signs[index] * (symbol - REACH)
    return escaped
