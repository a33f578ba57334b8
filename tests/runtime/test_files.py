import errno
import os
import stat
from unittest.mock import DEFAULT, Mock

import pytest

from stereocodec import DamagedFileError, StereoCodecError, StereoCodecWarning
from stereocodec.runtime.files import (
    Draft,
    blame,
    check_outputs,
    read_file,
    write_file,
    write_files,
)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def meanwhile(monkeypatch):
    """Sets what happens when an output is written, but has no name yet."""
    return lambda event: monkeypatch.setattr(os, "fsync", lambda descriptor: event())


def test_a_file_has_its_name_only_when_it_is_whole(tmp_path, meanwhile):
    seen = []
    meanwhile(lambda: seen.append((tmp_path / "out").exists()))
    write_file(tmp_path / "out", b"whole", force=False)
    assert (seen, contents(tmp_path)) == ([False], {"out": b"whole"})


def test_an_existing_file_is_replaced_only_by_force_and_keeps_its_mode(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    path.chmod(0o600)
    with pytest.raises(StereoCodecError, match="--force"):
        write_file(path, b"new", force=False)
    write_file(path, b"new", force=True)
    assert contents(tmp_path) == {"out": b"new"}
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path, meanwhile):
    meanwhile(lambda: (tmp_path / "out").write_bytes(b"theirs"))
    with pytest.raises(StereoCodecError, match="exists"):
        write_file(tmp_path / "out", b"ours", force=False)
    assert contents(tmp_path) == {"out": b"theirs"}


@pytest.mark.parametrize("has_links", [True, False])
def test_of_two_drafts_only_one_gets_the_name(tmp_path, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", Mock(side_effect=PermissionError(errno.EPERM, "no")))
    with Draft(tmp_path / "out") as first, Draft(tmp_path / "out") as second:
        first.write([b"first"])
        second.write([b"second"])
        first.publish(force=False)
        with pytest.raises(StereoCodecError, match="exists"):
            second.publish(force=False)
    assert contents(tmp_path) == {"out": b"first"}


def test_a_scanner_that_holds_a_draft_for_a_moment_fails_nothing(tmp_path, monkeypatch):
    busy = [PermissionError(errno.EACCES, "in use"), DEFAULT]
    monkeypatch.setattr(os, "replace", Mock(side_effect=busy, wraps=os.replace))
    write_file(tmp_path / "out", b"data", force=True)
    assert contents(tmp_path) == {"out": b"data"}


def test_a_disk_that_refuses_dates_gets_the_file_and_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "utime", Mock(side_effect=PermissionError(errno.EPERM, "no")))
    with pytest.warns(StereoCodecWarning, match="refuses its date"):
        write_files([tmp_path / "out"], [b"data"], False, times=[0])
    assert contents(tmp_path) == {"out": b"data"}


def test_a_file_becomes_read_only_under_its_own_name(tmp_path):
    with Draft(tmp_path / "out", mode=0o400) as draft:
        draft.write([b"data"])
        assert [stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()] == [0o600]
        draft.publish(force=False)
    assert stat.S_IMODE((tmp_path / "out").stat().st_mode) == 0o400


def test_an_interruption_harms_nothing(tmp_path, meanwhile):
    (tmp_path / "out").write_bytes(b"old")
    meanwhile(Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        write_file(tmp_path / "out", b"new", force=True)
    assert contents(tmp_path) == {"out": b"old"}


def test_a_disk_that_fills_at_the_second_output_leaves_neither(tmp_path, meanwhile):
    meanwhile(Mock(side_effect=[None, OSError(errno.ENOSPC, "No space left on device")]))
    with pytest.raises(StereoCodecError, match="right: No space"):
        write_files([tmp_path / "left", tmp_path / "right"], [b"one", b"two"], force=False)
    assert contents(tmp_path) == {}


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to("real")
    write_file(tmp_path / "link", b"data", force=False)
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_bytes() == b"data"


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        write_file(tmp_path / "pipe", b"data", force=False)
        assert pipe.read() == b"data"


@pytest.mark.parametrize("name", ["x" * 255, "ö" * 127, "🙂" * 63])
def test_the_longest_name_can_be_written(tmp_path, name):
    write_file(tmp_path / name, b"data", force=False)
    assert contents(tmp_path) == {name: b"data"}


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        (["source"], "is an input"),
        (["out", "./out"], "two outputs"),
        (["."], "is a folder"),
        (["nowhere/out"], "no folder nowhere"),
    ],
)
def test_impossible_outputs_are_refused_even_by_force(tmp_path, monkeypatch, names, reason):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(StereoCodecError, match=reason):
        check_outputs(names, force=True, inputs=[tmp_path / "source"])


def test_errors_name_the_file_and_keep_their_kind(tmp_path):
    with pytest.raises(StereoCodecError, match="absent: No such file"):
        read_file(tmp_path / "absent")
    with pytest.raises(DamagedFileError, match=r"^a and b: cause$"), blame("a", "b"):
        raise DamagedFileError("cause")
