"""Rate control: from a quality, a size or a PSNR to a quantiser step.

Steps are handled as their binary logarithms, called octaves here. Both the logarithm of the size
and the PSNR are nearly straight lines in those, so a secant search needs few encodes.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sicfile.errors import StereoCodecWarning
from sicfile.header import Header
from stereocodec.schemes import CAPABILITIES, distortion

if TYPE_CHECKING:
    from stereocodec.disparity.map import DisparityMap

SIZE_TOLERANCE = 0.03
PSNR_TOLERANCE = 0.15
TUNED_OCTAVES = 5
"""The tunings for the eye and for depth code fine colour coarsely, so their step may go lower."""

_COARSEST = 5.0  # every coefficient of a five-level transform is then quantised to zero
_FINEST_BELOW_ONE_LEVEL = 2  # octaves: a quarter of a sample's unit leaves nothing to gain
_LOSSLESS_ABOVE_ONE_LEVEL = 2  # octaves: from here down, a lossless file may be as small
_NEAR = 0.4  # octaves from the target within which a map is as good as a new one
_MOST_ENCODES = 30

# Octaves between two trials, below which the curve is taken to jump. A cut of a `vls` file differs
# from byte to byte, and its PSNR is steep near lossless, so there it pays to look closer.
_NARROWEST_BRACKET, _NARROWEST_BRACKET_OF_CUTS = 1 / 512, 1 / 16384

# Where a search starts, from ordinary photographs at quality 50. Only the speed depends on these.
_TYPICAL_OCTAVE, _TYPICAL_BPP, _TYPICAL_PSNR = -4.0, 0.4, 36.0
_SIZE_OCTAVES_PER_OCTAVE, _DECIBELS_PER_OCTAVE = 1.1, 4.0


@dataclass(frozen=True)
class Result:
    """A file, the map that it holds, and each view's mean squared error, if that was measured."""

    data: bytes
    header: Header
    disparity: DisparityMap | None
    errors: tuple[float, float] | None

    @property
    def psnr(self) -> float:
        """Of the pair, in decibels; infinite where it is exact."""
        assert self.errors
        return distortion.psnr(sum(self.errors) / 2, self.header.bit_depth)


Encode = Callable[[float, "DisparityMap | None"], Result]
"""Codes the pair at a step, which is 0 for lossless. A map, if given, replaces the search."""


def quality_step(quality: float, bit_depth: int) -> float:
    """The step of a quality, as a fraction of 2**bit_depth."""
    return math.exp2(max(-4 + (50 - quality) / 20, _finest(bit_depth)))


def typical_bpp(step: float) -> float:
    """The rate that a search first expects of a step."""
    return _TYPICAL_BPP * math.exp2((_TYPICAL_OCTAVE - math.log2(step)) * _SIZE_OCTAVES_PER_OCTAVE)


def size_limit(bpp: float, header: Header) -> int:
    """The most bytes that keep within a rate."""
    return math.floor(min(bpp / header.bpp(1), 2.0**62))


def reach_bpp(encode: Encode, header: Header, bpp: float, spare: int = 0) -> Result:
    """The file that keeps just within a rate, or else the nearest one with a warning."""
    limit = size_limit(bpp, header)
    aim = max(limit, 1) * (1 - SIZE_TOLERANCE / 3)
    goal = _Goal(
        start=_TYPICAL_OCTAVE
        - math.log2(header.bpp(max(limit, 1)) / _TYPICAL_BPP) / _SIZE_OCTAVES_PER_OCTAVE,
        excess=lambda result: math.log2(len(result.data) / aim) / _SIZE_OCTAVES_PER_OCTAVE,
        allows=lambda result: len(result.data) <= limit,
        is_near=lambda result: (
            result.header.lossless or _is_near_size(len(result.data), bpp, header)
        ),
    )
    result = _search(encode, goal, header, spare)
    warn_of_missed_bpp(len(result.data), bpp, header)
    return result


def warn_of_missed_bpp(size: int, bpp: float, header: Header) -> None:
    """Warn if a file of `size` bytes is above a rate, or too far below it."""
    if size > size_limit(bpp, header) or not _is_near_size(size, bpp, header):
        _warn_of_miss(f"{bpp:g} bpp", f"has {header.bpp(size):.4g} bpp")


def warn_of_heavy_metadata(size: int, bpp: float, header: Header) -> None:
    """Warn if metadata of `size` bytes takes more than a tenth of a rate."""
    if (share := header.bpp(size) / bpp) > 0.1:
        message = f"metadata takes {share:.0%} of {bpp:g} bpp; encoding with --strip drops it"
        warnings.warn(message, StereoCodecWarning, stacklevel=2)


def reach_psnr(encode: Encode, header: Header, psnr: float, spare: int = 0) -> Result:
    """The file that just reaches a PSNR, or else the nearest one above it with a warning."""
    aim = psnr + PSNR_TOLERANCE / 3
    goal = _Goal(
        start=_TYPICAL_OCTAVE - (psnr - _TYPICAL_PSNR) / _DECIBELS_PER_OCTAVE,
        excess=lambda result: (result.psnr - aim) / _DECIBELS_PER_OCTAVE,
        allows=lambda result: result.psnr >= psnr,
        is_near=lambda result: result.psnr <= psnr + PSNR_TOLERANCE,
    )
    result = _search(encode, goal, header, spare)
    if not goal.is_near(result):
        exact = math.isinf(result.psnr)
        _warn_of_miss(f"{psnr:g} dB", "is exact" if exact else f"has {result.psnr:.2f} dB")
    return result


@dataclass(frozen=True)
class _Goal:
    """`excess` guesses by how many octaves a file's step was too fine.

    `allows` is the side of the target that must be kept, and `is_near` the tolerance on the other.
    """

    start: float
    excess: Callable[[Result], float]
    allows: Callable[[Result], bool]
    is_near: Callable[[Result], bool]

    def is_met(self, result: Result) -> bool:
        return self.allows(result) and self.is_near(result)

    def rank(self, result: Result) -> tuple[bool, float, int]:
        """Lower is better."""
        return not self.allows(result), abs(self.excess(result)), len(result.data)


def _search(encode: Encode, goal: _Goal, header: Header, spare: int) -> Result:
    """The first file that meets a goal, or else the best of those tried.

    Steps may be `spare` octaves finer than usual.
    """
    finest = _finest(max(header.bit_depth, 8)) - spare  # at least 8, for `typical_bpp`'s sake
    is_cut = CAPABILITIES[header.scheme].can_be_cut
    narrowest = _NARROWEST_BRACKET_OF_CUTS if is_cut else _NARROWEST_BRACKET
    octave = min(max(goal.start, finest), _COARSEST)
    results: list[Result] = []  # the best so far, and the latest: files are large
    points: list[tuple[float, float]] = []
    disparity = None
    lossless_tried = False
    for _ in range(_MOST_ENCODES):
        result = encode(math.exp2(octave), disparity)
        results = [min([*results, result], key=goal.rank)]
        excess = goal.excess(result)
        if not lossless_tried and octave <= _LOSSLESS_ABOVE_ONE_LEVEL - header.bit_depth:
            lossless_tried = True
            exact = encode(0, None)
            results.append(exact)
            if goal.is_met(exact):
                return exact
        if goal.is_met(result):
            return result
        if disparity is None and result.disparity is not None and abs(excess) < _NEAR:
            disparity, points = result.disparity, points[-1:]
        points.append((octave, excess))
        following = min(max(_next_octave(points, narrowest), finest), _COARSEST)
        if following == octave:
            break
        octave = following
    return min(results, key=goal.rank)


def _next_octave(points: list[tuple[float, float]], narrowest: float) -> float:
    """Where the excess should be zero, from the (octave, excess) of the encodes so far."""
    octave, excess = points[-1]
    slope = 1.0
    if len(points) > 1 and math.isfinite(excess - points[-2][1]):
        slope = min(max((points[-2][1] - excess) / (octave - points[-2][0]), 0.05), 8)
    guess = octave + min(max(excess / slope, -4), 4)
    opposite = [other for other, its_excess in points if (its_excess > 0) != (excess > 0)]
    if not opposite:
        return guess
    other = min(opposite, key=lambda other: abs(other - octave))
    if abs(other - octave) < narrowest:
        # The curve jumps across the tolerance here. It is ragged, so it may cross again nearby.
        distance = 4 * len(points) * _NARROWEST_BRACKET
        return octave + distance if len(points) % 2 else octave - distance
    share = (guess - octave) / (other - octave)
    return guess if 0.02 < share < 0.98 else (octave + other) / 2


def _finest(bit_depth: int) -> float:
    return -bit_depth - _FINEST_BELOW_ONE_LEVEL


def _is_near_size(size: int, bpp: float, header: Header) -> bool:
    return header.bpp(size) >= bpp * (1 - SIZE_TOLERANCE)


def _warn_of_miss(target: str, outcome: str) -> None:
    message = f"{target} is out of this pair's reach; the nearest file {outcome}"
    warnings.warn(message, StereoCodecWarning, stacklevel=2)
