"""The socket that headsets send to, whether through a page or through the bridge."""

import asyncio
import logging
import time

from channels.db import database_sync_to_async

from devices import wire
from devices.models import now_ms
from devices.streams import feeds, load, receiving
from devices.streams.sockets import Consumer, Message, field
from devices.streams.store import Received, Stored

MAX_UNSTORED_BYTES = 8 * 1024 * 1024
TOO_FAST = 4429
FEW_SENDERS, ACK_WITHIN_S = 20, 0.9
# After an outage, the page may take this long to connect again and say that it never left.
PAGE_RETURN_S = 15
# A sender that has only pinged for this long has nothing left in its buffer.
QUIET_S = 3

logger = logging.getLogger(__name__)


class StreamConsumer(Consumer):
    seat: feeds.Seat

    def __init__(self) -> None:
        super().__init__()
        self._waiting: list[Received] = []
        self._waiting_bytes = 0
        self._allowance: load.Allowance | None = None
        self._ack: Message = {}
        self._quiet_since: float | None = None
        self._awaits_page = True
        self._acknowledging: asyncio.Task[None] | None = None
        self._writer: asyncio.Task[None] | None = None

    async def hello(self, message: Message) -> None:
        if message.get("version") != wire.VERSION:
            raise wire.Refusal("version", f"This server speaks wire format {wire.VERSION}.")
        sender = field(message, "sender", str)
        if len(sender) < 22:
            raise wire.Refusal("bad_message", "A sender's secret needs 22 characters or more.")
        description = wire.Description.from_json(message.get("stream"))
        address = (self.scope.get("client") or [""])[0]
        self.seat = await database_sync_to_async(feeds.admit)(
            sender, field(message, "code", str, ""), description, address
        )
        self._allowance = load.Allowance()
        load.now.senders += 1
        await self.say("welcome", version=wire.VERSION, next_sample=self.seat.next_sample)
        await receiving.announce(self.seat)

    async def ping(self, message: Message) -> None:
        """A sender whose headset is silent would otherwise never hear that its session is over."""
        await super().ping(message)
        now = time.monotonic()
        self._quiet_since = self._quiet_since or now
        if now - self._quiet_since > QUIET_S and (self._writer is None or self._writer.done()):
            self._quiet_since = now
            if (intake := await receiving.intake_of(self.seat)).closed:
                raise intake.refusal()

    async def binary(self, data: bytes) -> None:
        self._quiet_since = None
        if self._allowance and not self._allowance.take(len(data)):
            # Not a refusal, which would end the sender: it keeps the rest and connects again.
            await self._written()
            self.ended = True
            await self.close(TOO_FAST, f"At most {load.FRAMES_A_SECOND} frames or 8 MB a second.")
            return
        try:
            frame = wire.decode(data, self.seat.stream.description)
        except wire.Refusal:
            await self._written()
            raise
        self._waiting.append((frame, data))
        self._waiting_bytes += len(data)
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        if self._waiting_bytes > MAX_UNSTORED_BYTES:
            await self._written()

    async def disconnect(self, code: int) -> None:
        load.now.senders -= self._allowance is not None
        await super().disconnect(code)
        await self._written()

    async def _written(self) -> None:
        if self._writer:
            await self._writer

    async def _write(self) -> None:
        """Frames that arrive during one write go into the next together."""
        try:
            async with self.guarded():
                await self._give_the_page_time()
                while self._waiting:
                    self._waiting_bytes = 0
                    await receiving.receive(self.seat, self._waiting, self._acknowledge)
        except Exception:
            # Nothing was acknowledged, so the sender still has it and will connect again.
            logger.exception("Could not store frames of stream %s", self.seat.stream.pk)
            await self.try_again()

    async def _give_the_page_time(self) -> None:
        """Its return decides whether the signal of a long outage was seen, and so is stored."""
        while self._awaits_page:
            intake = await receiving.intake_of(self.seat)
            is_late = now_ms() - self.seat.seated_ms > 1000 * PAGE_RETURN_S
            self._awaits_page = not (intake.closed or intake.takes(now_ms()) or is_late)
            await asyncio.sleep(0.25 * self._awaits_page)

    async def try_again(self) -> None:
        if self._allowance:
            await receiving.announce(self.seat, "feed.stalled")
        await super().try_again()

    async def _acknowledge(self, stored: Stored) -> None:
        """With many senders, one acknowledgement serves a second's frames: each costs a write."""
        self._ack = {"next_sample": stored.next_sample}
        if not stored.storing and not stored.is_over:
            self._ack["storing"] = False
        if load.now.senders <= FEW_SENDERS or stored.is_over:
            await self.say("ack", **self._ack)
        elif self._acknowledging is None or self._acknowledging.done():
            self._acknowledging = asyncio.create_task(self._acknowledge_soon())

    async def _acknowledge_soon(self) -> None:
        await asyncio.sleep(ACK_WITHIN_S)
        await self.say("ack", **self._ack)
