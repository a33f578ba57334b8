"""Running many tasks on a Dask cluster."""

import logging
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from sicfile.errors import StereoCodecError
from stereocodec.collection.workers import Failure, Result, Task, attempt

CONNECT_SECONDS = 10
# Enough to keep every worker busy, while few finished files wait in the cluster's memory.
TASKS_PER_THREAD = 3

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

    waiting = iter(tasks)
    running: dict[Any, Task] = {}
    finished = distributed.as_completed(loop=client.loop)

    def top_up() -> None:
        room = TASKS_PER_THREAD * max(sum(client.nthreads().values()), 1) - len(running)
        for task in islice(waiting, max(room, 0)):
            future = client.submit(attempt, work, task, 1, pure=False)
            running[future] = task
            finished.add(future)

    def outcome(future: Any) -> Result | Failure:
        try:
            result: Result | Failure = future.result()
        except distributed.KilledWorker:
            return Failure("each worker that tried it died, perhaps for lack of memory")
        except (ImportError, AttributeError) as error:
            raise StereoCodecError(
                f"a worker lacks this release of stereocodec: {error}"
            ) from error
        return result

    # Dask logs a traceback for a lost connection, of which the error below tells in one line.
    with distributed.utils.silence_logging_cmgr(logging.CRITICAL), client:
        try:
            if not client.nthreads():
                _log.info("%s has no workers yet: waiting for one", address)
            top_up()
            for future in finished:
                yield running.pop(future), outcome(future)
                top_up()
        except (CancelledError, OSError) as error:
            message = f"{address}: the scheduler is gone; the same command resumes the work"
            raise StereoCodecError(message) from error
