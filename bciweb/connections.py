"""How Uvicorn treats a connection, so that no client can make the server hold or wait without end.

Uvicorn reads a body only as fast as it is taken, and sends one only as fast as it is read.
"""

import asyncio
from contextvars import Context
from typing import Any

from uvicorn import Config
from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

# Above the limit on a frame, so that an oversized one gets our message and not a bare close.
MAX_MESSAGE_BYTES = 4 * 2**20
MAX_UNREAD_BYTES = 2 * 2**20
PING_EVERY_S, PONG_WITHIN_S = 20, 30
STALLED_S = 300
LAST_ANSWERS_S = 2


class Http(H11Protocol):
    """Drops a client that stops halfway through a request or a download."""

    _deadline: asyncio.TimerHandle | None = None

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._wait_anew()

    def data_received(self, data: bytes) -> None:
        self._wait_anew()
        # asyncio would hand the last request's context, and so its scope, to a WebSocket.
        Context().run(super().data_received, data)

    def pause_writing(self) -> None:
        super().pause_writing()
        self._wait_anew()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self._deadline:
            self._deadline.cancel()

    def shutdown(self) -> None:
        super().shutdown()
        self.loop.call_later(LAST_ANSWERS_S, self.transport.abort)

    def _wait_anew(self) -> None:
        if self._deadline:
            self._deadline.cancel()
        self._deadline = self.loop.call_later(STALLED_S, self._drop_if_stalled)

    def _drop_if_stalled(self) -> None:
        if self.transport.get_protocol() is not self:  # it has become a WebSocket
            return
        answering = self.cycle and not (self.cycle.more_body or self.cycle.response_complete)
        if answering and not self.flow.write_paused:
            self._wait_anew()
        else:
            self.transport.abort()


class WebSocket(WebSocketsSansIOProtocol):
    """Drops a client that stops reading. Waiting for it would hold up its consumer's other work."""

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        transport.set_write_buffer_limits(MAX_UNREAD_BYTES)

    def pause_writing(self) -> None:
        self.transport.abort()

    def send_receive_event_to_app(self) -> None:
        """Uvicorn stops and starts reading at every message. A backlog is soon enough for that."""
        if self.read_paused or not self.queue.empty():
            super().send_receive_event_to_app()
        else:
            self.read_paused = True
            super().send_receive_event_to_app()
            self.read_paused = False

    def keepalive_timeout(self) -> None:
        super().keepalive_timeout()
        self.transport.abort()  # a plain close waits until all is read

    def shutdown(self) -> None:
        if not self.transport.is_closing():
            super().shutdown()
        self.transport.abort()

    async def send(self, message: Any) -> None:
        # News can reach a consumer between the close and its `disconnect`.
        if not (self.close_sent or self.transport.is_closing()):
            await super().send(message)


def configured(application: Any) -> Config:
    return Config(
        application,
        interface="asgi3",
        # Windows' usual loop stops listening for good if one client leaves while it is accepted.
        loop="asyncio:SelectorEventLoop",
        lifespan="off",
        workers=1,
        http=Http,
        ws=WebSocket,
        ws_max_size=MAX_MESSAGE_BYTES,
        ws_ping_interval=PING_EVERY_S,
        ws_ping_timeout=PONG_WITHIN_S,
        ws_per_message_deflate=False,
        reset_contextvars=True,
        timeout_keep_alive=60,
        timeout_graceful_shutdown=2 * LAST_ANSWERS_S,
        # The settings say which proxies are believed, and what is logged.
        proxy_headers=False,
        log_config=None,
        access_log=False,
        server_header=False,
    )
