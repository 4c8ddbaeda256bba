"""A simulated person who wears a fake headset, so that the page takes them for a real one."""

import base64
import json
from pathlib import Path

from devices.simulator.extremes import unmistakable
from tests.browser.headsets import FAKES, expect_connected, open_model
from tests.browser.steps import click

SCRIPT = Path(__file__).with_name("wearer.js").read_text()
CLIP_S = 31
VOICES = [
    {"lang": "en-US", "localService": False, "default": True},
    {"lang": "en-GB", "localService": True},
    {"lang": "de-DE", "localService": True},
]


def fake_speech(page, voices=VOICES, ms_a_letter=5):
    """Every page load gets `window.spoken` and `window.cutShort`, which list texts."""
    page.add_init_script(f"{{ {SCRIPT}\nfakeSpeech({json.dumps(voices)}, {ms_a_letter}) }}")


class Wearer:
    """Follows the cues for `gesture` and `tasks`, and idles through any other. Make it first."""

    def __init__(self, page, gesture="eyebrows", tasks=(), speed=8, pace="fast"):
        self.page = page
        person = unmistakable(0, tasks)
        clips = {
            name: base64.b64encode(person.perform(name, CLIP_S, 0, take).values.tobytes()).decode()
            for take, name in enumerate(filter(None, ["idle", "talk", gesture, *tasks]))
        }
        page.add_init_script(f"""(() => {{ {FAKES}\n{SCRIPT}
            if (!location.host) return;
            localStorage["bciweb-pace"] = "{pace}";
            const clips = {json.dumps(clips)};
            for (const name in clips) {{
                const bytes = Uint8Array.from(atob(clips[name]), (letter) => letter.charCodeAt(0));
                clips[name] = new Int16Array(bytes.buffer);
            }}
            wear(clips, {json.dumps({"gesture": gesture, "speed": speed})});
        }})()""")

    def connect(self, link):
        """The last clicks that anyone has to make."""
        open_model(self.page, link, "mindset")
        click(self.page, "Connect a paired headset")
        expect_connected(self.page)

    def wear(self, is_wearing):
        self.page.evaluate("is => { wearer.isWearing = is }", is_wearing)

    def settle(self):
        """Waits until a gesture would be made at once, and heard."""
        self.page.wait_for_function("() => wearer.isRested", polling=50)

    def think(self, task):
        self.page.evaluate("task => { wearer.thought = task }", task)

    def press(self, when="true", after_s=0, timeout=30_000):
        """Makes the gesture once the JavaScript has held for so long. It may call `shown(css)`."""
        wish = f"{{ wish: () => {when}, waitsMs: {1000 * after_s} }}"
        self.page.evaluate(f"() => {{ Object.assign(wearer, {wish}) }}")
        self.page.wait_for_function("() => !wearer.isBusy", timeout=timeout, polling=50)

    def choose(self, label):
        """Works a menu: wakes the scan if need be, and presses when the control is lit."""
        if not self.page.evaluate("() => Boolean(shown('[data-scanning]'))"):
            self.press("!speechSynthesis.speaking")  # a press would cut the page's words short
        self.press(f"shown('.scanned')?.textContent.trim().startsWith({json.dumps(label)})")

    @property
    def spoken(self):
        return self.page.evaluate("spoken")
