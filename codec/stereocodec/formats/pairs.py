"""Between a pair and two frames, which may differ in size and kind."""

from dataclasses import replace

import numpy as np

from sicfile.errors import UnusablePictureError
from sicfile.extras import Extra
from stereocodec.formats.frame import Frame
from stereocodec.formats.geometry import cut
from stereocodec.formats.metadata import exif
from stereocodec.pair import Metadata, StereoPair
from stereocodec.pipeline import meaning
from stereocodec.region import Region
from stereocodec.runtime.arrays import View

Views = tuple[Frame, Frame]


def to_pair(left: Frame, right: Frame, crop: bool, pad: bool = False) -> StereoPair:
    """The pair of two frames, once they are `matched`."""
    left, right = matched(left, right, crop, pad)
    return StereoPair(left.samples, right.samples, left.stated_depth, left.metadata, right.metadata)


def matched(left: Frame, right: Frame, crop: bool, pad: bool) -> Views:
    """Give each view the channels and bits of the richer one, so that neither loses anything."""
    differ = (left.width, left.height) != (right.width, right.height)
    if differ and not (crop or pad):
        raise UnusablePictureError(
            f"the views differ in size: {left.width}×{left.height} and "
            f"{right.width}×{right.height}; --crop keeps the common area, and --pad all of both"
        )
    if differ:
        resized = _padded if pad else _cropped
        left, right = resized(left, right), resized(right, left)
    return _enriched(left, right), _enriched(right, left)


def to_frames(pair: StereoPair) -> Views:
    """The views of a valid pair, at the depth that their source stated."""

    def to_frame(view: View, metadata: Metadata) -> Frame:
        bare = replace(metadata, exif=metadata.exif.removeprefix(exif.PREFIX))
        depth = meaning.white_of(view, pair.bit_depth, metadata).bit_length()
        return Frame(view[..., 0] if view.shape[2:] == (1,) else view, bare, depth)

    return to_frame(pair.left, pair.left_metadata), to_frame(pair.right, pair.right_metadata)


def with_metadata(views: Views, both: tuple[Metadata, Metadata]) -> Views:
    return replace(views[0], metadata=both[0]), replace(views[1], metadata=both[1])


def as_it_came(frame: Frame) -> Frame:
    """Undo what `matched` added to a view, as far as no sample is lost by that."""
    if size := meaning.stated_size(frame.metadata):
        frame = replace(frame, samples=frame.samples[: size[1], : size[0]])
    channels = frame.number(Extra.SOURCE_CHANNELS)
    if channels % 2 and frame.has_alpha and frame.samples[..., -1].min() == frame.peak:
        frame = frame.without_alpha()
    if channels in (1, 2) and not frame.is_grey:
        samples = frame.samples
        if (samples[..., 1:3] == samples[..., :1]).all() and not frame.metadata.icc_profile:
            frame = replace(frame, samples=samples[..., [0, 3] if frame.has_alpha else 0])
    return frame


def _cropped(frame: Frame, other: Frame) -> Frame:
    return cut(frame, Region.whole(min(frame.height, other.height), min(frame.width, other.width)))


def _padded(frame: Frame, other: Frame) -> Frame:
    """The last row and column are repeated, which costs the least to code."""
    margins = [(0, max(other.height - frame.height, 0)), (0, max(other.width - frame.width, 0))]
    samples = np.pad(frame.samples, [*margins, (0, 0)][: frame.samples.ndim], "edge")
    return replace(frame, samples=samples).noting(meaning.size_item(frame.width, frame.height))


def _enriched(frame: Frame, other: Frame) -> Frame:
    channels = frame.channels
    if frame.bit_depth < other.bit_depth or (other.has_alpha and not frame.has_alpha):
        frame = frame.deepened(max(frame.bit_depth, other.bit_depth))
    if not other.is_grey:
        frame = frame.in_colour()
    if other.has_alpha:
        frame = frame.with_alpha()
    if frame.channels != channels:
        frame = frame.noting({Extra.SOURCE_CHANNELS: bytes([channels])})
    return replace(frame, samples=np.ascontiguousarray(frame.samples))
