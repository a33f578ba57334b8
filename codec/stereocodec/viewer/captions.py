"""A view's metadata as a few lines for people. Places and serial numbers are left out."""

import io
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any

from PIL import Image, ImageCms
from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag

from sicfile.errors import UnusablePictureError
from stereocodec.formats.frame import library_errors
from stereocodec.pair import Metadata

_LONGEST = 300


def _text(value: Any) -> str:
    # Pillow reads EXIF text as Latin-1, while programs write UTF-8.
    with suppress(UnicodeError):
        value = str(value).encode("latin-1").decode()
    return str(value).strip("\0 ")


def _time(value: Any) -> datetime:
    """EXIF asks for colons throughout, but cameras also write slashes, dashes or dots."""
    numbers = re.findall(r"\d+", _text(value))[:6]
    return datetime.strptime(" ".join([*numbers, "0", "0", "0"][:6]), "%Y %m %d %H %M %S")


def _seconds(value: Any) -> str:
    return f"1/{1 / float(value):.0f} s" if 0 < value < 0.5 else f"{float(value):g} s"


_LINES: dict[int, tuple[str, Callable[[Any], str]]] = {
    Tag.ImageDescription: ("Description", _text),
    Tag.Make: ("Make", _text),
    Tag.Model: ("Model", _text),
    Tag.DateTimeOriginal: ("Taken", lambda value: str(_time(value))),
    Tag.ExposureTime: ("Exposure", _seconds),
    Tag.FNumber: ("Aperture", lambda value: f"f/{float(value):.2g}"),
    Tag.ISOSpeedRatings: ("ISO", _text),
    Tag.FocalLength: ("Focal length", lambda value: f"{float(value):.3g} mm"),
    Tag.Artist: ("Artist", _text),
    Tag.Copyright: ("Copyright", _text),
}


def captions(metadata: Metadata) -> list[tuple[str, str]]:
    """Labels and values. Whatever is damaged is passed over."""
    lines, tags = [], _tags(metadata)
    for tag, (label, describe) in _LINES.items():
        with suppress(KeyError, TypeError, ValueError, ArithmeticError):
            lines.append((label, describe(tags[tag])))
    if metadata.icc_profile:
        with suppress(ImageCms.PyCMSError):
            profile = ImageCms.getProfileDescription(io.BytesIO(metadata.icc_profile))
            lines.append(("Colour profile", profile.strip()))
    if metadata.xmp:
        lines.append(("XMP", f"{len(metadata.xmp):,} bytes"))
    return [(label, value[:_LONGEST]) for label, value in lines if value]


def time_taken(metadata: Metadata) -> datetime | None:
    """By the camera's clock, if it was set."""
    try:
        return _time(_tags(metadata)[Tag.DateTimeOriginal])
    except (KeyError, ValueError):
        return None


def _tags(metadata: Metadata) -> dict[int, Any]:
    with suppress(UnusablePictureError), library_errors("EXIF"):
        exif = Image.Exif()
        exif.load(metadata.exif)
        return {**exif, **exif.get_ifd(IFD.Exif)}
    return {}
