"""TIFF pictures. tifffile reads grey and RGB with all their bits; Pillow converts the rest."""

from __future__ import annotations

import io
import logging
import warnings
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag

from sicfile.errors import StereoCodecWarning, UnusablePictureError
from stereocodec.formats import geometry
from stereocodec.formats.frame import (
    Frame,
    PictureFormat,
    SizeCheck,
    library_errors,
    unusable_samples,
)
from stereocodec.formats.metadata import exif
from stereocodec.formats.pictures import imaging
from stereocodec.pair import Metadata
from stereocodec.runtime.arrays import View

if TYPE_CHECKING:
    from tifffile import TiffPage

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB = 0, 1, 2
_UNSIGNED, _SIGNED = 1, 2
_PREMULTIPLIED_ALPHA, _PLAIN_ALPHA = 1, 2
_DEFLATE, _HORIZONTAL_DIFFERENCES = 8, 2

# A TIFF mixes its EXIF with the tags that lay out its pixels. These are the EXIF.
_BOILERPLATE_TAGS = (Tag.Software, Tag.XResolution, Tag.YResolution, Tag.ResolutionUnit)
_DESCRIPTIVE_TAGS = (
    *_BOILERPLATE_TAGS,
    *(Tag.ImageDescription, Tag.Make, Tag.Model, Tag.DateTime, Tag.Artist, Tag.Copyright),
    Tag.Orientation,
)

# Without a handler, tifffile's remarks on odd tags would be printed. Its errors still raise.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages.first
        check_size(page.imagewidth, page.imagelength)
        _check_samples(page)
        if page.is_tiled:
            check_size(page.tilewidth, page.tilelength)
        metadata = _metadata(data, page)
        if page.photometric <= _RGB and page.bitspersample >= 8:
            depth = None if page.bitspersample % 8 == 0 else page.bitspersample
            return Frame(_samples(page), metadata, depth)
    from PIL.TiffImagePlugin import TiffImageFile

    frame = imaging.load(TiffImageFile(io.BytesIO(data)), check_size)
    metadata = replace(metadata, icc_profile=frame.metadata.icc_profile)
    return geometry.marked_upright(replace(frame, metadata=metadata))  # Pillow has turned it


def _check_samples(page: TiffPage) -> None:
    if page.sampleformat != _UNSIGNED:
        raise unusable_samples("signed" if page.sampleformat == _SIGNED else "floating-point")
    if page.bitspersample > 16:
        raise unusable_samples(f"{page.bitspersample}-bit")
    if page.photometric > _RGB and page.bitspersample > 8:
        raise UnusablePictureError("has more than 8 bits but is neither grey nor RGB; convert it")
    if page.samplesperpixel > (4 if page.photometric <= _RGB else 5) or page.imagedepth > 1:
        raise UnusablePictureError("has more channels than colour and alpha")


def _samples(page: TiffPage) -> View:
    samples: View = page.asarray(maxworkers=1)
    if page.axes.startswith("S"):
        samples = np.moveaxis(samples, 0, -1)
    peak = (1 << page.bitspersample) - 1
    colour = np.atleast_3d(samples)[..., : 3 if page.photometric == _RGB else 1]
    if page.extrasamples[:1] == (_PREMULTIPLIED_ALPHA,):
        alpha = np.maximum(samples[..., -1:], 1)
        colour[...] = np.minimum((colour * np.uint32(peak) + alpha // 2) // alpha, peak)
    if page.photometric == _WHITE_IS_ZERO:
        colour[...] = peak - colour
    return samples


def _metadata(data: bytes, page: TiffPage) -> Metadata:
    def load(tags: Image.Exif) -> None:
        tags.bigtiff, tags.endian = page.parent.is_bigtiff, page.parent.byteorder
        tags.load_from_fp(io.BytesIO(data), page.offset)

    tags = _description(load)
    if page.is_shaped or page.is_imagej or page.is_ome:  # these describe the file, in that text
        tags.pop(Tag.ImageDescription, None)
    block = tags.tobytes() if set(tags) - set(_BOILERPLATE_TAGS) else b""
    info = {"exif": block, "xmp": page.tags.valueof(Tag.XMLPacket), "icc_profile": page.iccprofile}
    return imaging.metadata_from(info)


def _description(load: Callable[[Image.Exif], None]) -> Image.Exif:
    """Those of some tags that describe the photograph. None if they are too flawed to write."""
    tags, kept = Image.Exif(), Image.Exif()
    kept.endian = "<"
    try:
        with library_errors("the EXIF is damaged, and is left out"):
            load(tags)
            kept.update({tag: tags[tag] for tag in _DESCRIPTIVE_TAGS if tag in tags})
            for group in (IFD.Exif, IFD.GPSInfo):
                if group in tags:
                    kept[group] = {**tags.get_ifd(group)}
                    kept[group].pop(IFD.Interop, None)  # an offset into the old block
            kept.tobytes()
    except UnusablePictureError as error:
        warnings.warn(str(error), StereoCodecWarning, stacklevel=2)
        kept.clear()
    return kept


def encode(frame: Frame, quality: int) -> bytes:
    """One deflated strip. tifffile writes no EXIF, and Pillow no 16-bit colour."""
    differences = frame.samples.astype(frame.samples.dtype.newbyteorder("<"), order="C")
    differences[:, 1:] -= frame.samples[:, :-1]
    strip = zlib.compress(differences.data, 3)
    layout: dict[int, Any] = {
        Tag.ImageWidth: frame.width,
        Tag.ImageLength: frame.height,
        Tag.BitsPerSample: (8 * differences.itemsize,) * frame.channels,
        Tag.Compression: _DEFLATE,
        Tag.Predictor: _HORIZONTAL_DIFFERENCES,
        Tag.PhotometricInterpretation: _BLACK_IS_ZERO if frame.is_grey else _RGB,
        Tag.SamplesPerPixel: frame.channels,
        Tag.ExtraSamples: _PLAIN_ALPHA if frame.has_alpha else None,
        Tag.RowsPerStrip: frame.height,
        Tag.StripOffsets: 0,  # Pillow adds the length of the tags
        Tag.StripByteCounts: len(strip),
        Tag.XMLPacket: frame.metadata.xmp or None,
        Tag.InterColorProfile: frame.metadata.icc_profile or None,
    }
    tags = _description(lambda source: source.load(frame.metadata.exif))
    tags.update({tag: value for tag, value in layout.items() if value is not None})
    return tags.tobytes().removeprefix(exif.PREFIX) + strip


FORMAT = PictureFormat("TIFF", (".tif", ".tiff"), rb"II[*+]\0|MM\0[*+]", decode, encode)
