"""The participant's page: its script's size, and whether it drops frames while plotting."""

import gzip

from playwright.sync_api import expect

from benchmarks import rig
from tests.browser.headsets import connect_serial
from tests.conftest import ROOT

SECONDS = 20
FRAME_MS = 1000 / 60
WATCH = """(seconds) => new Promise((resolve) => {
  const times = [];
  const note = (time) => {
    times.push(time);
    if (time - times[0] < 1000 * seconds) requestAnimationFrame(note);
    else resolve(times.slice(1).map((later, i) => later - times[i]));
  };
  requestAnimationFrame(note);
})"""


def run() -> dict[str, object]:
    with rig.server() as server, rig.page() as page:
        connect_serial(page, server.new_session(), rig.simulated_bytes(SECONDS + 40), 1)
        expect(page.locator("canvas:visible").first).to_be_visible()
        page.wait_for_timeout(5000)
        steps_ms = page.evaluate(WATCH, SECONDS)
    script = gzip.compress((ROOT / "static" / "bundle" / "session.js").read_bytes())
    return {
        "script_kb": round(len(script) / 1000),
        "frames": len(steps_ms),
        "dropped_frames": sum(max(0, round(step / FRAME_MS) - 1) for step in steps_ms),
    }
