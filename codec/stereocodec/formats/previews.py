"""A small left view of a .sic file with its metadata: from the camera's thumbnail, or decoded."""

import io
from contextlib import suppress

import numpy as np
from PIL import ImageOps
from PIL.JpegImagePlugin import JpegImageFile

from sicfile.container import Contents
from sicfile.errors import UnusablePictureError
from stereocodec.formats.frame import Frame, library_errors
from stereocodec.formats.metadata import exif
from stereocodec.formats.pairs import to_frames
from stereocodec.pair import Metadata, StereoPair
from stereocodec.pipeline import meaning
from stereocodec.pipeline.metadata import decode_metadata
from stereocodec.pipeline.preview import Size, preview_left, resized, scaled
from stereocodec.runtime.arrays import View
from stereocodec.schemes import CAPABILITIES

_LARGEST_THUMBNAIL = 1024


def small_left(contents: Contents, size: Size) -> Frame:
    """The left view at a size, not yet turned upright.

    Of a kept source, a thumbnail that is large enough stands in: a small one has no other preview.
    """
    header, small = contents.header, None
    metadata, _ = decode_metadata(contents.sections, header.scheme)
    if CAPABILITIES[header.scheme].keeps_source and header.channels == 3:
        stored = stored_thumbnail(metadata, (header.width, header.height))
        if stored is not None and max(stored.shape[:2]) >= max(size):
            small = resized(stored, size, header.bit_depth)
    if small is None:
        small = preview_left(contents, size)
    small, metadata = meaning.straightened(small, header.bit_depth, metadata)
    return to_frames(StereoPair(small, small, header.bit_depth, metadata))[0]


def stored_thumbnail(metadata: Metadata, size: Size) -> View | None:
    """The camera's thumbnail of a view of this size, in RGB, less the bars that fill it up."""
    if meaning.stated_size(metadata) not in (None, size):  # it lacks the view's padding
        return None
    with suppress(UnusablePictureError), library_errors("thumbnail"):
        block = metadata.exif.removeprefix(exif.PREFIX)
        image = JpegImageFile(io.BytesIO(exif.thumbnail(block)))
        if max(image.size) <= _LARGEST_THUMBNAIL:
            width, height = size
            scale = min(image.width / width, image.height / height)
            fitting = scaled(size, max(round(scale * max(size)), 1))
            return np.array(ImageOps.fit(image.convert("RGB"), fitting))
    return None
