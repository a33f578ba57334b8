"""A TIFF directory with those of EXIF below it, read whole so that it can be written elsewhere."""

import struct
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Self

from stereocodec.formats.metadata import directory
from stereocodec.formats.metadata.directory import BYTE_ORDERS, LONG, TYPE_BYTES, Field

DETAILS, GPS, INTEROPERABILITY, _MAKER_NOTES = 0x8769, 0x8825, 0xA005, 0x927C

_CHILDREN = {0: (DETAILS, GPS), DETAILS: (INTEROPERABILITY,)}
_POINTERS = {DETAILS, GPS, INTEROPERABILITY}
_POINTER_BYTES = {LONG: 4, 13: 4, 16: 8, 18: 8}
_BIG_TIFF = (b"II+\0", b"MM\0+")


@dataclass
class TagTree:
    """`notes_at` is where the makers' notes were. They hold offsets that are true only there."""

    order: str = "<"
    fields: dict[int, Field] = field(default_factory=dict)
    children: dict[int, "TagTree"] = field(default_factory=dict)
    notes_at: int = 0
    is_damaged: bool = False

    @classmethod
    def read(cls, block: bytes, start: int | None = None, skipped: Collection[int] = ()) -> Self:
        """The directory at `start` of a TIFF or BigTIFF, or else the first of a TIFF."""
        order = BYTE_ORDERS.get(block[:2])
        if order is None or len(block) < 8:
            return cls(is_damaged=True)
        tree = cls(order)
        tree._read(block, start or struct.unpack_from(order + "I", block, 4)[0], 0, skipped)
        return tree

    def _read(self, block: bytes, start: int, own_tag: int, skipped: Collection[int]) -> None:
        is_big = block.startswith(_BIG_TIFF)
        counter = struct.Struct(self.order + ("Q" if is_big else "H"))
        entry = struct.Struct(self.order + ("HHQ8s" if is_big else "HHI4s"))
        count = counter.unpack_from(block, start)[0] if start + counter.size <= len(block) else 1
        table = block[start + counter.size :][: count * entry.size]
        self.is_damaged = len(table) < count * entry.size
        room = len(block)  # values may overlap, so that a small file could claim any amount
        for tag, kind, number, inline in entry.iter_unpack(
            table[: len(table) // entry.size * entry.size]
        ):
            place = int.from_bytes(inline, "big" if self.order == ">" else "little")
            if (
                tag in _CHILDREN.get(own_tag, ())
                and kind in _POINTER_BYTES
                and tag not in self.children
            ):
                child = self.children[tag] = TagTree(self.order)
                code = self.order + ("I" if _POINTER_BYTES[kind] == 4 or not is_big else "Q")
                child._read(block, struct.unpack_from(code, inline)[0], tag, ())
                self.is_damaged |= child.is_damaged
            elif kind in TYPE_BYTES and tag not in _POINTERS and tag not in skipped and number:
                size = number * TYPE_BYTES[kind]
                if size > room or (size > len(inline) and place + size > len(block)):
                    self.is_damaged = True
                    continue
                room -= size
                value = inline[:size] if size <= len(inline) else block[place : place + size]
                self.fields[tag] = tag, kind, directory.value_in((tag, kind, value), self.order)
                if tag == _MAKER_NOTES and size > len(inline):
                    self.notes_at = place

    def without(self, tags: Collection[int]) -> Self:
        return replace(self, fields={tag: f for tag, f in self.fields.items() if tag not in tags})

    def adding(self, fields: Iterable[Field]) -> Self:
        return replace(self, fields=self.fields | {each[0]: each for each in fields})

    def defaulting(self, fields: Iterable[Field]) -> Self:
        """Add those fields whose tags are absent."""
        return self.adding(each for each in fields if each[0] not in self.fields)

    def loses_notes(self, start: int, room: int) -> bool:
        """Whether `append_to` must move the makers' notes, in a block of `start` bytes."""
        details = self.children.get(DETAILS)
        return bool(details and details.notes_at and not details._keeps_notes(start, room))

    def append_to(self, block: bytearray, room: int) -> int:
        """Add the tree to a block, and give its position. Makers' notes keep theirs if they can."""
        placed = {}
        if self.notes_at and self._keeps_notes(len(block), room):
            notes = directory.value_in(self.fields[_MAKER_NOTES], self.order)
            block += bytes(self.notes_at - len(block)) + notes
            placed[_MAKER_NOTES] = self.notes_at
        fields = list(self.fields.values())
        for tag, child in sorted(self.children.items()):
            if child.fields:
                fields.append((tag, LONG, child.append_to(block, room).to_bytes(4)))
        return directory.append(block, fields, placed)

    def _keeps_notes(self, start: int, room: int) -> bool:
        return start <= self.notes_at <= room - sum(len(each[2]) for each in self.fields.values())
