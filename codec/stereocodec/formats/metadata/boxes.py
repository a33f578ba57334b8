"""The boxes that JPEG 2000, HEIC and AVIF files are made of."""

import struct
from collections.abc import Iterable, Iterator

Box = tuple[bytes, bytes]
"""Its kind and its payload."""


def split(data: bytes) -> Iterator[Box]:
    position = 0
    while position + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, position)
        start = position + 8
        if length == 1:  # the true length follows, in 64 bits
            length, start = int.from_bytes(data[start : start + 8]), start + 8
        position = max(start, position + length) if length else len(data)
        yield kind, data[start:position]


def join(boxes: Iterable[Box]) -> bytes:
    return b"".join(
        struct.pack(">I4s", len(payload) + 8, kind) + payload for kind, payload in boxes
    )


def find(boxes: Iterable[Box], kind: bytes, prefix: bytes = b"") -> bytes:
    """What follows `prefix` in the first box of a kind that starts with it."""
    for found, payload in boxes:
        if found == kind and payload.startswith(prefix):
            return payload[len(prefix) :]
    return b""
