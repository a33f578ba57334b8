"""A source less the coefficients of its views. FORMAT.md: "The section `remainder`"."""

import lzma
import zlib
from dataclasses import dataclass
from typing import Self

from sicfile.errors import needs_upgrade
from sicfile.fields import Cursor, varint
from sicfile.limits import MAX_EDITS, check_metadata
from stereocodec.schemes.jpeg.source.edits import Bundle
from stereocodec.schemes.jpeg.syntax.huffman import TYPICAL_TABLES

SECTION = "remainder"
PART = f"the section '{SECTION}'"

_METADATA_STRINGS = 7  # EXIF, XMP and profile of the left view, those of the right, and the extras
_DEFLATE, _LZMA = range(2)
_LONGEST_FOR_DEFLATE = 1 << 18  # beyond it, the dictionary is worth less than LZMA's longer memory
_WINDOW = 1 << 23
_LONGEST_FOR_A_THOROUGH_SEARCH = 1 << 20


@dataclass(frozen=True)
class Remainder:
    """The bundles of the views' `metadata` and of the source's `files`.

    `embedded` has the coded coefficients of each JPEG in them that is not a view.
    """

    metadata: Bundle
    files: Bundle
    embedded: list[bytes]

    def content(self) -> bytes:
        return self.metadata.pack() + varint(len(self.files.lengths)) + self.files.pack()

    def pack(self, frames: bytes) -> bytes:
        """`frames` is that section's payload, whose tables the skeletons repeat."""
        content = self.content()
        check_metadata(len(content))
        pictures = [varint(len(payload)) + payload for payload in self.embedded]
        return b"".join(
            [varint(len(pictures)), *pictures, varint(len(content)), _compressed(content, frames)]
        )

    @classmethod
    def read(cls, payload: bytes, frames: bytes) -> Self:
        cursor = Cursor(payload, PART)
        if (count := cursor.varint()) > 2 * MAX_EDITS:
            raise cursor.damaged("it has too many pictures")
        embedded = [cursor.take(cursor.varint()) for _ in range(count)]
        cursor = Cursor(_content(cursor, frames), PART)
        metadata = Bundle.read(cursor, _METADATA_STRINGS)
        if (count := cursor.varint()) not in (1, 2):
            raise cursor.damaged("a source is one file or two")
        remainder = cls(metadata, Bundle.read(cursor, count), embedded)
        if not cursor.at_end():
            raise cursor.damaged("stray bytes follow it")
        return remainder


def _compressed(content: bytes, frames: bytes) -> bytes:
    thorough = len(content) <= _LONGEST_FOR_A_THOROUGH_SEARCH
    options = _lzma_filter(len(content)) | {"preset": 6 if thorough else 1, "pb": 0, "lc": 1}
    packed = [bytes([_LZMA]) + lzma.compress(content, lzma.FORMAT_RAW, filters=[options])]
    if len(content) <= _LONGEST_FOR_DEFLATE:
        stream = zlib.compressobj(9, wbits=-zlib.MAX_WBITS, zdict=_dictionary(frames))
        packed.append(bytes([_DEFLATE]) + stream.compress(content) + stream.flush())
    return min(packed, key=len)


def _content(cursor: Cursor, frames: bytes) -> bytes:
    size, method = cursor.varint(), cursor.integer(1)
    check_metadata(size)
    if method == _DEFLATE:
        return cursor.inflate(size, _dictionary(frames))
    if method != _LZMA:
        raise needs_upgrade(f"compression method {method} in {PART}")
    stream = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[_lzma_filter(size)])
    try:
        content = stream.decompress(cursor.rest(), size + 1)
    except lzma.LZMAError:
        raise cursor.damaged("its compressed data is invalid") from None
    if len(content) != size or not stream.eof or stream.unused_data:
        raise cursor.damaged("its compressed data has the wrong length")
    return content


def _dictionary(frames: bytes) -> bytes:
    return b"".join(bytes([number]) + table for number, table in TYPICAL_TABLES.items()) + frames


def _lzma_filter(size: int) -> dict[str, int]:
    return {"id": lzma.FILTER_LZMA2, "dict_size": min(max(size, 1 << 12), _WINDOW)}
