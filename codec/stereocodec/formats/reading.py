"""From files to a pair. The content of a file decides how it is read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from sicfile.errors import StereoCodecError
from sicfile.limits import MAX_PIXELS, check_pixels
from stereocodec.formats import geometry, omissions, pictures
from stereocodec.formats.form import Form, format_name
from stereocodec.formats.frame import Frame, SizeCheck
from stereocodec.formats.locating import Container, form_of_picture, holds_pair, locate
from stereocodec.formats.pairs import Views, matched, to_pair
from stereocodec.formats.pictures import jpeg
from stereocodec.formats.privacy import stripped
from stereocodec.formats.stereo import mpo
from stereocodec.formats.stereo.layout import Layout, split
from stereocodec.pair import StereoPair
from stereocodec.pipeline.options import check_positive
from stereocodec.runtime.files import AnyPath, blame
from stereocodec.runtime.notices import listed, notify

File = tuple[AnyPath, bytes]
"""A name and its content."""

# Without these, a lossless file still gives every sample of its source back.
_BESIDE_THE_SAMPLES = {
    omissions.DAMAGED_EXIF,
    omissions.FILE_DESCRIPTION,
    omissions.GREY_PROFILE,
    omissions.MAKER_NOTES,
    omissions.OTHER_METADATA,
    omissions.PREVIEWS,
    omissions.PROFILE,
    omissions.SIGNATURE,
}


@dataclass(frozen=True)
class Loaded:
    """A pair, and how its files held it.

    `exact` says that writing the pair in its `form` gives the samples of those files again.
    `omissions` names each thing that the pair lacks, with the files that have it.
    """

    pair: StereoPair
    form: Form
    exact: bool
    had_one_size: bool
    omissions: dict[str, list[str]]

    def announce(self, but: Collection[str] = ()) -> None:
        """Warn of each omission."""
        for thing, names in self.omissions.items():
            if thing not in but:
                notify(f"{listed(names)}: left out {thing}", f"left out {thing}")


def read(
    path: AnyPath,
    right_path: AnyPath | None = None,
    *,
    layout: str | None = None,
    swap: bool = False,
    crop: bool = False,
    pad: bool = False,
    strip: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> StereoPair:
    """Read a stereo file, or two pictures, as upright views of one shape and dtype.

    `layout` says where the views lie in a single picture: "lr", "rl", "tb" or "bt", with "-half"
    added if they are squeezed. `swap` exchanges the eyes. `crop` cuts views of different sizes to
    their common top left area; `pad` extends them to the right and down, and `write` undoes that.
    `strip` drops all metadata but what says how the samples look, such as the colour profiles.
    """
    files = [
        (each, content(each)) for each in ([path] if right_path is None else [path, right_path])
    ]
    loaded = load(
        files, layout=layout, swap=swap, crop=crop, pad=pad, strip=strip, max_pixels=max_pixels
    )
    loaded.announce(but=[omissions.PREVIEWS])  # nobody who asks for the views expects those
    return loaded.pair


def load(
    files: Sequence[File],
    *,
    layout: str | None = None,
    swap: bool = False,
    crop: bool = False,
    pad: bool = False,
    strip: bool = False,
    lossless: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> Loaded:
    """`read`, for the content of one file or two. `lossless` leaves premultiplied colours so."""
    check_positive("max_pixels", max_pixels)
    if crop and pad:
        raise StereoCodecError("crop and pad contradict each other: give only one")
    paths = [path for path, _ in files]
    if len(files) == 1:
        chosen = None if layout is None else Layout.named(layout)
        with blame(*paths):
            views, form, exact = _one_file(files[0][1], Path(paths[0]).suffix, chosen, max_pixels)
    elif layout is None:
        views, form = _two_files(files, max_pixels)
        exact = True
    else:
        raise StereoCodecError("a layout describes one picture that holds both views, not two")
    had_one_size = views[0].size == views[1].size
    exact &= had_one_size or not crop
    frames = [geometry.without_attachments(view) for view in views]
    frames = [frame if lossless else frame.with_straight_alpha() for frame in frames]
    frames = [replace(each, metadata=stripped(each.metadata)) if strip else each for each in frames]
    step = -1 if swap else 1
    with blame(*paths):
        left, right = matched(frames[::step][0], frames[::step][1], crop, pad)
    lacking = _gathered(paths, [left, right][::step])
    exact &= all(known.is_exact for known in form.targets) and {*lacking} <= _BESIDE_THE_SAMPLES
    return Loaded(
        to_pair(left, right, crop), replace(form, swap=swap), exact, had_one_size, lacking
    )


def content(path: AnyPath) -> bytes:
    """The bytes of a picture file. Anything else, such as a film, is refused by its first few."""
    with blame(path), Path(path).open("rb") as file:
        start = file.read(pictures.SIGNATURE_BYTES)
        pictures.identify(start)
        return start + file.read()


def is_stereo_file(path: AnyPath, any_size: bool = False) -> bool:
    """Whether a file says that it holds both views. Decodes no pixels, and never raises."""
    try:
        return holds_pair(content(path), Path(path).suffix, any_size)
    except StereoCodecError:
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
    return _one_file(data, suffix, layout, max_pixels)[0]


def _one_file(
    data: bytes, suffix: str, chosen: Layout | None, max_pixels: int
) -> tuple[Views, Form, bool]:
    """The views, the form, and whether the views have each pixel of the file as it is."""
    pictures.identify(data)
    found = locate(data, suffix, chosen)
    if isinstance(found, Container):
        left, right = found.decode_views(data, partial(check_pixels, max_pixels=max_pixels))
        # Often only one view states how the camera was held.
        shared = geometry.orientation(left.metadata) or geometry.orientation(right.metadata)
        return (geometry.upright(left, shared), geometry.upright(right, shared)), found.form, True

    def check_size(width: int, height: int) -> None:
        # The picture may yet be turned, so a side of 1 need not be the one that is halved.
        check_pixels(*found.view_size(max(width, 2), max(height, 2)), max_pixels)

    frame = _first_picture(data, check_size)
    whole = found.keeps_pixels(frame.width, frame.height)
    return split(frame, found), form_of_picture(data, suffix, found), whole


def _two_files(files: Sequence[File], max_pixels: int) -> tuple[Views, Form]:
    frames, pairs = [], []
    for path, data in files:
        with blame(path):
            frames.append(_first_picture(data, partial(check_pixels, max_pixels=max_pixels)))
        if holds_pair(data, Path(path).suffix) and str(path) not in pairs:
            pairs.append(str(path))
    if pairs:
        taken = "a file that holds a pair is taken as one view; give it alone to encode its pair"
        notify(f"{listed(pairs)}: {taken}", taken)
    formats = tuple(format_name(pictures.identify(data)) for _, data in files)
    return (frames[0], frames[1]), Form(formats)


def _first_picture(data: bytes, check_size: SizeCheck) -> Frame:
    frame = pictures.decode(data, check_size)
    if data.startswith(jpeg.START):
        frame = frame.omitting(*mpo.beside(data, starts=[0]))
    return geometry.upright(frame)


def _gathered(paths: Sequence[AnyPath], frames: list[Frame]) -> dict[str, list[str]]:
    lacking: dict[str, list[str]] = {}
    for path, frame in zip((paths[0], paths[-1]), frames, strict=True):
        for thing in frame.omissions:
            if str(path) not in lacking.setdefault(thing, []):
                lacking[thing].append(str(path))
    return lacking
