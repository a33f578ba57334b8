"""Directories of tags in TIFF's layout, which EXIF and the index of an MPO both use."""

import struct
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL, DOUBLE = 1, 2, 3, 4, 5, 7, 10, 12

_ENTRY_BYTES = 12
_LARGEST = 0xFFFFFFFF
_NUMBER_CODES = {SHORT: "H", LONG: "I"}
BYTE_ORDERS = {b"II": "<", b"MM": ">"}


@dataclass(frozen=True)
class Directory:
    """The tags at one place in a block that starts with a TIFF header.

    `entries` gives the position of each tag's entry, and `end` that of the link to the next
    directory. `start` is its own, or 0 if it is absent.
    What lies outside the block reads as absent, so no content can raise.
    """

    block: bytes
    order: str
    entries: dict[int, int]
    end: int
    start: int = 0

    @classmethod
    def first(cls, block: bytes) -> "Directory":
        order = BYTE_ORDERS.get(block[:2])
        if order is None or len(block) < 8:
            return cls(block, "<", {}, len(block))
        return cls.at(block, order, struct.unpack_from(order + "I", block, 4)[0])

    @classmethod
    def at(cls, block: bytes, order: str, start: int) -> "Directory":
        if not 8 <= start <= len(block) - 2:
            return cls(block, order, {}, len(block))
        end = start + 2 + _ENTRY_BYTES * struct.unpack_from(order + "H", block, start)[0]
        positions = range(start + 2, min(end, len(block) - _ENTRY_BYTES + 1), _ENTRY_BYTES)
        entries = {struct.unpack_from(order + "H", block, at)[0]: at for at in positions}
        return cls(block, order, entries, end, start)

    def following(self) -> "Directory":
        """The next directory in the chain; an empty one after the last."""
        link = self.block[self.end : self.end + 4].ljust(4, b"\0")
        return self.at(self.block, self.order, struct.unpack(self.order + "I", link)[0])

    def child(self, tag: int) -> "Directory":
        """The directory that a tag points to."""
        return self.at(self.block, self.order, self.number(tag) or 0)

    def number(self, tag: int) -> int | None:
        """The value of a tag that holds one unsigned integer."""
        code = self._number_code(tag)
        return struct.unpack_from(code, self.block, self.entries[tag] + 8)[0] if code else None

    def ratio(self, tag: int) -> Fraction | None:
        """The value of a tag that holds one unsigned fraction."""
        if not (position := self._ratio_position(tag)):
            return None
        numerator, denominator = struct.unpack_from(self.order + "II", self.block, position)
        return Fraction(numerator, denominator) if denominator else None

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

    def overwrite_ratio(self, copy: bytearray, tag: int, value: Fraction) -> None:
        """As `overwrite`, for a fraction."""
        if (position := self._ratio_position(tag)) and value < _LARGEST:
            near = value.limit_denominator(_LARGEST // (int(value) + 1))
            struct.pack_into(self.order + "II", copy, position, *near.as_integer_ratio())

    def erase(self, copy: bytearray, tags: Collection[int]) -> None:
        """Take tags out of a copy of the block. Only this directory's later entries move."""
        if self.end + 4 > len(self.block) or self.entries.keys().isdisjoint(tags):
            return
        kept = [copy[at : at + _ENTRY_BYTES] for tag, at in self.entries.items() if tag not in tags]
        table = struct.pack(self.order + "H", len(kept)) + b"".join(kept)
        table += copy[self.end : self.end + 4]
        copy[self.start : self.end + 4] = table.ljust(self.end + 4 - self.start, b"\0")

    def _ratio_position(self, tag: int) -> int:
        if tag not in self.entries:
            return 0
        kind, count, start = struct.unpack_from(
            self.order + "HII", self.block, self.entries[tag] + 2
        )
        return int(start) if (kind, count) == (RATIONAL, 1) and start + 8 <= len(self.block) else 0

    def _number_code(self, tag: int) -> str | None:
        if tag not in self.entries:
            return None
        kind, count = struct.unpack_from(self.order + "HI", self.block, self.entries[tag] + 2)
        return self.order + _NUMBER_CODES[kind] if kind in _NUMBER_CODES and count == 1 else None


Field = tuple[int, int, bytes]
"""A tag, its type and its value in big-endian order."""

TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 129: 1}
"""The size of one value of each type that holds data, and not a position."""


def value_in(field: Field, order: str) -> bytes:
    """A field's value in a byte order; or, if it is in that order, as it would be in a field."""
    _, kind, value = field
    size = 4 if kind in (RATIONAL, SIGNED_RATIONAL) else TYPE_BYTES[kind]
    if order == ">" or size == 1:
        return value
    return np.frombuffer(value, f"u{size}").byteswap().tobytes()


def header(order: str) -> bytes:
    """The start of a block. Its last four bytes are the link to the first directory."""
    return b"MM\0*\0\0\0\0" if order == ">" else b"II*\0\0\0\0\0"


def link(block: bytearray, position: int, start: int) -> None:
    """Let the link at a position lead to the directory at `start`."""
    struct.pack_into(BYTE_ORDERS[bytes(block[:2])] + "I", block, position, start)


def append(block: bytearray, fields: Iterable[Field], placed: Mapping[int, int] = {}) -> int:
    """Add a directory and its long values, and give its position.

    `placed` has the position of each value that is in the block already.
    """
    order, fields = BYTE_ORDERS[bytes(block[:2])], sorted(fields)
    block += bytes(len(block) % 2)
    start = len(block)
    values_start = start + 2 + _ENTRY_BYTES * len(fields) + 4
    values = bytearray()
    block += struct.pack(order + "H", len(fields))
    for field in fields:
        tag, kind, _ = field
        inline = value = value_in(field, order)
        if len(value) > 4:
            inline = struct.pack(order + "I", placed.get(tag, values_start + len(values)))
            values += b"" if tag in placed else value + bytes(len(value) % 2)
        block += struct.pack(order + "HHI4s", tag, kind, len(value) // TYPE_BYTES[kind], inline)
    block += bytes(4) + values
    return start


def link_after(block: bytearray, start: int) -> int:
    """The position of the link from the directory at `start` to the next."""
    (count,) = struct.unpack_from(BYTE_ORDERS[bytes(block[:2])] + "H", block, start)
    return int(start + 2 + _ENTRY_BYTES * count)


def build(*directories: list[Field]) -> bytes:
    """A big-endian block with a chain of directories, each followed by its long values."""
    block, position = bytearray(header(">")), 4
    for fields in directories:
        start = append(block, fields)
        link(block, position, start)
        position = link_after(block, start)
    return bytes(block)
