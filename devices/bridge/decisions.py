"""Hearing a session's decisions. docs/listening.md describes the messages."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from typing import Any

from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection

from devices.bridge.connecting import RETRY_S, SILENCE_S, open_socket, socket_address, unreachable
from devices.wire import Refusal

PATH = "/ws/decisions/"
VERSION = 1
FIELDS = ("choice", "side", "reason", "sample", "mode", "source", "model")
PRESS_FIELDS = ("switch", "gesture", "drive", "sample", "mode", "source", "model")

Decision = dict[str, Any]


class Listener:
    """`proof` is {"key": ...} or {"sender": ...}. Set `stopping` from another thread to end it."""

    def __init__(self, server: str, proof: dict[str, str], tell: Callable[[str], None]) -> None:
        self.stopping = threading.Event()
        self._server, self._address = server, socket_address(server, PATH)
        self._hello = json.dumps({"type": "hello", "version": VERSION, **proof})
        self._tell = tell
        # A sender has just reached the server, so its address is known to be right.
        self._was_reached = "sender" in proof

    def decisions(self) -> Iterator[Decision]:
        """Connects again after a loss, and returns when the session ends."""
        failures = 0
        while not self.stopping.is_set():
            try:
                with self._connect() as socket:
                    socket.send(self._hello)
                    _hear(socket, SILENCE_S)
                    self._was_reached, failures = True, 0
                    self._tell("Listening for decisions.")
                    yield from self._heard_on(socket)
            except Refusal as refusal:
                if refusal.code != "closed":
                    raise
                return
            except (OSError, WebSocketException) as error:
                if not self._was_reached:
                    raise unreachable(self._server, error) from error
                if not failures:
                    self._tell("Lost the decisions. Any made until they are back will be missed.")
                self.stopping.wait(RETRY_S[min(failures, len(RETRY_S) - 1)])
                failures += 1

    def _connect(self) -> AbstractContextManager[ClientConnection]:
        # Decisions may be minutes apart, so only pings can tell that the line is dead.
        half_s = SILENCE_S / 2
        return open_socket(self._address, ping_interval=half_s, ping_timeout=half_s)

    def _heard_on(self, socket: ClientConnection) -> Iterator[Decision]:
        while not self.stopping.is_set():
            with suppress(TimeoutError):
                if (message := _hear(socket, 0.2))["type"] == "decision":
                    yield message


def _hear(socket: ClientConnection, timeout_s: float) -> dict[str, Any]:
    message: dict[str, Any] = json.loads(socket.recv(timeout_s))
    if message["type"] == "error":
        raise Refusal(message["code"], message["message"])
    return message
