"""What a benchmark needs of any codec, ours or a peer."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from sicfile.limits import MAX_PIXELS
from stereocodec.collection.finding import Source
from stereocodec.runtime.arrays import View
from stereocodec.source.recipe import Reading, read_source

Result = TypeVar("Result")

EXACT = (0.0,)
"""The settings of a lossless contender."""


class LeftOut(Exception):
    """A contender cannot take a pair. The message says why."""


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
    def read(cls, source: Source, crop: bool = False) -> "Views":
        """A pair without its alpha and metadata, which few peers could hold."""
        pair = read_source(source.paths, Reading(source.layout, crop=crop), MAX_PIXELS)
        left, right = (np.atleast_3d(view) for view in (pair.left, pair.right))
        colours = slice(3) if left.shape[2] >= 3 else 0
        left, right = (np.ascontiguousarray(view[..., colours]) for view in (left, right))
        return cls(left, right, pair.bit_depth or 8 * left.itemsize, source, crop)


@dataclass(frozen=True)
class RoundTrip:
    """A pair coded to real bytes, and decoded from them.

    `sections` holds bytes by section, and `map_entropy` the papers' estimate in bits by map.
    """

    size: int
    left: View
    right: View
    encode_seconds: float
    decode_seconds: float
    sections: Mapping[str, int] = field(default_factory=dict)
    map_entropy: Mapping[str, float] = field(default_factory=dict)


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


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result of some work, and the seconds that it took by the clock."""
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start
