"""From measured points to the lines of a plot."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean

from stereocodec.measure.comparison import grouped
from stereocodec.measure.plots import Line
from stereocodec.measure.points import Point


def psnr_of(point: Point) -> float:
    return point.psnr


def ms_ssim_of(point: Point) -> float:
    """In decibels, as −10 log10(1 − MS-SSIM), which spreads the values near 1."""
    if point.ms_ssim is None or point.ms_ssim >= 1:
        return math.inf
    return -10 * math.log10(1 - point.ms_ssim)


def ssimulacra2_of(point: Point) -> float:
    return math.inf if point.ssimulacra2 is None else point.ssimulacra2


def comparable(points: Sequence[Point]) -> list[Point]:
    """The lossy points of the pairs that have the most, so that all means are over the same."""
    pairs = grouped((point for point in points if not point.lossless), "pair").values()
    kinds = [{(point.codec, point.setting) for point in group} for group in pairs]
    fullest = max(kinds, key=len, default=None)
    return [p for group, kind in zip(pairs, kinds, strict=True) if kind == fullest for p in group]


def mean_lines(points: Sequence[Point], quality: Callable[[Point], float] = psnr_of) -> list[Line]:
    """For each codec, the mean bpp and the mean quality over the pairs at each of its settings."""
    return [
        Line(
            codec if peer else f"stereocodec {codec}",
            [
                (fmean(point.bpp for point in group), fmean(map(quality, group)))
                for group in grouped(of_codec, "setting").values()
            ],
            dashed=peer,
        )
        for (codec, peer), of_codec in grouped(points, "codec", "peer").items()
    ]


def title_of(points: Sequence[Point]) -> str:
    """What `mean_lines` of these points show."""
    first, *others = grouped(points, "pair")
    return f"mean of {1 + len(others)} pairs" if others else first
