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
    STEP,
    Canvas,
    Positions,
    Sheet,
    TapChannel,
    start_of_steps,
    start_of_tap,
)
from stereocodec.network.layers import BATCH, LIMIT, ONE, Pairs, hold, log2, logarithms, pair_up
from stereocodec.runtime.jit import inlined, subroutine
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
    total,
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

ROW = BATCH + LANES
"""The length of a row of working space, which leaves room for lanes beyond the batch."""

RIDGE = ONE * ONE
"""Draws a regression over faint values towards zero."""

_FLOOR_SHIFT = 3  # an eighth of a step: added to every magnitude, so that none is zero
_LARGEST_TERM = 2**23 - 1  # keeps weighted sums of magnitudes, and the activity, within int32
_INVERSE_BITS = 22  # the fraction bits of ONE / activity
_MOST_PAIRS = 31  # of a regression, whose sums then stay within int32
_MOST_GAPS = 2  # among the first half of `LANES` positions; with more, they are read one by one
_HALF = LANES // 2
_NOT_CENTRED = -1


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
    """All that the inputs of a channel's coefficients are made from."""

    canvas: Canvas
    channel: int
    shared: SharedInputs


@subroutine
def locate(surroundings: Surroundings, taps: NDArray[np.int64], offsets: NDArray[np.int64]) -> None:
    """Fill in what to add to a position to find each tap, and what to find its centre.

    The step and the brightness follow the taps.
    """
    canvas, channel, _ = surroundings
    for number, tap in enumerate(taps):
        start = start_of_tap(canvas, channel, tap)
        offsets[number, 0] = start + tap[DY] * canvas.stride + tap[DX]
        offsets[number, 1] = start if tap[CENTRED] else _NOT_CENTRED
    offsets[-2, 0] = start_of_steps(canvas)
    offsets[-1, 0] = Sheet.BRIGHTNESS.value * canvas.size
    offsets[-2, 1] = offsets[-1, 1] = _NOT_CENTRED


@inlined
def gather(
    surroundings: Surroundings,
    recipe: Recipe,
    offsets: NDArray[np.int64],
    positions: Positions,
    rows: NDArray[np.int32],
    inputs: Pairs,
) -> tuple[Lanes, Lanes]:
    """Fill `inputs`, shape (pairs, BATCH), for up to a batch of ascending positions of one pass.

    Returns their activity, and its logarithm relative to their step. `offsets` are from `locate`.
    `rows` is working space, of the shape (`recipe.inputs`, `ROW`).
    """
    taps, group_weights, regressions, _ = recipe
    fixed = len(taps) + len(regressions) + len(group_weights)
    groups = rows[fixed - len(group_weights) : fixed]
    for lane in range(0, len(positions), LANES):
        _read_taps(surroundings.canvas.values, offsets, positions[lane : lane + LANES], rows, lane)
    for lane in range(len(positions), BATCH):
        rows[len(taps), lane] = STEP  # so that no unused lane divides by zero
    steps, brightness = _row(rows, len(taps)), _row(rows, len(taps) + 1)
    _sum_groups(rows, taps, groups)
    activity = _normalise(rows[: len(taps)], groups, group_weights, steps >> _FLOOR_SHIFT)
    for index in range(len(regressions)):
        store(rows[len(taps) + index], 0, _regress(rows, regressions[index]))
    for pair in range(fixed // 2):
        store(inputs, pair * BATCH, pair_up(_row(rows, 2 * pair), _row(rows, 2 * pair + 1)))
    log_activity, shared = log2(activity) - log2(steps), surroundings.shared
    store(inputs[fixed // 2], 0, pair_up(log_activity, brightness))
    store(inputs[fixed // 2 + 1], 0, spread(pair_up(shared.level, shared.channel), BATCH))
    store(inputs[fixed // 2 + 2], 0, spread(pair_up(shared.log_step, shared.is_colour), BATCH))
    return activity, log_activity


@inlined
def _row(rows: NDArray[np.int32], index: int) -> Lanes:
    return load(rows, index * ROW, BATCH)


@inlined
def _read_taps(
    values: NDArray[np.int32],
    offsets: NDArray[np.int64],
    positions: Positions,
    rows: NDArray[np.int32],
    lane: int,
) -> None:
    """Read each tap at up to `LANES` positions into its row from `lane` on."""
    count, first = len(positions), 0
    if count == LANES and positions[LANES - 1] - positions[0] > 2 * (LANES - 1):
        earlier, later = load(positions, 0, _HALF), load(positions, 1, _HALF)
        if total(min(later - earlier - 2, 1)) > _MOST_GAPS:
            _read_scattered(values, offsets, widen(load(positions, 0, LANES)), rows, lane)
            return
    while first < count:
        # A run of neighbours is read as whole lanes. The next one overwrites the surplus.
        start, stop = positions[first], count
        if positions[count - 1] - start > 2 * (count - 1 - first):
            stop = first + 1
            while positions[stop] - start == 2 * (stop - first):
                stop += 1
        centre, held = spread(0, LANES), _NOT_CENTRED
        for tap in range(len(offsets)):
            value = load_alternate(values, start + offsets[tap, 0])
            if offsets[tap, 1] != _NOT_CENTRED:
                if offsets[tap, 1] != held:
                    centre, held = load_alternate(values, start + offsets[tap, 1]), offsets[tap, 1]
                value -= centre
            store(rows, tap * ROW + lane + first, value)
        first = stop


@inlined
def _read_scattered(
    values: NDArray[np.int32],
    offsets: NDArray[np.int64],
    positions: Lanes,
    rows: NDArray[np.int32],
    lane: int,
) -> None:
    centre, held = spread(0, LANES), _NOT_CENTRED
    for tap in range(len(offsets)):
        value = take(values, offsets[tap, 0], positions)
        if offsets[tap, 1] != _NOT_CENTRED:
            if offsets[tap, 1] != held:
                centre, held = take(values, offsets[tap, 1], positions), offsets[tap, 1]
            value -= centre
        store(rows, tap * ROW + lane, value)


@inlined
def _sum_groups(
    rows: NDArray[np.int32], taps: NDArray[np.int64], groups: NDArray[np.int32]
) -> None:
    """Hold the taps to their range, and sum each group's weighted magnitudes."""
    for group in range(len(groups)):
        store(groups, group * ROW, spread(0, BATCH))
    for tap in range(len(taps)):
        value, group = min(max(_row(rows, tap), -_LARGEST_TERM), _LARGEST_TERM), taps[tap, GROUP]
        store(groups, group * ROW, _row(groups, group) + ((abs(value) * taps[tap, WEIGHT]) >> 8))
        store(rows, tap * ROW, value)


@inlined
def _normalise(
    rows: NDArray[np.int32],
    groups: NDArray[np.int32],
    group_weights: NDArray[np.int64],
    floor: Lanes,
) -> Lanes:
    """Make taps and groups relative to the activity, and return that."""
    weighted = widen(floor * ONE)
    for group in range(len(groups)):
        weighted += widen(_row(groups, group)) * np.int32(group_weights[group])
    activity = narrow(weighted >> 8)
    log_activity, inverse = log2(activity), spread(ONE << _INVERSE_BITS, BATCH) // activity
    for group in range(len(groups)):
        store(groups, group * ROW, log2(_row(groups, group) + floor) - log_activity)
    for tap in range(len(rows)):
        scaled = rounded_product(_row(rows, tap), inverse, _INVERSE_BITS)
        store(rows, tap * ROW, hold(scaled, -LIMIT))
    return activity


@inlined
def _regress(rows: NDArray[np.int32], pairs: NDArray[np.int64]) -> Lanes:
    cross, power = spread(0, BATCH), spread(RIDGE, BATCH)
    for pair in range(1, len(pairs)):
        source = _row(rows, pairs[pair, 1])
        cross += _row(rows, pairs[pair, 0]) * source
        power += source * source
    return hold(multiply_divide(cross, _row(rows, pairs[0, 1]), power), -LIMIT)
