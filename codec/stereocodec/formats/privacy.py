"""Metadata that can be given away: no place, and nothing that tells one camera from another.

Makers hide both in their notes, in XMP of their own and in private segments. So all goes but what
is known to be harmless.
"""

from dataclasses import replace

from PIL.ExifTags import Base as Tag

from sicfile.extras import FIRST_DESCRIPTIVE, Extra
from stereocodec.formats.metadata import exif
from stereocodec.formats.metadata.tag_tree import DETAILS, TagTree
from stereocodec.formats.projection import cameras, panorama
from stereocodec.pair import Metadata
from stereocodec.pipeline.meaning import with_extras

_MAIN = {
    *(Tag.Make, Tag.Model, Tag.Software, Tag.DateTime, Tag.Artist, Tag.Copyright),
    *(Tag.Orientation, Tag.XResolution, Tag.YResolution, Tag.ResolutionUnit, Tag.YCbCrPositioning),
    *(Tag.WhitePoint, Tag.PrimaryChromaticities, Tag.YCbCrCoefficients),
}
_DETAILS = {
    *(Tag.ExifVersion, Tag.FlashPixVersion, Tag.ComponentsConfiguration, Tag.ColorSpace, Tag.Gamma),
    *(Tag.ExifImageWidth, Tag.ExifImageHeight),
    *(Tag.DateTimeOriginal, Tag.DateTimeDigitized, Tag.SubsecTimeOriginal, Tag.OffsetTimeOriginal),
    *(Tag.ExposureTime, Tag.FNumber, Tag.ISOSpeedRatings, Tag.ExposureBiasValue, Tag.Flash),
    *(Tag.ExposureProgram, Tag.ExposureMode, Tag.MeteringMode, Tag.WhiteBalance),
    *(Tag.FocalLength, Tag.FocalLengthIn35mmFilm, Tag.LensMake, Tag.LensModel),
    *(Tag.FocalPlaneXResolution, Tag.FocalPlaneYResolution, Tag.FocalPlaneResolutionUnit),
}
_EXTRAS = (Extra.RESOLUTION, Extra.MPO_ATTRIBUTES)
_WITH_CAMERAS = (Extra.HEIF_PROPERTIES, Extra.HEIF_GROUP_PROPERTIES)


def stripped(metadata: Metadata) -> Metadata:
    """Only what says how the samples look."""
    extras = {kind: value for kind, value in metadata.extras.items() if kind < FIRST_DESCRIPTIVE}
    return Metadata(icc_profile=metadata.icc_profile, extras=extras)


def without_private(metadata: Metadata) -> Metadata:
    """The date, the author, the exposure, and all that it takes to show an upright view well."""
    extras = {kind: metadata.extras.get(kind, b"") for kind in _EXTRAS}
    extras |= {kind: cameras.alone(metadata.extras.get(kind, b"")) for kind in _WITH_CAMERAS}
    packet = panorama.with_tags(b"", panorama.tags(metadata.xmp))
    return with_extras(replace(stripped(metadata), exif=_exif(metadata.exif), xmp=packet), extras)


def _exif(block: bytes) -> bytes:
    tree = TagTree.read(block.removeprefix(exif.PREFIX))
    main = [field for tag, field in tree.fields.items() if tag in _MAIN]
    found = tree.children.get(DETAILS, TagTree()).fields
    details = [field for tag, field in found.items() if tag in _DETAILS]
    return exif.build(main, details) if main or details else b""
