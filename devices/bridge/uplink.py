"""The bridge's connection to the server. It sends each frame until that is acknowledged."""

import json
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any, Protocol

from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection

from devices import wire
from devices.bridge.clock import ServerClock, now_ms
from devices.bridge.connecting import RETRY_S, SILENCE_S, open_socket, socket_address, unreachable
from devices.bridge.outbox import Outbox
from devices.signal import Signal
from studies.errors import InputError
from studies.secrets import new_token

IN_FLIGHT = 64


class Compactor(Protocol):
    """Turns raw samples into the log bins that a study in compact mode asks for."""

    description: wire.Description

    def __call__(self, new: Signal) -> Signal: ...


MakeCompactor = Callable[[dict[str, Any], wire.Description], Compactor]


class Uplink:
    """Call `join`, and then `pump` again and again, from one thread. Another may `add`."""

    outbox: Outbox
    # False while the server leaves the signal out, since no page is present.
    storing = True

    def __init__(self, server: str, make_compactor: MakeCompactor) -> None:
        self._server = server
        self._make_compactor = make_compactor
        self.compactor: Compactor | None = None
        self._address = socket_address(server, wire.PATH)
        self.secret = new_token()
        self._clock = ServerClock()
        self._socket: ClientConnection | None = None
        self._open = ExitStack()
        self._failures = 0
        self._sent = 0
        self._heard_at = self._pinged_at = 0.0

    @property
    def connected(self) -> bool:
        return self._socket is not None

    def join(self, code: str, description: wire.Description) -> None:
        self._description = description
        try:
            self.outbox = Outbox(self._connect(code))
        except (OSError, WebSocketException) as error:
            self.close()
            raise unreachable(self._server, error) from error
        except wire.Refusal as refusal:
            self.close()
            if refusal.code != "compact" or self.compactor:
                raise
            self.compactor = self._make_compactor(refusal.details["settings"], description)
            self.join(code, self.compactor.description)

    def add(self, frame: wire.Frame) -> None:
        if self.compactor:
            frame = replace(frame, signal=self.compactor(frame.signal.moved_to(self.outbox.end)))
        self.outbox.add(frame)

    def pump(self) -> None:
        """Does what is due, and returns within moments. Raises Refusal if sent away."""
        try:
            if self._socket is None:
                time.sleep(RETRY_S[min(self._failures, len(RETRY_S) - 1)])
                self._resume()
            self._exchange()
        except (OSError, WebSocketException):
            self.close()
            self._failures += 1

    def close(self) -> None:
        self._socket = None
        self._open.close()

    def _connect(self, code: str = "") -> int:
        self._socket = self._open.enter_context(open_socket(self._address, compression=None))
        stream = self._description.to_json()
        self._say("hello", version=wire.VERSION, sender=self.secret, code=code, stream=stream)
        self._sent, self._failures = int(self._hear(SILENCE_S)["next_sample"]), 0
        return self._sent

    def _resume(self) -> None:
        stored = self._connect()
        if not self.outbox.acknowledged <= stored <= self.outbox.end:
            raise InputError("The server's copy of the stream has changed. Join with a new code.")
        self.outbox.acknowledge(stored)

    def _exchange(self) -> None:
        assert self._socket
        # Hearing first means that a refusal is read before a send finds the socket closed.
        with suppress(TimeoutError):
            message = self._hear(0.01)
            while True:
                if message["type"] == "ack":
                    self.outbox.acknowledge(message["next_sample"])
                    self.storing = message.get("storing", True)
                elif message["type"] == "pong":
                    self._clock.note(message["sent_ms"], message["server_ms"], now_ms())
                message = self._hear(0)
        if time.monotonic() - self._heard_at > SILENCE_S:
            raise TimeoutError
        if time.monotonic() - self._pinged_at > (0.05 if len(self._clock) < 40 else 0.5):
            self._pinged_at = time.monotonic()
            self._say("ping", sent_ms=now_ms())
        for frame in self.outbox.oldest(IN_FLIGHT):
            if frame.signal.start >= self._sent:
                stamped = replace(frame, time_ms=self._clock.of(frame.time_ms))
                self._socket.send(wire.encode(stamped, self._description.dtype))
                self._sent = frame.signal.stop

    def _say(self, kind: str, **fields: Any) -> None:
        assert self._socket
        self._socket.send(json.dumps({"type": kind, **fields}))

    def _hear(self, timeout_s: float) -> dict[str, Any]:
        assert self._socket
        message: dict[str, Any] = json.loads(self._socket.recv(timeout_s))
        self._heard_at = time.monotonic()
        if message["type"] == "error":
            del message["type"]
            raise wire.Refusal(**message)
        return message
