import json

import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from tests.browser.steps import (
    LONG,
    assert_accessible,
    choose_source,
    click,
    heading,
    simulated_person,
    watch_stand_in,
)
from tests.servers import Server

pytestmark = pytest.mark.shares_server


def calibrate(page, gesture):
    click(page, gesture)
    click(page, "m ready")
    expect(heading(page, "Your press is ready")).to_be_visible(timeout=LONG)


def test_a_real_blink_recording_becomes_a_working_press(page, tmp_path, data):
    recording = sorted((data / "mindwave-blinks").glob("*.edf"))[0]
    with Server(tmp_path, "--speed", "200", "--replay", recording) as server:
        watch_stand_in(page, server.link, "A replayed recording")
        expect(page.locator("#result")).to_be_visible(timeout=LONG)
        click(page, "Set up a press")
        calibrate(page, "Blink")
        expect(page.locator("#press-0-drive")).to_have_text("Eye switch")
        expect(page.locator("#source-label")).to_contain_text("Replay")
        click(page, "Make the gesture")
        expect(page.locator("#press-0-count")).to_have_text("Presses: 1")
        page.close()  # before its server goes


def test_a_person_with_no_mental_pair_leaves_with_a_press_and_comes_back_to_it(page, server):
    link = server.new_session(
        stand_in=simulated_person("unvarying"), tasks=["color", "song"], offer_simulator=True
    )
    watch_stand_in(page, link)
    expect(heading(page, "Not today")).to_be_visible(timeout=LONG)
    click(page, "Set up a press")
    assert_accessible(page)
    calibrate(page, "Raise your eyebrows")
    expect(page.locator("#press-0-figures")).to_contain_text("False presses: 0 in")
    expect(page.locator("#press-0-drive")).to_have_text("Muscle switch")
    page.get_by_label("Low, fewer false presses").check()
    assert_accessible(page)
    key = server.inside("listening_key", link=link)
    with connect(f"ws://127.0.0.1:{server.port}/ws/decisions/") as listener:
        listener.send(json.dumps({"type": "hello", "version": 1, "key": key}))
        listener.recv(30)
        click(page, "Make the gesture")
        heard = json.loads(listener.recv(30))
    wanted = {"type": "press", "gesture": "eyebrows", "drive": "muscle", "source": "simulator"}
    assert wanted.items() <= heard.items()
    assert server.inside("record", link=link)["state"] == "not_calibrated"

    again = server.new_session(subject=link, offer_simulator=True, press="first")
    choose_source(page, again, "A simulated person")
    click(page, "Set up a press")
    calibrate(page, "A short check is enough")
    expect(page.get_by_label("Low, fewer false presses")).to_be_checked()
    click(page, "Go on to the mental tasks")
    expect(page.locator("#tasks").or_(page.locator("#result")).filter(visible=True)).to_be_visible()
