"""Doing many sockets' work in one go, since a query or a NumPy call costs much the same for all."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

Item = TypeVar("Item")
Result = TypeVar("Result")
Waiting = list[tuple[Item, asyncio.Future[Result]]]

# The time from one batch to the next grows with its size. So a lone item never waits, and a busy
# server trades a little delay for much less work.
PAUSE_AN_ITEM_S = 0.005


class Batcher(Generic[Item, Result]):
    """`work` gives a result, or an error to raise, for each item."""

    def __init__(
        self,
        work: Callable[[list[Item]], Awaitable[Sequence[Result | Exception]]],
        longest_pause_s: float,
    ) -> None:
        self._work, self._longest_pause_s = work, longest_pause_s
        self._running: WeakKeyDictionary[
            asyncio.AbstractEventLoop, tuple[Waiting[Item, Result], asyncio.Task[None]]
        ] = WeakKeyDictionary()

    async def __call__(self, item: Item) -> Result:
        loop = asyncio.get_running_loop()
        if loop not in self._running:
            waiting: Waiting[Item, Result] = []
            self._running[loop] = waiting, loop.create_task(self._drain(waiting))
        future: asyncio.Future[Result] = loop.create_future()
        self._running[loop][0].append((item, future))
        return await future

    async def _drain(self, waiting: Waiting[Item, Result]) -> None:
        try:
            while waiting:
                batch, waiting[:] = waiting[:], []
                pause_s = min(self._longest_pause_s, PAUSE_AN_ITEM_S * (len(batch) - 1))
                next_at = time.monotonic() + pause_s
                await self._settle(batch)
                await asyncio.sleep(next_at - time.monotonic())
        finally:
            del self._running[asyncio.get_running_loop()]

    async def _settle(self, batch: Waiting[Item, Result]) -> None:
        try:
            results = await self._work([item for item, _ in batch])
        except Exception as error:
            results = [error] * len(batch)
        for (_, future), result in zip(batch, results, strict=True):
            if future.done():
                continue
            if isinstance(result, Exception):
                future.set_exception(result)
            else:
                future.set_result(result)
