"""Turning and cutting frames, with their metadata kept true."""

from dataclasses import replace

import numpy as np

from sicfile.extras import Extra
from stereocodec.formats import omissions
from stereocodec.formats.frame import Frame
from stereocodec.formats.metadata import exif, resolution, xmp
from stereocodec.pair import Metadata
from stereocodec.runtime.arrays import View

# For each EXIF orientation: whether to transpose, then the steps along the rows and the columns.
_TURNS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


def orientation(metadata: Metadata) -> int | None:
    """How the metadata says that a frame is stored, if it does. EXIF outranks XMP."""
    return exif.orientation(metadata.exif) or xmp.orientation(metadata.xmp)


def upright(frame: Frame, default: int | None = None) -> Frame:
    """The frame as it is meant to be seen. `default` is its orientation if it states none."""
    return turned(frame, orientation(frame.metadata) or default)


def turned(frame: Frame, stored_as: int | None) -> Frame:
    """`upright`, for a frame that has this orientation whatever its metadata says."""
    if turn := _TURNS.get(stored_as or 1):
        transpose, row_step, column_step = turn
        samples = frame.samples.swapaxes(0, 1) if transpose else frame.samples
        frame = moved(reshaped(frame, samples[::row_step, ::column_step]))
        if transpose:
            frame = frame.noting(resolution.transposed(frame.metadata))
    return marked_upright(frame)


def marked_upright(frame: Frame) -> Frame:
    """The frame with metadata that asks for no turning, for pixels that have had theirs."""
    old = frame.metadata
    new = replace(old, exif=exif.upright(old.exif), xmp=xmp.upright(old.xmp))
    return replace(frame, metadata=new)


def reshaped(frame: Frame, samples: View) -> Frame:
    """The frame with samples that were turned, cut or joined."""
    height, width = samples.shape[:2]
    metadata = replace(frame.metadata, exif=exif.reshaped(frame.metadata.exif, width, height))
    return replace(frame, samples=np.ascontiguousarray(samples), metadata=metadata)


def moved(frame: Frame) -> Frame:
    """A frame whose pixels have left the places that its GeoTIFF tags know them by."""
    return frame.omitting(omissions.GEOREFERENCE) if frame.extra(Extra.GEOTIFF) else frame


def without_attachments(frame: Frame) -> Frame:
    """A frame whose XMP promises no gain map or film, as neither travels with it."""
    old = frame.metadata
    frame = replace(frame, metadata=replace(old, xmp=xmp.without_attachments(old.xmp)))
    is_lost = xmp.has_gain_map(old.xmp) and frame.metadata.xmp != old.xmp
    return frame.omitting(omissions.GAIN_MAP) if is_lost else frame
