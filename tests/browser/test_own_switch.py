import re

from playwright.sync_api import expect

from tests.browser.steps import LONG, assert_accessible, click, heading
from tests.servers import OwnSwitch

STUDY_WORDS = re.compile("study|researcher|consent|withdraw|participant", re.IGNORECASE)


def check(page):
    expect(page.locator("body")).not_to_contain_text(STUDY_WORDS, use_inner_text=True)
    assert_accessible(page)


def test_anyone_can_try_it_with_a_simulated_person_and_then_erase_it(page, tmp_path):
    with OwnSwitch(tmp_path, "--speed", 200) as server:
        page.goto(server.url)
        check(page)
        click(page, "A simulated person")
        expect(page.locator("#source-label")).to_contain_text("Simulated")
        for name in ("Set up a press", "Raise your eyebrows", "m ready", "Make the gesture"):
            click(page, name)
        expect(page.locator("#press-0-count")).to_have_text("Presses: 1")
        expect(page.locator("#storing")).to_contain_text("Signal is not being stored.")
        click(page, "Data")
        check(page)
        page.get_by_label("Store it too").check()
        expect(page.locator("#storing[data-storing]")).to_contain_text("Signal is being stored.")
        page.get_by_label("Do not store it").check()
        click(page, "Done")
        click(page, "Go on to the mental tasks")
        expect(page.locator("#uses")).to_be_visible(timeout=LONG)
        expect(page.locator("#storing")).to_contain_text("Signal is not being stored.")
        check(page)
        click(page, "Practise")
        expect(page.locator("#storing")).to_contain_text("Signal is being stored.")
        expect(page.locator("#practice")).to_be_visible(timeout=LONG)
        expect(page.locator("#storing")).to_contain_text("Signal is not being stored.")
        cued = server.rows("SELECT start, stop FROM calibration_cuedtrial")
        chunks = server.rows("SELECT start, stop FROM devices_chunk")
        assert len(cued) == 12
        for start, stop in cued:
            assert sum(max(0, min(b, stop) - max(a, start)) for a, b in chunks) == stop - start

        page.evaluate("localStorage['bciweb-headset'] = 'muse'")
        page.get_by_role("link", name="Erase everything").click()
        page.get_by_label("I understand").check()
        click(page, "Erase everything")
        page.get_by_role("link", name="Start afresh").click()
        assert page.evaluate("localStorage['bciweb-headset']") is None
        assert server.rows("SELECT * FROM calibration_trainedmodel") == []
        click(page, "My headset")
        expect(heading(page, "Connect your headset")).to_be_visible()
        page.close()  # before its server goes
