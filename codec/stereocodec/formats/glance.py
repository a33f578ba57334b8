"""What the start of a picture file tells, for those who sort thousands. No pixels are decoded."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from PIL import ExifTags, Image

from stereocodec.formats.metadata.heif import Heif
from stereocodec.formats.pictures import heic


@dataclass(frozen=True)
class Glance:
    """`taken` counts seconds from 1970 by the camera's own clock."""

    has_palette: bool = False
    taken: float | None = None


def glance(path: Path) -> Glance:
    """Nothing for a file that cannot be read: what is wrong with it shows when it is decoded."""
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        if path.suffix.lower() in heic.FORMAT.suffixes:
            return Glance(taken=_taken(_exif_of_heic(path.read_bytes())))
        with Image.open(path) as image:
            # A PNG's own `getexif` decodes it, to look behind the pixels.
            return Glance(image.mode in ("P", "PA", "1"), _taken(Image.Image.getexif(image)))
    return Glance()


def _exif_of_heic(data: bytes) -> Image.Exif:
    file, exif = Heif(data), Image.Exif()
    for number, item in file.items.items():
        if item.kind == b"Exif":
            block = file.content(number)
            exif.load(block[4 + int.from_bytes(block[:4]) :])
    return exif


def _taken(exif: Image.Exif) -> float | None:
    details = exif.get_ifd(ExifTags.IFD.Exif)
    text = str(details.get(ExifTags.Base.DateTimeOriginal, "")).strip("\0 ")
    fraction = str(details.get(ExifTags.Base.SubsecTimeOriginal, "")).strip("\0 ")
    with suppress(ValueError):
        time = datetime.strptime(text, "%Y:%m:%d %H:%M:%S").replace(tzinfo=UTC)
        return time.timestamp() + float(f"0.{fraction}" if fraction.isdecimal() else 0)
    return None
