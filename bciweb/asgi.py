import asyncio
import os
import warnings
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import django
from channels.routing import ProtocolTypeRouter, URLRouter
from channels.security.websocket import WebsocketDenier
from django.conf import settings
from django.core.exceptions import RequestAborted
from django.core.handlers.asgi import ASGIHandler
from django.http.request import split_domain_port, validate_host
from django.urls import path, re_path


class SpoolingHandler(ASGIHandler):
    """Django 5 writes a body on the event loop, where a slow disk would stall every session."""

    async def read_body(self, receive: Any) -> IO[bytes]:
        in_memory = settings.FILE_UPLOAD_MAX_MEMORY_SIZE
        with ExitStack() as unless_whole:
            body, more = unless_whole.enter_context(SpooledTemporaryFile(in_memory)), True
            while more:
                message = await receive()
                if message["type"] == "http.disconnect":
                    raise RequestAborted
                piece, more = message.get("body", b""), message.get("more_body", False)
                if body.tell() + len(piece) > in_memory:
                    await asyncio.to_thread(body.write, piece)
                else:
                    body.write(piece)
            unless_whole.pop_all()
        body.seek(0)
        return body


os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bciweb.settings")
django.setup(set_prefix=False)
http = SpoolingHandler()

from channels.auth import AuthMiddlewareStack  # noqa: E402

from bciweb.operating.limits import limit_bodies  # noqa: E402
from calibration.admin.monitor.consumer import MonitorConsumer  # noqa: E402
from calibration.demo import personal  # noqa: E402
from calibration.live.consumer import PageConsumer  # noqa: E402
from calibration.sessions.decision_stream import DecisionConsumer  # noqa: E402
from devices import wire  # noqa: E402
from devices.bridge import decisions  # noqa: E402
from devices.streams.consumer import StreamConsumer  # noqa: E402
from studies.access import Right  # noqa: E402
from studies.rules import Open, rule  # noqa: E402

# WhiteNoise hands over small files as plain iterators, which is harmless.
warnings.filterwarnings("ignore", "StreamingHttpResponse must consume synchronous iterators")

# Each consumer enforces the rule that is stated for it here.
sockets = URLRouter(
    [
        path(wire.PATH.lstrip("/"), rule(Open.SECRET)(StreamConsumer.as_asgi())),
        path("ws/session/", rule(Open.SECRET)(PageConsumer.as_asgi())),
        path(decisions.PATH.lstrip("/"), rule(Open.SECRET)(DecisionConsumer.as_asgi())),
        path("ws/monitor/", rule(Right.RUN)(AuthMiddlewareStack(MonitorConsumer.as_asgi()))),
        re_path("", rule(Open.PUBLIC)(WebsocketDenier.as_asgi())),
    ]
)


async def own_pages_only(scope: dict[str, Any], receive: Any, send: Any) -> None:
    """Browsers always name their origin. Programs such as the bridge have none."""
    headers = {name.decode(): value.decode("latin-1") for name, value in scope["headers"]}
    own = (None, settings.PUBLIC_URL or None, f"http://{headers.get('host')}")
    is_own = headers.get("origin") in own
    if personal.running:  # another site can make its own name lead to this computer
        name, _ = split_domain_port(headers.get("host", ""))
        is_own = is_own and validate_host(name, settings.ALLOWED_HOSTS)
    handler = sockets if is_own else WebsocketDenier.as_asgi()
    await handler(scope, receive, send)


application = ProtocolTypeRouter({"http": limit_bodies(http), "websocket": own_pages_only})
