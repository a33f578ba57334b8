"""What every scheme takes and gives.

A scheme sees grey or RGB `Samples` of one or three channels. Alpha, metadata and the
container are not its concern.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from sicfile.header import Header
from sicfile.sections import Sections
from stereocodec.region import Region
from stereocodec.runtime.arrays import Samples

if TYPE_CHECKING:
    from stereocodec.disparity.map import DisparityMap
    from stereocodec.disparity.options import Search

LEFT, RIGHT = 0, 1


@dataclass(frozen=True)
class Picture:
    """What the header tells a scheme about the planes of either view."""

    channels: int
    height: int
    width: int
    bit_depth: int
    lossless: bool

    @classmethod
    def of(cls, header: Header) -> Picture:
        return cls(
            header.coded_channels, header.height, header.width, header.bit_depth, header.lossless
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.channels, self.height, self.width


@dataclass(frozen=True)
class Request:
    """What the pipeline asks of a scheme: one encoding, at one step.

    `step` is the nominal quantiser step as a fraction of 2**bit_depth, and 0 for lossless coding.
    Each scheme scales it so that one step gives about the same PSNR in all of them.
    `disparity` is a finished map, or says how to find one. Only the `tune` "perceptual" asks how
    the samples stand for light: the `transfer` is "srgb", "linear" or "hdr". `tile` is the side
    of the tiles, if there are any. With `measures`, `Encoded.decode` will be called.
    """

    step: float
    effort: str
    disparity: DisparityMap | Search
    tune: str = "psnr"
    transfer: str = "srgb"
    tile: int | None = None
    measures: bool = False


@dataclass(frozen=True)
class Decoded:
    """The samples that a decoder gets, and the map that it used."""

    left: Samples
    right: Samples
    disparity: DisparityMap | None


@dataclass(frozen=True)
class Encoded:
    """The payload of each section by name, in file order, and the map that they hold.

    `decode` gives exactly what they decode to. It is quick if the request `measures`.
    """

    sections: dict[str, bytes]
    disparity: DisparityMap | None
    decode: Callable[[], Decoded]

    @classmethod
    def of(cls, sections: dict[str, bytes], decoded: Decoded) -> Encoded:
        return cls(sections, decoded.disparity, lambda: decoded)


@dataclass(frozen=True)
class Salvaged:
    """What the intact sections of a damaged file give. `right` is None where it is lost."""

    left: Samples
    right: Samples | None


@dataclass(frozen=True)
class Selection:
    """What is wanted of a file.

    region: of each view, within the picture, or None for all of it.
    size: for the whole left view alone, as coarse as leaves its longer side at least so long.
    partial: whether to save what is intact in a damaged file.
    """

    views: tuple[int, ...] = (LEFT, RIGHT)
    region: Region | None = None
    size: int | None = None
    partial: bool = False


@dataclass(frozen=True)
class Selected:
    """The samples of a selection by view, but for lost views, and the map if it was read.

    `lost` has the tiles of each view that were filled with grey.
    """

    samples: dict[int, Samples]
    disparity: DisparityMap | None = None
    lost: dict[int, list[Region]] = field(default_factory=dict)


@runtime_checkable
class Selecting(Protocol):
    """The module of a scheme that decodes just what is wanted."""

    def select(self, sections: Sections, picture: Picture, selection: Selection) -> Selected: ...


class SchemeDecoder(Protocol):
    """The functions of each other scheme's module, which decodes whole views.

    `sections` holds payloads by name, in file order.
    """

    def decode(self, sections: Mapping[str, bytes], picture: Picture) -> Decoded: ...

    def salvage(self, sections: Mapping[str, bytes], picture: Picture) -> Salvaged:
        """Decode what can be, from the intact sections. If nothing can: DamagedFileError."""


class SchemeEncoder(Protocol):
    """The module of a scheme that codes samples."""

    def encode(
        self, left: Samples, right: Samples, picture: Picture, request: Request
    ) -> Encoded: ...


class SelectingCodec(SchemeEncoder, Selecting, Protocol): ...


class WholeCodec(SchemeEncoder, SchemeDecoder, Protocol): ...


class SourceDecoder(SchemeDecoder, Protocol):
    """The module of a scheme that codes a source's files, and so holds their metadata too."""

    def metadata(self, sections: Mapping[str, bytes]) -> list[bytes] | None:
        """EXIF, XMP and profile of the left view, those of the right, and the list of extras.

        None if their sections are lost.
        """

    def restore(
        self, sections: Mapping[str, bytes], picture: Picture, max_pixels: int
    ) -> list[bytes]:
        """The source's files."""


@runtime_checkable
class LeftAlone(Protocol):
    """What the module of a scheme has besides, if it can decode the left view sooner than both."""

    def decode_left(self, sections: Mapping[str, bytes], picture: Picture) -> Samples: ...


@runtime_checkable
class Previewing(Protocol):
    """What the module of a scheme has besides, if a part of its stream gives a small view."""

    def preview(self, sections: Mapping[str, bytes], picture: Picture, size: int) -> Samples:
        """The whole left view, as coarse as leaves its longer side at least `size`."""
