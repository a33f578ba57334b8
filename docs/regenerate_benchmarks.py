"""Measure the codec, and rewrite the figures of benchmarks.md and the README: `make benchmarks`.

Each figure stands between two comments, `<!-- name -->` and `<!-- /name -->`, and is drawn from the
rows in measured/. So a run need only measure the codecs that changed.
"""

import glob
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import click
from benchmark_parts import DOCS, MEGAPIXELS, MEMORY, PARTS, PSNR, SPEED, TRUTH, Part
from benchmark_tables import all_texts, rate_distortion_plot

from stereocodec.cli.measuring import list_option
from stereocodec.cli.options import PATH, jobs_option
from stereocodec.cli.terminal import progress, say
from stereocodec.collection.finding import Source, find_sources
from stereocodec.measure import speed
from stereocodec.measure.benchmark import Benchmark, Conditions
from stereocodec.measure.contender import Views
from stereocodec.measure.points import grouped
from stereocodec.measure.report.folder import environment, open_report
from stereocodec.runtime.files import write_file

PAGES = DOCS / "benchmarks.md", DOCS.parent / "README.md"
JOURNAL_FOLDER = DOCS.parent / "build" / "benchmarks"
CODECS = list(dict.fromkeys(name for part in PARTS.values() for name in part.codecs))


@click.command(help=__doc__)
@click.argument("data", type=PATH, required=False)
@list_option("--parts", click.Choice([*PARTS]), [*PARTS], help="What to measure.")
@list_option("--codecs", click.Choice(CODECS), (), help="Whom.  [default: ours]")
@list_option("--megapixels", click.FloatRange(0.01, 99), MEGAPIXELS, help="For the memory.")
@jobs_option
def main(
    data: Path | None,
    parts: Sequence[str],
    codecs: Sequence[str],
    megapixels: Sequence[float],
    jobs: int,
) -> None:
    for part in map(PARTS.__getitem__, parts if data else ()):
        names = [name for name in part.codecs if name in (codecs or part.usual)]
        if any(not part.codecs[name].is_peer for name in names):
            names += [name for name in part.beside if name not in names]
        if part is SPEED:
            measure_speed(sources_of(part, data), names)
        elif part is MEMORY:
            measure_memory(sources_of(part, data), names, megapixels)
        else:
            measure_sizes(part, data, names, jobs)
        warn_of_stale_rows(part)
        if part is PSNR:
            write_file(DOCS / "rate-distortion.png", rate_distortion_plot(), force=True)
    for page, text in filled_in(all_texts()).items():
        write_file(page, text.encode(), force=True)


def sources_of(part: Part, data: Path) -> list[Source]:
    sources = []
    for folder, names in part.pairs.items():
        found = {source.name: source for source in find_sources([data / folder]).sources}
        if missing := [name for name in names.split() if name not in found]:
            raise click.ClickException(f"{data / folder} lacks {', '.join(missing)}")
        sources += [found[name] for name in names.split()]
    return sources


def measure_sizes(part: Part, data: Path, names: Sequence[str], jobs: int) -> None:
    conditions = Conditions(metrics=part.metrics, truth=f"{glob.escape(str(data))}/{TRUTH}")
    sources = sources_of(part, data)
    for name in names:
        journal = open_report(JOURNAL_FOLDER / part.name / name, force=name in part.beside)
        benchmark = Benchmark(sources, [part.codecs[name]], journal, conditions)
        with progress(f"Measuring {part.name}: {name}", len(benchmark.pending)) as advance:
            results = benchmark.run(jobs, advance)
        if results.failures or results.notices:
            raise click.ClickException("\n".join(results.failures + results.notices))
        part.store(name, environment()["machine"], results.points)


def measure_speed(sources: Sequence[Source], names: Sequence[str]) -> None:
    """`best` would take minutes for a full-size pair, and is left out there."""
    times = []
    for source in sources:
        views = Views.read(source)
        is_small = math.prod(views.left.shape[:2]) < speed.FULL_SIZE_PIXELS
        raced = [SPEED.codecs[name] for name in names if is_small or name != "best"]
        with progress(f"Racing on {source.name}"):
            times += speed.race(source.name, views, raced)
    for name in names:
        SPEED.store(
            name, environment()["machine"], grouped(times, "codec")[SPEED.codecs[name].label]
        )


def measure_memory(
    sources: Sequence[Source], names: Sequence[str], megapixels: Sequence[float]
) -> None:
    views = Views.read(sources[0])
    for name in names:
        with progress(f"Measuring memory: {name}"):
            peaks = [speed.peak(views, MEMORY.codecs[name], size) for size in megapixels]
        MEMORY.store(name, environment()["machine"], peaks)


def warn_of_stale_rows(part: Part) -> None:
    for name, entry in part.stored().items():
        codec = part.codecs[name]
        if not codec.is_peer and entry["setup"] != codec.describe():
            say(f"{part.name}: the rows of {name} are from another build")
        if part.beside and entry["machine"] != environment()["machine"]:
            say(f"{part.name}: the times of {name} are from another machine")


def filled_in(texts: Mapping[str, str]) -> dict[Path, str]:
    """The pages, with each text between its two comments."""

    def fill(place: re.Match[str]) -> str:
        name = place[1]
        return f"<!-- {name} -->\n{texts[name]}\n<!-- /{name} -->" if name in texts else place[0]

    places = re.compile(r"<!-- ([a-z ]+) -->\n.*?<!-- /\1 -->", re.DOTALL)
    return {page: places.sub(fill, page.read_text("utf-8")) for page in PAGES}


if __name__ == "__main__":
    main()
