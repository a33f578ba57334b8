"""PBM, PGM and PPM. Pillow would rescale the samples, and cut 16-bit colour to 8 bits."""

import io
import math
import re

import numpy as np
from PIL.PpmImagePlugin import PpmImageFile

from sicfile.errors import UnusablePictureError
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck, unusable_samples
from stereocodec.formats.pictures import imaging
from stereocodec.runtime.arrays import View

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|" + _COMMENT + rb")++(\d{1,10}+)"
_HEADER = re.compile(rb"P([2356])" + _NUMBER * 3 + rb"\s")


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    if data[:2].lower() == b"pf":
        raise unusable_samples("floating-point")
    header = _HEADER.match(data)
    if header is None:  # 1-bit, or damaged
        return imaging.load(PpmImageFile(io.BytesIO(data)), check_size)
    kind, width, height, peak = map(int, header.groups())
    check_size(width, height)
    if not (width and height and 0 < peak <= 0xFFFF):
        raise UnusablePictureError("has a damaged header")
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    if kind in (2, 3):
        text = re.sub(_COMMENT, b"", data[header.end() :])
        values = np.fromstring(text, np.int64, sep=" ")[: math.prod(shape)]
    else:
        dtype, start = np.dtype(">u2" if peak > 255 else "u1"), header.end()
        surplus = len(data) - start - dtype.itemsize * math.prod(shape)
        if surplus == 1 and data[start - 1 : start + 1] == b"\r\n":  # a Windows line ending
            start += 1
        values = np.frombuffer(data, dtype, math.prod(shape), start)
    if values.min() < 0 or values.max() > peak:
        raise UnusablePictureError(f"has samples beyond its stated maximum of {peak}")
    if peak < 255:
        values, peak = np.rint(values * (255 / peak)), 255
    samples: View = values.reshape(shape).astype(np.uint16 if peak > 255 else np.uint8)
    depth = peak.bit_length()
    return Frame(samples, stated_depth=depth if depth % 8 else None)


def encode(frame: Frame, quality: int) -> bytes:
    header = f"P{5 if frame.is_grey else 6}\n{frame.width} {frame.height}\n{frame.peak}\n"
    return header.encode() + frame.samples.astype(">u2" if frame.peak > 255 else "u1").tobytes()


FORMAT = PictureFormat(
    "PPM",
    (".ppm", ".pgm", ".pnm", ".pbm"),
    rb"P[1-6fF][\s#]",
    decode,
    encode,
    holds_alpha=False,
    holds_metadata=False,
)
