"""Tasks that need each other's results, run side by side and within bounded memory."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Sequence
from threading import Condition
from typing import Any, Generic, TypeVar

from stereocodec.runtime.threads import parallel_map, thread_count, use_threads

Result = TypeVar("Result")

_LEAD = 6  # tasks for each thread, by which others may get ahead of one that is held up


class Task(Generic[Result]):
    """`work` may read the `result` of each task that it `needs`."""

    result: Result

    def __init__(self, work: Callable[[], Result], needs: Iterable[Task[Any]] = ()) -> None:
        self.work, self.needs = work, list(dict.fromkeys(needs))


def run_tasks(goals: Sequence[Task[Any]], width: int) -> None:
    """Run the goals and all that they need, of which about `width` can run at one time.

    Tasks start in the order in which the goals need them, and a result is dropped once all that
    need it have run. So only those of a few goals are held at once. Threads beyond `width` are
    shared out, for the tasks' own use.
    """
    threads = thread_count()
    workers = min(threads, width)
    schedule = _Schedule(goals, _LEAD * workers)

    def work(worker: int) -> None:
        with use_threads((threads + worker) // workers):
            schedule.work()

    parallel_map(work, range(workers))


class _Schedule:
    def __init__(self, goals: Sequence[Task[Any]], lead: int) -> None:
        self._lead, self._running = lead, set[int]()
        self._ranks: dict[Task[Any], int] = {}
        self._users: dict[Task[Any], list[Task[Any]]] = {}
        for goal in goals:
            self._enter(goal)
        self._tasks = list(self._ranks)
        self._unmet = {task: len(task.needs) for task in self._tasks}
        self._unserved = {task: len(users) for task, users in self._users.items()}
        self._ready = [rank for task, rank in self._ranks.items() if not task.needs]
        self._unstarted, self._changed = len(self._tasks), Condition()

    def _enter(self, task: Task[Any]) -> None:
        if task not in self._ranks:
            for needed in task.needs:
                self._enter(needed)
                self._users[needed].append(task)
            self._ranks[task], self._users[task] = len(self._ranks), []

    def work(self) -> None:
        try:
            while task := self._take():
                task.result = task.work()
                self._finish(task)
        finally:
            with self._changed:
                self._unstarted = 0  # after an error or Ctrl-C, the other threads stop too
                self._changed.notify_all()

    def _take(self) -> Task[Any] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._may_start() or not self._unstarted)
            if not self._unstarted:
                return None
            self._unstarted -= 1
            self._running.add(rank := heapq.heappop(self._ready))
            return self._tasks[rank]

    def _may_start(self) -> bool:
        return bool(self._ready) and all(
            self._ready[0] - rank <= self._lead for rank in self._running
        )

    def _finish(self, task: Task[Any]) -> None:
        with self._changed:
            self._running.remove(self._ranks[task])
            for needed in task.needs:
                self._unserved[needed] -= 1
                if not self._unserved[needed]:
                    del needed.result
            for user in self._users[task]:
                self._unmet[user] -= 1
                if not self._unmet[user]:
                    heapq.heappush(self._ready, self._ranks[user])
            self._changed.notify_all()
