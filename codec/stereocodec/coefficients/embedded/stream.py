"""The subbands of one view at one quantiser step, as one range-coded stream."""

from collections.abc import Iterable, Iterator

import numpy as np

from sicfile.rangecoder import Coder
from stereocodec.coefficients.embedded.bitplanes import Walk
from stereocodec.coefficients.embedded.quantiser import quantise
from stereocodec.coefficients.embedded.subbands import Bands, by_channel, code_depths, lay_out

EXACT = 1
"""The step that loses nothing."""

import os
_BIAS = int(os.environ.get("BIAS", 0))
_MANTISSA_BITS = 11


def nearest_step(step: float) -> int:
    """The nearest step that a stream can state: 11 significant bits, from 1 to under 2**26."""
    whole = min(max(round(step), EXACT), (1 << _MANTISSA_BITS) - 1 << 15)
    exponent = max(whole.bit_length() - _MANTISSA_BITS, 0)
    return whole >> exponent << exponent


def code_view(
    coder: Coder, shape: tuple[int, int, int], step: int, channels: Iterable[Bands], name: str
) -> Iterator[Bands]:
    """Code a view of this shape. The result gives the decoded subbands, channel by channel.

    `step` comes from `nearest_step`. A reader ignores it, and takes no `channels`. `name` is the
    section that an error blames.
    """
    exponent = max(step.bit_length() - _MANTISSA_BITS, 0)
    mantissa = _code_field(coder, step >> exponent, _MANTISSA_BITS)
    step = mantissa << _code_field(coder, exponent, 4)
    subbands = lay_out(*shape)
    means = [0] * shape[0]
    for channel, bands in enumerate(channels):
        means[channel] = round(bands[0].mean())
        bands[0] = bands[0] - means[channel]
        for subband, band in zip(by_channel(subbands)[channel], bands, strict=True):
            subband.load(band if step == EXACT else quantise(band, step))
    means = [code_signed(coder, mean) for mean in means]
    code_depths(coder, subbands, name)
    Walk(coder, subbands, [0] * len(subbands)).finish()
    for subband in subbands:
        subband.unload()

    def decoded() -> Iterator[Bands]:
        for mean, channel in zip(means, by_channel(subbands), strict=True):
            bands = [subband.values(step, _BIAS) for subband in channel]
            bands[0] += mean
            yield bands

    return decoded()


def code_signed(coder: Coder, value: int) -> int:
    """Code a number under 2**30 in magnitude: its length in 5 bits, then itself, sign lowest."""
    folded = 2 * abs(value) + (value < 0)
    folded = _code_field(coder, folded, _code_field(coder, folded.bit_length(), 5))
    return -(folded >> 1) if folded & 1 else folded >> 1


def _code_field(coder: Coder, value: int, width: int) -> int:
    return int(coder.code_bits(np.array([value], np.int32), width)[0])
