"""PNG pictures. Pillow would cut 16-bit colour to 8 bits, so those go through libpng."""

import io
import logging
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from PIL.PngImagePlugin import PngImageFile

from sicfile.extras import Extra
from stereocodec.formats import omissions
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck, packed_rows
from stereocodec.formats.metadata import png_chunks
from stereocodec.formats.metadata.png_chunks import Chunk
from stereocodec.formats.pictures import imaging

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_WIDTH, _BIT_DEPTH, _COLOUR_TYPE, _HEADER_END = 16, 24, 25, 33  # IHDR is always the first chunk
_GREY, _PALETTE = 0, 3
_COMPRESSION = 3  # zlib's level; on the sample, 6 takes three times as long to save 5%
_OF_PIXELS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_LOST = {
    b"fdAT": omissions.FURTHER_PICTURES,
    b"caBX": omissions.SIGNATURE,
    b"gmAP": omissions.GAIN_MAP,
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


def insert(data: bytes, chunks: Iterable[Chunk]) -> bytes:
    """Add chunks before the pixels."""
    return data[:_HEADER_END] + _packed(chunks) + data[_HEADER_END:]


def _packed(chunks: Iterable[Chunk]) -> bytes:
    return b"".join(
        len(payload).to_bytes(4) + kind + payload + zlib.crc32(kind + payload).to_bytes(4)
        for kind, payload in chunks
    )


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    depth, colour_type = data[_BIT_DEPTH], data[_COLOUR_TYPE]
    is_shallow = depth < 8 and colour_type == _GREY
    wanted = {*_OF_PIXELS} - ({b"tRNS"} if is_shallow else set())
    pixels = SIGNATURE + b"".join(chunk for kind, chunk in _chunks(data) if kind in wanted)
    image = PngImageFile(io.BytesIO(pixels))
    if depth == 16:
        import imagecodecs

        check_size(*image.size)
        samples = imagecodecs.png_decode(pixels)
    else:
        samples = imaging.load(image, check_size).samples
    lost = tuple(_LOST[kind] for kind, _ in _chunks(data) if kind in _LOST)
    frame = Frame(samples, png_chunks.read(_ancillary(data)), None, lost)
    if is_shallow:
        frame = _with_shallow_grey(frame, (1 << depth) - 1, find(data, b"tRNS"))
    return frame


def _with_shallow_grey(frame: Frame, maximum: int, transparent: bytes | None) -> Frame:
    """Pillow scales the samples to 8 bits, but not the level that is transparent."""
    if transparent:
        level = (int.from_bytes(transparent) & maximum) * (0xFF // maximum)
        alpha = np.where(frame.samples == level, 0, 0xFF).astype(np.uint8)
        frame = replace(frame, samples=np.dstack([frame.samples, alpha]))
    return frame.noting({Extra.SOURCE_MAXIMUM: maximum.to_bytes(2)})


def _ancillary(data: bytes) -> Iterator[Chunk]:
    for kind, chunk in _chunks(data):
        if kind in _OF_PIXELS or kind in _LOST:
            continue
        if zlib.crc32(chunk[4:-4]).to_bytes(4) != chunk[-4:]:
            if png_chunks.is_block(kind, bytes(chunk[8:100])):
                raise ValueError(f"the checksum of its {kind.decode()} chunk is wrong")
        elif kind == b"bKGD" and data[_COLOUR_TYPE] == _PALETTE:  # the palette does not travel
            entry = (find(data, b"PLTE") or b"")[3 * int.from_bytes(chunk[8:-4]) :][:3]
            yield kind, b"".join(level.to_bytes(2) for level in entry)
        else:
            yield kind, bytes(chunk[8:-4])


def encode(frame: Frame, quality: int) -> bytes:
    depth = 8 * frame.samples.itemsize
    if frame.is_deep:
        import imagecodecs

        data = bytes(imagecodecs.png_encode(np.ascontiguousarray(frame.samples), _COMPRESSION))
    elif (
        frame.is_at_source_depth
        and frame.bit_depth < 8
        and _holds_white(frame.white, frame.channels)
    ):
        depth = frame.bit_depth
        rows = np.pad(packed_rows(frame.samples, depth), [(0, 0), (1, 0)])  # filter 0: none
        header = struct.pack(">IIB4x", frame.width, frame.height, depth)
        pixels = zlib.compress(rows.tobytes())
        data = SIGNATURE + _packed([(b"IHDR", header), (b"IDAT", pixels), (b"IEND", b"")])
    else:
        data = imaging.save(frame, "PNG", compress_level=_COMPRESSION)
    return insert(data, png_chunks.write(frame.metadata, frame.channels, depth))


def _holds_white(white: int, channels: int) -> bool:
    return white in (0xFF, 0xFFFF) or (white in (1, 3, 15) and channels == 1)


FORMAT = PictureFormat(
    "PNG",
    (".png",),
    SIGNATURE,
    decode,
    encode,
    holds_extras=png_chunks.HELD,
    holds_white=_holds_white,
)
