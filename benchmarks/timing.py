"""How far trial starts lie from the sample that was arriving, over a bad line for 20 minutes."""

import time

from benchmarks import rig
from tests.browser.headsets import connect_serial
from tests.browser.steps import click
from tests.proxy import Proxy

MINUTES = 20
# Notes the headset's position at the moment when each stimulus is put on the page.
WATCH = """() => {
  window.shown = [];
  const stimulus = document.getElementById("stimulus");
  new MutationObserver(() => stimulus.dataset.stimulus && shown.push(fakeSerial.played))
    .observe(stimulus, { attributeFilter: ["data-stimulus"] });
  setInterval(() => document.querySelector("#stage-ready:not([hidden])")?.click(), 500);
}"""


def run() -> dict[str, object]:
    played = rig.simulated_bytes(60 * (MINUTES + 2))
    with rig.server() as server, Proxy(server.port, jitter_s=0.3) as proxy, rig.page() as page:
        link = server.new_session(protocol="exhaustive", exhaustive_trials=100)
        connect_serial(page, link.replace(server.url, proxy.url), played, speed=514 / 512)
        page.evaluate(WATCH)
        click(page, "Start the tasks")
        deadline = time.monotonic() + 60 * MINUTES
        while time.monotonic() < deadline:
            page.wait_for_timeout(1000)
        arrived = [count // 4132 * 512 + count % 4132 // 8 for count in page.evaluate("shown")]
        starts = [trial["start"] for trial in server.inside("record", link=link)["trials"]]
    errors = [abs(start - true) / 0.514 for start, true in zip(starts, arrived, strict=False)]
    return {"cues": len(errors), "worst_cue_error_ms": round(max(errors))}
