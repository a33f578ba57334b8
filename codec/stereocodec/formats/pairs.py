"""Between a pair and two frames, which may differ in size and kind."""

from dataclasses import replace

import numpy as np

from sicfile.errors import UnusablePictureError
from stereocodec.formats.frame import Frame
from stereocodec.formats.geometry import reshaped
from stereocodec.formats.metadata import exif
from stereocodec.pair import Metadata, StereoPair
from stereocodec.runtime.arrays import View


def to_pair(left: Frame, right: Frame, crop: bool) -> StereoPair:
    """Give each view the channels and bits of the richer one, so that neither loses anything."""
    if (left.width, left.height) != (right.width, right.height) and not crop:
        raise UnusablePictureError(
            f"the views differ in size: {left.width}×{left.height} and "
            f"{right.width}×{right.height}; --crop keeps the common area"
        )
    left, right = _matched(left, right), _matched(right, left)
    return StereoPair(left.samples, right.samples, left.stated_depth, left.metadata, right.metadata)


def to_frames(pair: StereoPair) -> tuple[Frame, Frame]:
    """The views of a valid pair."""

    def to_frame(view: View, metadata: Metadata) -> Frame:
        bare = replace(metadata, exif=metadata.exif.removeprefix(exif.PREFIX))
        return Frame(view[..., 0] if view.shape[2:] == (1,) else view, bare, pair.bit_depth)

    return to_frame(pair.left, pair.left_metadata), to_frame(pair.right, pair.right_metadata)


def _matched(frame: Frame, other: Frame) -> Frame:
    if frame.width > other.width or frame.height > other.height:
        frame = reshaped(frame, frame.samples[: other.height, : other.width])
    frame = frame.with_depth(max(frame.bit_depth, other.bit_depth))
    if not other.is_grey:
        frame = frame.in_colour()
    if other.has_alpha:
        frame = frame.with_alpha()
    return replace(frame, samples=np.ascontiguousarray(frame.samples))
