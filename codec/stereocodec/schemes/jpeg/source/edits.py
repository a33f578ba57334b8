"""Reversible edits that leave only what a general compressor suits. FORMAT.md: "Edits"."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Self

from sicfile.fields import Cursor, varint
from sicfile.limits import MAX_EDITED_PLACES, MAX_EDITS
from stereocodec.schemes.jpeg.syntax.stream import Habits

FIRST_EMBEDDED = 2
"""The number of the first picture that is not the frame of a view."""

_HOLLOWING, _GATHERING, _DECODING = range(3)
_LARGEST_HABIT = 9


@dataclass(frozen=True)
class Hollowing:
    """A JPEG of `length` bytes at `position` became its skeleton, of `size` bytes.

    Its coefficients are those of a `picture`: the views' frames count first, then embedded ones.
    """

    position: int
    size: int
    length: int
    picture: int
    habits: Habits

    def pack(self) -> list[int]:
        numbers = [
            _HOLLOWING,
            self.position,
            self.size,
            self.length,
            self.picture,
            len(self.habits),
        ]
        for (earlier, _), (block, habit) in pairwise([(-1, 0), *self.habits]):
            numbers += block - earlier - 1, habit
        return numbers

    @classmethod
    def read(cls, cursor: Cursor, room: int) -> Self:
        position, size, length, picture = (cursor.varint() for _ in range(4))
        habits, block = [], -1
        for _ in range(_read_count(cursor, room)):
            habits.append((block := block + 1 + cursor.varint(), habit := cursor.varint()))
            if habit > _LARGEST_HABIT or block >> 56:
                raise cursor.damaged("no block has such a habit")
        return cls(position, size, length, picture, tuple(habits))


@dataclass(frozen=True)
class Gathering:
    """Stretches (start, length) were cut out, joined in this order, and put at the end.

    If it `decodes`, they are digits of base64, and what they stand for was put there.
    """

    stretches: Sequence[tuple[int, int]]
    decodes: bool = False

    def apply(self, data: bytearray) -> None:
        moved = b"".join(data[start : start + length] for start, length in self.stretches)
        ends = [(0, 0), *sorted(self.stretches), (len(data), 0)]
        data[:] = b"".join(data[sum(before) : start] for before, (start, _) in pairwise(ends))
        if self.decodes:
            moved = base64.b64decode(moved + b"A" * (-len(moved) % 4))[: _decoded_size(len(moved))]
        data += moved

    def undo(self, data: bytearray) -> bool:
        """False if the stretches do not fit the data."""
        offsets = [0, *accumulate(length for _, length in self.stretches)]
        kept = len(data) - (_decoded_size(offsets[-1]) if self.decodes else offsets[-1])
        if kept < 0:
            return False
        moved = base64.b64encode(data[kept:]) if self.decodes else data[kept:]
        result, taken = bytearray(), 0
        for (start, length), offset in sorted(zip(self.stretches, offsets, strict=False)):
            gap = start - len(result)
            if not 0 <= gap <= kept - taken:
                return False
            result += data[taken : taken + gap] + moved[offset : offset + length]
            taken += gap
        data[:] = result + data[taken:kept]
        return True

    def pack(self) -> list[int]:
        numbers = [_DECODING if self.decodes else _GATHERING, len(self.stretches)]
        for before, (start, length) in pairwise([(0, 0), *self.stretches]):
            gap = start - sum(before)
            numbers += 2 * abs(gap) - (gap < 0), length
        return numbers

    @classmethod
    def read(cls, cursor: Cursor, room: int, decodes: bool) -> Self:
        stretches = [(0, 0)]
        for _ in range(_read_count(cursor, room)):
            half, is_negative = divmod(cursor.varint(), 2)
            gap = -half - 1 if is_negative else half
            stretches.append((sum(stretches[-1]) + gap, cursor.varint()))
        return cls(stretches[1:], decodes)


def _decoded_size(digits: int) -> int:
    return -(-6 * digits // 8)


@dataclass
class Bundle:
    """Strings of bytes of these `lengths`, joined, and the `data` that their `edits` left."""

    lengths: list[int]
    data: bytearray
    edits: list[Hollowing | Gathering] = field(default_factory=list)

    @classmethod
    def of(cls, strings: Sequence[bytes]) -> Self:
        return cls([len(string) for string in strings], bytearray().join(strings))

    def pack(self) -> tuple[bytes, bytearray]:
        """Two pieces, since the second may be too large to copy lightly."""
        numbers = [*self.lengths, len(self.edits)]
        numbers += [number for edit in self.edits for number in edit.pack()]
        return b"".join(map(varint, [*numbers, len(self.data)])), self.data

    @classmethod
    def read(cls, cursor: Cursor, strings: int) -> Self:
        lengths, count = [cursor.varint() for _ in range(strings)], cursor.varint()
        if count > MAX_EDITS:
            raise cursor.damaged(f"it has more than {MAX_EDITS} edits")
        edits, room = list[Hollowing | Gathering](), MAX_EDITED_PLACES
        for _ in range(count):
            edits.append(edit := _read_edit(cursor, room))
            room -= len(edit.habits if isinstance(edit, Hollowing) else edit.stretches)
        return cls(lengths, bytearray(cursor.take(cursor.varint())), edits)


def _read_edit(cursor: Cursor, room: int) -> Hollowing | Gathering:
    kind = cursor.varint()
    if kind not in (_HOLLOWING, _GATHERING, _DECODING):
        raise cursor.damaged("an edit is of no known kind")
    if kind == _HOLLOWING:
        return Hollowing.read(cursor, room)
    return Gathering.read(cursor, room, kind == _DECODING)


def _read_count(cursor: Cursor, room: int) -> int:
    if (count := cursor.varint()) > room:
        raise cursor.damaged(f"its edits name more than {MAX_EDITED_PLACES:,} places")
    return count
