"""Setting our points against the peers', pair by pair."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from stereocodec.measure.bjontegaard import Curve, OverlapError, psnr_difference, rate_difference
from stereocodec.measure.points import Point


@dataclass(frozen=True)
class Comparison:
    """How one of our variants does on one pair against an anchor.

    `rate_percent` is the Bjøntegaard difference in bytes, or the plain one for lossless files.
    `psnr_decibels` is that in PSNR. A variant that is tuned for the eye is compared at equal
    SSIMULACRA 2, its `measure`, and not in PSNR.
    Where a figure would mislead it is None, with a `warning`.
    """

    pair: str
    codec: str
    anchor: str
    lossless: bool
    rate_percent: float | None
    psnr_decibels: float | None = None
    warning: str | None = None
    measure: str = "PSNR"


def grouped(items: Iterable[Any], *attributes: str) -> dict[Any, list[Any]]:
    """Items by the value of one attribute or the tuple of several, in the order of appearance."""
    groups = defaultdict(list)
    for item in items:
        groups[attrgetter(*attributes)(item)].append(item)
    return dict(groups)


def compare(points: Sequence[Point]) -> list[Comparison]:
    """Each variant against each peer of its tuning, and the later variants against the first."""
    first_variant = next((point.codec for point in points if not point.peer), None)
    comparisons = []
    for of_pair in grouped(points, "pair", "lossless").values():
        curves = grouped(of_pair, "codec")
        ours = [curve for curve in curves.values() if not curve[0].peer]
        anchors = [
            curve for label, curve in curves.items() if curve[0].peer or label == first_variant
        ]
        comparisons += [
            _compare(curve, anchor)
            for curve in ours
            for anchor in anchors
            if curve is not anchor
            and (not anchor[0].peer or anchor[0].tune in (None, curve[0].tune))
        ]
    return comparisons


def overlap_warnings(comparisons: Sequence[Comparison]) -> list[str]:
    """One line for each variant and anchor that lack a figure somewhere."""
    warned = grouped((each for each in comparisons if each.warning), "codec", "anchor")
    return [
        f"{codec} against {anchor} lacks a figure for {first.pair}"
        + (f" and {len(others)} more" if others else "")
        + f": {first.warning}"
        for (codec, anchor), (first, *others) in warned.items()
    ]


def _compare(curve: Sequence[Point], anchor: Sequence[Point]) -> Comparison:
    names = curve[0].pair, curve[0].codec, anchor[0].codec
    if curve[0].lossless:
        return Comparison(*names, True, 100 * (curve[0].bytes / anchor[0].bytes - 1))
    if curve[0].tune == "perceptual":
        return _compare_by_eye(curve, anchor)
    ours, theirs = ([(point.bpp, point.psnr) for point in each] for each in (curve, anchor))
    warnings = []

    def figure(difference: Callable[[Curve, Curve], float]) -> float | None:
        try:
            return difference(ours, theirs)
        except OverlapError as error:
            warnings.append(str(error))
            return None

    rate, psnr = figure(rate_difference), figure(psnr_difference)
    return Comparison(*names, False, rate, psnr, warnings[0] if warnings else None)


def _compare_by_eye(curve: Sequence[Point], anchor: Sequence[Point]) -> Comparison:
    """Scores crowd together near 100, so the mean is over the logarithm of their distance to it."""
    ours, theirs = (
        [
            (point.bpp, -math.log(100 - point.ssimulacra2))
            for point in each
            if point.ssimulacra2 is not None and point.ssimulacra2 < 100
        ]
        for each in (curve, anchor)
    )
    rate, warning, measure = None, None, "SSIMULACRA 2"
    try:
        rate = rate_difference(ours, theirs, measure=measure)
    except OverlapError as error:
        warning = str(error)
    names = curve[0].pair, curve[0].codec, anchor[0].codec
    return Comparison(*names, False, rate, None, warning, measure)
