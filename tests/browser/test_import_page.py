"""The upload page on a real server, where a job runs in a child process."""

from playwright.sync_api import expect

from tests.browser.steps import assert_accessible, log_in
from tests.imports import table


def test_an_upload_is_previewed_and_then_stored(page, server):
    log_in(page, server)
    page.goto(f"{server.url}/admin/import/")
    files = {"two.csv": table("A", "B 2"), "bad.csv": b"subject,task,trial,a\nB,x,1,?\n"}
    page.get_by_label("Files").set_input_files(
        [{"name": name, "mimeType": "text/csv", "buffer": data} for name, data in files.items()]
    )
    page.get_by_text("Reading options").click()
    page.get_by_label("Rate (Hz)").fill("128")
    expect(page.get_by_label("Pattern")).to_be_empty()
    assert_accessible(page)
    page.get_by_role("button", name="Upload and preview").click()
    expect(page.get_by_text("2 participants, 16 trials")).to_be_visible(timeout=90_000)
    assert_accessible(page)
    page.get_by_role("button", name="Store 1 file").click()
    expect(page.get_by_text("1 file stored. 1 file left out.")).to_be_visible(timeout=90_000)
    assert not list((server.folder / "data-folder" / "jobs").rglob("*.csv"))
    page.get_by_role("link", name="Imported sessions").click()
    page.get_by_role("link", name="A · ").click()
    expect(page.get_by_role("heading", name="Mean spectrum of each task")).to_be_visible()


def test_people_are_enrolled_from_a_spreadsheet(page, server):
    log_in(page, server)
    page.goto(f"{server.url}/admin/studies/subject/")
    page.get_by_role("link", name="Enrol from a spreadsheet").click()
    sheet = {"name": "people.csv", "mimeType": "text/csv", "buffer": b"code\nX1\nX2\n"}
    page.get_by_label("File").set_input_files(sheet)
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("button", name="Enrol").click()
    expect(page.get_by_text("Enrolled 2.")).to_be_visible()
