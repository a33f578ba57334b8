"""Peers that are picture formats. All but an animated AVIF code each view on its own."""

import io
from collections.abc import Callable
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image, ImageSequence, features

from sicfile.errors import StereoCodecError
from stereocodec.measure.contender import RoundTrip, Views, timed
from stereocodec.runtime.arrays import View

JPEG_XL_EFFORT = 7
AVIF_SPEED = 3
AVIF_SPEED_FOR_THE_EYE = 4
_AVIF_OPTIONS = {"subsampling": "4:4:4", "autotiling": False}
_AVIF_FOR_THE_EYE = _AVIF_OPTIONS | {"speed": AVIF_SPEED_FOR_THE_EYE, "advanced": {"tune": "iq"}}


def pillow_version(feature: str, library: str) -> str:
    """The version of a library inside Pillow. Raises StereoCodecError where it is left out."""
    if not features.check(feature):
        raise StereoCodecError(f"this Pillow was built without {library}")
    return f"{library} {features.version(feature)}"


def imagecodecs_version(codec: str) -> str:
    """The version of a library inside imagecodecs. Raises StereoCodecError where it is left out."""
    if not getattr(imagecodecs, codec.upper()).available:
        raise StereoCodecError(f"this imagecodecs was built without {codec}")
    return str(getattr(imagecodecs, f"{codec}_version")())


def jpeg(views: Views, quality: float) -> RoundTrip:
    return _through_pillow(views, "JPEG", quality=int(quality), subsampling="4:4:4", optimize=True)


def avif(views: Views, quality: float) -> RoundTrip:
    options = _AVIF_OPTIONS | {"speed": AVIF_SPEED, "advanced": {"tune": "psnr"}}
    return _through_pillow(views, "AVIF", quality=int(quality), **options)


def avif_for_the_eye_version(frames: int = 1) -> str:
    """Raises StereoCodecError where libaom lacks tune=iq. Some releases have it for one frame."""
    version = pillow_version("avif", "libavif")
    first, *others = [Image.new("RGB", (1, 1))] * frames
    try:
        first.save(io.BytesIO(), "AVIF", save_all=True, append_images=others, **_AVIF_FOR_THE_EYE)
    except (ValueError, RuntimeError):
        kind = "animations" if others else "still pictures"
        raise StereoCodecError(f"this Pillow's AV1 encoder has no tune=iq for {kind}") from None
    return version


def avif_for_the_eye(views: Views, quality: float) -> RoundTrip:
    return _through_pillow(views, "AVIF", quality=int(quality), **_AVIF_FOR_THE_EYE)


def animated_avif_for_the_eye(views: Views, quality: float) -> RoundTrip:
    """AV1 in two frames. Debian's aomenc lacks this tuning, and Pillow's libaom has it."""
    first, second, file = Image.fromarray(views.left), Image.fromarray(views.right), io.BytesIO()
    options = _AVIF_FOR_THE_EYE | {"quality": int(quality), "append_images": [second]}

    def decode() -> list[View]:
        frames = ImageSequence.Iterator(Image.open(file))
        return [np.asarray(frame.convert(first.mode)) for frame in frames]

    _, encoding = timed(lambda: first.save(file, "AVIF", save_all=True, **options))
    (left, right), decoding = timed(decode)
    return RoundTrip(len(file.getvalue()), left, right, encoding, decoding)


def jpeg_2000(views: Views, decibels: float) -> RoundTrip:
    if views.bit_depth != 8:  # Pillow holds no deep colour
        return bare_openjpeg(views, decibels)
    options = {"irreversible": True, "no_jp2": True, "mct": int(views.left.ndim == 3)}
    return _through_pillow(
        views, "JPEG2000", quality_mode="dB", quality_layers=[decibels], **options
    )


def bare_openjpeg(views: Views, decibels: float) -> RoundTrip:
    """JPEG 2000 without the time that Pillow adds."""
    return _through_openjpeg(views, level=round(decibels), reversible=False, numthreads=1)


def jpeg_xl(views: Views, distance: float) -> RoundTrip:
    return _through_libjxl(views, distance=distance)


def lossless_png(views: Views, _: float) -> RoundTrip:
    if views.bit_depth == 8:
        return _through_pillow(views, "PNG", optimize=True)
    return _each_view(views, lambda view: imagecodecs.png_encode(view, 9), imagecodecs.png_decode)


def lossless_jpeg_2000(views: Views, _: float) -> RoundTrip:
    return _through_openjpeg(views, reversible=True)


def lossless_jpeg_xl(views: Views, _: float) -> RoundTrip:
    return _through_libjxl(views, lossless=True)


def _through_pillow(views: Views, file_format: str, **options: Any) -> RoundTrip:
    def encode(view: View) -> bytes:
        output = io.BytesIO()
        Image.fromarray(view).save(output, file_format, **options)
        return output.getvalue()

    return _each_view(views, encode, lambda data: np.asarray(Image.open(io.BytesIO(data))))


def _through_openjpeg(views: Views, **options: Any) -> RoundTrip:
    options |= {"codecformat": "j2k", "mct": views.left.ndim == 3, "bitspersample": views.bit_depth}
    return _each_view(
        views, lambda view: imagecodecs.jpeg2k_encode(view, **options), imagecodecs.jpeg2k_decode
    )


def _through_libjxl(views: Views, **options: Any) -> RoundTrip:
    options |= {"effort": JPEG_XL_EFFORT, "bitspersample": views.bit_depth}
    return _each_view(
        views, lambda view: imagecodecs.jpegxl_encode(view, **options), imagecodecs.jpegxl_decode
    )


def _each_view(
    views: Views, encode: Callable[[View], bytes | bytearray], decode: Callable[[Any], View]
) -> RoundTrip:
    files, encoding = timed(lambda: [encode(views.left), encode(views.right)])
    decoded, decoding = timed(lambda: [decode(data) for data in files])
    left, right = (view[..., 0] if view.ndim > views.left.ndim else view for view in decoded)
    return RoundTrip(sum(map(len, files)), left, right, encoding, decoding)
