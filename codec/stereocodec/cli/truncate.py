"""`stereocodec truncate`."""

from pathlib import Path

import click

import stereocodec
from stereocodec.cli.options import (
    PATH,
    as_wrong_usage,
    force_option,
    json_option,
    max_pixels_option,
)
from stereocodec.cli.summary import print_summary
from stereocodec.pipeline.options import check_positive
from stereocodec.runtime.files import blame, check_outputs, read_file, write_file


@click.command()
@click.argument("source", metavar="PAIR.sic", type=PATH)
@click.option(
    "--bpp",
    type=float,
    metavar="X",
    required=True,
    help="At most this many bits per pixel.",
)
@click.option("-o", "--output", type=PATH, required=True, help="The smaller .sic file.")
@max_pixels_option
@force_option
@json_option
def command(
    source: Path, bpp: float, output: Path, max_pixels: int, force: bool, as_json: bool
) -> None:
    """Cut a vls file to a lower rate, without coding it again."""
    with as_wrong_usage():
        check_positive("--bpp", bpp)
    check_outputs([output], force, [source])
    data = read_file(source)
    with blame(source):
        smaller = stereocodec.truncate(data, bpp, max_pixels=max_pixels)
    write_file(output, smaller, force)
    print_summary(output, stereocodec.info(smaller), as_json)
