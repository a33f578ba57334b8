"""Finding the quiet coefficients of a pass, so that little time is spent on them."""

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import Canvas, Positions
from stereocodec.network.layers import ONE
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.simd import LANES, load_alternate, spread, store


def sort_out(
    canvas: Canvas,
    channel: int,
    gate: NDArray[np.int64],
    corner: tuple[int, int],
    shape: tuple[int, int],
    threshold: int,
) -> tuple[Positions, Positions]:
    """The positions of a pass whose surroundings reach a threshold, and the others.

    The pass has `shape` positions, in every second row and column from `corner`.
    """
    rows, columns = shape
    totals, lists = np.empty(columns + LANES, np.int32), np.empty((2, rows * columns), np.int64)
    offsets, first = canvas.offsets(channel, gate), canvas.position(*corner)
    count = _sort_out(
        canvas.values,
        offsets,
        gate,
        first,
        canvas.stride,
        rows,
        columns,
        threshold * ONE,
        totals,
        lists,
    )
    return lists[0, :count], lists[1, : rows * columns - count]


def sift(
    positions: Positions,
    predictions: NDArray[np.int32],
    quiet: Positions,
    least: int,
    band: NDArray[np.int32],
) -> tuple[Positions, NDArray[np.int32], Positions]:
    """Move the positions of classes under `least` to the quiet ones. `band` gets their means.

    `positions` and `predictions`, the means and the classes, are overwritten.
    """
    more = np.empty(len(quiet) + len(positions), np.int64)
    more[: len(quiet)] = quiet
    count = _sift(positions, predictions[0], predictions[1], least, band, more[len(quiet) :])
    return positions[:count], predictions[:, :count], more[: len(more) - count]


@kernel
def _sift(
    positions: Positions,
    means: np.ndarray,
    classes: np.ndarray,
    least: int,
    band: np.ndarray,
    faint: Positions,
) -> int:
    kept = moved = np.uint64(0)
    for index in range(len(positions)):
        position, mean, is_kept = positions[index], means[index], classes[index] >= least
        band[np.uint64(position)] = mean  # a kept position is written again when it is coded
        positions[kept] = faint[moved] = position
        means[kept], classes[kept] = mean, classes[index]
        kept += np.uint64(is_kept)
        moved += np.uint64(not is_kept)
    return int(np.int64(kept))


@kernel
def _sort_out(
    values: NDArray[np.int32],
    offsets: Positions,
    gate: NDArray[np.int64],
    first: int,
    stride: int,
    rows: int,
    columns: int,
    threshold: int,
    totals: NDArray[np.int32],
    lists: Positions,
) -> int:
    stirring = quiet = np.uint64(0)
    for row in range(rows):
        start = first + 2 * row * stride
        for column in range(0, columns, LANES):
            total = spread(0, LANES)
            for tap in range(len(gate)):
                sizes = abs(load_alternate(values, offsets[tap, 0] + start + 2 * column))
                total += min(sizes, threshold) * gate[tap, 4]  # held, so as not to overflow
            store(totals, column, total)
        for column in range(columns):
            lists[0, stirring] = lists[1, quiet] = start + 2 * column  # both, to save a branch
            stirring += np.uint64(totals[column] >= threshold)
            quiet += np.uint64(totals[column] < threshold)
    return int(np.int64(stirring))
