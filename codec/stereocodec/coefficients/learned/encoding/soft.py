"""Soft coding of a view: each coefficient becomes what the quantiser makes of it on average.

That shows, free of the quantiser's noise, how each coefficient serves the means of later ones. A
later one that ends `miss` short of its original costs 2 × `miss` less, in squared steps and bits
together, for each step that its mean moves towards it. The networks carry that back to their taps.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned import passes
from stereocodec.coefficients.learned.canvas import (
    SHEET,
    STEP,
    Canvas,
    FlatSheet,
    Positions,
    Sheet,
    add_residual,
    new_canvases,
    without_margin,
)
from stereocodec.coefficients.learned.encoding.view import Prices, ViewEncoder
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.coefficients.learned.inputs import RIDGE, Surroundings, locate
from stereocodec.coefficients.learned.model import CodingModel
from stereocodec.coefficients.learned.passes import Level, Pass
from stereocodec.coefficients.learned.predictor import (
    MEAN_BITS,
    BatchSpace,
    Classes,
    Predictor,
    batch_space,
    predict_batches,
)
from stereocodec.entropy.coder import Writer
from stereocodec.network.gradients import SLOPE_BITS, ReversePerceptron, find_slopes
from stereocodec.network.layers import BATCH, ONE
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.jit import kernel, subroutine
from stereocodec.runtime.scratch import scratch
from stereocodec.runtime.threads import parallel_map, spans
from stereocodec.transform import wavelet
from stereocodec.transform.wavelet import CDF_9_7, CDF_9_7_ADJOINT, Details, Pyramid

PULL_UNIT = 16 * STEP
"""A pull of one step."""

_SMALLEST_SHARE = 2  # batches that are worth another thread
_GRADES = 32  # of an error, in each step
_GRADED_STEPS = 4  # a larger error misses as much as this one
_TO_PULL = PULL_UNIT / STEP * ONE / 2 ** (MEAN_BITS + SLOPE_BITS)
_LARGEST_PULL = 0.3  # steps: the slopes do not hold much further


class _Task(NamedTuple):
    """`misses` are by class and graded error. `taps` are those that read a coded value."""

    predictor: Predictor
    classes: Classes
    reverse: ReversePerceptron
    surroundings: Surroundings
    originals: FlatSheet
    misses: NDArray[np.int32]
    taps: NDArray[np.int64]


class _Results(NamedTuple):
    """Each position's mean, class and miss. `pulls` has shape (batches, taps, BATCH)."""

    means: NDArray[np.int32]
    classes: NDArray[np.int32]
    misses: NDArray[np.int32]
    pulls: NDArray[np.int16]


class _Space(NamedTuple):
    """A batch's list, the slopes along that list as pairs, and those along the inputs apart."""

    batch: BatchSpace
    slopes: NDArray[np.int32]
    inputs: NDArray[np.float32]


class SoftEncoder(ViewEncoder):
    """Stands in for the encoder of a lossy view with one step. It asks no scout."""

    def __init__(self, form: ViewFormat, planes: Planes, prices: Prices) -> None:
        super().__init__(Writer(), form, planes, prices)
        self._misses = _misses(form.model, prices.bit)
        self._pulls = new_canvases(form.shape[0], self.shapes)

    def code_level(self, level: Level) -> None:
        for number in range(12 * level.canvas.channels):
            self._code_softly(level, passes.describe(level, number))

    def _code_softly(self, level: Level, own: Pass) -> None:
        predictor, positions = self.model.predictors[own.network], self.open_pass(level, own)
        taps = predictor.recipe.taps.copy()
        taps[taps[:, SHEET] == Sheet.RESIDUAL, SHEET] = Sheet.HL + own.band
        (movable,) = (taps[:, SHEET] <= Sheet.HH).nonzero()
        task = _Task(
            predictor,
            self.model.classes,
            _reverse(self.model, own.network),
            Surroundings(level.canvas, own.channel, own.shared),
            self.originals(level, own),
            self._misses,
            movable,
        )
        results = _run(task, positions)
        pulled = task.surroundings._replace(canvas=self._pulls[level.number])
        _spread_pulls(results.pulls, positions, pulled, taps[movable], self.space.offsets)
        _enter(level.canvas, own, positions, task.originals, results)
        if own.channel == 0 and len(level.scales):
            scales = results.classes[: len(positions)] // self.model.classes.shapes
            level.scales[own.band, positions] = scales

    def pulls(self) -> Planes:
        """How far later coefficients pull each one, as planes of pixels with `PULL_UNIT`."""
        channels, height, width = self.form.shape
        shapes = wavelet.subband_shapes(height, width, self.form.levels)
        limit = round(_LARGEST_PULL * PULL_UNIT)

        def of_channel(channel: int) -> Planes:
            low, details = np.zeros((height, width), np.int32), []
            for level, own_shapes in enumerate(shapes):
                # What pulls a low band pulls the coarser subbands that make it.
                low, inherited = wavelet.analyse_level(low, CDF_9_7_ADJOINT)
                pulls = self._pulls[level].sheets()[channel]
                for sheet, plane in enumerate((low, *inherited)):
                    plane += without_margin(pulls[sheet], *own_shapes[sheet])
                details.append(Details(*(band.clip(-limit, limit) for band in inherited)))
            return wavelet.synthesise(Pyramid(np.zeros_like(low), details), CDF_9_7)

        return np.stack(parallel_map(of_channel, range(channels)))


@cache
def _reverse(model: CodingModel, network: int) -> ReversePerceptron:
    return ReversePerceptron.of(model.predictors[network].network)


@cache
def _misses(model: CodingModel, bit: float) -> NDArray[np.int32]:
    """By how much the average decoded value falls short of an error, by class and graded error.

    An ideal quantiser takes each point with a probability of 2**−(bits + squared error / `bit`).
    """
    tables, sizes = model.tables, np.arange(2 * _GRADED_STEPS)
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
    batches, (recipe, network) = -(-len(positions) // BATCH), task.predictor
    means, classes, misses = np.zeros((3, batches * BATCH), np.int32)
    pulls = np.empty((batches, len(task.taps), BATCH), np.int16)

    def run_batches(span: tuple[int, int]) -> None:
        part, pairs = slice(span[0] * BATCH, span[1] * BATCH), len(network.offsets)
        slopes, inputs = (
            scratch("slopes", pairs, BATCH),
            np.empty((recipe.inputs, BATCH), np.float32),
        )
        results = _Results(means[part], classes[part], misses[part], pulls[slice(*span)])
        _code_batches(task, positions[part], _Space(batch_space(pairs), slopes, inputs), results)

    parallel_map(run_batches, spans(batches, _SMALLEST_SHARE))
    return _Results(means, classes, misses, pulls)


@kernel
def _code_batches(task: _Task, positions: Positions, space: _Space, results: _Results) -> None:
    predictor, around, (means, classes, misses, pulls) = task.predictor, task.surroundings, results
    inputs = space.batch.rows
    for at in range(0, len(positions), BATCH):
        own = positions[at : at + BATCH]
        predict_batches(predictor, task.classes, around, own, means[at:], classes[at:], space.batch)
        for place in range(at, at + len(own)):
            error = task.originals[positions[place]] - means[place]
            grade = min((abs(error) * _GRADES + STEP // 2) // STEP, _GRADED_STEPS * _GRADES)
            misses[place] = np.sign(error) * task.misses[classes[place], grade]
        find_slopes(predictor.network, task.reverse, space.batch.lists[0], space.slopes)
        for pair in range(len(space.inputs) // 2):
            for lane in range(BATCH):
                space.inputs[2 * pair, lane] = np.int16(space.slopes[pair, lane])
                space.inputs[2 * pair + 1, lane] = space.slopes[pair, lane] >> 16
        for index, pairs in enumerate(predictor.recipe.regressions):
            _reverse_regression(inputs, pairs, len(predictor.recipe.taps) + index, space.inputs)
        for row, tap in enumerate(task.taps):
            for lane in range(BATCH):
                pull = (
                    space.inputs[tap, lane] * np.float32(misses[at + lane]) * np.float32(_TO_PULL)
                )
                pulls[at // BATCH, row, lane] = np.rint(min(max(pull, -PULL_UNIT), PULL_UNIT))


@subroutine
def _reverse_regression(
    inputs: NDArray[np.int32], pairs: NDArray[np.int64], own: int, slopes: NDArray[np.float32]
) -> None:
    """Hand the slope along the input `own`, which is a regression, on to the taps that make it."""
    centre = pairs[0, 1]
    for lane in range(BATCH):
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
    pulled: Surroundings,
    taps: NDArray[np.int64],
    offsets: NDArray[np.int64],
) -> None:
    """Add each pull to the value that its tap read."""
    locate(pulled, taps, offsets)
    sheets = pulled.canvas.values
    for batch in range(len(pulls)):
        own = positions[batch * BATCH : (batch + 1) * BATCH]
        for tap in range(len(taps)):
            for lane, position in enumerate(own):
                sheets[np.uint64(position + offsets[tap, 0])] += pulls[batch, tap, lane]
            if offsets[tap, 1] >= 0:
                for lane, position in enumerate(own):
                    sheets[np.uint64(position + offsets[tap, 1])] -= pulls[batch, tap, lane]


@kernel
def _enter(
    canvas: Canvas, own: Pass, positions: Positions, originals: FlatSheet, results: _Results
) -> None:
    for place, position in enumerate(positions):
        canvas.values[own.sheet + position] = results.means[place]
        residual = np.int64(originals[position]) - results.means[place] - results.misses[place]
        add_residual(canvas, own.channel, own.band, position, residual)
