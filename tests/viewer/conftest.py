import threading
from contextlib import ExitStack, closing

import pytest
from browsers import start_chromium, start_firefox

from sicfile.limits import MAX_PIXELS
from stereocodec.viewer.gallery.library import Library
from stereocodec.viewer.gallery.server import GalleryServer


@pytest.fixture(scope="package")
def chromium():
    with start_chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def firefox(tmp_path_factory):
    with start_firefox(tmp_path_factory.mktemp("firefox")) as browser:
        yield browser


@pytest.fixture
def browser(request):
    """Chromium, or each browser for a test that is marked `in_both_browsers`."""
    name = getattr(request, "param", "chromium")
    driver = request.getfixturevalue(name)
    yield driver
    log = driver.get_log("browser") if name == "chromium" else []
    driver.get("about:blank")
    assert log == []  # no script error, and no request that was blocked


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
