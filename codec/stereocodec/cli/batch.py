"""`stereocodec batch`."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from sicfile.errors import StereoCodecError
from stereocodec.cli.options import PATH, force_option, json_option, threads_option
from stereocodec.cli.pairing import pairing_options, parse_pairing
from stereocodec.cli.recipe import encoding_options, parse_encoding
from stereocodec.cli.runs import choose_runner, finish, runner_options, tallied
from stereocodec.cli.summary import counted, grades_in_words
from stereocodec.cli.terminal import one_line, progress, say
from stereocodec.collection.names import Rule
from stereocodec.collection.runs.outcomes import Tally
from stereocodec.collection.walking import is_sic
from stereocodec.pipeline.info import FIDELITIES
from stereocodec.runtime.files import identity, is_dash


@click.command()
@click.argument("folder", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The folder for the .sic files.")
@click.option("--verify", is_flag=True, help="Decode each file again before it counts as done.")
@click.option("--keep-others", is_flag=True, help="Copy every file that is not encoded.")
@pairing_options
@click.option("--exact", multiple=True, metavar="GLOB", help="Keep the paths that match exact.")
@click.option(
    "--lossy",
    multiple=True,
    metavar="GLOB",
    help="Code the paths that match as asked, though they look like measurements.",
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
    rules: Sequence[Rule],
    pair_by: str,
    exclude: Sequence[str],
    exact: Sequence[str],
    lossy: Sequence[str],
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
    Depth maps, masks and labels are kept exact.

    \b
      stereocodec batch photos -o small --jobs 4 --verify
      stereocodec batch card -o archive --lossless --keep-others
      stereocodec batch kitti -o archive --lossless --scheduler tcp://HOST:8786
    """
    run = choose_runner(jobs, scheduler)
    _check_usage(folder, output, keep_others)
    pairing = parse_pairing(rules, pair_by, exclude)
    recipe = parse_encoding(given)

    from stereocodec.collection.archive.batch import Batch, Request

    flags = verify, force, keep_others, dry_run
    with progress(f"Looking for pairs in {folder}"):
        batch = Batch(Request(folder, output, recipe, pairing, exact, lossy, *flags))
    found, remarks = batch.found, list(batch.remarks())
    for remark in remarks:
        say(f"Notice: {remark}")
    if not (found.sources or batch.to_copy):
        if batch.excluded and not batch.others:
            raise StereoCodecError(f"{folder}: --exclude leaves no file")
        if any(map(is_sic, batch.others)) and not found.unpaired:
            raise StereoCodecError(
                f"{folder}: holds .sic files, which `export` turns into pictures"
            )
        found.check_any([folder])
    for line in found.unpaired_notices():
        say(line)

    total = len(batch.errors) + len(found.sources) + len(batch.to_copy)
    with tallied("Encoding", total) as (tally, tell):
        batch.run(run, tell)

    counts, behind = tally.counts, [] if keep_others else batch.others
    result: dict[str, object] = {k: counts[k] for k in ("encoded", "skipped", "failed", "copied")}
    result |= {"unpaired": len(found.unpaired), "left_behind": len(behind)}
    result |= {"excluded": len(batch.excluded), "restores": {k: counts[k] for k in FIDELITIES}}
    result |= {"source_bytes": tally.source_bytes, "bytes": tally.output_bytes}
    lines = list(_summary(tally, len(found.unpaired), keep_others, dry_run))
    if behind:
        files = counted(len(behind), "file")
        lines.append(
            one_line(f"{files} left behind, such as {behind[0]}; --keep-others copies them")
        )
    if batch.excluded:
        lines.append(f"{counted(len(batch.excluded), 'file')} excluded")
    finish(tally, result, lines, as_json, remarks)


def _check_usage(folder: Path, output: Path, copying: bool) -> None:
    if is_dash(folder) or is_dash(output):
        raise click.UsageError("batch works on folders, not on a pipe")
    source = Path(os.path.realpath(folder))
    if copying and identity(output) in map(identity, (source, *source.parents)):
        raise click.UsageError("--keep-others needs an output folder that does not hold the source")


def _summary(tally: Tally, unpaired: int, keep_others: bool, dry_run: bool) -> Iterator[str]:
    counts, before, after = tally.counts, tally.source_bytes, tally.output_bytes
    to_be = "to be " * dry_run
    copied = f", {counts['copied']} {to_be}copied" * keep_others
    yield (
        f"{counts['encoded']} {to_be}encoded, {counts['skipped']} skipped as done, "
        f"{counts['failed']} failed, {unpaired} not paired{copied}"
    )
    if before and not dry_run:
        yield f"{before:,} bytes of sources became {after:,} ({after / before:.1%})"
    if (grades := grades_in_words(counts)) and not dry_run:
        yield f"{'Lossy' if counts['approximation'] else 'Exact'}: restore gives {grades}"
