"""A source less the coefficients of its views. FORMAT.md: "The section `remainder`"."""

from dataclasses import dataclass
from typing import Self

from sicfile.fields import Cursor, varint
from sicfile.limits import MAX_EDITS
from stereocodec.schemes.jpeg.source.compression import compress, decompress
from stereocodec.schemes.jpeg.source.edits import Bundle

SECTION = "remainder"
PART = f"the section '{SECTION}'"

_METADATA_STRINGS = 7  # EXIF, XMP and profile of the left view, those of the right, and the extras


@dataclass(frozen=True)
class Remainder:
    """The bundles of the views' `metadata` and of the source's `files`.

    `embedded` has the coded coefficients of each JPEG in them that is not a view.
    """

    metadata: Bundle
    files: Bundle
    embedded: list[bytes]

    def content(self) -> bytes:
        return b"".join(
            [*self.metadata.pack(), varint(len(self.files.lengths)), *self.files.pack()]
        )

    def pack(self, frames: bytes) -> bytes:
        """`frames` is that section's payload."""
        pictures = [varint(len(payload)) + payload for payload in self.embedded]
        return b"".join([varint(len(pictures)), *pictures, compress(self.content(), frames)])

    @classmethod
    def read(cls, payload: bytes, frames: bytes) -> Self:
        cursor = Cursor(payload, PART)
        if (count := cursor.varint()) > 2 * MAX_EDITS:
            raise cursor.damaged("it has too many pictures")
        embedded = [cursor.take(cursor.varint()) for _ in range(count)]
        cursor = Cursor(decompress(cursor, frames), PART)
        metadata = Bundle.read(cursor, _METADATA_STRINGS)
        if (count := cursor.varint()) not in (1, 2):
            raise cursor.damaged("a source is one file or two")
        remainder = cls(metadata, Bundle.read(cursor, count), embedded)
        if not cursor.at_end():
            raise cursor.damaged("stray bytes follow it")
        return remainder
