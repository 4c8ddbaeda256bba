"""A gesture goes from the page's headset to another program's window while the tab is hidden."""

import json
import time
from contextlib import closing

import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from devices.simulator.extremes import unmistakable
from tests.browser.conftest import QUIET, WAITS_FOR_CLICKS, chromium_program
from tests.browser.headsets import expect_connected, inject_serial, open_model
from tests.browser.steps import click
from tests.desktop import own_desktop
from tests.headsets import samples, summary
from tests.servers import MANAGE, Process, wait_for

pytestmark = pytest.mark.shares_server

# A real port is not held up by the tab's timers, so this one gets its pace from a worker.
# It keeps a headset's own pace: a busy server would fall behind a faster one, and late signal
# presses nothing. It changes clips only after a summary, or the page would count samples as lost.
PLAY = """
const tick = new Blob(["setInterval(() => postMessage(0), 250)"], { type: "text/javascript" });
window.toPlay = [];
new Worker(URL.createObjectURL(tick)).onmessage = () => {
  if (!fakeSerial.isOpen) return;
  fakeSerial.send((turn % 4 === 0 && toPlay.shift()) || idle[turn++ % idle.length]);
};
"""
COUNT_TICKS = "window.ticks = 0; void setInterval(() => ticks++, 20)"
# After some minutes a browser may run them only once a minute. This is worse, and needs no wait.
STOP_TIMERS = """
for (let timer = setTimeout(() => {}); timer > 0; timer--) clearTimeout(timer);
window.setTimeout = window.setInterval = () => 0;
"""


@pytest.fixture
def devtools(tmp_path):
    """The address of a Chromium without Playwright's flags, which turn throttling off."""
    options = ["--headless", "--no-sandbox", "--no-first-run", "--remote-debugging-port=0"]
    command = [chromium_program(), *QUIET, *options, f"--user-data-dir={tmp_path}/tabs"]
    with Process([*command, "about:blank"], tmp_path) as chromium:
        try:
            yield chromium.expect(r"ws://127\.0\.0\.1:\d+/devtools/browser/\S+")[0]
        finally:
            chromium.process.terminate()
            chromium.wait()


class Tab:
    """Driven without Playwright, which keeps each tab visible for as long as it is attached."""

    def __init__(self, socket):
        self._socket = socket

    def send(self, method, **parameters):
        self._socket.send(json.dumps({"id": 1, "method": method, "params": parameters}))
        return json.loads(self._socket.recv(30))["result"]

    def evaluate(self, script):
        answer = self.send("Runtime.evaluate", expression=script)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")


def quarter_seconds(doing, seconds):
    values = unmistakable(0).perform(doing, seconds, 1000.0).values[:, 0].astype(int).tolist()
    return [
        list(samples(values[start : start + 128]) + (summary() if start % 512 == 384 else b""))
        for start in range(0, len(values), 128)
    ]


def set_up_a_press(playwright, devtools, link):
    """Returns the tab's own address."""
    with closing(playwright.chromium.connect_over_cdp(devtools)) as attached:
        context = attached.contexts[0]
        page = context.pages[0]
        page.add_init_script(WAITS_FOR_CLICKS)
        session = context.new_cdp_session(page)
        session.send("Page.enable")
        session.send("Page.setBypassCSP", {"enabled": True})  # for the worker
        inject_serial(page, b"")
        open_model(page, link, "mindset")
        page.evaluate(f"window.idle = {quarter_seconds('idle', 20)}; window.turn = 0; {PLAY} 0")
        click(page, "Connect a paired headset")
        expect_connected(page)
        for button in ("Set up a press", "Raise your eyebrows", "Use it without calibrating"):
            click(page, button)
        expect(page.locator("#press-0-drive")).to_be_visible()
        target = session.send("Target.getTargetInfo")["targetInfo"]["targetId"]
    return f"{devtools.partition('/browser/')[0]}/page/{target}"


def test_a_hidden_and_throttled_tab_goes_on_pressing_keys(playwright, devtools, server, tmp_path):
    link = server.new_session(press="first")
    address = set_up_a_press(playwright, devtools, link)
    key = server.inside("listening_key", link=link)
    command = [*MANAGE, "bridge", "--server", server.url, "--key", key, "--keys", "space"]
    with (
        connect(address, proxy=None) as socket,
        own_desktop(tmp_path) as desktop,
        Process(command, tmp_path, **desktop.environment) as bridge,
    ):
        tab = Tab(socket)
        tab.send("Target.createTarget", url="about:blank")
        wait_for(lambda: tab.evaluate("document.hidden"))
        tab.evaluate(COUNT_TICKS)

        def is_throttled():
            before = tab.evaluate("ticks")
            time.sleep(1)
            return tab.evaluate("ticks") - before <= 2

        wait_for(is_throttled)
        bridge.expect("Listening for presses")
        gesture = quarter_seconds("eyebrows", 3) + quarter_seconds("idle", 3)
        for before in ("", STOP_TIMERS):
            tab.evaluate(f"{before} toPlay.push(...{gesture})")
            assert desktop.keys_until("space") == ["space"], bridge.output
        assert tab.evaluate("document.hidden && !document.hasFocus()")
    assert server.inside("record", link=link)["gaps"] == []
