import json
import re
from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import expect

from devices.readers import read_recordings
from tests.browser.steps import (
    LONG,
    assert_accessible,
    choose_source,
    click,
    follow_tasks,
    heading,
    log_in,
    simulated_person,
    start_bridge,
    watch_stand_in,
)
from tests.conftest import PAPER
from tests.headsets import Terminal, raw_values, worn
from tests.servers import Server

pytestmark = pytest.mark.shares_server

MENTAL = ["--tasks", "breath,song,hear,face,cube"]


def assert_replays_the_same(server, link):
    record, replayed = (server.inside(name, link=link) for name in ("record", "replayed"))
    assert record["steps"] == replayed["steps"]
    assert record["model"] == replayed["model"]
    return record


def test_a_real_recording_becomes_a_stored_model(page, data, tmp_path, bciweb):
    path = data / "mindwave-tasks" / "005.csv"
    with Server(tmp_path, "--replay", path, *MENTAL, "--speed", "200") as server, closing(page):
        server.inside("set_study", **PAPER)
        page.goto(server.url)
        click(page, "Start a session")
        page.wait_for_url("**/s/**")
        watch_stand_in(page, link := page.url, "A replayed recording")
        expect(heading(page, "Your switch is ready")).to_be_visible(timeout=LONG)
        record = assert_replays_the_same(server, link)
        expect(page.locator("#result-accuracy")).to_have_text(f"{record['accuracy']:.0%}")
        expect(page.get_by_text("Replay of a recording")).to_be_visible()
        expect(page.get_by_text("loops its last recorded trials")).to_be_visible()
        assert_accessible(page)

        first = record["trials"][0]
        (recording,) = read_recordings(path)
        span = next(span for span in recording.trials if span.task == first["task"])
        samples = server.inside("samples", link=link)[first["start"] : first["stop"]]
        assert samples == recording.trial_signal(span).values[: len(samples)].tolist()

        log_in(page, server)
        page.get_by_role("link", name="Session 2").click()
        expect(page.get_by_text("Replayed data")).to_be_visible()
        expect(page.get_by_text("Decisions of the protocol")).to_be_visible()

    protocol = "opportunistic"
    options = ["--protocol", protocol, "--pipeline", "paper", "--json"]
    done = bciweb("analyze", "calibration", path, *MENTAL, *options)
    on_files = json.loads(done.stdout)["subjects"][0][protocol]
    assert (record["pair"], record["accuracy"]) == (on_files["pair"], on_files["accuracy"])
    assert (record["source"], record["model_calibrated"]) == ("replay", True)


def test_the_demos_replay_ends_with_a_verdict(page, data, tmp_path):
    path = data / "mindwave-tasks" / "001.csv"
    with Server(tmp_path, "--replay", path, "--speed", "200") as server, closing(page):
        watch_stand_in(page, server.link, "A replayed recording")
        expect(page.locator("#result")).to_be_visible(timeout=LONG)
        record = assert_replays_the_same(server, server.link)
        assert record["state"] == record["steps"][-1][0]["outcome"]
        assert heading(page, "Your switch is ready").is_visible() == (
            record["state"] == "calibrated"
        )
        expect(page.get_by_text("Replay of a recording")).to_be_visible()


def test_the_demos_first_person_gets_a_switch(page, server):
    watch_stand_in(page, server.link)
    expect(heading(page, "Your switch is ready")).to_be_visible(timeout=LONG)
    expect(page.get_by_text("Simulated person, not a real brain")).to_be_visible()
    record = assert_replays_the_same(server, server.link)
    assert (record["source"], record["stand_in"]["kind"]) == ("simulator", "unmistakable")


def test_a_person_with_no_usable_pair_is_told_not_today(page, server):
    nobody = simulated_person("unvarying")
    link = server.new_session(
        tasks=["color", "song"], stand_in=nobody, first_s=20, test_s=20, **PAPER
    )
    watch_stand_in(page, link)
    expect(heading(page, "Not today")).to_be_visible(timeout=LONG)
    expect(page.get_by_role("meter")).to_be_hidden()
    record = assert_replays_the_same(server, link)
    assert (record["state"], record["model_calibrated"]) == ("not_calibrated", False)


def test_neither_the_pace_nor_a_reload_changes_the_result(page, server):
    records = []
    for speed in (500, 40):
        link = server.new_session(stand_in=simulated_person(speed=speed))
        watch_stand_in(page, link)
        if speed == 40:
            expect(page.locator("#progress-text")).to_contain_text(re.compile(r"Trial [3-9] "))
            page.reload()
        expect(heading(page, "Your switch is ready")).to_be_visible(timeout=LONG)
        records.append(server.inside("record", link=link))
    assert records[0]["steps"] == records[1]["steps"]
    assert records[0]["model"] == records[1]["model"]

    for side, sign in (("left", r"^-0\.[3-9]|^-1"), ("right", r"^0\.[3-9]|^1")):
        page.locator(f"#think-{side}").click()
        expect(page.get_by_role("meter")).to_have_attribute("aria-valuenow", re.compile(sign))


def test_the_serial_bridge_feeds_a_whole_calibration(page, server, data):
    short = {"first_s": 4, "test_s": 4, "window_s": 1, "countdown_s": 0.3, "rest_s": 0}
    link = server.new_session(tasks=["color", "song"], seconds=2, **short, **PAPER)
    choose_source(page, link, "My headset")
    with Terminal(worn(data), speed=2) as headset:
        bridge = start_bridge(page, server, "--serial", headset.port)
        try:
            click(page, "Start the tasks")
            follow_tasks(page, until=page.locator("#result"))
        finally:
            bridge.kill()
    record = assert_replays_the_same(server, link)
    assert record["source"] == "headset"
    assert [trial["state"] for trial in record["trials"]].count("kept") == 8
    stored = np.array(server.inside("samples", link=link), np.int16)
    assert stored.tobytes() in np.array(raw_values(worn(data)), np.int16).tobytes()
