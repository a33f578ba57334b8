"""`stereocodec interpolate`."""

from pathlib import Path

import click

import stereocodec
from stereocodec.cli.inputs import (
    decode_file,
    is_coded,
    pair_arguments,
    reading_options,
    source_paths,
)
from stereocodec.cli.options import PATH, as_wrong_usage, force_option, max_pixels_option
from stereocodec.cli.terminal import progress
from stereocodec.disparity.options import INTERPOLATIONS
from stereocodec.pipeline.options import check_between
from stereocodec.runtime.files import check_outputs
from stereocodec.source.recipe import Reading, read_source


@click.command()
@pair_arguments
@click.option("-o", "--output", type=PATH, required=True, help="The new picture.")
@click.option(
    "--method",
    type=click.Choice(INTERPOLATIONS),
    default=INTERPOLATIONS[0],
    show_default=True,
    help="discover matches blocks; mr and br refine that for each pixel.",
)
@click.option(
    "--position",
    type=float,
    metavar="X",
    default=0.5,
    show_default=True,
    help="From 0, the left view, to 1, the right one.",
)
@reading_options
@max_pixels_option
@force_option
def command(
    left: Path,
    right: Path | None,
    output: Path,
    method: str,
    position: float,
    layout: str | None,
    swap: bool,
    crop: bool,
    max_pixels: int,
    force: bool,
) -> None:
    """Make the view between two others.

    Give the LEFT and the RIGHT picture, one stereo file, or a .sic file.
    """
    with as_wrong_usage():
        check_between("--position", position, 0, 1)
    reading = Reading(layout, swap, crop)
    sources = source_paths(left, right, reading)
    coded = is_coded(sources, reading)

    from stereocodec import formats

    formats.check_view_name(output)
    check_outputs([output], force, sources)
    with progress("Interpolating"):
        pair = decode_file(left, max_pixels) if coded else read_source(sources, reading, max_pixels)
        view = stereocodec.interpolate(
            pair.left, pair.right, position, method, bit_depth=pair.bit_depth
        )
    profile = stereocodec.Metadata(icc_profile=pair.left_metadata.icc_profile)
    formats.write_view(view, output, bit_depth=pair.bit_depth, metadata=profile, force=force)
