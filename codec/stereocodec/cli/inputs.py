"""How commands take a pair: as two pictures, as one stereo file, or as a .sic file."""

from collections.abc import Sequence
from pathlib import Path

import click

import stereocodec
from sicfile.container import SIGNATURE
from stereocodec.cli.options import PATH, together
from stereocodec.collection.walking import is_sic
from stereocodec.pair import StereoPair
from stereocodec.pipeline.options import READ_LAYOUTS
from stereocodec.runtime.files import blame, is_dash, read_file
from stereocodec.source.recipe import Reading

pair_arguments = together(
    click.argument("left", type=PATH), click.argument("right", type=PATH, required=False)
)

layout_option = click.option(
    "--layout",
    type=click.Choice(READ_LAYOUTS),
    help="Where the views lie in a single picture: lr has the left view on the left.",
)

crop_option = click.option(
    "--crop", is_flag=True, help="Keep the common area of views of two sizes."
)

pad_option = click.option("--pad", is_flag=True, help="Keep views of two sizes whole.")

reading_options = together(
    layout_option, click.option("--swap", is_flag=True, help="Exchange the eyes."), crop_option
)


def source_paths(left: Path, right: Path | None, reading: Reading) -> list[Path]:
    """The one or two files of a pair."""
    if right and reading.layout:
        raise click.UsageError("--layout splits a single picture, but two are given")
    return [left, right] if right else [left]


def is_coded(paths: Sequence[Path], reading: Reading) -> bool:
    """Whether a pair is given as a .sic file."""
    if len(paths) > 1 or not (is_sic(paths[0]) or _has_signature(paths[0])):
        return False
    if reading != Reading():
        raise click.UsageError("a .sic file takes no --layout, --swap or --crop")
    return True


def decode_file(path: Path, max_pixels: int) -> StereoPair:
    """The pair of a .sic file. Errors name the file."""
    data = read_file(path)
    with blame(path):
        return stereocodec.decode(data, max_pixels=max_pixels)


def sic_file_first(first: Path, second: Path | None) -> tuple[Path, Path | None]:
    """Sort out the .sic file and the RIGHT of an option that takes `LEFT [RIGHT]`.

    click has no option of one or two values, so RIGHT arrives as an argument: the second in
    `PAIR.sic -o LEFT RIGHT`, but the first in `-o LEFT RIGHT PAIR.sic`.
    """
    if second and (is_sic(second) or (is_dash(second) and not is_sic(first))):
        return second, first
    return first, second


def _has_signature(path: Path) -> bool:
    with blame(path):
        if not path.is_file():  # a pipe cannot be read twice
            return False
        with path.open("rb") as file:
            return file.read(len(SIGNATURE)) == SIGNATURE
