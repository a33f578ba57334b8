"""Rarer formats, which are read as Pillow reads them, and written only to give a source back."""

import io
from dataclasses import replace
from functools import partial

import numpy as np
from PIL import Image

from sicfile.extras import Extra, join_parts, split_parts
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck
from stereocodec.formats.pictures import imaging

_SIGNATURES = {
    "GIF": rb"GIF8[79]a",
    "QOI": rb"qoif",
    "PCX": rb"\x0a[\x00\x02\x03\x05]\x01",
    "TGA": rb".[\x00\x01][\x01-\x03\x09-\x0b].{13}[\x01\x08\x10\x18\x20]",  # it has no magic
}
_COMMENT_KEYS = {"GIF": "comment", "TGA": "id_section"}  # Pillow's
_PALETTE_SIZE = 256


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    image = Image.open(io.BytesIO(data), formats=list(_SIGNATURES))
    comment = image.info.get(_COMMENT_KEYS.get(image.format or "", ""))
    frame = imaging.load(image, check_size)
    return frame.noting({Extra.COMMENTS: join_parts([comment])}) if comment else frame


def _encode(name: str, frame: Frame, quality: int) -> bytes:
    comment = b"\n".join(split_parts(frame.extra(Extra.COMMENTS)))
    options: dict[str, object] = {_COMMENT_KEYS[name]: comment} if name in _COMMENT_KEYS else {}
    image = _with_palette(frame) if name == "GIF" else Image.fromarray(frame.samples)
    output = io.BytesIO()
    image.save(output, name, **options)
    return output.getvalue()


def _with_palette(frame: Frame) -> Image.Image:
    """Pillow's own choice of a palette may change colours even where all would fit."""
    samples = np.ascontiguousarray(frame.in_colour().with_alpha().samples)
    words, indices = np.unique(samples.view(np.uint32), return_inverse=True)
    if frame.channels == 1 or len(words) > _PALETTE_SIZE:
        return Image.fromarray(frame.samples)
    colours = words.view(np.uint8).reshape(-1, 4)
    image = Image.fromarray(indices.reshape(samples.shape[:2]).astype(np.uint8))
    image.putpalette(colours[:, :3].tobytes())
    if not colours[:, 3].all():
        image.info["transparency"] = int(colours[:, 3].argmin())
    return image


def _format(name: str) -> PictureFormat:
    known = PictureFormat(
        name, (f".{name.lower()}",), _SIGNATURES[name], decode, partial(_encode, name)
    )
    return replace(
        known,
        holds_grey=name != "QOI",
        holds_alpha=name != "PCX",
        holds_16_bits=False,
        holds_metadata=False,
        holds_extras=frozenset({Extra.COMMENTS} if name in _COMMENT_KEYS else ()),
        offered=False,
    )


FORMATS = list(map(_format, _SIGNATURES))
