import json

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image
from synthetic import layered_pair, psnr, shifted_pair

from stereocodec.cli import program
from stereocodec.disparity.fields import read_field

SCENE = layered_pair(64, 96, noise=1)
PAIR = "left.png", "right.png"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(SCENE)
    return tmp_path


def save(scene):
    for name, view in zip(PAIR, scene, strict=False):
        Image.fromarray(view).save(name)


def run(*arguments, status=0):
    result = CliRunner().invoke(program, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def test_the_figures_are_those_of_the_saved_map_on_pillows_grey():
    options = "--method", "bma", "--block", "8", "--precision", "1", "--range", "0", "9"
    figures = json.loads(run("disparity", *PAIR, *options, "--json", "-o", "map.npy").stdout)
    dx = np.load("map.npy").astype(int)
    left, right = (np.asarray(Image.open(name).convert("L")) for name in PAIR)
    predicted = np.take_along_axis(left, (np.arange(96) + dx).clip(0, 95), axis=1)
    counts = np.unique(dx[::8, ::8], return_counts=True)[1]
    assert figures["psnr"] == pytest.approx(psnr(right, predicted))
    assert figures["blocks"] == 96
    assert figures["entropy_bpp"] == pytest.approx(np.sum(counts * np.log2(96 / counts)) / dx.size)
    assert figures["memoryless_bpp"] > figures["entropy_bpp"]
    assert figures["coded_bpp"] == sum(m["coded_bits"] for m in figures["maps"].values()) / dx.size


def test_the_drawing_shows_disparities_and_outlines():
    result = run("disparity", *PAIR, "--method", "bma", "-o", "map.png")
    picture = np.asarray(Image.open("map.png")).astype(int)
    assert picture.shape == (64, 96, 3)
    assert picture[36, 44, 1] > picture[4, 4, 1]  # the card is yellower than the wall
    assert picture[32, 44].sum() < picture[33, 44].sum()
    assert "96 blocks" in result.stdout


def test_a_file_gives_the_map_and_the_bits_that_encode_reported():
    options = "--scheme", "residual", "--disparity", "jdblmo", "--lambda", "50", "--json"
    encoded = json.loads(run("encode", *PAIR, "-o", "pair.sic", *options).stdout)
    figures = json.loads(run("disparity", "pair.sic", "--json", "-o", "map.pfm").stdout)
    for name, bits in encoded["maps"].items():
        assert bits.items() <= figures["maps"][name].items()
    assert np.mean(read_field("map.pfm") == SCENE.dx) > 0.8


@pytest.mark.parametrize("name", ["map.npy", "map.pfm"])
def test_a_saved_map_goes_into_a_file_unchanged(name):
    run("disparity", *PAIR, "--method", "r", "-o", name)
    run("encode", *PAIR, "-o", "pair.sic", "--scheme", "residual", "--disparity", name)
    run("disparity", "pair.sic", "-o", "back.npy")
    assert np.array_equal(np.load("back.npy"), read_field(name))


def test_vertical_parts_are_saved_on_request_and_never_dropped_in_silence():
    save(shifted_pair(dx=4, dy=3))
    assert "--vertical" in run("disparity", *PAIR, "--method", "dispersion", "-o", "a.npy").stderr
    run("disparity", *PAIR, "--method", "dispersion", "-o", "b.npy", "--vertical")
    assert np.median(np.load("b.npy"), axis=(0, 1)).tolist() == [3, 4]


def test_disparities_beyond_the_papers_range_get_a_warning():
    assert "--range" not in run("disparity", *PAIR, "--method", "bma").stderr
    save(shifted_pair(96, 256, dx=50))
    assert "--range" in run("disparity", *PAIR, "--method", "bma").stderr


def test_an_exact_prediction_has_no_psnr():
    result = run("disparity", "left.png", "left.png", "--method", "bma", "--json")
    assert json.loads(result.stdout)["psnr"] is None


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (("missing.png", "right.png"), 1, "missing.png"),
        (("missing.sic",), 1, "missing.sic"),
        (("alone.sic",), 1, "no disparity map"),
        (("alone.sic", "--block", "4"), 2, "finished map"),
        ((*PAIR, "-o", "map.txt"), 1, ".npy or .pfm"),
        ((*PAIR, "-o", "left.png", "--force"), 1, "input"),
        ((*PAIR, "-o", "map.pfm", "--vertical"), 2, ".npy"),
        ((*PAIR, "--range", "5", "1"), 2, "range"),
        ((*PAIR, "--lambda", "nan"), 2, "lambda"),
    ],
)
def test_bad_input_gets_one_line(arguments, status, cause):
    run("encode", *PAIR, "-o", "alone.sic", "--scheme", "independent")
    (line,) = run("disparity", *arguments, status=status).stderr.splitlines()
    assert cause in line
