"""Turning, cutting and shrinking frames, with their metadata kept true."""

from dataclasses import replace

import numpy as np

from sicfile.extras import Extra
from stereocodec.formats import light, omissions
from stereocodec.formats.frame import Frame
from stereocodec.formats.metadata import exif, resolution, xmp
from stereocodec.formats.privacy import stripped
from stereocodec.formats.projection import cameras, georeference, panorama
from stereocodec.formats.projection.reframing import Reframing, Size
from stereocodec.pair import Metadata
from stereocodec.pipeline import meaning
from stereocodec.region import Region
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
    """The frame with samples that were turned, split or joined."""
    height, width = samples.shape[:2]
    metadata = replace(frame.metadata, exif=exif.reshaped(frame.metadata.exif, width, height))
    return replace(frame, samples=np.ascontiguousarray(samples), metadata=metadata)


def cut(frame: Frame, region: Region) -> Frame:
    """A region within a frame."""
    if region.shape == frame.samples.shape[:2]:
        return frame
    metadata = cut_metadata(frame.metadata, frame.size, region)
    samples = np.ascontiguousarray(frame.samples[region.slices])
    return replace(frame, samples=samples, metadata=metadata)


def cut_metadata(metadata: Metadata, size: Size, region: Region) -> Metadata:
    """What is true of a region within a view of this size."""
    return _reframed(metadata, Reframing(size, region, (region.width, region.height)))


def fitting(size: Size, room: Size) -> Size:
    """The largest size of the same proportions within `room`, and no larger than `size`."""
    scale = min(room[0] / size[0], room[1] / size[1], 1)
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)


def shrunk(frame: Frame, room: Size) -> Frame:
    """The frame at the `fitting` size, resampled in linear light."""
    size = fitting(frame.size, room)
    if size == frame.size:
        return frame
    reframing = Reframing(frame.size, Region.whole(frame.height, frame.width), size)
    metadata = _reframed(frame.metadata, reframing)
    return replace(frame, samples=light.resampled(frame, size), metadata=metadata)


def _reframed(metadata: Metadata, reframing: Reframing) -> Metadata:
    if reframing.new == reframing.old:
        return metadata
    if own := meaning.stated_size(metadata):  # the tags know nothing of the padding
        part = reframing.region & Region.whole(own[1], own[0])
        if not part.area:
            return meaning.with_extras(stripped(metadata), {Extra.OWN_SIZE: b""})
        size = (
            max(round(part.width * reframing.across), 1),
            max(round(part.height * reframing.down), 1),
        )
        metadata = meaning.with_extras(metadata, meaning.size_item(*size))
        reframing = Reframing(own, part, size)
    if places := metadata.extras.get(Extra.GEOTIFF):
        places = georeference.reframed(places, reframing)
        metadata = meaning.with_extras(metadata, {Extra.GEOTIFF: places})
    prefix = exif.PREFIX if metadata.exif.startswith(exif.PREFIX) else b""
    return replace(
        cameras.reframed(metadata, reframing),
        exif=prefix + exif.reframed(metadata.exif.removeprefix(prefix), reframing),
        xmp=panorama.reframed(xmp.reframed(metadata.xmp, reframing.cuts), reframing),
    )


def with_square_pixels(frame: Frame) -> Frame:
    """A frame that was stretched to its true shape, and must not ask for that again."""
    metadata = replace(frame.metadata, exif=exif.with_square_pixels(frame.metadata.exif))
    return replace(frame, metadata=metadata).noting(resolution.squared(metadata))


def moved(frame: Frame) -> Frame:
    """A frame whose pixels have left the places that its GeoTIFF tags know them by."""
    return frame.omitting(omissions.GEOREFERENCE) if frame.extra(Extra.GEOTIFF) else frame


def without_attachments(frame: Frame) -> Frame:
    """A frame whose XMP promises no gain map or film, as neither travels with it."""
    old = frame.metadata
    frame = replace(frame, metadata=replace(old, xmp=xmp.without_attachments(old.xmp)))
    is_lost = xmp.has_gain_map(old.xmp) and frame.metadata.xmp != old.xmp
    return frame.omitting(omissions.GAIN_MAP) if is_lost else frame
