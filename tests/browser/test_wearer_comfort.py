"""The break, the tones that stand in for a voice, the scan's order, and erasing phrases."""

import pytest
from playwright.sync_api import expect

from tests.browser.steps import LONG, click, heading
from tests.browser.wearer import Wearer, fake_speech
from tests.conftest import PAPER
from tests.servers import OwnSwitch

pytestmark = pytest.mark.shares_server

TASKS = ["color", "song"]
HEAR_NOTES = """{
  window.notes = [];
  const start = OscillatorNode.prototype.start;
  OscillatorNode.prototype.start = function (when) {
    notes.push(this.frequency.value);
    start.call(this, when);
  };
}"""
NOTE_FIRST_LIT = """() => {
  setInterval(() => { window.firstLit ??= shown(".scanned")?.textContent }, 20);
}"""
# The page is told that the first trial took two minutes.
LONG_FIRST_TRIAL = """{
  const parse = JSON.parse;
  JSON.parse = (text) => {
    const read = parse(text);
    if (read?.type === "state" && read.trials_done) read.recorded_s += 120;
    return read;
  };
}"""


def test_with_no_voice_each_task_has_its_own_tune_and_a_break_comes_once(page, server):
    fake_speech(page, voices=[])
    page.add_init_script(HEAR_NOTES + LONG_FIRST_TRIAL)
    wearer = Wearer(page, gesture=None, tasks=TASKS, speed=4, pace="off")
    short = {"seconds": 3, "first_s": 6, "test_s": 6, "window_s": 1, "countdown_s": 0.1}
    wearer.connect(server.new_session(tasks=TASKS, press="off", **short, **PAPER))
    click(page, "Start the tasks")
    ready, title = page.locator("#stage-ready"), page.locator("#stage-title")
    tunes, chimes, breaks = {}, [], 0
    while len(tunes) < len(TASKS):
        expect(ready).to_be_visible()
        if title.text_content() == "Time for a short break":
            breaks += 1
            assert page.locator("#progress-text").text_content().startswith("Trial 2 ")
        else:
            heard = page.evaluate("notes.splice(0)")
            tunes[title.text_content()] = heard[-1:] * heard[-3:].count(heard[-1])
        is_task = title.text_content() in tunes
        ready.click()
        if is_task:
            page.wait_for_function("() => notes.length >= 4")
            chimes.append(page.evaluate("notes.slice(0, 4)"))
    assert breaks == 1
    assert sorted(map(len, tunes.values())) == [1, 2]
    assert chimes[0] == chimes[1]
    assert wearer.spoken == []


def test_the_scan_begins_with_spelling_and_erasing_takes_the_phrases(page, tmp_path):
    fake_speech(page, voices=[])
    page.add_init_script(HEAR_NOTES)
    wearer = Wearer(page, pace="off")
    with OwnSwitch(tmp_path) as server:
        page.goto(server.url)
        click(page, "My headset")
        page.locator("[name=model][value=mindset]").check()
        click(page, "Connect a paired headset")
        for name in ("Set up a press", "Raise your eyebrows", "m ready"):
            click(page, name)
        expect(heading(page, "Your press is ready")).to_be_visible(timeout=LONG)
        page.evaluate("notes.length = 0")
        page.evaluate(NOTE_FIRST_LIT)
        wearer.press()
        page.wait_for_function("() => notes.length >= 3")
        _beep, first, second = page.evaluate("notes.slice(0, 3)")
        assert first < second
        assert "Spell with your press" in page.evaluate("firstLit")

        click(page, "Say a phrase with your press")
        page.get_by_label("A new phrase").fill("Tea, please")
        click(page, "Add")
        assert "Tea, please" in page.evaluate("localStorage['bciweb-phrases']")
        page.goto(f"{server.url}/erase/")
        page.get_by_label("I understand").check()
        click(page, "Erase everything")
        page.get_by_role("link", name="Start afresh").click()
        assert page.evaluate("localStorage['bciweb-phrases']") is None
        page.close()  # before its server goes
