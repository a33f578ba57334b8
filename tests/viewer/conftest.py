import os
import shutil
import threading
from contextlib import ExitStack, closing

import pytest

from sicfile.limits import MAX_PIXELS
from stereocodec.viewer.gallery.library import Library
from stereocodec.viewer.gallery.server import GalleryServer

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--force-color-profile=srgb",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",  # no page may need a network
)


def start_chromium():
    """The installed Chromium. Naming its driver keeps Selenium from downloading one."""
    webdriver = pytest.importorskip("selenium.webdriver")
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("the viewer's browser tests need chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in _FLAGS:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # or it refuses to start as root
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


@pytest.fixture(scope="package")
def chromium():
    with start_chromium() as browser:
        yield browser


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Starts the gallery of a folder, with its cache in tmp_path/cache, and gives its address."""
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(tmp_path / "cache"))
    with ExitStack() as running:

        def start(folder):
            library = running.enter_context(closing(Library(folder, MAX_PIXELS)))
            server = running.enter_context(GalleryServer(library))
            threading.Thread(target=server.serve_forever, args=[0.01]).start()
            running.callback(server.shutdown)
            return server.url

        yield start
