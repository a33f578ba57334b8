"""One measured point: a pair, coded by one codec at one setting."""

from dataclasses import dataclass

from sicfile.errors import StereoCodecError
from stereocodec.measure.contender import Contender, Views
from stereocodec.measure.similarity import ms_ssim
from stereocodec.schemes.distortion import mean_squared_error, psnr


@dataclass(frozen=True)
class Point:
    """`bpp` counts the pixels of both views, and an exact view has an infinite PSNR.

    `ms_ssim` is the mean of the views. `sections` and `map_entropy_bits` are empty for peers.
    """

    pair: str
    width: int
    height: int
    bit_depth: int
    codec: str
    peer: bool
    lossless: bool
    setting: float
    bytes: int
    bpp: float
    psnr: float
    psnr_left: float
    psnr_right: float
    ms_ssim: float | None
    encode_seconds: float
    decode_seconds: float
    sections: dict[str, int]
    map_entropy_bits: dict[str, float]


def measure_point(pair: str, views: Views, contender: Contender, setting: float) -> Point:
    """Encode, decode, and compare what comes back with what went in."""
    trip = contender.round_trip(views, setting)
    sides = (views.left, trip.left), (views.right, trip.right)
    left_error, right_error = (mean_squared_error(*side) for side in sides)
    if contender.lossless and (left_error or right_error):
        raise StereoCodecError("lossless coding changed the samples")
    left_ssim, right_ssim = (ms_ssim(*side, views.bit_depth) for side in sides)
    height, width = views.left.shape[:2]
    return Point(
        pair=pair,
        width=width,
        height=height,
        bit_depth=views.bit_depth,
        codec=contender.label,
        peer=contender.is_peer,
        lossless=contender.lossless,
        setting=setting,
        bytes=trip.size,
        bpp=8 * trip.size / (2 * width * height),
        psnr=psnr((left_error + right_error) / 2, views.bit_depth),
        psnr_left=psnr(left_error, views.bit_depth),
        psnr_right=psnr(right_error, views.bit_depth),
        ms_ssim=None if left_ssim is None or right_ssim is None else (left_ssim + right_ssim) / 2,
        encode_seconds=trip.encode_seconds,
        decode_seconds=trip.decode_seconds,
        sections=dict(trip.sections),
        map_entropy_bits=dict(trip.map_entropy),
    )
