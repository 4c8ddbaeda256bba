"""A study of two visits at two sites, with its mistakes, from its design to its report."""

from playwright.sync_api import expect

from tests.browser.steps import LONG, assert_accessible, click, heading, log_in
from tests.imports import table


def follow(page, name):
    page.get_by_role("link", name=name).click()


def design(owner):
    owner.locator("[name=name]").fill("Two visits")
    owner.locator("[name=slug]").fill("two-visits")
    for number, site in enumerate(("North", "South")):
        owner.locator(f"[name=site_set-{number}-name]").press_sequentially(site)
    owner.locator("[name=_save]").click()
    follow(owner, "Visits and targets")
    for number, row in enumerate([("Baseline", "0", "0"), ("Day 7", "7", "2")]):
        for label, value in zip(("Name", "Day", "Give or take (days)"), row, strict=True):
            owner.get_by_label(label, exact=True).nth(number).fill(value)
    owner.get_by_label("North").fill("10")
    assert_accessible(owner)
    click(owner, "Save")
    follow(owner, "Questionnaires")
    follow(owner, "Write a questionnaire")
    owner.get_by_label("Title").fill("About you")
    owner.get_by_label("Wording").fill("Which hand do you write with?")
    owner.get_by_label("Options").fill("Left\nRight")
    click(owner, "Add a question")
    expect(owner.get_by_role("heading", name="Question 2")).to_be_visible()
    assert_accessible(owner)
    click(owner, "Save")
    follow(owner, "Back to the study")
    follow(owner, "Lock the protocol")
    click(owner, "Lock the protocol")
    follow(owner, "Back to the study")
    expect(owner.get_by_role("link", name="Protocol locked")).to_be_visible()
    return owner.url


def enrol(owner, study, site, code):
    """Their page in the admin, and their personal link."""
    owner.goto(study)
    owner.get_by_role("row", name=site).get_by_role("link", name="One person").click()
    owner.locator("[name=code]").fill(code)
    owner.locator("[name=_save]").click()
    expect(owner.get_by_role("link", name="Record consent on paper")).to_be_visible()
    address = owner.url
    click(owner, "Personal link and card")
    return address, owner.get_by_text("/p/").text_content().strip()


def import_and_undo(owner, server):
    owner.goto(f"{server.url}/admin/import/")
    owner.get_by_label("Site").select_option(label="North (Two visits)")
    file = {"name": "lab.csv", "mimeType": "text/csv", "buffer": table("007", "008", trials=1)}
    owner.get_by_label("Files").set_input_files(file)
    owner.get_by_text("Reading options").click()
    owner.get_by_label("Rate (Hz)").fill("128")
    click(owner, "Upload and preview")
    expect(owner.get_by_role("heading", name="Is this the same person?")).to_be_visible(
        timeout=LONG
    )
    owner.get_by_label("are the same people").check()
    click(owner, "Store 1 file")
    owner.get_by_role("link", name="Undo this import").click(timeout=LONG)
    owner.get_by_label("Reason").fill("Another lab's file")
    click(owner, "Undo the import")
    expect(owner.get_by_text("Sessions removed: 2.")).to_be_visible()


def attend(page, server, home, visit, agrees=False):
    page.goto(home)
    expect(page.get_by_role("heading", name=f"Your visit is due: {visit}")).to_be_visible()
    click(page, "Start a session")
    if agrees:
        click(page, "I agree")
    if visit == "Baseline":
        page.get_by_label("Left").check()
        click(page, "Send my answers")
    expect(page.get_by_role("button", name="Get started")).to_be_visible()
    server.inside("simulate", link=page.url)
    page.reload()
    for button in ("Get started", "A simulated person", "Start the tasks"):
        click(page, button)
    expect(heading(page, "Your switch is ready")).to_be_visible(timeout=LONG)


def test_a_study_with_mistakes_an_amendment_and_a_drop_out_has_a_report_that_adds_up(
    browser, page, server
):
    owner = browser.new_page()
    log_in(owner, server)
    owner.goto(f"{server.url}/admin/studies/study/add/")
    study = design(owner)
    stays, stays_home = enrol(owner, study, "North", "007")
    mistyped, leaves_home = enrol(owner, study, "South", "S0O1")
    _, declines_home = enrol(owner, study, "South", "S002")

    owner.goto(mistyped)
    follow(owner, "Correct code or attributes")
    owner.get_by_label("Code").fill("S001")
    owner.get_by_label("Reason").fill("A letter O for a zero")
    click(owner, "Save the correction")
    follow(owner, "Record consent on paper")
    click(owner, "Record it")
    expect(owner.get_by_role("row", name="S0O1 S001 A letter O")).to_be_visible()
    assert_accessible(owner)
    import_and_undo(owner, server)

    attend(page, server, stays_home, "Baseline", agrees=True)
    attend(page, server, leaves_home, "Baseline")
    page.goto(declines_home)
    click(page, "Start a session")
    click(page, "No, thank you")
    expect(heading(page, "That is fine")).to_be_visible()
    server.inside("let_days_pass", study="Two visits", days=7)

    owner.goto(study)
    owner.get_by_role("link", name="Calibration settings").click()
    owner.locator("[name=settings-0-threshold]").fill("0.8")
    owner.locator("[name=_save]").click()
    expect(owner.get_by_text("Threshold: from “0.75” to “0.8”")).to_be_visible()
    owner.get_by_label("Reason for the amendment").fill("The board asked for it")
    owner.locator("[name=_save]").click()
    expect(owner.get_by_text("This is amendment 1.")).to_be_visible()
    owner.goto(f"{server.url}/admin/visits/")
    expect(owner.get_by_role("heading", name="Due: 2")).to_be_visible()

    attend(page, server, stays_home, "Day 7")
    page.goto(leaves_home)
    follow(page, "Stop taking part")
    click(page, "Stop, and leave my data in")
    expect(heading(page, "You have stopped taking part")).to_be_visible()
    owner.goto(stays)
    expect(owner.get_by_role("cell", name="Done on")).to_have_count(2)

    owner.goto(study)
    owner.get_by_role("button", name="Make the study").click()
    expect(heading(owner, "Two visits: study report")).to_be_visible(timeout=LONG)
    rows = owner.get_by_role("table").first.locator("tbody tr").all()
    cells = [row.get_by_role("cell").all_text_contents() for row in rows]
    assert {stage: list(map(int, counts)) for stage, *counts in cells} == {
        # All, North and South. 008 went with the import that made them.
        "Enrolled": [3, 1, 2],
        "Declined consent": [1, 0, 1],
        "Began the tasks": [2, 1, 1],
        "Analysed": [2, 1, 1],
        "Calibrated": [2, 1, 1],
        "Stopped taking part after they began": [1, 0, 1],
        "Day 7: attended": [1, 1, 0],
        "Day 7: stopped taking part": [1, 0, 1],
    }
    for text in ("counts simulated", "as locked: 2; amendment 1: 1", "The board asked for it"):
        expect(owner.get_by_text(text)).to_be_visible()
    expect(owner.get_by_role("img", name="Does a model hold")).to_be_visible()
    assert_accessible(owner)
