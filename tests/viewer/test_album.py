"""`view FOLDER -o SITE`: its files, and its page in a browser."""

import base64
import io
import json
import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import stereo_files as files
from browser_page import Gallery, in_both_browsers
from click.testing import CliRunner
from PIL import Image
from synthetic import shifted_pair

import stereocodec
from stereocodec import Metadata, StereoPair
from stereocodec.cli import program

SECRET = "Hidden-0815"
LEFT, RIGHT, *_ = shifted_pair(96, 192, 12, channels=3)


def make_album(*options, status=0):
    result = CliRunner().invoke(program, ["view", "trip", "-o", "site", *options])
    assert result.exit_code == status, result.output
    return result.stderr


def states():
    return {path: path.stat().st_mtime_ns for path in Path("site").rglob("*") if path.is_file()}


def pairs():
    texts = (path.read_text() for path in Path("site/pairs").iterdir())
    return {pair["name"]: pair for pair in (json.loads(t[t.index("{") : -2]) for t in texts)}


def flat(path, left, right):
    views = (np.full((32, 48, 3), colour, np.uint8) for colour in (left, right))
    stereocodec.write(StereoPair(*views), path)


@pytest.fixture(autouse=True)
def trip(tmp_path, monkeypatch):
    """A textured pair with private tags, from a private folder, and a flat one."""
    monkeypatch.chdir(tmp_path)
    tags = Image.Exif()
    tags.update({0x0110: "Camera", 0x010E: SECRET})
    tags.get_ifd(0x8769)[0xA431] = tags.get_ifd(0x8825)[0x1B] = SECRET
    metadata = Metadata(tags.tobytes(), files.xmp(f'dc:coverage="{SECRET}"'))
    for folder in ("trip/day #1", f"{SECRET}-left", "right"):
        Path(folder).mkdir(parents=True)
    sources = f"{SECRET}-left/a.png", "right/a.png"
    stereocodec.write(StereoPair(LEFT, RIGHT, 8, metadata, metadata), *sources)
    data = stereocodec.encode_file(*sources, lossless=True, scheme="independent")
    Path("trip/a.sic").write_bytes(data)
    flat("trip/day #1/b.pns", (255, 255, 255), (0, 0, 0))


def test_views_fit_and_converge_and_nothing_private_is_written(tmp_path):
    make_album("--fit", "96x96")
    found = pairs()
    sizes = {
        name: (pair["summary"]["width"], pair["summary"]["height"]) for name, pair in found.items()
    }
    assert sizes == {"a.sic": (96, 48), "b.pns": (48, 32)}
    assert found["a.sic"]["medianDisparity"] == 6
    assert found["a.sic"]["captions"]["left"] == [["Model", "Camera"]]
    for path in states():
        text = path.read_bytes()
        pictures = list(map(base64.b64decode, re.findall(rb"base64,([^\"]+)", text)))
        for private in (SECRET, tmp_path.name):
            assert not any(private.encode() in data for data in [text, *pictures])
        assert all(max(Image.open(io.BytesIO(data)).size) <= 96 for data in pictures)


def test_busy_pair_gives_up_quality_to_keep_its_size(monkeypatch):
    make_album()
    size = sum(len(layer["source"]) for layer in pairs()["a.sic"]["layers"].values())
    monkeypatch.setattr("stereocodec.viewer.gallery.album._VIEWS_BYTES", size // 2)
    make_album("--fit", "2000x2000")
    assert sum(len(layer["source"]) for layer in pairs()["a.sic"]["layers"].values()) <= size // 2


def test_second_run_writes_only_what_changed_and_removes_only_its_own():
    make_album()
    Path("site/pairs/notes.js").write_text("mine")
    first = states()
    assert "2 unchanged" in make_album() and states() == first
    flat("trip/day #1/b.pns", (9, 9, 9), (0, 0, 0))
    make_album()
    assert len(states()) == len(first) and len(states().items() - first.items()) == 3
    Path("trip/a.sic").unlink()
    make_album()
    assert len(states()) == len(first) - 2 and Path("site/pairs/notes.js").exists()


def test_damaged_pair_is_left_out_and_named():
    Path("trip/cut.sic").write_bytes(Path("trip/a.sic").read_bytes()[:99])
    assert "cut.sic: the file is cut short" in make_album(status=1)
    assert sorted(pairs()) == ["a.sic", "b.pns"]


def test_neither_a_foreign_page_nor_an_empty_folder_destroys_a_site():
    Path("site").mkdir()
    Path("site/index.html").write_text("mine")
    assert "--force" in make_album(status=1) and len(states()) == 1
    make_album("--force")
    before = states()
    Path("trip").rename("gone")
    Path("trip").mkdir()
    assert "no pair" in make_album(status=1) and states() == before


@in_both_browsers
def test_anaglyph_is_mixed_from_a_disk(browser, tmp_path):
    make_album()
    page = Gallery(browser, (tmp_path / "site/index.html").as_uri())
    page.open("b.pns")
    page.press("3")
    pixels = page.pixels()
    red, green, blue = pixels[pixels.shape[0] // 2, pixels.shape[1] // 2]
    assert red > 240 and max(green, blue) < 20


def test_web_host_is_asked_only_for_what_is_shown_and_a_pair_is_saved(browser, tmp_path):
    make_album()
    asked = []

    class Host(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path.split("/")[2])

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Host, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            page = Gallery(browser, f"http://127.0.0.1:{server.server_port}/site/")
            assert set(asked) == {"", "thumbnails"}
            page.open("a.sic")
            page.press("]")
            page.shift_click(200, 250)
            assert page.text("#convergence-value") == "12 px"
            downloads = {"behavior": "allow", "downloadPath": str(tmp_path)}
            browser.execute_cdp_cmd("Browser.setDownloadBehavior", downloads)
            page.press("s\n")
            page.wait(Path("a-side-by-side.jpg").exists)
        finally:
            server.shutdown()
    saved = stereocodec.read("a-side-by-side.jpg", layout="lr")
    assert np.abs(saved.right.astype(int) - RIGHT).mean() < 8
