"""The options that say how to read and encode a pair, for `encode` and `batch`."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import click

from sicfile.header import SCHEMES
from sicfile.tiles import UNIT as TILE_UNIT
from stereocodec.cli.inputs import pad_option, reading_options
from stereocodec.cli.options import as_wrong_usage, max_pixels_option, together
from stereocodec.disparity.options import METHODS, PRECISIONS, Search
from stereocodec.pipeline.options import (
    DEFAULT_QUALITY,
    EFFORTS,
    TUNES,
    Options,
    chosen_disparity,
)
from stereocodec.schemes import DEFAULT_SCHEME
from stereocodec.source.recipe import Reading, Recipe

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
    click.option(
        "--tune",
        type=click.Choice(TUNES),
        default=TUNES[0],
        show_default=True,
        help="With perceptual, for photographs, the quality is about the SSIMULACRA 2 score. "
        "depth is for pairs that a program matches.",
    ),
    click.option("--bpp", type=float, metavar="X", help="At most this many bits per pixel."),
    click.option("--psnr", type=float, metavar="X", help="At least this many decibels."),
    click.option("--lossless", is_flag=True, help="Keep every sample exactly."),
    click.option("--max-error", type=int, metavar="N", help="Keep every sample within N levels."),
    click.option(
        "--scheme",
        type=click.Choice(SCHEMES),
        help="How to code the pair; only vls files can be truncated.  "
        f"[default: {DEFAULT_SCHEME}, or jpeg for a JPEG source with --lossless]",
    ),
    click.option(
        "--effort",
        type=click.Choice(EFFORTS),
        default=EFFORTS[0],
        show_default=True,
        help="Time against size.",
    ),
    click.option(
        "--tile",
        type=int,
        metavar="N",
        help=f"Side of the parts that decode alone, a multiple of {TILE_UNIT}.  "
        "[default: to suit the picture]",
    ),
    click.option(
        "--disparity",
        metavar="METHOD|FILE",
        default=METHODS[0],
        show_default=True,
        help=f"{', '.join(METHODS)}, or your own map as .npy or .pfm.",
    ),
    search_options,
    reading_options,
    pad_option,
    click.option("--strip", is_flag=True, help="Drop names, dates and metadata but for colour."),
    click.option(
        "--bit-depth",
        type=click.IntRange(1, 16),
        metavar="N",
        help="Bits in use in each sample.  [default: as found]",
    ),
    max_pixels_option,
)
"""Give the command the keywords that `parse_encoding` takes."""


def parse_encoding(given: Mapping[str, Any]) -> Recipe:
    """Check the values of `encoding_options` against each other, and read the user's map."""
    disparity = given["disparity"]
    is_file = disparity not in METHODS and bool(Path(disparity).suffix)
    if given["crop"] and given["pad"]:
        raise click.UsageError("--crop and --pad contradict each other: give only one")
    with as_wrong_usage():
        # An empty array stands in for the map: wrong usage is reported before any file is read.
        wanted = chosen_disparity(() if is_file else disparity, _fill(Search, given))
        options = _fill(Options, given, disparity=wanted, scheme=given["scheme"] or DEFAULT_SCHEME)
    if is_file:
        from stereocodec.disparity.fields import read_field

        options = replace(options, disparity=read_field(Path(disparity)))
    return Recipe(_fill(Reading, given), options, given["scheme"] is not None)


def _fill(record: type[Record], given: Mapping[str, Any], **others: Any) -> Record:
    """A dataclass from the values that bear the names of its fields."""
    values = {field.name: given[field.name] for field in fields(record) if field.name in given}
    return record(**values | others)
