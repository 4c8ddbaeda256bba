"""The speller and the boards by presses alone. The test makes the presses and turns the clock."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser.steps import (
    assert_accessible,
    choose_source,
    click,
    heading,
    simulated_person,
)
from tests.browser.wearer import VOICES, fake_speech

pytestmark = pytest.mark.shares_server

# The scan's clock jumps as a live message is read, so that the signal never seems to have stopped.
CLOCK = """{
    const [now, parse] = [performance.now.bind(performance), JSON.parse];
    let skipped = 0;
    performance.now = () => now() + skipped;
    JSON.parse = (text) => {
        const read = parse(text);
        skipped += 1000 * (read?.skip_s ?? 0);
        window.turn = read?.turn ?? window.turn;
        return read;
    };
}"""
LIVE = {"type": "live", "sample": 0, "time_ms": 0, "contact": 0, "flags": [], "press": {}}
LIVE |= {"trace": None, "bins": None, "switch": None}


@pytest.fixture(scope="module")
def link(browser, server):
    link = server.new_session(stand_in=simulated_person(), press="first")
    with browser.new_context() as context:
        page = context.new_page()
        choose_source(page, link, "A simulated person")
        click(page, "Set up a press")
        click(page, "Raise your eyebrows")
        click(page, "Use it without calibrating")
        expect(heading(page, "Your press is ready")).to_be_visible()
    return link


class Presser:
    """Shows the session as a headset's with one press or two, and speaks for the detector."""

    def __init__(self, page, link, presses=1, voices=VOICES):
        self.page, self.presses, self.sent, self.fetched = page, presses, [], []
        self.turn = 0
        fake_speech(page, voices, ms_a_letter=0)
        page.add_init_script(CLOCK)
        page.route_web_socket(re.compile("/ws/"), self._route)
        page.on("request", lambda request: self.fetched.append(request.url))
        page.goto(link)
        expect(page.locator("#press")).to_be_visible()

    def _route(self, socket):
        self.socket, server = socket, socket.connect_to_server()
        socket.on_message(lambda said: (self.sent.append(said), server.send(said)))
        server.on_message(self._pass_on)

    def _pass_on(self, said):
        news = json.loads(said.replace('"simulator"', '"headset"'))
        if news["type"] == "state" and self.presses == 2:
            first = news["press"]["switches"][0]
            news["press"]["switches"].append(first | {"switch": 1, "task": "jaw", "id": 0})
        if news["type"] != "live":
            self.socket.send(json.dumps(news))

    def open(self, page):
        self.page.locator(f"[data-press-use={page}]:visible").click()
        expect(self.page.locator("#keyboard-notice")).not_to_contain_text("…")
        self.wait(0)

    def wait(self, seconds, level=0):
        self.turn += 1
        self.socket.send(
            json.dumps(LIVE | {"press": {0: level}, "skip_s": seconds, "turn": self.turn})
        )
        self.page.wait_for_function("turn => window.turn === turn", arg=self.turn, polling=5)

    def press(self, switch=0):
        self.socket.send(json.dumps({"type": "press", "switch": switch}))
        self.wait(0)

    def key(self, value):
        return self.page.locator(f"#keys [data-key='{value}']").last

    def light(self, value):
        for _ in range(8):
            if self.key(value).get_attribute("data-lit") == "true":
                return
            self.wait(2.6)
        raise AssertionError(f"The light never came to {value}")

    def aim(self, value):
        if self.presses == 2:
            return self.press(int(self.key(value).get_attribute("data-group")))
        self.light(value)
        self.wait(1.5, level=0.9)
        return self.press()

    def spell(self, message):
        for _ in range(60):
            text = self.page.locator("#spelt").text_content()
            if text == message:
                return
            word = message[text.rfind(" ") + 1 :].split(" ")[0]
            offered = self.page.locator(f"[data-kind=word][data-key='{word}']").count()
            wanted = word if offered else message[len(text) :][:1]
            self.aim(wanted if message.startswith(text) else "delete")
        raise AssertionError(f"60 presses gave only {text!r}")

    def choose(self, value, shown, text=None):
        for _ in range(20):
            if text:
                self.spell(text)
            self.aim(value)
            if value == "copy":  # the clipboard answers in its own time
                self.page.wait_for_timeout(300)
            if self.page.get_by_text(shown).filter(visible=True).count():
                return
        raise AssertionError(f"20 presses did not choose {value}")

    @property
    def spoken(self):
        return self.page.evaluate("spoken")


@pytest.mark.parametrize("presses", [1, 2])
def test_presses_alone_spell_speak_copy_keep_and_leave(page, link, presses):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    person = Presser(page, link, presses)
    assert not [url for url in person.fetched if "/words/" in url]
    person.open("letters")
    place = person.key("m").bounding_box()
    person.spell("water ")
    assert person.key("m").bounding_box() == place
    person.choose("speak", "Said: water")
    assert person.spoken.count("water") == 2  # as it was typed, and when asked for
    person.choose("copy", "The text is copied")
    assert page.evaluate("navigator.clipboard.readText()") == "water"
    person.choose("keep", "among your phrases")
    person.choose("phrases", "I need a break")
    person.choose("done", "Your press is ready")
    assert [url.split("/", 3)[3] for url in person.fetched if "/words/" in url] == ["words/en/"]
    assert not [said for said in person.sent if "water" in str(said)]

    page.reload()
    person.open("phrases")
    person.choose("water", "Said: water")
    page.get_by_label("A new phrase").fill("<b>Tea</b>, please")
    click(page, "Add")
    person.choose("removing", "Choose the phrase to remove")
    person.choose("water", "Removed: water")
    expect(page.locator("[data-kind=phrase]").last).to_have_text("<b>Tea</b>, please")
    assert "water" not in page.evaluate("localStorage['bciweb-phrases']")


def test_a_press_asks_and_answers_and_a_late_one_counts_for_what_was_lit(page, link):
    person, outcome = Presser(page, link), page.locator("#talk-outcome")
    person.open("answers")
    person.wait(60)
    expect(outcome).to_be_empty()
    person.press()
    person.aim("no")
    expect(outcome).to_have_text("Question 1: No")
    assert person.spoken[-3:] == ["Yes", "No", "No"]

    person.press()
    person.light("no")
    person.press()  # as the light arrives, so it was begun for Yes
    expect(outcome).not_to_contain_text("No")
    if not outcome.text_content():
        person.aim("yes")
    expect(outcome).to_have_text("Question 2: Yes")

    person.press()
    for _ in range(9):
        person.wait(2.6)
    expect(outcome).to_have_text("Question 3: No answer")
    person.press()
    person.choose("done", "Your press is ready")


def test_a_pause_stops_the_light_and_the_press_that_ends_it_selects_nothing(page, link):
    person = Presser(page, link)
    person.open("letters")
    groups = "[...document.querySelectorAll('#keys button')].map((key) => key.dataset.group)"
    before = page.evaluate(groups)
    assert_accessible(page)
    page.keyboard.press("Escape")
    person.wait(3)
    expect(page.locator("#keys [data-lit=true]")).to_have_count(0)
    person.press()
    person.wait(0)
    assert page.evaluate(groups) == before
    expect(page.locator("#keys [data-lit=true]").first).to_have_attribute("data-group", "0")


def test_german_has_its_own_letters_and_words(page, link):
    person = Presser(page, f"{link}?lang=de", presses=2)
    person.open("letters")
    expect(page.locator("[data-kind=word][data-key=ich]")).to_be_visible()
    person.spell("grüße ")
    expect(person.key("copy")).to_have_text("Kopieren")
    assert_accessible(page)


def test_it_spells_with_no_word_list_and_says_when_there_is_no_voice(page, link, console):
    console.expect("/words/")
    page.route("**/words/**", lambda route: route.abort())
    person = Presser(page, link, presses=2, voices=[])
    person.open("letters")
    expect(page.get_by_text("The word list could not be loaded")).to_be_visible()
    person.spell("b7")
    person.choose("speak", "This device has no voice to say: b7", text="b7")
