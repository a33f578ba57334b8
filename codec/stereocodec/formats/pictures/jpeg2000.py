"""JPEG 2000 pictures, written without loss. Pillow has neither 16-bit colour nor their metadata."""

import io
import struct
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck, unusable_samples
from stereocodec.formats.metadata import exif
from stereocodec.formats.pictures import imaging
from stereocodec.pair import Metadata

_CODESTREAM = b"\xff\x4f\xff\x51"
_SAMPLE_TYPE = 42  # position in the codestream: a sign bit, then the bit depth less one
_EXIF_UUID = b"JpgTiffExif->JP2"
_XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_PROFILE_METHOD = b"\2\0\0"


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    from PIL.Jpeg2KImagePlugin import Jpeg2KImageFile

    image = Jpeg2KImageFile(io.BytesIO(data))
    boxes = [(b"jp2c", data)] if data.startswith(_CODESTREAM) else list(_boxes(data))
    codestream, metadata = _payload(boxes, b"jp2c"), _metadata(boxes)
    right, bottom, left, top = struct.unpack_from(">4I", codestream, 8)
    check_size(right - left, bottom - top)
    signed, depth = codestream[_SAMPLE_TYPE] >> 7, (codestream[_SAMPLE_TYPE] & 0x7F) + 1
    if signed or depth > 16:
        raise unusable_samples("signed" if signed else f"{depth}-bit")
    if depth <= 8:
        if image.mode == "CMYK":
            metadata = replace(metadata, icc_profile=b"")
        return replace(imaging.load(image, check_size), metadata=metadata)
    import imagecodecs

    # Given a profile, the library would apply it to the samples.
    samples = imagecodecs.jpeg2k_decode(codestream if metadata.icc_profile else data)
    return Frame(samples, metadata, depth if depth < 16 else None)


def encode(frame: Frame, quality: int) -> bytes:
    import imagecodecs

    spaces = imagecodecs.JPEG2K.CLRSPC
    plain = imagecodecs.jpeg2k_encode(
        np.ascontiguousarray(frame.samples),
        codecformat="jp2",
        colorspace=spaces.GRAY if frame.is_grey else spaces.SRGB,
        planar=False,
        bitspersample=frame.bit_depth if frame.bit_depth > 8 else None,
        reversible=True,
    )
    metadata, parts = frame.metadata, []
    for kind, payload in _boxes(bytes(plain)):
        if kind == b"jp2h" and metadata.icc_profile:
            header = dict(_boxes(payload)) | {b"colr": _PROFILE_METHOD + metadata.icc_profile}
            payload = b"".join(_box(*child) for child in header.items())
        if kind == b"jp2c":
            blocks = {_EXIF_UUID: metadata.exif, _XMP_UUID: metadata.xmp}
            parts += [_box(b"uuid", uuid + block) for uuid, block in blocks.items() if block]
        parts.append(_box(kind, payload))
    return b"".join(parts)


def _metadata(boxes: list[tuple[bytes, bytes]]) -> Metadata:
    header = list(_boxes(_payload(boxes, b"jp2h")))
    return Metadata(
        _payload(boxes, b"uuid", _EXIF_UUID).removeprefix(exif.PREFIX),
        _payload(boxes, b"uuid", _XMP_UUID),
        _payload(header, b"colr", _PROFILE_METHOD[:1])[len(_PROFILE_METHOD) - 1 :],
    )


def _payload(boxes: list[tuple[bytes, bytes]], kind: bytes, prefix: bytes = b"") -> bytes:
    """What follows `prefix` in the first box of a kind that starts with it."""
    for found, payload in boxes:
        if found == kind and payload.startswith(prefix):
            return payload[len(prefix) :]
    return b""


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = 0
    while position + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, position)
        start = position + 8
        if length == 1:  # the true length follows, in 64 bits
            length, start = int.from_bytes(data[start : start + 8]), start + 8
        position = max(start, position + length) if length else len(data)
        yield kind, data[start:position]


def _box(kind: bytes, payload: bytes) -> bytes:
    return struct.pack(">I4s", len(payload) + 8, kind) + payload


def _encode_codestream(frame: Frame, quality: int) -> bytes:
    return _payload(list(_boxes(encode(frame, quality))), b"jp2c")


FORMAT = PictureFormat("JPEG 2000", (".jp2", ".jpx", ".jpf"), rb"\0\0\0\x0cjP  ", decode, encode)
CODESTREAM_FORMAT = PictureFormat(
    "JPEG 2000 codestream",
    (".j2k", ".j2c"),
    _CODESTREAM,
    decode,
    _encode_codestream,
    holds_metadata=False,
)
