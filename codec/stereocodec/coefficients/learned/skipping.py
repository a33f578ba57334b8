"""Finding the coefficients of a pass that get no index, so that little time is spent on them.

Where the surroundings are empty, the gate skips a coefficient before any network runs. Others are
skipped once the network has found them too narrow. FORMAT.md, "A pass".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import FlatSheet, Positions
from stereocodec.coefficients.learned.inputs import GATE_WEIGHT, Surroundings
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.simd import LANES, load_alternate, spread, store


class Grid(NamedTuple):
    """The positions of a pass: every second row and column of a sheet, from `first` on."""

    first: int
    stride: int
    rows: int
    columns: int


def apply_gate(
    surroundings: Surroundings, gate_taps: NDArray[np.int64], grid: Grid, threshold: int
) -> tuple[Positions, Positions]:
    """The positions whose gate taps reach a threshold, in 256ths of their step, and the others."""
    size = grid.rows * grid.columns
    excess, lists = np.empty(grid.columns + LANES, np.int32), np.empty((2, size), np.int64)
    count = _apply_gate(surroundings, gate_taps, grid, threshold, excess, lists)
    return lists[0, :count], lists[1, : size - count]


def skip_narrow(
    positions: Positions,
    predictions: NDArray[np.int32],
    skipped: Positions,
    least: int,
    subband: FlatSheet,
) -> tuple[Positions, NDArray[np.int32], Positions]:
    """Move the positions of classes under `least` to the skipped ones. `subband` gets their means.

    `positions` and `predictions`, the means and the classes, are overwritten.
    """
    more = np.empty(len(skipped) + len(positions), np.int64)
    more[: len(skipped)] = skipped
    means, classes = predictions
    count = _skip_narrow(positions, means, classes, least, subband, more[len(skipped) :])
    return positions[:count], predictions[:, :count], more[: len(more) - count]


@kernel
def _skip_narrow(
    positions: Positions,
    means: np.ndarray,
    classes: np.ndarray,
    least: int,
    subband: np.ndarray,
    narrow: Positions,
) -> int:
    kept = moved = np.uint64(0)
    for index in range(len(positions)):
        position, mean, is_kept = positions[index], means[index], classes[index] >= least
        subband[np.uint64(position)] = mean  # a kept position is written again when it is coded
        positions[kept] = narrow[moved] = position
        means[kept], classes[kept] = mean, classes[index]
        kept += np.uint64(is_kept)
        moved += np.uint64(not is_kept)
    return int(np.int64(kept))


@kernel
def _apply_gate(
    surroundings: Surroundings,
    gate_taps: NDArray[np.int64],
    grid: Grid,
    threshold: int,
    excess: NDArray[np.int32],
    lists: Positions,
) -> int:
    values, offsets = surroundings.values, surroundings.offsets
    passed = skipped = np.uint64(0)
    for row in range(grid.rows):
        start = grid.first + 2 * row * grid.stride
        for column in range(0, grid.columns, LANES):
            at = start + 2 * column
            total, least = spread(0, LANES), load_alternate(surroundings.steps, at) * threshold
            for tap in range(len(gate_taps)):
                sizes = abs(load_alternate(values, offsets[tap, 0] + at))
                total += min(sizes, least) * gate_taps[tap, GATE_WEIGHT]  # held, so as to fit
            store(excess, column, total - least)
        for column in range(grid.columns):
            lists[0, passed] = lists[1, skipped] = start + 2 * column  # both, to save a branch
            passed += np.uint64(excess[column] >= 0)
            skipped += np.uint64(excess[column] < 0)
    return int(np.int64(passed))
