"""Directories of tags in TIFF's layout, which EXIF and the index of an MPO both use."""

import struct
from dataclasses import dataclass

SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL = 3, 4, 5, 7, 10

_ENTRY_BYTES = 12
_NUMBER_CODES = {SHORT: "H", LONG: "I"}
_BYTE_ORDERS = {b"II": "<", b"MM": ">"}


@dataclass(frozen=True)
class Directory:
    """The tags at one place in a block that starts with a TIFF header.

    `entries` gives the position of each tag's entry, and `end` that of the link to the next
    directory. What lies outside the block reads as absent, so no content can raise.
    """

    block: bytes
    order: str
    entries: dict[int, int]
    end: int

    @classmethod
    def first(cls, block: bytes) -> "Directory":
        order = _BYTE_ORDERS.get(block[:2])
        if order is None or len(block) < 8:
            return cls(block, "<", {}, len(block))
        return cls._at(block, order, struct.unpack_from(order + "I", block, 4)[0])

    @classmethod
    def _at(cls, block: bytes, order: str, start: int) -> "Directory":
        if not 8 <= start <= len(block) - 2:
            return cls(block, order, {}, len(block))
        end = start + 2 + _ENTRY_BYTES * struct.unpack_from(order + "H", block, start)[0]
        positions = range(start + 2, min(end, len(block) - _ENTRY_BYTES + 1), _ENTRY_BYTES)
        entries = {struct.unpack_from(order + "H", block, at)[0]: at for at in positions}
        return cls(block, order, entries, end)

    def following(self) -> "Directory":
        """The next directory in the chain; an empty one after the last."""
        link = self.block[self.end : self.end + 4].ljust(4, b"\0")
        return self._at(self.block, self.order, struct.unpack(self.order + "I", link)[0])

    def child(self, tag: int) -> "Directory":
        """The directory that a tag points to."""
        return self._at(self.block, self.order, self.number(tag) or 0)

    def number(self, tag: int) -> int | None:
        """The value of a tag that holds one unsigned integer."""
        code = self._number_code(tag)
        return struct.unpack_from(code, self.block, self.entries[tag] + 8)[0] if code else None

    def payload(self, tag: int) -> bytes:
        """The value of a tag that holds more than four bytes."""
        if tag not in self.entries:
            return b""
        count, start = struct.unpack_from(self.order + "II", self.block, self.entries[tag] + 4)
        return self.block[start : start + count]

    def overwrite(self, copy: bytearray, tag: int, value: int) -> None:
        """Change an integer in a copy of the block, if the tag is there and can hold it."""
        code = self._number_code(tag)
        if code and value < 256 ** struct.calcsize(code):
            struct.pack_into(code, copy, self.entries[tag] + 8, value)

    def _number_code(self, tag: int) -> str | None:
        if tag not in self.entries:
            return None
        kind, count = struct.unpack_from(self.order + "HI", self.block, self.entries[tag] + 2)
        return self.order + _NUMBER_CODES[kind] if kind in _NUMBER_CODES and count == 1 else None


Field = tuple[int, int, bytes]
"""A tag, its type and its value in big-endian order."""

_TYPE_BYTES = {SHORT: 2, LONG: 4, RATIONAL: 8, UNDEFINED: 1, SIGNED_RATIONAL: 8}


def build(*directories: list[Field]) -> bytes:
    """A big-endian block with a chain of directories, each followed by its long values."""
    block = b"MM\0*\0\0\0\x08"
    for number, fields in enumerate(directories, 1):
        values_start = len(block) + 2 + _ENTRY_BYTES * len(fields) + 4
        entries, values = struct.pack(">H", len(fields)), b""
        for tag, kind, value in fields:
            inline = value if len(value) <= 4 else struct.pack(">I", values_start + len(values))
            entries += struct.pack(">HHI4s", tag, kind, len(value) // _TYPE_BYTES[kind], inline)
            values += value if len(value) > 4 else b""
        link = values_start + len(values) if number < len(directories) else 0
        block += entries + struct.pack(">I", link) + values
    return block
