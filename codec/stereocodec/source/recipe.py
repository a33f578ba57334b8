"""How a source is read, and how it is to be coded. Light enough for `--help` to import."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sicfile.errors import StereoCodecError
from stereocodec.pipeline.options import Options
from stereocodec.runtime.files import is_dash, read_file

if TYPE_CHECKING:
    from stereocodec.formats.reading import Loaded
    from stereocodec.pair import StereoPair

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reading:
    """The keywords of `stereocodec.read`, and the bit depth if the user knows it."""

    layout: str | None = None
    swap: bool = False
    crop: bool = False
    strip: bool = False
    bit_depth: int | None = None
    pad: bool = False

    def read(self, paths: Sequence[Path], max_pixels: int) -> StereoPair:
        """The pair in one file or two, with the bit depth that they state."""
        return _announced(self.load(paths, read_contents(paths), max_pixels))

    def load(
        self, paths: Sequence[Path], contents: Sequence[bytes], limit: int, lossless: bool = False
    ) -> Loaded:
        """The pair in the contents of one file or two, of at most `limit` pixels a view."""
        from stereocodec.formats import load

        return load(
            list(zip(paths, contents, strict=True)),
            layout=self.layout,
            swap=self.swap,
            crop=self.crop,
            pad=self.pad,
            strip=self.strip,
            lossless=lossless,
            max_pixels=limit,
        )


@dataclass(frozen=True)
class Recipe:
    """How a source becomes a file. Unless the user named the scheme, the source may choose it."""

    reading: Reading
    options: Options
    scheme_is_named: bool = False

    def exact(self) -> Recipe:
        """The same without loss."""
        targets: dict[str, Any] = dict.fromkeys(("quality", "bpp", "psnr", "max_error"))
        return replace(self, options=replace(self.options, lossless=True, **targets))

    def with_layout(self, layout: str | None) -> Recipe:
        return replace(self, reading=replace(self.reading, layout=layout))


def read_contents(paths: Sequence[Path]) -> list[bytes]:
    """The bytes of picture files."""
    from stereocodec.formats import content

    if sum(map(is_dash, paths)) > 1:
        raise StereoCodecError("standard input can give only one of the two pictures")
    return [read_file(path) if is_dash(path) else content(path) for path in paths]


def read_source(paths: Sequence[Path], reading: Reading, max_pixels: int) -> StereoPair:
    """The pair in one file or two. 16-bit samples whose top bits are unused get a smaller depth."""
    return with_depth(reading.read(paths, max_pixels), reading.bit_depth, paths[0])


def _announced(loaded: Loaded) -> StereoPair:
    from stereocodec.formats.omissions import PREVIEWS

    loaded.announce(but=[PREVIEWS])
    return loaded.pair


def with_depth(pair: StereoPair, given: int | None, path: Path) -> StereoPair:
    from stereocodec.pipeline.meaning import with_given_depth, with_guessed_depth

    if given is not None:
        return with_given_depth(pair, given)
    guessed = with_guessed_depth(pair)
    if guessed.bit_depth != pair.bit_depth:
        notice = "%s: the top bits are unused, so the bit depth is %d; encode's --bit-depth sets it"
        _log.info(notice, path, guessed.bit_depth)
    return guessed
