"""The formats of single pictures: which one a file is in, and what each can hold."""

import re

from sicfile import container
from sicfile.errors import StereoCodecError, UnusablePictureError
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

FORMATS = (
    png.FORMAT,
    jpeg.FORMAT,
    tiff.FORMAT,
    *netpbm.FORMATS,
    bmp.FORMAT,
    webp.FORMAT,
    avif.FORMAT,  # before HEIC, whose signature it can share
    heic.FORMAT,
    jpeg2000.FORMAT,
    jpeg2000.CODESTREAM_FORMAT,
    *legacy.FORMATS,
)

OFFERED = {suffix: known for known in FORMATS if known.offered for suffix in known.suffixes}
"""The formats that users can ask for, by suffix."""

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
        return checked(found.decode(data, check_size))


def checked(frame: Frame) -> Frame:
    """A frame that a library has decoded, if it can be a view."""
    if frame.samples.ndim not in (2, 3) or frame.channels > 4 or not frame.samples.size:
        raise UnusablePictureError("is not a grey or colour picture")
    return frame


def encode(frame: Frame, target: PictureFormat, quality: int) -> bytes:
    with library_errors(f"cannot be written as {target.name}"):
        return target.encode(frame, quality)


def unknown_suffix(*others: str) -> StereoCodecError:
    usual = dict.fromkeys([*others, *(known.suffixes[0] for known in OFFERED.values())])
    return StereoCodecError(f"the name must end in one of {' '.join(usual)}")
