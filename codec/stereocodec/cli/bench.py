"""`stereocodec bench`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import click

from stereocodec.cli.measuring import (
    choices_option,
    find_pairs,
    list_option,
    print_table,
    source_options,
    variant_options,
)
from stereocodec.cli.options import PATH, jobs_option, threads_option
from stereocodec.cli.terminal import one_line, progress, say
from stereocodec.measure.options import PEER_NAMES, QUALITIES, SCORES
from stereocodec.pipeline.options import TUNES
from stereocodec.schemes import CAPABILITIES, DEFAULT_SCHEME, ORIGINALS_SCHEME

if TYPE_CHECKING:
    from stereocodec.measure.contender import Contender

_USUAL = [",".join(f"{quality:g}" for quality in each) for each in (QUALITIES, SCORES)]


@click.command()
@click.option("-o", "--output", type=PATH, required=True, help="The folder for the report.")
@list_option(
    "-q --quality qualities",
    click.FloatRange(0, 100),
    (),
    help=f"The points of our curves.  [default: {_USUAL[0]}; perceptual: {_USUAL[1]}]",
)
@variant_options([*CAPABILITIES])
@choices_option("--tune tunes", TUNES, TUNES[0])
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
    tunes: tuple[str, ...],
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

    With --tune perceptual, sizes are compared at equal SSIMULACRA 2, with the peers tuned for the
    eye. With --scheme jpeg, JPEG sources are stored byte for byte, beside Lepton and JPEG XL.

    \b
      stereocodec bench photos -o report --limit 3 --peers jpeg,avif
      stereocodec bench middlebury -o report --scheme residual,vls --jobs 4
      stereocodec bench photos -o report --scheme jpeg --effort fast,normal
    """
    if not (lossy or lossless):
        raise click.UsageError("--no-lossy and --no-lossless leave nothing to measure")
    if ORIGINALS_SCHEME in schemes and (len(schemes) > 1 or not lossless):
        raise click.UsageError(f"the scheme {ORIGINALS_SCHEME} is lossless, and is measured alone")
    if tunes != TUNES[:1] and not any(CAPABILITIES[scheme].can_be_tuned for scheme in schemes):
        raise click.UsageError(f"--tune perceptual needs the scheme {DEFAULT_SCHEME}")

    from stereocodec.measure import tables
    from stereocodec.measure.comparison import compare, overlap_warnings
    from stereocodec.measure.report import open_report, write_report
    from stereocodec.measure.sweep import Sweep

    found = find_pairs(folders, limit, layout, ignore=output)
    if ORIGINALS_SCHEME in schemes:
        candidates, absent = _for_originals(methods, efforts, peers)
    else:
        candidates, absent = _for_samples(schemes, methods, efforts, qualities, tunes, peers)
    for line in absent:
        say(line)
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
    for table in tables.summaries(comparisons):
        print_table(table)
    pairs = len({point.pair for point in results.points})
    click.echo(one_line(f"{pairs} of {len(found.sources)} pairs measured: {output / 'index.html'}"))
    if results.failures:
        raise click.exceptions.Exit(1)


def _for_samples(
    schemes: Sequence[str],
    methods: Sequence[str],
    efforts: Sequence[str],
    qualities: Sequence[float],
    tunes: Sequence[str],
    peers: Sequence[str],
) -> tuple[list[Contender], list[str]]:
    """The contenders, and a line on each peer that is absent."""
    from stereocodec.measure.peers import find_peers
    from stereocodec.measure.similarity import ssimulacra2_version
    from stereocodec.measure.variants import combinations

    if "perceptual" in tunes:
        ssimulacra2_version()  # its absence would spoil every point
    variants = combinations(schemes, methods, efforts, qualities, tunes)
    present, absent = find_peers(peers, {each.tune for each in variants if not each.lossless})
    return [*variants, *present], absent


def _for_originals(
    methods: Sequence[str], efforts: Sequence[str], peers: Sequence[str]
) -> tuple[list[Contender], list[str]]:
    from stereocodec.measure.peers import PEERS_OF_ORIGINALS, find_peers
    from stereocodec.measure.variants import OriginalsVariant

    present, absent = find_peers(peers, among=PEERS_OF_ORIGINALS)
    return [*(OriginalsVariant(*each) for each in product(methods, efforts)), *present], absent
