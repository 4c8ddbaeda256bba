import pytest
from playwright.sync_api import expect

from tests.browser.headsets import connect_serial
from tests.browser.steps import assert_accessible, click, heading
from tests.devices.bridge.parts import seconds_of

pytestmark = pytest.mark.shares_server


@pytest.mark.parametrize("by", ["participant", "researcher"])
def test_the_page_shows_that_signal_is_stored_until_someone_finishes(page, server, data, by):
    link = server.new_session()
    connect_serial(page, link, seconds_of(data, 0, 120))
    notice = page.locator("#storing")
    expect(notice).to_contain_text("Signal is being stored.")
    click(page, "Start the tasks")
    expect(page.locator("#tasks")).to_be_visible()
    if by == "participant":
        click(page, "Finish")
        click(page, "Not yet")
        expect(heading(page, "Paused")).to_be_visible()
        assert_accessible(page)
        click(page, "Finish")
        click(page, "Finish the session")
    else:
        server.inside("end", link=link)
        page.reload()  # that process has no way to the embedded server's pages
        expect(notice).to_contain_text("A researcher ended this session.")
    expect(notice).to_contain_text("Nothing is being stored any more.")
    expect(page.get_by_role("button", name="Finish")).to_be_hidden()
