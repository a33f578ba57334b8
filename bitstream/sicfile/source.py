"""The record of the files that a pair was read from. FORMAT.md: "The source record"."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

from sicfile.fields import Cursor, varint

SECTION = "source"

LONGEST_NAME = 4096
"""In bytes."""

_TWO_FILES, _NAMED, _EXACT = 1, 2, 4
_DIGEST_BYTES = 8
_SECOND = 10**9  # nanoseconds


@dataclass(frozen=True, slots=True)
class SourceFile:
    """`name` has "/" between folders, and is a stranger's text: it may lead anywhere.

    `modified` counts nanoseconds from 1970. Both are None in a record without names.
    """

    digest: bytes
    name: str | None = None
    modified: int | None = None


@dataclass(frozen=True, slots=True)
class Record:
    """One file or two, and the text of the `form` in which they held the pair.

    `exact` says that the source's samples can be written in that form again. `depth` counts the
    folders between the .sic file and the root of the tree that the names are relative to.
    """

    files: tuple[SourceFile, ...]
    form: str
    exact: bool
    depth: int = 0

    @property
    def names(self) -> list[str]:
        return [file.name for file in self.files if file.name is not None]

    @property
    def digests(self) -> list[bytes]:
        return [file.digest for file in self.files]

    def pack(self) -> bytes:
        flags = (
            _TWO_FILES * (len(self.files) == 2) + _NAMED * bool(self.names) + _EXACT * self.exact
        )
        payload = bytes([flags]) + _text(self.form.encode("ascii")) + b"".join(self.digests)
        if not self.names:
            return payload
        first, *others = (name.encode("utf-8", "surrogateescape") for name in self.names)
        payload += varint(self.depth) + _text(first)
        for second in others:
            head = _shared(first, second)
            tail = _shared(first[head:][::-1], second[head:][::-1])
            payload += varint(head) + varint(tail) + _text(second[head : len(second) - tail])
        before = 0
        for file in self.files:
            seconds, nanoseconds = divmod(file.modified or 0, _SECOND)
            payload += _signed(seconds - before) + varint(nanoseconds)
            before = seconds
        return payload


def digest(content: bytes) -> bytes:
    """What tells one source file from another."""
    return hashlib.sha256(content).digest()[:_DIGEST_BYTES]


def read_record(sections: Mapping[str, bytes]) -> Record | None:
    """The record among a file's sections, if it has one."""
    if SECTION not in sections:
        return None
    cursor = Cursor(sections[SECTION], f"the section '{SECTION}'")
    flags = cursor.integer(1)
    form = cursor.take(cursor.varint())
    if flags > _TWO_FILES + _NAMED + _EXACT or not form.isascii():
        raise cursor.damaged("its flags or its format are invalid")
    count = 2 if flags & _TWO_FILES else 1
    digests = [cursor.take(_DIGEST_BYTES) for _ in range(count)]
    if flags & _NAMED:
        depth = cursor.varint()
        files = tuple(map(SourceFile, digests, _names(cursor, count), _times(cursor, count)))
    else:
        depth, files = 0, tuple(map(SourceFile, digests))
    if not cursor.at_end():
        raise cursor.damaged("it is too long")
    return Record(files, form.decode(), bool(flags & _EXACT), depth)


def _names(cursor: Cursor, count: int) -> list[str]:
    names = [first := cursor.take(cursor.varint())]
    if count == 2:
        head, tail = cursor.varint(), cursor.varint()
        if head + tail > len(first):
            raise cursor.damaged("its second name shares more than the first one has")
        names.append(first[:head] + cursor.take(cursor.varint()) + first[len(first) - tail :])
    if not all(0 < len(name) <= LONGEST_NAME for name in names):
        raise cursor.damaged("a name is empty or too long")
    return [name.decode("utf-8", "surrogateescape") for name in names]


def _times(cursor: Cursor, count: int) -> list[int]:
    times, seconds = [], 0
    for _ in range(count):
        code, nanoseconds = cursor.varint(), cursor.varint()
        seconds += -(code + 1) // 2 if code % 2 else code // 2
        if nanoseconds >= _SECOND:
            raise cursor.damaged("a time is invalid")
        times.append(seconds * _SECOND + nanoseconds)
    return times


def _shared(first: bytes, second: bytes) -> int:
    """The length of their common start."""
    most = min(len(first), len(second))
    return next((index for index in range(most) if first[index] != second[index]), most)


def _text(data: bytes) -> bytes:
    return varint(len(data)) + data


def _signed(value: int) -> bytes:
    return varint(2 * value if value >= 0 else -2 * value - 1)
