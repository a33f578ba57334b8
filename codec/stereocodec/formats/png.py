"""PNG pictures. Pillow would cut 16-bit colour to 8 bits, so those go through libpng."""

import io
import logging
import struct
import zlib
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PIL.PngImagePlugin import PngImageFile

from stereocodec.formats import exif, imaging
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_WIDTH, _BIT_DEPTH, _HEADER_END = 16, 24, 33  # positions: IHDR is always the first chunk
_COMPRESSION = 3  # zlib's level; on the sample, 6 takes three times as long to save 5%

# libpng remarks on sound files, such as every interlaced one. Its errors still raise.
logging.getLogger("imagecodecs").addFilter(lambda record: "PNG warning" not in record.getMessage())


def width(data: bytes) -> int:
    return int.from_bytes(data[_WIDTH : _WIDTH + 4])


def find(data: bytes, kind: bytes) -> bytes | None:
    """The payload of the first chunk of a kind."""
    position = len(SIGNATURE) if data.startswith(SIGNATURE) else len(data)
    while position + 8 <= len(data):
        length, found = struct.unpack_from(">I4s", data, position)
        if found == kind:
            return data[position + 8 : position + 8 + length]
        position += length + 12
    return None


def insert(data: bytes, kind: bytes, payload: bytes) -> bytes:
    """Add a chunk before the pixels."""
    chunk = len(payload).to_bytes(4) + kind + payload + zlib.crc32(kind + payload).to_bytes(4)
    return data[:_HEADER_END] + chunk + data[_HEADER_END:]


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    image = PngImageFile(io.BytesIO(data))
    frame = imaging.load(image, check_size)  # also at 16 bits: metadata may follow the pixels
    if data[_BIT_DEPTH] == 16:
        import imagecodecs

        frame = replace(frame, samples=imagecodecs.png_decode(data))
    if not frame.metadata.exif:
        frame = replace(frame, metadata=replace(frame.metadata, exif=_exif_in_text(image)))
    return frame


def _exif_in_text(image: PngImageFile) -> bytes:
    """ImageMagick and exiv2 store EXIF as hexadecimal text, after three lines of heading."""
    for key in ("Raw profile type exif", "Raw profile type APP1"):
        with suppress(KeyError, IndexError, ValueError):
            return bytes.fromhex(image.info[key].split("\n", 3)[3]).removeprefix(exif.PREFIX)
    return b""


def encode(frame: Frame, quality: int) -> bytes:
    if frame.is_deep:
        import imagecodecs

        data = bytes(imagecodecs.png_encode(np.ascontiguousarray(frame.samples), _COMPRESSION))
    else:
        data = imaging.save(frame, "PNG", compress_level=_COMPRESSION)
    metadata = frame.metadata
    if metadata.xmp:
        data = insert(data, b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + metadata.xmp)
    if metadata.exif:
        data = insert(data, b"eXIf", metadata.exif)
    if metadata.icc_profile:
        data = insert(data, b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile))
    return data


FORMAT = PictureFormat("PNG", (".png",), SIGNATURE, decode, encode)
