"""The stream of a session's decisions, for other programs (docs/developer/websockets.md)."""

import secrets
import time
from typing import Any

from asgiref.sync import async_to_sync
from channels.db import database_sync_to_async
from channels.layers import get_channel_layer
from django.db import transaction

from calibration.models import Session
from devices import wire
from devices.bridge import decisions
from devices.streams.sockets import Consumer, Message, field
from studies.access import everywhere
from studies.secrets import digest


async def publish(session_id: int, decision: dict[str, Any], kind: str = "decision") -> None:
    """Tells whoever listens now. Nothing is kept for those who come later."""
    # Named one by one, so that nothing joins the documented stream by accident.
    names = decisions.PRESS_FIELDS if kind == "press" else decisions.FIELDS
    told = {name: decision[name] for name in names} | {"time_ms": time.time() * 1000}
    event = {"type": "decision.made", "kind": kind, "decision": told}
    await get_channel_layer().group_send(_group(session_id), event)


def issue_key(session: Session) -> str:
    """Call inside `controls.changing`. The earlier key stops working, and its listeners end."""
    key = secrets.token_hex(16)  # no dash, so that a command line never takes it for a flag
    session.listen_hash = digest(key)
    review_listeners(session)
    return key


def review_listeners(session: Session) -> None:
    """Once the change is stored, each listener checks that it may stay."""
    send = async_to_sync(get_channel_layer().group_send)
    transaction.on_commit(lambda: send(_group(session.pk), {"type": "access.changed"}))


def _group(session_id: int) -> str:
    return f"decisions.{session_id}"


class DecisionConsumer(Consumer):
    _proof: dict[str, str]

    async def hello(self, message: Message) -> None:
        version = decisions.VERSION
        if message.get("version") != version:
            raise wire.Refusal("version", f"This server sends decisions in version {version}.")
        if ("key" in message) == ("sender" in message):
            raise wire.Refusal("bad_message", "The hello needs either a key or a sender's secret.")
        if "key" in message:
            self._proof = {"listen_hash": digest(field(message, "key", str))}
        else:
            self._proof = {"feed__sender_hash": digest(field(message, "sender", str))}
        unknown = wire.Refusal(
            "bad_key", "That key or secret opens no session. The session's page gives a new key."
        )
        session_id = await database_sync_to_async(self._session_id)(unknown)
        await self.join_group(_group(session_id))
        await self.say("welcome", version=version)

    async def decision_made(self, event: Message) -> None:
        # News of a change can be lost, so the database is asked before each decision.
        await self.access_changed(event)
        await self.say(event.get("kind", "decision"), **event["decision"])

    async def access_changed(self, event: Message) -> None:
        replaced = wire.Refusal("replaced", "A new key or sender has replaced this one.")
        try:
            await database_sync_to_async(self._session_id)(replaced)
        except wire.Refusal as refusal:
            await self.refuse(refusal)

    def _session_id(self, otherwise: wire.Refusal) -> int:
        with everywhere():
            found = Session.objects.filter(**self._proof).values_list("pk", "feed__closed").first()
        if found is None:
            raise otherwise
        session_id, closed = found
        if closed:
            raise wire.Refusal("closed", "This session has ended, so it makes no more decisions.")
        return session_id
