"""Encoding a view: the decoder's traversal and kernels, with the encoder's choices between them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned import passes
from stereocodec.coefficients.learned.canvas import (
    MARGIN,
    STEP,
    FlatSheet,
    Sheet,
    sheet_shape,
    start_of_steps,
    without_margin,
)
from stereocodec.coefficients.learned.corrections import Correction
from stereocodec.coefficients.learned.encoding.feedback import (
    NO_FEEDBACK,
    Feedback,
    enter,
    offset_of,
)
from stereocodec.coefficients.learned.encoding.fitting import fit_corrections
from stereocodec.coefficients.learned.encoding.trellis import Paths, new_paths, quantise
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.coefficients.learned.inputs import Surroundings
from stereocodec.coefficients.learned.passes import Level, Pass, Workspace
from stereocodec.coefficients.learned.predictor import BatchSpace, Predictor, Predictors
from stereocodec.coefficients.learned.view import ViewCoder, analyse
from stereocodec.entropy.coder import Coder
from stereocodec.runtime.arrays import Plane, Planes
from stereocodec.runtime.jit import kernel, subroutine, variable
from stereocodec.runtime.scratch import scratch
from stereocodec.runtime.simd import LANES, load_alternate, total
from stereocodec.transform.wavelet import subband_shapes


class Prices(NamedTuple):
    """How an encoder weighs its choices.

    bit: what one is worth in squared steps.
    outlier: the error in steps from which a skipped coefficient is coded after all.
    subband: the mean square in steps that a fine subband must have to be worth its time.
    corrects: whether to take the time to fit corrections.
    feeds_back: whether coefficients make up for the errors of earlier ones.
    """

    bit: float
    outlier: float
    subband: float = 0
    corrects: bool = False
    feeds_back: bool = False


class _Target(NamedTuple):
    """What the kernel has of a level.

    originals: sheets, shape (channels, 4, rows, stride).
    costs: of each small magnitude, by class and variant, in squared steps.
    outlier: `Prices.outlier` in 256ths.
    errors: working space.
    """

    originals: NDArray[np.int32]
    costs: NDArray[np.float32]
    outlier: int
    feedback: Feedback
    paths: Paths
    errors: NDArray[np.float32]


class ViewEncoder(ViewCoder):
    """Codes `planes`, which have `STEP` for one step."""

    def __init__(self, coder: Coder, form: ViewFormat, planes: Planes, prices: Prices) -> None:
        super().__init__(coder, form)
        self.prices = prices
        channels, height, width = form.shape
        self.shapes = [low for low, *_ in subband_shapes(height, width, form.levels)]
        sheets = [(channels, 4, *sheet_shape(*shape)) for shape in self.shapes]
        self._originals = [scratch(f"originals_{at}", *shape) for at, shape in enumerate(sheets)]
        analyse(planes, self._originals, self.shapes, form.wavelet)
        self._target = _Target(
            self._originals[0],
            form.model.tables.bits * np.float32(prices.bit),
            round(prices.outlier * STEP),
            NO_FEEDBACK,
            new_paths(form.segment),
            np.empty(self._originals[0][0, 0].size // 4, np.float32),
        )

    def originals(self, level: Level, own: Pass) -> FlatSheet:
        """The subband of a pass."""
        return self._originals[level.number][own.channel, Sheet.HL + own.band, :].reshape(-1)

    def code_level(self, level: Level) -> None:
        canvas, originals, feedback = level.canvas, self._originals[level.number], NO_FEEDBACK
        if self.prices.feeds_back:
            errors = originals[:, Sheet.LOW] - canvas.sheets()[:, Sheet.LOW]
            lows = without_margin(errors, canvas.height, canvas.width)
            feedback = Feedback.of(canvas, level.number, lows)
        self._target = self._target._replace(originals=originals, feedback=feedback)
        super().code_level(level)

    def run_passes(
        self, level: Level, work: Workspace, numbers: tuple[int, int], is_predicted: bool
    ) -> None:
        networks = self.model.joined, self.scout.joined
        _encode_passes(level, work, *networks, self.space, numbers, is_predicted, self._target)

    def wanted_low(self, channel: int) -> Plane:
        return without_margin(self._originals[-1][channel, Sheet.LOW], *self.shapes[-1])

    def wanted_empty(self, level: Level) -> int:
        """Those subbands that are faint all over, and have nothing that would be an outlier."""
        (shapes,), empty = subband_shapes(level.height, level.width, 1), 0
        for number, (band, channel) in enumerate(np.ndindex(3, level.canvas.channels)):
            step = level.step_tables[channel, band].min() if len(level.grades) else STEP
            sheet = self._originals[level.number][channel, Sheet.HL + band]
            height, width = shapes[Sheet.HL + band]
            squares, largest = _measure(sheet, height, width)
            is_faint = squares < self.prices.subband * step**2 * height * width
            empty |= int(is_faint and largest <= self.prices.outlier * step) << number
        return empty

    def wanted_corrections(
        self, level: Level, own: Pass, predictor: Predictor, positions: NDArray[np.int32]
    ) -> list[Correction] | None:
        if not self.prices.corrects:
            return None
        around, classes = Surroundings(level.canvas, own.channel, own.shared), self.model.classes
        return fit_corrections(predictor, classes, around, positions, self.originals(level, own))


@kernel
def _measure(sheet: Plane, height: int, width: int) -> tuple[int, int]:
    """The sum of squares of a subband, where that is faint, and its largest magnitude."""
    squares = largest = 0
    for y in range(MARGIN, MARGIN + height):
        row = sheet[y, MARGIN : MARGIN + width]
        for x in range(len(row)):
            size = min(abs(row[x]), 2**15)
            squares, largest = squares + size * size, max(largest, size)
    return squares, largest


@kernel
def _encode_passes(
    level: Level,
    work: Workspace,
    predictors: Predictors,
    scouts: Predictors,
    space: BatchSpace,
    numbers: tuple[int, int],
    is_predicted: bool,
    target: _Target,
) -> None:
    """As `passes.decode_passes`."""
    canvas = level.canvas
    steps = canvas.values[start_of_steps(canvas) :]
    for number in range(*numbers):
        own = passes.describe(level, number)
        if not is_predicted:
            passes.open_and_predict(level, work, own, predictors, scouts, space)
        passes.skip_narrow(level, work, own)
        originals = target.originals[own.channel, Sheet.HL.value + own.band].reshape(-1)
        decoded = canvas.values[own.sheet :]
        skipped = work.lists[passes.SKIPPED, : work.counts[passes.SKIPPED_COUNT]]
        outliers = work.lists[passes.OUTLIERS]
        count = _find_outliers(skipped, originals, decoded, steps, target.outlier, outliers)
        passes.list_pass(level, work, own, count)
        coded = passes.listed(work)
        for at, position in enumerate(coded.positions):
            error = np.int64(originals[np.uint32(position)] - decoded[np.uint32(position)])
            if level.lossless:
                coded.indices[at] = error // STEP * work.lists[passes.MEANS, at]
                continue
            if len(target.feedback.errors):
                error += offset_of(target.feedback, own, position)
            target.errors[at] = np.float32(error) / np.float32(steps[np.uint32(position)])
        if not level.lossless:
            errors = target.errors[: len(coded.indices)]
            quantise(errors, coded.classes, target.costs, target.paths, coded.indices)
        passes.code_pass(level, work, own)
        if len(target.feedback.errors):
            enter(target.feedback, own, originals, decoded)


@subroutine
def _find_outliers(
    skipped: NDArray[np.int32],
    originals: FlatSheet,
    means: FlatSheet,
    steps: FlatSheet,
    limit: int,
    numbers: NDArray[np.int32],
) -> int:
    """The numbers in the list of those that are more than `limit` 256ths of a step off."""
    count = 0
    for first in range(0, len(skipped), LANES):
        at, stop = variable(skipped[first]), min(first + LANES, len(skipped))
        if stop - first == LANES and skipped[stop - 1] - at == 2 * (LANES - 1):
            errors = abs(load_alternate(originals, at) - load_alternate(means, at))
            if not total((((load_alternate(steps, at) * limit) >> 8) - errors) >> 31):
                continue  # the usual case, and much faster
        for number in range(first, stop):
            position = np.uint32(skipped[number])
            if abs(originals[position] - means[position]) > (limit * steps[position]) >> 8:
                numbers[count] = number
                count += 1
    return count
