"""A pair to a file: check it, set alpha and metadata aside, and run a scheme at the right step."""

from dataclasses import replace

import numpy as np

from sicfile import container
from sicfile.errors import StereoCodecError
from sicfile.header import Header
from sicfile.limits import check_pixels
from stereocodec import rate
from stereocodec.alpha import encode_alpha
from stereocodec.arrays import Planes
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.metadata import SECTION as METADATA
from stereocodec.metadata import encode_metadata
from stereocodec.options import DEFAULT_QUALITY, Options
from stereocodec.pair import StereoPair
from stereocodec.rate import Result
from stereocodec.schemes import load_scheme
from stereocodec.schemes.base import Picture, Settings
from stereocodec.views import checked_pair, describe, to_planes

_STRIP_SAMPLES = 1 << 16


def encode_pair(pair: StereoPair, options: Options) -> Result:
    """The file of a pair, with the quality that it decodes to."""
    pair = checked_pair(pair)
    check_pixels(pair.left.shape[1], pair.left.shape[0], options.max_pixels)
    header = describe(pair, options.scheme, bool(options.lossless))
    disparity = _checked_disparity(options, header)
    extras = (
        encode_alpha(pair.left, "left", header)
        | encode_alpha(pair.right, "right", header)
        | encode_metadata(pair.left_metadata, pair.right_metadata)
    )
    left, right = to_planes(pair.left, header), to_planes(pair.right, header)
    scheme = load_scheme(options.scheme)

    def encode(step: float, known_map: DisparityMap | None = None) -> Result:
        coded_as = replace(header, lossless=step == 0)
        settings = Settings(step, options.effort, known_map or disparity)
        encoded = scheme.encode(left, right, Picture.of(coded_as), settings)
        decoded = encoded.decoded
        errors = _mean_squared_error(left, decoded.left), _mean_squared_error(right, decoded.right)
        # Extras come first, so that what is left of a file that was cut short still has them.
        data = container.pack(coded_as, extras | encoded.sections)
        return Result(data, coded_as, decoded.disparity, errors)

    if options.lossless:
        return encode(0)
    if options.bpp is not None:
        rate.warn_of_heavy_metadata(len(extras.get(METADATA, b"")), float(options.bpp), header)
        return rate.reach_bpp(encode, header, float(options.bpp))
    if options.psnr is not None:
        return rate.reach_psnr(encode, header, float(options.psnr))
    quality = DEFAULT_QUALITY if options.quality is None else float(options.quality)
    return encode(rate.quality_step(quality, header.bit_depth))


def _checked_disparity(options: Options, header: Header) -> DisparityMap | Search:
    disparity = options.disparity
    if isinstance(disparity, Search):
        return disparity
    if not isinstance(disparity, DisparityMap):
        disparity = DisparityMap.from_dense(disparity)
    if (disparity.height, disparity.width) != (header.height, header.width):
        raise StereoCodecError(
            f"the disparity map is {disparity.width}×{disparity.height}, "
            f"but the views are {header.width}×{header.height}"
        )
    return disparity


def _mean_squared_error(original: Planes, decoded: Planes) -> float:
    """In strips, which stay in the cache and take no memory to speak of."""
    first, second, total = original.reshape(-1), decoded.reshape(-1), 0
    for start in range(0, original.size, _STRIP_SAMPLES):
        strip = slice(start, start + _STRIP_SAMPLES)
        difference = (first[strip] - second[strip]).astype(np.int64)
        total += int(difference @ difference)
    return total / original.size
