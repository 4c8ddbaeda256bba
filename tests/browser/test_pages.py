import itertools

import pytest
from playwright.sync_api import expect

from tests.browser.steps import (
    assert_accessible,
    choose_source,
    click,
    heading,
    log_in,
    simulated_person,
    watch_stand_in,
)
from tests.conftest import PAPER
from tests.servers import wait_for

pytestmark = pytest.mark.shares_server

NOTE_SOUNDS = """
window.notes = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) {
  notes.push(this.frequency.value);
  start.call(this, when);
};
"""


def simulated(server, speed, **settings):
    return server.new_session(stand_in=simulated_person(speed=speed), **PAPER, **settings)


def test_every_screen_is_accessible_and_a_keyboard_is_enough(page, server):
    def press(name):
        button = page.get_by_role("button", name=name)
        expect(button).to_be_enabled()
        for _ in range(8):
            page.keyboard.press("Tab")
            if button.evaluate("button => button === document.activeElement"):
                return page.keyboard.press("Enter")
        raise AssertionError(f"Tab never reaches {name}")

    page.goto(server.url)
    assert_accessible(page)
    page.goto(simulated(server, 1))
    for title, button in [
        ("find your switch", "Get started"),
        ("Where does the signal", "My headset"),
        ("headset", "Back"),
        ("Where does the signal", "A simulated person"),
        ("Check the contact", "Start the tasks"),
    ]:
        expect(heading(page, title)).to_be_focused()
        assert_accessible(page)
        press(button)
    press("Pause")
    expect(heading(page, "Paused")).to_be_visible()
    assert_accessible(page)


def test_the_contact_check_draws_the_trace_and_the_spectrum(page, server):
    choose_source(page, simulated(server, 1), "A simulated person")
    expect(page.get_by_text("Simulated person, not a real brain")).to_be_visible()
    for plot in ("#trace canvas", "#spectrum canvas"):
        before = page.locator(plot).evaluate("canvas => canvas.toDataURL()")
        changed = "([plot, before]) => document.querySelector(plot).toDataURL() !== before"
        page.wait_for_function(changed, arg=[plot, before])


def test_a_trial_can_be_paused_redone_and_stopped(page, server):
    link = simulated(server, 4, seconds=20)
    watch_stand_in(page, link)
    stimulus = page.locator("[data-stimulus]")

    def states():
        return [trial["state"] for trial in server.inside("record", link=link)["trials"]]

    expect(stimulus).to_be_visible()
    click(page, "Pause")
    expect(heading(page, "Paused")).to_be_visible()
    page.reload()
    click(page, "Carry on")
    expect(stimulus).to_be_visible()
    click(page, "Redo trial")
    expect(page.get_by_text("We will do that one again")).to_be_visible()
    expect(page.get_by_text("Trial 2 ·")).to_be_visible()
    click(page, "Stop")
    click(page, "Stop the session")
    expect(heading(page, "Session stopped")).to_be_visible()
    assert states()[:3] == ["interrupted", "redone", "kept"]


@pytest.mark.parametrize(
    ("tasks", "notes"),
    [
        (["breathing", "pass", "sport"], [392, 523, 523, 392]),
        (["audio", "finger", "song"], [392, 523, 1175, 523, 392]),
    ],
)
def test_chimes_frame_the_eyes_closed_tasks_and_only_audio_has_a_tone(page, server, tasks, notes):
    page.add_init_script(NOTE_SOUNDS)
    watch_stand_in(page, simulated(server, 6, tasks=tasks))
    expect(page.locator("[data-stimulus=cross]")).to_be_visible()
    wait_for(lambda: page.evaluate("notes.length") >= len(notes))
    assert page.evaluate("notes")[: len(notes)] == notes
    # A password is only thought of, so there must be nowhere to type it.
    assert page.locator("input:visible, textarea:visible").count() == 0


def test_the_colour_grid_changes_but_never_flashes(page, server):
    page.clock.install()
    watch_stand_in(page, simulated(server, 2, tasks=["color", "song"], seconds=16, seed=1))
    cells = page.locator("[data-stimulus=colors] i")
    expect(cells).to_have_count(30)
    grids = []
    for _ in range(30):
        page.clock.run_for(200)
        grids.append(cells.evaluate_all("cells => cells.map(cell => cell.dataset.color).join()"))
    assert 2 <= len(list(itertools.groupby(grids))) <= 8


def test_a_second_tab_takes_over(page, server):
    link = simulated(server, 1)
    watch_stand_in(page, link)
    second = page.context.new_page()
    second.goto(link)
    expect(second.get_by_text("Trial 1 ·")).to_be_visible()
    expect(page.get_by_text("open in another tab")).to_be_visible()


def test_a_wrong_link_says_so(page, server, console):
    console.expect("status of 404 .*/s/")
    assert page.goto(server.link[:-4]).status == 404
    expect(heading(page, "This link opens no session")).to_be_visible()


def test_a_researcher_hands_over_a_link_and_nothing_loads_from_elsewhere(page, server):
    hosts = set()
    page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    log_in(page, server)
    page.goto(f"{server.url}/admin/studies/subject/add/")
    page.get_by_label("Code").fill("P001")
    page.locator("[name=_save]").click()
    click(page, "New session")
    page.goto(page.locator("#link").text_content())
    click(page, "I agree")
    expect(page.get_by_role("button", name="Get started")).to_be_visible()
    assert hosts == {f"127.0.0.1:{server.port}"}
