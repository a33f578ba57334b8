"""`stereocodec batch`."""

from __future__ import annotations

from collections import Counter
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from stereocodec.cli.encoding import encoding_options, parse_encoding
from stereocodec.cli.options import PATH, force_option, jobs_option, threads_option
from stereocodec.cli.terminal import progress, say

if TYPE_CHECKING:
    from stereocodec.collection.batch import Outcome


@click.command()
@click.argument("folder", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The folder for the .sic files.")
@click.option("--verify", is_flag=True, help="Decode each file again before it counts as done.")
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Encode on this Dask cluster.")
@encoding_options
@threads_option
@force_option
def command(
    folder: Path,
    output: Path,
    verify: bool,
    jobs: int,
    scheduler: str | None,
    force: bool,
    **given: Any,
) -> None:
    """Compress every stereo pair in a folder and below it.

    Files that are done are skipped, so the same command resumes after an interruption. A bad
    source stops no other, but makes the exit status 1. No source is ever changed or deleted.

    \b
      stereocodec batch photos -o small --jobs 4 --verify
      stereocodec batch kitti -o archive --lossless --scheduler tcp://HOST:8786
    """
    if scheduler is not None and jobs > 1:
        raise click.UsageError("--jobs and --scheduler contradict each other: give only one")
    if scheduler == "":
        raise click.UsageError("--scheduler needs an address")
    reading, options = parse_encoding(given)

    from stereocodec.collection.batch import Batch, Runner, encode_all
    from stereocodec.collection.cluster import run_on_cluster
    from stereocodec.collection.finding import find_sources
    from stereocodec.collection.workers import run_locally

    with progress(f"Looking for pairs in {folder}"):
        found = find_sources([folder], reading.layout)
    for line in (*found.unpaired_notices(), *(f"Failed: {error}" for error in found.errors)):
        say(line)

    run: Runner = (
        partial(run_on_cluster, address=scheduler) if scheduler else partial(run_locally, jobs=jobs)
    )
    outcomes: list[Outcome] = []
    with progress("Encoding", len(found.sources)) as advance:

        def tell(outcome: Outcome) -> None:
            outcomes.append(outcome)
            for message in outcome.messages:
                say(f"Failed: {message}" if outcome.status == "failed" else message)
            advance()

        encode_all(found.sources, Batch(output, reading, options, verify, force), run, tell)

    counts = Counter(outcome.status for outcome in outcomes)
    failures = counts["failed"] + len(found.errors)
    click.echo(
        f"{counts['encoded']} encoded, {counts['skipped']} skipped as done, {failures} failed, "
        f"{len(found.unpaired)} not paired"
    )
    if counts["encoded"]:
        before = sum(outcome.source_bytes for outcome in outcomes)
        after = sum(outcome.output_bytes for outcome in outcomes)
        click.echo(f"{before:,} bytes of sources became {after:,} ({after / before:.1%})")
    if failures:
        raise click.exceptions.Exit(1)
