"""Both views in one embedded stream, from which `truncate` cuts any smaller file.

The left view takes the 5/3 wavelet, and the right view vector lifting. Neither the map nor the
weights depend on the rate, so a lossy file is the beginning of the lossless one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sicfile.errors import DamagedFileError
from sicfile.sections import LAYERS
from stereocodec.coefficients.embedded import layers
from stereocodec.coefficients.embedded.bitplanes import Walk
from stereocodec.coefficients.embedded.model import BitCoder
from stereocodec.coefficients.embedded.schedule import Schedule, priority_of
from stereocodec.coefficients.embedded.subbands import (
    Channel,
    flatten,
    lay_out,
    level_count,
    nest,
)
from stereocodec.disparity.coding import decode_map, encode_map
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.entropy.coder import ArrayCoder, Reader, Table, frequencies
from stereocodec.entropy.library import array_writer
from stereocodec.runtime.arrays import Planes, Samples
from stereocodec.schemes.base import Decoded, Encoded, Picture, Request, Salvaged
from stereocodec.schemes.classical import one_view
from stereocodec.transform import colour, gains, vector_lifting
from stereocodec.transform.vector_lifting import LARGEST_WEIGHT, Weights

_MAP_STEP = 2**-4  # the nominal step that the map is made for: the middle of the quality scale
_STEP_SCALE = 0.76  # makes that step give 35 dB on the sample pair

_WEIGHT_TABLE = Table(
    frequencies(4096 // (4 + np.abs(np.arange(-LARGEST_WEIGHT, LARGEST_WEIGHT + 1))))
)


@dataclass(frozen=True)
class _Coefficients:
    """The channels of both views, and the lifting weights for each of the right view's."""

    left: list[Channel]
    right: list[Channel]
    weights: Weights

    @classmethod
    def empty(cls, picture: Picture) -> "_Coefficients":
        weights = vector_lifting.empty_weights(level_count(picture.height, picture.width))
        left, right = lay_out(*picture.shape), lay_out(*picture.shape)
        return cls(left, right, np.array([weights] * picture.channels))

    def walk(self, header: ArrayCoder, body: BitCoder, schedule: Schedule) -> Walk:
        """Code the section `weights`, and make ready to code the layers."""
        schedule.code(header)
        channels = self.left + self.right
        for channel in channels:
            channel.code_head(header, "weights")
        symbols = header.code(self.weights.ravel() + LARGEST_WEIGHT, _WEIGHT_TABLE)
        self.weights.flat[:] = symbols - LARGEST_WEIGHT
        subbands = [subband for channel in channels for subband in channel.subbands]
        return Walk(body, subbands, schedule.priority)


def encode(left: Samples, right: Samples, picture: Picture, request: Request) -> Encoded:
    disparity = find_map(
        left, right, picture.bit_depth, request.disparity, _MAP_STEP, request.effort
    )
    coefficients = _analyse(left, right, disparity, picture)
    sections = encode_map(disparity) | _write(coefficients, picture, request.step)
    if not picture.lossless:
        left = _left_view(coefficients, picture)
        right = _right_view(coefficients, left, disparity, picture)
    return Encoded.of(sections, Decoded(left, right, disparity))


def decode(sections: Mapping[str, bytes], picture: Picture) -> Decoded:
    disparity = decode_map(sections, picture.height, picture.width)
    coefficients = _read(sections, picture, whole=picture.lossless)
    left = _left_view(coefficients, picture)
    return Decoded(left, _right_view(coefficients, left, disparity, picture), disparity)


def salvage(sections: Mapping[str, bytes], picture: Picture) -> Salvaged:
    """Both views from the layers before the first damaged one; without the map, the left view."""
    if LAYERS[0] not in sections:
        raise DamagedFileError(f"the section '{LAYERS[0]}' is missing or damaged")
    coefficients = _read(sections, picture, whole=False)
    left = _left_view(coefficients, picture)
    try:
        disparity = decode_map(sections, picture.height, picture.width)
    except DamagedFileError:
        return Salvaged(left, None)
    return Salvaged(left, _right_view(coefficients, left, disparity, picture))


def _analyse(
    left: Samples, right: Samples, disparity: DisparityMap, picture: Picture
) -> _Coefficients:
    coefficients = _Coefficients.empty(picture)
    levels = level_count(picture.height, picture.width)
    references = _references(left, disparity, picture)
    for index, plane in enumerate(colour.to_reversible(right, picture.bit_depth)):
        pyramid, weights = vector_lifting.analyse(plane, references[index], levels)
        coefficients.weights[index] = weights
        coefficients.right[index].load(flatten(pyramid))
    del references, plane  # the left view needs their memory
    for index, bands in enumerate(one_view.analyse(left, replace(picture, lossless=True))):
        coefficients.left[index].load(bands)
    return coefficients


def _write(coefficients: _Coefficients, picture: Picture, step: float) -> dict[str, bytes]:
    """The sections other than the map's."""
    last = priority_of(step * _STEP_SCALE * 2**picture.bit_depth) if step else -math.inf
    header, writer = array_writer(), layers.LayerWriter()
    for reached in coefficients.walk(header, writer, _schedule(picture)).batches():
        if reached < last:
            break
    for channel in coefficients.left + coefficients.right:
        channel.unload()
    return {"weights": header.finish()} | writer.finish()


def _schedule(picture: Picture) -> Schedule:
    colours = gains.REVERSIBLE_COLOUR_GAINS if picture.channels == 3 else (1,)
    levels = level_count(picture.height, picture.width)
    return Schedule.from_gains(colours, gains.subband_gains(levels))


def _read(sections: Mapping[str, bytes], picture: Picture, whole: bool) -> _Coefficients:
    """Decode as much as the layers hold. `whole` says that this must be everything."""
    coefficients = _Coefficients.empty(picture)
    header = Reader(sections["weights"], "weights")
    blank = Schedule([0] * (2 * picture.channels), [0] * len(coefficients.left[0].subbands))
    try:
        coefficients.walk(header, layers.LayerReader(sections), blank).finish()
    except layers.EndOfLayers:
        if whole:
            raise DamagedFileError("the layers of this lossless file end too early") from None
    return coefficients


def _left_view(coefficients: _Coefficients, picture: Picture) -> Planes:
    bands = (channel.take() for channel in coefficients.left)
    return one_view.synthesise(bands, replace(picture, lossless=True))


def _right_view(
    coefficients: _Coefficients, left: Samples, disparity: DisparityMap, picture: Picture
) -> Planes:
    planes = _references(left, disparity, picture)
    for plane, channel, weights in zip(
        planes, coefficients.right, coefficients.weights, strict=True
    ):
        plane[:] = vector_lifting.synthesise(nest(channel.take()), plane, weights)
    return colour.from_reversible(planes, picture.bit_depth)


def _references(left: Samples, disparity: DisparityMap, picture: Picture) -> Planes:
    return colour.to_reversible(one_view.compensated(left, disparity, picture), picture.bit_depth)
