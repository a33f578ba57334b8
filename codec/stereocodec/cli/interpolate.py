"""`stereocodec interpolate`."""

from pathlib import Path

import click

import stereocodec
from stereocodec.cli.disparity import is_sic
from stereocodec.cli.options import PATH, force_option, max_pixels_option
from stereocodec.cli.terminal import progress
from stereocodec.disparity.options import INTERPOLATIONS
from stereocodec.files import blame, check_outputs, read_file
from stereocodec.formats.options import READ_LAYOUTS
from stereocodec.sources import Reading, read_source


@click.command()
@click.argument("left", type=PATH)
@click.argument("right", type=PATH, required=False)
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
@click.option(
    "--layout", type=click.Choice(READ_LAYOUTS), help="Where the views lie in a single picture."
)
@click.option("--swap", is_flag=True, help="Exchange the eyes.")
@click.option("--crop", is_flag=True, help="Keep the common area of views of two sizes.")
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
    if not 0 <= position <= 1:
        raise click.UsageError(f"--position must be from 0 to 1: {position}")
    if right and layout:
        raise click.UsageError("--layout splits a single picture, but two are given")
    sources, reading = [left, right] if right else [left], Reading(layout, swap, crop)
    is_coded = not right and is_sic(left)
    if is_coded and reading != Reading():
        raise click.UsageError("a .sic file takes no --layout, --swap or --crop")
    check_outputs([output], force, sources)

    from stereocodec import formats

    if output.suffix.lower() not in formats.PICTURE_SUFFIXES:
        raise stereocodec.StereoCodecError(f"{output}: end the name as a picture's, such as .png")
    with progress("Interpolating"):
        if is_coded:
            data = read_file(left)
            with blame(left):
                pair = stereocodec.decode(data, max_pixels=max_pixels)
        else:
            pair = read_source(sources, reading, max_pixels)
        view = stereocodec.interpolate(
            pair.left, pair.right, position, method, bit_depth=pair.bit_depth
        )
    profile = stereocodec.Metadata(icc_profile=pair.left_metadata.icc_profile)
    formats.write_view(view, output, bit_depth=pair.bit_depth, metadata=profile, force=force)
