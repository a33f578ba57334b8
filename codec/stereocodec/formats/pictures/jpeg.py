"""JPEG pictures, and the segments in which the stereo formats keep their own fields."""

import hashlib
import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import starmap

from PIL.JpegImagePlugin import JpegImageFile

from sicfile.errors import UnusablePictureError
from sicfile.extras import Extra
from stereocodec.formats import omissions
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck, at_stated_maximum
from stereocodec.formats.metadata import colour, exif, jpeg_segments, resolution, xmp
from stereocodec.formats.metadata.jpeg_segments import SEGMENT_BYTES
from stereocodec.formats.pictures import imaging
from stereocodec.pair import Metadata
from stereocodec.runtime.notices import notify

START = b"\xff\xd8"
APP0, APP1, APP2, APP3 = range(0xE0, 0xE4)
PADDING = b"\0\xff"
"""The bytes that cameras fill the space after a picture with."""
STRAY_BYTES = 16
"""After a picture, so many are too few to hold anything."""

_MARKER = re.compile(rb"\xff([\xc0-\xcf\xd9-\xfe])")  # those without a length are passed over
_MARKER_OR_START = re.compile(rb"\xff([\xc0-\xcf\xd8-\xfe])")
_RESERVED_MARKER = re.compile(rb"\xff[\x01-\xbf]")  # libjpeg fails at one
_END_OF_PICTURE = 0xD9
_END = bytes([0xFF, _END_OF_PICTURE])
_END_OF_HEADERS = (_END_OF_PICTURE, 0xDA)
_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_MAX_SEGMENTS = 4096  # four times what the largest metadata needs; bounds the work on other files

_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_XMP_EXTENSION = b"http://ns.adobe.com/xmp/extension/\0"
_XMP_NOTE = "http://ns.adobe.com/xmp/note/"
_EXTENSION_HEADER = struct.Struct(">32sII")  # digest, whole length, this piece's offset
_POINTER_BYTES = 512  # kept free in the main segment, for its prefix and the digest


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


def end(data: bytes, start: int = 0) -> int:
    """The position after the picture that begins at `start`. Thumbnails within it are passed."""
    position = start + len(START)
    for _ in range(_MAX_SEGMENTS):
        found = _MARKER_OR_START.search(data, position)
        if not found:
            break
        if found[0] == START:  # the next picture stands in place of the end marker
            return found.start()
        if found[1][0] == _END_OF_PICTURE:
            return found.end()
        position = found.end() + int.from_bytes(data[found.end() : found.end() + 2])
    return len(data)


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


def blocks(data: bytes) -> Metadata:
    """The EXIF, XMP and profile, without decoding."""
    return _with_whole_xmp(imaging.metadata_from(_opened(data).info), data)


def _with_whole_xmp(metadata: Metadata, data: bytes) -> Metadata:
    packet = main_xmp(data)
    if b"HasExtendedXMP" in packet:
        with suppress(UnusablePictureError):  # flawed metadata is no reason to refuse a picture
            packet = whole_xmp(data).to_bytes()
    return replace(metadata, xmp=packet)


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    frame = _pixels(data, check_size)
    extras, lost = jpeg_segments.read((marker, payload) for marker, _, payload in segments(data))
    frame = replace(frame, metadata=_with_whole_xmp(frame.metadata, data))
    return frame.noting(extras).omitting(*lost)


def _precision(data: bytes) -> tuple[int, int]:
    """The bits of a sample, and where the frame states them."""
    frames = ((body, at) for marker, at, body in segments(data) if marker in _FRAME_MARKERS)
    return next(((body[0], at) for body, at in frames if body), (8, 0))


def _opened(data: bytes) -> JpegImageFile:
    """Pillow reads the headers only of a JPEG that says it has 8 bits."""
    bits, at = _precision(data)
    return JpegImageFile(io.BytesIO(data if bits == 8 else data[:at] + b"\x08" + data[at + 1 :]))


def _pixels(data: bytes, check_size: SizeCheck) -> Frame:
    image, (bits, _) = _opened(data), _precision(data)
    if bits != 8:
        check_size(*image.size)
        return _of_another_depth(data, image, bits)
    try:
        frame = imaging.load(image, check_size)
    except OSError as error:
        try:
            return _without_end_marker(data, check_size)
        except OSError as cause:
            raise OSError(f"{error}: {cause}") from None
    if not _has_end_marker(data):  # libjpeg passes over some trailers without a word
        with suppress(OSError):
            return _without_end_marker(data, check_size)
    return frame


def _has_end_marker(data: bytes) -> bool:
    return data.endswith(_END, 0, end(data))


def _of_another_depth(data: bytes, image: JpegImageFile, bits: int) -> Frame:
    import imagecodecs

    if image.mode == "CMYK":
        raise UnusablePictureError(f"is CMYK of {bits} bits; convert it to RGB first")
    if not _has_end_marker(data):  # the library would make up what is missing
        raise UnusablePictureError(f"is a JPEG of {bits} bits that lacks its end")
    frame = Frame(imagecodecs.jpeg8_decode(data), imaging.metadata_from(image.info))
    return at_stated_maximum(frame, (1 << bits) - 1)


def _without_end_marker(data: bytes, check_size: SizeCheck) -> Frame:
    """Only our own parser can tell whether all blocks are there: libjpeg makes up missing ones."""
    from stereocodec.schemes.jpeg.syntax import UnsupportedJpegError, parse, stray_bytes

    try:
        parsed = parse(data)
        if not parsed.is_whole:
            raise UnsupportedJpegError("its last scans are missing")
    except UnsupportedJpegError as cause:
        raise OSError(str(cause)) from None
    stray = stray_bytes(parsed)
    unknown = _RESERVED_MARKER.search(data, parsed.length - stray, parsed.length)
    picture = data[: unknown.start() if unknown else parsed.length] + _END
    frame = imaging.load(_opened(picture), check_size)
    rest = 0 if data.startswith(START, parsed.length) else len(data) - parsed.length
    return frame.omitting(omissions.TRAILER) if stray + rest > STRAY_BYTES else frame


def encode(frame: Frame, quality: int, subsampling: str = "4:4:4") -> bytes:
    metadata = frame.metadata
    data = imaging.save(
        frame, "JPEG", quality=quality, subsampling=subsampling, icc_profile=metadata.icc_profile
    )
    _, start, jfif = next(segments(data))
    head = []
    if Extra.RESOLUTION in metadata.extras or not metadata.exif:  # each wants to be first
        head.append(jpeg_segments.jfif(metadata))
    if metadata.exif:
        head.append((APP1, exif.PREFIX + _exif_that_fits(frame)))
    head += [(APP1, payload) for payload in _xmp_payloads(metadata.xmp)]
    head += jpeg_segments.write(metadata)
    return START + b"".join(starmap(segment, head)) + data[start + len(jfif) :]


def minimal_exif(frame: Frame) -> bytes:
    stated, is_srgb = resolution.of(frame.metadata), not any(colour.statements(frame.metadata))
    return exif.minimal(frame.width, frame.height, stated, is_srgb)


def _exif_that_fits(frame: Frame) -> bytes:
    if len(frame.metadata.exif) <= exif.ROOM:
        return frame.metadata.exif
    notify("the EXIF block is too large for a JPEG, and is left out")
    return minimal_exif(frame)


def _xmp_payloads(packet: bytes) -> list[bytes]:
    """One for a packet that fits. A VR180's right view belongs in the extension in any case."""
    if len(_XMP + packet) <= SEGMENT_BYTES and b"GImage:Data" not in packet:
        return [_XMP + packet] if packet else []
    try:
        main, rest = xmp.divided(packet, SEGMENT_BYTES - _POINTER_BYTES)
    except UnusablePictureError:
        main, rest = xmp.Packet(xmp.EMPTY), packet
    digest = hashlib.md5(rest, usedforsecurity=False).hexdigest().upper()
    main.add(_XMP_NOTE, "xmpNote", {"HasExtendedXMP": digest})
    room = SEGMENT_BYTES - len(_XMP_EXTENSION) - _EXTENSION_HEADER.size
    payloads = [_XMP + main.to_bytes()]
    for offset in range(0, len(rest), room):
        header = _EXTENSION_HEADER.pack(digest.encode(), len(rest), offset)
        payloads.append(_XMP_EXTENSION + header + rest[offset : offset + room])
    return payloads


FORMAT = PictureFormat(
    "JPEG",
    (".jpg", ".jpeg", ".jpe"),
    START,
    decode,
    encode,
    holds_alpha=False,
    holds_16_bits=False,
    holds_extras=jpeg_segments.HELD,
    is_exact=False,
)
