import pytest
from playwright.sync_api import expect

from tests.browser.headsets import reconnect_serial
from tests.browser.steps import LONG, assert_accessible, click, heading
from tests.browser.wearer import Wearer, fake_speech
from tests.conftest import PAPER

pytestmark = pytest.mark.shares_server

TASKS = ["color", "song"]
COUNT_HANDS = """() => {
  window.byHand = 0;
  for (const use of ["pointerdown", "click", "keydown"])
    addEventListener(use, (event) => { byHand += event.isTrusted }, true);
}"""
# What a reader of the screen would go for next, and whether the light is on it.
IS_LIT = """word => {
  const text = shown("#spelt").textContent.toLowerCase();
  const keys = [...document.querySelectorAll("#keys button")];
  const key = (kind, value) => keys.find(({ dataset }) =>
    (dataset.kind === "word") === (kind === "word") && dataset.key.trim() === value);
  const wanted = text.trim() === word ? key("command", "speak")
    : word.startsWith(text) ? key("word", word) ?? key("letter", word[text.length])
    : key("sign", "delete");
  return wanted.dataset.lit === "true" || shown("#talk[data-doing=asleep]");
}"""
NOTE_SPEECH_IN_TRIALS = """() => {
  window.inTrials = [];
  setInterval(() => shown("#stimulus") && inTrials.push(speechSynthesis.speaking), 20);
}"""


def test_from_a_connected_headset_to_a_spoken_word_with_no_click_or_key(page, server):
    fake_speech(page)
    wearer = Wearer(page)
    wearer.connect(server.new_session(press="first"))
    page.evaluate(COUNT_HANDS)
    expect(heading(page, "Your press is ready")).to_be_visible(timeout=LONG)
    wearer.choose("Spell with your press")
    expect(page.locator("#talk #keys")).to_be_visible()
    for _ in range(25):
        if page.get_by_text("Said:").is_visible():
            break
        # The speller knows the press's delay on the clock, which a hurried wearer would undercut.
        wearer.press(f"({IS_LIT})('you')", after_s=1.4)
    assert page.locator("#talk-outcome").text_content().lower().strip() == "said: you"
    assert "you" in [text.lower() for text in wearer.spoken]
    assert page.evaluate("byHand") == 0
    assert "No signal" not in wearer.spoken[0]
    # Someone with no sight heard each step, to its end.
    for words in ("above your left eyebrow", "Next: Raise your eyebrows", "Your press is ready"):
        assert any(words in text for text in wearer.spoken)
        assert [text for text in page.evaluate("cutShort") if words in text] == []


def test_a_person_with_a_choice_and_no_press_hears_each_task_and_reaches_the_speller(page, server):
    short = {"first_s": 6, "test_s": 6, "window_s": 1, "countdown_s": 0.1, "rest_s": 0.1}
    fake_speech(page, ms_a_letter=30)  # so that a task's name would run on into its trial
    wearer = Wearer(page, gesture=None, tasks=TASKS, speed=4)
    wearer.connect(server.new_session(tasks=TASKS, seconds=3, press="off", **short, **PAPER))
    page.evaluate(COUNT_HANDS)
    page.evaluate(NOTE_SPEECH_IN_TRIALS)
    expect(page.locator("#result")).to_be_visible(timeout=LONG)
    assert heading(page, "Your switch is ready").is_visible()
    expect(page.locator("#use[data-mode=speller]:not([data-phase=idle])")).to_be_visible()
    titles = page.evaluate("wearer.setup.tasks.map((task) => task.title)")
    assert set(titles) <= set(wearer.spoken)
    assert any(text.startswith("Your switch is ready") for text in wearer.spoken)
    assert set(page.evaluate("inTrials")) == {False}
    assert page.evaluate("byHand") == 0


def test_a_person_can_pause_walk_away_undo_and_reload(page, server):
    fake_speech(page)
    wearer = Wearer(page, pace="normal")  # it has to act before each countdown ends
    wearer.connect(server.new_session(press="first"))
    hint = page.locator("#hands")
    expect(hint).to_contain_text("“Set up a press” in")
    page.keyboard.press("Escape")
    expect(hint).to_contain_text("Paused")
    for name in ("Set up a press", "Raise your eyebrows", "m ready"):
        click(page, name)

    wearer.wear(False)
    expect(page.locator("#press-setback")).to_contain_text("interrupted")
    expect(hint).to_contain_text("once the contact is good")
    page.wait_for_function("() => spoken.some((text) => text.includes('not touching skin'))")
    wearer.wear(True)
    expect(hint).to_contain_text("“Raise your eyebrows” in")
    click(page, "Raise your eyebrows")
    click(page, "Use it without calibrating")

    expect(heading(page, "Your press is ready")).to_be_visible()
    page.reload()
    expect(heading(page, "Your press is ready")).to_be_visible()
    reconnect_serial(page)
    expect(page.locator("#press-contact")).to_be_hidden()
    wearer.settle()
    click(page, "Calibrate again")
    wearer.choose("Cancel")
    expect(heading(page, "Your press is ready")).to_be_visible()
    assert_accessible(page)

    click(page, "Go on to the mental tasks")
    expect(page.locator("#stage-ready")).to_be_visible()
    wearer.press()
    expect(heading(page, "Paused")).to_be_visible()
    wearer.choose("Use your press")
    expect(page.get_by_role("button", name="Spell with your press")).to_be_visible()
