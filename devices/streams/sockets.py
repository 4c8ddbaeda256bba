"""What our WebSocket consumers have in common."""

import asyncio
import json
import logging
import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from django.db import InterfaceError, OperationalError
from pydantic_core import to_json

from devices.streams.pumping import Pumped
from devices.wire import Refusal

MAX_TEXT_BYTES = 64 * 1024
HELLO_WITHIN_S = 10
REFUSED, TRY_AGAIN = 4400, 4500
DATABASE_DOWN = (OperationalError, InterfaceError)
_NOT_TEXT = re.compile(r"[\x00\ud800-\udfff]")

logger = logging.getLogger(__name__)

Message = dict[str, Any]


class Consumer(Pumped):
    """Secrets come in the first message, never in the address, so that no log holds them."""

    groups: list[str]
    ended = False
    _deadline: asyncio.Task[None] | None = None

    async def hello(self, message: Message) -> None:
        raise NotImplementedError

    async def command(self, message: Message) -> None:
        raise Refusal("bad_message", "The server does not know that type of message.")

    async def ping(self, message: Message) -> None:
        sent_ms = field(message, "sent_ms", float)
        await self.say("pong", sent_ms=sent_ms, server_ms=time.time() * 1000)

    async def binary(self, data: bytes) -> None:
        raise Refusal("bad_message", "This socket takes only JSON text.")

    async def dispatch(self, message: Message) -> None:
        try:
            await super().dispatch(message)
        except Exception:
            async with self.guarded():  # only now, since entering it would slow every message
                raise

    @asynccontextmanager
    async def guarded(self) -> AsyncIterator[None]:
        """A refusal ends the client. After a failure of the database, it connects again."""
        try:
            yield
        except Refusal as refusal:
            await self.refuse(refusal)
        except DATABASE_DOWN as error:
            logger.error("The database failed, so a socket is closed: %s", error)
            await self.try_again()

    async def try_again(self) -> None:
        if not self.ended:
            self.ended = True
            await self.close(TRY_AGAIN)

    async def connect(self) -> None:
        await self.accept()
        self._deadline = asyncio.create_task(self._await_hello())

    async def disconnect(self, code: int) -> None:
        self.ended = True
        if self._deadline:
            self._deadline.cancel()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self.ended:
            return
        try:
            message = None if text_data is None else _parsed(text_data)
            if self._deadline:
                if not message or message["type"] != "hello":
                    raise Refusal("bad_message", "The first message must be a hello.")
                self._deadline.cancel()
                self._deadline = None
                await self.hello(message)
            elif message is None:
                await self.binary(bytes_data or b"")
            elif message["type"] == "ping":
                await self.ping(message)
            else:
                await self.command(message)
        except Refusal as refusal:
            await self.refuse(refusal)

    async def say(self, kind: str, /, **fields: Any) -> None:
        if not self.ended:
            await self.send(to_json({"type": kind, **fields}).decode())

    async def refuse(self, refusal: Refusal) -> None:
        if not self.ended:
            self.ended = True
            await self.send(json.dumps(refusal.to_json()))
            await self.close(REFUSED)

    async def join_group(self, group: str) -> None:
        """Channels leaves the groups listed in `groups` when the socket closes."""
        self.groups = [*self.groups, group]
        await self.channel_layer.group_add(group, self.channel_name)

    async def _await_hello(self) -> None:
        await asyncio.sleep(HELLO_WITHIN_S)
        await self.close()


def _parsed(text: str) -> Message:
    if len(text) > MAX_TEXT_BYTES:
        raise Refusal("bad_message", f"A text message may hold {MAX_TEXT_BYTES} bytes at most.")
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict) or not isinstance(message.get("type"), str):
        raise Refusal("bad_message", "A text message must be a JSON object with a type.")
    return message


def field(message: Message, name: str, kind: type, default: Any = None) -> Any:
    value = message.get(name, default)
    fits = type(value) is kind or (kind is float and type(value) is int)
    if not fits or (kind in (int, float) and not abs(value) < 2**53):
        raise Refusal("bad_message", f"The message's {name} must be of type {kind.__name__}.")
    if kind is str and _NOT_TEXT.search(value):
        raise Refusal("bad_message", f"The message's {name} holds NUL or half a character.")
    return value
