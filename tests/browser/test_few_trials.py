import pytest
from playwright.sync_api import expect

from tests.browser.steps import LONG, assert_accessible, simulated_person, watch_stand_in

pytestmark = pytest.mark.shares_server

FOUR_TRIALS = {"protocol": "exhaustive", "exhaustive_trials": 2, "test_s": 20, "pipeline": "paper"}


def test_a_result_from_four_trials_shows_no_accuracy(page, server):
    link = server.new_session(tasks=["color", "song"], stand_in=simulated_person(), **FOUR_TRIALS)
    watch_stand_in(page, link)
    expect(page.locator("#result-accuracy")).to_have_text("Too few trials", timeout=LONG)
    expect(page.locator("#result-facts")).to_contain_text("this test had 4")
    expect(page.locator("#result-facts")).not_to_contain_text("%")
    assert_accessible(page)
