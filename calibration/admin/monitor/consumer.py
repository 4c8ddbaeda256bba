"""The live monitor's socket. The login and its rights are read again for everything it does."""

import asyncio
import secrets
import time
from collections.abc import Callable
from importlib import import_module
from typing import TypeVar

from channels.db import database_sync_to_async
from django.conf import settings
from django.contrib import auth
from django.http import HttpRequest

from calibration.admin.monitor import actions, snapshot
from calibration.models import Session
from devices.streams.sockets import Consumer, Message, field
from devices.wire import Refusal
from studies import audit
from studies.access import Reach, Right
from studies.accounts.middleware import mark_used
from studies.accounts.sockets import user_group
from studies.errors import InputError

T = TypeVar("T")

EVERY_S = 1.0
# Each message may get an answer, which would pile up for a viewer that does not read.
MAX_MESSAGES_AN_UPDATE = 30


def no_access() -> Refusal:
    return Refusal("no_access", "Your login has ended or your rights have changed.")


class MonitorConsumer(Consumer):
    _watching: asyncio.Task[None] | None = None
    # The viewer quotes this from an update to get the next, so only one is ever on its way.
    _receipt = ""
    _messages = 0

    async def connect(self) -> None:
        if self.scope["user"].is_authenticated:
            await super().connect()
        else:
            await self.close()

    async def hello(self, message: Message) -> None:
        await self.join_group(user_group(self.scope["user"].pk))
        await self._as_viewer(
            lambda who: audit.record_in_scope(who, audit.Action.VIEWED, "live monitor")
        )
        self._watching = asyncio.create_task(self._watch())

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        self._messages += 1
        if self._messages > MAX_MESSAGES_AN_UPDATE:
            limit = f"The monitor takes {MAX_MESSAGES_AN_UPDATE} messages for each update at most."
            await self.refuse(Refusal("throttled", limit))
        await super().receive(text_data, bytes_data)

    async def command(self, message: Message) -> None:
        if message["type"] == "seen":
            if field(message, "receipt", str) == self._receipt:
                self._receipt = ""
        elif message["type"] == "act":
            await self._act(message)
        else:
            await super().command(message)

    async def access_changed(self, event: Message) -> None:
        await self.refuse(no_access())

    async def disconnect(self, code: int) -> None:
        await super().disconnect(code)
        if self._watching:
            self._watching.cancel()

    async def _act(self, message: Message) -> None:
        pk, action = field(message, "session", int), field(message, "action", str)
        text, cue = field(message, "text", str, ""), field(message, "cue", int, -1)

        def act(who: str) -> tuple[str, str]:
            try:
                return "done", actions.act(who, pk, action, text, cue)
            except Session.DoesNotExist:
                return "failed", "There is no such session at your sites."
            except InputError as error:
                return "failed", str(error)

        outcome, said = await self._as_viewer(act, is_activity=True)
        await self.say(outcome, session=pk, action=action, message=said)

    async def _watch(self) -> None:
        try:
            while not self.ended:
                if self._receipt:
                    await self._as_viewer(lambda who: None)
                else:
                    await self._update()
                await asyncio.sleep(EVERY_S)
        except Refusal as refusal:
            await self.refuse(refusal)
        except Exception:
            await self.close()  # the page connects again, where it would have frozen
            raise

    async def _update(self) -> None:
        watched = await self._as_viewer(lambda who: snapshot.read())
        sessions = await asyncio.to_thread(lambda: [snapshot.shown(one) for one in watched])
        self._receipt, self._messages = secrets.token_hex(8), 0
        is_cut = len(sessions) == snapshot.MAX_SESSIONS
        await self.say("sessions", sessions=sessions, cut=is_cut, receipt=self._receipt)

    async def _as_viewer(self, work: Callable[[str], T], is_activity: bool = False) -> T:
        def checked() -> T:
            request, engine = HttpRequest(), import_module(settings.SESSION_ENGINE)
            request.session = engine.SessionStore(self.scope["session"].session_key)
            user = auth.get_user(request)
            reach = Reach.of(user)
            # Watching does not count as activity, or an unattended screen would stay open for ever.
            idle_s = time.time() - request.session.get("used_at", time.time())
            if not reach.has(Right.RUN) or idle_s > settings.IDLE_MINUTES * 60:
                raise no_access()
            if is_activity:
                mark_used(request)
                request.session.save()
            with reach.scope(Right.RUN):
                return work(user.get_username())

        result: T = await database_sync_to_async(checked)()
        return result
