"""Telling by their times which pictures of a left and a right camera were taken together."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import product
from pathlib import Path, PurePosixPath

import numpy as np
from numpy.typing import NDArray

from stereocodec.collection.names import Match, Pairing, Rig, find_rigs, match_views
from stereocodec.formats.glance import glance

Times = NDArray[np.float64]
"""In seconds, rising."""

_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)\D?(\d\d)\D?(\d\d)\D{0,4}(\d\d)\D?(\d\d)\D?(\d\d)(?:[._,-]?(\d+))?"
)
_EPOCH = re.compile(r"(?<![\d.])(1\d{9})(?:[._-](\d+)|((?:\d{3}){0,3}))(?!\d)")
_UPTIME = re.compile(r"(\d+\.\d{3,})|(?<!\d)([1-9]\d{8,})")  # in seconds, or in nanoseconds

_MOST_APART = 3.0  # seconds between two shutters that were pressed by hand
_SHARE_OF_INTERVAL = 0.25  # and no more than this share of the time from one shot to the next
_ENDS = 12  # of the first and the last so many shots, two are taken to be a pair
# At a steady rate, any shift by whole frames fits nearly as well. So clocks are taken to agree
# unless that leaves less than this share of the best fit.
_FAIR_FIT = 0.6
_FAR_OUT = 10  # times the usual difference between a rig's two cameras
_FAR = 60.0  # seconds, where a rig has too few pairs to say what is usual


@dataclass(frozen=True)
class _Timeline:
    """The pictures of both cameras that have a time, in its order.

    The right clock is `offset` ahead. Times that are further apart than `tolerance` are no pair.
    """

    names: tuple[list[PurePosixPath], list[PurePosixPath]]
    left: Times
    right: Times
    offset: float
    tolerance: float

    def pairs(self) -> Iterator[tuple[PurePosixPath, PurePosixPath]]:
        """Pictures that are nearest to each other. Those of a burst pair in their order."""
        left, right = [*self.left + self.offset, np.inf], [*self.right, np.inf]
        i = j = 0
        while i < len(self.left) and j < len(self.right):
            apart = abs(left[i] - right[j])
            following = min(abs(left[i + 1] - right[j]), abs(left[i] - right[j + 1]))
            if apart <= min(self.tolerance, following):
                yield self.names[0][i], self.names[1][j]
                i, j = i + 1, j + 1
            elif left[i] < right[j]:
                i += 1
            else:
                j += 1

    def doubts(self, matches: Sequence[Match]) -> list[Match]:
        """Those of a rig's pairs by name that the times contradict."""
        lefts = dict(zip(self.names[0], self.left + self.offset, strict=True))
        rights = dict(zip(self.names[1], self.right, strict=True))
        timed = [match for match in matches if match.left in lefts and match.right in rights]
        apart = [abs(lefts[match.left] - rights[match.right]) for match in timed]
        far_out = _FAR_OUT * np.median(apart) if len(apart) > 2 else min(apart, default=0) + _FAR
        taken = {name for pair in self.pairs() for name in pair}
        return [
            match
            for match, gap in zip(timed, apart, strict=True)
            if gap > self.tolerance and (gap > far_out or {match.left, match.right} & taken)
        ]


def pair_up(files: Mapping[PurePosixPath, Path], pairing: Pairing) -> tuple[list[Match], list[str]]:
    """The pairs among pictures, by names or by times, and what the user should know of them."""
    rigs = find_rigs(files, pairing.rules)
    if pairing.by_time:
        return _by_time(files, pairing, rigs)
    matches = match_views(files, pairing.rules)
    by_left, rights = {match.left: match for match in matches}, {m.right for m in matches}
    doubts = []
    for rig in rigs:
        own = [by_left[name] for name in rig.left if name in by_left]
        has_loose_sides = len(own) < len(rig.left) and not rights.issuperset(rig.right)
        if not (has_loose_sides or len(rig.left) + len(rig.right) > 2):
            continue
        if not (line := _timeline(rig, files)):
            continue
        if wrong := line.doubts(own):
            more = f", and {len(wrong) - 1} more of their pairs" * (len(wrong) > 1)
            doubts.append(
                f"{files[wrong[0].left]} and {files[wrong[0].right]} were not taken together, "
                f"by their cameras' times{more}; --pair-by time pairs them anew"
            )
        elif loose := next((name for name, _ in line.pairs() if name not in by_left), None):
            doubts.append(f"{files[loose]} has a partner by its time: see --pair-by time")
    return matches, doubts


def _by_time(
    files: Mapping[PurePosixPath, Path], pairing: Pairing, rigs: Sequence[Rig]
) -> tuple[list[Match], list[str]]:
    """Pictures without a time are paired by their names."""
    matches, remarks, untimed = [], [], dict(files)
    for rig in rigs:
        folder = files[next(iter(rig.left))].parent
        if not (line := _timeline(rig, files)):
            remarks.append(f"{folder}: the pictures tell no times, and are paired by their names")
            continue
        matches += [Match(rig.left[left], left, right, rig.camera) for left, right in line.pairs()]
        if abs(line.offset) > line.tolerance:
            remarks.append(
                f"{folder}: the right camera's clock is taken to be {line.offset:+g} s off"
            )
        for name in (*line.names[0], *line.names[1]):
            del untimed[name]
    return matches + match_views(untimed, pairing.rules), remarks


def _timeline(rig: Rig, files: Mapping[PurePosixPath, Path]) -> _Timeline | None:
    """By the times in a rig's names, or else in its EXIF. None if it has neither."""
    sides = _timed(rig, _time_in_name) or _timed(rig, lambda name: glance(files[name]).taken)
    if not sides:
        return None
    left, right = (np.array([time for time, _ in side]) for side in sides)
    steps = np.concatenate([np.diff(left), np.diff(right)])
    interval = np.median(steps[steps > 0]) if steps.any() else np.inf
    tolerance = min(_MOST_APART, _SHARE_OF_INTERVAL * float(interval))
    if not (left % 1).any() and not (right % 1).any():
        tolerance = max(tolerance, 1)  # two clocks count the next second at different moments
    names = [name for _, name in sides[0]], [name for _, name in sides[1]]
    return _Timeline(names, left, right, _offset(left, right, tolerance), tolerance)


def _timed(
    rig: Rig, time_of: Callable[[PurePosixPath], float | None]
) -> list[list[tuple[float, PurePosixPath]]]:
    sides = []
    for names in (list(rig.left), rig.right):
        if all(time_of(name) is None for name in names[:: 1 + len(names) // 3]):
            return []  # without opening thousands of files
        sides.append(sorted((time, name) for name in names if (time := time_of(name)) is not None))
        if len(sides[-1]) > 1 and sides[-1][0][0] == sides[-1][-1][0]:
            return []  # the start of a recording, or a clock that stands still
    return sides


def _time_in_name(name: PurePosixPath) -> float | None:
    if found := _DATE.search(name.stem):
        with suppress(ValueError):
            year, month, day, hour, minute, second = map(int, found.groups()[:6])
            time = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
            return time.timestamp() + float(f"0.{found[7] or 0}")
    if found := _EPOCH.search(name.stem):
        return float(f"{found[1]}.{found[2] or found[3]}")
    if found := _UPTIME.search(name.stem):
        return float(found[1] or f"{found[2]}e-9")
    return None


def _offset(left: Times, right: Times, tolerance: float) -> float:
    """The constant between two clocks under which most pictures have a partner, and a near one."""

    def misses(offset: float) -> Times:
        shifted = left + offset
        after = np.searchsorted(right, shifted).clip(max=len(right) - 1)
        late, early = right[after] - shifted, right[(after - 1).clip(min=0)] - shifted
        nearest: Times = np.where(abs(late) < abs(early), late, early)
        return np.compress(abs(nearest) <= tolerance, nearest)

    def fit(offset: float) -> float:
        return round(float(np.sum(1 - (misses(offset) / tolerance) ** 2 / 2)), 3)

    ends = (slice(_ENDS), slice(-_ENDS, None))
    guesses = sorted({b - a for end in ends for a, b in product(left[end], right[end])}, key=abs)
    best = max(guesses, key=fit)
    if fit(guesses[0]) >= _FAIR_FIT * fit(best) and abs(guesses[0]) <= 2 * tolerance:
        best = guesses[0]
    if len(misses(best)) < 2 < len(left) + len(right) and abs(best) > tolerance:
        return 0.0  # any two pictures fit under some constant
    return float(best + np.median(misses(best)))
