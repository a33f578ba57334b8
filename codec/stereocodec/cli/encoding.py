"""The options that say how to read and encode a pair, for `encode` and `batch`."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import click

from sicfile.errors import StereoCodecError
from sicfile.header import SCHEMES
from stereocodec.cli.options import max_pixels_option, together
from stereocodec.disparity.options import METHODS, PRECISIONS, Search
from stereocodec.formats.options import READ_LAYOUTS
from stereocodec.options import DEFAULT_QUALITY, EFFORTS, Options
from stereocodec.schemes import DEFAULT_SCHEME
from stereocodec.sources import Reading

Record = TypeVar("Record", Search, Options, Reading)

search_options = together(
    click.option("--block", type=int, metavar="N", help="Side of a block, or of a root block."),
    click.option(
        "--range", type=(int, int), metavar="MIN MAX", help="Horizontal disparities to search."
    ),
    click.option(
        "--precision",
        type=int,
        metavar=f"[{'|'.join(map(str, PRECISIONS))}]",
        help="Parts into which a vector divides a pixel.",
    ),
    click.option(
        "--lambda", "lagrangian", type=float, metavar="X", help="Minimise SSD + lambda × bits."
    ),
    click.option("--threshold", type=float, metavar="T", help="When to split, without a lambda."),
    click.option("--paths", type=int, metavar="M", help="Paths that mma keeps."),
)
"""Give the command one keyword for each field of `Search` but the method."""

encoding_options = together(
    click.option(
        "-q",
        "--quality",
        type=float,
        metavar="N",
        help=f"From 0 to 100; five points add about 1 dB.  [default: {DEFAULT_QUALITY}]",
    ),
    click.option("--bpp", type=float, metavar="X", help="At most this many bits per pixel."),
    click.option("--psnr", type=float, metavar="X", help="At least this many decibels."),
    click.option("--lossless", is_flag=True, help="Keep every sample exactly."),
    click.option(
        "--scheme",
        type=click.Choice(SCHEMES),
        default=DEFAULT_SCHEME,
        show_default=True,
        help="How to code the pair; only vls files can be truncated.",
    ),
    click.option(
        "--effort",
        type=click.Choice(EFFORTS),
        default=EFFORTS[0],
        show_default=True,
        help="Time against size.",
    ),
    click.option(
        "--disparity",
        metavar="METHOD|FILE",
        default=METHODS[0],
        show_default=True,
        help=f"{', '.join(METHODS)}, or your own map as .npy or .pfm.",
    ),
    search_options,
    click.option(
        "--layout",
        type=click.Choice(READ_LAYOUTS),
        help="Where the views lie in a single picture: lr has the left view on the left.",
    ),
    click.option("--swap", is_flag=True, help="Exchange the eyes."),
    click.option("--crop", is_flag=True, help="Keep the common area of views of two sizes."),
    click.option("--strip", is_flag=True, help="Drop all metadata but the colour profile."),
    click.option(
        "--bit-depth",
        type=click.IntRange(1, 16),
        metavar="N",
        help="Bits in use in each sample.  [default: as found]",
    ),
    max_pixels_option,
)
"""Give the command the keywords that `parse_encoding` takes."""


def parse_encoding(given: Mapping[str, Any]) -> tuple[Reading, Options]:
    """Check the values of `encoding_options` against each other, and read the user's map."""
    method = given["disparity"]
    is_file = method not in METHODS and bool(Path(method).suffix)
    try:
        search = _fill(Search, given, method=METHODS[0] if is_file else method)
        if is_file and search != Search():
            raise StereoCodecError("a finished disparity map takes no options of a search")
        # An empty array stands in for the map: wrong usage is reported before any file is read.
        options = _fill(Options, given, disparity=() if is_file else search)
    except StereoCodecError as error:
        raise click.UsageError(str(error)) from error
    if is_file:
        from stereocodec.disparity.fields import read_field

        options = replace(options, disparity=read_field(Path(method)))
    return _fill(Reading, given), options


def _fill(record: type[Record], given: Mapping[str, Any], **others: Any) -> Record:
    """A dataclass from the values that bear the names of its fields."""
    values = {field.name: given[field.name] for field in fields(record) if field.name in given}
    return record(**values | others)
