"""Two JPEG files, one after the other, with no index: an MPO as `cat` makes it."""

import re

from stereocodec.formats.frame import Frame, SizeCheck, library_errors
from stereocodec.formats.pictures import jpeg
from stereocodec.formats.stereo import mpo
from stereocodec.formats.stereo.layout import are_alike
from stereocodec.formats.stereo.portrait import is_portrait

_NEXT = re.compile(rb"[\0\xff]*?(?=\xff\xd8\xff)")


def holds_views(data: bytes, any_size: bool = False) -> bool:
    """Three pictures or more are a film or a burst."""
    if not data.startswith(jpeg.START) or mpo.why_not_stereo(data):
        return False
    start = _following(data, 0)
    if not start or _following(data, start) or mpo.is_gain_map(data[start:]):
        return False
    first, second = jpeg.shape(data), jpeg.shape(data[start:])
    look_alike = first and second and are_alike(first, second, any_size)
    return bool(look_alike) and not is_portrait(data, start)


def streams(data: bytes) -> tuple[bytes, bytes]:
    return data, data[_following(data, 0) :]


def decode_views(data: bytes, check_size: SizeCheck) -> tuple[Frame, Frame]:
    with library_errors("is a damaged or unsupported JPEG file"):
        left, right = (jpeg.decode(stream, check_size) for stream in streams(data))
    return left.omitting(*mpo.beside(data, starts=[0, _following(data, 0)])), right


def encode(left: Frame, right: Frame, quality: int) -> bytes:
    return jpeg.encode(left, quality) + jpeg.encode(right, quality)


def _following(data: bytes, start: int) -> int:
    """The position of the picture after the one at `start`, or 0."""
    found = _NEXT.match(data, jpeg.end(data, start))
    return found.end() if found else 0
