"""The headset, in the WebXR emulator iwer, judged by the picture that each eye is given."""

import base64
import io
import math
from pathlib import Path

import numpy as np
import pytest
import stereo_files as files
from browser_page import Gallery, Page
from PIL import Image

import stereocodec
from stereocodec import DisparityMap, Metadata, StereoPair
from stereocodec.viewer.page import build_picture_page

EMULATOR = Path(__file__).parents[2] / "build/npm/node_modules/iwer/build/iwer.min.js"
GREEN, MAGENTA, BLUE, WALL = (0, 255, 0), (255, 0, 255), (0, 0, 255), (90, 60, 40)
FIELD, EYE_WIDTH, EYE_HEIGHT = 90, 300, 300  # degrees, and pixels

# The eyes coincide, so that only the pictures can differ between them.
INSTALL = f"""
window.device = new IWER.XRDevice(IWER.metaQuest3, {{stereoEnabled: true, ipd: 0}});
device.fovy = {math.radians(FIELD)};
device.installRuntime({{forceInstall: true}});
"""
# The page asks for each frame during the one before, so it has drawn when this is called.
AFTER_A_FRAME = """
const session = device.activeSession;
session.requestAnimationFrame(() => session.requestAnimationFrame(() =>
  arguments[0](session.renderState.baseLayer.context.canvas.toDataURL())));
"""


def scene(colour, x):
    """A wall of 96×96 with a square of 8 pixels in its upper half."""
    view = np.full((96, 96, 3), WALL, np.uint8)
    view[28:36, x : x + 8] = colour
    return view


@pytest.fixture
def browser(browser):
    if not EMULATOR.exists():
        pytest.skip("the headset's tests need its emulator: make emulator")
    source = {"source": EMULATOR.read_text("utf-8") + INSTALL}
    added = browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", source)
    yield browser
    browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", added)
    # WebGL's driver remarks on the time that reading the pixels takes.
    assert [line for line in browser.get_log("browser") if line["source"] != "rendering"] == []


class Wearer:
    def __init__(self, page):
        self.page = page
        page.wait(page.find("#headset").is_displayed)
        page.find("#headset").click()
        page.wait(lambda: page.run("return Boolean(device.activeSession?.renderState.baseLayer)"))

    def eyes(self):
        url = self.page.browser.execute_async_script(AFTER_A_FRAME)
        both = Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))).convert("RGB")
        return np.hsplit(np.array(both), 2)

    def bearings(self, *colours):
        """For each eye and colour, the degrees to the right and upwards at which it is seen."""
        return [[bearing(eye, colour) for colour in colours] for eye in self.eyes()]

    def push(self, x, y):
        self.page.run(f"device.controllers.right.updateAxes('thumbstick', {x}, {y})")
        self.eyes()


def bearing(eye, colour):
    rows, columns = np.nonzero(np.abs(eye.astype(int) - colour).max(axis=2) < 60)
    if not len(rows):
        return None
    focus = EYE_HEIGHT / 2 / math.tan(math.radians(FIELD / 2))
    x, y = columns + 0.5 - EYE_WIDTH / 2, EYE_HEIGHT / 2 - rows - 0.5
    angles = np.degrees([np.arctan2(x, focus), np.arctan2(y, np.hypot(x, focus))])
    return tuple((angles.min(axis=1) + angles.max(axis=1)) / 2)


def test_each_eye_gets_its_view_and_the_controllers_converge_and_leaf(browser, serve, tmp_path):
    (folder := tmp_path / "archive").mkdir()
    disparity = DisparityMap.from_grid(96, 96, 96, [(0, 64)])
    for name, colour in [("a.sic", GREEN), ("b.sic", BLUE)]:
        views = scene(colour, 48), scene(MAGENTA, 40)
        data = stereocodec.encode(*views, lossless=True, scheme="residual", disparity=disparity)
        (folder / name).write_bytes(data)
    page = Gallery(browser, serve(folder), 2 * EYE_WIDTH, EYE_HEIGHT)
    page.open("a.sic")
    wearer = Wearer(page)

    (green, stray), (other_stray, magenta) = wearer.bearings(GREEN, MAGENTA)
    assert stray is None and other_stray is None
    upwards = math.degrees(math.atan(16 / 96 * 1.5 / 2))  # on a screen of 1.5 m, at 2 m
    assert green == pytest.approx((0, upwards), abs=0.5) and magenta == pytest.approx(
        green, abs=0.5
    )

    wearer.push(0, 1)  # back, which brings the scene nearer: the left eye's square goes right
    page.wait(lambda: page.find("#convergence").get_property("valueAsNumber") <= 4)
    wearer.push(0, 0)
    (green, _), (_, magenta) = wearer.bearings(GREEN, MAGENTA)
    assert green[0] - magenta[0] > 1.2

    wearer.push(1, 0)
    page.wait(lambda: wearer.bearings(BLUE)[0][0])
    for value in (1, 0):
        page.run(f"device.controllers.left.updateButtonValue('trigger', {value})")
        wearer.eyes()
    page.wait(lambda: wearer.bearings(GREEN)[0][0])


def test_vr180_lies_on_its_half_sphere(browser, tmp_path):
    sizes = {"CroppedAreaImageWidth": 96, "CroppedAreaImageHeight": 96, "FullPanoWidth": 192}
    sizes |= {"FullPanoHeight": 96, "CroppedAreaLeft": 48, "CroppedAreaTop": 0}
    tags = " ".join(f'GPano:{name}Pixels="{value}"' for name, value in sizes.items())
    xmp = files.xmp(f'xmlns:GPano="http://ns.google.com/photos/1.0/panorama/" {tags}')
    pair = StereoPair(scene(GREEN, 76), scene(MAGENTA, 72), 8, Metadata(xmp=xmp))
    (tmp_path / "a.html").write_text(build_picture_page(pair, "a.jpg", 1), encoding="utf-8")
    page = Page(browser, (tmp_path / "a.html").as_uri(), 2 * EYE_WIDTH, EYE_HEIGHT)
    wearer = Wearer(page)
    assert wearer.bearings(GREEN)[0] == [None]

    half_turn = math.radians(-60 / 2)  # the head turns 60° to the right, and moves
    page.run(f"device.quaternion.set(0, {math.sin(half_turn)}, 0, {math.cos(half_turn)})")
    page.run("device.position.x += 1")
    (green, _), (_, magenta) = wearer.bearings(GREEN, MAGENTA)
    assert green == pytest.approx((0, 30), abs=0.7)
    assert magenta == pytest.approx((-7.5, 30), abs=0.7)
    left_eye = wearer.eyes()[0][EYE_HEIGHT // 2]
    end = EYE_WIDTH // 2 + round(EYE_HEIGHT / 2 * math.tan(math.radians(30)))
    assert tuple(left_eye[end - 3]) == WALL and tuple(left_eye[end + 3]) == (0, 0, 0)
