"""A benchmark's tables, as text that the terminal, the page and the docs each lay out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from stereocodec.measure.comparison import Comparison
from stereocodec.measure.metrics import METRICS, Metric
from stereocodec.measure.points import Point, grouped

NO_FIGURE = "n/a"


@dataclass(frozen=True)
class Table:
    """Its first `labels` columns hold names, and the others figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


def markdown(table: Table, cell: Callable[[str], str]) -> str:
    """The header and the rows, with each cell passed through `cell`."""
    rule = ["---" if index < table.labels else "--:" for index in range(len(table.header))]
    rows = [map(cell, table.header), rule, *(map(cell, row) for row in table.rows)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def percent(value: float) -> str:
    return f"{value:+.1f}%"


def decibels(value: float) -> str:
    return f"{value:+.2f} dB"


def mean_of(values: Sequence[float | None], show: Callable[[float], str] = percent) -> str:
    """The mean of the figures that there are, and their count if some are missing."""
    known = [value for value in values if value is not None]
    if not known:
        return NO_FIGURE
    return show(fmean(known)) + (f" ({len(known)} of {len(values)})" if None in values else "")


def summaries(comparisons: Sequence[Comparison], on_means: Sequence[Comparison]) -> list[Table]:
    """Means over the pairs by each metric, then the mean curves' differences, then the lossless."""
    kinds = grouped(comparisons, "lossless", "metric")
    lossy = [_summary(kinds[False, metric]) for metric in METRICS if (False, metric) in kinds]
    lossless = [_summary(chosen) for chosen in kinds.values() if chosen[0].lossless]
    return [*lossy, _on_mean_curves(on_means), *lossless]


def _summary(chosen: Sequence[Comparison]) -> Table:
    lossless, metric = chosen[0].lossless, chosen[0].metric
    gains = [metric.name] if metric.in_decibels and not lossless else []
    rows = []
    for (codec, anchor), group in grouped(chosen, "codec", "anchor").items():
        rates = [each.rate_percent for each in group]
        known = [rate for rate in rates if rate is not None]
        gain = [mean_of([each.decibels for each in group], decibels) for _ in gains]
        wins = f"{sum(rate < 0 for rate in known)} of {len(known)}" if known else NO_FIGURE
        worst = percent(max(known)) if known else NO_FIGURE
        rows.append([codec, anchor, mean_of(rates), *gain, wins, worst])
    title = f"Lossy: Bjøntegaard differences at equal {metric.name}"
    header = ["codec", "against", "bytes", *gains, "smaller on", "worst"]
    return Table("Lossless: difference in size" if lossless else title, header, rows, 2)


def _on_mean_curves(on_means: Sequence[Comparison]) -> Table:
    present = grouped(on_means, "metric")
    columns: list[tuple[str, Metric, str, Callable[[float], str]]] = []
    for metric in (each for each in METRICS if each in present):
        columns.append((f"bytes, by {metric.name}", metric, "rate_percent", percent))
        columns += [(metric.name, metric, "decibels", decibels)] if metric.in_decibels else []
    rows = []
    for names, group in grouped(on_means, "codec", "anchor").items():
        found = {each.metric: each for each in group}
        cells = (
            mean_of([getattr(found[metric], figure)], show) if metric in found else NO_FIGURE
            for _, metric, figure, show in columns
        )
        rows.append([*names, *cells])
    header = ["codec", "against", *(heading for heading, *_ in columns)]
    return Table("Lossy: Bjøntegaard differences of the mean curves", header, rows, 2)


def by_pair(chosen: Sequence[Comparison]) -> Table:
    """One codec by one metric, in bytes: a row for each pair, a column for each anchor."""
    anchors = grouped(chosen, "anchor")
    rows = []
    for pair, group in grouped(chosen, "pair").items():
        rates = {each.anchor: each.rate_percent for each in group}
        rows.append([pair, *(mean_of([rates.get(anchor)]) for anchor in anchors)])
    means = (mean_of([each.rate_percent for each in group]) for group in anchors.values())
    first = chosen[0]
    what = "lossless size" if first.lossless else f"bytes at equal {first.metric.name}"
    return Table(f"{first.codec}: {what}, by pair", ["pair", *anchors], [*rows, ["mean", *means]])


def means(points: Sequence[Point]) -> Table:
    """The mean rate and the mean of each metric over the pairs, for each codec and setting."""
    metrics = [each for each in METRICS if any(point.value(each) is not None for point in points)]

    def mean_value(group: Sequence[Point], metric: Metric) -> str:
        values = [point.value(metric) for point in group]
        return mean_of([None if x == math.inf else x for x in values], metric.template.format)

    rows = [
        [
            codec,
            "lossless" if lossless else f"{setting:g}",
            str(len(group)),
            f"{fmean(point.bpp for point in group):.4f}",
            *(mean_value(group, metric) for metric in metrics),
        ]
        for (codec, lossless, setting), group in grouped(
            points, "codec", "lossless", "setting"
        ).items()
    ]
    header = ["codec", "setting", "pairs", "bpp", *(metric.name for metric in metrics)]
    return Table("Means over the pairs", header, rows, 2)


def lossless_rates(points: Sequence[Point]) -> Table:
    """Bits per pixel: a row for each pair, a column for each codec."""
    chosen = [point for point in points if point.lossless]
    codecs = grouped(chosen, "codec")
    rows = []
    for pair, group in grouped(chosen, "pair").items():
        rates = {point.codec: f"{point.bpp:.3f}" for point in group}
        rows.append([pair, *(rates.get(codec, NO_FIGURE) for codec in codecs)])
    return Table("Lossless: bits per pixel", ["pair", *codecs], rows)


def times(points: Sequence[Point]) -> Table:
    """Seconds by the clock, so other work on the machine, and other jobs, count too."""
    rows = [
        [
            codec + ", lossless" * lossless,
            mean_of([point.encode_seconds for point in group], "{:.3f}".format),
            mean_of([point.decode_seconds for point in group], "{:.3f}".format),
        ]
        for (codec, lossless), group in grouped(points, "codec", "lossless").items()
    ]
    return Table("Mean seconds for a pair", ["codec", "encode", "decode"], rows)


def sections(points: Sequence[Point], codec: str) -> Table:
    """Where one variant's bytes go at each quality, and the papers' estimate for its maps."""
    chosen = [point for point in points if point.codec == codec]
    names = list(dict.fromkeys(name for point in chosen for name in point.sections))
    layers = [name for name in names if name.startswith("layer_")]
    columns = {name: [name] for name in names if name not in layers}
    columns |= {"layers": layers} if layers else {}
    rows = []
    for (lossless, quality), group in grouped(chosen, "lossless", "setting").items():
        sizes = [
            fmean(sum(point.sections.get(name, 0) for name in members) for point in group)
            for members in columns.values()
        ]
        estimate = fmean(sum(point.map_entropy_bits.values()) for point in group) / 8
        setting = "lossless" if lossless else f"{quality:g}"
        rows.append([setting, *(f"{size:,.0f}" for size in (*sizes, estimate))])
    header = ["quality", *columns, "maps' entropy estimate"]
    return Table(f"{codec}: mean bytes by section", header, rows)
