"""Soft coding of a view: each coefficient becomes what the quantiser makes of it on average.

That shows, free of the quantiser's noise, how each coefficient serves the means of later ones. A
later one that ends `miss` short of its original costs 2 × `miss` less, in squared steps and bits
together, for each step that its mean moves towards it. The networks carry that back to their taps.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import (
    SHEET,
    STEP,
    Canvas,
    Coefficients,
    FlatSheet,
    Positions,
    Sheet,
)
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.coefficients.learned.inputs import CENTRED, RIDGE, Surroundings, whole_tiles
from stereocodec.coefficients.learned.model import coding_model
from stereocodec.coefficients.learned.passes import Subband, Target
from stereocodec.coefficients.learned.predictor import MEAN_BITS, Predictor, predict_tiles
from stereocodec.coefficients.learned.skipping import apply_gate
from stereocodec.network.gradients import SLOPE_BITS, ReversePerceptron, find_slopes
from stereocodec.network.layers import ONE, TILE, aligned
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.jit import kernel, subroutine
from stereocodec.runtime.threads import parallel_map, spans
from stereocodec.transform import wavelet
from stereocodec.transform.wavelet import CDF_9_7, CDF_9_7_ADJOINT, Details, Pyramid

PULL_UNIT = 16 * STEP
"""A pull of one step."""

_SMALLEST_SHARE = 2  # tiles that are worth another thread
_GRADES = 32  # of an error, in each step
_GRADED_STEPS = 4  # a larger error misses as much as this one
_TO_PULL = PULL_UNIT / STEP * ONE / 2 ** (MEAN_BITS + SLOPE_BITS)
_LARGEST_PULL = 0.3  # steps: the slopes do not hold much further


class _Task(NamedTuple):
    """`misses` are by class and graded error. `taps` are those that read a coded value."""

    predictor: Predictor
    reverse: ReversePerceptron
    surroundings: Surroundings
    originals: FlatSheet
    misses: NDArray[np.int32]
    taps: NDArray[np.int64]


class _Results(NamedTuple):
    """For each position its mean, its class and its miss. `pulls` has shape (tiles, taps, TILE)."""

    means: NDArray[np.int32]
    classes: NDArray[np.int32]
    misses: NDArray[np.int32]
    pulls: NDArray[np.int16]


class _Space(NamedTuple):
    """A tile's list, the slopes along that list as pairs, and those along the inputs apart."""

    values: NDArray[np.int32]
    slopes: NDArray[np.int32]
    inputs: NDArray[np.float32]


class SoftPasses:
    """Stands in for a `PassCoder` of a lossy view with one step, and writes nothing."""

    def __init__(self, form: ViewFormat, model: int, bit: float) -> None:
        self._form, self._model, self._misses = form, model, _misses(model, bit)
        self._pulls: dict[int, Canvas] = {}

    def code(self, subband: Subband, phase: int, target: Target | None) -> Coefficients:
        assert target
        key = subband.referring, subband.channel, subband.band, phase
        predictor = self._form.model.predictor(*key)
        taps, gate_taps = predictor.recipe.taps.copy(), predictor.recipe.gate_taps
        threshold = self._form.gate_threshold if subband.may_skip else 0
        positions, _ = apply_gate(
            subband.surroundings(gate_taps), gate_taps, subband.grid(phase), threshold
        )
        surroundings = subband.surroundings(taps)
        taps[taps[:, SHEET] == Sheet.RESIDUAL, SHEET] = Sheet.HL + subband.band
        (movable,) = (taps[:, SHEET] <= Sheet.HH).nonzero()
        reverse = _reverse(self._model, *key)
        task = _Task(predictor, reverse, surroundings, target.originals, self._misses, movable)
        means, classes, misses, pulls = _run(task, positions)

        canvas, count = subband.canvas, len(positions)
        if subband.level not in self._pulls:
            self._pulls[subband.level] = Canvas(self._form.shape[0], *canvas.shape)
        offsets, centred = canvas.offsets(subband.channel, taps[movable]), taps[movable, CENTRED]
        _spread_pulls(pulls, positions, offsets, centred, self._pulls[subband.level].values)
        coded = Coefficients(
            positions, means[:count], classes[:count], *np.zeros((2, count), np.int32)
        )
        residuals = target.originals[positions].astype(np.int64) - coded.means - misses[:count]
        canvas.place(subband.channel, subband.band, coded, residuals)
        return coded

    def pulls(self) -> Planes:
        """How far later coefficients pull each one, as planes of pixels with `PULL_UNIT`."""
        channels, height, width = self._form.shape
        shapes = wavelet.subband_shapes(height, width, self._form.levels)
        limit = round(_LARGEST_PULL * PULL_UNIT)

        def of_channel(channel: int) -> Planes:
            low, details = np.zeros((height, width), np.int32), []
            for level, own_shapes in enumerate(shapes):
                # What pulls a low band pulls the coarser subbands that make it.
                low, inherited = wavelet.analyse_level(low, CDF_9_7_ADJOINT)
                for sheet, plane in enumerate((low, *inherited)):
                    plane += self._pulls[level].read(channel, sheet, own_shapes[sheet])
                details.append(Details(*(band.clip(-limit, limit) for band in inherited)))
            return wavelet.synthesise(Pyramid(np.zeros_like(low), details), CDF_9_7)

        return np.stack(parallel_map(of_channel, range(channels)))


@cache
def _reverse(model: int, referring: bool, channel: int, band: int, phase: int) -> ReversePerceptron:
    return ReversePerceptron.of(
        coding_model(model).predictor(referring, channel, band, phase).network
    )


@cache
def _misses(model: int, bit: float) -> NDArray[np.int32]:
    """By how much the average decoded value falls short of an error, by class and graded error.

    An ideal quantiser takes each point with a probability of 2**−(bits + squared error / `bit`).
    """
    tables, sizes = coding_model(model).tables, np.arange(2 * _GRADED_STEPS)
    shifts = tables.shifts.reshape(-1, 2, 2)[..., (sizes > 1).astype(int)] / STEP
    points = np.where(sizes, sizes - np.arange(2)[:, None] / 2 + shifts, 0)
    bits = tables.bits[..., sizes] + (sizes == 0)  # zero counts once for each sign
    points, bits = np.hstack([points, -points]), np.hstack([bits, bits])
    errors = np.arange(_GRADED_STEPS * _GRADES + 1) / _GRADES
    misses = errors[:, None, None, None] - points
    weights = np.exp2(-bits - misses**2 / bit)
    averages = np.average(misses, axis=(2, 3), weights=weights)
    return np.ascontiguousarray(np.rint(STEP * averages.T), np.int32)


def _run(task: _Task, positions: Positions) -> _Results:
    filled, predictor = whole_tiles(positions), task.predictor
    tiles, pairs, inputs = (
        len(filled) // TILE,
        len(predictor.network.offsets),
        predictor.recipe.inputs,
    )
    means, classes, misses = np.empty((3, len(filled)), np.int32)
    pulls = np.empty((tiles, len(task.taps), TILE), np.int16)

    def run_tiles(span: tuple[int, int]) -> None:
        part = slice(span[0] * TILE, span[1] * TILE)
        space = _Space(
            aligned(pairs + inputs, TILE),
            aligned(pairs, TILE),
            np.empty((inputs, TILE), np.float32),
        )
        results = _Results(means[part], classes[part], misses[part], pulls[slice(*span)])
        _code_tiles(task, filled[part], space, results)

    parallel_map(run_tiles, spans(tiles, _SMALLEST_SHARE))
    return _Results(means, classes, misses, pulls)


@kernel
def _code_tiles(task: _Task, positions: Positions, space: _Space, results: _Results) -> None:
    predictor, (means, classes, misses, pulls) = task.predictor, results
    inputs = space.values[len(predictor.network.offsets) :]
    for at in range(0, len(positions), TILE):
        tile = slice(at, at + TILE)
        predict_tiles(
            predictor,
            task.surroundings,
            positions[tile],
            space.values.reshape(1, len(space.values), TILE),
            means[tile],
            classes[tile],
        )
        for place in range(at, at + TILE):
            error = task.originals[positions[place]] - means[place]
            grade = min((abs(error) * _GRADES + STEP // 2) // STEP, _GRADED_STEPS * _GRADES)
            misses[place] = np.sign(error) * task.misses[classes[place], grade]
        find_slopes(predictor.network, task.reverse, space.values, space.slopes)
        for pair in range(len(space.inputs) // 2):
            for lane in range(TILE):
                space.inputs[2 * pair, lane] = np.int16(space.slopes[pair, lane])
                space.inputs[2 * pair + 1, lane] = space.slopes[pair, lane] >> 16
        for index, pairs in enumerate(predictor.recipe.regressions):
            _reverse_regression(inputs, pairs, len(predictor.recipe.taps) + index, space.inputs)
        for row, tap in enumerate(task.taps):
            for lane in range(TILE):
                pull = (
                    space.inputs[tap, lane] * np.float32(misses[at + lane]) * np.float32(_TO_PULL)
                )
                pulls[at // TILE, row, lane] = np.rint(min(max(pull, -PULL_UNIT), PULL_UNIT))


@subroutine
def _reverse_regression(
    inputs: NDArray[np.int32], pairs: NDArray[np.int64], own: int, slopes: NDArray[np.float32]
) -> None:
    """Hand the slope along the input `own`, which is a regression, on to the taps that make it."""
    centre = pairs[0, 1]
    for lane in range(TILE):
        cross, power = 0.0, float(RIDGE)
        for fitted, source in pairs[1:]:
            cross += inputs[fitted, lane] * inputs[source, lane]
            power += inputs[source, lane] ** 2
        gain, along_cross = cross / power, slopes[own, lane] * inputs[centre, lane] / power
        slopes[centre, lane] += slopes[own, lane] * gain
        for fitted, source in pairs[1:]:
            slopes[fitted, lane] += along_cross * inputs[source, lane]
            slopes[source, lane] += along_cross * (
                inputs[fitted, lane] - 2 * gain * inputs[source, lane]
            )


@kernel
def _spread_pulls(
    pulls: NDArray[np.int16],
    positions: Positions,
    offsets: Positions,
    centred: NDArray[np.int64],
    sheets: NDArray[np.int32],
) -> None:
    """Add each pull to the value that its tap read."""
    for tile in range(len(pulls)):
        own = positions[tile * TILE : (tile + 1) * TILE]
        for tap in range(len(offsets)):
            for lane, position in enumerate(own):
                sheets[np.uint64(position + offsets[tap, 0])] += pulls[tile, tap, lane]
            if centred[tap]:
                for lane, position in enumerate(own):
                    sheets[np.uint64(position + offsets[tap, 1])] -= pulls[tile, tap, lane]
