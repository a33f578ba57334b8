"""Measure the codec, and rewrite the figures of benchmarks.md and the README: `make benchmarks`.

Each figure stands between two comments, `<!-- name -->` and `<!-- /name -->`.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from stereocodec.cli.measuring import list_option
from stereocodec.cli.options import PATH, jobs_option
from stereocodec.cli.terminal import progress
from stereocodec.collection.finding import Source, find_sources
from stereocodec.measure import curves, speed, tables
from stereocodec.measure.comparison import Comparison, compare, grouped, overlap_warnings
from stereocodec.measure.contender import Views
from stereocodec.measure.peers import PEERS
from stereocodec.measure.plots import plot
from stereocodec.measure.points import Point
from stereocodec.measure.report import environment, open_report, write_report
from stereocodec.measure.sweep import Sweep
from stereocodec.measure.tables import Table
from stereocodec.measure.variants import Variant, combinations
from stereocodec.pipeline.options import EFFORTS
from stereocodec.runtime.files import write_file
from stereocodec.schemes import DEFAULT_SCHEME

DOCS = Path(__file__).parent
PAGES = DOCS / "benchmarks.md", DOCS.parent / "README.md"
PARTS = ("size", "speed", "memory")

NORMAL, FAST, BEST = (Variant(DEFAULT_SCHEME, effort=each) for each in ("normal", "fast", "best"))
VARIANTS = [
    *combinations([DEFAULT_SCHEME], ["auto"], EFFORTS),
    *combinations(["residual", "vls", "independent"], ["auto"], ["normal"]),
]
RACED_PAIRS = ("motorcycle", "street")
MEGAPIXELS = (2.4, 24)


@click.command(help=__doc__)
@click.argument("pairs", type=PATH)
@click.argument("report", type=PATH)
@list_option("--parts", click.Choice(PARTS), PARTS, help="What to measure.")
@jobs_option
def main(pairs: Path, report: Path, parts: Sequence[str], jobs: int) -> None:
    sources = find_sources([pairs]).sources
    raced = [Views.read(source) for source in sources if source.name in RACED_PAIRS]
    if len(raced) != len(RACED_PAIRS):
        raise click.ClickException(f"{pairs} lacks the pairs that benchmarks.md names")
    if "size" in parts:
        fill_in(size_figures(sources, report, jobs))
    if "speed" in parts:
        rivals = [each for each in PEERS if each.name in speed.RIVAL_SETTINGS and not each.lossless]
        fill_in({"speed": markdown(speed.race(raced, [FAST, NORMAL, BEST], rivals))})
    if "memory" in parts:
        fill_in({"memory": markdown(speed.growth(raced[0], [NORMAL], MEGAPIXELS))})


def size_figures(sources: Sequence[Source], report: Path, jobs: int) -> dict[str, str]:
    """Run the benchmark, draw its plot, and give the text for each place in the pages."""
    sweep = Sweep(sources, [*VARIANTS, *PEERS], open_report(report))
    click.echo(f"{sweep.reused} points are saved, and {len(sweep.pending)} remain")
    with progress("Measuring", len(sweep.pending)) as advance:
        results = sweep.run(jobs, advance)
    comparisons = compare(results.points)
    write_report(report, results, comparisons)
    if results.failures:
        raise click.ClickException("\n".join(results.failures))
    draw(results.points)

    peers = {peer.label for peer in PEERS}
    against_peers = [each for each in comparisons if each.anchor in peers]
    for line in overlap_warnings([each for each in against_peers if each.rate_percent is None]):
        click.echo(line)
    headline = [each for each in against_peers if each.codec in (NORMAL.label, BEST.label)]
    setup = {f"{peer.label}{', lossless' * peer.lossless}": peer.describe() for peer in PEERS}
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
