"""A lean WebSocket client, since the load generator shares its cores with the server."""

import asyncio
import json
import time
from collections.abc import Callable
from typing import Any, Self

from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.uri import parse_uri

Message = dict[str, Any]

ANSWER_WITHIN_S = 60


class Line(asyncio.Protocol):
    """`heard` is given each message. `trouble` says why the server ended it, if it did."""

    _transport: asyncio.Transport

    def __init__(self, address: str) -> None:
        self.heard: Callable[[Message], None] = lambda message: None
        self.trouble: str | None = None
        self._protocol = ClientProtocol(parse_uri(address))
        self._awaited: dict[str, asyncio.Future[Message]] = {}
        self._closed = False

    @classmethod
    async def open(cls, port: int, path: str) -> Self:
        line = cls(f"ws://127.0.0.1:{port}{path}")
        await asyncio.get_running_loop().create_connection(lambda: line, "127.0.0.1", port)
        line._protocol.send_request(line._protocol.connect())
        line._flush()
        await line.hear("opened")
        return line

    def say(self, kind: str, **fields: Any) -> None:
        if self._is_open:
            self._protocol.send_text(json.dumps({"type": kind, **fields}).encode())
            self._flush()

    def send(self, data: bytes) -> None:
        if self._is_open:
            self._protocol.send_binary(data)
            self._flush()

    async def hear(self, kind: str) -> Message:
        self.require_unharmed()
        self._awaited[kind] = asyncio.get_running_loop().create_future()
        message = await asyncio.wait_for(self._awaited[kind], ANSWER_WITHIN_S)
        self.require_unharmed()
        return message

    def ping_every(self, seconds: float, first_in_s: float, quick: int = 0) -> None:
        """As our clients learn the server's time: `quick` pings 50 ms apart, and then slowly."""

        def ping() -> None:
            if self._is_open:
                self.say("ping", sent_ms=1000 * time.monotonic())
                self.ping_every(seconds, 0.05 if quick else seconds, max(0, quick - 1))

        asyncio.get_running_loop().call_later(first_in_s, ping)

    def close(self) -> None:
        self._closed = True
        self._transport.close()

    def require_unharmed(self) -> None:
        if self.trouble:
            raise RuntimeError(self.trouble)

    def connection_made(self, transport: Any) -> None:
        self._transport = transport

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._closed:
            self._fail("The server closed a socket.")

    def data_received(self, data: bytes) -> None:
        self._protocol.receive_data(data)
        for event in self._protocol.events_received():
            if not isinstance(event, Frame):
                self._take({"type": "opened"})
            elif event.opcode is Opcode.TEXT:
                self._take(json.loads(event.data))
            elif event.opcode is Opcode.CLOSE:
                self._fail("The server closed a socket.")
        self._flush()

    @property
    def _is_open(self) -> bool:
        return not (self._closed or self.trouble)

    def _take(self, message: Message) -> None:
        if message["type"] == "error":
            self._fail(message["message"])
            return
        self.heard(message)
        if (future := self._awaited.pop(message["type"], None)) and not future.done():
            future.set_result(message)

    def _fail(self, trouble: str) -> None:
        self.trouble = self.trouble or trouble
        for future in self._awaited.values():
            if not future.done():
                future.set_result({})

    def _flush(self) -> None:
        for data in filter(None, self._protocol.data_to_send()):
            self._transport.write(data)
