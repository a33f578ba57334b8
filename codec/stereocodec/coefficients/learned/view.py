"""The one traversal that encodes and decodes a view.

Levels run from coarse to fine. Within a level come the three subbands, within a subband the
channels, and within a channel four passes: the four positions of a 2×2 cell. The coefficients of
one pass do not depend on each other, so they are predicted and coded together.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import Coder, Symbols, Table, frequencies
from stereocodec.arrays import Plane, Planes
from stereocodec.coefficients.learned.canvas import STEP, Canvas, Positions, Sheet, doubled
from stereocodec.coefficients.learned.indices import code_indices
from stereocodec.coefficients.learned.model import CodingModel
from stereocodec.coefficients.learned.network import ONE
from stereocodec.coefficients.learned.predictor import LOG_STEP, Setting, log2
from stereocodec.coefficients.learned.trellis import Trellis
from stereocodec.threads import parallel_map
from stereocodec.transform import wavelet
from stereocodec.transform.wavelet import Details

PHASES = ((0, 0), (1, 1), (0, 1), (1, 0))

_PLAIN = Trellis(1, 64)
_WAKE_LENGTHS = 32
_DEEPEST_LEVEL_INPUT = 4  # coarser levels are too small to learn anything of their own


@dataclass(frozen=True)
class Parameters:
    """What encoder and decoder agree on for one view.

    `peak` is the distance from mid-grey to white, with `STEP` for one step. Coefficients whose
    surroundings stay under `gate` are taken as zero without running a network.
    """

    model: CodingModel
    lossless: bool
    levels: int
    peak: int
    gate: int
    trellis: Trellis


@dataclass(frozen=True)
class Prices:
    """What the encoder will pay for a bit, in squared steps: by level, finest first, then channel.

    A quiet coefficient is woken if it is larger than `wake` steps.
    """

    bit: NDArray[np.float64]
    wake: float


class CodedView(NamedTuple):
    """Decoded planes, and the scale classes of the first channel's two finest levels.

    Each level's scales have shape (3 subbands, rows, columns of its low band).
    """

    planes: Planes
    scales: list[NDArray[np.uint8]]


class Pass(NamedTuple):
    """The coefficients of one pass that a network predicts."""

    canvas: Canvas
    channel: int
    band: int
    phase: int
    setting: Setting
    positions: Positions


class Outcome(NamedTuple):
    """How the coefficients of a pass were coded."""

    targets: Symbols
    means: Symbols
    classes: Symbols
    variants: Symbols
    indices: Symbols


class _Level(NamedTuple):
    """One channel at one level, as analysis gives it."""

    low: Plane
    details: Details


class ViewCoder:
    """Codes planes: with `STEP` for one step if lossy, in samples if lossless.

    With a reference, the planes are the difference from it, and its subbands are context.
    """

    def __init__(self, coder: Coder, parameters: Parameters, prices: Prices | None = None) -> None:
        self.coder, self.parameters, self.prices = coder, parameters, prices
        self.referring = False
        self._wavelet = wavelet.LE_GALL_5_3 if parameters.lossless else wavelet.CDF_9_7
        self._shift = 8 if parameters.lossless else 0  # from the planes' unit to the canvas's
        self._wake_counts = np.ones((2, _WAKE_LENGTHS), np.int64)
        self._wake_counts[:, :4] = 64, 16, 8, 4

    def code(self, planes: Planes, reference: Planes | None) -> CodedView:
        """A decoder uses only the shape of `planes`."""
        self.referring = reference is not None
        targets = self._analyse(planes) if self.coder.writing else _blank(planes, self.parameters)
        references = [] if reference is None else self._analyse(reference)
        del planes, reference
        lows = [self._code_lowest(level.low) for level in targets[-1]]
        heats: list[Plane] = []
        scales: list[NDArray[np.uint8]] = []
        for level in reversed(range(self.parameters.levels)):
            canvas = self._prepare(level, lows, heats, references.pop() if references else None)
            bands = [channel.details for channel in targets.pop()]
            scales = [self._code_level(canvas, level, bands), *scales[:1]]
            heats = [canvas.heat_to_pass_on(channel) for channel in range(len(lows)) if level]
            lows = self._synthesise(canvas, lows, bands)
            del canvas, bands
        return CodedView(np.stack(lows), scales)

    def observe(self, step: Pass, outcome: Outcome) -> None:
        """Called after each pass. Training collects its examples here."""

    def _analyse(self, planes: Planes) -> list[list[_Level]]:
        levels, lows = [], list(planes)
        for _ in range(self.parameters.levels):
            parts = parallel_map(lambda low: wavelet.analyse_level(low, self._wavelet), lows)
            levels.append([_Level(*part) for part in parts])
            lows = [low for low, _ in parts]
        return levels

    def _synthesise(self, canvas: Canvas, lows: list[Plane], bands: list[Details]) -> list[Plane]:
        def synthesise_channel(channel: int) -> Plane:
            details = (
                canvas.sheet(channel, Sheet.HL + band)[: len(like), : like.shape[1]] >> self._shift
                for band, like in enumerate(bands[channel])
            )
            return wavelet.synthesise_level(lows[channel], Details(*details), self._wavelet)

        return parallel_map(synthesise_channel, range(len(lows)))

    def _code_lowest(self, low: Plane) -> Plane:
        """The coarsest band: rounded, and coded as differences under the class that suits it."""
        model, unit = self.parameters.model, STEP >> self._shift
        rounded = (low + unit // 2) // unit
        differences = np.diff(rounded, axis=1, prepend=np.int32(0))
        differences[:, 0] = np.diff(rounded[:, 0], prepend=0)
        indices = differences.ravel()
        bits = model.tables.bits[: model.classes.woken, 0]
        if np.abs(indices).mean() < bits.shape[1] / 8:
            best = bits[:, np.minimum(np.abs(indices), bits.shape[1] - 1)].sum(axis=1).argmin()
        else:  # beyond the priced magnitudes: the class of this scale with the heaviest tail
            above = ONE * np.log2(np.abs(indices).mean()) - model.classes.lowest
            scale = min(int(above) // model.classes.spacing, model.classes.scales - 1)
            best = (scale + 1) * model.classes.shapes - 1
        choice = Table(frequencies(np.ones(model.classes.woken)))
        classes = self.coder.code(np.array([best], np.int32), choice).repeat(len(indices))
        variants = np.zeros_like(classes)
        indices = code_indices(self.coder, indices, classes, variants, model.tables, _PLAIN)
        differences = indices.reshape(low.shape)
        differences[:, 0] = differences[:, 0].cumsum(dtype=np.int32)
        return np.asarray(differences.cumsum(axis=1, dtype=np.int32) * unit)

    def _prepare(
        self, level: int, lows: list[Plane], heats: list[Plane], reference: list[_Level] | None
    ) -> Canvas:
        canvas = Canvas(len(lows), *lows[0].shape)

        def prepare_channel(channel: int) -> None:
            canvas.write_extended(channel, Sheet.LOW, lows[channel] << self._shift)
            if heats:
                canvas.write(channel, Sheet.PARENT_HEAT, doubled(heats[channel], *lows[0].shape))
            if reference:
                low, details = reference[channel]
                canvas.write_extended(channel, Sheet.REFERENCE_LOW, low << self._shift)
                for band, plane in enumerate(details):
                    canvas.write(channel, Sheet.REFERENCE_HL + band, plane << self._shift)

        parallel_map(prepare_channel, range(len(lows)))
        luma = lows[0] + reference[0].low if reference else lows[0]
        # The 9/7 low band doubles with each level; the 5/3 one keeps its unit.
        white = self.parameters.peak << (0 if self.parameters.lossless else level + 1)
        gain = (ONE << (32 + self._shift)) // white
        canvas.write(0, Sheet.BRIGHTNESS, (luma.astype(np.int64) * gain >> 32).astype(np.int32))
        return canvas

    def _code_level(self, canvas: Canvas, level: int, targets: list[Details]) -> NDArray[np.uint8]:
        scales = np.zeros((3, len(canvas.flat(0, 0))), np.uint8)
        for band in range(3):
            for channel, details in enumerate(targets):
                if band:
                    canvas.sheet(channel, Sheet.SURPRISE)[:] = 0
                setting = Setting(
                    level=ONE * min(level, _DEEPEST_LEVEL_INPUT),
                    channel=ONE * channel,
                    log_step=log_step(self.parameters.peak),
                    is_colour=ONE * (len(targets) > 1),
                )
                height, width = details[band].shape
                for phase, (top, left) in enumerate(PHASES):
                    positions = canvas.positions(
                        np.arange(top, height, 2), np.arange(left, width, 2)
                    )
                    if len(positions):
                        step = Pass(canvas, channel, band, phase, setting, positions)
                        values = details[band][top::2, left::2].ravel() << self._shift
                        self._code_pass(step, level, values, scales[band] if channel == 0 else None)
        every = canvas.positions(np.arange(canvas.height), np.arange(canvas.width))
        return scales.take(every, axis=1).reshape(3, canvas.height, canvas.width)

    def _code_pass(
        self, step: Pass, level: int, targets: Symbols, scales: NDArray[np.uint8] | None
    ) -> None:
        model, canvas, channel = self.parameters.model, step.canvas, step.channel
        predictor = model.predictor(self.referring, channel, step.band, step.phase)
        gate = self.parameters.gate if level < self.parameters.levels - 1 else 0
        stirring = predictor.stirring(canvas, channel, step.positions, gate)
        quiet = np.flatnonzero(~stirring)
        woken = quiet[self._code_woken(targets[quiet], channel)]
        active = np.concatenate([np.flatnonzero(stirring), woken])
        if not len(active):
            return

        step, targets = step._replace(positions=step.positions[active]), targets[active]
        means, classes = predictor.predict(canvas, channel, step.positions, step.setting)
        if len(woken):
            means[-len(woken) :], classes[-len(woken) :] = 0, model.classes.woken
        if scales is not None:
            scales[step.positions] = classes // model.classes.shapes

        if self.parameters.trellis.states > 1:
            # Lanes of like spread gain most from the trellis, and the faint ones stay all zero.
            order = np.argsort(classes.astype(np.uint16), kind="stable")
            step = step._replace(positions=step.positions[order])
            targets, means, classes = targets[order], means[order], classes[order]

        if self.parameters.lossless:
            # Mirror so that the mean lies above the whole number that stands for it.
            fractions = (means + STEP // 2) % STEP - STEP // 2
            means, signs = means - fractions, np.where(fractions < 0, np.int32(-1), np.int32(1))
            variants = (np.abs(fractions) >= STEP // 4).astype(np.int32)
            indices = (targets - means) // STEP * signs
            indices = code_indices(self.coder, indices, classes, variants, model.tables, _PLAIN)
            surprises = (indices * signs).astype(np.int64) * STEP
        else:
            trellis, variants, indices = (
                self.parameters.trellis,
                *np.zeros((2, len(means)), np.int32),
            )
            if self.prices:
                errors = (targets - means).astype(np.float32) / STEP
                indices = trellis.search(
                    errors, classes, self._costs(self.prices.bit[level, channel])
                )
            indices = code_indices(self.coder, indices, classes, variants, model.tables, trellis)
            surprises = model.tables.dequantise(indices, classes, variants)
        self.observe(step, Outcome(targets, means, classes, variants, indices))
        canvas.place(channel, Sheet.HL + step.band, step.positions, means, surprises)

    def _costs(self, price: float) -> NDArray[np.float32]:
        return self.parameters.model.tables.bits * np.float32(price)

    def _code_woken(self, targets: Symbols, channel: int) -> NDArray[np.intp]:
        """Which quiet coefficients are not zero after all: their number's length, then a flag each."""
        if not len(targets):
            return np.zeros(0, np.intp)
        threshold = self.prices.wake * STEP if self.prices else 0
        flags = (np.abs(targets) > threshold).astype(np.int32)
        counts = self._wake_counts[min(channel, 1)]
        length = np.array([int(np.count_nonzero(flags)).bit_length()], np.int32)
        (length,) = self.coder.code(length, Table(frequencies(counts))).tolist()
        counts[length] += 16
        if not length:
            return np.zeros(0, np.intp)
        expected = min(3 << length >> 2, len(flags))
        table = Table(frequencies([len(flags) - expected + 1, expected]))
        return np.flatnonzero(self.coder.code(flags, table))


def log_step(peak: int) -> int:
    """The networks' input for how coarse the step is: 0 for a 32nd of the range, `ONE` at 16 times."""
    return (LOG_STEP - log2(peak)) // 4 + ONE


def _blank(planes: Planes, parameters: Parameters) -> list[list[_Level]]:
    """Subbands of the right shapes for a decoder. Untouched zeros take no memory."""
    pyramid = wavelet.empty_pyramid(*planes.shape[1:], parameters.levels)
    return [[_Level(pyramid.low, details)] * len(planes) for details in pyramid.details]
