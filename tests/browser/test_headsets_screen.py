"""What the connect screen offers and says, browser by browser."""

import pytest
from playwright.sync_api import expect

from tests.browser.headsets import inject_serial, open_model
from tests.browser.steps import assert_accessible, choose_model, click

pytestmark = pytest.mark.shares_server

FIREFOX = "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:140.0) Gecko/20100101 Firefox/140.0"
SAFARI = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) Version/18.0 Safari/605.1.15"
IPHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) CriOS/140.0 Safari/604.1"
ANDROID = "Mozilla/5.0 (Linux; Android 10; K) Chrome/140.0.0.0 Mobile Safari/537.36"
LINUX = "Mozilla/5.0 (X11; Linux x86_64) Chrome/140.0.0.0 Safari/537.36"


@pytest.fixture(scope="module")
def link(server):
    return server.new_session()


def pose_as(page, agent, without=("serial", "bluetooth"), secure=True):
    page.add_init_script(
        f"""
        Object.defineProperty(navigator, "userAgent", {{ value: "{agent}" }});
        Object.defineProperty(window, "isSecureContext", {{ value: {str(secure).lower()} }});
        for (const name of {list(without)}) delete Navigator.prototype[name];
        """
    )


def test_each_model_has_its_own_routes_and_command(page, server, link):
    open_model(page, link, "mindset")
    for model, buttons, options in [
        ("mobile2", ["Connect a paired headset", "Connect by Bluetooth"], "--serial PORT"),
        ("mobile", ["Connect a paired headset"], "--serial PORT"),
        ("dongle", ["Connect the dongle"], "--serial PORT --model dongle"),
        ("tgam", ["Connect a serial port", "Connect by Bluetooth"], "--serial PORT --model tgam"),
        ("muse", ["Connect by Bluetooth"], "--lsl NAME"),
        ("other", [], "--lsl NAME"),
    ]:
        choose_model(page, model)
        assert page.locator("#direct button:visible").all_inner_texts() == buttons
        command = page.locator("#bridge-command")
        expect(command).to_contain_text(f"bciweb bridge {options} --server {server.url} --code ")
        assert command.is_visible() == (not buttons)
        expect(page.locator("#obstacle")).to_be_hidden()


@pytest.mark.parametrize(
    ("agent", "secure", "why", "first_help"),
    [
        (FIREFOX, True, "This Firefox cannot", "Windows"),
        (SAFARI, True, "Safari cannot", "macOS"),
        (IPHONE, True, "No browser on an iPhone", "Windows"),
        (ANDROID, False, "not served over HTTPS", "Android and ChromeOS"),
    ],
)
def test_a_browser_with_no_route_says_why_and_shows_the_command(
    page, link, agent, secure, why, first_help
):
    pose_as(page, agent, secure=secure)
    open_model(page, link, "mobile2")
    expect(page.locator("#obstacle span:visible")).to_contain_text(why)
    expect(page.locator("#direct")).to_be_hidden()
    expect(page.locator("#bridge-command")).to_be_visible()
    expect(page.locator("#pairing dt").first).to_have_text(first_help)


def test_only_the_routes_of_this_browser_are_offered(page, link):
    pose_as(page, LINUX, without=["bluetooth"])
    open_model(page, link, "mobile2")
    assert page.locator("#direct button:visible").all_inner_texts() == ["Connect a paired headset"]
    choose_model(page, "muse")
    expect(page.locator("#obstacle span:visible")).to_contain_text("chrome://flags")


def test_the_command_follows_the_source_and_the_code(page, link):
    pose_as(page, FIREFOX)
    open_model(page, link, "dongle")
    page.get_by_label("From the ThinkGear Connector").check()
    command = page.locator("#bridge-command")
    expect(command).to_contain_text("bridge --connector 127.0.0.1:13854 --server")
    before = command.text_content()
    click(page, "New code")
    expect(command).to_contain_text("--code")
    assert command.text_content() != before
    assert_accessible(page)


def test_another_headset_is_offered_lsl_and_brainflow(page, link):
    open_model(page, link, "other")
    sources = page.locator("#bridge-sources label:visible")
    expect(sources).to_have_text(["From Lab Streaming Layer", "Through BrainFlow"])
    page.get_by_label("Through BrainFlow").check()
    expect(page.locator("#bridge-command")).to_contain_text("bridge --brainflow BOARD --server")
    expect(page.locator("[data-source]:visible")).to_contain_text("pip install brainflow")
    choose_model(page, "mindset")
    page.locator("#bridge summary").click()
    expect(sources).to_have_text(["From the headset\u2019s port", "From the ThinkGear Connector"])


def test_a_busy_port_is_explained_and_a_silent_one_can_be_cancelled(page, link):
    inject_serial(page, b"", isBusy=True)
    open_model(page, link, "mobile2")
    click(page, "Connect a paired headset")
    expect(page.locator("#connect-failure")).to_contain_text("ThinkGear Connector")
    expect(page.locator("#route-serial")).to_be_focused()
    page.get_by_text("Help with pairing").click()
    assert_accessible(page)
    page.evaluate("fakeSerial.isBusy = false")
    click(page, "Connect a paired headset")
    click(page, "Cancel")
    expect(page.locator("#route-serial")).to_be_enabled()
    expect(page.locator("#connect-failure")).to_be_empty()
    assert not page.evaluate("fakeSerial.isOpen")
