import pytest
from playwright.sync_api import expect

from tests.browser.steps import assert_accessible, click, log_in

pytestmark = pytest.mark.shares_server


def test_a_new_token_works_on_the_reference_page_under_our_content_policy(page, server):
    log_in(page, server)
    page.goto(f"{server.url}/account/tokens/")
    page.get_by_label("Name", exact=True).fill("Analysis script")
    page.get_by_label("Your password").fill(server.password)
    assert_accessible(page)
    click(page, "Make a token")
    token = page.locator("#token").inner_text()
    assert_accessible(page)

    addresses = []
    page.on("request", lambda request: addresses.append(request.url))
    policy = page.goto(f"{server.url}/api/v1/docs").headers["content-security-policy"]
    page.locator(".btn.authorize").click()
    page.locator(".modal-ux input").fill(token)
    page.locator(".modal-ux .authorize").click()
    page.locator(".modal-ux .btn-done").click()
    page.get_by_text("List Studies").click()
    click(page, "Try it out")
    click(page, "Execute")
    expect(page.locator(".live-responses-table")).to_contain_text('"slug": "demo"')
    assert "unsafe" not in policy
    assert all(address.startswith((server.url, "data:")) for address in addresses)
