"""A TIFF of two pages, the left view first. Overviews and masks do not count."""

import re

from sicfile.errors import UnusablePictureError
from stereocodec.formats import pictures
from stereocodec.formats.frame import Frame, SizeCheck, library_errors
from stereocodec.formats.pictures import tiff
from stereocodec.formats.stereo.layout import are_alike

_DAMAGED = "is a damaged or unsupported TIFF file"


def holds_views(data: bytes, any_size: bool = False) -> bool:
    """Three pages or more are a stack or a document."""
    if not re.match(tiff.SIGNATURE, data):
        return False
    try:
        with library_errors(_DAMAGED), tiff.open_pages(data) as (pages, _):
            shapes = [(page.imagelength, page.imagewidth, page.samplesperpixel) for page in pages]
            return len(shapes) == 2 and are_alike(shapes[0], shapes[1], any_size)
    except UnusablePictureError:
        return False


def decode_views(data: bytes, check_size: SizeCheck) -> tuple[Frame, Frame]:
    with library_errors(_DAMAGED), tiff.open_pages(data) as (pages, others):
        left, right = (pictures.checked(tiff.decode_page(data, page, check_size)) for page in pages)
    return left.omitting(*others), right


def encode(left: Frame, right: Frame, quality: int) -> bytes:
    return tiff.encode_pages([left, right])
