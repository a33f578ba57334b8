"""TIFF pictures. tifffile reads grey and RGB with all their bits; Pillow converts the rest."""

from __future__ import annotations

import io
import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from PIL.ExifTags import Base as Tag

from sicfile.errors import UnusablePictureError
from sicfile.extras import Extra
from stereocodec.formats import geometry, omissions
from stereocodec.formats.frame import (
    Frame,
    PictureFormat,
    SizeCheck,
    at_stated_maximum,
    packed_rows,
    unusable_samples,
)
from stereocodec.formats.metadata import bands, directory, tiff_tags
from stereocodec.formats.metadata.bands import RGB, WHITE_IS_ZERO, Bands
from stereocodec.formats.metadata.directory import LONG, SHORT, Directory, Field
from stereocodec.formats.pictures import imaging
from stereocodec.runtime.arrays import View
from stereocodec.runtime.notices import notify

if TYPE_CHECKING:
    from tifffile import TiffPage

SIGNATURE = rb"II[*+]\0|MM\0[*+]"

_UNSIGNED, _SIGNED = 1, 2
_LZW, _NO_PREDICTION, _HORIZONTAL_DIFFERENCES = 5, 1, 2  # DEFLATE is not part of TIFF 6.0
_LOWEST_BIT_FIRST = 2
_MOST_PAGES = 64  # that are looked at; a pair with its overviews has fewer
_ROOM_FOR_NOTES = 1 << 20

# Without a handler, tifffile's remarks on odd tags would be printed. Its errors still raise.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


@contextmanager
def open_pages(data: bytes) -> Iterator[tuple[list[TiffPage], list[str]]]:
    """The first page and the further full pictures, and what else the file holds."""
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        pages, others = [file.pages.first], []
        try:
            for later in islice(file.pages, 1, _MOST_PAGES):
                page = later.aspage()
                if page.is_reduced or page.is_mask:
                    others.append(omissions.PREVIEWS if page.is_reduced else omissions.MAPS)
                else:
                    pages.append(page)
        except tifffile.TiffFileError:  # a damaged later page is no reason to refuse the first
            others.append(omissions.FURTHER_PICTURES)
        yield pages, others + [omissions.PREVIEWS] * bool(pages[0].subifds)


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    with open_pages(data) as (pages, others):
        further = [omissions.FURTHER_PICTURES] if pages[1:] else []
        return decode_page(data, pages[0], check_size).omitting(*others, *further)


def decode_page(data: bytes, page: TiffPage, check_size: SizeCheck) -> Frame:
    size = page.imagewidth, page.imagelength
    check_size(*size)
    _check_samples(page)
    if page.is_tiled:
        check_size(page.tilewidth, page.tilelength)
    # These programs describe the file as a whole in that text, which would not stay true.
    describes_file = page.is_shaped or page.is_imagej or page.is_ome
    metadata, lost = tiff_tags.read(
        data, page.offset, [Tag.ImageDescription] * describes_file, size
    )
    if describes_file and not _is_only_shape(page.description):
        lost.append(omissions.FILE_DESCRIPTION)
    maximum = (1 << page.bitspersample) - 1
    if page.photometric <= RGB:
        if page.compression == _LZW:
            _check_lzw(data, page)
        frame = at_stated_maximum(Frame(_samples(page), metadata), maximum)
        if page.bitspersample % 8:
            frame = frame.noting({Extra.SOURCE_MAXIMUM: maximum.to_bytes(2)})
        meanings = Bands(int(page.photometric), tuple(map(int, page.extrasamples)))
        return bands.noted(frame, meanings).omitting(*lost)
    from PIL.TiffImagePlugin import TiffImageFile

    image = TiffImageFile(io.BytesIO(data))
    image.seek(page.index)
    check_size(*image.size)
    frame = imaging.to_frame(image)
    frame = replace(frame, metadata=replace(metadata, icc_profile=frame.metadata.icc_profile))
    return geometry.marked_upright(frame.omitting(*lost))  # Pillow has turned it


def _is_only_shape(description: str) -> bool:
    try:
        return set(json.loads(description)) <= {"shape", "axes"}
    except (ValueError, TypeError):
        return False


def _check_samples(page: TiffPage) -> None:
    if page.sampleformat != _UNSIGNED:
        raise unusable_samples("signed" if page.sampleformat == _SIGNED else "floating-point")
    if page.bitspersample > 16:
        raise unusable_samples(f"{page.bitspersample}-bit")
    if page.photometric > RGB and page.bitspersample > 8:
        raise UnusablePictureError("has more than 8 bits but is neither grey nor RGB; convert it")
    if page.samplesperpixel > (4 if page.photometric <= RGB else 5) or page.imagedepth > 1:
        raise UnusablePictureError("has more channels than colour and alpha")


def _check_lzw(data: bytes, page: TiffPage) -> None:
    import imagecodecs

    from stereocodec.formats.pictures import lzw

    for start, length in zip(page.dataoffsets, page.databytecounts, strict=False):
        coded = data[start : start + length]
        is_reversed = page.fillorder == _LOWEST_BIT_FIRST
        lzw.check(bytes(imagecodecs.bitorder_decode(coded)) if is_reversed else coded)


def _samples(page: TiffPage) -> View:
    stored = page.asarray(maxworkers=1)
    samples: View = stored.astype(np.uint8) if stored.dtype == bool else stored
    if page.axes.startswith("S"):
        samples = np.moveaxis(samples, 0, -1)
    if page.photometric == WHITE_IS_ZERO:
        _invert(samples, (1 << page.bitspersample) - 1)
    return samples


def _invert(samples: View, peak: int) -> None:
    grey = np.atleast_3d(samples)[..., 0]
    grey[...] = peak - grey


def encode(frame: Frame, quality: int) -> bytes:
    return encode_pages([frame])


def encode_pages(frames: Sequence[Frame]) -> bytes:
    """One strip a page. tifffile writes no EXIF, and Pillow no 16-bit colour."""
    # Makers' notes may depend on the byte order of their block.
    order = directory.BYTE_ORDERS.get(frames[0].metadata.exif[:2], "<")
    file, link = bytearray(directory.header(order)), 4
    for frame in frames:
        tags = tiff_tags.write(frame.metadata, order)
        if tags.loses_notes(len(file), _ROOM_FOR_NOTES):
            notify("the makers' notes have moved in the TIFF, and may not be readable")
        strip, layout = _strip(frame, order)
        start = tags.adding(layout).append_to(file, _ROOM_FOR_NOTES)
        directory.link(file, link, start)
        link = directory.link_after(file, start)
        Directory.at(bytes(file), order, start).overwrite(file, Tag.StripOffsets, len(file))
        file += strip
    return bytes(file)


def _strip(frame: Frame, order: str) -> tuple[bytes, list[Field]]:
    """The coded pixels, and the tags that describe them."""
    import imagecodecs

    meanings, depth = bands.of(frame), 8 * frame.samples.itemsize
    samples = _as_stored(frame, meanings)
    if (
        frame.is_at_source_depth
        and frame.bit_depth < depth
        and _holds_white(frame.white, frame.channels)
    ):
        depth, predictor = frame.bit_depth, _NO_PREDICTION
        rows: View = packed_rows(samples, depth)
    else:
        predictor, rows = (
            _HORIZONTAL_DIFFERENCES,
            samples.astype(f"{order}u{samples.itemsize}", "C"),
        )
        rows[:, 1:] -= samples[:, :-1]
    strip = bytes(imagecodecs.lzw_encode(rows.tobytes()))
    longs = {
        Tag.ImageWidth: frame.width,
        Tag.ImageLength: frame.height,
        Tag.RowsPerStrip: frame.height,
        Tag.StripOffsets: 0,
        Tag.StripByteCounts: len(strip),
    }
    shorts = {
        Tag.BitsPerSample: [depth] * frame.channels,
        Tag.Compression: [_LZW],
        Tag.Predictor: [predictor],
        Tag.PhotometricInterpretation: [meanings.photometric],
        Tag.SamplesPerPixel: [frame.channels],
        Tag.PlanarConfiguration: [1],
        Tag.ExtraSamples: list(meanings.further),
    }
    fields: list[Field] = [(tag, LONG, value.to_bytes(4)) for tag, value in longs.items()]
    fields += [(tag, SHORT, np.array(row, ">u2").tobytes()) for tag, row in shorts.items() if row]
    return strip, fields


def _as_stored(frame: Frame, meanings: Bands) -> View:
    """Undo what reading does."""
    samples = frame.samples
    if meanings.further == (bands.PREMULTIPLIED_ALPHA,) and not frame.extra(Extra.PREMULTIPLIED):
        samples, alpha = samples.copy(), samples[..., -1:].astype(np.uint32)
        samples[..., :-1] = (samples[..., :-1] * alpha + frame.peak // 2) // frame.peak
    if meanings.photometric == WHITE_IS_ZERO:
        samples = samples.copy()
        _invert(samples, frame.peak if frame.is_at_source_depth else np.iinfo(samples.dtype).max)
    return samples


def _holds_white(white: int, channels: int) -> bool:
    """Below 8 bits, these are all that programs read."""
    if white < 0xFF:
        return white in (1, 3, 15) and channels == 1
    return white.bit_count() == white.bit_length()


FORMAT = PictureFormat(
    "TIFF",
    (".tif", ".tiff"),
    SIGNATURE,
    decode,
    encode,
    holds_extras=tiff_tags.HELD | {Extra.BANDS, Extra.PREMULTIPLIED},
    holds_white=_holds_white,
)
