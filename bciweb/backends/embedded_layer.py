import asyncio
import secrets
from typing import Any

from channels.layers import BaseChannelLayer

Message = dict[str, Any]


class EmbeddedLayer(BaseChannelLayer):  # type: ignore[misc]
    """A layer within one process, which the worker's threads can send to as well.

    Channels' own scans every channel for each message. This one expires nothing, since a consumer
    leaves its groups when it ends. Messages are shared, so nobody may change one.
    """

    extensions = ["groups", "flush"]

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._queues: dict[str, asyncio.Queue[Message]] = {}
        self._groups: dict[str, set[str]] = {}
        self._loop: asyncio.AbstractEventLoop | None = None

    async def new_channel(self, prefix: str = "specific") -> str:
        return f"{prefix}.embedded!{secrets.token_hex(8)}"

    async def receive(self, channel: str) -> Message:
        try:
            return await self._queue(channel).get()
        except asyncio.CancelledError:
            self._queues.pop(channel, None)
            raise

    async def send(self, channel: str, message: Message) -> None:
        self._deliver([channel], message)

    async def group_add(self, group: str, channel: str) -> None:
        self._loop = asyncio.get_running_loop()
        self._groups.setdefault(group, set()).add(channel)

    async def group_discard(self, group: str, channel: str) -> None:
        self._groups.get(group, set()).discard(channel)
        if not self._groups.get(group):
            self._groups.pop(group, None)

    async def group_send(self, group: str, message: Message) -> None:
        if self._loop is asyncio.get_running_loop():
            self._deliver(list(self._groups.get(group, ())), message)
        elif self._loop and not self._loop.is_closed():
            # The queues belong to the server's loop, and only that loop may touch them.
            asyncio.run_coroutine_threadsafe(self.group_send(group, message), self._loop)

    async def flush(self) -> None:
        self._queues, self._groups = {}, {}

    def _queue(self, channel: str) -> asyncio.Queue[Message]:
        if channel not in self._queues:
            self._queues[channel] = asyncio.Queue(self.capacity)
        return self._queues[channel]

    def _deliver(self, channels: list[str], message: Message) -> None:
        for queue in map(self._queue, channels):
            if queue.full():  # the newest news matters most
                queue.get_nowait()
            queue.put_nowait(message)
