"""A stereo pair, as users hand it in and get it back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stereocodec.arrays import View
    from stereocodec.disparity.map import DisparityMap


@dataclass(frozen=True)
class Metadata:
    """What travels with one view. Empty bytes mean that there is none."""

    exif: bytes = b""
    xmp: bytes = b""
    icc_profile: bytes = b""


@dataclass(frozen=True, eq=False)
class StereoPair:
    """Two views of one shape and dtype.

    `bit_depth` is the number of bits in use, as for 12-bit data in uint16; None means all bits of
    the dtype. `disparity` is the map that a decoded file held, if its scheme uses one.
    """

    left: View
    right: View
    bit_depth: int | None = None
    left_metadata: Metadata = Metadata()
    right_metadata: Metadata = Metadata()
    disparity: DisparityMap | None = None
