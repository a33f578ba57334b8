import threading
from functools import partial

import pytest

from stereocodec.runtime.tasks import Task, run_tasks
from stereocodec.runtime.threads import thread_count, use_threads

PATIENCE = 20  # seconds, after which a wait counts as a failure


def run(goals, threads, width=8):
    with use_threads(threads):
        run_tasks(goals, width)


def test_tasks_run_once_and_in_the_order_in_which_the_goals_need_them():
    log = []

    def task(name, *needs):
        return Task(partial(log.append, name), needs)

    a, b, c = map(task, "abc")
    task("unneeded", a)
    first = task("first", b, a, b)
    run([first, task("second", c, a), first], threads=1)
    assert log == ["b", "a", "first", "c", "second"]


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_a_task_gets_the_results_that_it_needs(threads):
    def summing(needs):
        return Task(lambda: sum(each.result for each in needs), needs)

    row = [Task(lambda: 1)]
    for _ in range(6):
        row = [summing(row[max(at - 1, 0) : at + 1]) for at in range(len(row) + 1)]
    run(row, threads)
    assert [task.result for task in row] == [1, 6, 15, 20, 15, 6, 1]


def test_only_the_results_that_are_still_needed_are_held():
    parts = [Task(object) for _ in range(50)]
    goals = [
        Task(lambda: sum(hasattr(part, "result") for part in parts), parts[at : at + 3])
        for at in range(48)
    ]
    run(goals, threads=1)
    assert {goal.result for goal in goals} == {3}
    assert not any(hasattr(part, "result") for part in parts)


@pytest.mark.parametrize(("threads", "width", "shares"), [(3, 9, [1, 1, 1]), (5, 2, [2, 3])])
def test_tasks_run_side_by_side_and_share_out_spare_threads(threads, width, shares):
    together = threading.Barrier(len(shares), timeout=PATIENCE)

    def work():
        together.wait()
        return thread_count()

    goals = [Task(work) for _ in shares]
    run(goals, threads, width)
    assert sorted(goal.result for goal in goals) == shares


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_error_ends_the_run_and_the_threads_that_wait(error):
    together, log = threading.Barrier(2, timeout=PATIENCE), []

    def fail():
        together.wait()
        raise error

    needs = Task(fail), Task(together.wait)
    with pytest.raises(error):
        run([Task(partial(log.append, number), needs) for number in range(9)], threads=4)
    assert not log
