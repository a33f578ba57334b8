import hashlib
import resource
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from stereocodec import StereoCodecError
from stereocodec.collection.archive.checksums import LIST, Checksums
from stereocodec.collection.archive.survey import Survey

SHA = hashlib.sha256(b"").hexdigest()


def add(checksums, *names):
    with checksums.locked():
        checksums.add(dict.fromkeys(names, SHA))


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="sha256sum is not installed")
def test_sha256sum_reads_any_name_and_skips_what_is_struck(tmp_path):
    names = ["-", " a", "*b", "c\\d", "e\nf", "g\r", "é", "\udcff"]
    for name in names:
        (tmp_path / name).touch()
    checksums = Checksums(tmp_path / LIST)
    add(checksums, "gone", "gone\\too", *names)
    checksums.remove(["gone", "gone\\too"])
    said = subprocess.check_output(["sha256sum", "--strict", "-c", LIST], cwd=tmp_path, input=b"x")
    assert said.count(b": OK") == len(names)
    assert list(Checksums(tmp_path / LIST).hashes) == names


def test_a_list_may_be_saved_by_windows_but_not_lead_outside(tmp_path):
    (tmp_path / "c").touch()
    lines = [f"\ufeff{SHA.upper()} *./a", "", f"{SHA}  ../b", "# mine", f"{SHA}  c"]
    (tmp_path / LIST).write_bytes("\r\n".join(lines).encode())
    add(checksums := Checksums(tmp_path / LIST), "d")
    assert (checksums.hashes, checksums.bad_lines) == (dict.fromkeys("acd", SHA), [3])


def test_half_a_line_is_dropped(tmp_path):
    (tmp_path / LIST).write_text(f"{SHA}  a\n{SHA}  hal")
    add(Checksums(tmp_path / LIST), "b")
    assert (tmp_path / LIST).read_text() == f"{SHA}  a\n{SHA}  b\n"


def test_a_full_disk_leaves_the_list_as_it_was(tmp_path):
    add(checksums := Checksums(tmp_path / LIST), "a")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(StereoCodecError, match="too large"):
            add(checksums, "b")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert (tmp_path / LIST).read_text() == f"{SHA}  a\n"


def test_runs_at_once_lose_no_line_of_each_other(tmp_path):
    def work(run):
        checksums = Checksums(tmp_path / LIST)
        for number in range(20):
            add(checksums, f"{run}-{number}", f"{run}-draft")
            with checksums.locked():
                checksums.remove([f"{run}-draft"])
                if number % 3 == 0:
                    checksums.tidy()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, range(3)))
    expected = {f"{run}-{number}": SHA for run in range(3) for number in range(20)}
    assert Checksums(tmp_path / LIST).hashes == expected


def test_a_name_whose_accent_a_mac_took_apart_is_still_listed(tmp_path):
    add(Checksums(tmp_path / LIST), "\u00e9")
    (tmp_path / "e\u0301").touch()
    assert Survey(tmp_path).state("e\u0301") == "intact"
