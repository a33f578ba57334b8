"""From a pair to files. The suffix of a name decides its format."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from sicfile.errors import StereoCodecError, StereoCodecWarning
from stereocodec.arrays import View
from stereocodec.files import AnyPath, atomic_outputs, blame
from stereocodec.formats import anaglyph, geometry, jpeg, jps, mpo, pictures, png, pns
from stereocodec.formats.frame import Frame, PictureFormat, library_errors
from stereocodec.formats.layout import CROSS_EYED, Layout, join
from stereocodec.formats.matching import to_frames
from stereocodec.formats.options import DEFAULT_QUALITY
from stereocodec.pair import Metadata, StereoPair
from stereocodec.threads import parallel_map
from stereocodec.views import checked_pair

_PLAIN = {suffix: known for known in pictures.FORMATS if known.encode for suffix in known.suffixes}
_STEREO = {".mpo": jpeg.FORMAT, ".jps": jpeg.FORMAT, ".pns": png.FORMAT}


def write(
    pair: StereoPair,
    path: AnyPath,
    right_path: AnyPath | None = None,
    *,
    layout: str | None = None,
    quality: int = DEFAULT_QUALITY,
    force: bool = True,
) -> None:
    """Write a pair as one stereo file or picture, or as two pictures: whole, or not at all.

    `layout` arranges the views in a single picture: "lr" (the default), "rl", "tb" or "bt", each
    with "-half" to squeeze them, or "anaglyph". `quality` applies to JPEG, MPO, JPS, AVIF and
    HEIC. Without `force`, an existing file is an error.
    """
    check_outputs(path, right_path, layout=layout)
    if not 0 <= quality <= 100:
        raise StereoCodecError(f"quality must lie from 0 to 100, not {quality}")
    left, right = to_frames(checked_pair(pair))
    if right_path is not None:
        _write_pictures([left, right], [path, right_path], quality, force)
        return
    with atomic_outputs([path], force) as (file,), blame(path):
        file.write(_encode_together(left, right, _suffix(path), layout, quality))


def write_view(
    view: View,
    path: AnyPath,
    *,
    bit_depth: int | None = None,
    metadata: Metadata | None = None,
    force: bool = True,
) -> None:
    """Write a single picture."""
    frame, _ = to_frames(checked_pair(StereoPair(view, view, bit_depth, metadata or Metadata())))
    _write_pictures([frame], [path], DEFAULT_QUALITY, force)


def check_outputs(
    path: AnyPath, right_path: AnyPath | None = None, *, layout: str | None = None
) -> None:
    """Refuse names and layouts that `write` would refuse, so that a command can ask first."""
    if right_path is not None:
        if layout is not None:
            raise StereoCodecError("a layout describes one picture that holds both views, not two")
        _plain_format(path)
        _plain_format(right_path)
        return
    suffix = _suffix(path)
    if suffix not in _STEREO:
        _plain_format(path, also=list(_STEREO))
    if layout not in (None, "anaglyph"):
        Layout.named(str(layout))
    with blame(path):
        if suffix == ".mpo" and layout is not None:
            raise StereoCodecError("an MPO holds its views as two pictures; leave out --layout")
        if suffix == ".pns" and layout not in (None, "rl"):
            raise StereoCodecError(f"a PNS has the layout rl; use .png for {layout}")
        if suffix == ".jps" and layout == "anaglyph":
            raise StereoCodecError("a JPS holds two whole views; use .jpg for an anaglyph")


def _write_pictures(frames: list[Frame], paths: list[AnyPath], quality: int, force: bool) -> None:
    targets = [_plain_format(path) for path in paths]
    frames = _fitted(frames, targets)

    def encode(index: int) -> bytes:
        with blame(paths[index]):
            return pictures.encode(frames[index], targets[index], quality)

    with atomic_outputs(paths, force) as files:
        for file, data in zip(files, parallel_map(encode, range(len(paths))), strict=True):
            file.write(data)


def _encode_together(
    left: Frame, right: Frame, suffix: str, layout_name: str | None, quality: int
) -> bytes:
    target = _STEREO.get(suffix) or _PLAIN[suffix]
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
    default = CROSS_EYED if suffix in _STEREO else Layout()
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


def _plain_format(path: AnyPath, also: Sequence[str] = ()) -> PictureFormat:
    suffix = _suffix(path)
    with blame(path):
        if suffix in _STEREO:
            raise StereoCodecError(f"a {suffix} file holds both views; give it as the only output")
        if suffix not in _PLAIN:
            usual = dict.fromkeys([*also, *(known.suffixes[0] for known in _PLAIN.values())])
            raise StereoCodecError(f"the name must end in one of {' '.join(usual)}")
    return _PLAIN[suffix]


def _suffix(path: AnyPath) -> str:
    return Path(path).suffix.lower()
