"""Between Pillow's images and frames."""

import io
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from stereocodec.formats import omissions
from stereocodec.formats.frame import Frame, SizeCheck, unusable_samples
from stereocodec.formats.metadata import exif
from stereocodec.pair import Metadata

MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
"""Pillow's mode for each number of 8-bit channels."""


def load(image: Image.Image, check_size: SizeCheck) -> Frame:
    """Decode the first frame of an image that Pillow has opened."""
    check_size(*image.size)
    frame = to_frame(image)
    is_animated = getattr(image, "is_animated", False)
    return frame.omitting(omissions.FURTHER_PICTURES) if is_animated else frame


def to_frame(image: Image.Image) -> Frame:
    """An image of any mode as grey or RGB, with alpha if it has any kind of transparency."""
    image.load()  # some metadata follows the pixels
    metadata = metadata_from(image.info)
    if image.mode == "F":
        raise unusable_samples("floating-point")
    if image.mode.startswith("I"):
        samples = np.asarray(image)
        if samples.min() < 0 or samples.max() > 0xFFFF:
            raise unusable_samples("signed or 32-bit")
        return Frame(samples.astype(np.uint16), metadata)
    lost = (omissions.CMYK,) if image.mode in ("CMYK", "LAB") else ()
    if lost:
        image = _to_srgb(image, metadata.icc_profile)
        metadata = replace(metadata, icc_profile=b"")
    mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
    if image.has_transparency_data:
        mode += "A"
    samples = np.array(image if image.mode == mode else image.convert(mode))
    return Frame(samples, metadata, omissions=lost)


def metadata_from(info: dict[Any, Any]) -> Metadata:
    """The metadata in a dictionary with Pillow's keys."""

    def block(key: str) -> bytes:
        value = info.get(key)
        if isinstance(value, Image.Exif):
            return value.tobytes()
        if isinstance(value, str):
            return value.encode()
        return value if isinstance(value, bytes) else b""

    return Metadata(block("exif").removeprefix(exif.PREFIX), block("xmp"), block("icc_profile"))


def info_from(metadata: Metadata) -> dict[Any, Any]:
    """The inverse of `metadata_from`."""
    blocks = {
        "exif": metadata.exif and exif.PREFIX + metadata.exif,
        "xmp": metadata.xmp,
        "icc_profile": metadata.icc_profile,
    }
    return {key: block for key, block in blocks.items() if block}


def save(frame: Frame, name: str, **options: Any) -> bytes:
    """The samples of a frame in the format that Pillow calls `name`."""
    output = io.BytesIO()
    Image.fromarray(frame.samples).save(output, name, **options)
    return output.getvalue()


def _to_srgb(image: Image.Image, profile: bytes) -> Image.Image:
    """Convert through the picture's own profile, or by Pillow's formula without a usable one."""
    from PIL import ImageCms

    if profile:
        with suppress(ImageCms.PyCMSError, OSError):
            source = ImageCms.ImageCmsProfile(io.BytesIO(profile))
            target = ImageCms.createProfile("sRGB")
            if converted := ImageCms.profileToProfile(image, source, target, outputMode="RGB"):
                return converted
    return image.convert("RGB")
