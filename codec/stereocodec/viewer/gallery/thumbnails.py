"""An entry's thumbnail: a data URL, the width and height of the left view, and a date."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

from PIL.JpegImagePlugin import JpegImageFile

from sicfile import container
from sicfile.errors import UnusablePictureError
from sicfile.limits import check_pixels
from stereocodec.formats.frame import Frame, library_errors
from stereocodec.formats.geometry import upright
from stereocodec.formats.metadata import exif
from stereocodec.formats.pairs import to_frames
from stereocodec.formats.pictures import imaging
from stereocodec.formats.previews import small_left, stored_thumbnail
from stereocodec.pair import Metadata
from stereocodec.pipeline.metadata import decode_metadata
from stereocodec.pipeline.preview import Size, resized, scaled
from stereocodec.schemes import CAPABILITIES
from stereocodec.source.record import peek_record
from stereocodec.viewer import layers
from stereocodec.viewer.captions import time_taken
from stereocodec.viewer.gallery.listing import Entry
from stereocodec.viewer.gallery.pairs import read_pair

Thumbnail = dict[str, Any]

# Views of 640, 1280 and 2560 pixels have a wavelet level of just these sizes.
_SIDE, _ROUGH_SIDE = 320, 80
_QUALITY = 82


def thumbnail(entry: Entry, max_pixels: int) -> Thumbnail:
    if entry.is_coded:
        return _previewed(entry, _contents(entry, max_pixels), _SIDE)
    return of_view(entry, to_frames(read_pair(entry, max_pixels))[0])


def of_view(entry: Entry, left: Frame) -> Thumbnail:
    """The thumbnail of an entry whose left view is at hand."""
    size = left.width, left.height
    small = resized(left.samples, _at_most(size, _SIDE), left.bit_depth)
    return _thumbnail(entry, replace(left, samples=small), size)


def rough_thumbnail(entry: Entry, max_pixels: int) -> Thumbnail:
    """What can be shown within milliseconds until `thumbnail` is done. It may be empty."""
    found = None
    if entry.is_coded:
        contents = _contents(entry, max_pixels)
        size = contents.header.width, contents.header.height
        found = _stored(entry, decode_metadata(contents.sections, contents.header.scheme)[0], size)
        if not found and CAPABILITIES[contents.header.scheme].previews_low_band:
            found = _previewed(entry, contents, _ROUGH_SIDE)
    elif entry.paths[0].suffix.lower() != ".jps":  # whose own thumbnail shows both views
        with (
            suppress(UnusablePictureError),
            library_errors("JPEG"),
            JpegImageFile(entry.paths[0]) as image,
        ):
            found = _stored(entry, imaging.metadata_from(image.info), image.size)
    return {**(found or {}), "isRough": True}


def _contents(entry: Entry, max_pixels: int) -> container.Contents:
    contents = container.unpack(entry.paths[0].read_bytes())
    check_pixels(contents.header.width, contents.header.height, max_pixels)
    return contents


def _previewed(entry: Entry, contents: container.Contents, side: int) -> Thumbnail:
    size = contents.header.width, contents.header.height
    return _thumbnail(entry, small_left(contents, _at_most(size, side)), size)


def _stored(entry: Entry, metadata: Metadata, size: Size) -> Thumbnail | None:
    if (samples := stored_thumbnail(metadata, size)) is None:
        return None
    block = metadata.exif.removeprefix(exif.PREFIX)
    return _thumbnail(entry, Frame(samples, Metadata(block, metadata.xmp)), size)


def _at_most(size: Size, side: int) -> Size:
    return scaled(size, min(side, max(size)))


def _thumbnail(entry: Entry, small: Frame, size: Size) -> Thumbnail:
    shown = upright(small)
    width, height = size if shown.width == small.width else reversed(size)
    brightening = layers.Display.suiting(shown, shown, must_be_exact=False).brightening
    picture = layers.picture(shown, layers.Display(shown.has_alpha, brightening), _QUALITY)
    date = time_taken(small.metadata) or _time_of_source(entry)
    return {
        "source": picture["source"],
        "width": width,
        "height": height,
        "date": date.isoformat(" ", "minutes"),
    }


def _time_of_source(entry: Entry) -> datetime:
    """When it was last changed. An archive's own times are only those of its making."""
    if entry.is_coded and (record := peek_record(entry.paths[0])) and record.names:
        with suppress(OverflowError, ValueError, OSError):  # a time that no calendar has
            return datetime.fromtimestamp((record.files[0].modified or 0) // 10**9)
    return datetime.fromtimestamp(entry.paths[0].stat().st_mtime)
