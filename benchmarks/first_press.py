"""From `bciweb switch` to a first press, on a first and a later day, with no click once connected.

A simulated person wears an emulated MindWave at its real pace. The page's pace is the normal one.
"""

import tempfile
import time
from pathlib import Path

from playwright.sync_api import Page, expect

from benchmarks import rig
from tests.browser.steps import LONG, choose_model, click, heading
from tests.browser.wearer import Wearer, fake_speech
from tests.servers import OwnSwitch

# About 170 words a minute. The page waits for its own speech.
MS_A_LETTER = 60


def run() -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder, rig.page() as page:
        wearer = Wearer(page, speed=1, pace="normal")
        fake_speech(page, ms_a_letter=MS_A_LETTER)
        return {
            "first_press_s": _visit(page, wearer, Path(folder), is_first=True),
            "first_press_on_a_later_day_s": _visit(page, wearer, Path(folder), is_first=False),
        }


def _visit(page: Page, wearer: Wearer, folder: Path, is_first: bool) -> int:
    began = time.monotonic()
    with OwnSwitch(folder, fresh=True) as server:
        page.goto(server.url)
        if is_first:
            click(page, "My headset")
        choose_model(page, "mindset")
        click(page, "Connect a paired headset")
        expect(heading(page, "Your press is ready")).to_be_visible(timeout=LONG)
        wearer.press()
        expect(page.locator("#press-0-count")).to_have_text("Presses: 1")
        took_s = time.monotonic() - began
        page.goto("about:blank")
    return round(took_s)
