"""`stereocodec info`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from sicfile.errors import StereoCodecError
from stereocodec.cli.options import PATH, json_option
from stereocodec.cli.summary import counted, describe, sum_of_summaries, summary_in_a_line
from stereocodec.cli.terminal import as_json_text, say
from stereocodec.collection.archive.survey import Survey
from stereocodec.collection.walking import is_hidden, is_sic
from stereocodec.pipeline.info import info
from stereocodec.runtime.files import blame, is_dash, read_file


@click.command()
@click.argument("sources", metavar="FILE_OR_FOLDER...", type=PATH, nargs=-1, required=True)
@json_option
def command(sources: tuple[Path, ...], as_json: bool) -> None:
    """Check .sic files, and show what they hold.

    One file shows where its bytes go. Several files, or a folder, get a line each and their sum.
    The files of an archive are checked against its list.
    """
    if len(sources) == 1 and not _is_folder(sources[0]):
        click.echo(describe(sources[0], _summary(sources[0], read_file(sources[0])), as_json))
        return

    table = _Table(as_json)
    for source in sources:
        with table.failing_alone():
            if _is_folder(source):
                table.add_folder(source)
            else:
                table.add(source, read_file(source))
    for failure in table.failures:
        say(f"Failed: {failure}")
    if table.unchecked:
        files = counted(len(table.unchecked), "other file")
        say(f"{files} cannot be checked, since no list has a checksum: {table.unchecked[0]} is one")
    total = sum_of_summaries(table.rows, table.copies, len(table.failures))
    click.echo(as_json_text(table.rows) if as_json else total)
    if table.failures:
        raise click.exceptions.Exit(1)


class _Table:
    """A row for each intact .sic file. Intact `copies` are only counted."""

    def __init__(self, is_silent: bool) -> None:
        self._is_silent = is_silent
        self.rows: list[dict[str, Any]] = []
        self.failures: list[str] = []
        self.unchecked: list[Path] = []
        self.copies = 0

    def add(self, path: Path, data: bytes) -> None:
        self.rows.append({"file": str(path), **_summary(path, data)})
        if not self._is_silent:
            click.echo(summary_in_a_line(path, self.rows[-1]))

    def add_folder(self, folder: Path) -> None:
        survey = Survey(folder)
        self.failures += survey.listing.errors
        self.failures += (f"{path}: {fault}" for path, fault in survey.faults_of_lists())
        self.failures += (
            f"{path}: is no plain file" for path in survey.listing.pipes if is_sic(path)
        )
        shown = {
            name for name, path in survey.files.items() if is_sic(path) and not is_hidden(name)
        }
        if not (shown or survey.listed or survey.listing.errors):
            raise StereoCodecError(f"{folder}: no .sic files")
        for name, path in survey.files.items():
            with self.failing_alone():
                if name in shown:
                    survey.checked(name, data := read_file(path))
                    self.add(path, data)
                elif survey.may_know(name) and survey.checked(name) != "unlisted":
                    self.copies += 1
                else:
                    self.unchecked.append(path)

    @contextmanager
    def failing_alone(self) -> Iterator[None]:
        try:
            yield
        except StereoCodecError as error:
            self.failures.append(str(error))


def _is_folder(path: Path) -> bool:
    return not is_dash(path) and path.is_dir()


def _summary(path: Path, data: bytes) -> dict[str, Any]:
    with blame(path):
        return info(data)
