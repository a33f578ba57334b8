import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image
from synthetic import shifted_pair

import stereocodec
from stereocodec.cli import program
from stereocodec.collection.runs import cluster
from stereocodec.source import encode as encoding

NAMES = ("a", "deep/b", "deep/c")


def add_pair(folder, name, seed=0, **kind):
    scene = shifted_pair(32, 48, seed=seed, **kind)
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    for mark, view in (("L", scene.left), ("R", scene.right)):
        Image.fromarray(view).save(folder / f"{name}_{mark}.png")


def contents(folder):
    files = (
        path
        for path in folder.rglob("*")
        if path.is_file() and not path.name.startswith(".stereocodec.")
    )
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def photos(tmp_path):
    for seed, name in enumerate(NAMES):
        add_pair(tmp_path / "photos", name, seed)
    return tmp_path / "photos"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def batch(photos, out):
    def run(*options, output=out):
        arguments = ["batch", photos, "-o", output, "--scheme", "independent", *options]
        return CliRunner().invoke(program, list(map(str, arguments)), catch_exceptions=False)

    return run


def test_the_tree_is_mirrored_and_the_sources_stay(batch, photos, out):
    before = contents(photos)
    result = batch("--lossless", "--verify", "--swap")
    assert result.exit_code == 0
    assert "3 encoded, 0 skipped as done, 0 failed" in result.stdout
    assert sorted(contents(out)) == [f"{name}.sic" for name in NAMES]
    pair = stereocodec.decode(contents(out)["deep/b.sic"])
    assert np.array_equal(pair.right, Image.open(photos / "deep/b_L.png"))
    assert contents(photos) == before


def test_a_second_run_encodes_only_what_is_missing(batch, out):
    batch()
    whole, kept = contents(out), (out / "a.sic").stat().st_ino
    (out / "deep/b.sic").unlink()
    assert "1 encoded, 2 skipped as done, 0 failed" in batch("--verify").stdout
    assert (contents(out), (out / "a.sic").stat().st_ino) == (whole, kept)


def test_jobs_give_the_same_files_and_pass_on_notices(batch, photos, out, tmp_path):
    add_pair(photos, "twelve", channels=1, bit_depth=12)
    results = batch(), batch("--jobs", 2, output=tmp_path / "parallel")
    assert contents(tmp_path / "parallel") == contents(out)
    assert [result.stderr.count("the bit depth is 12") for result in results] == [1, 1]


def test_a_bad_source_stops_no_other_but_sets_the_status(batch, photos, out):
    (photos / "0.mpo").write_bytes(b"not a picture")
    (photos / "deep/c_R.png").unlink()
    result = batch()
    assert result.exit_code == 1
    assert "2 encoded, 0 skipped as done, 1 failed, 1 not paired" in result.stdout
    assert "0.mpo" in result.stderr
    assert "c_L.png" in result.stderr
    assert sorted(contents(out)) == ["a.sic", "deep/b.sic"]


def test_an_output_that_cannot_be_written_is_named_with_its_source(batch, photos, out):
    out.mkdir()
    (out / "deep").write_text("a file in a folder's place")
    result = batch()
    assert (result.exit_code, result.stdout[:38]) == (1, "1 encoded, 0 skipped as done, 2 failed")
    assert f"Failed: {photos / 'deep/b_L.png'}: {out / 'deep'}: " in result.stderr


def test_a_damaged_output_is_neither_done_nor_replaced_unasked(batch, out):
    batch()
    whole = contents(out)
    (out / "a.sic").write_bytes(whole["a.sic"][:-5])
    result = batch()
    assert result.exit_code == 1
    assert "a.sic is in the way" in result.stderr
    assert contents(out)["a.sic"] == whole["a.sic"][:-5]
    assert batch("--force").exit_code == 0
    assert contents(out) == whole


def test_a_lossy_file_does_not_count_as_a_lossless_one(batch):
    batch()
    assert "0 skipped as done, 3 failed" in batch("--lossless").stdout


def test_an_output_made_from_other_bytes_is_a_failure_that_names_both(batch, photos, out):
    batch()
    whole = contents(out)
    add_pair(photos, "a", seed=9)
    result = batch()
    assert (result.exit_code, contents(out)) == (1, whole)
    assert f"{photos / 'a_R.png'}: not stored, since {out / 'a.sic'} was made" in result.stderr


def test_a_source_that_changed_since_a_file_without_a_record_is_noticed(batch, photos, out):
    out.mkdir()
    pair = stereocodec.read(photos / "a_L.png", photos / "a_R.png")
    (out / "a.sic").write_bytes(stereocodec.encode(pair, scheme="independent"))
    assert "2 encoded, 1 skipped as done, 0 failed" in batch().stdout
    add_pair(photos, "a", seed=9)
    os.utime(out / "a.sic", (0, 0))
    assert "a.sic is older than its source" in batch().stderr
    result = batch("--verify")
    assert result.exit_code == 1
    assert "a.sic fails verification" in result.stderr


def test_a_file_that_fails_verification_is_not_written(batch, out, monkeypatch):
    encode = encoding.encode_source
    view = np.zeros((32, 48, 3), np.uint8)
    wrong = stereocodec.encode(view, view, scheme="independent")
    monkeypatch.setattr(
        encoding, "encode_source", lambda *a, **k: replace(encode(*a, **k), data=wrong)
    )
    assert batch("--verify").stderr.count("fails verification") == 3
    assert not contents(out)


def test_jobs_and_a_scheduler_are_wrong_usage(batch):
    assert batch("--jobs", 2, "--scheduler", "").exit_code == 2


def test_a_silent_scheduler_gets_one_line(batch, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = batch("--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert result.exit_code == 1
    assert result.stderr.count("\n") == 1
    assert "no Dask scheduler answers" in result.stderr


def test_a_cluster_finishes_although_a_busy_worker_is_killed(batch, out, tmp_path):
    import distributed

    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as cleanup:
        scheduler = distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", scheduler_port=0, scheduler_kwargs=loopback
        )
        cleanup.enter_context(scheduler)
        client = cleanup.enter_context(distributed.Client(scheduler, set_as_default=False))
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command += ["--no-nanny", "--nthreads=1", f"--local-directory={tmp_path}"]
        workers = {}
        for _ in range(2):
            worker = cleanup.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            cleanup.callback(worker.kill)
            workers[worker.pid] = worker
        client.wait_for_workers(2, timeout=120)
        address, victim = client.run(os.getpid).popitem()

        def kill_when_busy():
            for _ in range(6000):
                if client.processing()[address]:
                    workers[victim].kill()
                    return True
                time.sleep(0.02)

        killed = cleanup.enter_context(ThreadPoolExecutor(1)).submit(kill_when_busy)
        result = batch("--verify", "--scheduler", scheduler.scheduler_address)
        assert killed.result()

    assert "3 encoded, 0 skipped as done, 0 failed" in result.stdout
    batch(output=tmp_path / "local")
    assert contents(out) == contents(tmp_path / "local")
