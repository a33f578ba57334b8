"""One view through the colour transform, the wavelet and the embedded coder, and back."""

from collections.abc import Iterable, Iterator

import numpy as np

from stereocodec.coefficients.embedded.quantiser import EXACT
from stereocodec.coefficients.embedded.stream import nearest_step, read_view, write_view
from stereocodec.coefficients.embedded.subbands import Bands, flatten, level_count, nest
from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.map import DisparityMap
from stereocodec.entropy.coder import Reader, Writer
from stereocodec.runtime.arrays import Planes, Samples
from stereocodec.schemes.base import Picture
from stereocodec.transform import colour, wavelet

STEP_SCALE = 1.6  # makes the nominal step 2**-4 give 35 dB on the sample pair
_FINEST_STEP = 4 * EXACT  # a quarter of a 16-bit sample's unit; keeps indices under 2**29


def quantiser_step(nominal: float) -> int:
    """The quantiser's step for one of `Request`."""
    if not nominal:
        return EXACT
    return nearest_step(max(nominal * STEP_SCALE * 2**colour.WORKING_BITS * EXACT, _FINEST_STEP))


def analyse(samples: Samples, picture: Picture) -> Iterator[Bands]:
    """The subbands of a view, one channel at a time to save memory."""
    levels = level_count(picture.height, picture.width)
    convert = colour.to_reversible if picture.lossless else colour.to_working
    for plane in convert(samples, picture.bit_depth):
        yield flatten(wavelet.analyse(plane, _wavelet(picture), levels))


def synthesise(channels: Iterable[Bands], picture: Picture) -> Planes:
    """The inverse of `analyse`."""
    planes = np.empty(picture.shape, np.int32)
    for plane, bands in zip(planes, channels, strict=True):
        plane[:] = wavelet.synthesise(nest(bands), _wavelet(picture))
    convert = colour.from_reversible if picture.lossless else colour.from_working
    return convert(planes, picture.bit_depth)


def encode_alone(samples: Samples, picture: Picture, step: int) -> tuple[bytes, Samples]:
    """The payload of a view that is not predicted, and the samples that it decodes to."""
    writer = Writer()
    decoded = write_view(writer, picture.shape, analyse(samples, picture), step)
    return writer.finish(), samples if picture.lossless else synthesise(decoded, picture)


def decode_alone(payload: bytes, picture: Picture, name: str) -> Planes:
    """The samples of the section `name`, which `encode_alone` made."""
    return synthesise(read_view(Reader(payload, name), picture.shape, name), picture)


def compensated(left: Samples, disparity: DisparityMap, picture: Picture) -> Planes:
    """The left view moved to where the right view sees it, as valid samples."""
    samples = compensate(left, disparity)
    return np.clip(samples, 0, (1 << picture.bit_depth) - 1, out=samples)


def _wavelet(picture: Picture) -> wavelet.Wavelet:
    return wavelet.LE_GALL_5_3 if picture.lossless else wavelet.CDF_9_7
