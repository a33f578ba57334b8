"""Windows bitmaps."""

import io

from PIL.BmpImagePlugin import BmpImageFile

from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck
from stereocodec.formats.pictures import imaging


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    return imaging.load(BmpImageFile(io.BytesIO(data)), check_size)


def encode(frame: Frame, quality: int) -> bytes:
    return imaging.save(frame, "BMP")


FORMAT = PictureFormat(
    "BMP",
    (".bmp",),
    b"BM",
    decode,
    encode,
    holds_alpha=False,
    holds_16_bits=False,
    holds_metadata=False,
)
