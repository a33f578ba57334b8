import base64
import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import urllib.request
import webbrowser
from pathlib import Path

import numpy as np
import pytest
import stereo_files as files
from click.testing import CliRunner
from PIL import Image
from stereo_files import LEFT, RIGHT
from synthetic import psnr, shifted_pair

import stereocodec
from stereocodec.cli import program


def view(*arguments):
    return CliRunner().invoke(program, ["view", *arguments])


def content_of(name):
    return json.loads(re.search(r'json">(.*)</script>', Path(name).read_text("utf-8"))[1])


def layer(content, name):
    return Image.open(io.BytesIO(base64.b64decode(content["layers"][name]["source"].split(",")[1])))


@pytest.fixture(autouse=True)
def pair(tmp_path, monkeypatch):
    """pair.sic, made of l.png and r.png, in the working folder. Gives the decoded pair."""
    monkeypatch.chdir(tmp_path)
    metadata = stereocodec.Metadata(files.exif(), files.xmp(), files.PROFILE)
    original = stereocodec.StereoPair(LEFT, RIGHT, 8, metadata, metadata)
    stereocodec.write(original, "l.png", "r.png")
    stereocodec.write(original, "both.png", layout="tb")
    Path("pair.sic").write_bytes(stereocodec.encode(original, quality=40, scheme="independent"))
    return stereocodec.decode(Path("pair.sic").read_bytes())


def test_page_holds_the_exact_views_with_their_profile_alone(pair):
    assert view("pair.sic", "-o", "page.html").exit_code == 0
    right = layer(content_of("page.html"), "right")
    assert np.array_equal(right, pair.right)
    assert right.info == {"icc_profile": files.PROFILE}


@pytest.mark.parametrize(
    "arguments",
    [
        "pair.sic --original l.png r.png",
        "--original l.png r.png pair.sic",
        "pair.sic --original both.png --layout tb",
        "pair.sic --original r.png l.png --swap",
    ],
)
def test_original_is_read_as_encode_reads_it(pair, arguments):
    assert view(*arguments.split(), "-o", "page.html").exit_code == 0
    expected = psnr([LEFT, RIGHT], [pair.left, pair.right])
    assert content_of("page.html")["psnr"]["pair"] == pytest.approx(expected)


@pytest.mark.parametrize(("channels", "bit_depth"), [(1, 12), (2, 8), (4, 16)])
def test_every_kind_of_view_is_shown_in_its_true_tones(channels, bit_depth):
    left, right, *_ = shifted_pair(24, 32, 2, channels=channels, bit_depth=bit_depth)
    flat = stereocodec.DisparityMap.zero(24, 32)
    options = {"bit_depth": bit_depth, "scheme": "residual", "disparity": flat}
    Path("a.sic").write_bytes(stereocodec.encode(left, right, lossless=True, **options))
    stereocodec.write(stereocodec.StereoPair(left, right), "l.png", "r.png")
    assert view("a.sic", "--original", "l.png", "r.png", "-o", "page.html").exit_code == 0
    content = content_of("page.html")
    assert np.array_equal(layer(content, "left"), np.rint(left * (255 / (2**bit_depth - 1))))
    assert content["psnr"]["pair"] is None


def test_dim_sensor_data_is_brightened_and_marked_so():
    dim = LEFT.astype(np.uint16) * 2
    dim[0, 0] = 4095
    data = stereocodec.encode(dim, dim, bit_depth=12, lossless=True, scheme="independent")
    Path("a.sic").write_bytes(data)
    assert view("a.sic", "-o", "page.html").exit_code == 0
    content = content_of("page.html")
    assert content["display"] == {"exact": True, "brightening": 3}
    assert np.array_equal(layer(content, "left"), np.rint(dim.clip(0, 511) * (255 / 511)))


def test_large_views_are_jpeg_unless_they_are_compared(monkeypatch):
    monkeypatch.setattr("stereocodec.viewer.layers._MOST_EXACT_PIXELS", 700)
    for name, extra, kind in [("a", [], "JPEG"), ("b", ["--original", "l.png", "r.png"], "PNG")]:
        assert view("pair.sic", "-o", name, *extra).exit_code == 0
        assert layer(content_of(name), "left").format == kind
        assert content_of(name)["display"]["exact"] == (kind == "PNG")


@pytest.mark.parametrize("found", [True, False])
def test_without_an_output_the_page_opens_in_the_browser(monkeypatch, tmp_path, found):
    opened = []
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(webbrowser, "open", lambda url: opened.append(url) or found)
    result = view("pair.sic")
    assert opened == [Path(result.stdout.strip()).as_uri()]
    assert content_of(result.stdout.strip())["name"] == "pair.sic"
    assert ("No browser" in result.stderr) != found


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("pair.sic --original both.png both.png -o a.html", 1, "32×24, but the original's 32×48"),
        ("pair.sic -o l.png", 1, "exists already"),
        ("pair.sic -o pair.sic --force", 1, "is an input too"),
        ("l.png -o a.html", 1, "not a .sic file"),
        ("pair.sic l.png", 2, "--original"),
        (". -o a.html", 2, "a folder takes neither"),
    ],
)
def test_bad_input_gets_one_line_and_no_page(arguments, status, message):
    result = view(*arguments.split())
    assert result.exit_code == status
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert not Path("a.html").exists()


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C as a signal")
def test_folder_is_served_until_ctrl_c():
    with subprocess.Popen(
        [sys.executable, "-m", "stereocodec", "view", "."],
        env={**os.environ, "BROWSER": "true"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(process.stdout.readline().strip()) as page:
                assert b'id="gallery"' in page.read()
        finally:
            process.send_signal(signal.SIGINT)
        assert process.stderr.read() == "Showing . at this address, until Ctrl-C.\n"
    assert process.returncode == 0
