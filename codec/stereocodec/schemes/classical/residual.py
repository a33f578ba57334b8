"""The left view by itself, and the right view less its prediction from the decoded left view.

This is the papers' scheme B. The wavelet is linear, so the prediction is subtracted after it,
where each block can weigh it by scale. A file without a map holds two independent views.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from stereocodec.coefficients.embedded.quantiser import EXACT
from stereocodec.coefficients.embedded.stream import read_view, write_view
from stereocodec.coefficients.embedded.subbands import Bands, level_count
from stereocodec.disparity.coding import decode_map, encode_map
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.entropy.coder import Reader, Writer
from stereocodec.runtime.arrays import Samples
from stereocodec.schemes.base import Decoded, Encoded, Picture, Request
from stereocodec.schemes.classical import independent, one_view
from stereocodec.schemes.distortion import mean_squared_error
from stereocodec.transform.block_weights import BlockWeights

_RIGHT_STEP = 1.2
"""Times the left view's, whose quality counts twice. 1.3 gains 0.1% and parts them by 2 dB."""

_CLEAR_SAVING = 0.25
"""From this estimated share of the right view's bits on, prediction is sure to pay."""

_ERROR_PER_BIT = 0.12
"""The squared error that one bit removes, in squared steps. Theory gives ln(2) / 6."""

_SECTION_BYTES = 5  # of an entry in the directory

salvage = independent.salvage


@dataclass(frozen=True)
class _RightView:
    """One way to code the right view."""

    sections: dict[str, bytes]
    samples: Samples
    disparity: DisparityMap | None

    def cost(self, original: Samples, picture: Picture, nominal_step: float) -> float:
        """Its bits, plus the bits that its error is worth."""
        bits: float = 8 * sum(len(payload) + _SECTION_BYTES for payload in self.sections.values())
        if picture.lossless:
            return bits
        error = mean_squared_error(original, self.samples) * original.size
        step: float = nominal_step * one_view.STEP_SCALE * 2**picture.bit_depth
        return bits + error / (_ERROR_PER_BIT * step**2)


def encode(left: Samples, right: Samples, picture: Picture, request: Request) -> Encoded:
    step = one_view.quantiser_step(request.step)
    left_payload, left = one_view.encode_alone(left, picture, step)
    best, saving = _encode_predicted(left, right, picture, request)
    # A map that the user asked for stays, whatever it is worth.
    if saving < _CLEAR_SAVING and request.disparity == Search():
        payload, samples = one_view.encode_alone(right, picture, step)
        alone = _RightView({"right": payload}, samples, None)
        best = min(alone, best, key=lambda view: view.cost(right, picture, request.step))
    sections = {"left": left_payload} | best.sections
    return Encoded.of(sections, Decoded(left, best.samples, best.disparity))


def decode(sections: Mapping[str, bytes], picture: Picture) -> Decoded:
    if "block_lengths" not in sections and "disparities" not in sections:
        return independent.decode(sections, picture)
    disparity = decode_map(sections, picture.height, picture.width)
    left = one_view.decode_alone(sections["left"], picture, "left")
    reader = Reader(sections["right"], "right")
    weights = _empty_weights(picture)
    weights.code(reader)
    residual = read_view(reader, picture.shape, "right")
    prediction = _centred(one_view.compensated(left, disparity, picture), picture)
    weights.apply(prediction)
    return Decoded(left, one_view.synthesise(_combine(residual, prediction, 1), picture), disparity)


def _encode_predicted(
    left: Samples, right: Samples, picture: Picture, request: Request
) -> tuple[_RightView, float]:
    """Also returns an estimate of the share of bits that the prediction saves, net of the map."""
    disparity = find_map(
        left, right, picture.bit_depth, request.disparity, request.step, request.effort
    )
    sections = encode_map(disparity)
    prediction = _centred(one_view.compensated(left, disparity, picture), picture)
    weights = _empty_weights(picture)
    unit = one_view.quantiser_step(request.step) / EXACT
    before, after = weights.fit(_centred(right, picture), prediction, unit)
    saving = 1 - (after + 8 * sum(map(len, sections.values()))) / (before + 1)
    weights.apply(prediction)

    # The step grows from the left view's by degrees, so that neither size nor PSNR jumps at the
    # rate where prediction begins to pay.
    coarseness = 1 + (_RIGHT_STEP - 1) * min(max(saving / _CLEAR_SAVING, 0), 1)
    step = one_view.quantiser_step(request.step * coarseness)
    writer = Writer()
    weights.code(writer)
    residual = _combine(one_view.analyse(right, picture), prediction, -1)
    decoded = write_view(writer, picture.shape, residual, step)
    if not picture.lossless:
        right = one_view.synthesise(_combine(decoded, prediction, 1), picture)
    return _RightView(sections | {"right": writer.finish()}, right, disparity), saving


def _empty_weights(picture: Picture) -> BlockWeights:
    return BlockWeights.empty(*picture.shape, level_count(picture.height, picture.width))


def _centred(samples: Samples, picture: Picture) -> list[Bands]:
    """Subbands without their mean. The residual's own mean is then the offset between the views."""
    channels = list(one_view.analyse(samples, picture))
    for low, *_ in channels:
        low -= int(low.sum(dtype=np.int64)) // low.size
    return channels


def _combine(channels: Iterator[Bands], prediction: list[Bands], sign: int) -> Iterator[Bands]:
    """Add the prediction to each channel as it comes, or subtract it."""
    for bands, predicted in zip(channels, prediction, strict=True):
        for band, offered in zip(bands, predicted, strict=True):
            band += sign * offered
        yield bands
