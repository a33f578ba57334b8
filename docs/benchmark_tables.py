"""From the rows in measured/ to the text for each marked place of benchmarks.md and the README."""

import re
from collections.abc import Callable, Sequence
from operator import attrgetter

from benchmark_parts import DEPTH, EYE, LOSSLESS, MEMORY, ORIGINALS, PARTS, PSNR, SPEED, Part

from stereocodec.measure import metrics, speed
from stereocodec.measure.comparison import Comparison, compare
from stereocodec.measure.points import grouped
from stereocodec.measure.report import tables
from stereocodec.measure.report.plots import mean_panel, plot
from stereocodec.measure.report.tables import Table, mean_of
from stereocodec.schemes import DEFAULT_SCHEME

Texts = dict[str, str]


def all_texts() -> Texts:
    """A part in which our codec was never measured gives none."""
    texts = _setup()
    for name, write in _WRITERS.items():
        if "normal" in PARTS[name].stored():
            texts |= write()
    return texts


def rate_distortion_plot() -> bytes:
    shown = [point for point in PSNR.points() if point.peer or point.codec == DEFAULT_SCHEME]
    return plot(mean_panel(shown, metrics.PSNR), logarithmic=True)


def _by_psnr() -> Texts:
    return _by_codec_and_pair(PSNR, "at equal PSNR")


def _lossless() -> Texts:
    return _by_codec_and_pair(LOSSLESS, "lossless")


def _by_codec_and_pair(part: Part, corner: str) -> Texts:
    comparisons = _against_peers(part)

    def means(chosen: Sequence[Comparison]) -> str:
        rows = [[f"`{codec}`", *_mean_rates(of)] for codec, of in grouped(chosen, "codec").items()]
        return _markdown([corner, *grouped(chosen, "anchor")], rows)

    by_pair = tables.by_pair(grouped(comparisons, "codec")[DEFAULT_SCHEME])
    efforts = [each for each in comparisons if each.codec.startswith(DEFAULT_SCHEME)]
    return {
        part.name: means(comparisons),
        f"{part.name} headline": means(efforts),
        f"{part.name} by pair": _markdown(by_pair.header, by_pair.rows),
    }


def _by_eye() -> Texts:
    comparisons = _against_peers(EYE)
    peers = [label.removesuffix(" perceptual") for label in grouped(comparisons, "anchor")]
    rows, headline = [], []
    for metric, chosen in grouped(comparisons, "metric").items():
        worst = [_worst_rate(of_peer) for of_peer in grouped(chosen, "anchor").values()]
        headline.append([metric.name, *_mean_rates(chosen)])
        rows += [
            [f"{metric.name}, mean", *headline[-1][1:]],
            [f"{metric.name}, worst pair", *worst],
        ]
    header = ["at equal score", *peers]
    return {"eye": _markdown(header, rows), "eye headline": _markdown(header, headline)}


def _by_depth() -> Texts:
    rows = []
    for codec, chosen in grouped(_against_peers(DEPTH), "codec").items():
        by_metric = grouped(chosen, "metric")
        sgbm, bm = (by_metric[metric] for metric in metrics.FOR_DEPTH)
        rates = [*_mean_rates(sgbm), _worst_rate(sgbm), *_mean_rates(bm), _worst_rate(bm)]
        gain = mean_of([each.decibels for each in by_metric[metrics.PSNR]], tables.decibels)
        rows.append([f"`{codec}`", *rates, gain])
    header = ["against x265", "SGBM", "worst pair", "BM", "worst pair", "PSNR at equal size"]
    return {"depth": _markdown(header, rows)}


def _originals() -> Texts:
    points = grouped(ORIGINALS.points(), "codec")
    comparisons = grouped(_against_peers(ORIGINALS), "codec")
    times = attrgetter("encode_processor_seconds"), attrgetter("decode_processor_seconds")
    rows = []
    for name in ORIGINALS.stored():
        if (codec := ORIGINALS.codecs[name].label) in comparisons:
            worst = _worst_rate(grouped(comparisons[codec], "anchor")["Lepton"])
            ratios = (sum(map(t, points[codec])) / sum(map(t, points["Lepton"])) for t in times)
            rates = _mean_rates(comparisons[codec])
            rows.append([f"`{name}`", *rates, worst, *map("{:.1f}".format, ratios)])
    peers = ["the source", "JPEG XL", "Lepton"]
    header = ["effort", *peers, "Lepton, worst file", "time to encode", "time to restore"]
    return {
        "originals": _markdown(header, rows),
        "originals headline": _markdown(["`--lossless`", *peers], [["`jpeg`", *rows[0][1:4]]]),
    }


def _speed() -> Texts:
    times = [speed.Time(codec=codec.label, **row) for codec, row in SPEED.rows()]
    table = speed.time_table(times)
    kinds = {kind: speed.nanoseconds(group) for kind, group in grouped(times, "kind").items()}

    def slowness(effort: str, kind: str, way: str = "decode", peer: str = "OpenJPEG") -> str:
        ratio = kinds[kind][SPEED.codecs[effort].label][way] / kinds[kind][peer][way]
        return f"{ratio:.2g}" if ratio < 10 else f"{ratio:.0f}"

    fast = ""
    if "fast" in SPEED.stored():
        ratios = slowness("fast", "small"), slowness("fast", "full-size")
        fast = "; with `--effort fast`, {} and {} times".format(*ratios)
    return {
        "speed": f"{_markdown(table.header, table.rows, 2)}\n\n"
        f"Processor: {SPEED.stored()['normal']['machine']}.",
        "slowness": f"On one thread, decoding takes {slowness('normal', 'small')} times JPEG "
        f"2000's time for small pairs and {slowness('normal', 'full-size')} times for a\n"
        f"full-size photograph{fast}. Encoding a small pair takes\n"
        f"{slowness('normal', 'small', 'encode', 'x265')} of the time of x265's veryslow.",
    }


def _memory() -> Texts:
    rows = [
        [
            f"`{codec.label}`",
            "{width}×{height}".format(**row),
            f"{row['width'] * row['height'] / 1e6:.3g}",
            *(f"{row[way]:,}" for way in ("encode_megabytes", "decode_megabytes")),
        ]
        for codec, row in MEMORY.rows()
    ]
    header = ["codec", "view", "megapixels", "encode (MB)", "decode (MB)"]
    return {"memory": _markdown(header, rows, 2)}


def _setup() -> Texts:
    tables_of: dict[tuple[str, str], list[str]] = {}
    for part in PARTS.values():
        for name, entry in part.stored().items():
            if part.codecs[name].is_peer:
                tables_of.setdefault((part.codecs[name].label, entry["setup"]), []).append(
                    part.name
                )
    rows = [[label, ", ".join(names), setup] for (label, setup), names in tables_of.items()]
    return {"setup": _markdown(["peer", "part", "version and options"], rows, 3)}


def _against_peers(part: Part) -> list[Comparison]:
    peers = {codec.label for codec in part.codecs.values() if codec.is_peer}
    return [each for each in compare(part.points()) if each.anchor in peers]


def _mean_rates(chosen: Sequence[Comparison]) -> list[str]:
    """One for each peer."""
    return [mean_of([c.rate_percent for c in of]) for of in grouped(chosen, "anchor").values()]


def _worst_rate(chosen: Sequence[Comparison]) -> str:
    rates = [each.rate_percent for each in chosen if each.rate_percent is not None]
    return mean_of([max(rates, default=None)])


def _markdown(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """A table in which each loss in size is bold."""

    def cell(text: str) -> str:
        return re.sub(r"^\+.*%", r"**\g<0>**", re.sub(r"^-(?=\d)", "−", text))

    return tables.markdown(Table("", header, rows, labels), cell)


_WRITERS: dict[str, Callable[[], Texts]] = {
    "psnr": _by_psnr,
    "lossless": _lossless,
    "eye": _by_eye,
    "depth": _by_depth,
    "originals": _originals,
    "speed": _speed,
    "memory": _memory,
}
