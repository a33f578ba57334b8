"""From a pair to files. The suffix of a name decides its format."""

import warnings
from pathlib import Path

from sicfile.errors import StereoCodecError, StereoCodecWarning
from stereocodec.formats import geometry, pictures
from stereocodec.formats.frame import Frame, PictureFormat, library_errors
from stereocodec.formats.pairs import to_frames
from stereocodec.formats.pictures import STEREO_FORMATS, png
from stereocodec.formats.stereo import anaglyph, jps, mpo, pns
from stereocodec.formats.stereo.layout import CROSS_EYED, Layout, join
from stereocodec.pair import Metadata, StereoPair
from stereocodec.pipeline.options import PICTURE_QUALITY, WRITE_LAYOUTS, check_between, check_choice
from stereocodec.pipeline.views import checked_pair
from stereocodec.runtime.arrays import View
from stereocodec.runtime.files import AnyPath, blame, check_outputs, write_file, write_files
from stereocodec.runtime.threads import parallel_map

_PLAIN_FORMATS = {
    suffix: known for known in pictures.FORMATS if known.encode for suffix in known.suffixes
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
    with "-half" to squeeze them, or "anaglyph". `quality` applies to JPEG, MPO, JPS, AVIF and
    HEIC. Without `force`, an existing file is an error.
    """
    check_names(path, right_path, layout)
    check_between("quality", quality, 0, 100)
    left, right = to_frames(checked_pair(pair))
    if right_path is not None:
        _write_pictures([left, right], [path, right_path], round(quality), force)
        return
    check_outputs([path], force)
    with blame(path):
        data = _encode_together(left, right, _suffix(path), layout, round(quality))
    write_file(path, data, force)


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
    check_view_name(path)
    frame, _ = to_frames(checked_pair(StereoPair(view, view, bit_depth, metadata or Metadata())))
    _write_pictures([frame], [path], quality, force)


def check_names(path: AnyPath, right_path: AnyPath | None, layout: str | None) -> None:
    """Refuse names and layouts that `write` would refuse, so that a command can ask first."""
    if right_path is not None:
        if layout is not None:
            raise StereoCodecError("a layout describes one picture that holds both views, not two")
        check_view_name(path)
        check_view_name(right_path)
        return
    if layout is not None:
        check_choice("layout", layout, WRITE_LAYOUTS)
    with blame(path):
        suffix = _suffix(path)
        if suffix not in STEREO_FORMATS | _PLAIN_FORMATS:
            raise _unknown_suffix(*STEREO_FORMATS)
        if suffix == ".mpo" and layout is not None:
            raise StereoCodecError("an MPO holds its views as two pictures; leave out --layout")
        if suffix == ".pns" and layout not in (None, "rl"):
            raise StereoCodecError(f"a PNS has the layout rl; use .png for {layout}")
        if suffix == ".jps" and layout == "anaglyph":
            raise StereoCodecError("a JPS holds two whole views; use .jpg for an anaglyph")


def check_view_name(path: AnyPath) -> None:
    """Refuse a name that a single view cannot be written under."""
    with blame(path):
        suffix = _suffix(path)
        if suffix in STEREO_FORMATS:
            raise StereoCodecError(f"a {suffix} file holds both views; for one, use .png or .jpg")
        if suffix not in _PLAIN_FORMATS:
            raise _unknown_suffix()


def _write_pictures(frames: list[Frame], paths: list[AnyPath], quality: int, force: bool) -> None:
    check_outputs(paths, force)
    targets = [_PLAIN_FORMATS[_suffix(path)] for path in paths]
    frames = _fitted(frames, targets)

    def encode(index: int) -> bytes:
        with blame(paths[index]):
            return pictures.encode(frames[index], targets[index], quality)

    write_files(paths, parallel_map(encode, range(len(paths))), force)


def _encode_together(
    left: Frame, right: Frame, suffix: str, layout_name: str | None, quality: int
) -> bytes:
    target = STEREO_FORMATS.get(suffix) or _PLAIN_FORMATS[suffix]
    left, right = _fitted([left, right], [target, target])
    if suffix == ".mpo":
        with library_errors("cannot be written as MPO"):
            return mpo.encode(left, right, quality)
    if left.metadata.icc_profile != right.metadata.icc_profile:
        message = "the views have different colour profiles; one picture holds only the left one's"
        warnings.warn(message, StereoCodecWarning, stacklevel=3)
    left, right = geometry.upright(left), geometry.upright(right)
    if layout_name == "anaglyph":
        return pictures.encode(anaglyph.dubois(left, right), target, quality)
    default = CROSS_EYED if suffix in STEREO_FORMATS else Layout()
    layout = Layout.named(layout_name) if layout_name else default
    data = pictures.encode(join(left, right, layout), target, quality)
    if suffix == ".jps":
        return jps.with_descriptor(data, layout)
    return pns.with_chunk(data, layout) if target is png.FORMAT else data


def _fitted(frames: list[Frame], targets: list[PictureFormat]) -> list[Frame]:
    """The frames as their formats can hold them, with one warning for each kind of loss."""
    for message in dict.fromkeys(
        f"{target.name} output loses {loss}; PNG and TIFF keep everything"
        for frame, target in zip(frames, targets, strict=True)
        for loss in pictures.losses(frame, target)
    ):
        warnings.warn(message, StereoCodecWarning, stacklevel=4)
    return list(map(pictures.fit, frames, targets))


def _unknown_suffix(*others: str) -> StereoCodecError:
    usual = dict.fromkeys([*others, *(known.suffixes[0] for known in _PLAIN_FORMATS.values())])
    return StereoCodecError(f"the name must end in one of {' '.join(usual)}")


def _suffix(path: AnyPath) -> str:
    return Path(path).suffix.lower()
