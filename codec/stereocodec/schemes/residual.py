"""The left view by itself, and the right view less its prediction from the decoded left view.

This is the papers' scheme B. The wavelet is linear, so the prediction is subtracted after it,
where each block can weigh it by scale. A file without a map holds two independent views.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from sicfile.rangecoder import Reader, Writer
from stereocodec.arrays import Planes
from stereocodec.coefficients.embedded.stream import code_view
from stereocodec.coefficients.embedded.subbands import Bands, level_count
from stereocodec.disparity.coding import decode_map, encode_map
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.schemes import independent, views
from stereocodec.schemes.base import Decoded, Encoded, Picture, Settings
from stereocodec.transform.block_weights import BlockWeights

import os
_RIGHT_STEP, _MAP_SCALE = (float(v) for v in os.environ.get("R", "1.2,1").split(","))
_CLEAR_SAVING = 0.25
_ERROR_PER_BIT = 0.11

salvage = independent.salvage


def encode(left: Planes, right: Planes, picture: Picture, settings: Settings) -> Encoded:
    step = views.quantiser_step(settings.step)
    left_payload, left = views.encode_alone(left, picture, step)
    disparity = find_map(
        left, right, picture.bit_depth, settings.disparity, settings.step * _MAP_SCALE, settings.effort
    )
    sections = encode_map(disparity)
    right_step = views.quantiser_step(settings.step * _RIGHT_STEP)
    sections["right"], decoded, saving = _encode_right(left, right, disparity, picture, right_step)
    size = sum(map(len, sections.values()))
    # A map that the user asked for stays, whatever it is worth.
    if settings.disparity == Search() and saving < _CLEAR_SAVING + 1 - len(sections["right"]) / size:
        payload, alone = views.encode_alone(right, picture, step)
        if _cost(len(payload), alone, right, picture, step) <= _cost(size + 12, decoded, right, picture, step):
            return Encoded({"left": left_payload, "right": payload}, Decoded(left, alone, None))
    return Encoded({"left": left_payload} | sections, Decoded(left, decoded, disparity))


def decode(sections: Mapping[str, bytes], picture: Picture) -> Decoded:
    if "block_lengths" not in sections and "disparities" not in sections:
        return independent.decode(sections, picture)
    disparity = decode_map(sections, picture.height, picture.width)
    left = views.decode_alone(sections["left"], picture, "left")
    reader = Reader(sections["right"], "right")
    weights = _empty_weights(picture)
    weights.code(reader)
    residual = code_view(reader, views.shape_of(picture), 0, (), "right")
    prediction = _centred(views.compensated(left, disparity, picture), picture)
    weights.apply(prediction)
    return Decoded(left, views.synthesise(_combine(residual, prediction, 1), picture), disparity)


def _encode_right(left, right, disparity, picture, step):
    prediction = _centred(views.compensated(left, disparity, picture), picture)
    weights = _empty_weights(picture)
    saving = weights.fit(_centred(right, picture), prediction, step)
    weights.apply(prediction)
    writer = Writer()
    weights.code(writer)
    residual = _combine(views.analyse(right, picture), prediction, -1)
    decoded = code_view(writer, views.shape_of(picture), step, residual, "right")
    if not picture.lossless:
        right = views.synthesise(_combine(decoded, prediction, 1), picture)
    return writer.finish(), right, saving


def _empty_weights(picture: Picture) -> BlockWeights:
    return BlockWeights.empty(*views.shape_of(picture), level_count(picture.height, picture.width))


def _centred(samples: Planes, picture: Picture) -> list[Bands]:
    """Subbands without their mean. The residual's own mean is then the offset between the views."""
    channels = list(views.analyse(samples, picture))
    for low, *_ in channels:
        low -= int(low.sum(dtype=np.int64)) // low.size
    return channels


def _combine(channels: Iterator[Bands], prediction: list[Bands], sign: int) -> Iterator[Bands]:
    """Add the prediction to each channel as it comes, or subtract it."""
    for bands, predicted in zip(channels, prediction, strict=True):
        for band, offered in zip(bands, predicted, strict=True):
            band += sign * offered
        yield bands


def _cost(size: int, decoded: Planes, original: Planes, picture: Picture, step: int) -> float:
    """Bits, plus the bits that the squared error is worth at this step."""
    error = sum(np.square(a - b, dtype=float).sum() for a, b in zip(decoded, original, strict=True))
    return 8 * size + error / (_ERROR_PER_BIT * (step / 2 ** (20 - picture.bit_depth)) ** 2)
