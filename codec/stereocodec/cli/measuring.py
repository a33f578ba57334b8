"""What the commands `bench`, `speed` and `papers` share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from stereocodec.cli.inputs import crop_option, layout_option
from stereocodec.cli.options import PATH, Decorator, together
from stereocodec.cli.terminal import one_line, progress, say
from stereocodec.disparity.options import METHODS
from stereocodec.pipeline.options import EFFORTS
from stereocodec.schemes import DEFAULT_SCHEME

if TYPE_CHECKING:
    from stereocodec.collection.finding import Found
    from stereocodec.measure.report.tables import Table


def list_option(
    name: str, kind: click.ParamType[Any], default: Sequence[object], **details: Any
) -> Decorator:
    """An option of several values, given as `--name a,b` or as `--name a --name b`."""

    def parse(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> Any:
        words = (word.strip() for text in texts for word in text.split(","))
        values = [kind.convert(word, option, context) for word in words]
        if any(value != value for value in values):  # no range of click's refuses it
            raise click.BadParameter("nan is not a number")
        return tuple(dict.fromkeys(values)) or tuple(default)

    if default:
        shown = ",".join(f"{each:g}" if isinstance(each, float) else str(each) for each in default)
        details["help"] += f"  [default: {shown}]"
    return click.option(*name.split(), multiple=True, callback=parse, metavar="LIST", **details)


def choices_option(name: str, choices: Sequence[str], default: str) -> Decorator:
    return list_option(name, click.Choice(choices), [default], help=f"Of {', '.join(choices)}.")


def peers_option(names: Sequence[str]) -> Decorator:
    choices = click.Choice([*names, "none"])
    return list_option("--peers", choices, names, help="Other codecs, or none.")


def variant_options(schemes: Sequence[str]) -> Decorator:
    return together(
        choices_option("--scheme schemes", schemes, DEFAULT_SCHEME),
        choices_option("--disparity methods", METHODS, METHODS[0]),
        choices_option("--effort efforts", EFFORTS, EFFORTS[0]),
    )


source_options = together(
    click.argument("folders", metavar="FOLDER...", type=PATH, nargs=-1, required=True),
    click.option(
        "--limit",
        type=click.IntRange(min=1),
        metavar="N",
        help="Take only this many pairs, evenly spread.",
    ),
    layout_option,
    crop_option,
)


def find_pairs(
    folders: Sequence[Path], limit: int | None, layout: str | None, ignore: Path | None = None
) -> Found:
    """Search as `source_options` say, and tell what could not be paired."""
    from stereocodec.collection.finding import find_sources

    with progress("Looking for pairs"):
        found = find_sources(folders, layout, ignore)
    for notice in found.unpaired_notices():
        say(notice)
    total = len(found.sources)
    count = min(limit or total, total)
    return replace(found, sources=[found.sources[index * total // count] for index in range(count)])


def print_table(table: Table) -> None:
    """Print a table that has rows, and a blank line."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid

    if not table.rows:
        return
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(table.header):
        grid.add_column(
            heading, justify="left" if index < table.labels else "right", overflow="fold"
        )
    for row in table.rows:
        grid.add_row(*map(one_line, row))
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 1000  # a program that reads the output wants each row on one line
    console.print(table.title, style="bold")
    console.print(grid)
    console.print()
