"""The course of a run. Workers compute, and this process alone writes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Protocol, TypeVar

from sicfile.errors import StereoCodecError
from stereocodec.collection.runs.outcomes import Outcome, Tell, collected_notices, naming
from stereocodec.collection.runs.workers import Failure, Runner


class AboutFiles(Protocol):
    @property
    def paths(self) -> Sequence[Path]:
        """The inputs, which a failure names."""


Item = TypeVar("Item")
Job = TypeVar("Job", bound=AboutFiles)
Product = TypeVar("Product")


def carry_out(
    items: Iterable[Item],
    begin: Callable[[Item], Job | Outcome],
    work: Callable[[Job], Product],
    finish: Callable[[Job, Product | Failure], Outcome],
    run: Runner,
    tell: Tell,
) -> None:
    """Take each item through three steps, and `tell` of it as soon as its outcome is known.

    `begin` gives the outcome at once where there is no work, and its errors name their files.
    `work` runs in a worker, so it is a module's function. Bad input fails only its own item.
    """

    def jobs() -> Iterator[Job]:
        for item in items:
            with failing_alone(tell):
                step = begin(item)
                if isinstance(step, Outcome):
                    tell(step)
                else:
                    yield step

    with closing(run(work, jobs())) as products:
        for job, product in products:
            do_here(partial(finish, job, product), job.paths, tell)


def do_here(action: Callable[[], Outcome], paths: Sequence[Path], tell: Tell) -> None:
    """Do the work on some files in this process, and tell of it with its notices."""
    with failing_alone(tell, *paths):
        with collected_notices(paths) as notices:
            outcome = action()
        tell(replace(outcome, notices=[*outcome.notices, *notices]))


@contextmanager
def failing_alone(tell: Tell, *paths: Path) -> Iterator[None]:
    """Tell of bad input within the block as a failure, which names one of the `paths`."""
    try:
        yield
    except StereoCodecError as error:
        tell(Outcome("failed", naming(paths, str(error)) if paths else str(error)))
