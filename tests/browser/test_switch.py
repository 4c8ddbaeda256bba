import json
import re

import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from tests.browser.steps import (
    LONG,
    assert_accessible,
    click,
    heading,
    log_in,
    simulated_person,
    watch_stand_in,
)
from tests.browser.wearer import fake_speech

pytestmark = pytest.mark.shares_server


def think(page, side):
    made = int(page.locator("#use").get_attribute("data-decisions"))
    page.locator(f"#side-{side}-think").click()
    expect(page.locator(f"#use[data-phase=idle][data-decisions='{made + 1}']")).to_be_visible()


def spell(page, word):
    """Mends the switch's errors with the switch, as a person would."""
    for _ in range(80):
        text = page.locator("#spelt").text_content()
        if text == word:
            return
        wanted = "delete" if not word.startswith(text) else word[len(text)]
        key = page.locator(f"#keys [data-key='{wanted}']:not([data-kind=word])")
        think(page, int(key.get_attribute("data-group")))
    raise AssertionError(f"80 selections gave only {text!r}")


def test_a_person_calibrates_practises_spells_and_returns_on_another_day(page, server):
    link = server.new_session(stand_in=simulated_person(), offer_simulator=True)
    watch_stand_in(page, link)
    expect(heading(page, "Your switch is ready")).to_be_visible(timeout=LONG)
    page.locator("#result").get_by_text("Details", exact=True).click()
    expect(page.get_by_text("luck alone passes at most 5%")).to_be_visible()
    first = server.inside("record", link=link)

    click(page, "Practise")
    expect(page.get_by_text("From 12 cued trials at the steady level")).to_be_visible(timeout=LONG)
    expect(page.get_by_text("Your switch has been updated")).to_be_visible()
    assert float(page.locator("#practice-bits").text_content()) > 1
    expect(page.locator("#practice-false")).to_have_text(re.compile(r"\d\.\d"))
    page.get_by_text("Let another program listen").click()
    click(page, "Make a key")
    expect(page.locator("#listen-key")).not_to_be_empty()
    assert_accessible(page)

    with connect(page.locator("#listen-address").text_content(), proxy=None) as program:
        key = page.locator("#listen-key").text_content()
        program.send(json.dumps({"type": "hello", "version": 1, "key": key}))
        program.recv(30)
        click(page, "Yes or no")
        expect(heading(page, "Yes or no")).to_be_visible()
        think(page, 1)
        heard = json.loads(program.recv(30))
    expect(page.get_by_text("Question 1: No")).to_be_visible()
    assert (heard["choice"], heard["source"]) == (first["pair"][1], "simulator")
    click(page, "Done")

    click(page, "Spell Write anything")
    expect(heading(page, "Spell")).to_be_visible()
    expect(page.locator("[data-kind=word][data-key=the]")).to_be_visible()
    spell(page, "ha")
    page.get_by_role("button", name="delete").click()
    expect(page.locator("#spelt")).to_have_text("h")
    spell(page, "hi")
    assert_accessible(page)

    again = server.new_session(subject=first["subject"], offer_simulator=True, seed=1)
    watch_stand_in(page, again)
    expect(page.get_by_text("Your last switch passed a short check")).to_be_visible(timeout=LONG)
    second = server.inside("record", link=again)
    assert (second["stand_in"]["day"], second["pair"]) == (1, first["pair"])
    assert second["recorded_s"] < 60

    log_in(page, server)
    page.goto(f"{server.url}/admin/calibration/session/{first['id']}/change/")
    expect(page.get_by_text("learnt from cued trials")).to_be_visible()
    expect(page.get_by_role("cell", name="steady")).to_be_visible()


@pytest.fixture(scope="module")
def calibrated(browser, server):
    link = server.new_session(stand_in=simulated_person(), tasks=["color", "breathing"])
    with browser.new_context() as context:
        page = context.new_page()
        watch_stand_in(page, link)
        expect(heading(page, "Your switch is ready")).to_be_visible(timeout=LONG)
    return link


def test_an_idle_person_gets_no_answer_and_each_question_is_answered_once(page, calibrated):
    page.goto(calibrated)
    click(page, "Yes or no")
    outcome = page.locator("#use-outcome")
    page.get_by_role("button", name="Ask", exact=True).click()
    expect(outcome).to_have_text("Question 1: No answer")
    expect(page.locator("#use[data-phase=idle]")).to_be_visible()
    page.keyboard.press("a")
    expect(outcome).to_have_text("Question 2: No answer")
    for number in (3, 4):
        think(page, 0)
        expect(outcome).to_have_text(f"Question {number}: Yes")
    assert_accessible(page)
    expect(page.locator("#use[data-phase=idle][data-decisions='4']")).to_be_visible()


class Scripted:
    """Shows the session as a headset's, and lets the test say what the switch does."""

    def __init__(self, page, link, has_press=False):
        self.has_press = has_press
        page.add_init_script(
            """
            window.notes = [];
            window.OscillatorNode = class extends OscillatorNode {
              constructor(context, options) {
                super(context, options);
                notes.push(options.frequency);
              }
            };
            """
        )
        self.page, self.sent = page, []
        page.route_web_socket(re.compile("/ws/"), self._route)
        page.goto(link)
        expect(heading(page, "Your switch is ready")).to_be_visible()

    def _route(self, socket):
        self.socket, server = socket, socket.connect_to_server()
        socket.on_message(lambda said: self._keep(said) or server.send(said))
        server.on_message(lambda said: socket.send(self._changed(said)))

    def _keep(self, said):
        kind = json.loads(said)["type"]
        self.sent.append(kind)
        return kind in ("use", "ask", "pause_use", "end_use")

    def _changed(self, said):
        news = json.loads(said.replace('"simulator"', '"headset"'))
        if news["type"] == "state" and self.has_press:
            figures = dict.fromkeys(["id", "switch", "cued", "hits", "false_presses", "idle_s"], 0)
            press = {"task": "eyebrows", "drive": "muscle", "outcome": "untested", **figures}
            news["press"] |= {"switches": [press], "tried": ["eyebrows"]}
        return json.dumps(news)

    def press(self):
        self.socket.send(json.dumps({"type": "press", "switch": 0}))

    def expect_sent(self, kind, times=1):
        for _ in range(600):
            if self.sent.count(kind) >= times:
                return
            self.page.wait_for_timeout(50)
        raise AssertionError(f"The page sent only {self.sent}")

    def use(self, mode, phase, cue=None, half=0):
        shown = {"mode": mode, "phase": phase, "cue": cue, "half": half}
        self.socket.send(json.dumps({"type": "use", "evidence": 0, "progress": 0, **shown}))
        expect(self.page.locator(f"#use[data-mode={mode}][data-phase={phase}]")).to_be_visible()

    def decide(self, mode, side, cue=None):
        """Gives the notes that the outcome played."""
        self.use(mode, "go", cue)
        self.page.evaluate("notes.length = 0")
        reason = "no_answer" if side is None else "sure"
        decision = {"mode": mode, "side": side, "cue": cue, "reason": reason}
        self.socket.send(json.dumps({"type": "decision", **decision}))
        self.use(mode, "idle" if mode == "board" else "ready", cue)
        return tuple(self.page.evaluate("notes"))


def test_outcomes_sound_different_and_go_when_the_next_trial_begins(page, calibrated):
    switch = Scripted(page, calibrated)
    click(page, "Yes or no")
    tunes = [switch.decide("board", side) for side in (0, 1, None)]
    switch.use("board", "ready", half=1)
    expect(page.locator(".offer")).to_have_text(["No", "Yes"])
    switch.socket.send(json.dumps({"type": "use", "mode": None}))
    click(page, "Phrases Have one")
    tunes += [switch.decide("speller", side) for side in (0, 1)]
    tunes += [switch.decide("practice", side, cue=1) for side in (0, 1)]
    assert all(tunes)
    assert len(set(tunes)) == 7
    expect(page.locator("#use-outcome")).to_have_text("Correct")
    switch.use("practice", "go", cue=0)
    expect(page.locator("#use-outcome")).to_be_empty()


def test_outcomes_are_spoken_and_the_speller_waits_for_its_choices_to_be_heard(page, calibrated):
    fake_speech(page, ms_a_letter=80)
    switch = Scripted(page, calibrated)
    click(page, "Yes or no")
    for side, said in ((0, "Yes"), (1, "No"), (None, "No answer")):
        assert switch.decide("board", side) == ()
        assert page.evaluate("spoken.at(-1)") == said
    switch.socket.send(json.dumps({"type": "use", "mode": None}))
    click(page, "Phrases Have one")
    switch.use("speller", "ready")
    switch.expect_sent("postpone")
    page.wait_for_function("() => spoken.at(-1).includes('“')")
    assert page.evaluate("spoken.at(-1)").endswith(page.locator("#side-0-offer").text_content())


def test_a_press_asks_and_leaves_but_not_during_a_question_and_a_pause_holds(page, calibrated):
    switch = Scripted(page, calibrated, has_press=True)
    click(page, "Yes or no Answer one")
    switch.use("board", "idle")
    # Until the first signal has come, the page takes no press.
    expect(page.locator("#hands")).to_contain_text("Make your gesture")
    switch.press()
    expect(page.locator("#use-arm.scanned")).to_be_visible()
    switch.press()
    switch.expect_sent("ask")
    switch.use("board", "go")
    expect(page.locator(".scanned")).to_have_count(0)

    page.keyboard.press("Escape")
    switch.expect_sent("pause_use")
    switch.decide("board", 0)  # it was on its way
    expect(page.locator("#use-outcome")).to_be_empty()
    switch.press()
    switch.expect_sent("ask", times=2)
    assert "end_use" not in switch.sent

    expect(page.locator("#use-done.scanned")).to_be_visible()
    switch.press()
    switch.expect_sent("end_use")


def test_practice_shows_a_stimulus_at_the_size_of_calibration(page, calibrated):
    switch = Scripted(page, calibrated)
    click(page, "Practise")
    switch.use("practice", "go", cue=0)
    in_calibration = """() => {
        const [tasks, area] = ["tasks", "stimulus"].map((id) => document.getElementById(id));
        tasks.hidden = false;
        area.dataset.stimulus = "colors";
        const { width, height } = area.getBoundingClientRect();
        tasks.hidden = true;
        return { width, height };
    }"""
    for width, height in ((1280, 720), (900, 700), (360, 720)):
        page.set_viewport_size({"width": width, "height": height})
        shown = page.locator("#use [data-stimulus=colors]").bounding_box()
        for name, size in page.evaluate(in_calibration).items():
            assert shown[name] == pytest.approx(size, abs=1)
        expect(page.locator("#use-outcome")).to_be_in_viewport()
    assert_accessible(page)
