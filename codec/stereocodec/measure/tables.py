"""A benchmark's tables, as text that the terminal, the page and the docs each lay out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from statistics import fmean

from stereocodec.measure.comparison import Comparison, grouped
from stereocodec.measure.points import Point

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


def summaries(comparisons: Sequence[Comparison]) -> list[Table]:
    """The mean over the pairs for each variant and anchor: a table for each kind of comparison."""
    kinds = grouped(sorted(comparisons, key=attrgetter("lossless")), "lossless", "measure")
    return [_summary(chosen, *kind) for kind, chosen in kinds.items()]


def _summary(chosen: Sequence[Comparison], lossless: bool, measure: str) -> Table:
    in_psnr = not lossless and measure == "PSNR"
    rows = []
    for (codec, anchor), group in grouped(chosen, "codec", "anchor").items():
        rates = [each.rate_percent for each in group]
        known = [rate for rate in rates if rate is not None]
        psnr = [mean_of([each.psnr_decibels for each in group], decibels)] if in_psnr else []
        wins = f"{sum(rate < 0 for rate in known)} of {len(known)}" if known else NO_FIGURE
        worst = percent(max(known)) if known else NO_FIGURE
        rows.append([codec, anchor, mean_of(rates), *psnr, wins, worst])
    title = "Lossless: difference in size" if lossless else "Lossy: Bjøntegaard differences"
    title += "" if measure == "PSNR" else f" at equal {measure}"
    figures = ["bytes", "PSNR"] if in_psnr else ["bytes"]
    return Table(title, ["stereocodec", "against", *figures, "smaller on", "worst"], rows, 2)


def by_pair(comparisons: Sequence[Comparison], codec: str, lossless: bool) -> Table:
    """One variant's difference in bytes: a row for each pair, a column for each anchor."""
    chosen = [each for each in comparisons if (each.codec, each.lossless) == (codec, lossless)]
    anchors = grouped(chosen, "anchor")
    rows = []
    for pair, group in grouped(chosen, "pair").items():
        rates = {each.anchor: each.rate_percent for each in group}
        rows.append([pair, *(mean_of([rates.get(anchor)]) for anchor in anchors)])
    if rows:
        means = (mean_of([each.rate_percent for each in group]) for group in anchors.values())
        rows.append(["mean", *means])
    measure = chosen[0].measure if chosen else "PSNR"
    what = "lossless size" if lossless else f"bytes at equal {measure}"
    return Table(f"{codec}: {what}, by pair", ["pair", *anchors], rows)


def means(points: Sequence[Point]) -> Table:
    """The mean rate and quality over the pairs, for each codec and setting."""
    scores = ["SSIMULACRA 2"] if any(point.ssimulacra2 is not None for point in points) else []
    rows = [
        [
            codec,
            "lossless" if lossless else f"{setting:g}",
            f"{fmean(point.bpp for point in group):.4f}",
            NO_FIGURE if lossless else f"{fmean(point.psnr for point in group):.2f} dB",
            mean_of([point.ms_ssim for point in group], "{:.5f}".format),
            *(mean_of([point.ssimulacra2 for point in group], "{:.1f}".format) for _ in scores),
        ]
        for (codec, lossless, setting), group in grouped(
            points, "codec", "lossless", "setting"
        ).items()
    ]
    header = ["codec", "setting", "bpp", "PSNR", "MS-SSIM", *scores]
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
            f"{fmean(point.encode_seconds for point in group):.3f}",
            f"{fmean(point.decode_seconds for point in group):.3f}",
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
