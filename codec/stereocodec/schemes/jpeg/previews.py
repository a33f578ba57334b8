"""A small copy of the left view, which spares decoding it. FORMAT.md: "The section `preview`"."""

import io

import numpy as np
from PIL import Image

from sicfile.fields import Cursor, varint
from stereocodec.runtime.arrays import Samples
from stereocodec.schemes.jpeg.model import decode_coefficients, encode_coefficients
from stereocodec.schemes.jpeg.pixels import Pixels, pixels, planes
from stereocodec.schemes.jpeg.syntax import parse
from stereocodec.schemes.jpeg.syntax.frame import Component, Frame

SECTION = "preview"

_SIDE = 320  # that of the gallery's thumbnails
_LARGEST_SIDE = 1024
_STEPS = 10, 14, 20, 28, 40  # from 40 dB or so, down to where blocks begin to show
_SHARE = 0.0029  # of a file, so that it stays under 0.3% with its entry in the container
_LEAST_ROOM = 1500  # bytes; a file with less decodes quickly enough as it is


def encode_preview(left: Samples, file_bytes: int, effort: str) -> dict[str, bytes]:
    """The section, at the finest step that it has room for, or none."""
    room, scale = _SHARE * file_bytes, _SIDE / max(left.shape[1:])
    if room < _LEAST_ROOM or scale >= 1:
        return {}
    height, width = (max(round(side * scale), 1) for side in left.shape[1:])
    small = [
        Image.fromarray(np.ascontiguousarray(plane, np.uint8)).resize(
            (width, height), Image.Resampling.BICUBIC, reducing_gap=3
        )
        for plane in left
    ]
    image = Image.merge("RGB" if len(small) == 3 else "L", small)
    for step in _STEPS:
        image.save(file := io.BytesIO(), "JPEG", qtables=[[step] * 64], subsampling="4:2:0")
        frame, coefficients = (
            _frame(height, width, len(left), step),
            parse(file.getvalue()).coefficients,
        )
        payload = b"".join(map(varint, (width, height, step)))
        payload += encode_coefficients(frame, coefficients, None, effort)
        if len(payload) <= room:
            return {SECTION: payload}
    return {}


def decode_preview(payload: bytes, channels: int, size: int) -> Pixels | None:
    """None if its longer side is shorter than `size`."""
    cursor = Cursor(payload, f"the section '{SECTION}'")
    width, height, step = fields = [cursor.varint() for _ in range(3)]
    if not all(1 <= field <= _LARGEST_SIDE for field in fields):
        raise cursor.damaged("its size or its step is out of range")
    if max(width, height) < size:
        return None
    frame = _frame(height, width, channels, step)
    return pixels(frame, planes(frame, decode_coefficients(cursor.rest(), frame, None, SECTION)))


def _frame(height: int, width: int, channels: int, step: int) -> Frame:
    factors = (2, 1, 1) if channels == 3 else (1,)
    return Frame(height, width, tuple(Component(each, each, (step,) * 64) for each in factors))
