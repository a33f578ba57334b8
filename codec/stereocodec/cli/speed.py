"""`stereocodec speed`."""

from pathlib import Path

import click

from sicfile.limits import MAX_PIXELS
from stereocodec.cli.measuring import (
    find_pairs,
    list_option,
    print_table,
    source_options,
    variant_options,
)
from stereocodec.cli.options import threads_option
from stereocodec.cli.terminal import progress, say
from stereocodec.schemes import SAMPLE_SCHEMES


@click.command()
@variant_options(SAMPLE_SCHEMES)
@list_option(
    "--megapixels",
    click.FloatRange(0.01, MAX_PIXELS // 10**6 - 1),
    (),
    help="Also repeat the first pair up to views of these sizes, for time and peak memory.",
)
@source_options
@threads_option
def command(
    folders: tuple[Path, ...],
    schemes: tuple[str, ...],
    methods: tuple[str, ...],
    efforts: tuple[str, ...],
    megapixels: tuple[float, ...],
    limit: int | None,
    layout: str | None,
    crop: bool,
) -> None:
    """Time the codec beside x265 and OpenJPEG.

    All run warm and in turns, near 38 dB, and each time is the best of three.

    \b
      stereocodec speed samples --effort fast,normal,best
      stereocodec speed samples --megapixels 2.4,24
    """
    from stereocodec.measure import speed
    from stereocodec.measure.contender import Views
    from stereocodec.measure.peers import find_peers
    from stereocodec.measure.variants import combinations

    pairs = [Views.read(source, crop) for source in find_pairs(folders, limit, layout).sources]
    variants = [each for each in combinations(schemes, methods, efforts) if not each.lossless]
    peers, absent = find_peers(speed.RIVAL_SETTINGS)
    for line in absent:
        say(line)
    with progress("Racing", len(pairs) * speed.ROUNDS) as advance:
        table = speed.race(pairs, variants, [peer for peer in peers if not peer.lossless], advance)
    print_table(table)
    with progress("Measuring larger sizes", len(variants) * len(megapixels)) as advance:
        table = speed.growth(pairs[0], variants, megapixels, advance)
    print_table(table)
