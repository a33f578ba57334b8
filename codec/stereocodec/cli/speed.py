"""`stereocodec speed`."""

from itertools import product
from pathlib import Path

import click
from click.core import ParameterSource

from sicfile.limits import MAX_PIXELS
from stereocodec.cli.measuring import (
    find_pairs,
    list_option,
    peers_option,
    print_table,
    source_options,
    variant_options,
)
from stereocodec.cli.options import threads_option
from stereocodec.cli.terminal import progress, say
from stereocodec.measure.options import RACED_PEERS
from stereocodec.runtime.threads import thread_count
from stereocodec.schemes import SAMPLE_SCHEMES


@click.command()
@variant_options(SAMPLE_SCHEMES)
@list_option(
    "--megapixels",
    click.FloatRange(0.01, MAX_PIXELS // 10**6 - 1),
    (),
    help="Also repeat the first pair up to views of these sizes, for time and peak memory.",
)
@peers_option(RACED_PEERS)
@source_options
@threads_option
def command(
    folders: tuple[Path, ...],
    schemes: tuple[str, ...],
    methods: tuple[str, ...],
    efforts: tuple[str, ...],
    megapixels: tuple[float, ...],
    peers: tuple[str, ...],
    limit: int | None,
    layout: str | None,
    crop: bool,
) -> None:
    """Time the codec beside x265 and OpenJPEG, and measure its memory.

    All run warm and in turns, near 38 dB. A time is processor time on one thread, or that of the
    clock if --threads gives the codec more. Views of 2 megapixels or more count as full-size.

    \b
      stereocodec speed samples photo.mpo --effort fast,normal
      stereocodec speed samples --peers none --megapixels 24,99
    """
    from stereocodec.measure import speed
    from stereocodec.measure.contender import Views
    from stereocodec.measure.peers import PEERS_IN_A_RACE, find_peers
    from stereocodec.measure.variants import combinations

    sources = find_pairs(folders, limit, layout).sources
    variants = [each for each in combinations(schemes, methods, efforts) if not each.lossless]
    present, absent = find_peers(peers, among=PEERS_IN_A_RACE)
    for line in absent:
        say(line)

    origin = click.get_current_context().get_parameter_source("threads")
    threads = 1 if origin == ParameterSource.DEFAULT else thread_count()
    times = []
    with progress("Racing", len(sources)) as advance:
        for source in sources:
            views = Views.read(source, crop)
            times += speed.race(source.name, views, [*variants, *present], threads)
            advance()
    how = "processor time on one thread" if threads == 1 else f"by the clock, on {threads} threads"
    print_table(speed.time_table(times, f"Time for a pixel of either view: {how}"))

    peaks = []
    with progress("Measuring memory", len(variants) * len(megapixels)) as advance:
        for variant, size in product(variants, megapixels):
            peaks.append(speed.peak(Views.read(sources[0], crop), variant, size))
            advance()
    print_table(speed.peak_table(peaks, f"Clock and peak memory, with --threads {thread_count()}"))
