"""What only a real process shows: its imports, signals, a full disk and a terminal."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
from synthetic import shifted_pair

import stereocodec

PROGRAM = [sys.executable, "-m", "stereocodec"]
TRUNCATE = ["truncate", "pair.sic", "--bpp", "4", "-o", "out.sic"]


@pytest.fixture(scope="module")
def data():
    return stereocodec.encode(*shifted_pair(40, 40)[:2], scheme="vls", lossless=True)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, data):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pair.sic").write_bytes(data)


def run_after(preparation, arguments):
    script = f"{preparation}\nfrom stereocodec.cli import main\nmain()"
    return subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )


@pytest.mark.parametrize("arguments", [["--help"], ["encode", "--help"], ["info", "pair.sic"]])
def test_help_and_info_load_nothing_heavy(arguments):
    forbid = "import sys; sys.modules.update(numpy=None, numba=None, PIL=None, rich=None)"
    done = run_after(forbid, arguments)
    assert done.returncode == 0, done.stderr


def test_truncate_needs_no_compiler():
    done = run_after("import sys; sys.modules.update(numba=None)", TRUNCATE)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_while_writing_leaves_no_output(tmp_path, number):
    strike = (
        "import os, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"os.fsync = lambda _: signal.raise_signal({number:d})"
    )
    done = run_after(strike, TRUNCATE)
    assert done.returncode in (128 + number, -number)
    assert "Traceback" not in done.stderr
    hidden_draft = "[!.]" if number == signal.SIGKILL else ""
    assert [path.name for path in tmp_path.glob(f"{hidden_draft}*")] == ["pair.sic"]


def test_a_full_disk_gets_one_line_and_spares_the_old_file(tmp_path):
    (tmp_path / "out.sic").write_bytes(b"old")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    done = run_after(f"import sys; sys.dont_write_bytecode = True; {limit}", [*TRUNCATE, "--force"])
    assert (done.returncode, done.stderr) == (1, "Error: out.sic: File too large\n")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.sic", "pair.sic"]
    assert (tmp_path / "out.sic").read_bytes() == b"old"


def test_a_file_sent_to_standard_output_is_not_mixed_with_its_summary():
    done = subprocess.run([*PROGRAM, *TRUNCATE[:-1], "/dev/stdout"], capture_output=True)
    assert f"{stereocodec.info(done.stdout)['bytes']:,} bytes".encode() in done.stderr


def test_a_code_page_that_lacks_a_letter_still_gets_the_result():
    environment = os.environ | {"PYTHONIOENCODING": "cp1251"}
    assert b"40?40" in subprocess.check_output([*PROGRAM, "info", "pair.sic"], env=environment)


def test_a_terminal_shows_progress():
    screen, terminal = pty.openpty()
    command = [*PROGRAM, "decode", "pair.sic", "-o", "out.png"]
    shown = b""
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        with suppress(OSError):  # how Linux reports that the other end has closed
            while output := os.read(screen, 4096):
                shown += output
    os.close(screen)
    assert process.returncode == 0
    assert b"Decoding pair.sic" in shown
