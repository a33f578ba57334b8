"""From a pair to files. The suffix of a name decides its format."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from sicfile.errors import StereoCodecError
from sicfile.extras import FIRST_DESCRIPTIVE, Extra
from stereocodec.formats import geometry, pictures
from stereocodec.formats.adapting import UNCHANGED, Adaptation, adapted, adapted_view
from stereocodec.formats.form import STEREO, Form, format_name, own_way
from stereocodec.formats.frame import Frame, PictureFormat, library_errors
from stereocodec.formats.metadata import colour
from stereocodec.formats.pairs import Views, as_it_came, to_frames
from stereocodec.formats.pictures import OFFERED, STEREO_FORMATS, png
from stereocodec.formats.projection import panorama
from stereocodec.formats.reducing import reduced
from stereocodec.formats.stereo import anaglyph, joined, jps, mpo, pages, pns, spatial, vr180
from stereocodec.formats.stereo.layout import Layout, join
from stereocodec.pair import Metadata, StereoPair
from stereocodec.pipeline.options import PICTURE_QUALITY, WRITE_LAYOUTS, check_between, check_choice
from stereocodec.pipeline.views import checked_pair
from stereocodec.runtime.arrays import View
from stereocodec.runtime.files import AnyPath, blame, check_outputs, is_dash, write_files
from stereocodec.runtime.notices import notify
from stereocodec.runtime.threads import parallel_map

# The files with a picture for each view: their writer, and what only they hold.
_CONTAINERS: dict[str, tuple[Callable[[Frame, Frame, int], bytes], set[Extra]]] = {
    "mpo": (mpo.encode, {Extra.MPO_ATTRIBUTES}),
    "joined": (joined.encode, set()),
    "jpg": (vr180.encode, set()),
    "heic": (spatial.encode, {Extra.HEIF_GROUP_PROPERTIES, Extra.MPO_ATTRIBUTES}),
    "tif": (pages.encode, set()),
}


def write(
    pair: StereoPair,
    path: AnyPath,
    right_path: AnyPath | None = None,
    *,
    layout: str | None = None,
    quality: float = PICTURE_QUALITY,
    force: bool = True,
) -> None:
    """Write a pair as one stereo file or picture, or as two pictures: whole, or not at all.

    `layout` arranges the views in a single picture: "lr" (the default), "rl", "tb" or "bt", each
    with "-half" to squeeze them, or "anaglyph". "stereo" is the format's own way to hold a pair:
    VR180 in a JPEG, a spatial photo in HEIC. `quality` applies to JPEG, MPO, JPS, AVIF and HEIC.
    Without `force`, an existing file is an error.
    """
    form = check_names(path, right_path, layout)
    check_between("quality", quality, 0, 100)
    pair = checked_pair(pair)
    paths = [path] if right_path is None else [path, right_path]
    check_outputs(paths, force)
    with blame(*paths):
        contents = dump(pair, form, round(quality))
    write_files(paths, contents, force)


def dump(
    pair: StereoPair, form: Form, quality: int = PICTURE_QUALITY, adaptation: Adaptation = UNCHANGED
) -> list[bytes]:
    """The content of each file that holds a pair in a form."""
    left, right = adapted(to_frames(checked_pair(pair)), adaptation, form)
    views = (right, left) if form.swap else (left, right)
    if len(form.formats) == 2:
        return _encode_apart(views, form.targets, quality)
    if form.layout in (None, STEREO):
        return [_encode_container(views, form, quality)]
    return [_encode_together(views, form, quality)]


def write_view(
    view: View,
    path: AnyPath,
    *,
    bit_depth: int | None = None,
    metadata: Metadata | None = None,
    quality: int = PICTURE_QUALITY,
    force: bool = True,
) -> None:
    """Write a single picture."""
    target = check_view_name(path)
    check_outputs([path], force)
    with blame(path):
        data = dump_view(view, target, bit_depth, metadata or Metadata(), quality)
    write_files([path], [data], force)


def dump_view(
    view: View,
    target: PictureFormat,
    bit_depth: int | None,
    metadata: Metadata,
    quality: int,
    adaptation: Adaptation = UNCHANGED,
) -> bytes:
    """The content of the file of a single picture."""
    checked = checked_pair(StereoPair(view, view, bit_depth, metadata))
    frame, _ = to_frames(replace(checked, left_metadata=metadata))  # with its size, if it is padded
    return _encode_apart([adapted_view(frame, adaptation)], [target], quality)[0]


def check_names(path: AnyPath, right_path: AnyPath | None, layout: str | None) -> Form:
    """The form that names and a layout ask for. A command can so learn early of a refusal."""
    if right_path is not None:
        if layout is not None:
            raise StereoCodecError("a layout describes one picture that holds both views, not two")
        return Form(tuple(format_name(check_view_name(each)) for each in (path, right_path)))
    if layout is not None:
        check_choice("layout", layout, WRITE_LAYOUTS)
    with blame(path):
        return form_of_one_file(_suffix(path), layout)


def form_of_one_file(suffix: str, layout: str | None) -> Form:
    """The form of a file that holds both views, from its suffix and one of `WRITE_LAYOUTS`."""
    form = Form.of_suffix(suffix)
    name = form.formats[0]
    if layout == STEREO:
        return own_way(name)
    if name == "mpo" and layout is not None:
        raise StereoCodecError("an MPO holds its views as two pictures; leave out --layout")
    if name == "pns" and layout not in (None, "rl"):
        raise StereoCodecError(f"a PNS has the layout rl; use .png for {layout}")
    if name == "jps" and layout == "anaglyph":
        raise StereoCodecError("a JPS holds two whole views; use .jpg for an anaglyph")
    return form if name == "mpo" else Form((name,), layout or form.layout or "lr")


def check_view_name(path: AnyPath) -> PictureFormat:
    """The format of a single view under a name, unless it cannot be written so."""
    with blame(path):
        suffix = _suffix(path)
        if suffix in STEREO_FORMATS:
            raise StereoCodecError(f"a {suffix} file holds both views; for one, use .png or .jpg")
        if suffix not in OFFERED:
            raise pictures.unknown_suffix()
        return OFFERED[suffix]


def _encode_apart(
    frames: Sequence[Frame], targets: list[PictureFormat], quality: int
) -> list[bytes]:
    work = zip(reduced(list(map(_on_its_own, frames)), targets), targets, strict=True)
    return parallel_map(lambda job: pictures.encode(*job, quality), work)


def _encode_container(views: Views, form: Form, quality: int) -> bytes:
    (encode, own_extras), (plain,) = _CONTAINERS[form.formats[0]], form.targets
    target = replace(plain, holds_extras=plain.holds_extras | own_extras)
    left, right = reduced(list(map(_on_its_own, views)), [target, target])
    with library_errors(f"cannot be written as {target.name}"):
        return encode(left, right, quality)


def _encode_together(views: Views, form: Form, quality: int) -> bytes:
    (name,), (target,), layout_name = form.formats, form.targets, str(form.layout)
    left, right = _on_one_scale(*map(geometry.upright, views))
    _notify_of_sharing(left.metadata, right.metadata)
    # What is true of one camera is not true of a picture of both, unless it came as one.
    if layout_name == "anaglyph" or left.metadata.extras != right.metadata.extras:
        target = replace(target, holds_extras=target.holds_extras - {Extra.HEIF_PROPERTIES})
    if layout_name == "anaglyph":
        frame = anaglyph.dubois(left.with_straight_alpha(), right.with_straight_alpha())
        return _encode_whole(_as_one_view(frame), target, quality)
    layout = Layout.parse(layout_name)
    if name == "ster":
        layout = replace(layout, gap=-left.width % 8)
    frame = join(left, right, layout)
    frame = frame.with_xmp(panorama.of_both_views(frame.metadata.xmp, frame.size))
    data = _encode_whole(frame, target, quality)
    if name == "jps":
        return jps.with_descriptor(data, layout)
    return pns.with_chunk(data, layout) if form.targets[0] is png.FORMAT else data


def _encode_whole(frame: Frame, target: PictureFormat, quality: int) -> bytes:
    (frame,) = reduced([frame], [target])
    if Extra.HEIF_PROPERTIES not in target.holds_extras:
        frame = frame.noting({Extra.HEIF_PROPERTIES: b""})
    return pictures.encode(frame, target, quality)


def _on_its_own(view: Frame) -> Frame:
    return _as_one_view(as_it_came(view))


def _as_one_view(frame: Frame) -> Frame:
    return frame.with_xmp(panorama.of_one_view(frame.metadata.xmp, frame.size))


def _on_one_scale(left: Frame, right: Frame) -> Views:
    """Two frames whose samples mean the same, as those of one picture must."""
    if left.extra(Extra.PREMULTIPLIED) != right.extra(Extra.PREMULTIPLIED):
        left, right = left.with_straight_alpha(), right.with_straight_alpha()
    if left.white != right.white:
        white = max(left.white, right.white)
        left, right = left.with_white(white), right.with_white(white)
    if left.extra(Extra.SOURCE_MAXIMUM) != right.extra(Extra.SOURCE_MAXIMUM):
        left = left.noting({Extra.SOURCE_MAXIMUM: b""})
    return left, right


def _notify_of_sharing(left: Metadata, right: Metadata) -> None:
    def words(metadata: Metadata) -> dict[str, bytes]:
        extras = metadata.extras
        items = {kind.name: extras[kind] for kind in extras if kind >= FIRST_DESCRIPTIVE}
        return {**items, "exif": metadata.exif, "xmp": metadata.xmp}

    if colour.statements(left) != colour.statements(right):
        notify("the views have different colour profiles; one picture holds only the left one's")
    elif any(item not in (b"", words(left).get(key)) for key, item in words(right).items()):
        notify("the views have different metadata; one picture holds only the left one's")


def _suffix(path: AnyPath) -> str:
    return ".png" if is_dash(path) else Path(path).suffix.lower()
