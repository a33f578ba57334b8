import json
import shutil
import subprocess

import pytest


@pytest.fixture
def put(tmp_path):
    """Stores bytes under a name, and gives the path."""

    def put(data, name="picture"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return put


@pytest.fixture
def exiftool():
    """Gives the tags that an independent reader finds in a file."""
    if not shutil.which("exiftool"):
        pytest.skip("exiftool is not installed")

    def tags(path, *options, every_file=False):
        command = ["exiftool", "-json", "-a", "-G3:1", *options, str(path)]
        found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        return found if every_file else found[0]

    return tags
