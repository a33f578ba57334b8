"""Reducing a frame to what a format holds, and saying what it loses by that."""

from collections.abc import Iterator, Sequence

import numpy as np

from sicfile.extras import Extra
from stereocodec.formats import geometry, omissions
from stereocodec.formats.frame import Frame, PictureFormat
from stereocodec.formats.metadata import bands, colour, exif, resolution
from stereocodec.formats.pictures import netpbm
from stereocodec.pair import Metadata
from stereocodec.runtime.notices import listed, notify

_DESCRIPTIONS = {
    Extra.MASTERING_DISPLAY: "the HDR light levels",
    Extra.LIGHT_LEVEL: "the HDR light levels",
    Extra.COMMENTS: "the comments",
    Extra.IPTC: "the IPTC data",
    Extra.PHOTOSHOP: "Photoshop's resources",
    Extra.GEOTIFF: "the GeoTIFF and RPC tags",
    Extra.PNG_TEXT: "the PNG text",
    Extra.PNG_CHUNKS: "the ancillary PNG chunks",
    Extra.JPEG_SEGMENTS: "the private JPEG segments",
    Extra.JP2_BOXES: "the private JPEG 2000 boxes",
    Extra.MPO_ATTRIBUTES: "the MPO's baseline and convergence",
    Extra.HEIF_PROPERTIES: "the HEIF camera data",
    Extra.HEIF_GROUP_PROPERTIES: "the HEIF camera data",
}


def reduced(frames: Sequence[Frame], targets: Sequence[PictureFormat]) -> list[Frame]:
    """The frames as their formats can hold them, with one warning for each kind of loss."""
    frames = list(map(_at_source_maximum, map(geometry.without_attachments, frames), targets))
    for message in dict.fromkeys(
        f"{target.name} output loses {loss}"
        for frame, target in zip(frames, targets, strict=True)
        for loss in _losses(frame, target)
    ):
        notify(message)
    return list(map(_reduce, frames, targets))


def _at_source_maximum(frame: Frame, target: PictureFormat) -> Frame:
    """Undo the scaling of reading, if no sample loses by that. A PGM keeps its maxval anyway."""
    maximum = frame.number(Extra.SOURCE_MAXIMUM)
    if not (0 < maximum < frame.white and target.holds_white(maximum, frame.channels)):
        return frame
    shallow = frame.with_white(maximum)
    is_exact = np.array_equal(shallow.with_white(frame.white).samples, frame.samples)
    return shallow if is_exact or target.decode is netpbm.decode else frame


def _reduce(frame: Frame, target: PictureFormat) -> Frame:
    if Extra.PREMULTIPLIED not in target.holds_extras:
        frame = frame.with_straight_alpha()
    if not target.holds_alpha:
        frame = frame.without_alpha()
    if not target.holds_16_bits:
        frame = frame.with_white((1 << _depth_in(frame, target)) - 1)
    return frame if target.holds_grey else frame.in_colour()


def _depth_in(frame: Frame, target: PictureFormat) -> int:
    """HEIC and AVIF have more than 8 bits where the source had, and for HDR, which needs them."""
    if frame.bit_depth <= 8 or Extra.SOURCE_DEPTH not in target.holds_extras:
        return 8
    if frame.number(Extra.SOURCE_DEPTH) > 10:
        return 12
    return 10 if frame.extra(Extra.SOURCE_DEPTH) or colour.is_hdr(frame.metadata) else 8


def _losses(frame: Frame, target: PictureFormat) -> Iterator[str]:
    """What a frame loses in a format, in words."""
    hint = "; PNG and TIFF keep that"
    if not bands.are_colour_and_alpha(frame) and Extra.BANDS not in target.holds_extras:
        if frame.has_alpha and not target.holds_alpha:
            yield "the last band, such as a fourth for infrared; TIFF keeps that"
        else:
            yield "what the bands mean, and shows them as colour or transparency; TIFF keeps that"
    elif frame.has_alpha and not target.holds_alpha and frame.samples[..., -1].min() < frame.peak:
        yield "transparency" + hint
    if not target.holds_16_bits:
        depth, kept = frame.number(Extra.SOURCE_DEPTH) or frame.bit_depth, _depth_in(frame, target)
        if min(depth, frame.bit_depth) > kept:
            yield f"all but {kept} of the {depth} bits" + hint
    elif frame.number(Extra.WHITE) == frame.white and not _states_white(frame, target):
        yield f"that {frame.white} is white: the samples are not scaled, and look darker"
    if things := list(dict.fromkeys(_lost_metadata(frame, target))):
        yield listed(things)


def _states_white(frame: Frame, target: PictureFormat) -> bool:
    if frame.white in (0xFF, 0xFFFF):
        return True
    is_wanted = Extra.WHITE in target.holds_extras or frame.is_at_source_depth
    return is_wanted and target.holds_white(frame.white, frame.channels)


def _lost_metadata(frame: Frame, target: PictureFormat) -> Iterator[str]:
    metadata, held = frame.metadata, target.holds_extras
    if metadata != Metadata() and not target.holds_metadata:
        yield "the metadata"
    elif metadata.icc_profile and frame.is_grey and not target.holds_grey:
        yield "the grey colour profile"
    if omissions.GAIN_MAP in frame.omissions:
        yield "the XMP of an HDR gain map that is not there"
    if colour.is_lost(metadata, held, target.holds_metadata):
        yield "the HDR colour space" if colour.is_hdr(metadata) else "the colour space and gamma"
    in_exif = target.holds_metadata and exif.has_resolution(metadata.exif)
    if resolution.is_notable(metadata) and Extra.RESOLUTION not in held and not in_exif:
        yield "the resolution"
    yield from (
        text for kind, text in _DESCRIPTIONS.items() if kind in metadata.extras.keys() - held
    )
