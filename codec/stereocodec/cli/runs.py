"""What `batch` and `restore` share: where the work is done, and how a run is told of."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import click

from stereocodec.cli.options import jobs_option, together
from stereocodec.cli.terminal import as_json_text, progress, say
from stereocodec.collection.runs.outcomes import Outcome, Tally

if TYPE_CHECKING:
    from stereocodec.collection.runs.workers import Runner

runner_options = together(
    jobs_option, click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")
)


def choose_runner(jobs: int, scheduler: str | None) -> Runner:
    """What the values of `runner_options` ask for."""
    if scheduler is not None and jobs > 1:
        raise click.UsageError("--jobs and --scheduler contradict each other: give only one")
    if scheduler == "":
        raise click.UsageError("--scheduler needs an address")

    from stereocodec.collection.runs.cluster import run_on_cluster
    from stereocodec.collection.runs.workers import run_locally

    if scheduler:
        return partial(run_on_cluster, address=scheduler)
    return partial(run_locally, jobs=jobs)


@contextmanager
def tallied(description: str, total: int) -> Iterator[tuple[Tally, Callable[[Outcome], None]]]:
    """A tally, and the function that adds to it. Notices come at the end, even an early one."""
    tally = Tally()
    try:
        with progress(description, total) as advance:

            def tell(outcome: Outcome) -> None:
                tally.add(outcome)
                if outcome.message:
                    say("Failed: " * (outcome.status == "failed") + outcome.message)
                if outcome.replaced:
                    say(f"Replaced {outcome.replaced}")
                advance()

            yield tally, tell
    finally:
        for count, message in tally.notices():
            say(f"Notice for {count} {'file:' if count == 1 else 'files, such as'} {message}")


def finish(
    tally: Tally,
    result: Mapping[str, object],
    lines: Sequence[str],
    as_json: bool,
    remarks: Sequence[str] = (),
) -> None:
    """Print the result of a run, and set the exit status. The `remarks` have been said before."""
    notices = [{"count": 1, "example": remark} for remark in remarks]
    notices += [{"count": count, "example": message} for count, message in tally.notices()]
    whole = {**result, "replaced": tally.replaced, "failures": tally.failures, "notices": notices}
    click.echo(as_json_text(whole) if as_json else "\n".join(lines))
    if tally.failures:
        raise click.exceptions.Exit(1)
