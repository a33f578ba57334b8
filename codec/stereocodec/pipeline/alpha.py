"""Alpha, which is always exact. Each view's has a section of its own, unless it is opaque.

Most pairs have none, so the embedded coder is imported only when it is needed.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sicfile.errors import needs_upgrade
from sicfile.fields import Cursor, deflate, varint
from sicfile.header import Header
from sicfile.tiles import UNIT
from stereocodec.pipeline.levels import Levels, find_levels
from stereocodec.region import Region
from stereocodec.runtime.arrays import Samples, View
from stereocodec.runtime.threads import parallel_map
from stereocodec.schemes.base import Picture

# The payload's first byte. Soft edges suit the wavelet, and hard masks suit DEFLATE.
_WAVELET, _DEFLATED, _WAVELET_OF_LEVELS, _TILED = 0, 1, 3, 4  # a golden file shows 2 to be unknown


def encode_alpha(view: View, side: str, header: Header, tile: int | None) -> dict[str, bytes]:
    """The section for the alpha of the "left" or "right" view, if it needs one."""
    if not header.has_alpha or view[..., -1].min() == _opaque(header):
        return {}
    if tile is None:
        return {f"{side}_alpha": _encode_plane(view[..., -1], header)}
    regions = Region.whole(header.height, header.width).squares(tile)
    parts = parallel_map(lambda region: _encode_plane(view[*region.slices, -1], header), regions)
    start = bytes([_TILED]) + varint(tile // UNIT)
    return {f"{side}_alpha": start + b"".join(varint(len(part)) + part for part in parts)}


def decode_alpha(
    sections: Mapping[str, bytes], side: str, header: Header, region: Region | None = None
) -> Samples | None:
    """A plane of the alpha of the "left" or "right" view, or None where the views have none."""
    if not header.has_alpha:
        return None
    name, whole = f"{side}_alpha", Region.whole(header.height, header.width)
    region = region or whole
    alpha = np.full(region.shape, _opaque(header), np.uint16 if header.wide else np.uint8)
    if name not in sections:
        return alpha

    def decode_part(part: tuple[Region, bytes]) -> None:
        own, payload = part
        if (shared := own & region).area:
            size = replace(header, height=own.height, width=own.width)
            alpha[shared.within(region)] = _decode_plane(payload, name, size)[shared.within(own)]

    parallel_map(decode_part, _parts(sections[name], name, whole))
    return alpha


def _parts(payload: bytes, name: str, whole: Region) -> list[tuple[Region, bytes]]:
    cursor = Cursor(payload, f"the section '{name}'")
    if cursor.integer(1) != _TILED:
        return [(whole, payload)]
    if not (units := cursor.varint()):
        raise cursor.damaged("its tiles have no size")
    parts = [(region, cursor.take(cursor.varint())) for region in whole.squares(UNIT * units)]
    if not cursor.at_end():
        raise cursor.damaged("it is too long")
    return parts


def _encode_plane(plane: View, header: Header) -> bytes:
    from stereocodec.schemes.classical.one_view import encode_alone, quantiser_step

    alpha = np.ascontiguousarray(plane, _stored_type(header))
    picture = replace(_picture(header), height=len(alpha), width=alpha.shape[1])
    method, planes = bytes([_WAVELET]), alpha[None]
    if levels := find_levels([planes], header.bit_depth):
        table = levels.pack()
        method = bytes([_WAVELET_OF_LEVELS]) + varint(len(table)) + table
        planes, picture = levels.to_indices(planes, 0), replace(picture, bit_depth=levels.bit_depth)
    transformed, _ = encode_alone(planes, picture, quantiser_step(0))
    return min(method + transformed, bytes([_DEFLATED]) + deflate(alpha.tobytes()), key=len)


def _decode_plane(payload: bytes, name: str, header: Header) -> Samples:
    part = f"the section '{name}'"
    cursor = Cursor(payload, part)
    method = cursor.integer(1)
    if method == _DEFLATED:
        stored = _stored_type(header)
        samples = cursor.inflate(header.height * header.width * stored.itemsize)
        alpha = np.frombuffer(samples, stored).reshape(header.height, header.width)
        if alpha.max() > _opaque(header):
            raise cursor.damaged("a value exceeds the bit depth")
        return alpha
    if method not in (_WAVELET, _WAVELET_OF_LEVELS):
        raise needs_upgrade(f"method {method} in the section '{name}'")
    from stereocodec.schemes.classical.one_view import decode_alone

    if method == _WAVELET:
        return np.asarray(decode_alone(cursor.rest(), _picture(header), name)[0])
    levels = Levels.read(Cursor(cursor.take(cursor.varint()), part), 1, header.bit_depth)
    picture = replace(_picture(header), bit_depth=levels.bit_depth)
    return np.asarray(levels.to_samples(decode_alone(cursor.rest(), picture, name), 0)[0])


def _opaque(header: Header) -> int:
    return (1 << header.bit_depth) - 1


def _stored_type(header: Header) -> np.dtype[np.unsignedinteger]:
    return np.dtype(">u2" if header.bit_depth > 8 else "u1")


def _picture(header: Header) -> Picture:
    return Picture(1, header.height, header.width, header.bit_depth, lossless=True)
