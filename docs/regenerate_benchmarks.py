"""Measure the codec, and rewrite the figures of benchmarks.md and the README: `make benchmarks`.

Each figure stands between two comments, `<!-- name -->` and `<!-- /name -->`. The points behind
the sizes are kept in benchmark-points.json, so a run need only measure the codecs that changed.
"""

import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from stereocodec.cli.measuring import list_option
from stereocodec.cli.options import PATH, jobs_option
from stereocodec.cli.terminal import progress
from stereocodec.collection.finding import Source, find_sources
from stereocodec.measure import curves, speed, tables
from stereocodec.measure.comparison import Comparison, compare, grouped, overlap_warnings
from stereocodec.measure.contender import Contender, Views
from stereocodec.measure.peers import PEERS
from stereocodec.measure.plots import plot
from stereocodec.measure.points import Point
from stereocodec.measure.report import environment, open_report
from stereocodec.measure.sweep import Sweep
from stereocodec.measure.tables import Table
from stereocodec.measure.variants import Variant, combinations
from stereocodec.pipeline.options import EFFORTS
from stereocodec.runtime.files import write_file
from stereocodec.schemes import DEFAULT_SCHEME

DOCS = Path(__file__).parent
PAGES = DOCS / "benchmarks.md", DOCS.parent / "README.md"
POINTS = DOCS / "benchmark-points.json"
PARTS = ("size", "speed", "memory", "classical-memory")

NORMAL, FAST, BEST = (Variant(DEFAULT_SCHEME, effort=each) for each in ("normal", "fast", "best"))
CLASSICAL = ("residual", "vls", "independent")
VARIANTS = [
    *combinations([DEFAULT_SCHEME], ["auto"], EFFORTS),
    *combinations(CLASSICAL, ["auto"], ["normal"]),
]
RIVALS = [peer for peer in PEERS if peer.tune != "perceptual"]
CODECS: dict[str, list[Contender]] = {
    **{effort: [*combinations([DEFAULT_SCHEME], ["auto"], [effort])] for effort in EFFORTS},
    **{scheme: [*combinations([scheme], ["auto"], ["normal"])] for scheme in CLASSICAL},
    **{name: [*peers] for name, peers in grouped(RIVALS, "name").items()},
}
RACED_PAIRS = ("motorcycle", "street")
MEGAPIXELS = (2.4, 24)


@click.command(help=__doc__)
@click.argument("pairs", type=PATH)
@click.argument("report", type=PATH)
@list_option("--parts", click.Choice(PARTS), PARTS[:3], help="What to measure.")
@list_option("--codecs", click.Choice([*CODECS, "none"]), EFFORTS, help="Whose sizes to measure.")
@jobs_option
def main(pairs: Path, report: Path, parts: Sequence[str], codecs: Sequence[str], jobs: int) -> None:
    sources = find_sources([pairs]).sources
    raced = [Views.read(source) for source in sources if source.name in RACED_PAIRS]
    if len(raced) != len(RACED_PAIRS):
        raise click.ClickException(f"{pairs} lacks the pairs that benchmarks.md names")
    if "size" in parts:
        measure_sizes(
            sources, [each for name in codecs for each in CODECS.get(name, [])], report, jobs
        )
        fill_in(size_figures(sources))
    if "speed" in parts:
        rivals = [
            each for each in RIVALS if each.name in speed.RIVAL_SETTINGS and not each.lossless
        ]
        fill_in({"speed": markdown(speed.race(raced, [FAST, NORMAL, BEST], rivals))})
    if "memory" in parts:
        fill_in({"memory": markdown(speed.growth(raced[0], [NORMAL], MEGAPIXELS))})
    if "classical-memory" in parts:
        table = speed.growth(raced[0], [*map(Variant, CLASSICAL)], MEGAPIXELS)
        header, *rows = ([*row[:2], *row[-2:]] for row in (table.header, *table.rows))
        fill_in({"classical memory": markdown(Table("", header, rows, 2))})


def title(contender: Contender) -> str:
    return contender.label + ", lossless" * contender.lossless


def measure_sizes(
    sources: Sequence[Source], contenders: Sequence[Contender], report: Path, jobs: int
) -> None:
    """Replace the stored points of these contenders: for each pair, [setting, bytes, PSNR]."""
    stored = json.loads(POINTS.read_text("utf-8"))
    for contender in contenders:
        sweep = Sweep(sources, [contender], open_report(report))
        with progress(f"Measuring {title(contender)}", len(sweep.pending)) as advance:
            results = sweep.run(jobs, advance)
        if results.failures:
            raise click.ClickException("\n".join(results.failures))
        pairs = {
            pair: [[p.setting, p.bytes, None if p.lossless else round(p.psnr, 4)] for p in points]
            for pair, points in grouped(results.points, "pair").items()
        }
        stored[title(contender)] = {"setup": contender.describe(), "pairs": pairs}
        # A line for each pair.
        text = re.sub(r"\n {4,}|\n {3}(?=\])", "", json.dumps(stored, indent=1, sort_keys=True))
        write_file(POINTS, f"{text}\n".encode(), force=True)


def stored_points(sources: Sequence[Source], stored: Mapping[str, Any]) -> list[Point]:
    """With the figures that the pages use. The others are not stored."""
    points, unknown = [], math.nan
    for source in sources:
        views = Views.read(source)
        height, width = views.left.shape[:2]
        for each in [*VARIANTS, *RIVALS]:
            curve = stored.get(title(each), {}).get("pairs", {}).get(source.name)
            if not curve:
                raise click.ClickException(f"{title(each)} was never measured on {source.name}")
            pair = source.name, width, height, views.bit_depth
            for setting, size, psnr in curve:
                codec = each.label, each.is_peer, each.lossless, setting
                rate = size, 8 * size / (2 * width * height)
                quality = psnr or math.inf, unknown, unknown, None
                points.append(Point(*pair, *codec, *rate, *quality, unknown, unknown, {}, {}))
    return points


def size_figures(sources: Sequence[Source]) -> dict[str, str]:
    """Draw the plot of the stored points, and give the text for each place in the pages."""
    stored = json.loads(POINTS.read_text("utf-8"))
    points = stored_points(sources, stored)
    comparisons = compare(points)
    draw(points)

    peers = {peer.label for peer in RIVALS}
    against_peers = [each for each in comparisons if each.anchor in peers]
    for line in overlap_warnings([each for each in against_peers if each.rate_percent is None]):
        click.echo(line)
    headline = [
        each for each in against_peers if each.codec in (NORMAL.label, FAST.label, BEST.label)
    ]
    setup = {title(peer): stored[title(peer)]["setup"] for peer in RIVALS}
    return {
        "headline": markdown(means(headline, False)),
        "lossless headline": markdown(means(headline, True)),
        "lossy": markdown(means(against_peers, False)),
        "lossless": markdown(means(against_peers, True)),
        "normal by pair": by_pair(against_peers, NORMAL, False),
        "best by pair": by_pair(against_peers, BEST, False),
        "lossless by pair": by_pair(against_peers, NORMAL, True),
        "setup": markdown(
            Table("", ["what", "version and options"], [*(setup | environment()).items()], 2)
        ),
    }


def draw(points: Sequence[Point]) -> None:
    shown = curves.comparable([each for each in points if each.peer or each.codec == NORMAL.label])
    panels = {curves.title_of(shown): curves.mean_lines(shown)}
    write_file(DOCS / "rate-distortion.png", plot(panels, logarithmic=True), force=True)


def means(comparisons: Sequence[Comparison], lossless: bool) -> Table:
    """A row for each variant, a column for each peer."""
    chosen = [each for each in comparisons if each.lossless == lossless]
    rows = [
        [
            f"`{codec}`",
            *(
                tables.mean_of([each.rate_percent for each in of_peer])
                for of_peer in grouped(of_codec, "anchor").values()
            ),
        ]
        for codec, of_codec in grouped(chosen, "codec").items()
    ]
    return Table(
        "", ["lossless" if lossless else "at equal PSNR", *grouped(chosen, "anchor")], rows
    )


def by_pair(comparisons: Sequence[Comparison], variant: Variant, lossless: bool) -> str:
    return markdown(tables.by_pair(comparisons, variant.label, lossless))


def markdown(table: Table) -> str:
    """A table in which each loss is bold."""

    def cell(text: str) -> str:
        return re.sub(r"^\+.*%", r"**\g<0>**", re.sub(r"^-(?=\d)", "−", text))

    return tables.markdown(table, cell)


def fill_in(figures: Mapping[str, str]) -> None:
    texts = {page: page.read_text("utf-8") for page in PAGES}
    for name, figure in figures.items():
        start, end = f"<!-- {name} -->\n", f"<!-- /{name} -->"
        (page,) = (page for page, text in texts.items() if start in text)
        before, rest = texts[page].split(start)
        texts[page] = f"{before}{start}{figure}\n{rest[rest.index(end) :]}"
    for page, text in texts.items():
        write_file(page, text.encode(), force=True)


if __name__ == "__main__":
    main()
