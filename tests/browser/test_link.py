"""A headset in the page, over a line that fails."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from calibration.science.features.log_bins import Pipeline
from devices.signal import NEUROSKY, Signal
from tests.browser.headsets import connect_serial, reconnect_serial
from tests.browser.steps import (
    assert_accessible,
    choose_source,
    click,
    follow_tasks,
    heading,
    start_bridge,
)
from tests.headsets import Terminal, raw_values, worn
from tests.proxy import Proxy
from tests.servers import wait_for

pytestmark = pytest.mark.shares_server

QUICK = {"protocol": "opportunistic", "countdown_s": 0.3, "rest_s": 0, "tasks": ["color", "song"]}
HIDE = """hidden => {
  Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
  document.dispatchEvent(new Event("visibilitychange"));
}"""
GO_ON_WITH = "bytes => { Object.assign(fakeSerial, { data: JSON.parse(bytes), played: 0 }) }"
NOTE_LOCKS = """
window.locks = 0;
navigator.wakeLock.request = async () => { locks++; return { release: () => locks-- }; };
"""


def begin_a_trial(page):
    click(page, "Start the tasks")
    click(page, "m ready")
    expect(page.locator("[data-stimulus]")).to_be_visible()


def stored(server, link):
    return [value for (value,) in server.inside("samples", link=link)]


def states(server, link):
    return [trial["state"] for trial in server.inside("record", link=link)["trials"]]


def assert_all_that_was_played_is_stored(page, server, link, played):
    count = page.evaluate("fakeSerial.played")
    sent = raw_values(played[:count])
    found = wait_for(lambda: len(values := stored(server, link)) >= len(sent) and values)
    assert found == raw_values(played)[: len(found)]


def test_a_30_second_cut_and_a_killed_server_lose_no_sample_and_no_trial(
    page, server, data, console
):
    console.expect("^WebSocket connection to .* failed")
    console.expect("net::ERR_.*/icon.svg")  # Chromium asks for the icon whenever it likes
    link = server.new_session(seconds=6, **QUICK)
    with Proxy(server.port) as proxy:
        connect_serial(page, link.replace(server.url, proxy.url), worn(data))
        begin_a_trial(page)
        proxy.cut()
        expect(page.get_by_text("The server cannot be reached")).to_be_visible()
        page.wait_for_timeout(30_000)
        proxy.mend()
        click(page, "m ready")
        expect(page.locator("[data-stimulus]")).to_be_visible()
        server.kill()
        server.start()
        expect(page.get_by_text("Trial 3 ·")).to_be_visible()
        assert_all_that_was_played_is_stored(page, server, link, worn(data))
    record = server.inside("record", link=link)
    assert [trial["state"] for trial in record["trials"]][:2] == ["kept", "kept"]
    assert record["gaps"] == []


def test_unacknowledged_frames_outlive_the_page(page, server, data, console):
    console.expect("^WebSocket connection to .* failed")
    console.expect("net::ERR_.*/icon.svg")  # Chromium asks for the icon whenever it likes
    link = server.new_session(**QUICK)
    with Proxy(server.port) as proxy:
        connect_serial(page, link.replace(server.url, proxy.url), worn(data))
        expect(page.get_by_text("Good contact")).to_be_visible()
        proxy.cut()
        page.wait_for_timeout(3000)
        page.evaluate("fakeSerial.pause()")
        page.wait_for_timeout(3000)
        sent = raw_values(worn(data)[: page.evaluate("fakeSerial.played")])
        page.goto("about:blank")
        assert len(stored(server, link)) < len(sent) - 1000
        proxy.mend()
        page.goto(link.replace(server.url, proxy.url))
        wait_for(lambda: stored(server, link) == sent)
        reconnect_serial(page)
        expect(page.get_by_text("Good contact")).to_be_visible()
    assert server.inside("record", link=link)["gaps"][0] == {"at": len(sent), "kind": 3, "lost": 0}


def test_a_hidden_tab_pauses_and_a_stall_has_the_trial_recorded_again(page, server, data):
    link = server.new_session(seconds=5, **QUICK)
    page.add_init_script(NOTE_LOCKS)
    connect_serial(page, link, worn(data))
    begin_a_trial(page)
    assert page.evaluate("locks") == 1
    page.evaluate(HIDE, True)
    expect(page.locator("#stage-detail")).to_contain_text("this tab was hidden")
    assert page.evaluate("locks") == 0
    page.evaluate(HIDE, False)
    click(page, "Carry on")
    click(page, "m ready")
    expect(page.locator("[data-stimulus]")).to_be_visible()
    assert page.evaluate("locks") == 1
    page.evaluate("fakeSerial.pause()")
    expect(heading(page, "Waiting for a good signal")).to_be_visible()
    page.evaluate("fakeSerial.resume()")
    expect(page.get_by_text("The signal broke off")).to_be_visible()
    assert states(server, link) == ["interrupted", "gap"]


def test_off_the_head_gets_a_hint_and_no_start(page, server, data):
    connect_serial(page, server.new_session(), (data / "thinkgear/sample_data.txt").read_bytes())
    expect(page.locator("#contact-status")).to_contain_text("the ear clip and the battery")
    expect(page.get_by_role("button", name="Start the tasks")).to_be_disabled()


def test_a_trial_with_poor_contact_is_recorded_again_with_a_hint(page, server, data):
    link = server.new_session(seconds=10, **QUICK)
    loose = (data / "thinkgear/sample_data.txt").read_bytes()
    connect_serial(page, link, worn(data))
    begin_a_trial(page)
    page.evaluate(GO_ON_WITH, str(list(loose[: 30 * 4132])))
    expect(page.get_by_text("Contact was poor")).to_be_visible()
    assert states(server, link) == ["poor_contact"]


@pytest.mark.parametrize("route", ["browser", "bridge"])
def test_in_compact_mode_only_bins_leave_the_computer(page, server, data, route):
    short = {"first_s": 4, "test_s": 4, "window_s": 1, "pipeline": "paper"}
    link = server.new_session(seconds=2, compact=True, **short, **QUICK)
    played = worn(data)
    if route == "browser":
        connect_serial(page, link, played, speed=2)
        expect(page.get_by_text("does not receive your raw signal")).to_be_visible()
        click(page, "Start the tasks")
        follow_tasks(page, until=page.get_by_text("Trial 3 ·"))
    else:
        choose_source(page, link, "My headset")
        with Terminal(played, speed=2) as headset:
            bridge = start_bridge(page, server, "--serial", headset.port)
            try:
                click(page, "Start the tasks")
                follow_tasks(page, until=page.get_by_text("Trial 3 ·"))
            finally:
                bridge.kill()
    assert server.inside("record", link=link)["kind"] == "bins"
    row = np.array(server.inside("samples", link=link))[3]
    raw = Signal.clean(NEUROSKY, np.array(raw_values(played)[:4096])[:, None])
    # The bridge may open the port a little after the first byte, so try each start.
    expected = Pipeline(window_s=1).bins_at(raw, np.arange(3500))
    assert np.abs(expected - row).max(axis=(1, 2)).min() < 1e-4


def test_an_open_recording_takes_tags_and_goes_on_in_a_hidden_tab(page, server, data):
    link = server.new_session(kind="open")
    connect_serial(page, link, worn(data))
    click(page, "Start recording")
    page.evaluate(HIDE, True)
    expect(page.locator("#recording-time")).to_have_text(re.compile(r"0:00:0[4-9]|0:00:[1-5]"))
    page.get_by_label("What are you doing now?").fill("<i>reading")
    page.keyboard.press("Enter")
    expect(page.locator("#tags")).to_contain_text("<i>reading")
    assert_accessible(page)
    click(page, "Stop recording")
    click(page, "Stop the session")
    expect(heading(page, "Session stopped")).to_be_visible()
    (tag,) = server.inside("record", link=link)["tags"]
    assert 4 * 512 <= tag["sample"] <= len(stored(server, link)) + 512
