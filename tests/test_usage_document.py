"""The examples of docs/usage.md run, on a small pair in the sample's place."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner
from synthetic import layered_pair

import stereocodec
from stereocodec.cli import program

TEXT = (Path(__file__).parent.parent / "docs" / "usage.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("samples").mkdir()
    pair = stereocodec.StereoPair(*layered_pair()[:2])
    stereocodec.write(pair, "samples/left.png", "samples/right.png")


def test_the_commands_run():
    lines = re.findall(r"^stereocodec (.*)$", TEXT, re.MULTILINE)
    assert lines
    for line in lines:
        result = CliRunner().invoke(program, line)
        assert result.exit_code == 0, f"{line}: {result.output}"


def test_the_python_example_runs():
    (example,) = re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)
    exec(example, {})
    assert stereocodec.read("back.mpo").left.shape == (64, 96, 3)
