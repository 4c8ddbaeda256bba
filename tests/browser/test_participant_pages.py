import zipfile

from playwright.sync_api import expect

from tests.browser.steps import LONG, assert_accessible, click, heading, simulated_person
from tests.servers import DATABASE


def test_a_participant_goes_from_consent_to_withdrawal_in_german(page, server):
    def look(title):
        expect(heading(page, title)).to_be_visible(timeout=LONG)
        assert_accessible(page)

    def on_disk(mark):
        files = (server.folder / "data-folder").glob(f"{DATABASE}*")
        return any(mark in path.read_bytes() for path in files)

    link = server.new_session(stand_in=simulated_person(), consented=False, ask_questions=True)
    home = server.url + server.inside("personal_link", link=link)
    page.goto(home)
    page.get_by_role("link", name="Deutsch").click()
    click(page, "Sitzung starten")
    look("Bevor Sie teilnehmen")
    for button in ("Ich willige ein", "Los geht", "Eine simulierte Person", "Aufgaben starten"):
        click(page, button)
    look("Ihr Schalter ist bereit")
    page.get_by_role("link", name="kurze Fragen").click()
    look("Wie war es?")
    page.get_by_label("Ein wenig").check()
    click(page, "Antworten senden")
    expect(page.get_by_text("Danke für Ihre Antworten")).to_be_visible()
    session = page.url

    own = page.context.new_page()
    own.goto(session)
    page.goto(home)
    look("Ihre Seite")
    with page.expect_download() as download:
        page.get_by_role("link", name="herunterladen").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert b"fatigue" in archive.read("session-1/session.json")

    mark = server.inside("first_frames", link=session)
    assert on_disk(bytes.fromhex(mark))
    page.get_by_role("link", name="Teilnahme widerrufen").click()
    look("Teilnahme an dieser Studie widerrufen?")
    page.get_by_role("checkbox").check()
    click(page, "Widerrufen und")
    look("Sie haben Ihre Teilnahme widerrufen")
    expect(own.get_by_text("Dieser Link öffnet keine Sitzung")).to_be_visible()
    assert not on_disk(bytes.fromhex(mark))
