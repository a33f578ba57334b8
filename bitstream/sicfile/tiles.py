"""Streams that are cut into tiles, each with its length and checksum. FORMAT.md, "Tiles"."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Self

from sicfile.errors import DamagedFileError
from sicfile.fields import Cursor, crc32, varint
from sicfile.sections import Sections

SECTION, SCHEME = "tiles", "predictive"
"""Other schemes ignore the section."""
STREAMS = "left", "right"
"""The sections that hold the tiles of each view, one after another."""
UNIT = 128
"""The side of a tile is a multiple of this."""

_CHECKSUM_BYTES = 4


def pack_tiles(side: int, views: Sequence[Sequence[bytes]]) -> bytes:
    """The section for the payloads of each view's tiles."""
    entries = (varint(len(tile)) + crc32(tile) for tiles in views for tile in tiles)
    return varint(side // UNIT) + b"".join(entries)


def tile_side(sections: Sections) -> int | None:
    """In pixels, or None for a file without tiles."""
    if SECTION not in sections:
        return None
    return _read_side(Cursor(sections[SECTION], f"the section '{SECTION}'"))


class TileTable:
    """Where each tile lies in a file."""

    def __init__(self, sections: Sections, side: int, lengths: list[int], checksums: list[bytes]):
        self.side, self._sections, self._checksums = side, sections, checksums
        self._count = len(lengths) // 2
        views = lengths[: self._count], lengths[self._count :]
        self._starts = [list(accumulate(own, initial=0)) for own in views]

    @classmethod
    def read(cls, sections: Sections, height: int, width: int) -> Self:
        cursor = Cursor(sections[SECTION], f"the section '{SECTION}'")
        side, lengths, checksums = _read_side(cursor), [], []
        count = -(-height // side) * -(-width // side)
        for _ in range(2 * count):
            lengths.append(cursor.varint())
            checksums.append(cursor.take(_CHECKSUM_BYTES))
        if count < 2 or not cursor.at_end():
            raise cursor.damaged("it does not fit the picture's size")
        for name, own in zip(STREAMS, (lengths[:count], lengths[count:]), strict=True):
            if sum(own) != sections.length(name):
                raise cursor.damaged(f"its tiles do not fill the section '{name}'")
        return cls(sections, side, lengths, checksums)

    def payload(self, view: int, tile: int) -> bytes:
        """Read and check one tile, whatever has become of the others."""
        start, stop = self._starts[view][tile : tile + 2]
        payload = self._sections.part(STREAMS[view], start, stop)
        if (
            len(payload) < stop - start
            or crc32(payload) != self._checksums[view * self._count + tile]
        ):
            raise DamagedFileError(f"the section '{STREAMS[view]}' is damaged in its tile {tile}")
        return payload


def _read_side(cursor: Cursor) -> int:
    if not (units := cursor.varint()):
        raise cursor.damaged("its tiles have no size")
    return UNIT * units
