"""JPEG 2000 pictures, written without loss. Pillow has neither 16-bit colour nor their metadata."""

import io
import struct
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sicfile.extras import Extra, Extras, join_parts, split_parts
from stereocodec.formats.frame import (
    Frame,
    PictureFormat,
    SizeCheck,
    at_stated_maximum,
    unusable_samples,
)
from stereocodec.formats.metadata import bands, boxes, exif, resolution
from stereocodec.formats.metadata.boxes import Box
from stereocodec.formats.pictures import imaging
from stereocodec.pair import Metadata

_CODESTREAM = b"\xff\x4f\xff\x51"
_SAMPLE_TYPE = 42  # position in the codestream: a sign bit, then the bit depth less one
_COMMENT, _FIRST_TILE = b"\xff\x64", b"\xff\x90"
_CODERS_OWN = (
    b"Created by",
    b"Creator: JasPer",
    b"Kakadu",
    b"Kdu-Layer",
)  # as their comments start
_LONGEST_COMMENT = 0xFFFF - 4

_EXIF_UUID = b"JpgTiffExif->JP2"
_XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_IPTC_UUID = bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38")
_CARRIED = (b"uuid", b"uinf", b"xml ", b"asoc", b"jp2i")  # GeoJP2 and GMLJP2 are among them
_PROFILE_METHOD = b"\2\0\0"
_CHANNEL_TYPES = {bands.PLAIN_ALPHA: 1, bands.PREMULTIPLIED_ALPHA: 2, bands.UNSPECIFIED: 0xFFFF}
_RESOLUTION = struct.Struct(">HHHHbb")  # pixels per metre down and across: ratios, then exponents


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    top = [(b"jp2c", data)] if data.startswith(_CODESTREAM) else list(boxes.split(data))
    codestream, header = boxes.find(top, b"jp2c"), list(boxes.split(boxes.find(top, b"jp2h")))
    right, bottom, left, upper = struct.unpack_from(">4I", codestream, 8)
    check_size(right - left, bottom - upper)
    signed, depth = codestream[_SAMPLE_TYPE] >> 7, (codestream[_SAMPLE_TYPE] & 0x7F) + 1
    if signed or depth > 16:
        raise unusable_samples("signed" if signed else f"{depth}-bit")
    metadata = Metadata(
        boxes.find(top, b"uuid", _EXIF_UUID).removeprefix(exif.PREFIX),
        boxes.find(top, b"uuid", _XMP_UUID),
        boxes.find(header, b"colr", _PROFILE_METHOD[:1])[len(_PROFILE_METHOD) - 1 :],
    )
    if depth == 8 or (depth < 8 and boxes.find(header, b"pclr")):
        from PIL.Jpeg2KImagePlugin import Jpeg2KImageFile

        image = Jpeg2KImageFile(io.BytesIO(data))
        if image.mode == "CMYK":
            metadata = replace(metadata, icc_profile=b"")
        frame = replace(imaging.load(image, check_size), metadata=metadata)
    else:
        import imagecodecs

        # Given a profile, the library would apply it to the samples.
        samples = imagecodecs.jpeg2k_decode(codestream if metadata.icc_profile else data)
        frame = at_stated_maximum(Frame(samples, metadata), (1 << depth) - 1)
    return _with_bands(frame, header).noting(_extras(top, header, codestream))


def _with_bands(frame: Frame, header: list[Box]) -> Frame:
    table = boxes.find(header, b"cdef")[2:]
    types = {channel: kind for channel, kind, _ in struct.iter_unpack(">HHH", table)}
    for meaning, kind in _CHANNEL_TYPES.items():
        if frame.has_alpha and types.get(frame.channels - 1) == kind:
            return bands.noted(frame, bands.usual(frame)._replace(further=(meaning,)))
    return frame


def _extras(top: list[Box], header: list[Box], codestream: bytes) -> Extras:
    comments = [text for text in _comments(codestream) if not text.startswith(_CODERS_OWN)]
    extras = {
        Extra.IPTC: boxes.find(top, b"uuid", _IPTC_UUID),
        Extra.JP2_BOXES: boxes.join(filter(_is_carried, top)),
        Extra.COMMENTS: join_parts(comments),
    }
    stated = dict(boxes.split(boxes.find(header, b"res ")))
    if len(fields := stated.get(b"resc") or stated.get(b"resd", b"")) == _RESOLUTION.size:
        y, y_parts, x, x_parts, y_power, x_power = _RESOLUTION.unpack(fields)
        if x_parts and y_parts:
            across = Fraction(x, x_parts) * Fraction(10) ** x_power
            down = Fraction(y, y_parts) * Fraction(10) ** y_power
            extras |= resolution.item(across, down, resolution.METRE)
    return extras


def _is_carried(box: Box) -> bool:
    return box[0] in _CARRIED and not box[1].startswith((_EXIF_UUID, _XMP_UUID, _IPTC_UUID))


def _comments(codestream: bytes) -> Iterator[bytes]:
    position = 2
    while codestream[position : position + 2] not in (_FIRST_TILE, b""):
        end = position + 2 + int.from_bytes(codestream[position + 2 : position + 4])
        if codestream.startswith(_COMMENT, position):
            yield codestream[position + 6 : end]
        position = end


def encode(frame: Frame, quality: int) -> bytes:
    metadata, parts = frame.metadata, []
    for kind, payload in _encode_samples(frame):
        if kind == b"jp2h":
            payload = boxes.join((dict(boxes.split(payload)) | _header(frame)).items())
        if kind == b"jp2c":
            blocks = {
                _EXIF_UUID: metadata.exif,
                _XMP_UUID: metadata.xmp,
                _IPTC_UUID: frame.extra(Extra.IPTC),
            }
            parts += [(b"uuid", uuid + block) for uuid, block in blocks.items() if block]
            parts += filter(_is_carried, boxes.split(frame.extra(Extra.JP2_BOXES)))
            payload = _with_comments(payload, frame)
        parts.append((kind, payload))
    return boxes.join(parts)


def _encode_codestream(frame: Frame, quality: int) -> bytes:
    return _with_comments(boxes.find(_encode_samples(frame), b"jp2c"), frame)


def _encode_samples(frame: Frame) -> Iterator[Box]:
    import imagecodecs

    spaces = imagecodecs.JPEG2K.CLRSPC
    plain = imagecodecs.jpeg2k_encode(
        np.ascontiguousarray(frame.samples),
        codecformat="jp2",
        colorspace=spaces.GRAY if frame.is_grey else spaces.SRGB,
        planar=False,
        bitspersample=frame.bit_depth if frame.bit_depth > 8 or frame.is_at_source_depth else None,
        reversible=True,
    )
    return boxes.split(bytes(plain))


def _header(frame: Frame) -> dict[bytes, bytes]:
    """The boxes that the library does not write, or not rightly."""
    header = {}
    if frame.metadata.icc_profile:
        header[b"colr"] = _PROFILE_METHOD + frame.metadata.icc_profile
    if frame.has_alpha:
        meaning = bands.of(frame).further[-1]
        if meaning == bands.PREMULTIPLIED_ALPHA and not frame.extra(Extra.PREMULTIPLIED):
            meaning = bands.PLAIN_ALPHA
        last = frame.channels - 1
        rows = [(channel, 0, channel + 1) for channel in range(last)]  # a colour, and which
        rows.append((last, _CHANNEL_TYPES[meaning], 0xFFFF if meaning == bands.UNSPECIFIED else 0))
        header[b"cdef"] = len(rows).to_bytes(2) + np.array(rows, ">u2").tobytes()
    if stated := resolution.of(frame.metadata):
        across, down, _ = stated.per(resolution.METRE)
        (x, x_parts, x_power), (y, y_parts, y_power) = _scientific(across), _scientific(down)
        fields = _RESOLUTION.pack(y, y_parts, x, x_parts, y_power, x_power)
        header[b"res "] = boxes.join([(b"resc", fields)])
    return header


def _scientific(value: Fraction) -> tuple[int, int, int]:
    """A numerator and a denominator of 16 bits, and a power of ten."""
    power = len(str(int(value)))
    ratio = (value / 10**power).limit_denominator(0xFFFF)
    return ratio.numerator, ratio.denominator, power


def _with_comments(codestream: bytes, frame: Frame) -> bytes:
    """They follow the first segment, which gives the size."""
    comments = b"".join(
        _COMMENT + struct.pack(">HH", len(piece) + 4, 1) + piece  # 1 says that it is text
        for text in split_parts(frame.extra(Extra.COMMENTS))
        for start in range(0, len(text), _LONGEST_COMMENT)
        for piece in [text[start : start + _LONGEST_COMMENT]]
    )
    position = len(_CODESTREAM) + int.from_bytes(codestream[4:6])
    return codestream[:position] + comments + codestream[position:]


CODESTREAM_FORMAT = PictureFormat(
    "JPEG 2000 codestream",
    (".j2k", ".j2c"),
    _CODESTREAM,
    decode,
    _encode_codestream,
    holds_metadata=False,
    holds_extras=frozenset({Extra.WHITE, Extra.COMMENTS}),
    holds_white=lambda white, channels: white.bit_count() == white.bit_length(),
)
FORMAT = replace(
    CODESTREAM_FORMAT,
    name="JPEG 2000",
    suffixes=(".jp2", ".jpx", ".jpf"),
    signature=rb"\0\0\0\x0cjP  ",
    encode=encode,
    holds_metadata=True,
    holds_extras=CODESTREAM_FORMAT.holds_extras
    | {Extra.RESOLUTION, Extra.IPTC, Extra.JP2_BOXES, Extra.BANDS, Extra.PREMULTIPLIED},
)
