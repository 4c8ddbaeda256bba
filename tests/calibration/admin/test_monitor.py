import asyncio
from contextlib import asynccontextmanager

import numpy as np
import pytest
from asgiref.sync import async_to_sync, sync_to_async
from channels.testing import WebsocketCommunicator
from django.contrib.sessions.models import Session as Login
from django.utils import timezone

from bciweb import asgi
from calibration.admin.monitor import consumer, snapshot
from devices.signal import NEUROSKY, Signal
from studies import consent
from studies.access import Right, everywhere, user_scope
from studies.accounts.sockets import access_changed
from studies.models import AuditEntry, Membership
from studies.rules import Open
from tests.driving import Driver
from tests.world import new_session

SESSIONS = "/admin/calibration/session/"
with_sockets = pytest.mark.django_db(transaction=True)


def driven(session):
    consent.give(session.subject)
    driver = Driver(session)
    driver.trial()
    return driver


@pytest.fixture
def drivers(world, monkeypatch):
    monkeypatch.setattr(consumer, "EVERY_S", 0.02)
    with everywhere():
        return {name: driven(session) for name, session in world.sessions.items()}


def socket_of(client):
    cookie = client.cookies.output(attrs=[], header="", sep=";").strip()
    return WebsocketCommunicator(asgi.application, "/ws/monitor/", [(b"cookie", cookie.encode())])


@asynccontextmanager
async def watching(client):
    socket = socket_of(client)
    assert (await socket.connect(10))[0]
    await socket.send_json_to({"type": "hello"})
    yield socket, await socket.receive_json_from(10)
    await socket.disconnect()


async def act(socket, driver, action, **more):
    await socket.send_json_to({"type": "act", "session": driver.pk, "action": action, **more})
    return await socket.receive_json_from(10)


def test_every_socket_states_its_rule():
    stated = {str(route.pattern): route.callback.rule for route in asgi.sockets.routes}
    assert stated["ws/monitor/"] is Right.RUN
    assert all(isinstance(rule, Right | Open) for rule in stated.values())


@with_sockets
def test_a_coordinator_watches_and_controls_their_site_alone(world, drivers, client):
    @async_to_sync
    async def run():
        async with watching(client) as (socket, news):
            (card,) = news["sessions"]
            assert (card["subject"], card["step"][:8]) == ("NORTH", "Training")
            for other in ("south", "west"):
                assert "no such session" in (await act(socket, drivers[other], "end"))["message"]
            north = drivers["north"]
            assert "moved on" in (await act(socket, north, "redo", cue=card["cue"] - 1))["message"]
            assert "needs from 1" in (await act(socket, north, "exclude", text=" "))["message"]
            for action in ("redo", "pause", "note", "exclude"):
                answer = await act(socket, north, action, cue=card["cue"], text="sneezed")
                assert answer["type"] == "done"
            await socket.send_json_to({"type": "seen", "receipt": news["receipt"]})
            (card,) = (await socket.receive_json_from(10))["sessions"]
            assert (card["state"], card["excluded"]) == ("paused", "sneezed")

    client.force_login(world.colleague)
    run()
    with everywhere():
        session = drivers["north"].session
        assert (session.trials.get().state, session.notes.get().text) == ("redone", "sneezed")
        assert drivers["south"].session.state == drivers["west"].session.state == "running"
        assert AuditEntry.objects.filter(actor="colleague", action="changed").count() == 4
        assert "sneezed" not in str(list(AuditEntry.objects.values()))


@with_sockets
def test_a_viewer_that_does_not_read_gets_nothing_more(world, drivers, client):
    @async_to_sync
    async def run():
        async with watching(client) as (socket, _):
            await socket.send_json_to({"type": "seen", "receipt": "another"})
            await asyncio.sleep(0.2)
            assert await socket.receive_nothing()
            for _ in range(consumer.MAX_MESSAGES_AN_UPDATE):
                await socket.send_json_to({"type": "seen", "receipt": "another"})
            assert (await socket.receive_json_from(10))["code"] == "throttled"

    client.force_login(world.owner)
    run()


@with_sockets
@pytest.mark.parametrize("cause", ["told", "expired", "idle", "demoted"])
def test_the_socket_closes_when_access_ends(world, client, monkeypatch, settings, cause):
    def end_access():
        with everywhere():
            if cause == "told":
                access_changed(world.colleague.pk)
            elif cause == "expired":
                Login.objects.update(expire_date=timezone.now())
            elif cause == "idle":
                settings.IDLE_MINUTES = 0
            else:
                Membership.objects.filter(user=world.colleague).update(role="analyst")

    @async_to_sync
    async def run():
        assert not (await visitor.connect(10))[0]
        async with watching(client) as (socket, _):
            await sync_to_async(end_access)()
            assert (await socket.receive_json_from(10))["code"] == "no_access"
            assert (await socket.receive_output(10))["type"] == "websocket.close"

    monkeypatch.setattr(consumer, "EVERY_S", 0.02)
    visitor = socket_of(client)
    client.force_login(world.colleague)
    assert client.get("/admin/monitor/").status_code == 200
    run()


def test_an_update_shows_the_latest_signal_in_three_queries(
    world, drivers, django_assert_num_queries
):
    with everywhere():
        for number in range(4):
            driven(new_session(world.south, f"P{number}"))
        tone = (300 * np.sin(2 * np.pi * 10 * np.arange(2048) / 512)).astype(np.int16)
        drivers["north"].send(Signal(NEUROSKY, tone[:, None], np.full(2048, 200, np.uint8)))
        snapshot.read()  # the first time, Django asks the database what it can do
    with user_scope(world.owner, Right.RUN), django_assert_num_queries(3):
        cards = {card["subject"]: card for card in map(snapshot.shown, snapshot.read())}
    assert set(cards) == {"NORTH", "SOUTH", "P0", "P1", "P2", "P3"}
    signal = cards["NORTH"]["signal"]
    assert signal["hz"][np.argmax(signal["bins"])] == pytest.approx(10, abs=1)
    assert (signal["contact"], cards["SOUTH"]["signal"]["contact"]) == (200, 0)


def test_a_sessions_page_offers_only_what_the_role_allows(world, drivers, client):
    address = f"{SESSIONS}{drivers['north'].pk}"
    client.force_login(world.colleague)
    for action in ("note", "exclude", "end"):
        page = client.post(f"{address}/act/", {"action": action, "text": "<i>x"}, follow=True).text
    assert "Excluded from analyses: &lt;i&gt;x" in page
    assert ("<i>x" in page, "Stopped" in page, "samples.csv" in page) == (False, True, False)
    page = client.post(f"{address}/act/", {"action": "include"}, follow=True).text
    assert "Excluded from analyses:" not in page
    assert client.post(f"{SESSIONS}{drivers['south'].pk}/act/").status_code == 404
    with everywhere():
        Membership.objects.filter(user=world.colleague).update(role="analyst")
    page = client.get(f"{address}/change/").text
    assert ("/act/" in page, "/link/" in page, "samples.csv" in page) == (False, False, True)
    assert client.post(f"{address}/act/", {"action": "exclude", "text": "x"}).status_code == 404
    assert client.get("/admin/monitor/").status_code == 404
