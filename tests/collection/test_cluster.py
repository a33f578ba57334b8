"""A real scheduler and real workers, on the loopback address."""

import os
import re
import subprocess
import sys
import threading
from contextlib import ExitStack
from functools import partial
from operator import call

import pytest

from stereocodec import StereoCodecError
from stereocodec.collection import release
from stereocodec.collection.runs import cluster
from stereocodec.collection.runs.cluster import run_on_cluster
from stereocodec.collection.runs.workers import Failure

distributed = pytest.importorskip("distributed")

ABSENT = ModuleNotFoundError("No module named 'stereocodec'")


@pytest.fixture
def scheduler():
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 0}
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        scheduler_kwargs=loopback,
        worker_dashboard_address="127.0.0.1:0",
    ) as scheduler:
        yield scheduler


def test_a_worker_without_the_package_is_named_though_it_joins_late(scheduler, tmp_path):
    (tmp_path / "stereocodec.py").write_text(f"raise {ABSENT!r}")
    command = [sys.executable, "-m", "distributed.cli.dask_worker"]
    command += [scheduler.scheduler_address, "--host=127.0.0.1"]
    command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0", "--no-nanny"]
    command += ["--nthreads=1", f"--local-directory={tmp_path}"]
    with ExitStack() as cleanup:

        def tasks():
            worker = cleanup.enter_context(subprocess.Popen(command, cwd=tmp_path))
            cleanup.callback(worker.kill)
            yield -1

        with pytest.raises(StereoCodecError, match=r"^the worker tcp://127.0.0.1:\d+ lacks stereo"):
            list(run_on_cluster(abs, tasks(), scheduler.scheduler_address))


def test_a_worker_of_another_release_is_named_before_any_task(scheduler, monkeypatch):
    scheduler.scale(1)
    scheduler.wait_for_workers(1)
    theirs = release.RELEASE[1]
    monkeypatch.setattr(release, "RELEASE", (release.RELEASE[0], "0badc0de"))  # the scheduler's too
    with pytest.raises(StereoCodecError, match=f"^the worker .* another .*{theirs}.*0badc0de"):
        list(run_on_cluster(os._exit, [1], scheduler.scheduler_address))


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (ABSENT, "lacks stereocodec"),
        (ModuleNotFoundError(f"No module named '{release.__name__}'"), "has an older release"),
        (ImportError("numpy is broken"), "cannot import stereocodec (numpy is broken)"),
    ],
)
def test_a_wrong_scheduler_is_named(scheduler, monkeypatch, error, words):
    monkeypatch.setattr(cluster, "_QUESTION", (exec, f"raise {error!r}"))
    address = scheduler.scheduler_address
    with pytest.raises(StereoCodecError, match=re.escape(f"the scheduler {address} {words}")):
        list(run_on_cluster(abs, [-1], address))


def test_a_task_behind_one_that_kills_the_only_worker_is_tried_again(scheduler):
    scheduler.scale(1)
    scheduler.wait_for_workers(1)

    def deadly():
        threading.Event().wait(0.3)  # until the others are queued behind it
        os._exit(1)

    tasks = [deadly, partial(abs, -2), partial(abs, -3)]
    outcomes = dict(run_on_cluster(call, tasks, scheduler.scheduler_address))
    died = Failure("each worker that tried it died, perhaps for lack of memory")
    assert [outcomes[task] for task in tasks] == [died, 2, 3]
