"""The one traversal that encodes and decodes a view. FORMAT.md, "The learned coder".

Levels run from coarse to fine. Within a level come the three subbands, within a subband the
channels, and within a channel four passes: the four positions of a 2×2 cell. An encoder has an
`Original`, and a decoder has none.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import STEP, Canvas, Sheet
from stereocodec.coefficients.learned.encoding.feedback import Feedback
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.coefficients.learned.inputs import SharedInputs, log_step
from stereocodec.coefficients.learned.low_band import code_low_band
from stereocodec.coefficients.learned.passes import (
    PHASES,
    PassCoder,
    Passes,
    PassObserver,
    Subband,
    Target,
)
from stereocodec.coefficients.learned.steps import contrast_grades, look_up, step_table
from stereocodec.entropy.coder import Coder
from stereocodec.network.layers import LIMIT, ONE
from stereocodec.runtime.arrays import Plane, Planes
from stereocodec.runtime.threads import Item, Result, parallel_map
from stereocodec.transform import wavelet
from stereocodec.transform.wavelet import Details, Pyramid, Wavelet

_SMALLEST_SHARE = 2**16  # samples that are worth another thread
_SKIPPING_LEVELS = 2  # on coarser ones, skipped coefficients would cost bytes and save no time
_DEEPEST_LEVEL_INPUT = 4  # coarser levels are too small to learn anything of their own

Scales = NDArray[np.uint8]
"""The scale of each coded coefficient of a level's first channel, shape (3, rows, columns)."""


class Prices(NamedTuple):
    """What a `bit` is worth in squared steps, and whether to use `Feedback`. See also `Target`."""

    bit: float
    outlier: float
    corrects: bool = False
    feeds_back: bool = False


@dataclass(frozen=True)
class Original:
    """What an encoder has of a view. Its pyramids are used up, so that memory is freed early.

    `soft_passes`, if given, take the place of the real ones.
    """

    pyramids: list[Pyramid]
    prices: Prices
    observer: PassObserver | None = None
    soft_passes: Passes | None = None


class CodedView(NamedTuple):
    """Decoded planes, and the scales of the two finest levels."""

    planes: Planes
    scales: list[Scales]


def analyse_view(planes: Planes, form: ViewFormat) -> list[Pyramid]:
    """The subbands of each channel."""
    analyse = partial(wavelet.analyse, wavelet=form.wavelet, levels=form.levels)
    return _for_channels(analyse, list(planes), planes[0].size)


def code_view(
    coder: Coder,
    form: ViewFormat,
    original: Original | None,
    reference: Planes | None = None,
    finest: int = 0,
) -> CodedView:
    """Code planes that have `STEP` for one step. Lossless ones are whole steps.

    With a reference, the planes are the difference from it, and its subbands are context. A decoder
    may stop after the level `finest`, and gets the low band of the next finer one.
    """
    (channels, height, width), referring = form.shape, reference is not None
    shapes = wavelet.subband_shapes(height, width, form.levels)
    # A sheet takes no memory before it is written, so all canvases can be made at once.
    canvases = [Canvas(channels, *low) for low, *_ in shapes[finest:]]
    if reference is not None:
        lay = partial(_lay_reference, canvases, form.wavelet)
        _for_channels(lay, list(enumerate(reference)), height * width)
    del reference  # here and below, planes go as soon as they are spent, for very large pictures

    given = [pyramid.low for pyramid in original.pyramids] if original else [None] * channels
    lows = [
        code_low_band(coder, form.model, shapes[-1][0], form.low_step(channel), low)
        for channel, low in enumerate(given)
    ]
    passes: Passes = PassCoder(coder, form, original.observer if original else None)
    low_errors: list[Plane] = []
    if original and original.soft_passes:
        passes = original.soft_passes
    elif original and original.prices.feeds_back:
        low_errors = [each.low - low for each, low in zip(original.pyramids, lows, strict=True)]
    scales: list[Scales] = []
    for number in reversed(range(finest, form.levels)):
        level = _Level(form, number, canvases.pop(), shapes[number][1:], referring)
        level.lay_lows(lows)
        feedbacks = [Feedback(level.canvas, number, errors) for errors in low_errors]
        low_errors.clear()
        scales = [level.code(passes, original, feedbacks), *scales[:1]]
        low_errors = [each.finer_low(shapes[number]) for each in feedbacks if number]
        del feedbacks
        bands = [Details(*map(np.copy, level.known(channel))) for channel in range(channels)]
        if canvases:
            for channel in range(channels):
                canvases[-1].inherit_energy(channel, level.canvas)
        del level
        lows = _synthesise(lows, bands, form.wavelet)
        del bands
    return CodedView(np.stack(lows), scales)


@dataclass(frozen=True)
class _Level:
    """One level of a view. Number 0 is the finest, and `shapes` are those of its subbands."""

    form: ViewFormat
    number: int
    canvas: Canvas
    shapes: list[tuple[int, int]]
    referring: bool

    def lay_lows(self, lows: list[Plane]) -> None:
        """Enter the low bands, and the brightness that they show."""
        canvas = self.canvas
        for channel, low in enumerate(lows):
            canvas.write_extended(channel, Sheet.LOW, low)
        luma = lows[0] + canvas.read(0, Sheet.REFERENCE_LOW, canvas.shape)
        # The 9/7 low band doubles with each level; the lossless one keeps its unit.
        white = self.form.peak << (0 if self.form.lossless else self.number + 1)
        brightness = luma.astype(np.int64) * ONE // white
        canvas.write(0, Sheet.BRIGHTNESS, brightness.clip(-LIMIT, LIMIT).astype(np.int32))

    def known(self, channel: int) -> Details:
        """The subbands on the canvas, as far as they are known."""
        sheets = enumerate(self.shapes, Sheet.HL)
        return Details(*(self.canvas.read(channel, sheet, shape) for sheet, shape in sheets))

    def code(self, passes: Passes, original: Original | None, feedbacks: list[Feedback]) -> Scales:
        """Code all subbands into the canvas. `feedbacks` are one for each channel, or none."""
        form, canvas, channels = self.form, self.canvas, range(self.form.shape[0])
        scales = np.zeros((3, len(canvas.flat(0, 0))), np.uint8)
        steps = canvas.new_sheet()
        if form.curves is None:
            steps.fill(STEP)
        else:
            grades = [contrast_grades(canvas, each, self.number, form.peak) for each in channels]
        if original:
            details = [pyramid.details.pop() for pyramid in original.pyramids]
            costs = form.model.tables.bits * np.float32(original.prices.bit)

        for band, channel in product(range(3), channels):
            if band:
                canvas.flat(channel, Sheet.RESIDUAL).fill(0)
            if form.curves is not None:
                look_up(step_table(form.curves, self.number, channel, band), grades[channel], steps)
            subband, target = self._subband(band, channel, steps), None
            if original:
                originals, prices = canvas.laid_out(details[channel][band]), original.prices
                feedback = feedbacks[channel] if feedbacks else None
                target = Target(originals, costs, prices.outlier, prices.corrects, feedback)
            for phase in range(len(PHASES)):
                coded = passes.code(subband, phase, target)
                if target and target.feedback:
                    decoded = canvas.flat(channel, Sheet.HL + band)
                    target.feedback.enter(band, subband.grid(phase), target.originals, decoded)
                if channel == 0 and self.number < 2:
                    scales[band, coded.positions] = coded.classes // form.model.classes.shapes
        return canvas.without_margin(scales)

    def _subband(self, band: int, channel: int, steps: NDArray[np.int32]) -> Subband:
        form, canvas = self.form, self.canvas
        shared = SharedInputs(
            level=ONE * min(self.number, _DEEPEST_LEVEL_INPUT),
            channel=ONE * channel,
            log_step=log_step(form.peak),
            is_colour=ONE * (form.shape[0] > 1),
        )
        may_skip = self.number < min(form.levels - 1, _SKIPPING_LEVELS)
        bases = canvas.laid_out(self._interpolated(channel, band)) if form.lossless else None
        return Subband(
            canvas,
            self.shapes[band],
            self.number,
            band,
            channel,
            self.referring,
            may_skip,
            shared,
            steps,
            bases,
        )

    def _interpolated(self, channel: int, band: int) -> Plane:
        """What synthesis will add to a lossless subband that is still zero, to make whole steps."""
        low = self.canvas.read(channel, Sheet.LOW, self.canvas.shape)
        top, left = divmod(band + 1, 2)
        known = wavelet.synthesise_level(low, self.known(channel), wavelet.INTERPOLATING)
        return known[top::2, left::2]


def _lay_reference(canvases: list[Canvas], bank: Wavelet, numbered: tuple[int, Plane]) -> None:
    """Analyse one channel of the reference onto the canvases, from the finest on."""
    channel, low = numbered
    for canvas in canvases:
        low, details = wavelet.analyse_level(low, bank)
        canvas.write_extended(channel, Sheet.REFERENCE_LOW, low)
        for band, plane in enumerate(details):
            canvas.write(channel, Sheet.REFERENCE_HL + band, plane)


def _synthesise(lows: list[Plane], bands: list[Details], bank: Wavelet) -> list[Plane]:
    parts = list(zip(lows, bands, strict=True))
    return _for_channels(
        lambda part: wavelet.synthesise_level(*part, bank), parts, 4 * lows[0].size
    )


def _for_channels(function: Callable[[Item], Result], items: list[Item], size: int) -> list[Result]:
    """On several threads, where items have `size` samples each and that is enough."""
    if size > _SMALLEST_SHARE:
        return parallel_map(function, items)
    return [function(item) for item in items]
