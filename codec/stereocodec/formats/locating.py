"""Where one file holds its two views. The content decides, and no view is decoded in full."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from sicfile.errors import StereoCodecError, UnusablePictureError
from stereocodec.formats import geometry, pictures
from stereocodec.formats.form import STEREO, Form, format_name
from stereocodec.formats.frame import SizeCheck, library_errors
from stereocodec.formats.pairs import Views
from stereocodec.formats.pictures import jpeg, png
from stereocodec.formats.stereo import joined, jps, mpo, pages, pns, spatial, vr180
from stereocodec.formats.stereo.layout import CROSS_EYED, Layout


class Container(NamedTuple):
    """A kind of file with a picture for each view.

    `holds_views` also gets whether pictures count as views when their sizes differ slightly.
    `streams` gives the JPEG data of the left and the right view, where they are JPEG.
    """

    form: Form
    holds_views: Callable[[bytes, bool], bool]
    decode_views: Callable[[bytes, SizeCheck], Views]
    streams: Callable[[bytes], tuple[bytes, bytes]] | None = None


_MPO = Container(Form(("mpo",)), mpo.holds_views, mpo.decode_views, mpo.streams)
_DECLARED = (
    _MPO,
    Container(Form(("jpg",), STEREO), vr180.holds_views, vr180.decode_views, vr180.streams),
    Container(Form(("heic",), STEREO), spatial.holds_views, spatial.decode_views),
)
# These only look like pairs, so any layout outranks them.
_APPARENT = (
    _MPO,
    Container(Form(("joined",)), joined.holds_views, joined.decode_views, joined.streams),
    Container(Form(("tif",), STEREO), pages.holds_views, pages.decode_views),
)

# Most such files do not state their layout, and then only the name tells them from a plain picture.
_CROSS_EYED_SUFFIXES = (".jps", ".pns")


def locate(data: bytes, suffix: str, layout: Layout | None) -> Container | Layout:
    """A file's kind of container, or the layout of its picture. `layout` is the user's."""
    if layout is None:
        # Views of two sizes are found in any case, so that the error can say what to do.
        if found := _stated(data, suffix, any_size=True):
            return found
        raise UnusablePictureError(
            mpo.why_not_stereo(data)
            or "is one picture, not a stereo pair; give the other view too, "
            "or --layout lr, rl, tb or bt if it holds both"
        )
    if any(container.holds_views(data, False) for container in _DECLARED):
        raise UnusablePictureError("holds its views as two pictures; leave out --layout")
    if (stated := pns.stated_layout(data)) and not layout.stacked:
        return replace(layout, gap=stated.gap)
    return layout


def holds_pair(data: bytes, suffix: str = "", any_size: bool = False) -> bool:
    """Whether a file holds both views, by what it says. Never raises."""
    try:
        return _stated(data, suffix, any_size) is not None
    except StereoCodecError:
        return False


def _stated(data: bytes, suffix: str, any_size: bool) -> Container | Layout | None:
    return (
        next((each for each in _DECLARED if each.holds_views(data, False)), None)
        or jps.stated_layout(data)
        or pns.stated_layout(data)
        or (CROSS_EYED if suffix.lower() in _CROSS_EYED_SUFFIXES else None)
        or next((each for each in _APPARENT if each.holds_views(data, any_size)), None)
    )


def form_of_picture(data: bytes, suffix: str, layout: Layout) -> Form:
    """The form of a file that has both views in one picture."""
    known, suffix = pictures.identify(data), suffix.lower()
    name = format_name(known)
    if known is jpeg.FORMAT and (suffix == ".jps" or jps.has_descriptor(data)):
        name = "jps"
    elif known is png.FORMAT and suffix == ".pns" and not layout.gap:
        name = "pns"
    elif pns.stated_layout(data) and layout.name in ("lr", "rl"):
        name = "ster"
    return Form((name,), layout.name)


class JpegViews(NamedTuple):
    """The left and the right view's JPEG data, or those of one picture with its `layout`.

    Anything may follow a stream's end. `orientations` are those of EXIF that reading applies.
    """

    streams: tuple[bytes, ...]
    orientations: tuple[int, ...]
    layout: Layout | None


def locate_jpeg_views(files: Sequence[bytes], suffix: str, layout: Layout | None) -> JpegViews:
    """Where reading finds the views in one JPEG file or two, before any swap."""
    streams, shares_orientation = tuple(files), False
    if len(files) == 1:
        found = locate(files[0], suffix, layout)
        if isinstance(found, Layout):
            layout = found
        elif found.streams:
            streams, shares_orientation = found.streams(files[0]), True
    if not all(stream.startswith(jpeg.START) for stream in streams):
        raise UnusablePictureError("one of its views is not a JPEG")
    with library_errors("is a damaged or unsupported JPEG file"):
        stated = [geometry.orientation(jpeg.blocks(stream)) for stream in streams]
    shared = (stated[0] or stated[1]) if shares_orientation else None
    turns = (own or shared or 1 for own in stated)
    return JpegViews(streams, tuple(turn if turn <= 8 else 1 for turn in turns), layout)
