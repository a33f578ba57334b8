"""WebP pictures, written without loss."""

import io

from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck
from stereocodec.formats.pictures import imaging


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    from PIL.WebPImagePlugin import WebPImageFile

    return imaging.load(WebPImageFile(io.BytesIO(data)), check_size)


def encode(frame: Frame, quality: int) -> bytes:
    info = imaging.info_from(frame.metadata)
    return imaging.save(frame, "WEBP", lossless=True, exact=True, **info)


FORMAT = PictureFormat(
    "WebP", (".webp",), rb"RIFF....WEBP", decode, encode, holds_grey=False, holds_16_bits=False
)
