"""Spatial photos: a HEIC file with a `ster` group, whose first picture is the left view."""

import re
from dataclasses import replace

from sicfile.errors import UnusablePictureError
from sicfile.extras import Extra
from stereocodec.formats.frame import Frame, SizeCheck, library_errors
from stereocodec.formats.metadata import exif, heif_properties
from stereocodec.formats.metadata.heif import Heif, Link
from stereocodec.formats.pairs import with_metadata
from stereocodec.formats.pictures import heic, imaging
from stereocodec.formats.projection import cameras
from stereocodec.runtime.notices import listed, notify

# The group's length, its name, version and flags, its own number, and two members.
_STEREO_GROUP = re.compile(rb"\0\0\0\x1cster\0\0\0\0....\0\0\0\x02", re.DOTALL)


def holds_views(data: bytes, any_size: bool = False) -> bool:
    """It needs no library, so that such a file is always found."""
    return bool(re.match(heic.SIGNATURE, data, re.DOTALL) and _STEREO_GROUP.search(data))


def decode_views(data: bytes, check_size: SizeCheck) -> tuple[Frame, Frame]:
    """The members of the group. The primary picture need be neither."""
    with library_errors("is a damaged HEIC file"):
        images, file = heic.open_images(data), Heif(data)
        for group in images.info.get("entity_groups", []):
            if (
                group["type"] == "ster"
                and len(group["images"]) == 2
                and None not in group["images"]
            ):
                shared = {Extra.HEIF_GROUP_PROPERTIES: heif_properties.carried(file, group["id"])}
                left, right = (
                    heic.to_frame(images[index], file, number, check_size).noting(shared)
                    for index, number in zip(group["images"], group["entities"], strict=True)
                )
                if file.primary not in group["entities"]:
                    left = _with_exif(left, imaging.metadata_from(images.info).exif)
                return left.omitting(*heif_properties.beside(file, group["entities"])), right
    raise UnusablePictureError("is a spatial photo that lacks one of its views; use the original")


def _with_exif(frame: Frame, block: bytes) -> Frame:
    """The date and place may be stated only for a primary picture that is left out."""
    block = frame.metadata.exif or exif.upright(exif.reshaped(block, frame.width, frame.height))
    return replace(frame, metadata=replace(frame.metadata, exif=block))


def encode(left: Frame, right: Frame, quality: int) -> bytes:
    """pillow-heif cannot write the group, so it is added to the library's file."""
    both = cameras.completed((left.metadata, right.metadata), left.size)
    _notify_of_unknown(both)
    left, right = with_metadata((left, right), both)
    file, members = heic.encode_pictures([left, right], quality)
    group = Link(b"ster", file.new_number(), members)
    file.groups.append(group)
    heif_properties.add_carried(file, group.number, left.extra(Extra.HEIF_GROUP_PROPERTIES))
    return file.to_bytes()


def _notify_of_unknown(both: cameras.Both) -> None:
    unknown = {} if cameras.has_field_of_view(both) else {"field of view": "--fov"}
    unknown |= {} if cameras.has_baseline(both) else {"baseline": "--baseline"}
    if unknown:
        notify(
            f"no tag tells the cameras' {listed([*unknown])}, so Apple's devices will not take "
            f"the HEIC for a spatial photo; give {listed([*unknown.values()])}"
        )
