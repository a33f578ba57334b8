"""JPEG pictures, and the segments in which the stereo formats keep their facts."""

import hashlib
import io
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from PIL.JpegImagePlugin import JpegImageFile

from sicfile.errors import StereoCodecWarning, UnusablePictureError
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck
from stereocodec.formats.metadata import exif, xmp
from stereocodec.formats.pictures import imaging

START = b"\xff\xd8"
APP0, APP1, APP2, APP3 = range(0xE0, 0xE4)

_MARKER = re.compile(rb"\xff([\xc0-\xcf\xd9-\xfe])")  # those without a length are passed over
_END_OF_HEADERS = (0xD9, 0xDA)
_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SEGMENT_BYTES = 0xFFFF - 2
_MAX_SEGMENTS = 4096  # four times what the largest metadata needs; bounds the work on other files

_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_XMP_EXTENSION = b"http://ns.adobe.com/xmp/extension/\0"
_XMP_NOTE = "http://ns.adobe.com/xmp/note/"
_EXTENSION_HEADER = struct.Struct(">32sII")  # digest, whole length, this piece's offset
_XMP_POINTER = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    f'<rdf:Description rdf:about="" xmlns:xmpNote="{_XMP_NOTE}" xmpNote:HasExtendedXMP="%s"/>'
    "</rdf:RDF></x:xmpmeta>"
).encode()


def segments(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The marker, payload position and payload of each segment before the pixels."""
    position = len(START) if data.startswith(START) else len(data)
    for _ in range(_MAX_SEGMENTS):
        found = _MARKER.search(data, position)
        if not found or found[1][0] in _END_OF_HEADERS:
            return
        start = found.end() + 2
        position = max(start, found.end() + int.from_bytes(data[found.end() : start]))
        yield found[1][0], start, data[start:position]


def find(data: bytes, marker: int, prefix: bytes) -> Iterator[tuple[int, bytes]]:
    """The position and content of what follows `prefix` in each segment that starts with it."""
    for kind, start, payload in segments(data):
        if kind == marker and payload.startswith(prefix):
            yield start + len(prefix), payload[len(prefix) :]


def segment(marker: int, payload: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


def insert(data: bytes, new_segments: bytes) -> bytes:
    """Add segments after JFIF and EXIF, which readers expect first."""
    position = len(START)
    for marker, start, payload in segments(data):
        if marker != APP0 and not payload.startswith(exif.PREFIX):
            break
        position = start + len(payload)
    return data[:position] + new_segments + data[position:]


def shape(data: bytes) -> tuple[int, ...] | None:
    """Height, width and number of channels, without decoding."""
    for marker, _, payload in segments(data):
        if marker in _FRAME_MARKERS and len(payload) >= 6:
            return struct.unpack_from(">HHB", payload, 1)
    return None


def main_xmp(data: bytes) -> bytes:
    return next((packet for _, packet in find(data, APP1, _XMP)), b"")


def whole_xmp(data: bytes) -> xmp.Packet:
    """The XMP packet, joined with the extension that holds what one segment cannot."""
    packet = xmp.Packet(main_xmp(data))
    if digest := packet.take(_XMP_NOTE, "HasExtendedXMP"):
        packet.absorb(xmp.Packet(_xmp_extension(data, digest.strip().encode())))
    return packet


def _xmp_extension(data: bytes, digest: bytes) -> bytes:
    pieces, lengths = {}, set()
    for _, payload in find(data, APP1, _XMP_EXTENSION + digest):
        if len(digest + payload) >= _EXTENSION_HEADER.size:
            _, length, offset = _EXTENSION_HEADER.unpack_from(digest + payload)
            pieces[offset] = (digest + payload)[_EXTENSION_HEADER.size :]
            lengths.add(length)
    whole = b"".join(pieces[offset] for offset in sorted(pieces))
    if lengths != {len(whole)}:
        raise UnusablePictureError("a part of its extended XMP is missing")
    return whole


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    frame = imaging.load(JpegImageFile(io.BytesIO(data)), check_size)
    packet = main_xmp(data)
    if b"HasExtendedXMP" in packet:
        with suppress(UnusablePictureError):  # flawed metadata is no reason to refuse a picture
            packet = whole_xmp(data).to_bytes()
    return replace(frame, metadata=replace(frame.metadata, xmp=packet))


def encode(frame: Frame, quality: int, subsampling: str = "4:4:4") -> bytes:
    profile = frame.metadata.icc_profile
    data = imaging.save(
        frame, "JPEG", quality=quality, subsampling=subsampling, icc_profile=profile
    )
    if exif_segment := _exif_segment(frame.metadata.exif):
        _, start, jfif = next(segments(data))
        data = START + exif_segment + data[start + len(jfif) :]  # each wants to be first
    return insert(data, _xmp_segments(frame.metadata.xmp))


def _exif_segment(block: bytes) -> bytes:
    if len(exif.PREFIX + block) > _SEGMENT_BYTES:
        message = "the EXIF block is too large for a JPEG, and is left out"
        warnings.warn(message, StereoCodecWarning, stacklevel=2)
        block = exif.MINIMAL
    return block and segment(APP1, exif.PREFIX + block)


def _xmp_segments(packet: bytes) -> bytes:
    if len(_XMP + packet) <= _SEGMENT_BYTES:
        return packet and segment(APP1, _XMP + packet)
    digest = hashlib.md5(packet, usedforsecurity=False).hexdigest().upper().encode()
    room = _SEGMENT_BYTES - len(_XMP_EXTENSION) - _EXTENSION_HEADER.size
    payloads = [_XMP + _XMP_POINTER % digest]
    for offset in range(0, len(packet), room):
        header = _EXTENSION_HEADER.pack(digest, len(packet), offset)
        payloads.append(_XMP_EXTENSION + header + packet[offset : offset + room])
    return b"".join(segment(APP1, payload) for payload in payloads)


FORMAT = PictureFormat(
    "JPEG",
    (".jpg", ".jpeg", ".jpe"),
    START,
    decode,
    encode,
    holds_alpha=False,
    holds_16_bits=False,
)
