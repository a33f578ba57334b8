"""A stereo pair, as users hand it in and get it back."""

from __future__ import annotations

from dataclasses import KW_ONLY, InitVar, dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sicfile.extras import Extras
    from stereocodec.disparity.map import DisparityMap
    from stereocodec.runtime.arrays import View

_NO_EXTRAS: Extras = MappingProxyType({})


@dataclass(frozen=True)
class Metadata:
    """What travels with one view. Empty bytes mean that there is none.

    `extras` is internal. It holds all else that the source said, such as its resolution.
    """

    exif: bytes = b""
    xmp: bytes = b""
    icc_profile: bytes = b""
    _: KW_ONLY
    if TYPE_CHECKING:
        extras: Extras = _NO_EXTRAS
    else:
        # No field, so that `==`, `hash` and `astuple` see three items. `replace` still keeps it.
        extras: InitVar[Extras] = _NO_EXTRAS

        def __post_init__(self, extras):
            if extras:
                vars(self)["extras"] = dict(extras)


@dataclass(frozen=True, eq=False)
class StereoPair:
    """Two views of one shape and dtype.

    `bit_depth` is the number of bits in use, as for 12-bit data in uint16; None means all bits of
    the dtype. `disparity` is the map that a decoded file held, if its scheme uses one. `encode`
    looks for a new map all the same, unless that one is passed as its `disparity`.
    """

    left: View
    right: View
    bit_depth: int | None = None
    left_metadata: Metadata = Metadata()
    right_metadata: Metadata = Metadata()
    _: KW_ONLY
    disparity: DisparityMap | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Remains:
    """What `salvage` saved from a file. `damage` says what is wrong with it, or is empty.

    `right` is None where that view is lost. Lost alpha is opaque, and lost metadata is empty.
    `lost_left` and `lost_right` have the (top, left, height, width) of each tile that is lost from
    a view that was saved. Those are filled with grey.
    """

    left: View
    right: View | None
    bit_depth: int
    left_metadata: Metadata
    right_metadata: Metadata
    damage: str
    lost_left: tuple[tuple[int, ...], ...] = ()
    lost_right: tuple[tuple[int, ...], ...] = ()
