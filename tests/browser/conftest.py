import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.conftest import missing
from tests.servers import Server

expect.set_options(timeout=30_000)

# This list replaces Playwright's own. The first rows keep Chromium off the network, and the last
# spares a second of CPU for each window, which it would spend on an address bar.
UNUSED = [
    "MediaRouter,DialMediaRouteProvider,OptimizationHints,NetworkTimeServiceQuerying,Translate",
    "AimEnabled,PreconnectToSearch,LensOverlay,HttpsUpgrades,HttpsFirstBalancedModeAutoEnable",
    "AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,PaintHolding",
    "ThirdPartyStoragePartitioning,AvoidCorsURLLoaderRestartOnRedirect",
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,WebUIReloadButton,PreloadTopChromeWebUI",
]
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    f"--disable-features={','.join(UNUSED)}",
]
WAITS_FOR_CLICKS = 'try { localStorage["bciweb-pace"] ??= "off" } catch {}'


class Console:
    """The errors of every page, in every context, since the last test ended."""

    def __init__(self):
        self.errors, self._expected = [], []

    def watch(self, context):
        context.on("weberror", lambda event: self.errors.append(f"Uncaught: {event.error}"))
        context.on("console", self._hear)
        # A page that went on by itself would race with a test's clicks.
        context.add_init_script(WAITS_FOR_CLICKS)
        return context

    def _hear(self, said):
        if said.type == "error":
            self.errors.append(f"{said.text} at {said.location['url']}")

    def expect(self, pattern):
        """Chromium logs each request that fails, so a test that makes one fail says which."""
        self._expected.append(pattern)

    def check(self):
        errors, expected, self.errors, self._expected = self.errors, self._expected, [], []
        unexpected = {e for e in errors if not any(re.search(one, e) for one in expected)}
        assert not unexpected, "\n".join(sorted(unexpected))


@pytest.fixture(scope="package")
def _console():
    return Console()


@pytest.fixture(autouse=True)
def console(_console):
    yield _console
    _console.check()


def chromium_program():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        missing("Chromium is not on PATH, and CHROMIUM does not name it")
    return program


# Not for the whole run, because Django refuses queries while Playwright's event loop is running.
@pytest.fixture(scope="package")
def playwright():
    with sync_playwright() as running:
        yield running


@pytest.fixture(scope="package")
def _chromium(playwright, _console):
    flags = [*QUIET, "--enable-features=WebBluetooth"]
    chromium = playwright.chromium.launch(executable_path=chromium_program(), args=flags)
    new_context = chromium.new_context
    chromium.new_context = lambda **options: _console.watch(new_context(**options))
    chromium.new_page = lambda **options: chromium.new_context(**options).new_page()
    return chromium


@pytest.fixture(scope="module")
def browser(_chromium):
    yield _chromium
    for context in _chromium.contexts:
        context.close()


@pytest.fixture
def page(browser):
    # A meter that glides is drawn 60 times a second, and without a GPU that is costly.
    context = browser.new_context(reduced_motion="reduce")
    yield context.new_page()
    context.close()


def _new_server(tmp_path_factory):
    return Server(tmp_path_factory.mktemp("server"), "--speed", "200")


@pytest.fixture(scope="package")
def _shared_server(tmp_path_factory):
    with _new_server(tmp_path_factory) as running:
        yield running


@pytest.fixture(scope="module")
def server(request, tmp_path_factory):
    """The file's own, unless it is marked `shares_server`."""
    if request.node.get_closest_marker("shares_server"):
        running = request.getfixturevalue("_shared_server")
        yield running
        running.assert_no_traceback()
    else:
        with _new_server(tmp_path_factory) as running:
            yield running
