import re

import pytest
from babel.messages import pofile
from django.conf import settings

from calibration.enrolment.study_templates import default_tasks
from calibration.participant import catalogue
from devices import quality
from studies.access import everywhere
from tests.world import new_session

GERMAN = {"Accept-Language": "de-AT,de;q=0.9"}
NAMES = {"bciweb", "Windows", "macOS", "Linux", "MindWave", "Mobile", "MindSet"}


def slots(text):
    return sorted(re.findall(r"%\(\w+\)s|%%|\{\w+\}|<[^>]*>", text))


def files(suffix):
    found = (path for pattern in catalogue.SOURCES for path in catalogue.ROOT.glob(pattern))
    return [path for path in found if path.name.endswith(suffix)]


@pytest.mark.parametrize("code", [code for code, _ in settings.LANGUAGES if code != "en"])
def test_every_message_is_translated_with_the_same_slots(code):
    with catalogue.po_path(code).open("rb") as file:
        given = {m.id: m for m in pofile.read_po(file) if m.id and m.string and not m.fuzzy}
    needed = {message.id: message for message in catalogue.messages() if message.id}
    assert set(needed) == set(given)
    for english, message in given.items():
        assert slots(message.string) == slots(english)
        # Its files decide whether the page's script is sent it.
        assert dict(message.locations).keys() == dict(needed[english].locations).keys()
    tasks = {text for task in default_tasks() for text in (task.title, task.instructions)}
    assert tasks | set(quality.HINTS.values()) <= set(needed)


def test_no_words_in_a_template_are_left_unmarked():
    for path in files(".html"):
        text = re.sub(r"(?s)\{% blocktranslate.*?endblocktranslate %\}", "", path.read_text())
        text = re.sub(r"\{%.*?%\}|\{\{.*?\}\}|\{#.*?#\}", "", text)
        labels = re.findall(r'(?:aria-label|placeholder|alt|title)="([^"]*)"', text)
        words = re.findall(r"[A-Za-z]{2,}", " ".join([re.sub(r"<[^>]*>", " ", text), *labels]))
        assert set(words) <= NAMES, path


def test_no_words_in_the_scripts_texts_are_left_unmarked():
    for path in files("texts.ts"):
        body = path.read_text().split("export const texts")[1]
        body = re.sub(r'\bt\(\s*"[^"]*"|\$\{[^}]*\}|\\n|""', "", body)
        body = re.sub(r'"[ ,.?\'-]+"', "", body)  # punctuation alone is no word
        assert not re.findall(r'"|`[^`]*\w[^`]*`', body), path


def test_the_browsers_language_comes_first_and_the_switch_is_remembered(client, db):
    page = client.get("/", headers=GERMAN).text
    assert '<html lang="de">' in page
    assert "Maschinell übersetzt" in page
    client.get("/?lang=en", headers=GERMAN)
    assert "Page not found" in client.get("/nothing/", headers=GERMAN).text
    assert "Taking part" in client.get("/?lang=xx").text


def test_consent_tasks_hints_and_refusals_reach_the_page_in_german(client, world):
    with everywhere():
        session = new_session(world.north, "DE", consented=False)
    assert "keine medizinische Untersuchung" in client.get(session.link, headers=GERMAN).text
    client.post(session.link, {"answer": "agree", "version": 1}, headers=GERMAN)
    context = client.get(session.link, headers=GERMAN).context
    assert context["setup"]["tasks"][0]["title"] == "Farben zählen"
    assert "flache Linie" in context["setup"]["hints"]["flat"]
    assert "keine Sitzung" in context["words"]["This link opens no session. Ask for a new one."]
    with everywhere():
        assert session.subject.consents.get().language == "de"


def test_the_admin_stays_english(client, world):
    client.force_login(world.owner)
    assert 'lang="en"' in client.get("/admin/", headers=GERMAN).text
