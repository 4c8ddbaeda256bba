"""Fake headsets in the page, and the clicks that connect them."""

import base64
import json
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.steps import choose_model, choose_source, click
from tests.headsets import BYTES_A_SECOND

FAKES = Path(__file__).with_name("fake_headsets.js").read_text()

# A service and its characteristics, of which the first takes commands.
MOBILE2 = (
    "039afff0-2c94-11e3-9e06-0002a5d5c51b",
    [f"039a{start}-2c94-11e3-9e06-0002a5d5c51b" for start in ("ffa0", "fff4", "fff8")],
)
MUSE = (
    "0000fe8d-0000-1000-8000-00805f9b34fb",
    [f"273e000{number}-4c4d-454d-96be-f03bac821358" for number in (1, 3, 4, 5, 6)],
)


def _inject(page, script):
    page.add_init_script(f"(() => {{ {FAKES}\n{script} }})()")


def inject_serial(page, data, speed=1.0, **options):
    """Every page load gets a `window.fakeSerial` that plays `data` from its start."""
    options["bytesPerSecond"] = BYTES_A_SECOND * speed
    _inject(
        page,
        f"""
        const text = atob("{base64.b64encode(data).decode()}");
        const data = new Uint8Array(text.length);
        for (let at = 0; at < text.length; at++) data[at] = text.charCodeAt(at);
        window.fakeSerial = new FakePort(data, {json.dumps(options)});
        Object.defineProperty(navigator, "serial", {{ value: serialWith(fakeSerial) }});
        """,
    )


def inject_bluetooth(page, services):
    """Every page load gets a `window.fakeDevice`, which notifies when the test tells it to."""
    _inject(
        page,
        f"""
        window.fakeDevice = new FakeDevice({json.dumps(services)});
        Object.defineProperty(navigator, "bluetooth", {{ value: bluetoothWith(fakeDevice) }});
        """,
    )


def open_model(page, link, model):
    choose_source(page, link, "My headset")
    choose_model(page, model)


def expect_connected(page):
    expect(page.locator("#connect")).to_be_hidden()


def connect_serial(page, link, data, speed=1.0):
    inject_serial(page, data, speed)
    open_model(page, link, "mindset")
    click(page, "Connect a paired headset")
    expect_connected(page)


def reconnect_serial(page):
    """After a reload, from whichever screen the page came back on."""
    way_on = page.locator("[data-go=source]:visible, [data-go=connect]:visible")
    button = page.get_by_role("button", name="Connect a paired headset")
    while True:
        expect(way_on.or_(button).first).to_be_visible()
        if button.is_visible():
            break
        way_on.first.click()
    button.click()
    expect_connected(page)
