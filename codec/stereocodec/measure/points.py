"""One measured point: a pair, coded by one codec at one setting."""

from collections.abc import Callable
from dataclasses import dataclass

from sicfile.errors import StereoCodecError
from stereocodec.measure.contender import Contender, Views
from stereocodec.measure.similarity import ms_ssim, ssimulacra2
from stereocodec.runtime.arrays import View
from stereocodec.schemes.distortion import mean_squared_error, psnr


@dataclass(frozen=True)
class Point:
    """`bpp` counts the pixels of both views, and an exact view has an infinite PSNR.

    `ms_ssim` and `ssimulacra2` are means of the views. `sections` and `map_entropy_bits` are empty
    for peers. `tune` is that of the `Contender`, and a `Sweep` fills it in.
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
    tune: str | None = None
    ssimulacra2: float | None = None


def measure_point(
    pair: str, views: Views, contender: Contender, setting: float, by_eye: bool
) -> Point:
    """Encode, decode, and compare what comes back with what went in. `by_eye` adds SSIMULACRA 2."""
    trip = contender.round_trip(views, setting)
    sides = (views.left, trip.left), (views.right, trip.right)
    left_error, right_error = (mean_squared_error(*side) for side in sides)
    if contender.lossless and (left_error or right_error):
        raise StereoCodecError("lossless coding changed the samples")

    def mean_of_views(measure: Callable[[View, View, int], float | None]) -> float | None:
        left, right = (measure(*side, views.bit_depth) for side in sides)
        return None if left is None or right is None else (left + right) / 2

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
        ms_ssim=mean_of_views(ms_ssim),
        encode_seconds=trip.encode_seconds,
        decode_seconds=trip.decode_seconds,
        sections=dict(trip.sections),
        map_entropy_bits=dict(trip.map_entropy),
        ssimulacra2=mean_of_views(ssimulacra2) if by_eye else None,
    )
