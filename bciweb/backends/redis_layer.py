"""channels-redis's publish and subscribe, made to outlive Redis.

The layer carries news only. So while Redis is down it drops messages and raises nothing, and
sockets stay open and go on storing.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from channels_redis.pubsub import RedisPubSubChannelLayer, RedisSingleShardConnection
from redis import RedisError

CAPACITY = 100
RETRY_S = 0.5
FAILURES = (RedisError, OSError)

logger = logging.getLogger(__name__)


class RedisLayer(RedisPubSubChannelLayer):  # type: ignore[misc]
    def _get_layer(self) -> Any:
        new = asyncio.get_running_loop() not in self._layers
        layer = super()._get_layer()
        if new:
            layer._shards = [_Connection(shard.host, layer) for shard in layer._shards]
        return layer


class _Connection(RedisSingleShardConnection):  # type: ignore[misc]
    _pubsub: Any

    def __init__(self, host: Any, layer: Any) -> None:
        super().__init__(host, layer)
        self._deaf = False
        self._mute_until = 0.0

    async def publish(self, channel: str, message: bytes) -> None:
        async with self._lock:
            if (began := time.monotonic()) < self._mute_until:
                return
            self._ensure_redis()
            try:
                await self._redis.publish(channel, message)
            except FAILURES:
                # A Redis that hangs must not hold up every sender in turn.
                self._mute_until = time.monotonic() + 5 * (time.monotonic() - began)

    async def subscribe(self, channel: str) -> None:
        if channel not in self._subscribed_to:
            self._subscribed_to.add(channel)
            await self._tell(lambda: self._pubsub.subscribe(channel))

    async def unsubscribe(self, channel: str) -> None:
        if channel in self._subscribed_to:
            self._subscribed_to.discard(channel)
            await self._tell(lambda: self._pubsub.unsubscribe(channel))

    async def _tell(self, change: Callable[[], Awaitable[None]]) -> None:
        async with self._lock:
            self._ensure_redis()
            self._ensure_receiver()
            try:
                if not self._deaf:
                    await change()
            except FAILURES as error:
                self._lose(error)

    def _lose(self, error: Exception) -> None:
        if not self._deaf:
            logger.warning("Redis is out of reach, so pages get their news late: %s", error)
        self._deaf = True

    async def _do_receiving(self) -> None:
        while True:
            try:
                if self._deaf:
                    await self._subscribe_again()
                if self._pubsub.subscribed:
                    self._receive_message(await self._pubsub.get_message(True, timeout=0.1))
                else:
                    await asyncio.sleep(0.1)
            except FAILURES as error:
                self._lose(error)
                await asyncio.sleep(RETRY_S)

    async def _subscribe_again(self) -> None:
        await self._redis.ping()
        async with self._lock:
            with suppress(*FAILURES):
                await self._pubsub.aclose()
            self._pubsub = self._redis.pubsub()
            if self._subscribed_to:
                await self._pubsub.subscribe(*self._subscribed_to)
            self._deaf = False

    def _receive_message(self, message: dict[str, Any] | None) -> None:
        super()._receive_message(message)
        if message:
            layer, name = self.channel_layer, message["channel"].decode()
            for channel in layer.groups.get(name, [name]):
                if (queue := layer.channels.get(channel)) and queue.qsize() > CAPACITY:
                    queue.get_nowait()  # the newest news matters most
