"""Decoding a part of a file, and what is left of a damaged one."""

from pathlib import Path

import numpy as np
import pytest
import stereo_files as files
import tifffile
from click.testing import CliRunner
from forgery import damaged
from PIL import Image
from synthetic import shifted_pair

import stereocodec
from stereocodec.cli import program

VIEWS = shifted_pair(32, 256)[:2]


@pytest.fixture(scope="module")
def tiled():
    return stereocodec.encode(*VIEWS, lossless=True, effort="fast", tile=128)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, tiled):
    monkeypatch.chdir(tmp_path)
    Path("a.sic").write_bytes(tiled)


def run(line, status=0):
    result = CliRunner().invoke(program, line.split(" "), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stderr


def pixels(name):
    return np.asarray(Image.open(name))


def test_a_region_and_a_view_have_the_samples_of_the_whole():
    run("decode a.sic -o 0.png 1.png --region 3 120 10 20")
    run("decode a.sic -o right.png --view right")
    run("decode a.sic -o left.png --view left --region 3 120 10 20")
    assert all(np.array_equal(pixels(f"{n}.png"), VIEWS[n][3:13, 120:140]) for n in (0, 1))
    assert np.array_equal(pixels("right.png"), VIEWS[1])
    assert np.array_equal(pixels("left.png"), pixels("0.png"))


def test_a_region_gets_its_own_georeference():
    tags = [(33550, "d", 3, (2, 3, 0)), (33922, "d", 6, (0, 0, 0, 100, 500, 0))]
    tifffile.imwrite("left.tif", files.LEFT, metadata=None)
    tifffile.imwrite("right.tif", files.RIGHT, metadata=None, extratags=tags)
    data = stereocodec.encode_file("left.tif", "right.tif", scheme="independent")
    Path("b.sic").write_bytes(data)
    run("decode b.sic -o part.tif --view right --region 4 10 8 8")
    with tifffile.TiffFile("part.tif") as part:
        assert part.pages[0].tags[33922].value == (0, 0, 0, 120, 488, 0)


def test_the_field_of_view_is_that_of_the_whole_view():
    run("decode a.sic -o vr.jpg --layout stereo --fov 180 --region 0 128 32 64")
    packet = Image.open("vr.jpg").info["xmp"].decode()
    stated = 'FullPanoWidthPixels="512"', 'LeftPixels="256"', 'ImageWidthPixels="64"'
    assert all(each in packet for each in stated)


def test_partial_names_the_tiles_that_are_lost(tiled):
    Path("a.sic").write_bytes(damaged(tiled, "right"))
    assert "--partial saves" in run("decode a.sic -o 0.png 1.png", 1)
    assert "--partial saves" in run("decode a.sic -o 1.png --view right", 1)
    said = run("decode a.sic -o 0.png 1.png --partial")
    assert "Lost from the right view" in said and "(0, 128, 32, 128)" in said
    assert "left view" not in said
    assert np.array_equal(pixels("0.png"), VIEWS[0])
    assert np.array_equal(pixels("1.png")[:, :100], VIEWS[1][:, :100])


def test_a_cameras_file_is_pointed_to_export():
    Path("a.mpo").write_bytes(files.mpo())
    assert "export converts it" in run("decode a.mpo -o a.png", 1)


@pytest.mark.parametrize(
    "options, status, cause",
    [
        ("-o a.png --region 0 250 8 8", 1, "32 rows and 256 columns"),
        ("-o a.png --region -1 0 8 8", 1, "not within"),
        ("-o a.png --region 0 0 -8 -8", 1, "is empty"),
        ("-o a.mpo --view left", 1, "holds both views"),
        ("-o a.png b.png --view left", 2, "two are named"),
        ("-o a.png --view left --converge 0", 2, "--converge needs both views"),
    ],
)
def test_an_impossible_part_is_refused(options, status, cause):
    assert cause in run(f"decode a.sic {options}", status)
    assert list(Path().iterdir()) == [Path("a.sic")]
