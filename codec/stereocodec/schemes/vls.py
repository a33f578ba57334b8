"""Both views in one embedded stream, from which `truncate` cuts any smaller file.

The left view takes the 5/3 wavelet, and the right view vector lifting. Neither the map nor the
weights depend on the rate, so a lossy file is the beginning of the lossless one.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sicfile.errors import DamagedFileError
from sicfile.rangecoder import Coder, Reader, Table, Writer, frequencies
from stereocodec.arrays import Planes
from stereocodec.coefficients.embedded import layers
from stereocodec.coefficients.embedded.bitplanes import OCTAVE, Walk
from stereocodec.coefficients.embedded.stream import EXACT, code_signed
from stereocodec.coefficients.embedded.subbands import (
    Bands, Subband, by_channel, code_depths, flatten, lay_out, level_count, nest,
)
from stereocodec.disparity.coding import decode_map, encode_map
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.schemes import views
from stereocodec.schemes.base import Decoded, Encoded, Picture, Salvaged, Settings
from stereocodec.transform import colour, gains, vector_lifting
from stereocodec.transform.vector_lifting import LARGEST_WEIGHT, Weights

import os
_MAP_STEP, _STEP_SCALE, _LEFT_GAIN, _BIAS = (float(v) for v in os.environ.get("V", "0.0625,1.1,1.0,100").split(","))
_BIAS = int(_BIAS)

_WEIGHT_TABLE = Table(frequencies([4096 // (4 + abs(weight)) for weight in range(-127, 128)]))


@dataclass
class _Channel:
    """One channel of one view. Only those of the right view have weights."""

    subbands: list[Subband]
    weights: Weights
    mean: int = 0
    priority: int = 0

    def load(self, bands: Bands) -> None:
        self.mean = round(bands[0].mean())
        for subband, band in zip(self.subbands, [bands[0] - self.mean, *bands[1:]], strict=True):
            subband.load(band)

    def take_bands(self) -> Bands:
        """What is known of the subbands, which are let go to save memory."""
        bands = [subband.values(EXACT, _BIAS) for subband in self.subbands]
        bands[0] += self.mean
        self.subbands = []
        return bands


def encode(left: Planes, right: Planes, picture: Picture, settings: Settings) -> Encoded:
    disparity = find_map(
        left, right, picture.bit_depth, settings.disparity, _MAP_STEP, settings.effort
    )
    channels = _analyse(left, right, disparity, picture)
    sections = encode_map(disparity) | _write(channels, picture, settings.step)
    if not picture.lossless:
        left = _left_view(channels, picture)
        right = _right_view(channels, left, disparity, picture)
    return Encoded(sections, Decoded(left, right, disparity))


def decode(sections: Mapping[str, bytes], picture: Picture) -> Decoded:
    disparity = decode_map(sections, picture.height, picture.width)
    channels = _read(sections, picture, whole=picture.lossless)
    left = _left_view(channels, picture)
    return Decoded(left, _right_view(channels, left, disparity, picture), disparity)


def salvage(sections: Mapping[str, bytes], picture: Picture) -> Salvaged:
    """Both views from the layers before the first damaged one; without the map, the left view."""
    if layers.NAMES[0] not in sections:
        raise DamagedFileError(f"the section '{layers.NAMES[0]}' is missing or damaged")
    channels = _read(sections, picture, whole=False)
    left = _left_view(channels, picture)
    try:
        disparity = decode_map(sections, picture.height, picture.width)
    except DamagedFileError:
        return Salvaged(left, None)
    return Salvaged(left, _right_view(channels, left, disparity, picture))


def truncate(
    sections: Mapping[str, bytes], picture: Picture, fits: Callable[[dict[str, bytes]], bool]
) -> dict[str, bytes]:
    """The longest beginning of the layers that `fits`, or else none, with the other sections."""
    others = {name: payload for name, payload in sections.items() if name not in layers.NAMES}
    total = sum(len(sections[name]) for name in layers.NAMES if name in sections)

    def cut(size: int) -> dict[str, bytes]:
        return others | layers.first_bytes(sections, size)

    return cut(bisect_left(range(1, total + 1), True, key=lambda size: not fits(cut(size))))


def _lay_out(picture: Picture) -> list[_Channel]:
    """The channels of the left view, then those of the right."""
    count = vector_lifting.weight_count(level_count(picture.height, picture.width))
    return [
        _Channel(subbands, np.zeros(weights, np.int32))
        for weights in (0, count)
        for subbands in by_channel(lay_out(*views.shape_of(picture)))
    ]


def _analyse(
    left: Planes, right: Planes, disparity: DisparityMap, picture: Picture
) -> list[_Channel]:
    channels = _lay_out(picture)
    levels = level_count(picture.height, picture.width)
    references = _references(left, disparity, picture)
    planes = colour.to_reversible(right, picture.bit_depth)
    for channel, plane, reference in zip(channels[len(left) :], planes, references, strict=True):
        pyramid, channel.weights = vector_lifting.analyse(plane, reference, levels)
        channel.load(flatten(pyramid))
    del references, planes, plane, reference
    left_bands = views.analyse(left, replace(picture, lossless=True))
    for channel, bands in zip(channels[: len(left)], left_bands, strict=True):
        channel.load(bands)
    colours = gains.REVERSIBLE_COLOUR_GAINS if len(left) == 3 else (1,)
    both_views = [view * gain for view in (_LEFT_GAIN, 1) for gain in colours]
    for channel, gain in zip(channels, both_views, strict=True):
        channel.priority = _priority(gain)
    return channels


def _write(channels: list[_Channel], picture: Picture, step: float) -> dict[str, bytes]:
    """The sections other than the map's."""
    header, writer = Writer(), layers.LayerWriter()
    subbands = [subband for channel in channels for subband in channel.subbands]
    band_gains = gains.subband_gains(level_count(picture.height, picture.width))
    priorities = _code_header(header, channels, [_priority(gain) for gain in band_gains])
    last = OCTAVE * math.log2(step * _STEP_SCALE * 2**picture.bit_depth) if step else -math.inf
    for reached in Walk(writer, subbands, priorities).batches():
        if reached < last:
            break
    for subband in subbands:
        subband.unload()
    return {"weights": header.finish()} | writer.finish()


def _read(sections: Mapping[str, bytes], picture: Picture, whole: bool) -> list[_Channel]:
    """Decode as much as the layers hold. `whole` says that this must be everything."""
    channels = _lay_out(picture)
    subbands = [subband for channel in channels for subband in channel.subbands]
    header = Reader(sections["weights"], "weights")
    priorities = _code_header(header, channels, [0] * len(channels[0].subbands))
    try:
        Walk(layers.LayerReader(sections), subbands, priorities).finish()
    except layers.EndOfLayers:
        if whole:
            raise DamagedFileError("the layers of this lossless file end too early") from None
    return channels


def _code_header(coder: Coder, channels: list[_Channel], by_index: list[int]) -> list[int]:
    """Code the section `weights`. Returns the priority of every subband of every channel."""
    by_index = [code_signed(coder, priority) for priority in by_index]
    for channel in channels:
        channel.priority = code_signed(coder, channel.priority)
        channel.mean = code_signed(coder, channel.mean)
        code_depths(coder, channel.subbands, "weights")
        symbols = coder.code(channel.weights + LARGEST_WEIGHT, _WEIGHT_TABLE)
        channel.weights = symbols - LARGEST_WEIGHT
    return [channel.priority + priority for channel in channels for priority in by_index]


def _left_view(channels: list[_Channel], picture: Picture) -> Planes:
    bands = (channel.take_bands() for channel in channels[: picture.channels])
    return views.synthesise(bands, replace(picture, lossless=True))


def _right_view(
    channels: list[_Channel], left: Planes, disparity: DisparityMap, picture: Picture
) -> Planes:
    planes = _references(left, disparity, picture)
    for plane, channel in zip(planes, channels[picture.channels :], strict=True):
        plane[:] = vector_lifting.synthesise(nest(channel.take_bands()), plane, channel.weights)
    return colour.from_reversible(planes, picture.bit_depth)


def _references(left: Planes, disparity: DisparityMap, picture: Picture) -> Planes:
    return colour.to_reversible(views.compensated(left, disparity, picture), picture.bit_depth)


def _priority(gain: float) -> int:
    return round(OCTAVE * math.log2(gain))
