"""How one file or two hold a pair: what it takes to write a source again."""

from dataclasses import dataclass
from typing import Self

from sicfile.errors import StereoCodecError
from stereocodec.formats import pictures
from stereocodec.formats.frame import PictureFormat
from stereocodec.formats.pictures import jpeg, png
from stereocodec.formats.stereo.layout import LAYOUT_NAMES

STEREO = "stereo"
"""In place of a layout: the format's own way to hold a pair."""

_PLAIN = {known.suffixes[0][1:]: known for known in pictures.FORMATS}
_FOR_PAIRS: dict[str, tuple[PictureFormat, str, set[str | None]]] = {
    # name: the format of its pictures, its suffix, and the layouts that it can have
    "mpo": (jpeg.FORMAT, ".mpo", {None}),
    "joined": (jpeg.FORMAT, ".jpg", {None}),  # two JPEG files, one after the other
    "jps": (jpeg.FORMAT, ".jps", {*LAYOUT_NAMES}),
    "pns": (png.FORMAT, ".pns", {*LAYOUT_NAMES}),
    "ster": (png.FORMAT, ".png", {"lr", "rl"}),  # a PNG that states its layout
}
_WITH_OWN_WAY = ("jpg", "heic", "tif")


@dataclass(frozen=True)
class Form:
    """`formats` names the format of each file. `swap` says that they have the eyes exchanged."""

    formats: tuple[str, ...]
    layout: str | None = None
    swap: bool = False

    def __str__(self) -> str:
        return " ".join(filter(None, [",".join(self.formats), self.layout, "swap" * self.swap]))

    @classmethod
    def parse(cls, text: str) -> Self:
        """The inverse of `str`, for any text."""
        names, _, layout = text.removesuffix(" swap").partition(" ")
        form = cls(tuple(names.split(",")), layout or None, text.endswith(" swap"))
        if form.layout not in form._layouts():
            raise StereoCodecError(f"this release knows no format {text[:40]!r}; name another")
        return form

    @classmethod
    def of_suffix(cls, suffix: str) -> Self:
        """One file for a suffix that promises both views, and two for any other."""
        suffix = "." + suffix.lower().removeprefix(".")
        if suffix in pictures.STEREO_FORMATS:
            return cls((suffix[1:],), None if suffix == ".mpo" else "rl")
        if suffix not in pictures.OFFERED:
            raise pictures.unknown_suffix(*pictures.STEREO_FORMATS)
        return cls((format_name(pictures.OFFERED[suffix]),) * 2)

    @property
    def targets(self) -> list[PictureFormat]:
        """The format of the pictures in each file."""
        return [_PLAIN.get(name) or _FOR_PAIRS[name][0] for name in self.formats]

    @property
    def suffixes(self) -> tuple[str, ...]:
        return tuple(f".{name}" if name in _PLAIN else _FOR_PAIRS[name][1] for name in self.formats)

    def _layouts(self) -> set[str | None]:
        name = self.formats[0]
        if len(self.formats) > 1:
            return {None} if len(self.formats) == 2 and _PLAIN.keys() >= {*self.formats} else set()
        if name in _PLAIN:
            return {*LAYOUT_NAMES, *([STEREO] if name in _WITH_OWN_WAY else [])}
        return _FOR_PAIRS[name][2] if name in _FOR_PAIRS else set()


MPO, VR180, SPATIAL = Form(("mpo",)), Form(("jpg",), STEREO), Form(("heic",), STEREO)


def format_name(known: PictureFormat) -> str:
    return known.suffixes[0][1:]


def own_way(name: str) -> Form:
    """What the layout "stereo" means for a format."""
    if name in _WITH_OWN_WAY:
        return Form((name,), STEREO)
    if name == "png":
        return Form(("ster",), "lr")
    if name in _FOR_PAIRS:
        return Form.of_suffix(name)
    raise StereoCodecError(
        f"{_PLAIN[name].name} has no way of its own to hold a pair; "
        "--layout stereo suits .jpg (VR180), .heic (spatial photo), .png and .tif"
    )
