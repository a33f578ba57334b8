"""The gallery in a real browser. Each pair has a square of its own colour in either view."""

import os
import threading

import numpy as np
import pytest
from browser_page import Gallery, in_both_browsers, selenium

import stereocodec
from stereocodec.viewer.gallery import pairs, saving

Keys = selenium.Keys
MARKUP = "<img src=x onerror=alert(1)>"
NAMES = ["2.sic", "10.sic", "cut.sic", f"{MARKUP}/{MARKUP}.pns"]  # in the order of the grid


def left_colour(number):
    return 0, 255, 60 * number


def right_colour(number):
    return 255, 0, 60 * number


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    (folder / MARKUP).mkdir()
    flat = stereocodec.DisparityMap.zero(32, 48)
    for number, name in enumerate(NAMES):
        views = np.full((2, 32, 48, 3), 70, np.uint8)
        views[:, 10:22, 18:30] = [[[left_colour(number)]], [[right_colour(number)]]]
        if name.endswith(".sic"):
            data = stereocodec.encode(*views, lossless=True, scheme="residual", disparity=flat)
            (folder / name).write_bytes(data[:123] if name == "cut.sic" else data)
        else:
            stereocodec.write(stereocodec.StereoPair(*views), folder / name)
    return folder


def test_grid_has_each_file_under_its_folder_and_names_stay_text(browser, serve, folder):
    page = Gallery(browser, serve(folder))
    page.wait(
        lambda: len(browser.find_elements("css selector", ".thumbnail img, .thumbnail.failed")) == 4
    )
    assert page.names() == [name.split("/")[-1] for name in NAMES]
    assert page.text(".heading:last-of-type") == f"{MARKUP} 1 pair"
    assert page.text(".thumbnail.failed").startswith("Damaged the file is cut short")
    assert page.text(".failed .size") == "123 bytes"
    assert not browser.find_elements("css selector", "img[onerror]")


@in_both_browsers
def test_keys_leaf_past_a_damaged_file_and_the_mode_stays(browser, serve, folder):
    page = Gallery(browser, serve(folder))
    page.find(".thumbnail").click()
    page.wait_for("2.sic")
    page.press("6" + Keys.ARROW_RIGHT)
    page.wait_for("10.sic")
    found = page.squares(right_colour(1), left_colour(1), right_colour(0))
    assert [square is not None for square in found] == [True, False, False]
    page.press("p" + Keys.ARROW_LEFT)  # the prediction is fetched only now
    page.wait_for("2.sic")
    assert page.find("#stage").get_attribute("aria-label") == "Prediction of the right view"
    page.press("+" + Keys.ARROW_RIGHT + Keys.PAGE_DOWN * 2)  # zoomed in, an arrow pans
    page.wait_for("cut.sic", "Damaged: the file is cut short")
    assert not page.find("#zoom").is_displayed() and not page.find("#save").is_enabled()
    page.press("s+" + Keys.ARROW_RIGHT * 2)  # neither a dialog nor a zoom takes the arrows
    page.wait_for(f"{MARKUP}.pns")
    assert page.square(right_colour(3)) is not None and page.text("#place") == "4 / 4"
    page.press(Keys.ESCAPE)
    page.wait(lambda: browser.switch_to.active_element.get_attribute("title") == f"{MARKUP}.pns")


def test_preview_shows_while_decoding_and_the_next_pair_is_decoded_ahead(
    browser, serve, folder, monkeypatch
):
    may_decode, decoded, decode = threading.Event(), [], pairs.content

    def held_back(entry, *rest):
        may_decode.wait(30)
        decoded.append(entry.name.name)
        return decode(entry, *rest)

    monkeypatch.setattr(pairs, "content", held_back)
    page = Gallery(browser, serve(folder))
    page.wait(lambda: page.find(".thumbnail[title='2.sic'] img")).click()
    page.wait_for("2.sic", "Decoding")
    page.wait(lambda: (np.abs(page.pixels().astype(int) - left_colour(0)).max(axis=2) < 20).any())
    assert page.square(right_colour(0)) is None
    may_decode.set()
    page.wait(lambda: decoded == ["2.sic", "10.sic"])
    page.press(Keys.ARROW_RIGHT)
    page.wait_for("10.sic")
    assert decoded.count("10.sic") == 1


def test_phone_swipes_to_the_next_pair_and_saves_it(browser, serve, folder, tmp_path):
    page = Gallery(browser, serve(folder), 360, 720)
    assert page.run("return document.documentElement.scrollWidth") == 360
    page.find(".thumbnail").click()
    page.wait_for("2.sic")
    assert page.text("#place") == "1 / 4"
    for control in browser.find_elements("css selector", "header :is(#next, #previous, #save)"):
        assert control.is_displayed() and 0 <= control.rect["x"] <= 360 - control.rect["width"]
    for kind, x in [("touchStart", 300), ("touchMove", 100), ("touchEnd", None)]:
        fingers = [{"x": x, "y": 300}] if x else []
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    page.wait_for("10.sic")
    downloads = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", downloads)
    page.find("#save").click()
    page.find("[data-save=mpo]").click()
    page.wait((tmp_path / "10.mpo").exists)
    saved = stereocodec.read(tmp_path / "10.mpo").right[16, 24].tolist()
    assert saved == pytest.approx(right_colour(1), abs=9)
    browser.back()
    page.wait(page.find(".thumbnail").is_displayed)


def test_double_click_and_slider_leave_the_arrows_to_leaf(browser, serve, folder):
    page = Gallery(browser, serve(folder))
    second = page.find(".thumbnail[title='10.sic']")
    page.act().move_to_element_with_offset(second, 0, 60).click().pause(0.25).click().perform()
    page.wait_for("10.sic")
    page.find("#convergence").click()
    page.wait(lambda: browser.switch_to.active_element.tag_name != "input")
    page.press(Keys.ARROW_LEFT)
    page.wait_for("2.sic")


def test_failed_save_is_reported_under_its_own_name(browser, serve, folder, monkeypatch):
    may_fail = threading.Event()

    def failing(*_):
        may_fail.wait(30)
        raise MemoryError

    monkeypatch.setattr(saving, "saved", failing)
    page = Gallery(browser, serve(folder))
    page.open("2.sic")
    page.press("s")
    page.wait(lambda: page.text("[data-save=original]").startswith("Exact copy"))
    page.find("[data-save=mpo]").click()
    page.press(Keys.ESCAPE + Keys.ARROW_RIGHT)
    page.wait_for("10.sic")
    page.press("s")
    assert not page.text("#saving-status") and page.find("[data-save=mpo]").is_enabled()
    may_fail.set()
    page.wait(lambda: page.text("#messages").startswith("2.sic was not saved: there is not enough"))
    assert page.find("#saving").is_displayed() and not page.text("#saving-status")


def test_full_screen_can_be_left_from_the_grid(browser, serve, folder):
    page = Gallery(browser, serve(folder))
    page.open("2.sic")
    page.press("f")
    page.wait(lambda: page.run("return document.fullscreenElement"))
    page.find("#back").click()
    page.wait(page.find(".thumbnail").is_displayed)
    page.press("f")
    page.wait(lambda: not page.run("return document.fullscreenElement"))


def test_folder_list_keeps_its_choice_and_a_reload_the_place(browser, serve, folder, tmp_path):
    for name in ("a", "b", "c", "d"):
        (tmp_path / "many" / name).mkdir(parents=True)
        os.link(folder / NAMES[3], tmp_path / "many" / name / "1.pns")
    page = Gallery(browser, serve(tmp_path / "many"))
    top = "return document.getElementById('scroller').scrollTop"
    page.wait(lambda: page.find("#folders option:nth-child(4)")).click()
    page.pixels()  # a frame later, the list has followed the grid
    assert page.find("#folders").get_property("value") == "d"
    before = page.run(top)
    browser.refresh()
    page.wait(lambda: page.run(top) == before > 0)


def test_large_folder_has_thumbnails_only_near_the_screen(browser, serve, folder, tmp_path):
    (tmp_path / "many").mkdir()
    for number in range(1000):
        os.link(folder / NAMES[3], tmp_path / "many" / f"{number}.pns")
    page = Gallery(browser, serve(tmp_path / "many"))
    page.wait(lambda: page.text("#folder-summary").startswith("1,000 pairs"))
    page.run("document.getElementById('scroller').scrollTop = 1e9")
    page.wait(lambda: page.find(".thumbnail[title='999.pns'] img"))
    assert len(page.names()) < 40
    assert len(list(tmp_path.glob("cache/stereocodec/thumbnails/*"))) < 100
