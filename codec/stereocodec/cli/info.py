"""`stereocodec info`."""

from pathlib import Path
from typing import Any

import click

from sicfile.errors import StereoCodecError
from stereocodec.cli.options import PATH, json_option
from stereocodec.cli.summary import describe, sum_of_summaries, summary_in_a_line
from stereocodec.cli.terminal import as_json_text, say
from stereocodec.collection.walking import is_sic, list_files
from stereocodec.pipeline.info import info
from stereocodec.runtime.files import blame, is_dash, read_file


@click.command()
@click.argument("sources", metavar="FILE_OR_FOLDER...", type=PATH, nargs=-1, required=True)
@json_option
def command(sources: tuple[Path, ...], as_json: bool) -> None:
    """Check .sic files, and show what they hold.

    One file shows where its bytes go. Several files, or a folder, get a line each and their sum.
    """
    if len(sources) == 1 and not _is_folder(sources[0]):
        click.echo(describe(sources[0], _summary(sources[0]), as_json))
        return

    paths, failures = [], []
    for source in sources:
        if not _is_folder(source):
            paths.append(source)
            continue
        listing = list_files(source)
        found = list(filter(is_sic, listing.files))
        paths += found
        failures += listing.errors if found or listing.errors else [f"{source}: no .sic files"]
    rows = []
    for path in paths:
        try:
            rows.append({"file": str(path), **_summary(path)})
        except StereoCodecError as error:
            failures.append(str(error))
        else:
            if not as_json:
                click.echo(summary_in_a_line(path, rows[-1]))
    for failure in failures:
        say(f"Failed: {failure}")
    click.echo(as_json_text(rows) if as_json else sum_of_summaries(rows, len(failures)))
    if failures:
        raise click.exceptions.Exit(1)


def _is_folder(path: Path) -> bool:
    return not is_dash(path) and path.is_dir()


def _summary(path: Path) -> dict[str, Any]:
    data = read_file(path)
    with blame(path):
        return info(data)
