"""PBM, PGM and PPM. Pillow would rescale the samples, and cut 16-bit colour to 8 bits."""

import io
import math
import re
from dataclasses import replace

import numpy as np
from PIL.PpmImagePlugin import PpmImageFile

from sicfile.errors import UnusablePictureError
from sicfile.extras import Extra, join_parts, split_parts
from stereocodec.formats import omissions
from stereocodec.formats.frame import (
    Frame,
    PictureFormat,
    SizeCheck,
    at_stated_maximum,
    packed_rows,
    unusable_samples,
)
from stereocodec.formats.pictures import imaging
from stereocodec.runtime.arrays import View

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|" + _COMMENT + rb")++(\d{1,10}+)"
_HEADER = re.compile(rb"P([2356])" + _NUMBER * 3 + rb"\s")
_BILEVEL_HEADER = re.compile(rb"P[14]" + _NUMBER * 2)
_SIGNATURE = rb"P[2356fF][\s#]"


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    if data[:2].lower() == b"pf":
        raise unusable_samples("floating-point")
    header = _HEADER.match(data)
    if header is None:  # 1-bit, or damaged
        frame = imaging.load(PpmImageFile(io.BytesIO(data)), check_size)
        if header := _BILEVEL_HEADER.match(data):
            frame = _with_comments(frame, header[0]).noting({Extra.SOURCE_MAXIMUM: b"\0\1"})
        return frame
    kind, width, height, peak = map(int, header.groups())
    check_size(width, height)
    if not (width and height and 0 < peak <= 0xFFFF):
        raise UnusablePictureError("has a damaged header")
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    has_more = False
    if kind in (2, 3):
        text = re.sub(_COMMENT, b"", data[header.end() :])
        values = np.fromstring(text, np.int64, sep=" ")[: math.prod(shape)]
    else:
        dtype, start = np.dtype(">u2" if peak > 255 else "u1"), header.end()
        surplus = len(data) - start - dtype.itemsize * math.prod(shape)
        if surplus == 1 and data[start - 1 : start + 1] == b"\r\n":  # a Windows line ending
            start += 1
        values = np.frombuffer(data, dtype, math.prod(shape), start)
        has_more = re.match(_SIGNATURE, data[start + values.nbytes :][:3]) is not None
    if values.min() < 0 or values.max() > peak:
        raise UnusablePictureError(f"has samples beyond its stated maximum of {peak}")
    samples: View = values.reshape(shape).astype(np.uint16 if peak > 255 else np.uint8)
    frame = _with_comments(at_stated_maximum(Frame(samples), peak), header[0])
    return frame.omitting(omissions.FURTHER_PICTURES) if has_more else frame


def _with_comments(frame: Frame, header: bytes) -> Frame:
    lines = [line[1:].removeprefix(b" ") for line in re.findall(_COMMENT, header)]
    return frame.noting({Extra.COMMENTS: join_parts(lines)})


def encode(frame: Frame, quality: int) -> bytes:
    # A lossy file can decode to more than the maxval.
    samples = np.minimum(frame.samples, frame.white).astype(">u2" if frame.white > 255 else "u1")
    return _header(5 if frame.is_grey else 6, frame) + b"%d\n" % frame.white + samples.tobytes()


def _encode_bilevel(frame: Frame, quality: int) -> bytes:
    """A picture with more than black and white becomes a PGM or PPM, which PBM's readers take."""
    if frame.channels > 1 or frame.white > 1:
        return encode(frame, quality)
    return _header(4, frame) + packed_rows(frame.samples ^ np.uint8(1), 1).tobytes()


def _header(kind: int, frame: Frame) -> bytes:
    texts = split_parts(frame.extra(Extra.COMMENTS))
    comments = b"".join(b"# %s\n" % line for text in texts for line in text.splitlines())
    return b"P%d\n%s%d %d\n" % (kind, comments, frame.width, frame.height)


_GREY_OR_COLOUR = PictureFormat(
    "PPM",
    (".ppm", ".pgm", ".pnm"),
    _SIGNATURE,
    decode,
    encode,
    holds_alpha=False,
    holds_metadata=False,
    holds_extras=frozenset({Extra.WHITE, Extra.COMMENTS}),
    holds_white=lambda white, channels: True,
)
FORMATS = (
    _GREY_OR_COLOUR,
    replace(_GREY_OR_COLOUR, suffixes=(".pbm",), signature=rb"P[14][\s#]", encode=_encode_bilevel),
)
