import multiprocessing
import os
import time
from functools import partial
from operator import call

from stereocodec.collection.runs.workers import Failure, run_locally


def test_an_error_or_a_dead_process_fails_only_its_own_task():
    tasks = [partial(abs, -1), partial(os._exit, 1), partial(int, "x"), partial(abs, -4)]
    outcomes = dict(run_locally(call, tasks, jobs=2))
    assert [outcomes[task] for task in tasks] == [
        1,
        Failure("its process died, perhaps for lack of memory"),
        Failure("ValueError: invalid literal for int() with base 10: 'x'"),
        4,
    ]


def test_workers_end_when_their_caller_stops_listening():
    others = set(multiprocessing.active_children())
    outcomes = run_locally(time.sleep, [0, 1000], jobs=2)
    next(outcomes)
    workers = set(multiprocessing.active_children()) - others
    outcomes.close()
    for worker in workers:
        assert multiprocessing.connection.wait([worker.sentinel], timeout=60)
    assert len(workers) == 2
