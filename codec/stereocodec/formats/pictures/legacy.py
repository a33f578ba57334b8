"""Rarer formats, which are read as Pillow reads them and are not written."""

import io

from PIL import Image

from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck
from stereocodec.formats.pictures import imaging

_SIGNATURES = {
    "GIF": rb"GIF8[79]a",
    "QOI": rb"qoif",
    "PCX": rb"\x0a[\x00\x02\x03\x05]\x01",
    "TGA": rb".[\x00\x01][\x01-\x03\x09-\x0b].{13}[\x01\x08\x10\x18\x20]",  # it has no magic
}


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    return imaging.load(Image.open(io.BytesIO(data), formats=list(_SIGNATURES)), check_size)


FORMATS = [
    PictureFormat(name, (f".{name.lower()}",), signature, decode)
    for name, signature in _SIGNATURES.items()
]
