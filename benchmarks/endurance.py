"""Memory over an open recording of 8 simulated hours, played some 100 times too fast."""

import time
from collections.abc import Callable

from playwright.sync_api import Page

from benchmarks import rig
from tests.browser.headsets import connect_serial
from tests.browser.steps import choose_source, click, log_in, start_bridge
from tests.headsets import Terminal

HOURS = 8
SPEED = 100
LOOP = """setInterval(() => {
  const minute = 60 * 4132;
  if (fakeSerial.played > minute) fakeSerial.played %= minute;
}, 10)"""


def run() -> dict[str, object]:
    minute = rig.simulated_bytes(60)
    with rig.server() as server, rig.page() as page:
        pid, devtools = server.running.process.pid, page.context.new_cdp_session(page)

        def page_mb() -> float:
            devtools.send("HeapProfiler.collectGarbage")
            return round(devtools.send("Runtime.getHeapUsage")["usedSize"] / 2**20, 1)

        connect_serial(page, server.new_session(kind="open"), minute * 30, SPEED)
        page.evaluate(LOOP)
        found = _each_hour(page, page=page_mb, server=lambda: rig.resident_mb(pid))
        choose_source(page, server.new_session(kind="open"), "My headset")
        with Terminal(minute * 60 * (HOURS + 1), SPEED) as headset:
            bridge = start_bridge(page, server, "--serial", headset.port)
            try:
                found |= _each_hour(page, bridge=lambda: rig.resident_mb(bridge.process.pid))
            finally:
                bridge.kill()
        log_in(page, server)
        began = time.monotonic()
        page.goto(f"{server.url}/admin/calibration/session/2/change/")
        return {"mb_each_hour": found, "admin_page_s": round(time.monotonic() - began, 2)}


def _each_hour(shown: Page, /, **gauges: Callable[[], float]) -> dict[str, list[float]]:
    click(shown, "Start recording")
    found: dict[str, list[float]] = {name: [] for name in gauges}
    for hour in range(1, HOURS + 1):
        while int((shown.locator("#recording-time").text_content() or "0").split(":")[0]) < hour:
            shown.wait_for_timeout(1000)
        for name, gauge in gauges.items():
            found[name].append(gauge())
    return found
