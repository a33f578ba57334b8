"""Spreading independent pieces of work over threads. The count never changes a result."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import TypeVar

from sicfile.errors import StereoCodecError

Item = TypeVar("Item")
Result = TypeVar("Result")

_requested: ContextVar[int | None] = ContextVar("threads", default=None)
_pools = threading.local()


def thread_count() -> int:
    """The number of threads in force: the one asked for, or else one for each usable core."""
    if requested := _requested.get():
        return requested
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def use_threads(count: int | None) -> Iterator[None]:
    """Set the number of threads within a block. None keeps the present number."""
    if count is not None and not (isinstance(count, Integral) and count >= 1):
        raise StereoCodecError(f"the number of threads must be a whole number from 1: {count!r}")
    token = _requested.set(count or _requested.get())
    try:
        yield
    finally:
        _requested.reset(token)


def _pool(count: int) -> ThreadPoolExecutor:
    """The calling thread's own helpers. Their work stays on one thread, unless it asks for more."""
    pools: dict[str, ThreadPoolExecutor] = vars(_pools)
    key = f"{count} in {os.getpid()}"  # a forked child inherits a pool, but not its threads
    if key not in pools:
        pools[key] = ThreadPoolExecutor(count, initializer=_requested.set, initargs=(1,))
    return pools[key]


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`[function(item) for item in items]`, on several threads."""
    work, count = list(items), thread_count()
    if count == 1 or len(work) < 2:
        return [function(item) for item in work]
    waiting, results = deque(enumerate(work)), {}

    def take_work() -> None:
        try:
            while job := _take(waiting):
                results[job[0]] = function(job[1])
        finally:
            waiting.clear()  # after an error or Ctrl-C, the other threads stop too

    # The caller works too: it is awake already, and need not wait for a thread that has no core.
    pool = _pool(count - 1)
    others = [pool.submit(take_work) for _ in range(min(count, len(work)) - 1)]
    try:
        with use_threads(1):
            take_work()
    finally:
        for other in others:
            if not other.cancel():
                other.result()
    return [results[index] for index in range(len(work))]


def _take(waiting: deque[Item]) -> Item | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def spans(length: int, smallest: int) -> list[tuple[int, int]]:
    """Cut `range(length)` into a (start, stop) for each thread, none shorter than `smallest`."""
    most = length // max(smallest, 1)
    if most < 2:
        return [(0, length)]
    count = min(thread_count(), most)
    return [(length * index // count, length * (index + 1) // count) for index in range(count)]
