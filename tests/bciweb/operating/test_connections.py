"""Our server's connections, under an application that sends for as long as it is let."""

import asyncio
import socket
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest
import uvicorn

from bciweb import connections
from tests.servers import wait_for

MB = 2**20
OFFERED_MB = 200
GET = b"GET / HTTP/1.1\r\nHost: a\r\n\r\n"
UPGRADE = (
    b"GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


@contextmanager
def asked(request, offered_mb=OFFERED_MB, thinking_s=0):
    """Sends the request to a new server, and reads nothing."""
    seen = SimpleNamespace(sent_mb=0, ended=False)

    async def application(scope, receive, send):
        async def until_gone():
            while not (await receive())["type"].endswith("disconnect"):
                pass

        gone = asyncio.create_task(until_gone())
        await asyncio.sleep(thinking_s)
        if scope["type"] == "http":
            await send({"type": "http.response.start", "status": 200})
            piece = {"type": "http.response.body", "body": bytes(MB // 4), "more_body": True}
        else:
            await send({"type": "websocket.accept"})
            piece = {"type": "websocket.send", "bytes": bytes(MB // 4)}
        while seen.sent_mb < offered_mb and not gone.done():
            await send(piece)
            seen.sent_mb += 1 / 4
            await asyncio.sleep(0)
        await gone
        await send(piece)  # late news is no error
        seen.ended = True

    seen.server = uvicorn.Server(connections.configured(application))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=seen.server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            with socket.create_connection(listener.getsockname(), timeout=30) as seen.client:
                seen.client.sendall(request)
                yield seen
        finally:
            seen.server.should_exit = True
            thread.join(30)


def test_a_download_waits_for_its_reader_and_ends_if_none_comes(monkeypatch):
    monkeypatch.setattr(connections, "STALLED_S", 0.5)
    with asked(GET) as seen:
        wait_for(lambda: seen.ended, 30)
    assert 0 < seen.sent_mb < 20


@pytest.mark.parametrize(
    "part", [b"", GET[:-2], b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf"]
)
def test_a_request_that_stops_halfway_is_dropped(monkeypatch, part):
    monkeypatch.setattr(connections, "STALLED_S", 0.2)
    with asked(part, offered_mb=0) as seen, suppress(ConnectionResetError):
        while seen.client.recv(MB):  # times out if the connection stays
            pass


@pytest.mark.parametrize(("request_", "status"), [(GET, b"200"), (UPGRADE, b"101")])
def test_a_client_that_waits_for_us_is_not_stalled(monkeypatch, request_, status):
    monkeypatch.setattr(connections, "STALLED_S", 0.2)
    with asked(request_, offered_mb=0, thinking_s=0.7) as seen:
        assert seen.client.recv(MB).split()[1] == status


def test_a_viewer_that_stops_reading_is_dropped():
    with asked(UPGRADE) as seen:
        wait_for(lambda: seen.ended, 15)
    assert 2 <= seen.sent_mb < 20


def test_a_viewer_that_answers_no_ping_is_dropped_with_its_unread_news(monkeypatch):
    monkeypatch.setattr(connections, "MAX_UNREAD_BYTES", 100 * MB)
    monkeypatch.setattr(connections, "PING_EVERY_S", 0.3)
    monkeypatch.setattr(connections, "PONG_WITHIN_S", 0.3)
    with asked(UPGRADE, offered_mb=20) as seen:
        assert wait_for(lambda: seen.ended, 15)


@pytest.mark.parametrize("request_", [GET, UPGRADE])
def test_stopping_the_server_ends_each_connection_in_good_order(monkeypatch, request_):
    monkeypatch.setattr(connections, "LAST_ANSWERS_S", 0.5)
    with asked(request_, offered_mb=1) as seen:
        wait_for(lambda: seen.sent_mb)
        seen.server.should_exit = True
        assert wait_for(lambda: seen.ended, 15)
