"""Turning and cutting frames, with their metadata kept true."""

from dataclasses import replace

import numpy as np

from stereocodec.formats.frame import Frame
from stereocodec.formats.metadata import exif, xmp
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


def orientation(frame: Frame) -> int | None:
    """How the metadata says that the frame is stored, if it does. EXIF outranks XMP."""
    return exif.orientation(frame.metadata.exif) or xmp.orientation(frame.metadata.xmp)


def upright(frame: Frame, default: int | None = None) -> Frame:
    """The frame as it is meant to be seen. `default` is its orientation if it states none."""
    if turn := _TURNS.get(orientation(frame) or default or 1):
        transpose, row_step, column_step = turn
        samples = frame.samples.swapaxes(0, 1) if transpose else frame.samples
        frame = reshaped(frame, samples[::row_step, ::column_step])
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
    return Frame(np.ascontiguousarray(samples), metadata, frame.stated_depth)
