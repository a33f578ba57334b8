"""The one traversal that encodes and decodes a view.

Levels run from coarse to fine. Within a level come the three subbands, within a subband the
channels, and within a channel four passes: the four positions of a 2×2 cell.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import Canvas, Sheet
from stereocodec.coefficients.learned.inputs import Setting, log_step
from stereocodec.coefficients.learned.passes import Parameters, Pass, PassCoder
from stereocodec.network.layers import LIMIT, ONE
from stereocodec.runtime.arrays import Plane, Planes
from stereocodec.runtime.threads import Item, Result, parallel_map
from stereocodec.transform import wavelet
from stereocodec.transform.wavelet import Details, Wavelet

PHASES = ((0, 0), (1, 1), (0, 1), (1, 0))

_SMALLEST_SHARE = 2**16  # samples that are worth another thread
_GATED_LEVELS = 2  # on coarser ones, quiet coefficients would cost bytes and save no time
_LOW_BAND_BITS = 28  # the lossy low band doubles with each level, and must leave room in int32
_DEEPEST_LEVEL_INPUT = 4  # coarser levels are too small to learn anything of their own


class CodedView(NamedTuple):
    """Decoded planes, and the scale classes of the first channel's two finest levels.

    Each level's scales have shape (3 subbands, rows, columns of its low band).
    """

    planes: Planes
    scales: list[NDArray[np.uint8]]


def code_view(
    passes: PassCoder, shape: tuple[int, int, int], source: Planes | None, reference: Planes | None
) -> CodedView:
    """Code planes that have `STEP` for one step. Lossless ones are whole steps.

    With a reference, the planes are the difference from it, and its subbands are context.
    A decoder has no source.
    """
    parameters, (channels, height, width) = passes.parameters, shape
    levels = min(max((max(height, width) - 1).bit_length(), 1), parameters.levels)
    if not parameters.lossless:
        levels = min(levels, _LOW_BAND_BITS - parameters.peak.bit_length())
    bank = wavelet.INTERPOLATING if parameters.lossless else wavelet.CDF_9_7
    if source is None:
        targets = [wavelet.empty_pyramid(height, width, levels) for _ in range(channels)]
    else:
        analyse = partial(wavelet.analyse, wavelet=bank, levels=levels)
        targets = _for_channels(analyse, list(source), height * width)
    del source  # here and below, planes go as soon as they are spent, for very large pictures

    # A sheet takes no memory before it is written, so all canvases can be made at once.
    sizes = [(len(details.hl), details.lh.shape[1]) for details in targets[0].details]
    canvases = [Canvas(channels, *size) for size in sizes]
    if reference is not None:
        lay = partial(_lay_reference, canvases, bank)
        _for_channels(lay, list(enumerate(reference)), height * width)
    del reference

    lows = [passes.code_low_band(pyramid.low) for pyramid in targets]
    scales: list[NDArray[np.uint8]] = []
    for level in reversed(range(levels)):
        canvas, bands = canvases.pop(), [pyramid.details.pop() for pyramid in targets]
        _lay_lows(canvas, lows, parameters, level)
        gated = level < min(levels - 1, _GATED_LEVELS)
        scales = [_code_level(passes, canvas, level, gated, bands), *scales[:1]]
        for channel in range(channels):
            bands[channel] = Details(*map(np.copy, _known(canvas, channel, bands[channel])))
            if canvases:
                canvases[-1].inherit_heat(channel, canvas)
        del canvas
        lows = _synthesise(lows, bands, bank)
    del bands
    return CodedView(np.stack(lows), scales)


def _lay_reference(canvases: list[Canvas], bank: Wavelet, numbered: tuple[int, Plane]) -> None:
    """Analyse one channel of the reference onto the canvases, from the finest on."""
    channel, low = numbered
    for canvas in canvases:
        low, details = wavelet.analyse_level(low, bank)
        canvas.write_extended(channel, Sheet.REFERENCE_LOW, low)
        for band, plane in enumerate(details):
            canvas.write(channel, Sheet.REFERENCE_HL + band, plane)


def _lay_lows(canvas: Canvas, lows: list[Plane], parameters: Parameters, level: int) -> None:
    """Enter a level's low bands, and the brightness that they show."""
    for channel, low in enumerate(lows):
        canvas.write_extended(channel, Sheet.LOW, low)
    luma = lows[0] + canvas.read(0, Sheet.REFERENCE_LOW, canvas.shape)
    # The 9/7 low band doubles with each level; the lossless one keeps its unit.
    white = parameters.peak << (0 if parameters.lossless else level + 1)
    brightness = luma.astype(np.int64) * ONE // white
    canvas.write(0, Sheet.BRIGHTNESS, brightness.clip(-LIMIT, LIMIT).astype(np.int32))


def _known(canvas: Canvas, channel: int, like: Details) -> Details:
    """The subbands on the canvas, as far as they are known."""
    return Details(
        *(canvas.read(channel, Sheet.HL + band, plane.shape) for band, plane in enumerate(like))
    )


def _interpolated(canvas: Canvas, channel: int, band: int, like: Details) -> Plane:
    """What synthesis will add to a lossless subband that is still zero, to make whole steps."""
    low, (top, left) = canvas.read(channel, Sheet.LOW, canvas.shape), divmod(band + 1, 2)
    known = wavelet.synthesise_level(low, _known(canvas, channel, like), wavelet.INTERPOLATING)
    return known[top::2, left::2]


def _synthesise(lows: list[Plane], bands: list[Details], bank: Wavelet) -> list[Plane]:
    parts = list(zip(lows, bands, strict=True))
    return _for_channels(
        lambda part: wavelet.synthesise_level(*part, bank), parts, 4 * lows[0].size
    )


def _code_level(
    passes: PassCoder, canvas: Canvas, level: int, gated: bool, targets: list[Details]
) -> NDArray[np.uint8]:
    """Code a level into its canvas. Returns the first channel's scale classes."""
    parameters = passes.parameters
    scales = np.zeros((3, len(canvas.flat(0, 0))), np.uint8)
    coarseness = log_step(parameters.peak)
    for band, channel in product(range(3), range(len(targets))):
        if band:
            canvas.flat(channel, Sheet.SURPRISE).fill(0)
        setting = Setting(
            level=ONE * min(level, _DEEPEST_LEVEL_INPUT),
            channel=ONE * channel,
            log_step=coarseness,
            is_colour=ONE * (len(targets) > 1),
        )
        plane = targets[channel][band]
        originals = canvas.laid_out(plane) if passes.coder.writing else None
        bases = None
        if parameters.lossless:
            bases = canvas.laid_out(_interpolated(canvas, channel, band, targets[channel]))
        for phase, (top, left) in enumerate(PHASES):
            shape = (plane.shape[0] + 1 - top) // 2, (plane.shape[1] + 1 - left) // 2
            where = Pass(canvas, gated, band, channel, phase, (top, left), shape, setting, bases)
            outcome = passes.code(where, originals)
            if channel == 0 and level < 2:
                scales[band, outcome.positions] = outcome.classes // parameters.model.classes.shapes
    return canvas.without_margin(scales)


def _for_channels(function: Callable[[Item], Result], items: list[Item], size: int) -> list[Result]:
    """On several threads, where items have `size` samples each and that is enough."""
    if size > _SMALLEST_SHARE:
        return parallel_map(function, items)
    return [function(item) for item in items]
