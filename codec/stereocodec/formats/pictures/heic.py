"""HEIC pictures and spatial photos, through the optional pillow-heif."""

import io
import re
from types import ModuleType
from typing import Any

import numpy as np

from sicfile.errors import StereoCodecError, UnusablePictureError
from stereocodec.formats import geometry
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck, library_errors
from stereocodec.formats.pictures import imaging

_SIGNATURE = rb"....ftyp(?:hei[cxms]|hev[cx]|mif1|msf1)"

# A `ster` group: its length, its name, version and flags, its own number, and two members.
_STEREO_GROUP = re.compile(rb"\0\0\0\x1cster\0\0\0\0....\0\0\0\x02", re.DOTALL)


def holds_views(data: bytes) -> bool:
    """Whether this is a spatial photo. It needs no library, so that such a file is always found."""
    return bool(re.match(_SIGNATURE, data, re.DOTALL) and _STEREO_GROUP.search(data))


def decode_views(data: bytes, check_size: SizeCheck) -> tuple[Frame, Frame]:
    """The members of the stereo group. Its first is the left view, be it the primary or not."""
    with library_errors("is a damaged HEIC file"):
        file = _open(data)
        for group in file.info.get("entity_groups", []):
            if group["type"] == "ster" and len(group["images"]) == 2:
                left, right = group["images"]
                if left is not None and right is not None:
                    return _frame(file[left], check_size), _frame(file[right], check_size)
    raise UnusablePictureError("is a spatial photo that lacks one of its views; use the original")


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    file = _open(data)
    return _frame(file[file.primary_index], check_size)


def encode(frame: Frame, quality: int) -> bytes:
    mode = imaging.MODES[frame.channels]
    size, output = (frame.width, frame.height), io.BytesIO()
    info = imaging.info_from(frame.metadata)
    _library().encode(mode, size, frame.samples.tobytes(), output, quality=quality, **info)
    return output.getvalue()


def _frame(image: Any, check_size: SizeCheck) -> Frame:
    check_size(*image.size)
    frame = Frame(np.array(image), imaging.metadata_from(image.info))
    return geometry.marked_upright(frame)  # libheif has turned it


def _open(data: bytes) -> Any:
    return _library().open_heif(io.BytesIO(data), convert_hdr_to_8bit=False)


def _library() -> ModuleType:
    try:
        import pillow_heif
    except ImportError:
        raise StereoCodecError(
            "HEIC needs the extra stereocodec[heic]; install it with `pip install pillow-heif`"
        ) from None
    return pillow_heif


FORMAT = PictureFormat(
    "HEIC", (".heic", ".heif", ".hif"), _SIGNATURE, decode, encode, holds_16_bits=False
)
