"""What a view's source says beyond EXIF, XMP and a profile: the chapter "Extras" of FORMAT.md."""

from collections.abc import Mapping
from enum import IntEnum

from sicfile.errors import needs_upgrade
from sicfile.fields import Cursor, deflate, varint
from sicfile.limits import check_metadata


class Extra(IntEnum):
    """The kinds of item. Those below `FIRST_OPTIONAL` say how the samples must be read."""

    OWN_SIZE = 0x01
    PREMULTIPLIED = 0x02

    WHITE = 0x10
    SOURCE_MAXIMUM = 0x11
    SOURCE_CHANNELS = 0x12
    SOURCE_DEPTH = 0x13
    BANDS = 0x14

    COLOUR_SPACE = 0x20
    GAMMA = 0x21
    CHROMATICITIES = 0x22
    RENDERING_INTENT = 0x23
    MASTERING_DISPLAY = 0x24
    LIGHT_LEVEL = 0x25

    RESOLUTION = 0x30
    COMMENTS = 0x31
    IPTC = 0x32
    PHOTOSHOP = 0x33
    GEOTIFF = 0x34
    PNG_TEXT = 0x35
    PNG_CHUNKS = 0x36
    JPEG_SEGMENTS = 0x37
    JP2_BOXES = 0x38
    MPO_ATTRIBUTES = 0x39
    HEIF_PROPERTIES = 0x3A
    HEIF_GROUP_PROPERTIES = 0x3B


Extras = Mapping[Extra, bytes]

FIRST_OPTIONAL = 0x10

FIRST_DESCRIPTIVE = 0x30
"""From here on, an item has no bearing on how the samples look."""

LENGTHS = {
    Extra.OWN_SIZE: 8,
    Extra.PREMULTIPLIED: 1,
    Extra.WHITE: 2,
    Extra.SOURCE_MAXIMUM: 2,
    Extra.SOURCE_CHANNELS: 1,
    Extra.SOURCE_DEPTH: 1,
    Extra.COLOUR_SPACE: 4,
    Extra.GAMMA: 4,
    Extra.CHROMATICITIES: 32,
    Extra.RENDERING_INTENT: 1,
    Extra.MASTERING_DISPLAY: 24,
    Extra.LIGHT_LEVEL: 8,
    Extra.RESOLUTION: 17,
}
"""In bytes, of the kinds that have one length."""

ESSENTIALS, EXTRAS = "essentials", "extras"

_KINDS = {kind.value: kind for kind in Extra}
_LEFT, _RIGHT, _BOTH = 1, 2, 3
_MOST_ITEMS = 512  # each of 256 kinds for each view


def has_valid_length(kind: Extra, value: bytes) -> bool:
    return len(value) == LENGTHS[kind] if kind in LENGTHS else bool(value)


def pack_extras(left: Extras, right: Extras) -> dict[str, bytes]:
    """The sections that both views' items need."""
    lists = list_extras(left, right)
    return {name: varint(len(items)) + deflate(items) for name, items in lists.items() if items}


def list_extras(left: Extras, right: Extras) -> dict[str, bytes]:
    """The items of each section, before they are compressed."""
    lists = {ESSENTIALS: b"", EXTRAS: b""}
    for kind in sorted({*left, *right}):
        first, second = left.get(kind), right.get(kind)
        owners = {_BOTH: first} if first == second else {_LEFT: first, _RIGHT: second}
        for owner, value in owners.items():
            if value:
                lists[_section(kind)] += bytes([kind, owner]) + varint(len(value)) + value
    check_metadata(sum(map(len, lists.values())))
    return lists


def unpack_extras(sections: Mapping[str, bytes], listed: bytes = b"") -> tuple[Extras, Extras]:
    """The items of the left and of the right view. `listed` stands in for an absent `extras`."""
    views: dict[int, dict[Extra, bytes]] = {_LEFT: {}, _RIGHT: {}}
    for name, otherwise in ((ESSENTIALS, b""), (EXTRAS, listed)):
        items = _inflated(sections[name], name) if name in sections else otherwise
        for kind, owner, value in _items(items, name):
            for view in views if owner == _BOTH else [owner]:
                views[view][kind] = value
    return views[_LEFT], views[_RIGHT]


def _inflated(payload: bytes, name: str) -> bytes:
    stored = Cursor(payload, f"the section '{name}'")
    check_metadata(size := stored.varint())
    return stored.inflate(size)


def _items(listed: bytes, name: str) -> list[tuple[Extra, int, bytes]]:
    part = f"the section '{name}'"
    cursor, items = Cursor(listed, part), []
    for _ in range(_MOST_ITEMS):
        if cursor.at_end():
            break
        code, owner, value = cursor.integer(1), cursor.integer(1), cursor.take(cursor.varint())
        if owner not in (_LEFT, _RIGHT, _BOTH) or _section(code) != name:
            raise cursor.damaged(f"its item {code} is out of place")
        if code in _KINDS:
            if not has_valid_length(_KINDS[code], value):
                raise cursor.damaged(f"its item {code} has the wrong length")
            items.append((_KINDS[code], owner, value))
        elif name == ESSENTIALS:
            raise needs_upgrade(f"item {code} in {part}")
    if not cursor.at_end():
        raise cursor.damaged("it has too many items")
    return items


def _section(code: int) -> str:
    return ESSENTIALS if code < FIRST_OPTIONAL else EXTRAS


def join_parts(parts: list[bytes]) -> bytes:
    """The value of an item that is a list."""
    return b"".join(len(part).to_bytes(4) + part for part in parts)


def split_parts(value: bytes) -> list[bytes]:
    """The inverse of `join_parts`. A part that the end cuts is left out."""
    parts, position = [], 0
    while (end := position + 4 + int.from_bytes(value[position : position + 4])) <= len(value):
        parts.append(value[position + 4 : end])
        position = end
    return parts
