"""`stereocodec verify`."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import click

from stereocodec.cli.options import PATH, jobs_option, json_option, threads_option
from stereocodec.cli.summary import counted, grades_in_words
from stereocodec.cli.terminal import as_json_text, one_line, progress, say
from stereocodec.collection.archive.verify import Report, Request, verify
from stereocodec.collection.runs.workers import run_locally

_LISTS = ("damaged", "missing", "moved", "unlisted", "repaired", "absent", "accepted")
_MOST_HARMLESS = 10  # lines of each kind that needs no action


@click.command()
@click.argument("archive", type=PATH)
@click.option(
    "--against", type=PATH, metavar="FOLDER", help="Does the archive hold each file of this folder?"
)
@click.option(
    "--quick", is_flag=True, help="With --against: trust the records, and decode nothing."
)
@click.option(
    "--repair", is_flag=True, help="Mend a wrong byte; with --against, make damaged files again."
)
@click.option("--accept", is_flag=True, help="List what was moved, deleted or added on purpose.")
@jobs_option
@threads_option
@json_option
def command(
    archive: Path,
    against: Path | None,
    quick: bool,
    repair: bool,
    accept: bool,
    jobs: int,
    as_json: bool,
) -> None:
    """Check every file of an archive, and say whether a card may be erased.

    The exit status is 1 if a file is damaged, missing, or absent from the archive.

    \b
      stereocodec verify archive
      stereocodec verify archive --against card --jobs 4
      stereocodec verify archive --repair
    """
    if against and os.path.realpath(against) == os.path.realpath(archive):
        raise click.UsageError("--against needs another folder than the archive")
    request = Request(archive, against, repair, accept, quick, jobs)
    report = verify(request, partial(run_locally, jobs=jobs), progress)
    for failure in report.failures:
        say(f"Failed: {failure}")
    if as_json:
        result: dict[str, object] = {"intact": report.intact, "unchecked": report.unchecked}
        result |= {key: sorted(getattr(report, key)) for key in _LISTS}
        result["held"] = {grade: report.held[grade] for grade in ("bytes", "samples")}
        click.echo(as_json_text(result | {"failures": report.failures}))
    else:
        for line in (*_findings(report), *_advice(request, report), _verdict(request, report)):
            click.echo(one_line(line))
    if report.absent or not report.is_whole:
        raise click.exceptions.Exit(1)


def _findings(report: Report) -> Iterator[str]:
    yield from _some("Moved", [f"{old} to {new}" for new, old in report.moved.items()])
    yield from _some("Not listed", report.unlisted)
    yield from _some("Accepted", report.accepted)
    yield from (f"Repaired: {name}: {how}" for name, how in report.repaired.items())
    yield from (f"Damaged: {name}: {fault}" for name, fault in report.damaged.items())
    yield from (f"Missing: {name}" for name in report.missing)
    yield from (f"Not in the archive: {name}" for name in report.absent)
    counts = [f"{len(getattr(report, key))} {key}" for key in _LISTS[:4]]
    yield ", ".join([f"{report.intact} intact", *counts])


def _some(kind: str, names: list[str]) -> Iterator[str]:
    yield from (f"{kind}: {name}" for name in names[:_MOST_HARMLESS])
    if len(names) > _MOST_HARMLESS:
        yield f"{kind}: {len(names) - _MOST_HARMLESS} more, which --json names"


def _advice(request: Request, report: Report) -> Iterator[str]:
    if report.unchecked:
        yield f"{counted(report.unchecked, 'file')} cannot be checked without a line in the list."
    if report.moved or report.unlisted or report.missing:
        yield "--accept lists what was moved, added or deleted on purpose."
    if report.damaged and not (request.repair and request.against):
        yield "--repair mends a wrong byte, and with --against makes a file again from its source."


def _verdict(request: Request, report: Report) -> str:
    card, archive = request.against, request.archive
    if not card:
        if not report.is_whole:
            return f"{archive} is not whole: erase no card yet."
        state = "No damage was found" if report.unchecked else f"{archive} is whole"
        return f"{state}. --against CARD tells whether a card may be erased."
    total, grades = report.held.total() + len(report.absent), grades_in_words(report.held)
    if report.absent:
        rest = f"; it holds {grades}" * bool(grades)
        return (
            f"Do not erase {card}: the archive lacks {len(report.absent)} of {total} files{rest}."
        )
    if not report.is_whole:
        return f"Do not erase {card} yet: the archive holds {grades}, but it is not whole."
    if archive.resolve().is_relative_to(card.resolve()):
        return f"All but the archive may be erased from {card}: the archive holds {grades}."
    return f"{card} may be erased: the archive holds all of it, {grades}."
