"""Choosing and connecting through Chromium's own Web Bluetooth, with its emulated adapter."""

import base64
import struct

import pytest
from playwright.sync_api import expect

from tests.browser.headsets import MOBILE2, MUSE, expect_connected, open_model
from tests.browser.steps import click
from tests.servers import wait_for

pytestmark = pytest.mark.shares_server

ADDRESS = "09:09:09:09:09:09"
NOTIFY_SWITCH = "00002902-0000-1000-8000-00805f9b34fb"
UART = ("0000ffe0-0000-1000-8000-00805f9b34fb", ["0000ffe1-0000-1000-8000-00805f9b34fb"])
# The emulation cannot notify, but a read fires the same event, so the test keeps the means to read.
KEEP_SUBSCRIBED = """
const { prototype } = BluetoothRemoteGATTCharacteristic;
const start = prototype.startNotifications;
window.subscribed = {};
prototype.startNotifications = async function () {
  await start.call(this);
  subscribed[this.uuid] = this;
};
"""


class Adapter:
    def __init__(self, browser, page):
        self.written, self._page, self._value = [], page, b""
        self._session = browser.new_browser_cdp_session()
        self._chooser = page.context.new_cdp_session(page)
        self._prompts = []
        self._chooser.on("DeviceAccess.deviceRequestPrompted", lambda e: self._prompts.append(e))
        for event, answer in [
            ("gatt", self._answer_gatt),
            ("characteristic", self._answer_characteristic),
            ("descriptor", self._answer_descriptor),
        ]:
            self._session.on(f"BluetoothEmulation.{event}OperationReceived", answer)
        page.add_init_script(KEEP_SUBSCRIBED)

    def send(self, command, **parameters):
        return self._session.send(f"BluetoothEmulation.{command}", parameters)

    def add(self, name, service, characteristics):
        self.send(
            "simulatePreconnectedPeripheral",
            address=ADDRESS,
            name=name,
            manufacturerData=[],
            knownServiceUuids=[],
        )
        self._offered = service, characteristics

    def _add_service(self, service, characteristics):
        parent = self.send("addService", address=ADDRESS, serviceUuid=service)
        properties = {"read": True, "write": True, "notify": True}
        for uuid in characteristics:
            added = self.send(
                "addCharacteristic", **parent, characteristicUuid=uuid, properties=properties
            )
            self.send("addDescriptor", **added, descriptorUuid=NOTIFY_SWITCH)

    def wait(self, condition):
        # Playwright hands events over only while it is being called.
        return wait_for(lambda: self._page.wait_for_timeout(20) or condition())

    def choose(self, cancel=False):
        self._chooser.send("DeviceAccess.enable")
        click(self._page, "Connect by Bluetooth")
        prompt = self.wait(lambda: next((one for one in self._prompts if one["devices"]), None))
        # An answer given while the chooser is still filling its list is lost.
        self._page.wait_for_timeout(500)
        if cancel:
            self._chooser.send("DeviceAccess.cancelPrompt", {"id": prompt["id"]})
        else:
            choice = {"id": prompt["id"], "deviceId": prompt["devices"][0]["id"]}
            self._chooser.send("DeviceAccess.selectPrompt", choice)

    def notify(self, uuid, value):
        self._value = value
        self._page.wait_for_function("uuid => uuid in subscribed", arg=uuid)
        self._page.evaluate("async uuid => { await subscribed[uuid].readValue() }", uuid)

    def _answer_gatt(self, event):
        # At each discovery, because the emulation forgets a device's services when it drops.
        if event["type"] == "discovery":
            self._add_service(*self._offered)
        self.send("simulateGATTOperationResponse", **event, code=0)

    def _answer_characteristic(self, event):
        if event["type"] == "write":
            self.written.append(base64.b64decode(event["data"]))
        data = {"data": base64.b64encode(self._value).decode()} if event["type"] == "read" else {}
        asked = {key: event[key] for key in ("characteristicId", "type")}
        self.send("simulateCharacteristicOperationResponse", **asked, **data, code=0)

    def _answer_descriptor(self, event):
        asked = {key: event[key] for key in ("descriptorId", "type")}
        self.send("simulateDescriptorOperationResponse", **asked, code=0)


@pytest.fixture
def adapter(browser, page):
    emulated = Adapter(browser, page)
    emulated.send("enable", state="powered-on", leSupported=True)
    yield emulated
    page.close()
    emulated.send("disable")


@pytest.fixture(scope="module")
def unjoined(server):
    return server.new_session()


def test_a_mobile_2_is_chosen_started_and_reconnected(page, server, adapter):
    start = [bytes.fromhex(f"7701{code}{'00' * 16}{end}") for code, end in [(17, "e7"), (15, "e9")]]
    adapter.add("MindWave Mobile", *MOBILE2)
    open_model(page, server.new_session(), "mobile2")
    adapter.choose()
    adapter.wait(lambda: len(adapter.written) >= 2)
    adapter.notify(MOBILE2[1][1], struct.pack(">10h", *range(10)))
    expect_connected(page)
    adapter.send("simulateGATTDisconnection", address=ADDRESS)
    adapter.wait(lambda: len(adapter.written) >= 4)
    assert adapter.written[:4] == start * 2


def test_a_muse_is_chosen_and_started(page, server, adapter):
    adapter.add("MuseS-1234", *MUSE)
    open_model(page, server.new_session(), "muse")
    adapter.choose()
    adapter.wait(lambda: len(adapter.written) >= 4)
    assert adapter.written == [b"\x02h\n", b"\x04p21\n", b"\x02s\n", b"\x02d\n"]
    for uuid in MUSE[1][1:]:
        adapter.notify(uuid, bytes(20))
    expect_connected(page)


def test_a_uart_module_is_chosen_and_sent_nothing(page, server, adapter):
    adapter.add("HMSoft", *UART)
    open_model(page, server.new_session(), "tgam")
    adapter.choose()
    adapter.notify(UART[1][0], bytes.fromhex("aaaa04800202601b aaaa048002fed8a7"))
    expect_connected(page)
    assert adapter.written == []


@pytest.mark.parametrize(("cancel", "said"), [(True, "No headset was"), (False, "does not speak")])
def test_a_closed_chooser_and_a_wrong_device_are_named(page, unjoined, adapter, cancel, said):
    adapter.add("MindWave Mobile", *UART)
    open_model(page, unjoined, "mobile2")
    adapter.choose(cancel)
    expect(page.locator("#connect-failure")).to_contain_text(said)


def test_a_missing_adapter_is_named(page, unjoined, adapter):
    adapter.send("setSimulatedCentralState", state="absent")
    open_model(page, unjoined, "muse")
    click(page, "Connect by Bluetooth")
    expect(page.locator("#connect-failure")).to_contain_text("Bluetooth is off")
