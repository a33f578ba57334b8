"""Alpha, which is always exact. Each view's has a section of its own, unless it is opaque.

Most pairs have none, so the embedded coder is imported only when it is needed.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sicfile.errors import needs_upgrade
from sicfile.fields import Cursor, deflate, varint
from sicfile.header import Header
from stereocodec.pipeline.levels import Levels, find_levels
from stereocodec.runtime.arrays import Plane, View
from stereocodec.schemes.base import Picture

# The payload's first byte. Soft edges suit the wavelet, and hard masks suit DEFLATE.
_WAVELET, _DEFLATED, _WAVELET_OF_LEVELS = 0, 1, 3  # a golden file shows that 2 is unknown


def encode_alpha(view: View, side: str, header: Header) -> dict[str, bytes]:
    """The section for the alpha of the "left" or "right" view, if it needs one."""
    if not header.has_alpha or view[..., -1].min() == _opaque(header):
        return {}
    from stereocodec.schemes.classical.one_view import encode_alone, quantiser_step

    alpha = np.ascontiguousarray(view[..., -1], _stored_type(header))
    method, planes, picture = bytes([_WAVELET]), alpha[None], _picture(header)
    if levels := find_levels([planes], header.bit_depth):
        table = levels.pack()
        method = bytes([_WAVELET_OF_LEVELS]) + varint(len(table)) + table
        planes, picture = levels.to_indices(planes, 0), replace(picture, bit_depth=levels.bit_depth)
    transformed, _ = encode_alone(planes, picture, quantiser_step(0))
    candidates = method + transformed, bytes([_DEFLATED]) + deflate(alpha.tobytes())
    return {f"{side}_alpha": min(candidates, key=len)}


def decode_alpha(sections: Mapping[str, bytes], side: str, header: Header) -> Plane | None:
    """The alpha of the "left" or "right" view, or None where the views have none."""
    if not header.has_alpha:
        return None
    name, shape = f"{side}_alpha", (header.height, header.width)
    if name not in sections:
        return np.full(shape, _opaque(header), np.int32)
    part = f"the section '{name}'"
    cursor = Cursor(sections[name], part)
    method = cursor.integer(1)
    if method == _WAVELET:
        from stereocodec.schemes.classical.one_view import decode_alone

        alpha: Plane = decode_alone(cursor.rest(), _picture(header), name)[0]
        return alpha
    if method == _WAVELET_OF_LEVELS:
        from stereocodec.schemes.classical.one_view import decode_alone

        levels = Levels.read(Cursor(cursor.take(cursor.varint()), part), 1, header.bit_depth)
        picture = replace(_picture(header), bit_depth=levels.bit_depth)
        planes = levels.to_samples(decode_alone(cursor.rest(), picture, name), 0)
        return np.asarray(planes[0], np.int32)
    if method != _DEFLATED:
        raise needs_upgrade(f"method {method} in the section '{name}'")
    stored = _stored_type(header)
    samples = cursor.inflate(header.height * header.width * stored.itemsize)
    alpha = np.frombuffer(samples, stored).reshape(shape).astype(np.int32)
    if alpha.max() > _opaque(header):
        raise cursor.damaged("a value exceeds the bit depth")
    return alpha


def _opaque(header: Header) -> int:
    return (1 << header.bit_depth) - 1


def _stored_type(header: Header) -> np.dtype[np.unsignedinteger]:
    return np.dtype(">u2" if header.bit_depth > 8 else "u1")


def _picture(header: Header) -> Picture:
    return Picture(1, header.height, header.width, header.bit_depth, lossless=True)
