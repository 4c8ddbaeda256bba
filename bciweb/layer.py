import asyncio
from typing import Any

from channels.layers import InMemoryChannelLayer


class EmbeddedLayer(InMemoryChannelLayer):  # type: ignore[misc]
    """The in-memory layer, which the worker's threads can send to as well.

    Its queues belong to the server's event loop, and only that loop may touch them.
    """

    _loop: asyncio.AbstractEventLoop | None = None

    async def group_add(self, group: str, channel: str) -> None:
        self._loop = asyncio.get_running_loop()
        await super().group_add(group, channel)

    async def group_send(self, group: str, message: dict[str, Any]) -> None:
        if self._loop is asyncio.get_running_loop():
            await super().group_send(group, message)
        elif self._loop and not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(super().group_send(group, message), self._loop)
