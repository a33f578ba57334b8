"""What a user can ask of a disparity search. Light enough for `--help` to import."""

import math
import warnings
from dataclasses import dataclass
from numbers import Integral, Real

from sicfile.errors import StereoCodecError, StereoCodecWarning

METHODS = ("auto", "bma", "r", "mma", "jdblmo", "miibsc", "dispersion", "bde", "dense")
"""Each is the name of a module of this package."""

INTERPOLATIONS = ("mr", "br", "discover")
"""The methods of view interpolation, the default first."""

PRECISIONS = (1, 2, 4, 8)
"""Into how many parts a map may divide a pixel."""

LARGEST_DISPARITY = (1 << 15) - 1
"""In pixels, of either sign and along either axis."""

LARGEST_BLOCK = 1 << 30
"""The longest side of a root block, in pixels."""

_MOST_PATHS = 1 << 16


@dataclass(frozen=True)
class Search:
    """How to find a map. None leaves the choice to the method.

    `block` is the side of a block in pixels, or of a root block where the method splits them.
    `range` is the least and the greatest horizontal disparity in pixels. `lagrangian` weighs bits
    against the summed squared error of 8-bit grey samples. `threshold` decides where the methods
    without a Lagrangian split a block. `paths` is how many candidates `mma` keeps.
    """

    method: str = "auto"
    block: int | None = None
    range: tuple[int, int] | None = None
    precision: int | None = None
    lagrangian: float | None = None
    threshold: float | None = None
    paths: int | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise StereoCodecError(
                f"unknown disparity method {self.method!r}: choose from {', '.join(METHODS)}"
            )
        if self.block is not None and not _is_whole(self.block, 1, LARGEST_BLOCK):
            raise StereoCodecError(f"the block size must be a whole number from 1: {self.block!r}")
        if self.paths is not None and not _is_whole(self.paths, 1, _MOST_PATHS):
            raise StereoCodecError(f"the paths must number 1 to {_MOST_PATHS}: {self.paths!r}")
        if self.range is not None:
            object.__setattr__(self, "range", _checked_range(self.range))
        if self.precision is not None:
            object.__setattr__(self, "precision", checked_precision(self.precision))
        for name, value in (("lambda", self.lagrangian), ("the threshold", self.threshold)):
            if value is not None:
                check_amount(name, value)


def checked_precision(precision: object) -> int:
    if isinstance(precision, Integral) and precision in PRECISIONS:
        return int(precision)
    raise StereoCodecError(f"the precision must be 1, 2, 4 or 8: {precision!r}")


def check_amount(name: str, value: float) -> None:
    if not (isinstance(value, Real) and 0 <= value < math.inf):
        raise StereoCodecError(f"{name} must be a finite number from 0: {value!r}")


def warn_of_unused(search: Search, *options: str) -> None:
    """Tell the user of each of these options that was given, since the method has no use for it."""
    spoken = {"block": "block size", "lagrangian": "lambda", "paths": "number of paths"}
    for option in options:
        if getattr(search, option) is not None:
            name = spoken.get(option, option)
            message = f"{search.method} has no {name}, so that option changes nothing"
            warnings.warn(message, StereoCodecWarning, stacklevel=2)


def _is_whole(value: object, least: int, greatest: int) -> bool:
    return isinstance(value, Integral) and least <= int(value) <= greatest


def _checked_range(ends: object) -> tuple[int, int]:
    match ends.tolist() if hasattr(ends, "tolist") else ends:  # no pattern matches an array
        case (Integral() as least, Integral() as greatest):
            if -LARGEST_DISPARITY <= int(least) <= int(greatest) <= LARGEST_DISPARITY:
                return int(least), int(greatest)
    raise StereoCodecError(
        f"the range must be two whole numbers within ±{LARGEST_DISPARITY}, "
        f"the smaller first: {ends!r}"
    )
