"""The few EXIF tags that follow the pixels.

They are changed in place. Writing the block anew would move the makers' notes, whose private
offsets no library knows in full.
"""

import math
import struct
from fractions import Fraction

from stereocodec.formats.metadata import directory
from stereocodec.formats.metadata.directory import BYTE, LONG, RATIONAL, SHORT, UNDEFINED, Directory
from stereocodec.formats.metadata.resolution import CENTIMETRE, INCH, Resolution
from stereocodec.formats.projection.reframing import Reframing

PREFIX = b"Exif\0\0"
ROOM = 0xFFFF - 2 - len(PREFIX)
"""The largest block that a JPEG holds."""

_WIDTH, _HEIGHT, _ORIENTATION = 0x0100, 0x0101, 0x0112
_DETAILS = 0x8769
_PIXEL_WIDTH, _PIXEL_HEIGHT = 0xA002, 0xA003
_THUMBNAIL_START, _THUMBNAIL_LENGTH = 0x0201, 0x0202
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 0x011A, 0x011B, 0x0128
_FOCAL_LENGTH, _FOCAL_LENGTH_ON_FILM = 0x920A, 0xA405
_SENSOR_X_RESOLUTION, _SENSOR_Y_RESOLUTION, _SENSOR_UNIT = 0xA20E, 0xA20F, 0xA210
_SUBJECT_PLACES = (0x9214, 0xA214)
_MILLIMETRES = {INCH: 25.4, CENTIMETRE: 10, 4: 1, 5: 0.001}  # in each unit of the sensor's
_FILM_DIAGONAL = math.hypot(36, 24)
_USUAL_RESOLUTION = Resolution(Fraction(72), Fraction(72), INCH)

CENTRED_CHROMA = (0x0213, SHORT, b"\0\1")
GPS_VERSION = (0x0000, BYTE, b"\2\3\0\0")
OF_JPEG_ONLY = {0x9101, 0x9102, _PIXEL_WIDTH, _PIXEL_HEIGHT}
"""The details that describe compressed data, and that a TIFF must not have."""


def minimal(width: int, height: int, stated: Resolution | None, is_srgb: bool) -> bytes:
    """A block of the tags that are mandatory in a JPEG, for formats that demand one."""
    main = [
        (_ORIENTATION, SHORT, b"\0\1"),
        *resolution_fields(stated or _USUAL_RESOLUTION),
        CENTRED_CHROMA,
    ]
    return build(main, [*mandatory_details(is_srgb), *jpeg_details(width, height)])


def build(main: list[directory.Field], details: list[directory.Field]) -> bytes:
    """Cameras expect the main directory first, and it must know where the other will be."""
    if not details:
        return directory.build(main)
    details_start = len(directory.build([*main, (_DETAILS, LONG, bytes(4))]))
    block = bytearray(directory.build([*main, (_DETAILS, LONG, details_start.to_bytes(4))]))
    directory.append(block, details)
    return bytes(block)


def mandatory_details(is_srgb: bool) -> list[directory.Field]:
    return [
        (0x9000, UNDEFINED, b"0232"),  # the version of EXIF
        (0xA000, UNDEFINED, b"0100"),  # the version of Flashpix
        (0xA001, SHORT, b"\0\1" if is_srgb else b"\xff\xff"),
    ]


def jpeg_details(width: int, height: int) -> list[directory.Field]:
    """Those of `OF_JPEG_ONLY` that a JPEG must have."""
    return [
        (0x9101, UNDEFINED, b"\1\2\3\0"),  # the channels are Y, Cb and Cr
        (_PIXEL_WIDTH, LONG, width.to_bytes(4)),
        (_PIXEL_HEIGHT, LONG, height.to_bytes(4)),
    ]


def resolution_fields(stated: Resolution) -> list[directory.Field]:
    x, y, unit = stated.without_metres()
    return [
        (_X_RESOLUTION, RATIONAL, struct.pack(">II", *x.as_integer_ratio())),
        (_Y_RESOLUTION, RATIONAL, struct.pack(">II", *y.as_integer_ratio())),
        (_RESOLUTION_UNIT, SHORT, unit.to_bytes(2)),
    ]


def has_resolution(block: bytes) -> bool:
    return _X_RESOLUTION in Directory.first(block).entries


def orientation(block: bytes) -> int | None:
    return Directory.first(block).number(_ORIENTATION)


def focal_length(block: bytes, width: int, height: int) -> float | None:
    """In pixels: from its equivalent on 35 mm film, or else from the sensor's resolution."""
    details = Directory.first(block).child(_DETAILS)
    if on_film := details.number(_FOCAL_LENGTH_ON_FILM):
        return on_film * math.hypot(width, height) / _FILM_DIAGONAL
    length, density = details.ratio(_FOCAL_LENGTH), details.ratio(_SENSOR_X_RESOLUTION)
    unit = _MILLIMETRES.get(details.number(_SENSOR_UNIT) or INCH)
    return float(length * density / unit) if length and density and unit else None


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
    main.overwrite(copy, _WIDTH, width)
    main.overwrite(copy, _HEIGHT, height)
    details.overwrite(copy, _PIXEL_WIDTH, width)
    details.overwrite(copy, _PIXEL_HEIGHT, height)
    if thumbnail.entries:
        copy[main.end : main.end + 4] = bytes(4)
        start, length = thumbnail.number(_THUMBNAIL_START), thumbnail.number(_THUMBNAIL_LENGTH)
        if start and length and block.startswith(b"\xff\xd8", start):
            place = slice(start, start + length)
            copy[place] = bytes(len(block[place]))  # zeros keep all offsets, and cost nothing
    return bytes(copy)


def reframed(block: bytes, reframing: Reframing) -> bytes:
    """`reshaped`, for a picture that was cut or scaled, with a field of view that is true of it."""
    block = reshaped(block, *reframing.new)
    details, copy = Directory.first(block).child(_DETAILS), bytearray(block)
    scales = {_SENSOR_X_RESOLUTION: reframing.across, _SENSOR_Y_RESOLUTION: reframing.down}
    for tag, scale in scales.items():
        if scale != 1 and (density := details.ratio(tag)):
            details.overwrite_ratio(copy, tag, density * Fraction(scale))
    if on_film := details.number(_FOCAL_LENGTH_ON_FILM):
        narrowing = math.hypot(*reframing.old) / math.hypot(*reframing.region.shape)
        details.overwrite(copy, _FOCAL_LENGTH_ON_FILM, round(on_film * narrowing))
    details.erase(copy, _SUBJECT_PLACES)
    return bytes(copy)


def with_square_pixels(block: bytes) -> bytes:
    """The block of a picture that was stretched to the finer of its two resolutions."""
    main, copy = Directory.first(block), bytearray(block)
    x, y = main.ratio(_X_RESOLUTION), main.ratio(_Y_RESOLUTION)
    if x and y and x != y:
        main.overwrite_ratio(copy, _X_RESOLUTION if x < y else _Y_RESOLUTION, max(x, y))
    return bytes(copy)
