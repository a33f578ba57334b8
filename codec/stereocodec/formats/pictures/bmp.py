"""Windows bitmaps."""

import io
import struct

from PIL.BmpImagePlugin import BmpImageFile

from sicfile.extras import Extra
from stereocodec.formats import omissions
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck
from stereocodec.formats.metadata import resolution
from stereocodec.formats.pictures import imaging

_HEADER_SIZE, _RESOLUTION, _COLOUR_SPACE = 14, 38, 70  # positions in the file
_WITH_RESOLUTION, _WITH_PROFILE = 40, 124  # sizes of the header


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    frame = imaging.load(BmpImageFile(io.BytesIO(data)), check_size)
    (header_size,) = struct.unpack_from("<I", data, _HEADER_SIZE)
    if header_size >= _WITH_RESOLUTION:
        x, y = struct.unpack_from("<ii", data, _RESOLUTION)
        frame = frame.noting(resolution.item(x, y, resolution.METRE))
    has_profile = header_size >= _WITH_PROFILE and data.startswith(b"DEBM", _COLOUR_SPACE)
    return frame.omitting(omissions.PROFILE) if has_profile else frame


def encode(frame: Frame, quality: int) -> bytes:
    data = bytearray(imaging.save(frame, "BMP"))
    if stated := resolution.of(frame.metadata):
        struct.pack_into("<ii", data, _RESOLUTION, *stated.per(resolution.METRE).whole(0x7FFFFFFF))
    return bytes(data)


FORMAT = PictureFormat(
    "BMP",
    (".bmp",),
    b"BM",
    decode,
    encode,
    holds_alpha=False,
    holds_16_bits=False,
    holds_metadata=False,
    holds_extras=frozenset({Extra.RESOLUTION}),
)
