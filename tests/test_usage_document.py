"""The examples of docs/usage.md run, on a small pair in the sample's place."""

import random
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from synthetic import layered_pair

import stereocodec
from stereocodec.cli import program

TEXT = (Path(__file__).parent.parent / "docs" / "usage.md").read_text(encoding="utf-8")
EXAMPLE, LOADER = re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)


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
    exec(EXAMPLE, {})
    assert stereocodec.read("back.mpo").left.shape == (64, 96, 3)


def test_the_loader_takes_the_same_random_crop_of_both_views():
    places = np.arange(40 * 150, dtype=np.uint16).reshape(40, 150)
    data = stereocodec.encode(places, places + 1, lossless=True, effort="fast", tile=128)
    Path("samples/places.sic").write_bytes(data)
    exec(LOADER, names := {})
    crops, corners = names["StereoCrops"]("samples", side=32), set()
    random.seed(0)
    for _ in range(3):
        (crop,) = crops
        corners.add(corner := round(crop[0, 0, 0, 0] * 65535))
        expected = corner + places[:32, :32]
        assert np.array_equal(np.rint(crop * 65535), [[expected], [expected + 1]])
    assert len(corners) == 3
