"""A leaner loop for consumers. Channels' own makes a task and a thread hop for each message."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any

from channels.consumer import get_handler_name
from channels.exceptions import StopConsumer
from channels.generic.websocket import AsyncWebsocketConsumer
from channels.layers import get_channel_layer

Message = dict[str, Any]
Source = Callable[[], Awaitable[Message]]


class Pumped(AsyncWebsocketConsumer):  # type: ignore[misc]
    """As in Channels, handlers run one at a time."""

    async def __call__(self, scope: Message, receive: Source, send: Any) -> None:
        async def send_if_open(message: Message) -> None:
            # An ASGI server raises this once a socket has closed, which would skip `disconnect`.
            with suppress(OSError):
                await send(message)

        self.scope, self.base_send = scope, send_if_open
        self.channel_layer = get_channel_layer()
        self.channel_name = await self.channel_layer.new_channel()
        turn = asyncio.Lock()

        async def pump(source: Source) -> None:
            with suppress(StopConsumer):
                while True:
                    message = await source()
                    async with turn:
                        await self.dispatch(message)

        sources = receive, partial(self.channel_layer.receive, self.channel_name)
        pumps = [asyncio.create_task(pump(source)) for source in sources]
        try:
            ended, _ = await asyncio.wait(pumps, return_when=asyncio.FIRST_COMPLETED)
            ended.pop().result()
        finally:
            for each in pumps:
                each.cancel()
            await asyncio.wait(pumps)

    async def dispatch(self, message: Message) -> None:
        await getattr(self, get_handler_name(message))(message)
