"""Between a JPEG's application segments and a view's extras."""

import struct
from collections.abc import Iterable, Iterator

from sicfile.extras import Extra, Extras, join_parts, split_parts
from stereocodec.formats import omissions
from stereocodec.formats.metadata import iptc, resolution
from stereocodec.pair import Metadata

Segment = tuple[int, bytes]
"""Its marker and its payload."""

APP0, APP1, APP2, APP3 = range(0xE0, 0xE4)
APP11, APP13, APP14, COMMENT = 0xEB, 0xED, 0xEE, 0xFE
SEGMENT_BYTES = 0xFFFF - 2

HELD = frozenset(
    {Extra.RESOLUTION, Extra.COMMENTS, Extra.IPTC, Extra.PHOTOSHOP, Extra.JPEG_SEGMENTS}
)

_JFIF, _PHOTOSHOP = b"JFIF\0", b"Photoshop 3.0\0"
_DENSITY = struct.Struct(">2sBHH")  # the version, the unit less one, across and down

# The segments that are not carried as they are, and what is lost with each. Those with None are
# read elsewhere, or describe how this one file is coded.
_NOT_CARRIED: dict[Segment, str | None] = {
    (APP0, _JFIF): None,
    (APP0, b"AVI1"): None,
    (APP0, b"JFXX\0"): omissions.PREVIEWS,
    (APP1, b"Exif\0"): None,
    (APP1, b"http://ns.adobe.com/"): None,
    (APP2, b"ICC_PROFILE\0"): None,
    (APP2, b"MPF\0"): None,
    (APP2, b"FPXR\0"): omissions.PREVIEWS,
    (APP2, b"urn:iso:std:iso:ts:21496"): omissions.GAIN_MAP,
    (APP3, b"_JPSJPS_"): None,
    (APP11, b"JP"): omissions.SIGNATURE,
    (APP13, _PHOTOSHOP): None,
    (APP14, b"Adobe"): None,
}


def read(segments: Iterable[Segment]) -> tuple[Extras, list[str]]:
    """The extras, and what is left out."""
    extras: dict[Extra, bytes] = {}
    lost: list[str] = []
    comments, resources, others = [], [], []
    for marker, payload in segments:
        start = _known_start(marker, payload)
        if marker == COMMENT:
            comments.append(payload)
        elif start == _PHOTOSHOP:
            resources.append(payload[len(start) :])
        elif start == _JFIF and len(payload) >= len(start) + _DENSITY.size:
            _, unit, x, y = _DENSITY.unpack_from(payload, len(start))
            extras |= resolution.item(x, y, unit + 1) if unit < resolution.CENTIMETRE else {}
        elif start:
            lost += filter(None, [_NOT_CARRIED[marker, start]])
        elif _is_application(marker):
            others.append(bytes([marker]) + payload)
    extras |= {Extra.COMMENTS: join_parts(comments), Extra.JPEG_SEGMENTS: join_parts(others)}
    return {**extras, **iptc.items(b"".join(resources))}, lost


def write(metadata: Metadata) -> Iterator[Segment]:
    """The inverse of `read`, but for the resolution."""
    for piece in _pieces(iptc.resources(metadata), SEGMENT_BYTES - len(_PHOTOSHOP)):
        yield APP13, _PHOTOSHOP + piece
    for part in filter(None, split_parts(metadata.extras.get(Extra.JPEG_SEGMENTS, b""))):
        marker, payload = part[0], part[1 : 1 + SEGMENT_BYTES]
        if _is_application(marker) and not _known_start(marker, payload):
            yield marker, payload
    for comment in split_parts(metadata.extras.get(Extra.COMMENTS, b"")):
        yield from ((COMMENT, piece) for piece in _pieces(comment, SEGMENT_BYTES))


def jfif(metadata: Metadata) -> Segment:
    """The segment that states the resolution, in whole pixels per inch or centimetre."""
    unit, x, y = resolution.NO_UNIT, 1, 1
    if stated := resolution.of(metadata):
        stated = stated.without_metres()
        if stated.x.denominator > 1 or stated.y.denominator > 1:
            stated = stated.per(resolution.INCH)
        unit, (x, y) = stated.unit, stated.whole(0xFFFF)
    return APP0, _JFIF + _DENSITY.pack(b"\1\1", unit - 1, x, y) + bytes(2)


def _known_start(marker: int, payload: bytes) -> bytes:
    starts = (start for kind, start in _NOT_CARRIED if kind == marker)
    return next(filter(payload.startswith, starts), b"")


def _is_application(marker: int) -> bool:
    return APP0 <= marker < APP0 + 16


def _pieces(data: bytes, size: int) -> Iterator[bytes]:
    return (data[start : start + size] for start in range(0, len(data), size))
