"""`stereocodec papers`."""

from importlib import import_module
from pathlib import Path

import click

from sicfile.limits import MAX_PIXELS
from stereocodec.cli.measuring import find_pairs, list_option, print_table, source_options
from stereocodec.cli.options import PATH, threads_option
from stereocodec.cli.terminal import progress, say
from stereocodec.measure.papers import MULTIVIEW_PARTS, PARTS
from stereocodec.runtime.files import check_outputs
from stereocodec.source.recipe import Reading, read_source


@click.command()
@click.option("-o", "--output", type=PATH, help="A Markdown page to update, or to begin.")
@click.option("--multiview", type=PATH, metavar="FOLDER", help="Scenes of evenly spaced views.")
@list_option("--only", click.Choice(PARTS), (), help=f"Some of {', '.join(PARTS)}.")
@source_options
@threads_option
def command(
    folders: tuple[Path, ...],
    output: Path | None,
    multiview: Path | None,
    only: tuple[str, ...],
    limit: int | None,
    layout: str | None,
    crop: bool,
) -> None:
    """Measure the claims of the five papers.

    Each part prints its tables. With -o it also replaces its own tables and plot in that page as
    soon as it ends, and leaves all other text as it is.

    \b
      stereocodec papers pairs --multiview scenes -o docs/papers.md
      stereocodec papers pairs --only entropy,files
    """
    if output and output.suffix.lower() != ".md":
        raise click.UsageError("the output is a Markdown page: end its name in .md")
    skipped = [part for part in only or PARTS if part in MULTIVIEW_PARTS and not multiview]
    if skipped and only:
        raise click.UsageError(f"{skipped[0]} needs --multiview")
    if output:
        check_outputs([output], force=True)

    from stereocodec.measure.papers.page import publish
    from stereocodec.measure.papers.study import Material, Subject, find_scenes

    pairs = [
        Subject(
            source.name, read_source(source.paths, Reading(source.layout, crop=crop), MAX_PIXELS)
        )
        for source in find_pairs(folders, limit, layout).sources
    ]
    material = Material(pairs, find_scenes(multiview) if multiview else {})
    for part in only or PARTS:
        if part in skipped:
            say(f"Skipped {part}, which needs --multiview")
            continue
        with progress(f"Measuring {part}"):
            findings = import_module(f"stereocodec.measure.papers.{part}").run(material)
        for table in findings.tables:
            print_table(table)
        if output:
            publish(output, part, findings)
