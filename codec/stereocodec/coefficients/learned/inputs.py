"""What a network is told about a coefficient: its surroundings, divided by their activity.

FORMAT.md, "A pass".
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import (
    CHANNEL,
    DX,
    DY,
    MARGIN,
    SHEET,
    FlatSheet,
    Positions,
    Sheet,
    TapChannel,
)
from stereocodec.network.layers import LIMIT, ONE, TILE, Pairs, hold, log2, logarithms, pair_up
from stereocodec.runtime.jit import inlined
from stereocodec.runtime.simd import (
    LANES,
    Lanes,
    load,
    load_alternate,
    multiply_divide,
    narrow,
    rounded_product,
    spread,
    store,
    take,
    widen,
)

FIXED_INPUTS = 6
"""Log activity, brightness and the four `SharedInputs` values end every list of inputs."""
LOG_STEP = 8 * ONE
"""log2 of `STEP`. Logarithms are inputs and outputs relative to it."""

CENTRED, GROUP, WEIGHT = range(4, 7)
"""The further columns of `Recipe.taps`."""
GATE_WEIGHT = 4
"""The further column of `Recipe.gate_taps`."""

RIDGE = ONE * ONE
"""Draws a regression over faint values towards zero."""

_FLOOR_SHIFT = 3  # an eighth of a step: added to every magnitude, so that none is zero
_LARGEST_TERM = 2**23 - 1  # keeps weighted sums of magnitudes, and the activity, within int32
_INVERSE_BITS = 22  # the fraction bits of ONE / activity
_MOST_PAIRS = 31  # of a regression, whose sums then stay within int32


class SharedInputs(NamedTuple):
    """Inputs that a whole pass shares, with `ONE` for 1.0."""

    level: int
    channel: int
    log_step: int
    is_colour: int


class Recipe(NamedTuple):
    """The list of a network's inputs.

    taps: (channel, sheet, dy, dx, centred, group, weight) for each signed input. A centred tap has
        its sheet's value at the coefficient itself subtracted. Its magnitude joins its group with
        its weight, in 256ths.
    group_weights: the share of each group in the activity, in 256ths. Signed inputs are divided
        by the activity, so that one network serves all rates.
    regressions: for each, pairs of taps. Over all pairs but the first, the first tap is fitted as
        a multiple of the second. The input is that multiple of the first pair's second tap.
    gate_taps: (channel, sheet, dy, dx, weight). Where their weighted magnitudes are small,
        the network is not run.
    """

    taps: NDArray[np.int64]
    group_weights: NDArray[np.int64]
    regressions: NDArray[np.int64]
    gate_taps: NDArray[np.int64]

    @property
    def inputs(self) -> int:
        return len(self.taps) + len(self.regressions) + len(self.group_weights) + FIXED_INPUTS

    def check(self) -> None:
        """Refuse a recipe that would make a kernel overflow, or read outside an array."""
        bounds = [
            (self.regressions, 0, len(self.taps) - 1),
            (self.regressions.shape[1], 1, 1 + _MOST_PAIRS),
            (self.taps[:, GROUP], 0, len(self.group_weights) - 1),
            (np.bincount(self.taps[:, GROUP], self.taps[:, WEIGHT]), 0, 2 * ONE),
            (self.group_weights.sum(), 0, 8 * ONE),
            (self.gate_taps[:, GATE_WEIGHT].sum(), 0, 8 * ONE),
        ]
        for taps in (self.taps, self.gate_taps):
            bounds += [(taps[:, CHANNEL], 0, max(TapChannel)), (taps[:, SHEET], 0, max(Sheet))]
            bounds += [(taps[:, [DY, DX]], -MARGIN, MARGIN), (taps[:, -1], 0, ONE)]
        if self.inputs % 2 or any(np.any((v < low) | (v > high)) for v, low, high in bounds):
            raise ValueError("a list of inputs is out of bounds")


@lru_cache(16)
def log_step(peak: int) -> int:
    """The input that tells how coarse the step is, from `ViewFormat.peak`: `ONE` for 4 octaves."""
    return (LOG_STEP - int(logarithms(peak))) // 4 + ONE


class Surroundings(NamedTuple):
    """All that taps can read, and where they lie for one channel: see `Canvas.offsets`."""

    values: NDArray[np.int32]
    offsets: Positions
    brightness: FlatSheet
    steps: FlatSheet
    shared: SharedInputs


def whole_tiles(positions: Positions) -> Positions:
    """Positions filled up to a multiple of `TILE` with the first one."""
    filled = np.empty(-(-len(positions) // TILE) * TILE, np.int64)
    filled[: len(positions)], filled[len(positions) :] = positions, positions[:1]
    return filled


@inlined
def gather(
    surroundings: Surroundings,
    recipe: Recipe,
    positions: Positions,
    rows: NDArray[np.int32],
    inputs: Pairs,
) -> tuple[Lanes, Lanes]:
    """Fill `inputs`, shape (pairs, TILE), for the first tile of positions.

    Returns their activity, and its logarithm relative to their step. The positions are from one
    pass and ascend, apart from what `whole_tiles` added. `rows` is working space, of the shape
    (`recipe.inputs`, TILE).
    """
    taps, group_weights, regressions, _ = recipe
    fixed = len(taps) + len(regressions) + len(group_weights)
    groups = rows[fixed - len(group_weights) : fixed]
    for lane in range(TILE):
        rows[fixed, lane] = surroundings.steps[np.uint64(positions[lane])]
        rows[fixed + 1, lane] = surroundings.brightness[np.uint64(positions[lane])]
    for lane in range(0, TILE, LANES):
        _read_taps(surroundings, taps, positions[lane:], rows, lane)
    _sum_groups(rows, taps, groups)
    steps = _row(rows, fixed)
    activity = _normalise(rows[: len(taps)], groups, group_weights, steps >> _FLOOR_SHIFT)
    for index in range(len(regressions)):
        store(rows[len(taps) + index], 0, _regress(rows, regressions[index]))
    log_activity = log2(activity) - log2(steps)
    store(rows[fixed], 0, log_activity)
    for index, value in enumerate(surroundings.shared):
        store(rows[fixed + 2 + index], 0, spread(value, TILE))
    for pair in range((fixed + FIXED_INPUTS) // 2):
        store(inputs, pair * TILE, pair_up(_row(rows, 2 * pair), _row(rows, 2 * pair + 1)))
    return activity, log_activity


@inlined
def _row(rows: NDArray[np.int32], index: int) -> Lanes:
    return load(rows, index * TILE, TILE)


@inlined
def _read_taps(
    surroundings: Surroundings,
    taps: NDArray[np.int64],
    positions: Positions,
    rows: NDArray[np.int32],
    lane: int,
) -> None:
    """Read each tap at the first `LANES` positions into its row from `lane` on."""
    values, offsets, first = surroundings.values, surroundings.offsets, positions[0]
    if positions[LANES - 1] == first + 2 * (LANES - 1):  # no gap: the usual case, and much faster
        for tap in range(len(offsets)):
            value = load_alternate(values, first + offsets[tap, 0])
            if taps[tap, CENTRED]:
                value -= load_alternate(values, first + offsets[tap, 1])
            store(rows, tap * TILE + lane, value)
    else:
        here = load(positions, 0, LANES)
        for tap in range(len(offsets)):
            value = take(values, offsets[tap, 0], here)
            if taps[tap, CENTRED]:
                value -= take(values, offsets[tap, 1], here)
            store(rows, tap * TILE + lane, value)


@inlined
def _sum_groups(
    rows: NDArray[np.int32], taps: NDArray[np.int64], groups: NDArray[np.int32]
) -> None:
    """Hold the taps to their range, and sum each group's weighted magnitudes."""
    for group in range(len(groups)):
        store(groups, group * TILE, spread(0, TILE))
    for tap in range(len(taps)):
        value, group = min(max(_row(rows, tap), -_LARGEST_TERM), _LARGEST_TERM), taps[tap, GROUP]
        store(groups, group * TILE, _row(groups, group) + ((abs(value) * taps[tap, WEIGHT]) >> 8))
        store(rows, tap * TILE, value)


@inlined
def _normalise(
    rows: NDArray[np.int32],
    groups: NDArray[np.int32],
    group_weights: NDArray[np.int64],
    floor: Lanes,
) -> Lanes:
    """Make taps and groups relative to the activity, and return that."""
    total = widen(floor * ONE)
    for group in range(len(groups)):
        total += widen(_row(groups, group)) * np.int32(group_weights[group])
    activity = narrow(total >> 8)
    log_activity, inverse = log2(activity), spread(ONE << _INVERSE_BITS, TILE) // activity
    for group in range(len(groups)):
        store(groups, group * TILE, log2(_row(groups, group) + floor) - log_activity)
    for tap in range(len(rows)):
        scaled = rounded_product(_row(rows, tap), inverse, _INVERSE_BITS)
        store(rows, tap * TILE, hold(scaled, -LIMIT))
    return activity


@inlined
def _regress(rows: NDArray[np.int32], pairs: NDArray[np.int64]) -> Lanes:
    cross, power = spread(0, TILE), spread(RIDGE, TILE)
    for pair in range(1, len(pairs)):
        source = _row(rows, pairs[pair, 1])
        cross += _row(rows, pairs[pair, 0]) * source
        power += source * source
    return hold(multiply_divide(cross, _row(rows, pairs[0, 1]), power), -LIMIT)
