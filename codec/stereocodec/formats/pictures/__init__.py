"""The formats of single pictures: which one a file is in, and what each can hold."""

import re
from collections.abc import Iterator

from sicfile import container
from sicfile.errors import UnusablePictureError
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck, library_errors
from stereocodec.formats.pictures import (
    avif,
    bmp,
    heic,
    jpeg,
    jpeg2000,
    legacy,
    netpbm,
    png,
    tiff,
    webp,
)
from stereocodec.pair import Metadata

FORMATS = (
    png.FORMAT,
    jpeg.FORMAT,
    tiff.FORMAT,
    netpbm.FORMAT,
    bmp.FORMAT,
    webp.FORMAT,
    avif.FORMAT,  # before HEIC, whose signature it can share
    heic.FORMAT,
    jpeg2000.FORMAT,
    jpeg2000.CODESTREAM_FORMAT,
    *legacy.FORMATS,
)

STEREO_FORMATS = {".mpo": jpeg.FORMAT, ".jps": jpeg.FORMAT, ".pns": png.FORMAT}
"""The suffixes that promise both views, and the format of the pictures in such a file."""

PICTURE_SUFFIXES = frozenset(
    {*STEREO_FORMATS, *(suffix for known in FORMATS for suffix in known.suffixes)}
)
"""The suffixes, in lower case, of all files that can be read."""

SIGNATURE_BYTES = 64


def identify(data: bytes) -> PictureFormat:
    """The format of a file, from its first `SIGNATURE_BYTES`."""
    for known in FORMATS:
        if re.match(known.signature, data, re.DOTALL):
            return known
    if data.startswith(container.SIGNATURE):
        raise UnusablePictureError("is a .sic file; `decode` makes pictures of it")
    raise UnusablePictureError("is not a picture in a known format" if data else "is empty")


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    """The first picture in a file, not yet turned upright."""
    found = identify(data)
    with library_errors(f"is a damaged or unsupported {found.name} file"):
        frame = found.decode(data, check_size)
    if frame.samples.ndim not in (2, 3) or frame.channels > 4 or not frame.samples.size:
        raise UnusablePictureError("is not a grey or colour picture")
    return frame


def encode(frame: Frame, target: PictureFormat, quality: int) -> bytes:
    assert target.encode is not None
    with library_errors(f"cannot be written as {target.name}"):
        return target.encode(frame, quality)


def fit(frame: Frame, target: PictureFormat) -> Frame:
    """Reduce a frame to what a format holds."""
    if not target.holds_alpha:
        frame = frame.without_alpha()
    if not target.holds_16_bits:
        frame = frame.with_depth(8)
    return frame if target.holds_grey else frame.in_colour()


def losses(frame: Frame, target: PictureFormat) -> Iterator[str]:
    """What a frame loses in a format, in words."""
    if frame.has_alpha and not target.holds_alpha and frame.samples[..., -1].min() < frame.peak:
        yield "transparency"
    if frame.bit_depth > 8 and not target.holds_16_bits:
        yield f"all but 8 of the {frame.bit_depth} bits"
    if frame.metadata != Metadata() and not target.holds_metadata:
        yield "the metadata"
