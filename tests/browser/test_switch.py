import json
import re

from playwright.sync_api import expect
from websockets.sync.client import connect

from tests.browser.steps import (
    LONG,
    assert_accessible,
    click,
    heading,
    log_in,
    simulated_person,
    watch_stand_in,
)


def think(page, side):
    made = int(page.locator("#use").get_attribute("data-decisions"))
    page.locator(f"#side-{side}-think").click()
    expect(page.locator(f"#use[data-phase=idle][data-decisions='{made + 1}']")).to_be_visible()


def spell(page, word):
    """Mends the switch's errors with the switch, as a person would."""
    for _ in range(80):
        text = page.locator("#spelt").text_content()
        if text == word:
            return
        wanted = word[len(text)] if word.startswith(text) else "⌫"
        think(page, int(wanted not in page.locator("#side-0-offer").text_content()))
    raise AssertionError(f"80 selections gave only {text!r}")


def test_a_person_calibrates_practises_spells_and_returns_on_another_day(page, server):
    link = server.new_session(stand_in=simulated_person(), offer_simulator=True)
    watch_stand_in(page, link)
    expect(heading(page, "Your switch is ready")).to_be_visible(timeout=LONG)
    expect(page.get_by_text("luck alone passes at most 5%")).to_be_visible()
    first = server.inside("record", link=link)

    click(page, "Practise")
    expect(page.get_by_text("From 12 cued trials at the steady level")).to_be_visible(timeout=LONG)
    expect(page.get_by_text("Your switch has been updated")).to_be_visible()
    assert float(page.locator("#practice-bits").text_content()) > 1
    expect(page.locator("#practice-false")).to_have_text(re.compile(r"\d\.\d"))
    page.get_by_text("Let another program listen").click()
    click(page, "Make a key")
    expect(page.locator("#listen-key")).not_to_be_empty()
    assert_accessible(page)

    with connect(page.locator("#listen-address").text_content(), proxy=None) as program:
        key = page.locator("#listen-key").text_content()
        program.send(json.dumps({"type": "hello", "version": 1, "key": key}))
        program.recv(30)
        click(page, "Yes or no")
        expect(heading(page, "Yes or no")).to_be_visible()
        think(page, 1)
        heard = json.loads(program.recv(30))
    expect(page.get_by_text("Selected: No")).to_be_visible()
    assert (heard["choice"], heard["source"]) == (first["pair"][1], "simulator")
    click(page, "Done")

    click(page, "Halve the alphabet")
    expect(heading(page, "Spell")).to_be_visible()
    spell(page, "HA")
    click(page, "Undo last selection")
    expect(page.locator("#spelt")).to_have_text("H")
    spell(page, "HI")
    assert_accessible(page)

    again = server.new_session(subject=first["subject"], offer_simulator=True, seed=1)
    watch_stand_in(page, again)
    expect(page.get_by_text("Your last switch passed a short check")).to_be_visible(timeout=LONG)
    second = server.inside("record", link=again)
    assert (second["stand_in"]["day"], second["pair"]) == (1, first["pair"])
    assert second["recorded_s"] < 60

    log_in(page, server)
    page.goto(f"{server.url}/admin/calibration/session/{first['id']}/change/")
    expect(page.get_by_text("learnt from cued trials")).to_be_visible()
    expect(page.get_by_role("cell", name="steady")).to_be_visible()
