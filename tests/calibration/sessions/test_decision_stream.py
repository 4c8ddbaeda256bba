"""The stream of decisions, in this process. The bridge's test_outlet.py uses real sockets."""

import json
import re

import pytest
from asgiref.sync import async_to_sync
from asgiref.testing import ApplicationCommunicator
from channels.db import database_sync_to_async

from bciweb.asgi import application
from calibration.models import Session
from calibration.sessions import controls, decision_stream
from devices import wire
from devices.signal import NEUROSKY
from devices.streams import feeds
from tests.conftest import ROOT

pytestmark = [pytest.mark.django_db(transaction=True), pytest.mark.usefixtures("unscoped")]

SURE = {"choice": "color", "side": 0, "reason": "sure", "sample": 61440}
SURE |= {"mode": "board", "source": "simulator", "model": 3}
UNCLEAR = SURE | {"choice": None, "side": None, "reason": "unclear"}


class Listener:
    def __init__(self, **hello):
        self.hello = {"type": "hello", "version": 1} | hello

    async def __aenter__(self):
        scope = {"type": "websocket", "path": "/ws/decisions/", "headers": []}
        self.socket = ApplicationCommunicator(application, scope)
        await self.socket.send_input({"type": "websocket.connect"})
        await self.socket.receive_output(30)
        await self.socket.send_input({"type": "websocket.receive", "text": json.dumps(self.hello)})
        self.first = await self.hear()
        return self

    async def __aexit__(self, *_):
        await self.socket.send_input({"type": "websocket.disconnect", "code": 1000})
        await self.socket.wait(30)

    async def hear(self):
        return json.loads((await self.socket.receive_output(30))["text"])


@database_sync_to_async
def change(session, control):
    with controls.changing(session.pk) as current:
        return control(current)


def seat(secret):
    return lambda session: feeds.take_over(
        session.feed, secret, wire.Description(NEUROSKY, "int16")
    )


def test_listeners_hear_their_own_sessions_decisions_as_the_manual_shows_them(world):
    north, south = world.sessions["north"], world.sessions["south"]
    manual = (ROOT / "docs/developer/websockets.md").read_text()
    shown = json.loads(re.search(r"## Listening.*?```json\n(.*?)```", manual, re.DOTALL)[1])

    async def scene():
        key = await change(north, decision_stream.issue_key)
        await change(north, seat("the sender"))
        async with Listener(key=key) as one, Listener(sender="the sender") as other:
            await decision_stream.publish(south.pk, SURE | {"choice": "someone else's"})
            await decision_stream.publish(north.pk, SURE | {"private": 1})
            await decision_stream.publish(north.pk, UNCLEAR)
            for listener in (one, other):
                assert listener.first == {"type": "welcome", "version": 1}
                for decision in (SURE, UNCLEAR):
                    heard = await listener.hear()
                    assert heard.keys() == shown.keys()
                    assert heard.items() > decision.items()
        return key

    assert async_to_sync(scene)() not in str(list(Session.objects.values()))


@pytest.mark.parametrize(
    ("control", "then", "later"),
    [(decision_stream.issue_key, "replaced", "bad_key"), (controls.stop, "closed", "closed")],
)
def test_a_new_key_or_a_stop_ends_those_who_listen(world, control, then, later):
    async def scene(session):
        key = await change(session, decision_stream.issue_key)
        async with Listener(key=key) as listener:
            await change(session, control)
            assert (await listener.hear())["code"] == then
        async with Listener(key=key) as again:
            assert again.first["code"] == later

    async_to_sync(scene)(world.sessions["north"])


def test_a_sender_that_was_replaced_hears_no_further_decision(world):
    async def scene(session):
        await change(session, seat("first"))
        async with Listener(sender="first") as listener:
            await change(session, seat("second"))
            await decision_stream.publish(session.pk, SURE)
            assert (await listener.hear())["code"] == "replaced"

    async_to_sync(scene)(world.sessions["north"])


def test_a_bad_hello_gets_its_cause(world):
    async def scene():
        for hello, code in [
            ({"key": ""}, "bad_key"),
            ({"sender": ""}, "bad_key"),
            ({"key": world.sessions["north"].link.split("/")[-2]}, "bad_key"),
            ({"key": 7}, "bad_message"),
            ({}, "bad_message"),
            ({"key": "a", "sender": "b"}, "bad_message"),
            ({"key": "a", "version": 2}, "version"),
        ]:
            async with Listener(**hello) as listener:
                assert listener.first["code"] == code

    async_to_sync(scene)()
