"""The options that say which pictures of a tree are pairs, for `batch` and `export`."""

from collections.abc import Sequence

import click

from stereocodec.cli.options import together
from stereocodec.collection.names import Pairing, Rule
from stereocodec.collection.walking import folded

pairing_options = together(
    click.option(
        "--pair",
        "rules",
        type=(str, str),
        multiple=True,
        metavar="LEFT_WORD RIGHT_WORD",
        help="Two paths are a pair if they differ only in these words. May be repeated.",
    ),
    click.option(
        "--pair-by",
        type=click.Choice(["name", "time"]),
        default="name",
        show_default=True,
        help="Pair the pictures of two cameras by their names, or by their stamps or EXIF times.",
    ),
    click.option(
        "--exclude", multiple=True, metavar="GLOB", help="Leave out the paths that match."
    ),
)


def parse_pairing(rules: Sequence[Rule], pair_by: str, exclude: Sequence[str]) -> Pairing:
    if any(not (left and right) or folded(left) == folded(right) for left, right in rules):
        raise click.UsageError("--pair needs two different words")
    return Pairing(rules, pair_by == "time", exclude)
