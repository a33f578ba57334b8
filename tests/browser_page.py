"""A page in a browser, as a user sees and works it."""

import base64
import io

import numpy as np
import pytest
from PIL import Image

selenium = pytest.importorskip("selenium.webdriver")
from selenium.webdriver.support.wait import WebDriverWait  # noqa: E402

in_both_browsers = pytest.mark.parametrize("browser", ["chromium", "firefox"], indirect=True)


class Page:
    def __init__(self, browser, url, width=1300, height=700, ready="#stage[aria-label]"):
        self.browser = browser
        if browser.name == "firefox":
            browser.set_window_rect(width=width, height=height + 90)  # with its own bars
        else:
            screen = {"width": width, "height": height, "deviceScaleFactor": 1}
            screen["mobile"] = min(width, height) < 500
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.get(url)
        self.wait(lambda: self.find(ready))

    def wait(self, condition):
        return WebDriverWait(self.browser, 30, 0.03).until(lambda _: condition())

    def run(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        return " ".join(self.find(selector).text.split())

    def act(self):
        return selenium.ActionChains(self.browser, duration=0)

    def press(self, keys):
        self.act().send_keys(keys).perform()

    def pixels(self):
        script = "requestAnimationFrame(() => arguments[1](arguments[0].toDataURL()))"
        url = self.browser.execute_async_script(script, self.find("#stage"))
        return np.array(Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))))[..., :3]

    def squares(self, *colours):
        """The x, y and side of the square of each colour on the canvas, or None."""
        red, green, blue = np.moveaxis(self.pixels(), 2, 0)
        places = (np.nonzero((red == r) & (green == g) & (blue == b)) for r, g, b in colours)
        return [
            np.array([x.mean(), y.mean(), len(x) ** 0.5]) if len(x) else None for y, x in places
        ]

    def square(self, colour):
        return self.squares(colour)[0]

    def from_centre(self, x, y):
        size = self.find("#stage").size
        return round(x - size["width"] / 2), round(y - size["height"] / 2)

    def point_at(self, x, y):
        return self.act().move_to_element_with_offset(self.find("#stage"), *self.from_centre(x, y))

    def shift_click(self, x, y):
        shift = selenium.Keys.SHIFT
        self.point_at(x, y).key_down(shift).click().key_up(shift).perform()


class Gallery(Page):
    def __init__(self, browser, url, width=900, height=600):
        super().__init__(browser, url, width, height, ready=".thumbnail img")

    def names(self):
        return self.run("return [...document.querySelectorAll('.name')].map(n => n.textContent)")

    def wait_for(self, name, notice=""):
        self.wait(lambda: self.text("#name") == name and self.text("#notice").startswith(notice))
        if not notice:
            self.wait(lambda: not self.text("#notice"))

    def open(self, name, notice=""):
        self.wait(lambda: self.find(f".thumbnail[title='{name}']")).click()
        self.wait_for(name, notice)
