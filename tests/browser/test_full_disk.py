import resource

from playwright.sync_api import expect

from tests.browser.steps import LONG, choose_source, simulated_person
from tests.servers import wait_for


def test_the_page_says_that_the_server_cannot_save_and_its_stand_in_plays_on_afterwards(
    page, server
):
    link = server.new_session(stand_in=simulated_person())
    choose_source(page, link, "A simulated person")
    start = page.get_by_role("button", name="Start the tasks")
    expect(start).to_be_enabled(timeout=LONG)
    notice, pid = page.get_by_text("The server cannot save"), server.running.process.pid
    usual = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (1, usual[1]))
    try:
        expect(notice).to_be_visible(timeout=LONG)
        expect(page.locator("#offline")).to_be_hidden()
        stored = server.inside("stored_samples", links=[link])
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)
    expect(notice).to_be_hidden(timeout=LONG)
    wait_for(lambda: server.inside("stored_samples", links=[link]) > stored, 180)
