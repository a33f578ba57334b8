"""`stereocodec bench`."""

from pathlib import Path

import click

from stereocodec.cli.measuring import (
    find_pairs,
    list_option,
    print_table,
    source_options,
    variant_options,
)
from stereocodec.cli.options import PATH, jobs_option, threads_option
from stereocodec.cli.terminal import one_line, progress, say
from stereocodec.measure.options import PEER_NAMES, QUALITIES


@click.command()
@click.option("-o", "--output", type=PATH, required=True, help="The folder for the report.")
@list_option(
    "-q --quality qualities", click.FloatRange(0, 100), QUALITIES, help="The points of our curves."
)
@variant_options
@list_option(
    "--peers", click.Choice([*PEER_NAMES, "none"]), PEER_NAMES, help="Other codecs, or none."
)
@click.option("--lossy/--no-lossy", default=True, help="Measure the curves.  [default: yes]")
@click.option("--lossless/--no-lossless", default=True, help="Measure exact files.  [default: yes]")
@source_options
@jobs_option
@threads_option
@click.option("-f", "--force", is_flag=True, help="Forget the saved points, and measure all anew.")
def command(
    folders: tuple[Path, ...],
    output: Path,
    qualities: tuple[float, ...],
    schemes: tuple[str, ...],
    methods: tuple[str, ...],
    efforts: tuple[str, ...],
    peers: tuple[str, ...],
    lossy: bool,
    lossless: bool,
    limit: int | None,
    layout: str | None,
    crop: bool,
    jobs: int,
    force: bool,
) -> None:
    """Measure rate against quality, beside other codecs.

    Every point comes from real bytes and a real decode, and is saved at once: the same command
    resumes after an interruption. A LIST has commas, and every combination is measured.

    \b
      stereocodec bench photos -o report --limit 3 --peers jpeg,avif
      stereocodec bench middlebury -o report --scheme residual,vls --jobs 4
    """
    if not (lossy or lossless):
        raise click.UsageError("--no-lossy and --no-lossless leave nothing to measure")

    from stereocodec.measure import tables
    from stereocodec.measure.comparison import compare, overlap_warnings
    from stereocodec.measure.contender import Contender
    from stereocodec.measure.peers import find_peers
    from stereocodec.measure.report import open_report, write_report
    from stereocodec.measure.sweep import Sweep
    from stereocodec.measure.variants import combinations

    found = find_pairs(folders, limit, layout, ignore=output)
    present, absent = find_peers(peers)
    for line in absent:
        say(line)
    candidates: list[Contender] = [*combinations(schemes, methods, efforts, qualities), *present]
    contenders = [each for each in candidates if (lossless if each.lossless else lossy)]

    sweep = Sweep(found.sources, contenders, open_report(output, force), crop)
    if sweep.reused:
        say(f"Resuming: {sweep.reused} points are saved, and {len(sweep.pending)} remain")
    with progress("Measuring", len(sweep.pending)) as advance:
        results = sweep.run(jobs, advance)
    comparisons = compare(results.points)
    results.failures += found.errors
    results.notices += overlap_warnings(comparisons)
    for line in results.notices:
        say(f"Warning: {line}")
    for line in results.failures:
        say(f"Failed: {line}")
    results.notices += [*absent, *found.unpaired_notices()]
    with progress("Writing the report"):
        write_report(output, results, comparisons)

    if not comparisons:
        print_table(tables.means(results.points))
    for exact in (False, True):
        print_table(tables.summary(comparisons, exact))
    pairs = len({point.pair for point in results.points})
    click.echo(one_line(f"{pairs} of {len(found.sources)} pairs measured: {output / 'index.html'}"))
    if results.failures:
        raise click.exceptions.Exit(1)
