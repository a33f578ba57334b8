"""Running many tasks in processes of this machine, so that one bad task stops no other."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Protocol, TypeVar

from sicfile.errors import StereoCodecError
from stereocodec.runtime.threads import thread_count, use_threads

Task = TypeVar("Task")
Result = TypeVar("Result")

# A forked child would inherit locks that the threads of numba and BLAS hold.
_SPAWN = multiprocessing.get_context("spawn")


@dataclass(frozen=True)
class Failure:
    """Why a task has no result, in one line."""

    cause: str


class Runner(Protocol):
    """Does `work` on each task somewhere, and gives each with its outcome as they finish."""

    def __call__(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[tuple[Task, Result | Failure], None, None]: ...


def attempt(work: Callable[[Task], Result], task: Task, threads: int) -> Result | Failure:
    """Do one task on so many threads, and turn whatever goes wrong into a `Failure`."""
    try:
        with use_threads(threads):
            return work(task)
    except (StereoCodecError, OSError) as error:
        return Failure(str(error))
    except MemoryError:
        return Failure("there is not enough memory")
    except Exception as error:  # of other codecs' libraries, or our own fault: the rest goes on
        return Failure(f"{type(error).__name__}: {error}")


def run_locally(
    work: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Generator[tuple[Task, Result | Failure], None, None]:
    """Each task with its outcome, as they finish. The jobs share the threads in force.

    With several jobs, `work` runs in processes that end without notice when the generator is
    closed or this process dies. So it should leave the writing of files to the caller.
    """
    threads = max(1, thread_count() // jobs)
    if jobs == 1:
        yield from ((task, attempt(work, task, threads)) for task in tasks)
        return

    lifeline, our_end = _SPAWN.Pipe(duplex=False)
    # Each job has a pool of its own, because a process that dies breaks its whole pool.
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future[Result | Failure], tuple[Task, ProcessPoolExecutor]] = {}

    def next_outcome() -> tuple[Task, Result | Failure]:
        future = wait(running, return_when=FIRST_COMPLETED).done.pop()
        task, pool = running.pop(future)
        if isinstance(future.exception(), BrokenProcessPool):
            return task, Failure("its process died, perhaps for lack of memory")
        idle.append(pool)
        return task, future.result()

    def start(task: Task) -> None:
        pool = idle.pop() if idle else ProcessPoolExecutor(1, _SPAWN, _enlist, (lifeline, threads))
        try:
            with _interrupts_held():
                running[pool.submit(attempt, work, task, threads)] = task, pool
        except BrokenProcessPool:  # it died while it had nothing to do
            start(task)

    with lifeline, our_end:
        for task in tasks:
            if len(running) == jobs:
                yield next_outcome()
            start(task)
        while running:
            yield next_outcome()
        for pool in idle:
            pool.shutdown()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that starts within the block is deaf to Ctrl-C from its first moment."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _enlist(lifeline: Connection, threads: int) -> None:
    """Prepare a new process: it leaves Ctrl-C to its parent, and ends when the parent lets go."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.setdefault("OMP_NUM_THREADS", str(threads))  # for BLAS, which is not loaded yet
    threading.Thread(target=watch, daemon=True).start()
