"""Keeps a page going when a worker or Redis fails, and tells it why it has to wait."""

import asyncio
import time

from calibration.live.page import Page
from calibration.models import Session
from calibration.tasks import advance_session

# How long to wait for a worker before asking again, in case the request was lost.
ASK_AGAIN_S = 5
LOOK_EVERY_S = 3


class Watchdog:
    def __init__(self, page: Page) -> None:
        self._page = page
        self._cause: str | None = None
        self._asked_at: float | None = None
        self._heard_at = time.monotonic()

    async def tell(self, cause: str | None) -> None:
        """`cause` is "storage" or "slow", or None when all is well again."""
        if cause != self._cause:
            self._cause = cause
            await self._page.say("delay", cause=cause)

    async def frames_came(self) -> None:
        self._heard_at = time.monotonic()
        if self._cause == "storage" or self._asked_at is None:
            await self.tell(None)

    async def state_came(self) -> None:
        self._asked_at = None
        if self._cause == "slow":
            await self.tell(None)

    async def ask_worker(self) -> None:
        if self._asked_at is not None:
            if time.monotonic() - self._asked_at < ASK_AGAIN_S:
                return
            await self.tell(self._cause or "slow")
        self._asked_at = time.monotonic()
        await asyncio.to_thread(advance_session.delay, self._page.session.pk)

    async def watch(self) -> None:
        """News that goes through Redis can be lost, so the database is asked now and then."""
        page, before = self._page, None
        columns = ("revision", "feed__sender_hash", "feed__stream__samples")
        async with page.guarded():
            while not page.ended:
                await asyncio.sleep(LOOK_EVERY_S)
                revision, sender, stored = await page.in_scope(
                    lambda: Session.objects.values_list(*columns).get(pk=page.session.pk)
                )
                if (revision, sender) != (page.session.revision, page.session.feed.sender_hash):
                    await page.session_changed({})
                await page.ask_if_owed(stored or 0)
                unheard = time.monotonic() - self._heard_at > 2 * LOOK_EVERY_S
                if unheard and before is not None and stored != before:
                    await self.tell("slow")
                before = stored
