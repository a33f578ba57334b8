"""Peers that store JPEG files byte for byte.

They get each view's JPEG on its own, which is their best case: given a whole MPO, they would leave
its second view as it is.
"""

import re
from collections.abc import Callable
from importlib import metadata
from itertools import pairwise
from typing import Any

import imagecodecs

from sicfile.errors import StereoCodecError
from stereocodec.formats.locating import locate_jpeg_views
from stereocodec.formats.pictures import jpeg
from stereocodec.formats.stereo.layout import Layout
from stereocodec.measure.contender import Duration, LeftOut, RoundTrip, Views, timed

_XMP_EXTENSION = re.compile(rb"\xff\xe1(..)http://ns\.adobe\.com/xmp/extension/\0", re.DOTALL)


def jpeg_files(views: Views) -> list[bytes]:
    """The contents of a pair's source. Raises LeftOut unless they are JPEG."""
    files = [path.read_bytes() for path in views.source.paths] if views.source else []
    if not files or not all(file.startswith(jpeg.START) for file in files):
        raise LeftOut("the source is not JPEG")
    return files


def lepton_version() -> str:
    """Raises StereoCodecError where Lepton is absent."""
    try:
        import lepton_jpeg_python  # noqa: F401
    except ImportError:
        raise StereoCodecError("it needs the package lepton-jpeg-python") from None
    return f"lepton-jpeg-python {metadata.version('lepton-jpeg-python')}"


def unchanged(views: Views, _: float) -> RoundTrip:
    return RoundTrip(
        sum(map(len, jpeg_files(views))), views.left, views.right, Duration(), Duration()
    )


def lepton(views: Views, _: float) -> RoundTrip:
    from lepton_jpeg_python import compress_bytes, decompress_bytes

    return _each_jpeg(views, compress_bytes, decompress_bytes)


def jpeg_xl(views: Views, _: float) -> RoundTrip:
    decode: Any = imagecodecs.jpegxl_decode_jpeg  # its annotation lacks the defaults
    return _each_jpeg(views, imagecodecs.jpegxl_encode_jpeg, decode)


def _each_jpeg(
    views: Views,
    pack: Callable[[bytes], bytes | bytearray],
    unpack: Callable[[bytes], bytes | bytearray],
) -> RoundTrip:
    parts = _parts(views)
    try:
        packed, encoding = timed(lambda: [bytes(pack(part)) for part in parts])
    except (RuntimeError, ValueError) as error:
        raise LeftOut(f"it refuses the file: {str(error).partition(chr(10))[0]}") from None
    restored, decoding = timed(lambda: [unpack(each) for each in packed])
    if restored != parts:
        raise LeftOut("it gives other bytes back")
    return RoundTrip(sum(map(len, packed)), views.left, views.right, encoding, decoding)


def _parts(views: Views) -> list[bytes]:
    """The source, cut where a view's JPEG starts."""
    files, source = jpeg_files(views), views.source
    if len(files) > 1 or source is None:
        return files
    layout = Layout.named(source.layout) if source.layout else None
    streams = locate_jpeg_views(files, source.paths[0].suffix, layout).streams
    # Of two views with the same bytes, the first is found from the front and the other from behind.
    starts = {0, files[0].find(streams[0]), files[0].rfind(streams[-1])}
    if -1 in starts:  # VR180, whose right view lies in its XMP
        return [_without_extended_xmp(files[0]), streams[-1]]
    return [files[0][start:end] for start, end in pairwise([*sorted(starts), None])]


def _without_extended_xmp(data: bytes) -> bytes:
    while found := _XMP_EXTENSION.search(data):
        data = data[: found.start()] + data[found.start(1) + max(int.from_bytes(found[1]), 2) :]
    return data
