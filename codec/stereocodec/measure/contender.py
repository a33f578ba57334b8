"""What a benchmark needs of any codec, ours or a peer."""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import StereoCodecError
from sicfile.limits import MAX_PIXELS
from stereocodec.collection.finding import Source
from stereocodec.runtime.arrays import View
from stereocodec.source.recipe import Reading, read_source

Result = TypeVar("Result")

EXACT = (0.0,)
"""The settings of a lossless contender."""


class LeftOut(Exception):
    """A contender cannot take a pair. The message says why."""


class Trim(NamedTuple):
    """The pixels to cut from each edge of each view."""

    top: int = 0
    bottom: int = 0
    left: int = 0
    right: int = 0

    def cut(self, picture: NDArray[Any]) -> NDArray[Any]:
        height, width = picture.shape[:2]
        if self.top + self.bottom >= height or self.left + self.right >= width:
            raise StereoCodecError(f"--trim leaves nothing of {width}×{height} pixels")
        return picture[self.top : height - self.bottom, self.left : width - self.right]


NO_TRIM = Trim()


@dataclass(frozen=True)
class Views:
    """The grey or RGB samples that all contenders get: shape (height, width[, 3]).

    Contenders that store files byte for byte take the `source` instead, read with `crop`.
    """

    left: View
    right: View
    bit_depth: int
    source: Source | None = None
    crop: bool = False

    @classmethod
    def read(cls, source: Source, crop: bool = False, trim: Trim = NO_TRIM) -> "Views":
        """A pair without its alpha and metadata, which few peers could hold."""
        pair = read_source(source.paths, Reading(source.layout, crop=crop), MAX_PIXELS)
        left, right = (np.atleast_3d(trim.cut(view)) for view in (pair.left, pair.right))
        colours = slice(3) if left.shape[2] >= 3 else 0
        left, right = (np.ascontiguousarray(view[..., colours]) for view in (left, right))
        return cls(left, right, pair.bit_depth or 8 * left.itemsize, source, crop)


class Duration(NamedTuple):
    """Seconds. The processor's are those of all threads, and of the programs that were run."""

    by_clock: float = 0.0
    by_processor: float = 0.0


@dataclass(frozen=True)
class RoundTrip:
    """A pair coded to real bytes, and decoded from them.

    Our codec also gives its `file`, the bytes of its `sections`, and in `map_entropy` the papers'
    estimate in bits by map.
    """

    size: int
    left: View
    right: View
    encoding: Duration
    decoding: Duration
    sections: Mapping[str, int] = field(default_factory=dict)
    map_entropy: Mapping[str, float] = field(default_factory=dict)
    file: bytes | None = None


class Contender(Protocol):
    """A codec with fixed options, and the settings that trace its curve."""

    @property
    def label(self) -> str: ...

    @property
    def is_peer(self) -> bool: ...

    @property
    def lossless(self) -> bool: ...

    @property
    def tune(self) -> str | None:
        """What it is tuned for. None if it has only one way to code."""

    @property
    def settings(self) -> tuple[float, ...]: ...

    def describe(self) -> str:
        """Its version and options. A saved point stays valid while this stays the same."""

    def round_trip(self, views: Views, setting: float) -> RoundTrip:
        """Raises LeftOut if its format cannot hold the pair."""


def timed(work: Callable[[], Result]) -> tuple[Result, Duration]:
    """The result of some work, and how long it took."""
    clock, processor = time.perf_counter(), _processor_seconds()
    result = work()
    return result, Duration(time.perf_counter() - clock, _processor_seconds() - processor)


def _processor_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
