"""A NeuroSky headset on a serial port. Nothing is written to it unless its model needs that."""

import time
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum

import serial

from devices import thinkgear
from devices.headsets import ports
from devices.headsets.cycle import Cycle
from devices.headsets.headset import Link, LinkError, Piece, Tap
from devices.signal import NEUROSKY
from devices.wire import Description

RAW_BAUD = 57600
BAUDS = (RAW_BAUD, 115200, 9600, 1200)
DONGLE_BAUDS = (115200, RAW_BAUD)
TGAM_RAW_MODE, DONGLE_DISCONNECT, DONGLE_CONNECT_ANY = b"\x02", b"\xc1", b"\xc2"
NOT_FOUND, DISCONNECTED, REFUSED = 0xD1, 0xD2, 0xD3
# Noise can pass one checksum by chance, but hardly three.
_PROOF_SAMPLES = 3
_HOPELESS_BYTES = 4096


class HeadsetModel(StrEnum):
    MINDSET = "mindset"
    MOBILE = "mobile"
    DONGLE = "dongle"
    TGAM = "tgam"


_NAMES = {
    None: "NeuroSky",
    HeadsetModel.MINDSET: "MindSet",
    HeadsetModel.MOBILE: "MindWave Mobile",
    HeadsetModel.DONGLE: "MindWave",
    HeadsetModel.TGAM: "TGAM",
}


@dataclass(frozen=True)
class Waits:
    # A Bluetooth link takes a while to carry its first byte.
    first_s: float = 4.0
    # A slow module sends one packet a second.
    baud_s: float = 1.6
    command_s: float = 0.4
    pairing_s: float = 10.0


class _Hearing:
    """What has come at one baud rate."""

    def __init__(self, link: Link) -> None:
        self.parser = thinkgear.Parser()
        self.cycle = Cycle(link)
        self.bytes = 0
        self.replies: set[int] = set()

    @property
    def streaming(self) -> bool:
        return self.cycle.samples >= _PROOF_SAMPLES

    def feed(self, data: bytes) -> None:
        self.bytes += len(data)
        for event in self.parser.feed(data):
            if isinstance(event, int):
                self.cycle.sample(event)
            elif isinstance(event, thinkgear.Summary):
                self.cycle.summary(event.poor_signal)
            elif isinstance(event, thinkgear.Damage):
                self.cycle.damage()
            else:
                self.replies.add(event.code)
                if event.code == DISCONNECTED:
                    self.cycle.drop()


class SerialHeadset:
    def __init__(
        self,
        port: str,
        model: HeadsetModel | None = None,
        tap: Tap | None = None,
        waits: Waits | None = None,
    ) -> None:
        self.link = Link()
        self._name, self._model, self._tap, self._waits = port, model, tap, waits or Waits()
        self._port = serial.Serial(timeout=0.05, write_timeout=1, exclusive=True)
        self._port.port = port
        self._heard = _Hearing(self.link)
        self._earlier_bad_packets = 0

    def open(self) -> Description:
        usual = DONGLE_BAUDS if self._model is HeadsetModel.DONGLE else BAUDS
        bauds = sorted(usual, key=lambda baud: baud != self.link.baud)
        try:
            self._port.baudrate = bauds[0]
            self._port.open()
        except ports.PORT_ERRORS as error:
            raise ports.explain(self._name, error) from error
        try:
            self._search(bauds)
        except BaseException as error:
            self.close()
            if isinstance(error, ports.PORT_ERRORS) and not isinstance(error, LinkError):
                raise self._broken() from error
            raise
        self.link.baud = self._port.baudrate
        self._earlier_bad_packets = self.link.bad_packets
        return Description(NEUROSKY, "int16", device=f"{_NAMES[self._model]}, serial bridge")

    def read(self) -> list[Piece]:
        # What came while opening is handed over first, lest a broken port take it along.
        if not (pieces := self._heard.cycle.take()):
            try:
                self._receive()
            except ports.PORT_ERRORS as error:
                raise self._broken() from error
            pieces = self._heard.cycle.take()
        self.link.bad_packets = self._earlier_bad_packets + self._heard.parser.bad_packets
        return pieces

    def close(self) -> None:
        with suppress(*ports.PORT_ERRORS):
            self._port.close()

    def _search(self, bauds: list[int]) -> None:
        received = 0
        for baud in bauds:
            self._set_baud(baud)
            if self._model is HeadsetModel.DONGLE:
                self._greet_dongle()
                self._listen(self._waits.pairing_s)
            else:
                self._listen(self._waits.first_s if baud == bauds[0] else self._waits.baud_s)
            heard = self._heard
            if heard.streaming:
                return
            if heard.replies:
                raise LinkError(self._dongle_trouble(heard.replies))
            if heard.cycle.summaries:
                self._ask_for_raw(baud)
                return
            received += heard.bytes
            # A headset that is merely off comes back at its rate. A TGAM forgets its own.
            if baud == self.link.baud and not received and self._model is not HeadsetModel.TGAM:
                break
        raise LinkError(self._nothing_decodes(received, bauds))

    def _set_baud(self, baud: int) -> None:
        # The port stays open, so that no other program can take it in between.
        if self._port.baudrate != baud:
            self._port.baudrate = baud
            self._port.reset_input_buffer()

    def _listen(self, seconds: float) -> None:
        heard = self._heard = _Hearing(self.link)
        deadline = time.monotonic() + seconds
        while not heard.streaming and NOT_FOUND not in heard.replies:
            hopeless = heard.bytes > _HOPELESS_BYTES and not heard.parser.packets
            if hopeless or time.monotonic() > deadline:
                return
            self._receive()

    def _receive(self) -> None:
        data = self._port.read(max(1, self._port.in_waiting))
        if self._tap:
            self._tap(data)
        self._heard.feed(data)

    def _greet_dongle(self) -> None:
        # Not every driver has these lines.
        with suppress(OSError):
            self._port.dtr = self._port.rts = False
            time.sleep(self._waits.command_s / 4)
            self._port.dtr = self._port.rts = True
        self._command(DONGLE_DISCONNECT)
        # With no headset to disconnect, the answer to that may be a refusal.
        self._port.reset_input_buffer()
        self._port.write(DONGLE_CONNECT_ANY)

    def _ask_for_raw(self, baud: int) -> None:
        trouble = f"{self._name} sends summaries at {baud} baud, but no raw signal."
        if self._model is not HeadsetModel.TGAM:
            raise LinkError(
                f"{trouble} A TGAM module, as in toy headsets, starts like that. "
                "Add --model tgam to switch it to raw signal."
            )
        self._command(TGAM_RAW_MODE)
        self._set_baud(RAW_BAUD)
        self._listen(self._waits.first_s)
        if not self._heard.streaming:
            raise LinkError(
                f"{trouble} It ignored the command to switch. Wire the adapter's TX to the "
                "module's RX, or set the module's pads to 57600 baud."
            )

    def _command(self, command: bytes) -> None:
        self._port.write(command)
        time.sleep(self._waits.command_s)

    def _dongle_trouble(self, replies: set[int]) -> str:
        if self._model is not HeadsetModel.DONGLE:
            return f"{self._name} is a MindWave dongle with no headset yet. Add --model dongle."
        if REFUSED in replies and NOT_FOUND not in replies:
            return "The dongle refused to connect. Unplug it, plug it in again, and retry."
        if DISCONNECTED in replies and NOT_FOUND not in replies:
            return "The dongle lost the headset. Bring the two closer, and try a fresh battery."
        return "The dongle found no headset. Switch the headset on nearby, or try a fresh battery."

    def _nothing_decodes(self, received: int, bauds: list[int]) -> str:
        if self._model is HeadsetModel.DONGLE:
            advice = "If this is a Bluetooth headset, leave out --model dongle."
        else:
            advice = "For the white MindWave with a USB dongle, add --model dongle."
        if not received:
            return f"{self._name} is silent. Is the headset on, and is this its port? {advice}"
        return (
            f"{self._name} sends bytes but no valid packets, at {', '.join(map(str, bauds))} baud. "
            f"It may be another device's port, or have the wrong driver. {advice}"
        )

    def _broken(self) -> LinkError:
        return LinkError(
            f"The port {self._name} has closed. The headset is off, unplugged or out of range, "
            "or another program is reading the port."
        )
