"""The few EXIF tags that follow the pixels.

They are changed in place. Writing the block anew would move the makers' notes, whose private
offsets no library knows in full.
"""

import struct

from stereocodec.formats.metadata import directory
from stereocodec.formats.metadata.directory import RATIONAL, SHORT, Directory

PREFIX = b"Exif\0\0"

_ORIENTATION = 0x0112
_DETAILS = 0x8769
_PIXEL_WIDTH, _PIXEL_HEIGHT = 0xA002, 0xA003
_THUMBNAIL_START, _THUMBNAIL_LENGTH = 0x0201, 0x0202

MINIMAL = directory.build(
    [
        (_ORIENTATION, SHORT, b"\0\1"),
        (0x011A, RATIONAL, struct.pack(">II", 72, 1)),  # pixels per unit, across and down
        (0x011B, RATIONAL, struct.pack(">II", 72, 1)),
        (0x0128, SHORT, b"\0\2"),  # the unit is the inch
        (0x0213, SHORT, b"\0\1"),  # chroma samples are centred
    ]
)
"""A block of the mandatory tags at their defaults, for formats that demand one."""


def orientation(block: bytes) -> int | None:
    return Directory.first(block).number(_ORIENTATION)


def thumbnail(block: bytes) -> bytes:
    """The small JPEG that a camera stored, or nothing."""
    tags = Directory.first(block).following()
    start, length = tags.number(_THUMBNAIL_START), tags.number(_THUMBNAIL_LENGTH)
    return block[start : start + length] if start and length else b""


def upright(block: bytes) -> bytes:
    """The block of a picture that needs no more turning."""
    copy = bytearray(block)
    Directory.first(block).overwrite(copy, _ORIENTATION, 1)
    return bytes(copy)


def reshaped(block: bytes, width: int, height: int) -> bytes:
    """The block of a picture that was turned, cut or joined: its new size, and no thumbnail.

    The thumbnail would show the old picture.
    """
    main, copy = Directory.first(block), bytearray(block)
    details, thumbnail = main.child(_DETAILS), main.following()
    details.overwrite(copy, _PIXEL_WIDTH, width)
    details.overwrite(copy, _PIXEL_HEIGHT, height)
    if thumbnail.entries:
        copy[main.end : main.end + 4] = bytes(4)
        start, length = thumbnail.number(_THUMBNAIL_START), thumbnail.number(_THUMBNAIL_LENGTH)
        if start and length and block.startswith(b"\xff\xd8", start):
            place = slice(start, start + length)
            copy[place] = bytes(len(block[place]))  # zeros keep all offsets, and cost nothing
    return bytes(copy)
