"""Follows the tutorial. The commands, their output and the buttons' names come from its text."""

import csv
import re
import shlex
import shutil
from contextlib import closing
from urllib.request import urlopen

from playwright.sync_api import expect

from tests.browser.steps import LONG
from tests.conftest import ROOT
from tests.servers import DATABASE, MANAGE, Inside, Process, _migrated_database

TUTORIAL = (ROOT / "docs/tutorial.md").read_text()
STEPS = re.findall(r"```sh\nuv run bciweb (.*?)\n```.*?```text\n(.*?)```", TUTORIAL, re.S)


def start(step, clone, *more):
    environment = {"BCIWEB_DATA_DIR": str(clone.parent / "data-folder")}
    return Process([*MANAGE, *shlex.split(step[0]), *more], clone, **environment)


def assert_prints(process, step):
    for line in step[1].splitlines():
        process.expect(re.escape(line).replace(r"\.\.\.", ".+").replace("8000", r"\d+"))


class Reader:
    """Finds things on a page by the names that the tutorial prints in bold."""

    def __init__(self, page):
        self.page = page
        self.names = {" ".join(name.split()) for name in re.findall(r"\*\*([^*]+)\*\*", TUTORIAL)}
        self.unseen = set(self.names)

    def see(self, *names, timeout=None):
        for name in names:
            assert name in self.names, f"the tutorial does not name {name!r}"
            found = self.page.get_by_text(name, exact=True).locator("visible=true").last
            expect(found).to_be_visible(timeout=timeout)
            self.unseen.discard(name)
        return found

    def choose(self, *names):
        for name in names:
            self.see(name).click()
            # A tab works, and the focus stays put, only once the page's scripts have run.
            self.page.wait_for_load_state()

    def type(self, field, text):
        assert f"`{text}`" in TUTORIAL
        box = self.page.locator(f"[name={field}]")
        box.press_sequentially(text)
        expect(box).to_have_value(text)


def set_up_and_run_a_study(reader, first_owner, inside):
    page = reader.page
    page.goto(first_owner)
    page.get_by_label("Username").fill("lead")
    for field in ("password1", "password2"):
        page.locator(f"[name={field}]").fill("a long way to the shop")
    reader.choose("Create the login")

    reader.type("name", "Pilot")
    reader.type("site_set-0-name", "Lab")
    reader.choose("Save")
    reader.see("Next steps")
    reader.choose("Calibration settings", "Offer simulator", "Save")

    reader.choose("General")
    reader.see("Enrolment")
    reader.choose("One person")
    reader.type("code", "P001")
    reader.choose("Save", "New session")
    link = page.locator("#link").text_content()
    # The reader's person is drawn at random and takes minutes. This one is quick, and passes.
    inside.call("hasten", {"link": link})

    page.goto(link)
    reader.choose("I agree", "Get started")
    reader.see("My headset")
    reader.choose("A simulated person", "Start the tasks")
    reader.see("Your switch is ready", "Yes or no", "Spell", timeout=LONG)
    page.close()


def test_the_tutorial_leads_from_the_demo_to_an_export(page, tmp_path):
    demo, serve, *others = STEPS
    assert len(STEPS) == TUTORIAL.count("```sh")
    clone, data = tmp_path / "clone", tmp_path / "data-folder"
    clone.mkdir()
    data.mkdir(mode=0o700)
    shutil.copy(_migrated_database(), data / DATABASE)

    with start(demo, clone, "--no-browser", "--port", 0) as running:
        assert_prints(running, demo)
        with urlopen(running.expect(r"link: (\S+)")[1]) as answer:
            assert b"I agree" in answer.read()

    reader = Reader(page)
    with closing(Inside(data)) as inside, start(serve, clone, "--port", 0) as server:
        assert_prints(server, serve)
        set_up_and_run_a_study(reader, server.expect(r"\S+/account/first/\S+")[0], inside)
        for step in others:
            with start(step, clone) as command:
                assert command.wait(120) == 0, command.output
                assert_prints(command, step)
    assert reader.unseen == set()
    assert "Traceback" not in server.output

    out = tmp_path / "pilot-tables"
    tables = {
        name: list(csv.DictReader((out / name).read_text("utf-8-sig").splitlines()))
        for name in re.findall(r"^\| `(.+?)`", TUTORIAL, re.M)
    }
    assert all(tables.values())
    assert [row["subject"] for row in tables["subjects.csv"]] == ["P001"]
    assert [row["source"] for row in tables["sessions.csv"]] == ["simulator"]
