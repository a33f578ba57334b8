"""Setting one codec's points against another's: pair by pair, and on the mean curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from stereocodec.measure.bjontegaard import OverlapError, psnr_difference, rate_difference
from stereocodec.measure.curves import curve_of, mean_points
from stereocodec.measure.metrics import FOR_THE_EYE, METRICS, PSNR, Metric
from stereocodec.measure.options import peers_tuning
from stereocodec.measure.points import Point, grouped


@dataclass(frozen=True)
class Comparison:
    """How a codec does on one pair against an anchor, by one metric.

    `rate_percent` is the Bjøntegaard difference in bytes, or the plain one for lossless files.
    `decibels` is that in the metric, if it is in decibels. Where a figure would mislead it is None,
    with a `warning`.
    """

    pair: str
    codec: str
    anchor: str
    lossless: bool
    metric: Metric
    rate_percent: float | None
    decibels: float | None = None
    warning: str | None = None


def compare(points: Sequence[Point], anchor: str | None = None) -> list[Comparison]:
    """Every other codec against the `anchor`, on each pair.

    Without one, each variant and each imported codec meets the peers of its tuning, the imported
    codecs and the first variant.
    """
    first_variant = next((point.codec for point in points if not point.peer), None)

    def meets(one: Point, other: Point) -> bool:
        if anchor is not None:
            return other.codec == anchor
        if one.peer and not one.imported:
            return False
        if not other.peer:
            return other.codec == first_variant
        return one.imported or other.tune in (None, peers_tuning(one.tune))

    comparisons = []
    for of_pair in grouped(points, "pair", "lossless").values():
        curves = grouped(of_pair, "codec").values()
        comparisons += [
            _compare(curve, other, metric)
            for curve in curves
            for other in curves
            if curve is not other and meets(curve[0], other[0])
            for metric in _metrics(curve[0], other[0])
        ]
    return comparisons


def compare_means(points: Sequence[Point], comparisons: Sequence[Comparison]) -> list[Comparison]:
    """The same lossy comparisons, each on the two mean curves over the pairs that both coded."""
    by_codec = grouped(points, "codec")
    lossy = (each for each in comparisons if not each.lossless)
    on_means = []
    for codec, anchor, metric in grouped(lossy, "codec", "anchor", "metric"):
        curves = grouped(mean_points(by_codec[codec] + by_codec[anchor], metric), "codec")
        if len(curves) == 2:
            on_means.append(_compare(curves[codec], curves[anchor], metric))
    return on_means


def overlap_warnings(comparisons: Sequence[Comparison]) -> list[str]:
    """One line for each codec and anchor that lack a figure somewhere."""
    lines = []
    warned = grouped((each for each in comparisons if each.warning), "codec", "anchor")
    for (codec, anchor), group in warned.items():
        first, *others = grouped(group, "pair")
        more = f" and {len(others)} more" if others else ""
        lines.append(
            f"{codec} against {anchor} lacks a figure for {first}{more}: {group[0].warning}"
        )
    return lines


def _metrics(point: Point, anchor: Point) -> list[Metric]:
    """Those that both codecs have a value of. A tuning for the eye is judged by the eye alone."""
    if point.lossless:
        return [PSNR]
    shared = [each for each in METRICS if None not in (point.value(each), anchor.value(each))]
    if point.tune is None:
        return shared
    by_eye = point.tune == "perceptual"
    return [each for each in shared if (each in FOR_THE_EYE) == by_eye] or shared


def _compare(curve: Sequence[Point], anchor: Sequence[Point], metric: Metric) -> Comparison:
    names = curve[0].pair, curve[0].codec, anchor[0].codec
    if curve[0].lossless:
        return Comparison(*names, True, metric, 100 * (curve[0].bytes / anchor[0].bytes - 1))
    ours, theirs = (
        [(rate, metric.scale(value)) for rate, value in curve_of(each, metric)]
        for each in (curve, anchor)
    )
    warnings = []

    def figure(difference: Callable[[], float]) -> float | None:
        try:
            return difference()
        except OverlapError as error:
            warnings.append(str(error))
            return None

    rate = figure(lambda: rate_difference(ours, theirs, metric=metric.name))
    decibels = figure(lambda: psnr_difference(ours, theirs)) if metric.in_decibels else None
    return Comparison(*names, False, metric, rate, decibels, warnings[0] if warnings else None)
