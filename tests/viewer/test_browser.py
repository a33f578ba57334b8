"""The page in a real browser, judged by the pixels of its canvas and the text that it shows."""

import re
from itertools import pairwise

import numpy as np
import pytest
import stereo_files as files
from browser_page import Page, in_both_browsers

import stereocodec
from stereocodec import DisparityMap, Metadata, StereoPair
from stereocodec.formats.frame import Frame
from stereocodec.formats.stereo.anaglyph import dubois
from stereocodec.viewer.page import build_page

selenium = pytest.importorskip("selenium.webdriver")
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin  # noqa: E402

GREEN, MAGENTA, YELLOW = (0, 255, 0), (255, 0, 255), (255, 255, 0)
WALL = (90, 60, 40)
HOSTILE = "</script><img src=x onerror=alert(1)>$style<!--"


def scene(colour, x):
    """A wall with a square of 8 pixels at mid-height."""
    view = np.full((64, 96, 3), WALL, np.uint8)
    view[28:36, x : x + 8] = colour
    return view


# The square has disparity 8, and so have the upper three rows of blocks. The lowest has 2.
LEFT, RIGHT = scene(GREEN, 48), scene(MAGENTA, 40)
MAP = DisparityMap.from_grid(64, 96, 16, [(0, 64)] * 18 + [(0, 16)] * 6)
ORIGINAL = StereoPair(scene(YELLOW, 48), RIGHT)


@pytest.fixture(scope="module")
def data():
    pair = StereoPair(LEFT, RIGHT, 8, Metadata(files.exif(HOSTILE)))
    return stereocodec.encode(pair, lossless=True, scheme="residual", disparity=MAP)


@pytest.fixture(scope="module")
def path(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("viewer") / "page.html"
    path.write_text(build_page(data, HOSTILE, ORIGINAL), encoding="utf-8")
    return path


@pytest.fixture
def page(browser, path):
    return Page(browser, path.as_uri())


@in_both_browsers
def test_each_mode_puts_the_views_where_it_says(page):
    green, magenta = page.squares(GREEN, MAGENTA)
    assert green[0] < magenta[0]
    page.find("[data-mode=cross]").click()
    green, magenta = page.squares(GREEN, MAGENTA)
    assert magenta[0] < green[0]
    for key, shown, hidden in [("5", GREEN, MAGENTA), ("6", MAGENTA, GREEN)]:
        page.press(key)
        assert [square is None for square in page.squares(shown, hidden)] == [False, True]


@in_both_browsers
def test_anaglyph_has_the_colours_of_the_written_one(page):
    page.press("3a")  # without convergence, as `decode` writes it
    shown = np.unique(page.pixels()[::3, ::3].reshape(-1, 3), axis=0).astype(int)
    for colour in np.unique(dubois(Frame(LEFT), Frame(RIGHT)).samples.reshape(-1, 3), axis=0):
        assert np.abs(shown - colour).max(axis=1).min() <= 1


def test_wiggle_holds_still_what_lies_at_the_convergence(page):
    def travel():
        (green,), (magenta,) = (
            page.wait(lambda c=colour: [s for s in [page.square(c)] if s is not None])
            for colour in (GREEN, MAGENTA)
        )
        return 8 * (green[0] - magenta[0]) / green[2]

    page.press("4")
    assert page.text("#convergence-value") == "8 px"
    assert travel() == pytest.approx(0, abs=0.3)
    page.find("#convergence").send_keys(selenium.Keys.ARROW_LEFT * 3)
    page.press("[")
    assert travel() == pytest.approx(4, abs=0.3)


def test_shift_click_converges_on_a_point(page):
    x, y, side = page.square(MAGENTA)
    page.shift_click(x, y + 3 * side)
    assert page.text("#convergence-value") == "2 px"


def test_shift_click_in_the_left_view_converges_on_that_object(browser, tmp_path):
    vectors = np.zeros((8, 12, 2), int)
    vectors[3:5, 5] = 0, 64  # the square alone; where the left view has it, the right has the wall
    disparity = DisparityMap.from_grid(64, 96, 8, vectors.reshape(-1, 2))
    data = stereocodec.encode(LEFT, RIGHT, lossless=True, scheme="residual", disparity=disparity)
    (tmp_path / "a.html").write_text(build_page(data, "a.sic"), encoding="utf-8")
    page = Page(browser, (tmp_path / "a.html").as_uri())
    page.shift_click(*page.square(GREEN)[:2])
    assert page.text("#convergence-value") == "8 px"
    x, y, side = page.square(GREEN)
    page.shift_click(x + side, y)
    assert page.text("#convergence-value") == "0 px"


@pytest.mark.parametrize("width", [1300, 170])
def test_actual_pixels_are_within_reach_however_the_picture_fits(browser, path, width):
    page = Page(browser, path.as_uri(), width)
    zoom = page.find("#zoom")
    fitted = zoom.get_property("textContent")
    assert int(fitted[:-1]) > 50 and fitted != "100%"
    page.press("z")
    assert page.square(GREEN)[2] == pytest.approx(8, abs=1.01)
    for expected in (fitted, "100%"):
        page.run("arguments[0].click()", zoom)
        assert zoom.get_property("textContent") == expected


def test_place_near_an_edge_survives_other_modes_and_the_mode_a_reload(page):
    page.press("+" * 2 + selenium.Keys.ARROW_LEFT * 12)
    before = page.pixels()
    page.press("531")
    assert np.array_equal(page.pixels(), before)
    page.press("3")
    page.browser.refresh()
    page.wait(lambda: "anaglyph" in (page.find("#stage").get_attribute("aria-label") or ""))


@in_both_browsers
def test_zoom_and_pan_keep_the_views_in_step(page):
    fitted = page.square(GREEN)
    origin = ScrollOrigin.from_element(page.find("#stage"), *page.from_centre(*fitted[:2]))
    page.act().scroll_from_origin(origin, 0, -350).perform()
    page.wait(lambda: page.square(GREEN)[2] > 1.5 * fitted[2])
    before = page.squares(GREEN, MAGENTA)
    assert before[0][2] == pytest.approx(before[1][2], abs=1)
    page.point_at(*before[0][:2]).click_and_hold().move_by_offset(-40, 5).release().perform()
    page.press(selenium.Keys.ARROW_LEFT)
    for new, old in zip(page.squares(GREEN, MAGENTA), before, strict=True):
        assert new[:2] - old[:2] == pytest.approx((20, 5), abs=1)
    page.press("0")
    assert page.square(GREEN) == pytest.approx(fitted)


def test_full_screen_hides_the_inspector_only_while_it_lasts(page):
    for expected in (True, False):
        page.press("f")
        page.wait(lambda: page.find("#inspector").is_displayed() != expected)  # noqa: B023
        assert page.run("return document.fullscreenElement !== null") == expected


def test_disparity_is_drawn_in_the_colours_of_its_bar(page):
    page.press("d")
    assert page.text("#legend-ticks") == "2 4 6 8 10"
    bar = page.find("#legend-colours").value_of_css_property("background-image")
    lowest = [int(part) for part in bar.split("rgb(")[1].split(")")[0].split(",")]
    x, y, side = page.square(MAGENTA)
    low_row = page.square(lowest)
    assert low_row[2] == pytest.approx(side / 8 * np.sqrt(96 * 16), rel=0.03)
    page.point_at(*low_row[:2]).perform()
    assert page.text("#readout").endswith("dx 2 dy 0 block 16×16")
    page.point_at(x, y).perform()
    assert "dx 8" in page.text("#readout")


def test_outlines_follow_the_blocks(page):
    page.press("6")
    plain = page.pixels()
    page.find("#blocks").click()
    changed = (page.pixels() != plain).any(axis=2)
    columns, rows = (np.flatnonzero(changed.mean(axis=axis) > 0.5) for axis in (0, 1))
    assert (len(columns), len(rows)) == (6, 4)
    assert not page.text("#no-outlines")
    page.press("3")
    assert "belong to the right view" in page.text("#no-outlines")


def test_prediction_is_the_left_view_moved_and_the_residual_what_it_misses(page):
    page.press("6")
    target = page.square(MAGENTA)
    page.press("p")
    assert page.square(GREEN) == pytest.approx(target)
    page.press("r")
    x, y, side = target.astype(int)
    residual = page.pixels()[y, :, 0]
    assert residual[x] > 240 and residual[x + 2 * side] == 128


def test_wipe_uncovers_the_original(page):
    page.press("5")
    x, y, side = page.square(GREEN)
    page.press("w")
    assert page.square(YELLOW) is None
    page.point_at(x - side / 2, y).click_and_hold().move_by_offset(150, 0).release().perform()
    assert page.square(GREEN) is None
    assert page.square(YELLOW) == pytest.approx((x, y, side))
    page.press("x")
    assert page.square(MAGENTA) is not None


def test_inspector_gives_the_true_bytes_psnr_and_errors(page, data):
    for section in stereocodec.info(data)["sections"]:
        assert re.search(rf"{section['name']} \D*{section['bytes']:,} ", page.text("#sections"))
    rows = page.browser.find_elements("css selector", "#sections tr")
    assert len({row.get_attribute("style") for row in rows}) == len(rows)  # a colour for each
    left = 10 * np.log10(LEFT.size / 64)  # 64 samples are wrong by the whole range
    assert page.text("#psnr") == f"Pair {left + 3.0103:.2f} dB Left {left:.2f} dB Right exact"
    page.press("e")
    bright = page.pixels().min(axis=2) > 140
    bright[: int(bright.shape[0] * 0.4)] = False  # the labels
    assert bright.any() and not bright[:, bright.shape[1] // 2 :].any()


def test_inspector_tells_of_tiles_and_of_a_bound(browser, tmp_path):
    view = np.tile(LEFT, (1, 3, 1))
    data = stereocodec.encode(view, view, max_error=2, tile=128, effort="fast", threads=1)
    (tmp_path / "a.html").write_text(build_page(data, "a.sic"), encoding="utf-8")
    page = Page(browser, (tmp_path / "a.html").as_uri())
    assert "predictive, within ±2 Tiles 3×1 a view, of 128 pixels" in page.text("#file")
    assert "tiles their lengths and checksums" in page.text("#sections")


@in_both_browsers
def test_names_and_metadata_stay_text(page):
    assert page.browser.title == page.text("#name") == HOSTILE
    assert f"Model {HOSTILE}" in page.text("#inspector")
    assert not page.browser.find_elements("tag name", "img")


def test_file_without_map_or_original_says_what_is_missing(browser, tmp_path):
    data = stereocodec.encode(LEFT, RIGHT, lossless=True, scheme="independent")
    (tmp_path / "a.html").write_text(build_page(data, "a.sic"), encoding="utf-8")
    page = Page(browser, (tmp_path / "a.html").as_uri())
    page.press("dwb")
    assert page.find("#stage").get_attribute("aria-label") == "Left view, Right view"
    assert "no disparity map" in page.text("#inspector") and "--original" in page.text("#inspector")
    assert not page.find("[data-mode=residual]").is_enabled()


def test_labels_of_a_colour_bar_stay_apart_on_a_phone_that_lies_flat(browser, path):
    page = Page(browser, path.as_uri(), 844, 390)
    page.press("ir")
    ticks = browser.find_elements("css selector", "#legend-ticks span")
    boxes = [tick.rect for tick in ticks if tick.is_displayed()]
    assert len(boxes) >= 3
    assert all(b["x"] - a["x"] - a["width"] >= 8 for a, b in pairwise(boxes))


def test_phone_has_every_control_within_reach_and_pinches(chromium, path):
    page = Page(chromium, path.as_uri(), 360, 720)
    for control in chromium.find_elements(
        "css selector", "header button, nav button, #convergence"
    ):
        if control.is_displayed():
            box = control.rect
            assert 0 <= box["x"] <= 360 - box["width"] and 0 <= box["y"] <= 720 - box["height"]
            assert min(box["width"], box["height"]) >= 32
    page.press("5")
    fitted = page.square(GREEN)
    for kind, spread in [("touchStart", 30), ("touchMove", 60), ("touchEnd", 0)]:
        fingers = [
            {"x": 180 + side * spread, "y": 340, "id": side + 1} for side in (-1, 1) if spread
        ]
        chromium.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert page.square(GREEN)[2] == pytest.approx(2 * fitted[2], rel=0.06)
