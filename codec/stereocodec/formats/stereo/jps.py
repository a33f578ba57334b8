"""JPS: both views in one JPEG, with an optional descriptor that says where."""

import struct

from sicfile.errors import UnusablePictureError
from stereocodec.formats.pictures import jpeg
from stereocodec.formats.stereo.layout import Layout

_PREFIX = b"_JPSJPS_"
_STEREO = 0x01
_INTERLEAVED, _SIDE_BY_SIDE, _OVER_UNDER, _ANAGLYPH = 0x100, 0x200, 0x300, 0x400
_HALF_HEIGHT, _HALF_WIDTH, _LEFT_FIRST = 0x10000, 0x20000, 0x40000


def has_descriptor(data: bytes) -> bool:
    return any(jpeg.find(data, jpeg.APP3, _PREFIX))


def stated_layout(data: bytes) -> Layout | None:
    _, payload = next(jpeg.find(data, jpeg.APP3, _PREFIX), (0, b""))
    if len(payload) < 6:
        return None
    (descriptor,) = struct.unpack_from(">I", payload, 2)
    arrangement = descriptor & 0xFF00
    if not descriptor & _STEREO or arrangement not in (_SIDE_BY_SIDE, _OVER_UNDER):
        kinds = {_INTERLEAVED: "interleaved rows", _ANAGLYPH: "an anaglyph"}
        kind = kinds.get(arrangement, "an unknown layout") if descriptor & _STEREO else "one view"
        raise UnusablePictureError(
            f"its JPS descriptor states {kind}, not two whole views; --layout overrides it"
        )
    return Layout(
        stacked=arrangement == _OVER_UNDER,
        right_first=not descriptor & _LEFT_FIRST,
        half_width=bool(descriptor & _HALF_WIDTH),
        half_height=bool(descriptor & _HALF_HEIGHT),
    )


def with_descriptor(data: bytes, layout: Layout) -> bytes:
    descriptor = (
        _STEREO
        | (_OVER_UNDER if layout.stacked else _SIDE_BY_SIDE)
        | (0 if layout.right_first else _LEFT_FIRST)
        | (_HALF_WIDTH if layout.half_width else 0)
        | (_HALF_HEIGHT if layout.half_height else 0)
    )
    payload = _PREFIX + struct.pack(">HIH", 4, descriptor, 0)  # the last is an empty comment
    return jpeg.insert(data, jpeg.segment(jpeg.APP3, payload))
