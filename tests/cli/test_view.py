import base64
import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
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


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_psnr_is_encodes_at_the_depth_that_encode_found(bits):
    views = (each.astype(np.uint16) << bits - 8 for each in (LEFT, RIGHT))
    stereocodec.write(stereocodec.StereoPair(*views), "l.png", "r.png")
    encoding = "encode l.png r.png -o a.sic -q 40 --scheme independent --json"
    report = json.loads(CliRunner().invoke(program, encoding.split()).stdout)
    assert report["bit_depth"] == bits
    assert view("a.sic", "--original", "l.png", "r.png", "-o", "page.html").exit_code == 0
    content = content_of("page.html")
    assert content["psnr"]["pair"] == pytest.approx(report["psnr"])
    assert np.abs(np.array(layer(content, "leftOriginal"), int) - LEFT).max() <= 1


@pytest.mark.parametrize(
    ("coded_bits", "given_bits", "message"),
    [(8, 16, "of 8 bits"), (12, 16, "of 12 bits"), (12, 10, "4 times"), (16, 12, "16 times")],
)
def test_original_of_another_depth_is_refused(coded_bits, given_bits, message):
    coded, given = (
        [each.astype(np.uint16) << bits - 8 for each in (LEFT, RIGHT)]
        for bits in (coded_bits, given_bits)
    )
    data = stereocodec.encode(*coded, bit_depth=coded_bits, quality=40, scheme="independent")
    Path("a.sic").write_bytes(data)
    stereocodec.write(stereocodec.StereoPair(*given), "l.png", "r.png")
    result = view("a.sic", "--original", "l.png", "r.png", "-o", "page.html")
    assert result.exit_code == 1 and message in result.stderr


@pytest.mark.parametrize("arguments", ["l.png r.png", "both.png --layout tb", "a.pns"])
def test_pictures_are_viewed_as_encode_reads_them(arguments):
    stereocodec.write(stereocodec.StereoPair(LEFT, RIGHT), "a.pns")
    assert view(*arguments.split(), "-o", "page.html").exit_code == 0
    assert np.array_equal(layer(content_of("page.html"), "right"), RIGHT)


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
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(webbrowser, "open", lambda url: opened.append(url) or found)
    result = view("pair.sic")
    assert opened == [Path(result.stdout.strip()).as_uri()]
    assert content_of(result.stdout.strip())["name"] == "pair.sic"
    assert ("No browser" in result.stderr) != found


@pytest.mark.skipif(os.name != "posix", reason="snaps are Linux's")
def test_page_is_where_a_snap_can_see_it_and_old_ones_go(monkeypatch, tmp_path):
    (tmp_path / "snap" / "bin").mkdir(parents=True)
    monkeypatch.setenv("PATH", str(tmp_path / "snap" / "bin"))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(webbrowser, "open", lambda url: True)
    old, recent = (Path(view("pair.sic").stdout.strip()) for _ in range(2))
    os.utime(old, (0, time.time() - 25 * 3600))
    new = Path(view("pair.sic").stdout.strip())
    assert {*tmp_path.glob("stereocodec-pages/*")} == {recent.parent, new.parent}


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("pair.sic --original both.png both.png -o a.html", 1, "32×24, but the original's 32×48"),
        ("pair.sic -o l.png", 1, "exists already"),
        ("pair.sic -o pair.sic --force", 1, "is an input too"),
        ("pair.sic --original r.png l.png -o a.html", 1, "name the left picture first"),
        ("l.png -o a.html", 1, "--layout"),
        ("l.png --original l.png r.png -o a.html", 1, "not a .sic file"),
        ("pair.sic l.png", 2, "--original"),
        (". -o a.html", 2, "names a folder"),
        (". --swap", 2, "a folder takes no"),
        ("pair.sic --fit 9x9 -o a.html", 2, "belongs to an album"),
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
