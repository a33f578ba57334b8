"""From files to a pair. The content of a file decides how it is read."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from sicfile.errors import StereoCodecError, UnusablePictureError
from sicfile.limits import MAX_PIXELS, check_pixels
from stereocodec.formats import geometry, pictures
from stereocodec.formats.frame import Frame, SizeCheck
from stereocodec.formats.pairs import to_pair
from stereocodec.formats.pictures import heic, jpeg
from stereocodec.formats.stereo import jps, mpo, pns, vr180
from stereocodec.formats.stereo.layout import CROSS_EYED, Layout, split
from stereocodec.pair import Metadata, StereoPair
from stereocodec.pipeline.options import check_positive
from stereocodec.runtime.files import AnyPath, blame

Views = tuple[Frame, Frame]

# Formats with a picture for each view, and formats with both views in one picture.
_CONTAINERS = (
    (mpo.holds_views, mpo.decode_views),
    (vr180.holds_views, vr180.decode_views),
    (heic.holds_views, heic.decode_views),
)
_LAYOUT_READERS = (jps.stated_layout, pns.stated_layout)

# Most such files do not state their layout, and then only the name tells them from a plain picture.
_CROSS_EYED_SUFFIXES = (".jps", ".pns")


def read(
    path: AnyPath,
    right_path: AnyPath | None = None,
    *,
    layout: str | None = None,
    swap: bool = False,
    crop: bool = False,
    strip: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> StereoPair:
    """Read a stereo file, or two pictures, as upright views of one shape and dtype.

    `layout` says where the views lie in a single picture: "lr", "rl", "tb" or "bt", with "-half"
    added if they are squeezed. `swap` exchanges the eyes. `crop` cuts views of different sizes to
    their common top left area. `strip` drops all metadata but the colour profiles.
    """
    check_positive("max_pixels", max_pixels)
    if right_path is None:
        paths = [path]
        chosen = None if layout is None else Layout.named(layout)
        with blame(path):
            views = decode_views(_content(path), Path(path).suffix, chosen, max_pixels)
    elif layout is None:
        paths = [path, right_path]
        views = _read_frame(path, max_pixels), _read_frame(right_path, max_pixels)
    else:
        raise StereoCodecError("a layout describes one picture that holds both views, not two")
    left, right = reversed(views) if swap else views
    if strip:
        left, right = _stripped(left), _stripped(right)
    with blame(*paths):
        return to_pair(left, right, crop)


def is_stereo_file(path: AnyPath) -> bool:
    """Whether a file says that it holds both views. Decodes no pixels, and never raises."""
    try:
        data = _content(path)
        return bool(_container(data) or _stated_layout(data, Path(path).suffix))
    except (OSError, StereoCodecError):
        return False


def is_jpeg(path: AnyPath) -> bool:
    """Whether a file's pictures are JPEG-coded, as those of MPO, JPS and VR180 are too."""
    if not Path(path).is_file():  # a pipe cannot be read twice
        return False
    with blame(path), Path(path).open("rb") as file:
        return file.read(len(jpeg.START)) == jpeg.START


def decode_views(
    data: bytes, suffix: str = "", layout: Layout | None = None, max_pixels: int = MAX_PIXELS
) -> Views:
    """The upright left and right views in the content of one file."""
    if decode := _container(data):
        if layout:
            raise UnusablePictureError("holds its views as two pictures; leave out --layout")
        left, right = decode(data, partial(check_pixels, max_pixels=max_pixels))
        # Often only one view states how the camera was held.
        shared = geometry.orientation(left) or geometry.orientation(right)
        return geometry.upright(left, shared), geometry.upright(right, shared)
    if layout is None:
        layout = _stated_layout(data, suffix)
    elif (stated := pns.stated_layout(data)) and not layout.stacked:
        layout = replace(layout, gap=stated.gap)
    if layout is None:
        raise UnusablePictureError(
            mpo.why_not_stereo(data)
            or "is one picture, not a stereo pair; give the other view too, "
            "or --layout lr, rl, tb or bt if it holds both"
        )
    return _split(data, layout, max_pixels)


def _split(data: bytes, layout: Layout, max_pixels: int) -> Views:
    def check_size(width: int, height: int) -> None:
        # The picture may yet be turned, so a side of 1 need not be the one that is halved.
        check_pixels(*layout.view_size(max(width, 2), max(height, 2)), max_pixels)

    return split(geometry.upright(pictures.decode(data, check_size)), layout)


def _container(data: bytes) -> Callable[[bytes, SizeCheck], Views] | None:
    return next((decode for holds_views, decode in _CONTAINERS if holds_views(data)), None)


def _stated_layout(data: bytes, suffix: str) -> Layout | None:
    for stated_layout in _LAYOUT_READERS:
        if layout := stated_layout(data):
            return layout
    return CROSS_EYED if suffix.lower() in _CROSS_EYED_SUFFIXES else None


def _read_frame(path: AnyPath, max_pixels: int) -> Frame:
    with blame(path):
        frame = pictures.decode(_content(path), partial(check_pixels, max_pixels=max_pixels))
        return geometry.upright(frame)


def _content(path: AnyPath) -> bytes:
    """The bytes of a picture file. Anything else, such as a film, is refused by its first few."""
    with Path(path).open("rb") as file:
        start = file.read(pictures.SIGNATURE_BYTES)
        pictures.identify(start)
        return start + file.read()


def _stripped(frame: Frame) -> Frame:
    return replace(frame, metadata=Metadata(icc_profile=frame.metadata.icc_profile))
