"""What a user can ask for, and the checks of it. Light enough for `--help` to import."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING

from sicfile.errors import StereoCodecError
from sicfile.header import SCHEMES
from sicfile.limits import MAX_PIXELS
from sicfile.tiles import UNIT as TILE_UNIT
from stereocodec.disparity.options import Search
from stereocodec.pipeline import bound
from stereocodec.schemes import CAPABILITIES, DEFAULT_SCHEME

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from stereocodec.disparity.map import DisparityMap

DEFAULT_QUALITY = 75
EFFORTS = ("normal", "fast", "best")
TUNES = ("psnr", "perceptual", "depth")

READ_LAYOUTS = ("lr", "rl", "tb", "bt", "lr-half", "rl-half", "tb-half", "bt-half")
"""Where the left view and then the right view lie in one picture; "-half" if they are squeezed."""

WRITE_LAYOUTS = (*READ_LAYOUTS, "anaglyph", "stereo")

PICTURE_QUALITY = 95
"""The default for picture formats that lose detail: high, as the pair has been through a codec."""


@dataclass(frozen=True)
class Options:
    """The checked keywords of `stereocodec.encode`. A `max_error` of 0 becomes `lossless`."""

    quality: float | None = None
    bpp: float | None = None
    psnr: float | None = None
    lossless: bool = False
    scheme: str = DEFAULT_SCHEME
    effort: str = EFFORTS[0]
    disparity: Search | DisparityMap | ArrayLike = field(default_factory=Search)
    max_pixels: int = MAX_PIXELS
    tune: str = TUNES[0]
    max_error: int | None = None
    tile: int | None = None

    def __post_init__(self) -> None:
        self._check_target()
        if self.max_error == 0:
            object.__setattr__(self, "lossless", True)
            object.__setattr__(self, "max_error", None)
        check_positive("max_pixels", self.max_pixels)
        check_choice("scheme", self.scheme, SCHEMES)
        check_choice("effort", self.effort, EFFORTS)
        check_choice("tune", self.tune, TUNES)
        if self.tile is not None and not (
            _is_whole(self.tile) and self.tile > 0 and self.tile % TILE_UNIT == 0
        ):
            raise StereoCodecError(
                f"tile must be a positive multiple of {TILE_UNIT}: {self.tile!r}"
            )
        self._check_scheme()

    @property
    def codes_exactly(self) -> bool:
        """Whether the scheme loses nothing. With `max_error`, it is given rounded samples."""
        return bool(self.lossless or self.max_error)

    def _check_target(self) -> None:
        names = "quality", "bpp", "psnr", "max_error"
        targets = [name for name in names if getattr(self, name) is not None]
        targets += ["lossless"] if self.lossless else []
        if len(targets) > 1:
            raise StereoCodecError(f"{' and '.join(targets)} contradict each other: give only one")
        if self.quality is not None:
            check_between("quality", self.quality, 0, 100)
        for name, value in (("bpp", self.bpp), ("psnr", self.psnr)):
            if value is not None:
                check_positive(name, value)
        if self.max_error is not None and not (
            _is_whole(self.max_error) and 0 <= self.max_error <= bound.LARGEST
        ):
            raise StereoCodecError(
                f"max_error must be a whole number from 0 to {bound.LARGEST}: {self.max_error!r}"
            )

    def _check_scheme(self) -> None:
        """Refuse what the scheme cannot do."""
        capabilities = CAPABILITIES[self.scheme]
        if self.tune != TUNES[0] and not (capabilities.can_be_tuned or self.codes_exactly):
            raise StereoCodecError(
                f"the scheme {self.scheme} has no tuning {self.tune}: use {DEFAULT_SCHEME}"
            )
        if self.tile is not None and self.scheme != DEFAULT_SCHEME:
            raise StereoCodecError(f"the scheme {self.scheme} has no tiles: use {DEFAULT_SCHEME}")
        if capabilities.keeps_source and not self.lossless:
            raise StereoCodecError(f"the scheme {self.scheme} is lossless only: give --lossless")
        default_search = isinstance(self.disparity, Search) and self.disparity == Search()
        if not capabilities.uses_map and not default_search:
            raise StereoCodecError(
                f"the scheme {self.scheme} uses no disparity: give only one of them"
            )


def chosen_disparity(
    disparity: str | DisparityMap | ArrayLike, search: Search
) -> Search | DisparityMap | ArrayLike:
    """The search by a method's name, or the user's own map, which takes no options of a search."""
    if isinstance(disparity, str):
        return replace(search, method=disparity)
    if search != Search():
        raise StereoCodecError("a finished disparity map takes no options of a search")
    return disparity


def check_positive(name: str, value: float) -> None:
    """Refuse anything but a finite number above zero."""
    if not (_is_number(value) and 0 < value < math.inf):
        raise StereoCodecError(f"{name} must be a finite number above 0: {value!r}")


def check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    """Refuse anything but one of the choices, and list them."""
    if value not in choices:
        raise StereoCodecError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")


def check_between(name: str, value: float, least: float, most: float) -> None:
    """Refuse anything but a number in a closed range."""
    if not (_is_number(value) and least <= value <= most):
        raise StereoCodecError(f"{name} must be a number from {least} to {most}: {value!r}")


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
