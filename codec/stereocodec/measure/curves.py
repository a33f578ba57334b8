"""The mean curves of a data set: each codec's mean rate and mean values at each of its settings."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from stereocodec.measure.metrics import Metric
from stereocodec.measure.points import Point, grouped


def comparable(points: Sequence[Point], metric: Metric) -> list[Point]:
    """The lossy points with a value, of the pairs that have the most: means need the same pairs."""
    judged = (point for point in points if not point.lossless and point.value(metric) is not None)
    pairs = grouped(judged, "pair").values()
    kinds = [{(point.codec, point.setting) for point in group} for group in pairs]
    fullest = max(kinds, key=len, default=None)
    return [p for group, kind in zip(pairs, kinds, strict=True) if kind == fullest for p in group]


def mean_points(points: Sequence[Point], metric: Metric) -> list[Point]:
    """A point for each codec and setting, of which only the rate and the metric are meant.

    Its `pair` says what it is the mean of.
    """
    chosen = comparable(points, metric)
    count = len(grouped(chosen, "pair"))
    means = []
    for group in grouped(chosen, "codec", "setting").values():
        fields: dict[str, Any] = {
            name: fmean(getattr(point, name) for point in group) for name in ("bpp", metric.column)
        }
        pair = f"mean of {count} pairs" if count > 1 else group[0].pair
        means.append(replace(group[0], pair=pair, **fields))
    return means


def curve_of(points: Sequence[Point], metric: Metric) -> list[tuple[float, float]]:
    """The rate and the value of each point that has one."""
    return [(point.bpp, value) for point in points if (value := point.value(metric)) is not None]
