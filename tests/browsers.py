"""Debian's Chromium and Firefox, each as a Selenium driver. Neither may use a network."""

import json
import os
import shutil
import subprocess
import time
from contextlib import closing, contextmanager

import pytest

_CHROMIUM_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--enable-unsafe-swiftshader",  # WebGL on the processor, for the headset
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--force-color-profile=srgb",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)
_FIREFOX_PREFERENCES = {
    "marionette.port": 0,  # any free one, which it then writes into the profile
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "dom.ipc.processPrelaunch.enabled": False,
}
# Marionette's names for Selenium's commands, where they are not the same with a capital.
_MARIONETTE_NAMES = {
    "actions": "PerformActions",
    "clickElement": "ElementClick",
    "get": "Navigate",
    "goBack": "Back",
    "getElementValueOfCssProperty": "GetElementCSSValue",
    "quit": "DeleteSession",
    "sendKeysToElement": "ElementSendKeys",
    "w3cExecuteScript": "ExecuteScript",
    "w3cExecuteScriptAsync": "ExecuteAsyncScript",
    "w3cGetActiveElement": "GetActiveElement",
}


def start_chromium():
    """Naming its driver keeps Selenium from downloading one."""
    webdriver = pytest.importorskip("selenium.webdriver")
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("the viewer's browser tests need chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in _CHROMIUM_FLAGS:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # or it refuses to start as root
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


@contextmanager
def start_firefox(profile):
    """Debian has no geckodriver, so Selenium speaks to Firefox's own Marionette server."""
    webdriver = pytest.importorskip("selenium.webdriver")
    transport = pytest.importorskip("marionette_driver.transport")
    if not (binary := shutil.which("firefox-esr")):
        pytest.skip("the viewer's main tests also run in firefox-esr")
    lines = (f'user_pref("{key}", {json.dumps(v)});' for key, v in _FIREFOX_PREFERENCES.items())
    (profile / "user.js").write_text("\n".join(lines))
    command = [binary, "--headless", "--marionette", "--no-remote", "--profile", profile]
    environment = {**os.environ, "HOME": str(profile)}
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            port = _marionette_port(profile, process)
            with closing(transport.TcpTransport("127.0.0.1", port)) as connection:
                connection.connect()
                yield webdriver.Remote(_Marionette(connection), options=webdriver.FirefoxOptions())
        finally:
            process.kill()


def _marionette_port(profile, process):
    path, deadline = profile / "MarionetteActivePort", time.monotonic() + 120
    while not (path.exists() and path.read_text().strip()):
        assert process.poll() is None and time.monotonic() < deadline, "Firefox did not start"
        time.sleep(0.05)
    return int(path.read_text())


class _Marionette:
    """What Selenium takes for its connection to a driver."""

    def __init__(self, connection):
        self.connection = connection

    def execute(self, command, parameters):
        name = _MARIONETTE_NAMES.get(command, command[0].upper() + command[1:])
        arguments = {} if name == "NewSession" else parameters
        response = self.connection.request(f"WebDriver:{name}", arguments)
        if response.error:
            return {"status": response.error["error"], "value": response.error}
        is_wrapped = isinstance(response.result, dict) and "value" in response.result
        return response.result if is_wrapped else {"value": response.result}
