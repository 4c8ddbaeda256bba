"""Each route from the connect screen to stored samples, with real bytes played by a fake."""

import json
import struct

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.headsets import (
    MOBILE2,
    MUSE,
    connect_serial,
    expect_connected,
    inject_bluetooth,
    inject_serial,
    open_model,
    reconnect_serial,
)
from tests.browser.steps import click
from tests.headsets import athena_counts, raw_values, worn
from tests.servers import wait_for

pytestmark = pytest.mark.shares_server

NORDIC = "6e40000{}-b5a3-f393-e0a9-e50e24dcca9e"
MICROCHIP = ("49535343-fe7d-4ae5-8fa9-9fafd205e455", "49535343-1e4d-4bd9-ba61-23c647249616")
HM10 = "0000ffe{}-0000-1000-8000-00805f9b34fb"
LOST_PACKETS, HEADSET_DROPPED = 1, 2
SUMMARY = bytes.fromhex("aaaa20")


@pytest.fixture
def seconds(data):
    """Four whole seconds of a worn headset, each starting with its summary."""
    return [SUMMARY + rest for rest in worn(data)[:30_000].split(SUMMARY)[1:5]]


def stored(server, link, count):
    def enough():
        samples = server.inside("samples", link=link)
        return len(samples) >= count and samples

    return np.array(wait_for(enough))


def assert_stored(server, link, values):
    assert stored(server, link, len(values))[:, 0].tolist() == values


def gaps(server, link):
    found = server.inside("record", link=link)["gaps"]
    return [(gap["at"], gap["kind"], gap["lost"]) for gap in found]


def notify(page, subscriptions, notifications):
    """Plays them once the page listens, and then goes out of reach."""
    page.wait_for_function("count => fakeDevice.subscriptions === count", arg=subscriptions)
    page.evaluate(
        """async (notifications) => {
            await new Promise((resolve) => setTimeout(resolve, 200));
            for (const [uuid, bytes] of JSON.parse(notifications))
                fakeDevice.notify(uuid, bytes);
        }""",
        json.dumps([[uuid, list(value)] for uuid, value in notifications]),
    )
    expect_connected(page)
    page.evaluate("fakeDevice.isInReach = false; fakeDevice.gatt.disconnect()")


def test_a_mindset_is_followed_through_a_stall_and_a_drop(page, server, seconds):
    link = server.new_session()
    connect_serial(page, link, seconds[0] + seconds[1], speed=4)
    play = "bytes => { Object.assign(fakeSerial, { data: bytes, played: 0, isBusy: false }) }"
    page.wait_for_function("() => fakeSerial.opens.length > 1")
    page.evaluate(play, list(seconds[2]))
    page.wait_for_function("() => fakeSerial.played === fakeSerial.data.length")
    page.evaluate("fakeSerial.isBusy = true; fakeSerial.fail('NetworkError')")
    expect(page.get_by_text("quit the ThinkGear Connector")).to_be_visible()
    page.evaluate(play, list(seconds[3]))
    page.wait_for_function("() => fakeSerial.played === fakeSerial.data.length")
    assert_stored(server, link, raw_values(b"".join(seconds)))
    assert gaps(server, link) == [(1024, HEADSET_DROPPED, 0), (1536, HEADSET_DROPPED, 0)]
    assert page.evaluate("[navigator.serial.requests.length, fakeSerial.written]") == [1, []]


def test_choosing_again_takes_over_the_port_and_a_reload_remembers_the_model(page, server, data):
    connect_serial(page, server.new_session(), worn(data)[:400_000])
    reconnect_serial(page)
    assert page.evaluate("fakeSerial.opens.length") == 2
    page.reload()
    reconnect_serial(page)
    expect(page.locator("[name=model][value=mindset]")).to_be_checked()
    click(page, "Start the tasks")


@pytest.mark.parametrize(
    ("model", "button", "baud", "idle", "written"),
    [
        ("dongle", "Connect the dongle", 115200, "aaaa03d401002a", [0xC1, 0xC2]),
        ("tgam", "Connect a serial port", 9600, "aaaa020200fd", [0x02]),
    ],
)
def test_a_device_that_must_be_asked_streams(
    page, server, seconds, model, button, baud, idle, written
):
    link, played = server.new_session(), b"".join(seconds)
    inject_serial(page, bytes.fromhex(idle) * 500, speed=0.01, baud=baud)
    open_model(page, link, model)
    page.evaluate(
        """([data, last, baud]) => {
            const streaming = { data, baud, played: 0, bytesPerSecond: 20000 };
            fakeSerial.onWrite = ([byte]) => {
                if (byte !== last) return;
                Object.assign(fakeSerial, streaming);
                fakeSerial.onWrite = () => {};
            };
        }""",
        [list(played), written[-1], max(baud, 57600)],
    )
    click(page, button)
    expect_connected(page)
    assert page.evaluate("fakeSerial.written")[: len(written)] == written
    assert_stored(server, link, raw_values(played))


def test_a_mobile_2_streams_by_bluetooth(page, server, seconds):
    link, values = server.new_session(), raw_values(b"".join(seconds))[:2000]
    service, (_, raw, _) = MOBILE2
    inject_bluetooth(page, {service: MOBILE2[1]})
    open_model(page, link, "mobile2")
    click(page, "Connect by Bluetooth")
    tens = [values[at : at + 10] for at in range(0, len(values), 10)]
    notify(page, 2, [(raw, struct.pack(">10h", *ten)) for ten in tens])
    assert_stored(server, link, values)


@pytest.mark.parametrize(
    ("service", "notifier"),
    [(HM10.format(0), HM10.format(1)), (NORDIC.format(1), NORDIC.format(3)), MICROCHIP],
)
def test_a_tgam_streams_through_a_uart_module(page, server, data, service, notifier):
    link, played = server.new_session(), (data / "thinkgear" / "OneCheckSumFail.txt").read_bytes()
    inject_bluetooth(page, {service: [notifier]})
    open_model(page, link, "tgam")
    click(page, "Connect by Bluetooth")
    notify(page, 1, [(notifier, played[at : at + 20]) for at in range(0, len(played), 20)])
    assert_stored(server, link, raw_values(played))


def test_a_muse_streams_four_channels_and_counts_what_it_lost(page, server):
    link, (service, characteristics) = server.new_session(), MUSE
    counters = [number % 65536 for number in range(65500, 65560) if number not in (65535, 65536)]
    counts = np.random.default_rng(0).integers(0, 4096, (len(counters), 12, 4))
    inject_bluetooth(page, {service: characteristics})
    open_model(page, link, "muse")
    click(page, "Connect by Bluetooth")
    notifications = [
        (uuid, bytes.fromhex(f"{counter:04x}" + "".join(f"{n:03x}" for n in channel)))
        for counter, block in zip(counters, counts, strict=True)
        for uuid, channel in zip(characteristics[1:], block.T, strict=True)
    ]
    notify(page, 5, notifications)
    microvolts = (counts.reshape(-1, 4) - 2048) * 0.48828125
    assert stored(server, link, len(microvolts)).tolist() == microvolts.tolist()
    assert gaps(server, link) == [(35 * 12, LOST_PACKETS, 24)]


def test_an_athena_streams_a_real_capture(page, server, data):
    link, (service, _) = server.new_session(), MUSE
    lines = (data / "athena" / "data_p21.txt").read_text().splitlines()
    notifications = [(uuid, bytes.fromhex(text)) for _, uuid, text in map(str.split, lines)]
    uuids = [f"273e00{number}-4c4d-454d-96be-f03bac821358" for number in ("01", "13", "14")]
    inject_bluetooth(page, {service: uuids})
    open_model(page, link, "muse")
    expect(page.get_by_text("the scale in microvolts is unconfirmed")).to_be_visible()
    click(page, "Connect by Bluetooth")
    page.wait_for_function("() => fakeDevice.written.length === 8")
    notify(page, 3, notifications)
    counts = athena_counts(stored(server, link, 15532))
    assert counts.sum(axis=0).tolist() == [119445465, 128905061, 126644622, 122891447]
    assert gaps(server, link) == []
