import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from stereocodec.runtime import jit

KERNEL = """
from stereocodec.runtime.jit import kernel

@kernel
def double(value):
    return 2 * value
"""

USE = """
import logging, stereocodec
logging.basicConfig(level=logging.INFO)
stereocodec.__path__.append(".")
from stereocodec.probe import double
assert double(2) == 4
"""


@pytest.fixture
def compiles(tmp_path):
    """Run a kernel where numba's own two folders cannot be made, and say if it was compiled."""
    (tmp_path / "probe.py").write_text(KERNEL)
    # Files in the folders' places stop even root, whom permissions do not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))
    environment["TMPDIR"] = str(tmp_path / "tmp")

    def run(preparation=""):
        command = [sys.executable, "-c", preparation + USE]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return "Compiling" in done.stderr

    return run


def test_a_read_only_install_compiles_once_and_says_so(compiles):
    assert [compiles(), compiles()] == [True, False]


def test_a_kernel_is_compiled_again_when_a_module_that_it_imports_changes(compiles, tmp_path):
    package = tmp_path / "stereocodec"
    shutil.copytree(
        Path(jit.__file__).parents[1], package, ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "between").mkdir()
    (package / "between/__init__.py").write_text("from stereocodec import constants")
    (package / "constants.py").write_text("FACTOR = 1")
    (tmp_path / "probe.py").write_text("from stereocodec.between import constants" + KERNEL)
    assert [compiles(), compiles()] == [True, False]
    (package / "constants.py").write_text("FACTOR = 22")
    assert compiles()


def test_a_cache_that_others_can_write_is_not_used(compiles, tmp_path):
    folder = tmp_path / "tmp" / f"stereocodec-cache-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert compiles()
    assert not list(folder.iterdir())


def test_a_disk_too_full_for_the_cache_stops_nothing(compiles):
    assert compiles("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))")
    assert compiles()


def test_a_damaged_entry_is_a_miss_and_is_replaced(compiles, tmp_path):
    def with_a_hole(data):
        code = data.index(b"ELF") if b"ELF" in data else len(data) // 2
        return data[:code] + bytes(200) + data[code + 200 :]

    assert compiles()
    for suffix, damage in (("nbi", lambda _: b""), ("nbc", lambda d: d[:99]), ("nbc", with_a_hole)):
        (file,) = tmp_path.rglob(f"*.{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert compiles()
    assert not compiles()


def test_a_numba_without_our_private_parts_uses_its_public_cache(compiles, tmp_path):
    (tmp_path / "__pycache__").unlink()
    changed = "import numba.core.runtime as part, numba.cpython.builtins; del part.rtsys"
    changed = "import numba; numba.njit(lambda: 0)(); " + changed
    assert [compiles(changed), compiles(changed)] == [True, False]


def test_disabling_the_compiler_gives_a_clear_error():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-m", "stereocodec", "disparity", "left.png", "right.png"]
    samples = Path(__file__).parents[2] / "samples"
    done = subprocess.run(command, cwd=samples, env=environment, capture_output=True, text=True)
    assert done.stderr == "Error: stereocodec runs only compiled: unset NUMBA_DISABLE_JIT\n"
