"""Running many tasks on a Dask cluster."""

import copyreg
import logging
import pkgutil
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from sicfile.errors import StereoCodecError
from stereocodec.collection.runs.workers import Failure, Result, Task, attempt

CONNECT_SECONDS = 10
# Enough to keep every worker busy, while few finished files wait in the cluster's memory.
TASKS_PER_THREAD = 3

_POLL_SECONDS = 1
# The standard library looks this up on a machine, so that asking needs none of our code there.
_RELEASE_MODULE = "stereocodec.collection.release"
_QUESTION = pkgutil.resolve_name, f"{_RELEASE_MODULE}:RELEASE"
_KILLED = Failure("each worker that tried it died, perhaps for lack of memory")

_log = logging.getLogger(__name__)


def run_on_cluster(
    work: Callable[[Task], Result], tasks: Iterable[Task], address: str
) -> Generator[tuple[Task, Result | Failure], None, None]:
    """Each task with its outcome, as they finish.

    Dask repeats a task whose worker dies, so `work` must leave the writing of files to the caller.
    """
    try:
        import distributed
    except ImportError:
        raise StereoCodecError("--scheduler needs the `cluster` extra of stereocodec") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StereoCodecError(f"{address}: no Dask scheduler answers: {error}") from error

    # Python 3.13 pickles a path under a module that earlier ones lack.
    copyreg.pickle(type(Path()), lambda path: (_path, (str(path),)))
    # Dask logs a traceback for a lost connection, of which the error below tells in one line.
    with distributed.utils.silence_logging_cmgr(logging.CRITICAL), client:
        try:
            cluster, suspects = _Cluster(client, address), []
            for task, outcome in cluster.run(work, iter(tasks)):
                if outcome is _KILLED:
                    suspects.append(task)
                else:
                    yield task, outcome
            # Dask blames all tasks that a dead worker had. Alone, each answers for itself.
            for task in suspects:
                yield from cluster.run(work, iter([task]))
        except (CancelledError, OSError) as error:
            message = f"{address}: the scheduler is gone; the same command resumes the work"
            raise StereoCodecError(message) from error


def _path(text: str) -> Path:
    return Path(text)


class _Cluster:
    """A client whose scheduler and workers have this release, also those that join later."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._checked: set[str] = set()
        self._had_workers = True
        try:
            answer = client.run_on_scheduler(*_QUESTION)
        except (ImportError, AttributeError) as error:
            answer = error
        _check_release(f"the scheduler {address}", answer)

    def run(
        self, work: Callable[[Task], Result], waiting: Iterator[Task]
    ) -> Iterator[tuple[Task, Result | Failure]]:
        import distributed

        running: dict[Any, Task] = {}
        upcoming = list(islice(waiting, 1))  # the next task, if there is one
        while running or upcoming:
            finished = [future for future in running if future.done()]
            # No result is that of an unchecked worker. Nor does a task wait for the first worker:
            # it would end a wrong one before that could be named.
            threads = self._checked_threads()
            for future in finished:
                try:
                    outcome = future.result()
                except distributed.KilledWorker:
                    outcome = _KILLED
                yield running.pop(future), outcome
            while upcoming and len(running) < TASKS_PER_THREAD * threads:
                task = upcoming.pop()
                running[self._client.submit(attempt, work, task, 1, pure=False)] = task
                upcoming += islice(waiting, 1)
            if running:
                with suppress(TimeoutError), self._client.as_current():
                    distributed.wait(list(running), _POLL_SECONDS, "FIRST_COMPLETED")
            elif upcoming:
                time.sleep(_POLL_SECONDS)

    def _checked_threads(self) -> int:
        """The number of the workers' threads. Raises if one of the workers is wrong."""
        workers = self._client.nthreads()
        if new := sorted(workers.keys() - self._checked):
            answers = self._client.run(*_QUESTION, workers=new, on_error="return")
            for worker, answer in sorted(answers.items()):
                if not isinstance(answer, OSError):  # it has gone, or is asked again
                    _check_release(f"the worker {worker}", answer)
                    self._checked.add(worker)
        if self._had_workers and not workers:
            _log.info("%s has no workers: waiting for one", self._address)
        self._had_workers = bool(workers)
        return int(sum(workers.values()))


def _check_release(machine: str, answer: tuple[str, str] | Exception) -> None:
    from stereocodec.collection.release import RELEASE

    if isinstance(answer, Exception):
        if "named 'stereocodec'" in str(answer):
            fault = "lacks stereocodec"
        elif _RELEASE_MODULE in str(answer):
            fault = "has an older release of stereocodec"
        else:
            fault = f"cannot import stereocodec ({answer})"
    elif answer[1] != RELEASE[1] or len({answer[0], RELEASE[0]} - {""}) > 1:
        fault = f"has another release of stereocodec, {_described(answer)}"
    else:
        return
    raise StereoCodecError(f"{machine} {fault}; install {_described(RELEASE)} there")


def _described(release: tuple[str, str]) -> str:
    return "{} (source {})".format(*release).strip()
