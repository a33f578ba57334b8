"""`stereocodec batch`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from stereocodec.cli.options import PATH, force_option, json_option, threads_option
from stereocodec.cli.recipe import encoding_options, parse_encoding
from stereocodec.cli.runs import choose_runner, finish, runner_options, tallied
from stereocodec.cli.terminal import progress, say
from stereocodec.collection.runs.outcomes import Outcome, Tally
from stereocodec.collection.walking import Listing, list_files
from stereocodec.runtime.files import is_dash


@click.command()
@click.argument("folder", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The folder for the .sic files.")
@click.option("--verify", is_flag=True, help="Decode each file again before it counts as done.")
@click.option("--keep-others", is_flag=True, help="Copy every file that is not encoded.")
@click.option(
    "--pair",
    "rule",
    type=(str, str),
    metavar="LEFT_WORD RIGHT_WORD",
    help="Two paths are a pair if they differ only in these words.",
)
@click.option("--dry-run", is_flag=True, help="Say what would be done, and write nothing.")
@runner_options
@encoding_options
@threads_option
@force_option
@json_option
def command(
    folder: Path,
    output: Path,
    verify: bool,
    keep_others: bool,
    rule: tuple[str, str] | None,
    dry_run: bool,
    jobs: int,
    scheduler: str | None,
    force: bool,
    as_json: bool,
    **given: Any,
) -> None:
    """Compress every stereo pair in a folder and below it.

    Files that are done are skipped, so the same command resumes after an interruption. A bad
    source stops no other, but makes the exit status 1. No source is ever changed or deleted.

    \b
      stereocodec batch photos -o small --jobs 4 --verify
      stereocodec batch card -o archive --lossless --keep-others
      stereocodec batch kitti -o archive --lossless --scheduler tcp://HOST:8786
    """
    run = choose_runner(jobs, scheduler)
    _check_usage(folder, output, rule, keep_others)
    recipe = parse_encoding(given)

    from stereocodec.collection.archive.batch import Batch, copy_all, encode_all
    from stereocodec.collection.finding import search

    reading, ignore = recipe.reading, output if keep_others else None
    with progress(f"Looking for pairs in {folder}"):
        found = search([folder], reading.layout, ignore, rule, reading.crop or reading.pad)
        everything = list_files(folder, ignore, hidden=True) if keep_others else Listing()
    used = {path for source in found.sources for path in source.paths}
    others = replace(everything, files=[path for path in everything.files if path not in used])
    if not others.files:
        found.check_any([folder])
    for line in found.unpaired_notices():
        say(line)

    tree = folder if folder.is_dir() else folder.parent
    batch = Batch(tree, output, recipe, verify, force, keep_others, dry_run)
    errors = others.errors or found.errors
    with tallied("Encoding", len(errors) + len(found.sources) + len(others.files)) as (tally, tell):
        for error in errors:
            tell(Outcome("failed", error))
        encode_all(found.sources, batch, run, tell)
        copy_all(others, batch, tell)

    result = {key: tally.counts[key] for key in ("encoded", "skipped", "failed", "copied")}
    result |= {"unpaired": len(found.unpaired)}
    result |= {"source_bytes": tally.source_bytes, "bytes": tally.output_bytes}
    finish(tally, result, _summary(tally, len(found.unpaired), keep_others, dry_run), as_json)


def _check_usage(folder: Path, output: Path, rule: tuple[str, str] | None, copying: bool) -> None:
    if is_dash(folder) or is_dash(output):
        raise click.UsageError("batch works on folders, not on a pipe")
    if rule and (not all(rule) or rule[0].casefold() == rule[1].casefold()):
        raise click.UsageError("--pair needs two different words")
    source, archive = (Path(os.path.realpath(path)) for path in (folder, output))
    if copying and source.is_relative_to(archive):
        raise click.UsageError("--keep-others needs an output folder that does not hold the source")


def _summary(tally: Tally, unpaired: int, keep_others: bool, dry_run: bool) -> list[str]:
    counts, before, after = tally.counts, tally.source_bytes, tally.output_bytes
    to_be = "to be " * dry_run
    lines = [
        f"{counts['encoded']} {to_be}encoded, {counts['skipped']} skipped as done, "
        f"{counts['failed']} failed, {unpaired} not paired"
        + f", {counts['copied']} {to_be}copied"
        * keep_others
    ]
    if before and not dry_run:
        lines.append(f"{before:,} bytes of sources became {after:,} ({after / before:.1%})")
    return lines
