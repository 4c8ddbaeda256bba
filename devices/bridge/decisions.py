"""Hearing a session's decisions. docs/developer/websockets.md describes the messages."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from typing import Any, TypeVar

from websockets.exceptions import ConnectionClosed, WebSocketException
from websockets.sync.client import ClientConnection

from devices.bridge.clock import ServerClock, now_ms
from devices.bridge.connecting import RETRY_S, SILENCE_S, open_socket, socket_address, unreachable
from devices.wire import Refusal

PATH = "/ws/decisions/"
VERSION = 1
FIELDS = ("choice", "side", "reason", "sample", "mode", "source", "model")
PRESS_FIELDS = ("switch", "gesture", "drive", "sample", "mode", "source", "model")

_PING_EVERY_MS = 1000

Decision = dict[str, Any]
T = TypeVar("T")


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
        return self._listen(self._heard_on)

    def with_ages(self) -> Iterator[tuple[Decision, float]]:
        """Presses too, each with the most milliseconds that can have passed since it was made."""
        return self._listen(self._timed_on)

    def _listen(self, heard_on: Callable[[ClientConnection], Iterator[T]]) -> Iterator[T]:
        failures = 0
        while not self.stopping.is_set():
            try:
                with self._connect() as socket:
                    socket.send(self._hello)
                    _hear(socket, SILENCE_S)
                    self._was_reached, failures = True, 0
                    yield from heard_on(socket)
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
        self._tell("Listening for decisions.")
        while not self.stopping.is_set():
            with suppress(TimeoutError):
                if (message := _hear(socket, 0.2))["type"] == "decision":
                    yield message

    def _timed_on(self, socket: ClientConnection) -> Iterator[tuple[Decision, float]]:
        clock, ping_due_ms = ServerClock(), now_ms()
        while not self.stopping.is_set():
            if now_ms() >= ping_due_ms:
                ping_due_ms = now_ms() + _PING_EVERY_MS
                with suppress(ConnectionClosed):  # the server's reason is still to be read
                    socket.send(json.dumps({"type": "ping", "sent_ms": _wall_ms()}))
            try:
                message = _hear(socket, 0.2)
            except TimeoutError:
                continue
            if message["type"] == "pong":
                if not clock:
                    self._tell("Listening for presses and selections.")
                clock.note(message["sent_ms"], message["server_ms"], _wall_ms())
            elif message["type"] in ("decision", "press"):
                yield message, clock.latest(_wall_ms()) - message["time_ms"]


def _wall_ms() -> float:
    """The monotonic clock stands still while a laptop sleeps, so old news would seem fresh."""
    return time.time() * 1000


def _hear(socket: ClientConnection, timeout_s: float) -> dict[str, Any]:
    message: dict[str, Any] = json.loads(socket.recv(timeout_s))
    if message["type"] == "error":
        raise Refusal(message["code"], message["message"])
    return message
