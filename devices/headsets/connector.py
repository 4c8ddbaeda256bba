"""A NeuroSky headset behind the ThinkGear Connector, which serves JSON over TCP."""

import json
import re
import socket
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from devices.headsets.cycle import Cycle
from devices.headsets.headset import Link, LinkError, Piece, Tap
from devices.signal import NEUROSKY
from devices.wire import Description
from studies.errors import InputError

DEFAULT_PORT = 13854
DEFAULT_ADDRESS = f"127.0.0.1:{DEFAULT_PORT}"
_REQUEST = json.dumps({"enableRawOutput": True, "format": "Json"}).encode()
_LONGEST_LINE = 4096
_SERIAL_ROUTE = "Or quit the Connector and use --serial, which does not need it."


def parse_address(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.port != 0 and not parts.path:
            return parts.hostname, parts.port or DEFAULT_PORT
    except ValueError:
        pass
    raise InputError(f"--connector takes an address such as {DEFAULT_ADDRESS}, not {address}.")


class _Messages:
    """Feeds one connection's bytes to a cycle, however they are split."""

    def __init__(self, link: Link) -> None:
        self.cycle = Cycle(link)
        self.bytes = 0
        self.objects = 0
        self.scanning = False
        self._link = link
        self._pending = b""

    def feed(self, data: bytes) -> None:
        self.bytes += len(data)
        *lines, rest = re.split(rb"[\r\n]", self._pending + data)
        self._pending = rest[-_LONGEST_LINE:]
        for line in lines:
            for message in _objects(line[-_LONGEST_LINE:].decode("latin-1").strip()):
                if message is not None:
                    self.objects += 1
                    self._read(message)
                # Binary packets come until the Connector has read our request.
                elif self.objects:
                    self._damage()

    def _read(self, message: dict[str, Any]) -> None:
        if "rawEeg" in message:
            self.scanning = False
            if (value := _whole(message["rawEeg"], -32768, 32767)) is None:
                self._damage()
            else:
                self.cycle.sample(value)
        # This comes with a poor signal of 200, which then says nothing about anyone's head.
        if message.get("status") in ("scanning", "notscanning"):
            self.scanning = True
            self.cycle.drop()
        elif "poorSignalLevel" in message:
            self.scanning = False
            self.cycle.summary(_whole(message["poorSignalLevel"], 0, 255))

    def _damage(self) -> None:
        self._link.bad_packets += 1
        self.cycle.damage()


def _objects(line: str) -> Iterator[dict[str, Any] | None]:
    """A line's objects, with None for each stretch of anything else."""
    decoder, done = json.JSONDecoder(), 0
    for brace in re.finditer(r'\{\s*"', line):
        if brace.start() < done:
            continue
        try:
            message, end = decoder.raw_decode(line, brace.start())
        except (ValueError, RecursionError):
            continue
        if line[done : brace.start()].strip():
            yield None
        yield message
        done = end
    if line[done:]:
        yield None


def _whole(value: Any, low: int, high: int) -> int | None:
    return round(value) if type(value) in (int, float) and low <= value <= high else None


class ConnectorHeadset:
    def __init__(self, address: str, tap: Tap | None = None, wait_s: float = 10.0) -> None:
        self.link = Link()
        self._name, self._address = address, parse_address(address)
        self._tap, self._wait_s = tap, wait_s
        self._socket: socket.socket | None = None
        self._messages = _Messages(self.link)

    def open(self) -> Description:
        self._messages = _Messages(self.link)
        try:
            self._connect()
            deadline = time.monotonic() + self._wait_s
            while not self._messages.cycle.samples:
                if time.monotonic() > deadline:
                    raise LinkError(self._why_no_samples())
                self._receive()
        except BaseException:
            self.close()
            raise
        return Description(NEUROSKY, "int16", device="NeuroSky, ThinkGear Connector")

    def read(self) -> list[Piece]:
        if pieces := self._messages.cycle.take():
            return pieces
        self._receive()
        return self._messages.cycle.take()

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def _connect(self) -> None:
        try:
            self._socket = socket.create_connection(self._address, timeout=5)
            self._socket.sendall(_REQUEST)
            self._socket.settimeout(0.05)
        except (OSError, UnicodeError) as error:
            raise LinkError(
                f"No ThinkGear Connector answers at {self._name}. Start it, or use --serial, "
                "which does not need it."
            ) from error

    def _receive(self) -> None:
        assert self._socket
        try:
            data = self._socket.recv(65536)
        except TimeoutError:
            return
        except OSError:
            data = b""
        if not data:
            raise LinkError("The ThinkGear Connector closed the connection. Is it still running?")
        if self._tap:
            self._tap(data)
        self._messages.feed(data)

    def _why_no_samples(self) -> str:
        heard = self._messages
        if heard.cycle.summaries and not heard.scanning:
            return f"The ThinkGear Connector sends no raw signal. Restart it. {_SERIAL_ROUTE}"
        if heard.objects:
            return (
                "The ThinkGear Connector is running, but has found no headset. Switch the headset "
                f"on and pair it; on Windows, give the Connector its outgoing port. {_SERIAL_ROUTE}"
            )
        if heard.bytes:
            return f"What answers at {self._name} sends no ThinkGear JSON. Check the address."
        return (
            f"What answers at {self._name} is silent. If it is the ThinkGear Connector, it has no "
            f"headset: switch the headset on and pair it. {_SERIAL_ROUTE}"
        )
