"""PNG pictures. Pillow would cut 16-bit colour to 8 bits, so those go through libpng."""

import io
import logging
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from PIL.PngImagePlugin import PngImageFile

from sicfile.limits import MAX_METADATA_BYTES, check_metadata
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck
from stereocodec.formats.pictures import imaging
from stereocodec.pair import Metadata

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_WIDTH, _BIT_DEPTH, _HEADER_END = 16, 24, 33  # positions: IHDR is always the first chunk
_COMPRESSION = 3  # zlib's level; on the sample, 6 takes three times as long to save 5%

# The block of metadata that each kind of chunk holds. In a text chunk, its keyword decides.
_METADATA = {b"eXIf": "exif", b"iCCP": "icc_profile", b"iTXt": None, b"zTXt": None, b"tEXt": None}
_XMP_KEYWORD = b"XML:com.adobe.xmp"
_KEYWORDS = {
    _XMP_KEYWORD: "xmp",
    b"Raw profile type exif": "exif_text",  # of ImageMagick and exiv2
    b"Raw profile type APP1": "exif_text",
}

# libpng remarks on sound files, such as every interlaced one. Its errors still raise.
logging.getLogger("imagecodecs").addFilter(lambda record: "PNG warning" not in record.getMessage())


def width(data: bytes) -> int:
    return int.from_bytes(data[_WIDTH : _WIDTH + 4])


def find(data: bytes, kind: bytes) -> bytes | None:
    """The payload of the first chunk of a kind."""
    return next((bytes(chunk[8:-4]) for found, chunk in _chunks(data) if found == kind), None)


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """The kind of each chunk, and all of it: length, kind, payload and checksum."""
    position, kind = len(SIGNATURE) if data.startswith(SIGNATURE) else len(data), b""
    while position + 8 <= len(data) and kind != b"IEND":
        length, kind = struct.unpack_from(">I4s", data, position)
        yield kind, memoryview(data)[position : position + length + 12]
        position += length + 12


def insert(data: bytes, kind: bytes, payload: bytes) -> bytes:
    """Add a chunk before the pixels."""
    chunk = len(payload).to_bytes(4) + kind + payload + zlib.crc32(kind + payload).to_bytes(4)
    return data[:_HEADER_END] + chunk + data[_HEADER_END:]


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    pixels = SIGNATURE + b"".join(chunk for kind, chunk in _chunks(data) if kind not in _METADATA)
    image = PngImageFile(io.BytesIO(pixels))
    if data[_BIT_DEPTH] == 16:
        import imagecodecs

        check_size(*image.size)
        return Frame(imagecodecs.png_decode(pixels), _metadata(data))
    return Frame(imaging.load(image, check_size).samples, _metadata(data))


def _metadata(data: bytes) -> Metadata:
    """Pillow would refuse the whole picture for a profile or a text of more than a megabyte."""
    blocks: dict[str, bytes] = {}
    for kind, chunk in _chunks(data):
        if kind in _METADATA:
            payload = bytes(chunk[8:-4])
            keyword, _, rest = payload.partition(b"\0")
            name = _METADATA[kind] or _KEYWORDS.get(keyword)
            if name and name not in blocks:
                if zlib.crc32(chunk[4:-4]).to_bytes(4) != chunk[-4:]:
                    raise ValueError(f"the checksum of its {kind.decode()} chunk is wrong")
                blocks[name] = payload if kind == b"eXIf" else _content(kind, rest)
    if "exif" not in blocks and "exif_text" in blocks:
        with suppress(IndexError, ValueError):  # hexadecimal, after three lines of heading
            blocks["exif"] = bytes.fromhex(blocks["exif_text"].decode().split("\n", 3)[3])
    return imaging.metadata_from(blocks)


def _content(kind: bytes, rest: bytes) -> bytes:
    """The text or profile in what follows a chunk's keyword. Empty where it is flawed."""
    if kind == b"tEXt":
        return rest
    if kind == b"iTXt":  # a flag, the method, a language and a translated keyword come first
        is_compressed, stored = rest[:1] != b"\0", rest[2:].split(b"\0", 2)[-1]
    else:
        is_compressed, stored = True, rest[1:]
    try:
        if is_compressed:
            stored = zlib.decompressobj().decompress(stored, MAX_METADATA_BYTES + 1)
    except zlib.error:
        return b""
    check_metadata(len(stored))
    return stored


def encode(frame: Frame, quality: int) -> bytes:
    if frame.is_deep:
        import imagecodecs

        data = bytes(imagecodecs.png_encode(np.ascontiguousarray(frame.samples), _COMPRESSION))
    else:
        data = imaging.save(frame, "PNG", compress_level=_COMPRESSION)
    metadata = frame.metadata
    if metadata.xmp:
        data = insert(data, b"iTXt", _XMP_KEYWORD + bytes(5) + metadata.xmp)
    if metadata.exif:
        data = insert(data, b"eXIf", metadata.exif)
    if metadata.icc_profile:
        data = insert(data, b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile))
    return data


FORMAT = PictureFormat("PNG", (".png",), SIGNATURE, decode, encode)
