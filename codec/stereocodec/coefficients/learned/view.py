"""The one traversal that encodes and decodes a view. FORMAT.md, "The learned coder".

Levels run from coarse to fine. Within a level come the three subbands, within a subband the
channels, and within a channel four passes: the four positions of a 2×2 cell.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned import indices, outliers, passes
from stereocodec.coefficients.learned.canvas import (
    MARGIN,
    Canvas,
    Sheet,
    new_canvases,
    prepare,
    without_margin,
)
from stereocodec.coefficients.learned.corrections import Correction, code_corrections
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.coefficients.learned.inputs import Surroundings, log_step
from stereocodec.coefficients.learned.low_band import code_low_band
from stereocodec.coefficients.learned.passes import Level, Pass, Workspace
from stereocodec.coefficients.learned.predictor import Predictor, batch_space
from stereocodec.coefficients.learned.steps import local_steps
from stereocodec.entropy.coder import Coder
from stereocodec.network.layers import BATCH
from stereocodec.runtime.arrays import Plane, Planes
from stereocodec.runtime.scratch import recycled, scratch
from stereocodec.runtime.threads import parallel_map, spans, thread_count
from stereocodec.transform.wavelet import Wavelet, subband_shapes, transform_level

_SMALLEST_TRANSFORM = 2**16  # samples that are worth another thread
_SMALLEST_SPAN = 16  # batches that are
_SKIPPING_LEVELS = 2  # on coarser ones, skipped coefficients would cost bytes and save no time
_FILTERED_LEVELS = 2  # whose scales the post-filter reads
_NO_BYTES, _NO_STEPS = np.empty((0, 0), np.uint8), np.empty((0, 0, 0), np.int32)
_NO_SHEETS = np.empty((0, 0, 0, 0), np.int32)

Scales = NDArray[np.uint8]
"""The scale of each coded coefficient of a level's first channel, shape (3, rows, columns)."""


class CodedView(NamedTuple):
    """Decoded planes, and the scales of the two finest levels."""

    planes: Planes
    scales: list[Scales]


class ViewCoder:
    """Decodes one view. Its subclass encodes, by the methods that ask what is `wanted`."""

    def __init__(self, coder: Coder, form: ViewFormat) -> None:
        self.coder, self.form = coder, form
        self.model, self.scout = form.model, form.scout or form.model
        _, height, width = form.shape
        self._lists = scratch(
            "pass_lists", passes.LISTS, (height // 4 + 1) * (width // 4 + 1) + 2 * BATCH
        )
        self._counts, self._slots = np.zeros(3, np.int64), indices.new_slots(self.model.tables)
        self._outlier_lengths = np.array([outliers.FIRST_LENGTHS] * 2)
        self._pairs = max(len(each.joined.offsets) for each in (self.model, self.scout))
        self.space = batch_space(self._pairs)

    def code(self, reference: Planes | None = None, finest: int = 0) -> CodedView:
        """Code planes that have `STEP` for one step. Lossless ones are whole steps.

        With a reference, the planes are the difference from it, and its subbands are context. A
        decoder may stop after the level `finest`, and gets the low band of the next finer one.
        """
        form, (channels, height, width) = self.form, self.form.shape
        shapes = [(height, width), *(low for low, *_ in subband_shapes(height, width, form.levels))]
        canvases = new_canvases(channels, shapes[finest + 1 :], partial(scratch, "canvases"))
        sheets = [canvas.sheets() for canvas in canvases]
        for own in sheets:
            own[:, Sheet.REFERENCE_LOW : None if reference is not None else Sheet.REFERENCE_HL] = 0
        if reference is not None:
            references = [own[:, Sheet.REFERENCE_LOW :] for own in sheets]
            analyse(reference, references, shapes[1:], form.wavelet)
        lows = [self._code_low(shapes[-1], channel) for channel in range(channels)]
        if not canvases:
            return CodedView(np.array(lows), [])
        without_margin(sheets[-1][:, Sheet.LOW], *shapes[-1])[:] = lows

        planes = recycled(channels, *shapes[finest])
        scales: list[Scales] = []
        for index in reversed(range(len(canvases))):
            number, canvas = finest + index, canvases[index]
            # The 9/7 low band doubles with each level; the lossless one keeps its unit.
            white = form.peak << (0 if form.lossless else number + 1)
            prepare(canvas, sheets[index], [*sheets, _NO_SHEETS][index + 1], white)
            level = self._open_level(canvas, number, shapes[number], reference is not None)
            self.code_level(level)
            if len(level.scales):
                scales.insert(0, canvas.as_planes(level.scales).copy())
            made = (sheets[index - 1][:, Sheet.LOW], MARGIN) if index else (planes, 0)
            _transform(*made, shapes[number], sheets[index], form.wavelet, inverse=True)
        return CodedView(planes, scales)

    def code_level(self, level: Level) -> None:
        count = 12 * level.canvas.channels
        if self.runs_whole(level):
            self._run(level, (0, count), is_predicted=False)
            return
        for number in range(count):
            self.predict(level, passes.describe(level, number))
            self._run(level, (number, number + 1), is_predicted=True)

    def runs_whole(self, level: Level) -> bool:
        """Whether one kernel takes all passes: not if they have corrections or merit threads."""
        longest = level.canvas.size // 4
        is_shared = thread_count() > 1 and longest >= 2 * _SMALLEST_SPAN * BATCH
        return not (is_shared or 0 < self.model.least_corrected <= longest)

    def open_pass(self, level: Level, own: Pass) -> NDArray[np.int32]:
        """The positions of a pass at which a network runs."""
        gate_taps, offsets = self.model.predictors[own.network].recipe.gate_taps, self.space.offsets
        count = passes.open_pass(level, self._lists, self._counts, own, gate_taps, offsets)
        return self._lists[passes.POSITIONS, :count]

    def predict(self, level: Level, own: Pass) -> None:
        """Open a pass and predict it, on all threads."""
        predictor, scout = self.model.predictors[own.network], self.scout.predictors[own.network]
        count = len(positions := self.open_pass(level, own))
        if 0 < self.model.least_corrected <= count:
            wanted = self.wanted_corrections(level, own, predictor, positions)
            network = code_corrections(self.coder, predictor.network, wanted)
            predictor = predictor._replace(network=network)
        around, classes = Surroundings(level.canvas, own.channel, own.shared), self.model.classes

        def predict_span(batches: tuple[int, int]) -> None:
            span, space = (
                (batches[0] * BATCH, min(batches[1] * BATCH, count)),
                batch_space(self._pairs),
            )
            scouted = level.scouted_classes
            passes.predict(predictor, scout, scouted, classes, around, self._lists, span, space)

        parallel_map(predict_span, spans(-(-count // BATCH), _SMALLEST_SPAN))

    def run_passes(
        self, level: Level, work: Workspace, numbers: tuple[int, int], is_predicted: bool
    ) -> None:
        networks = self.model.joined, self.scout.joined
        passes.decode_passes(level, work, *networks, self.space, numbers, is_predicted)

    def wanted_low(self, channel: int) -> Plane | None:
        return None

    def wanted_empty(self, level: Level) -> int:
        return 0

    def wanted_corrections(
        self, level: Level, own: Pass, predictor: Predictor, positions: NDArray[np.int32]
    ) -> list[Correction] | None:
        return None

    def _code_low(self, shape: tuple[int, int], channel: int) -> Plane:
        step, wanted = self.form.low_step(channel), self.wanted_low(channel)
        return code_low_band(self.coder, self.model, shape, step, wanted)

    def _open_level(
        self, canvas: Canvas, number: int, shape: tuple[int, int], referring: bool
    ) -> Level:
        form, shapes = self.form, self.model.classes.shapes
        may_skip = number < min(form.levels - 1, _SKIPPING_LEVELS)
        is_filtered = number < _FILTERED_LEVELS and not form.lossless
        grades, step_tables = _NO_BYTES, _NO_STEPS
        if form.curves is not None:
            grades, step_tables = local_steps(canvas, number, form.peak, form.curves, form.emphasis)
        level = Level(
            canvas,
            number,
            *shape,
            referring,
            form.lossless,
            log_step(form.peak),
            gate_threshold=form.gate_threshold * may_skip,
            skipped_classes=form.skipped_scales * shapes * may_skip,
            scouted_classes=form.scouted_scales * shapes if form.scout else 0,
            segment=form.segment,
            empty=0,
            grades=grades,
            step_tables=step_tables,
            scales=np.zeros((3, canvas.size), np.uint8) if is_filtered else _NO_BYTES,
        )
        if may_skip and form.marks_empty:
            empty = self.coder.code_value(self.wanted_empty(level), 3 * canvas.channels)
            return level._replace(empty=empty)
        return level

    def _run(self, level: Level, numbers: tuple[int, int], is_predicted: bool) -> None:
        most = (indices.MOST_SYMBOLS + outliers.MOST_SYMBOLS) * level.canvas.size // 4
        tables, classes = self.model.tables, self.model.classes
        with self.coder.stream(len(range(*numbers)) * most) as stream:
            work = Workspace(
                stream,
                classes,
                tables.cumulative,
                tables.shifts.reshape(-1),
                self._outlier_lengths,
                self._lists,
                self._counts,
                self._slots,
            )
            self.run_passes(level, work, numbers, is_predicted)


def analyse(
    planes: Planes, levels: list[np.ndarray], shapes: list[tuple[int, int]], wavelet: Wavelet
) -> None:
    """Write the subbands of each level into its sheets, shape (channels, 4, rows, stride).

    `shapes` are those of the levels' low bands.
    """
    margin, shape = 0, planes.shape[1:]
    for sheets, following in zip(levels, shapes, strict=True):
        _transform(planes, margin, shape, sheets, wavelet, inverse=False)
        planes, margin, shape = sheets[:, 0], MARGIN, following


def _transform(
    planes: Planes,
    margin: int,
    shape: tuple[int, ...],
    sheets: np.ndarray,
    wavelet: Wavelet,
    inverse: bool,
) -> None:
    """One level of all channels, on several threads where that pays."""

    def of_channel(channel: int) -> None:
        transform_level(planes[channel], margin, sheets[channel], MARGIN, shape, wavelet, inverse)

    if planes[0].size > _SMALLEST_TRANSFORM:
        parallel_map(of_channel, range(len(planes)))
    else:
        for channel in range(len(planes)):
            of_channel(channel)
