"""What a network is told about a coefficient: its surroundings, divided by their activity."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stereocodec.coefficients.learned.canvas import (
    MARGIN,
    Canvas,
    Positions,
    Sheet,
    Source,
)
from stereocodec.network.layers import LIMIT, ONE, TILE, Pairs, hold, log2, pair_up
from stereocodec.runtime.jit import inlined
from stereocodec.runtime.simd import (
    LANES,
    Lanes,
    load,
    load_alternate,
    narrow,
    spread,
    store,
    take,
    widen,
)

FIXED_INPUTS = 6
"""Log activity, brightness and the four `Setting` values end every list of inputs."""
LOG_STEP = 8 * ONE
"""log2 of `STEP`. Logarithms are inputs and outputs relative to it."""

_FLOOR = 32  # an eighth of a step: added to every magnitude, so that none is zero
_LARGEST_TERM = 2**23 - 1  # keeps weighted sums of magnitudes, and the activity, within int32
_RIDGE = ONE * ONE  # draws a regression over faint values towards zero
_MOST_PAIRS = 31  # of a regression, whose sums then stay within int32


class Setting(NamedTuple):
    """Inputs that a whole pass shares, with `ONE` for 1.0."""

    level: int
    channel: int
    log_step: int
    is_colour: int


class Recipe(NamedTuple):
    """The list of a network's inputs.

    taps: (source, sheet, dy, dx, centred, group, weight) for each signed input. A centred tap has
        its sheet's value at the coefficient itself subtracted. Its magnitude joins its group with
        its weight, in 256ths.
    group_weights: the share of each group in the activity, in 256ths. Signed inputs are divided
        by the activity, so that one network serves all rates.
    regressions: for each, pairs of taps. Over all pairs but the first, the first tap is fitted as
        a multiple of the second. The input is that multiple of the first pair's second tap.
    gate: (source, sheet, dy, dx, weight). Where the weighted magnitudes of these taps are small,
        the network is not run.
    """

    taps: NDArray[np.int64]
    group_weights: NDArray[np.int64]
    regressions: NDArray[np.int64]
    gate: NDArray[np.int64]

    @property
    def inputs(self) -> int:
        return len(self.taps) + len(self.regressions) + len(self.group_weights) + FIXED_INPUTS

    def check(self) -> None:
        """Refuse a recipe that would make a kernel overflow, or read outside an array."""
        bounds = [
            (self.regressions, 0, len(self.taps) - 1),
            (self.regressions.shape[1], 1, 1 + _MOST_PAIRS),
            (self.taps[:, 5], 0, len(self.group_weights) - 1),
            (np.bincount(self.taps[:, 5], self.taps[:, 6]), 0, 2 * ONE),
            (self.group_weights.sum(), 0, 8 * ONE),
            (self.gate[:, 4].sum(), 0, 8 * ONE),
        ]
        for taps in (self.taps, self.gate):
            bounds += [(taps[:, 0], 0, max(Source)), (taps[:, 1], 0, max(Sheet))]
            bounds += [(taps[:, 2:4], -MARGIN, MARGIN), (taps[:, -1], 0, ONE)]
        if self.inputs % 2 or any(np.any((v < low) | (v > high)) for v, low, high in bounds):
            raise ValueError("a list of inputs is out of bounds")


def log_step(peak: int) -> int:
    """The input that tells how coarse the step is, from `Parameters.peak`: `ONE` for 4 octaves."""
    return (LOG_STEP - int(logarithms(peak))) // 4 + ONE


def logarithms(values: ArrayLike) -> NDArray[np.int32]:
    """`log2` outside a kernel. Floats hold the values exactly, and are only taken apart."""
    mantissas, exponents = np.frexp(values)
    return np.asarray(ONE * (exponents - 2) + (2 * ONE * mantissas).astype(np.int32))


class Surroundings(NamedTuple):
    """Where a recipe's values lie for one channel of a canvas. See `Canvas.offsets`."""

    values: NDArray[np.int32]
    offsets: Positions
    brightness: NDArray[np.int32]

    @classmethod
    def of(cls, canvas: Canvas, channel: int, recipe: Recipe) -> "Surroundings":
        offsets = canvas.offsets(channel, recipe.taps)
        return cls(canvas.values, offsets, canvas.flat(0, Sheet.BRIGHTNESS))


def whole_tiles(positions: Positions) -> Positions:
    """Positions filled up to a multiple of `TILE` with the first one."""
    filled = np.empty(-(-len(positions) // TILE) * TILE, np.int64)
    filled[: len(positions)], filled[len(positions) :] = positions, positions[:1]
    return filled


@inlined
def gather(
    surroundings: Surroundings,
    recipe: Recipe,
    setting: Setting,
    positions: Positions,
    rows: NDArray[np.int32],
    inputs: Pairs,
) -> Lanes:
    """Fill `inputs`, shape (pairs, TILE), for the first tile of positions. Returns their activity.

    The positions are from one pass and ascend, apart from what `whole_tiles` added. `rows` is
    working space, of the shape (`recipe.inputs`, TILE).
    """
    taps, group_weights, regressions, _ = recipe
    fixed = len(taps) + len(regressions) + len(group_weights)
    groups = rows[fixed - len(group_weights) : fixed]
    for lane in range(0, TILE, LANES):
        _read_taps(surroundings, taps, positions[lane:], rows, lane)
    _sum_groups(rows, taps, groups)
    activity = _normalise(rows[: len(taps)], groups, group_weights)
    for index in range(len(regressions)):
        store(rows[len(taps) + index], 0, _regress(rows, regressions[index]))
    store(rows[fixed], 0, log2(activity) - LOG_STEP)
    for lane in range(TILE):
        rows[fixed + 1, lane] = surroundings.brightness[np.uint64(positions[lane])]
    for index, value in enumerate(setting):
        store(rows[fixed + 2 + index], 0, spread(value, TILE))
    for pair in range((fixed + FIXED_INPUTS) // 2):
        store(inputs, pair * TILE, pair_up(_row(rows, 2 * pair), _row(rows, 2 * pair + 1)))
    return activity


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
    (values, offsets, _), first = surroundings, positions[0]
    if positions[LANES - 1] == first + 2 * (LANES - 1):  # no gap: the usual case, and much faster
        for tap in range(len(offsets)):
            value = load_alternate(values, first + offsets[tap, 0])
            if taps[tap, 4]:
                value -= load_alternate(values, first + offsets[tap, 1])
            store(rows, tap * TILE + lane, value)
    else:
        here = load(positions, 0, LANES)
        for tap in range(len(offsets)):
            value = take(values, offsets[tap, 0], here)
            if taps[tap, 4]:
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
        value, group = min(max(_row(rows, tap), -_LARGEST_TERM), _LARGEST_TERM), taps[tap, 5]
        store(groups, group * TILE, _row(groups, group) + (abs(value) * taps[tap, 6] >> 8))
        store(rows, tap * TILE, value)


@inlined
def _normalise(
    rows: NDArray[np.int32], groups: NDArray[np.int32], group_weights: NDArray[np.int64]
) -> Lanes:
    """Make taps and groups relative to the activity, and return that."""
    total = widen(spread(_FLOOR * ONE, TILE))
    for group in range(len(groups)):
        total += widen(_row(groups, group)) * np.int32(group_weights[group])
    activity = narrow(total >> 8)
    log_activity, inverse = log2(activity), spread(ONE << 22, TILE) // activity
    for group in range(len(groups)):
        store(groups, group * TILE, log2(_row(groups, group) + _FLOOR) - log_activity)
    for tap in range(len(rows)):
        scaled = narrow(widen(_row(rows, tap)) * widen(inverse) + (1 << 21) >> 22)
        store(rows, tap * TILE, hold(scaled, -LIMIT))
    return activity


@inlined
def _regress(rows: NDArray[np.int32], pairs: NDArray[np.int64]) -> Lanes:
    cross, power = spread(0, TILE), spread(_RIDGE, TILE)
    for pair in range(1, len(pairs)):
        source = _row(rows, pairs[pair, 1])
        cross += _row(rows, pairs[pair, 0]) * source
        power += source * source
    return hold(narrow(widen(cross) * widen(_row(rows, pairs[0, 1])) // widen(power)), -LIMIT)
