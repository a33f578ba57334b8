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
    peers_option,
    print_table,
    source_options,
    variant_options,
)
from stereocodec.cli.options import PATH, jobs_option, threads_option
from stereocodec.cli.terminal import one_line, progress, say
from stereocodec.measure.options import NO_TRUTH, PEER_NAMES, QUALITIES
from stereocodec.pipeline.options import TUNES
from stereocodec.schemes import CAPABILITIES, DEFAULT_SCHEME, ORIGINALS_SCHEME

if TYPE_CHECKING:
    from stereocodec.measure.benchmark import Results
    from stereocodec.measure.contender import Contender
    from stereocodec.measure.metrics import Metric

_USUAL = [f"{tune}: " + ",".join(map("{:g}".format, each)) for tune, each in QUALITIES.items()]


@click.command()
@click.option("-o", "--output", type=PATH, required=True, help="The folder for the report.")
@list_option(
    "-q --quality qualities",
    click.FloatRange(0, 100),
    (),
    help=f"The points of our curves.  [default, by tuning: {'; '.join(_USUAL)}]",
)
@variant_options([*CAPABILITIES])
@choices_option("--tune tunes", TUNES, TUNES[0])
@peers_option(PEER_NAMES)
@click.option(
    "--points",
    "point_files",
    type=PATH,
    metavar="FILE.csv",
    multiple=True,
    help="Another codec's points, in the columns pair, codec, bpp or bytes, and psnr.",
)
@click.option("--anchor", metavar="CODEC", help="Take all differences against this codec.")
@click.option(
    "--trim",
    type=click.IntRange(min=0),
    nargs=4,
    default=(0, 0, 0, 0),
    metavar="TOP BOTTOM LEFT RIGHT",
    help="Cut so many pixels from each view first.",
)
@click.option(
    "--truth",
    metavar="PATTERN",
    help=f"The true disparities for --tune depth, as in 'truth/{{pair}}.png', or {NO_TRUTH}.  "
    "[default: where data sets keep them]",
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
    point_files: tuple[Path, ...],
    anchor: str | None,
    trim: tuple[int, int, int, int],
    truth: str | None,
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
    eye. With --tune depth, they are also compared at an equal share of pixels that a stereo matcher
    gets wrong. With --scheme jpeg, JPEG sources are kept byte for byte, beside Lepton and JPEG XL.

    \b
      stereocodec bench photos -o report --limit 3 --peers jpeg,avif
      stereocodec bench middlebury -o report --scheme residual,vls --jobs 4
      stereocodec bench photos -o report --scheme jpeg --effort fast,normal
      stereocodec bench kitti -o report --tune depth --points mine.csv --anchor hevc
    """
    if not (lossy or lossless):
        raise click.UsageError("--no-lossy and --no-lossless leave nothing to measure")
    if ORIGINALS_SCHEME in schemes and (len(schemes) > 1 or not lossless):
        raise click.UsageError(f"the scheme {ORIGINALS_SCHEME} is lossless, and is measured alone")
    if tunes != TUNES[:1] and not any(CAPABILITIES[scheme].can_be_tuned for scheme in schemes):
        raise click.UsageError(f"--tune needs the scheme {DEFAULT_SCHEME}")
    if ORIGINALS_SCHEME in schemes and any(trim):
        raise click.UsageError(f"the scheme {ORIGINALS_SCHEME} keeps whole files: it has no --trim")
    if truth is not None and "depth" not in tunes:
        raise click.UsageError("--truth is for --tune depth")

    from stereocodec.measure import imported
    from stereocodec.measure.benchmark import Benchmark, Conditions, printable
    from stereocodec.measure.contender import Trim
    from stereocodec.measure.report.folder import open_report

    found = find_pairs(folders, limit, layout, ignore=output)
    if ORIGINALS_SCHEME in schemes:
        candidates, notices = _for_originals(methods, efforts, peers)
    else:
        candidates, notices = _for_samples(schemes, methods, efforts, qualities, tunes, peers)
    contenders = [each for each in candidates if (lossless if each.lossless else lossy)]
    conditions = Conditions(crop, Trim(*trim), _metrics(tunes), truth)
    names = [printable(source.name) for source in found.sources]
    rows, unknown = imported.read_rows(point_files, names, {each.label for each in contenders})
    rows = [each for each in rows if (lossless if each.lossless else lossy)]
    for line in (*notices, *unknown):
        say(line)
    if anchor is not None:
        anchor = _anchor_label(anchor, contenders, [row.codec for row in rows])

    benchmark = Benchmark(
        found.sources, contenders, open_report(output, force, point_files), conditions
    )
    if benchmark.reused:
        say(f"Resuming: {benchmark.reused} points are saved, and {len(benchmark.pending)} remain")
    with progress("Measuring", len(benchmark.pending)) as advance:
        results = benchmark.run(jobs, advance)
    imported.add_rows(results, rows)
    results.failures += found.errors
    _report(output, results, anchor, [*notices, *unknown, *found.unpaired_notices()])
    pairs = len({point.pair for point in results.points})
    click.echo(one_line(f"{pairs} of {len(found.sources)} pairs measured: {output / 'index.html'}"))
    if results.failures:
        raise click.exceptions.Exit(1)


def _report(output: Path, results: Results, anchor: str | None, told: Sequence[str]) -> None:
    """Compare, warn, write the folder and print the summaries. `told` was said already."""
    from stereocodec.measure.comparison import compare, compare_means, overlap_warnings
    from stereocodec.measure.report import tables
    from stereocodec.measure.report.folder import write_report

    comparisons = compare(results.points, anchor)
    on_means = compare_means(results.points, comparisons)
    results.notices += overlap_warnings(comparisons)
    for line in results.notices:
        say(f"Warning: {line}")
    for line in results.failures:
        say(f"Failed: {line}")
    results.notices += told
    with progress("Writing the report"):
        write_report(output, results, comparisons, on_means)
    if not comparisons:
        print_table(tables.means(results.points))
    for table in tables.summaries(comparisons, on_means):
        print_table(table)


def _metrics(tunes: Sequence[str]) -> tuple[Metric, ...]:
    """What to measure beside PSNR. A library that is absent would spoil every point: it raises."""
    from stereocodec.measure import metrics, similarity
    from stereocodec.measure.depth.matching import opencv_version

    chosen = [metrics.MS_SSIM]
    if "perceptual" in tunes:
        similarity.ssimulacra2_version()
        chosen += metrics.FOR_THE_EYE if similarity.has_butteraugli() else [metrics.SSIMULACRA2]
    if "depth" in tunes:
        opencv_version()
        chosen += metrics.FOR_DEPTH
    return tuple(chosen)


def _anchor_label(word: str, contenders: Sequence[Contender], imported: Sequence[str]) -> str:
    """The codec that a word stands for: its label in any case, or its name in --peers."""
    from stereocodec.measure.peers import Peer

    labels = list(dict.fromkeys([*(each.label for each in contenders), *imported]))
    meant = [
        *(label for label in labels if label == word),
        *(label for label in labels if label.casefold() == word.casefold()),
        *(each.label for each in contenders if isinstance(each, Peer) and each.name == word),
    ]
    if not meant:
        raise click.UsageError(f"--anchor {word} is none of this run's codecs: {', '.join(labels)}")
    return meant[0]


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
    from stereocodec.measure.variants import combinations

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
