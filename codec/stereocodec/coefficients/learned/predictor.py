"""From a coefficient's surroundings to its expected value and the class of its distribution."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import (
    LARGEST,
    MARGIN,
    Canvas,
    Positions,
    Sheet,
    Source,
)
from stereocodec.coefficients.learned.network import LIMIT, ONE, TILE, Pairs, Perceptron
from stereocodec.jit import kernel, subroutine
from stereocodec.threads import parallel_map, spans

FIXED_INPUTS = 6
"""Log activity, brightness and the four `Setting` values end every list of inputs."""
LOG_STEP = 8 * ONE
"""log2 of `STEP`. Logarithms are inputs and outputs relative to it."""

_FLOOR = 32  # an eighth of a step: added to every magnitude, so that none is zero
_LARGEST_TERM = 2**23  # keeps weighted sums of magnitudes, and the activity, within int32
_RIDGE = ONE * ONE  # draws a regression over faint values towards zero
_CHUNK = 64 * TILE  # the inputs of this many coefficients stay in the cache
_SMALLEST_SHARE = 2**17  # fewer inputs are not worth handing to another thread


class Setting(NamedTuple):
    """Inputs that a whole pass shares, with `ONE` for 1.0."""

    level: int
    channel: int
    log_step: int
    is_colour: int


@dataclass(frozen=True)
class Recipe:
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

    def __post_init__(self) -> None:
        bounds = [
            (self.regressions, 0, len(self.taps) - 1),
            (self.taps[:, 5], 0, len(self.group_weights) - 1),
            (np.bincount(self.taps[:, 5], self.taps[:, 6]), 0, 2 * ONE),
            (self.group_weights.sum(), 0, 8 * ONE),
        ]
        for taps in (self.taps, self.gate):
            bounds += [(taps[:, 0], 0, max(Source)), (taps[:, 1], 0, max(Sheet))]
            bounds += [(taps[:, 2:4], -MARGIN, MARGIN), (taps[:, -1], 0, ONE)]
        if self.inputs % 2 or any(np.any((v < low) | (v > high)) for v, low, high in bounds):
            raise ValueError("a list of inputs is out of bounds")

    @property
    def inputs(self) -> int:
        return len(self.taps) + len(self.regressions) + len(self.group_weights) + FIXED_INPUTS


@dataclass(frozen=True)
class Classes:
    """The grid of distributions: `scales` widths, `spacing` apart in log2, by `shapes` tails.

    One more class, the last, is for coefficients that the gate had taken for quiet.
    """

    lowest: int
    spacing: int
    scales: int
    shapes: int

    @property
    def woken(self) -> int:
        return self.scales * self.shapes


@dataclass(frozen=True)
class Predictor:
    """The network of one pass. Its outputs are the mean, the log scale and the shape."""

    recipe: Recipe
    network: Perceptron
    classes: Classes

    def sort_out(
        self,
        canvas: Canvas,
        channel: int,
        corner: tuple[int, int],
        shape: tuple[int, int],
        threshold: int,
    ) -> tuple[Positions, Positions]:
        """The positions of a pass whose surroundings reach a threshold, and the others."""
        gate, (rows, columns) = self.recipe.gate, shape
        offsets = canvas.offsets(channel, gate)
        starts = canvas.position(*corner) + 2 * canvas.stride * np.arange(rows)
        totals, (stirring, quiet) = (
            np.empty(columns, np.int64),
            np.empty((2, rows * columns), np.int64),
        )
        count = _pass_gate(
            canvas.values, starts, gate, offsets, threshold * ONE, totals, stirring, quiet
        )
        return stirring[:count], quiet[: rows * columns - count]

    def predict(
        self, canvas: Canvas, channel: int, positions: Positions, setting: Setting
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The mean and the class of each coefficient."""
        means, classes = np.empty((2, len(positions)), np.int32)
        if not len(positions):
            return means, classes
        gather = Gatherer(self.recipe, canvas, channel, setting)
        grid = self.classes.lowest, self.classes.spacing, self.classes.scales, self.classes.shapes

        def predict_span(span: tuple[int, int]) -> None:
            for start in range(*span, _CHUNK):
                chunk = slice(start, min(start + _CHUNK, span[1]))
                inputs, activities = gather(positions[chunk])
                _interpret(self.network(inputs), activities, grid, means[chunk], classes[chunk])

        parallel_map(predict_span, spans(len(positions), _SMALLEST_SHARE // self.recipe.inputs))
        return means, classes


class Gatherer:
    """Follows a recipe on one channel of a canvas."""

    def __init__(self, recipe: Recipe, canvas: Canvas, channel: int, setting: Setting) -> None:
        self._recipe, self._values, self._setting = recipe, canvas.values, np.array(setting)
        self._offsets = canvas.offsets(channel, recipe.taps)
        self._brightness = Sheet.BRIGHTNESS * len(canvas.flat(0, 0))

    def __call__(self, positions: Positions) -> tuple[Pairs, NDArray[np.int32]]:
        """The inputs, shape (tiles, pairs, TILE), and the activities, of whole tiles."""
        recipe, tiles = self._recipe, -(-len(positions) // TILE)
        inputs = np.empty((tiles, recipe.inputs // 2, TILE), np.int32)
        activities = np.empty((tiles, TILE), np.int32)
        rows = np.empty((recipe.inputs, TILE), np.int32)
        _gather(
            self._values,
            positions,
            recipe.taps,
            self._offsets,
            recipe.group_weights,
            recipe.regressions,
            self._brightness,
            self._setting,
            rows,
            np.empty((3, TILE), np.int64),
            inputs,
            activities,
        )
        return inputs, activities.reshape(-1)


def log_step(peak: int) -> int:
    """The input that tells how coarse the step is, from `Parameters.peak`: `ONE` for 4 octaves."""
    return (LOG_STEP - log2(peak)) // 4 + ONE


def logarithms(values: NDArray[np.int32]) -> NDArray[np.int32]:
    """`log2` of each value."""
    result = np.empty_like(values)
    _take_logarithms(values.reshape(-1), result.reshape(-1))
    return result


@kernel
def _take_logarithms(values: np.ndarray, result: np.ndarray) -> None:
    for index in range(len(values)):
        result[index] = log2(values[index])


@kernel
def log2(value: int) -> int:
    """log2 of a positive number times `ONE`, linear between powers of two."""
    exponent = 63 - leading_zeros(np.int64(value))
    return int(ONE * (exponent - 1) + (np.int64(value) * ONE >> exponent))


@kernel
def _pass_gate(
    values: np.ndarray,
    starts: Positions,
    gate: np.ndarray,
    offsets: Positions,
    threshold: int,
    totals: np.ndarray,
    stirring: Positions,
    quiet: Positions,
) -> int:
    count = others = np.uint64(0)
    for start in starts:
        for column in range(len(totals)):
            totals[column] = 0
        for tap in range(len(offsets)):
            row, weight = values[start + offsets[tap, 0] :], np.int32(gate[tap, 4])
            for column in range(len(totals)):
                totals[column] += abs(row[2 * column]) * weight
        for column in range(len(totals)):
            stirring[count] = quiet[others] = start + 2 * column  # writing both saves a branch
            count += np.uint64(totals[column] >= threshold)
            others += np.uint64(totals[column] < threshold)
    return int(np.int64(count))


@kernel
def _gather(
    values: np.ndarray,
    positions: Positions,
    taps: np.ndarray,
    offsets: np.ndarray,
    group_weights: np.ndarray,
    regressions: np.ndarray,
    brightness: int,
    setting: np.ndarray,
    rows: np.ndarray,
    wide: np.ndarray,
    inputs: Pairs,
    activities: np.ndarray,
) -> None:
    """`rows` and `wide` are working space. Every inner loop runs over the lanes of one tile."""
    first_group = len(taps) + len(regressions)
    groups, fixed = rows[first_group : len(rows) - FIXED_INPUTS], rows[len(rows) - FIXED_INPUTS :]
    for tile in range(len(inputs)):
        here, activity = wide[0], activities[tile]
        for lane in range(len(here)):
            here[lane] = positions[min(tile * TILE + lane, len(positions) - 1)]
            fixed[1, lane] = values[brightness + here[lane]]
        _read_taps(values, here, taps, offsets, rows, groups)
        _normalise(rows[: len(taps)], groups, group_weights, activity, fixed[0], wide[1])
        for index in range(len(regressions)):
            _regress(rows, regressions[index], rows[len(taps) + index], wide[1], wide[2])
        for index in range(len(setting)):
            for lane in range(len(here)):
                fixed[2 + index, lane] = setting[index]
        for pair in range(inputs.shape[1]):
            even, odd, packed = rows[2 * pair], rows[2 * pair + 1], inputs[tile, pair]
            for lane in range(len(packed)):
                packed[lane] = (even[lane] & 0xFFFF) | (odd[lane] << 16)


@subroutine
def _read_taps(
    values: np.ndarray,
    here: np.ndarray,
    taps: np.ndarray,
    offsets: np.ndarray,
    rows: np.ndarray,
    groups: np.ndarray,
) -> None:
    for group in range(len(groups)):
        for lane in range(len(here)):
            groups[group, lane] = _FLOOR
    for tap in range(len(taps)):
        row, offset, centre = rows[tap], offsets[tap, 0], offsets[tap, 1]
        if taps[tap, 4]:
            for lane in range(TILE):
                position = here[lane]
                row[lane] = (
                    values[np.uint64(offset + position)] - values[np.uint64(centre + position)]
                )
        else:
            for lane in range(TILE):
                row[lane] = values[np.uint64(offset + here[lane])]
        total, weight = groups[taps[tap, 5]], np.int32(taps[tap, 6])
        for lane in range(len(row)):
            value = min(max(row[lane], np.int32(1 - _LARGEST_TERM)), np.int32(_LARGEST_TERM - 1))
            row[lane] = value
            total[lane] += np.int32(abs(value) * weight) >> 8


@subroutine
def _normalise(
    rows: np.ndarray,
    groups: np.ndarray,
    group_weights: np.ndarray,
    activity: np.ndarray,
    log_activity: np.ndarray,
    scratch: np.ndarray,
) -> None:
    for lane in range(len(activity)):
        scratch[lane] = _FLOOR * ONE
    for group in range(len(groups)):
        row, weight = groups[group], group_weights[group]
        for lane in range(len(row)):
            scratch[lane] += (row[lane] - _FLOOR) * weight
    for lane in range(len(activity)):
        activity[lane] = scratch[lane] >> 8
        log_activity[lane] = log2(activity[lane]) - LOG_STEP
        scratch[lane] = (ONE << 22) // activity[lane]
    for group in range(len(groups)):
        row = groups[group]
        for lane in range(len(row)):
            row[lane] = log2(row[lane]) - LOG_STEP - log_activity[lane]
    for tap in range(len(rows)):
        row = rows[tap]
        for lane in range(len(row)):
            scaled = (row[lane] * np.int32(scratch[lane]) + (1 << 21)) >> 22
            row[lane] = min(max(scaled, -LIMIT), LIMIT)


@subroutine
def _regress(
    rows: np.ndarray, pairs: np.ndarray, result: np.ndarray, cross: np.ndarray, power: np.ndarray
) -> None:
    for lane in range(len(result)):
        cross[lane], power[lane] = 0, _RIDGE
    for pair in range(1, len(pairs)):
        fitted, source = rows[pairs[pair, 0]], rows[pairs[pair, 1]]
        for lane in range(len(result)):
            cross[lane] += fitted[lane] * source[lane]
            power[lane] += source[lane] * source[lane]
    source = rows[pairs[0, 1]]
    for lane in range(len(result)):
        result[lane] = min(max(cross[lane] * source[lane] // power[lane], -LIMIT), LIMIT)


@kernel
def _interpret(
    outputs: np.ndarray,
    activities: np.ndarray,
    grid: tuple[int, int, int, int],
    means: np.ndarray,
    classes: np.ndarray,
) -> None:
    """Mean and scale are relative to the activity; the mean in quarters, for precision."""
    lowest, spacing, scales, shapes = grid
    for index in range(len(means)):
        activity = activities[index]
        mean = (outputs[0, index] * activity + 2 * ONE) >> 10
        means[index] = min(max(mean, -LARGEST), LARGEST)
        above = max(outputs[1, index] + log2(activity) - LOG_STEP - lowest, 0)
        scale = min(int(np.int64(np.uint32(above) // np.uint32(spacing))), scales - 1)
        shape = min(max(outputs[2, index] * shapes >> 8, 0), shapes - 1)
        classes[index] = scale * shapes + shape
