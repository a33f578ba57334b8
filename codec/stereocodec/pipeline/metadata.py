"""The sections that hold both views' metadata: the chapter "Metadata" of FORMAT.md."""

from collections.abc import Mapping
from dataclasses import astuple, replace

from sicfile.extras import EXTRAS, FIRST_OPTIONAL, list_extras, pack_extras, unpack_extras
from sicfile.fields import Cursor, deflate, varint
from sicfile.limits import check_metadata
from stereocodec.pair import Metadata
from stereocodec.schemes import CAPABILITIES, load_source_decoder

SECTION = "metadata"

_ITEMS = len(astuple(Metadata()))
_AS_LEFT = 0  # in place of a right item's length plus one: the views mostly share their profile


def encode_metadata(left: Metadata, right: Metadata) -> dict[str, bytes]:
    """The sections, or none where there is no metadata."""
    return _encode_blocks(left, right) | pack_extras(left.extras, right.extras)


def split_metadata(left: Metadata, right: Metadata) -> tuple[dict[str, bytes], list[bytes]]:
    """For a kept source: the section `essentials`, and all else as strings of bytes."""
    essentials = (
        {kind: value for kind, value in each.extras.items() if kind < FIRST_OPTIONAL}
        for each in (left, right)
    )
    listed = list_extras(left.extras, right.extras)[EXTRAS]
    return pack_extras(*essentials), [*astuple(left), *astuple(right), listed]


def decode_metadata(sections: Mapping[str, bytes], scheme: str) -> tuple[Metadata, Metadata]:
    """The metadata of the left and of the right view."""
    if CAPABILITIES[scheme].keeps_source and (kept := load_source_decoder().metadata(sections)):
        *blocks, listed = kept
        left, right = Metadata(*blocks[:_ITEMS]), Metadata(*blocks[_ITEMS:])
    else:
        (left, right), listed = _decode_blocks(sections), b""
    left_extras, right_extras = unpack_extras(sections, listed)
    return replace(left, extras=left_extras), replace(right, extras=right_extras)


def metadata_bytes(sections: Mapping[str, bytes]) -> int:
    """What the metadata that `--strip` thins out takes in a file."""
    return sum(len(sections.get(name, b"")) for name in (SECTION, EXTRAS))


def _encode_blocks(left: Metadata, right: Metadata) -> dict[str, bytes]:
    firsts, seconds = astuple(left), astuple(right)
    if not any(firsts + seconds):
        return {}
    check_metadata(sum(map(len, firsts + seconds)))
    lengths, stored = b"", b""
    for first, second in zip(firsts, seconds, strict=True):
        lengths += varint(len(first)) + varint(_AS_LEFT if second == first else len(second) + 1)
        stored += first if second == first else first + second
    return {SECTION: lengths + deflate(stored)}


def _decode_blocks(sections: Mapping[str, bytes]) -> tuple[Metadata, Metadata]:
    if SECTION not in sections:
        return Metadata(), Metadata()
    part = f"the section '{SECTION}'"
    cursor = Cursor(sections[SECTION], part)
    lengths = [(cursor.varint(), cursor.varint()) for _ in range(_ITEMS)]
    check_metadata(sum(size + (size if code == _AS_LEFT else code - 1) for size, code in lengths))
    stored = Cursor(cursor.inflate(sum(size + max(code - 1, 0) for size, code in lengths)), part)
    firsts, seconds = [], []
    for size, code in lengths:
        firsts.append(stored.take(size))
        seconds.append(firsts[-1] if code == _AS_LEFT else stored.take(code - 1))
    return Metadata(*firsts), Metadata(*seconds)
