import os
import warnings
from typing import Any

import django
from channels.routing import ProtocolTypeRouter, URLRouter
from channels.security.websocket import WebsocketDenier
from django.conf import settings
from django.urls import path, re_path

from bciweb.spooling import SpoolingHandler

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bciweb.settings")
django.setup(set_prefix=False)
http = SpoolingHandler()

from channels.auth import AuthMiddlewareStack  # noqa: E402

import bciweb.celery  # noqa: E402, F401
from bciweb.operating.limits import limit_bodies  # noqa: E402
from calibration.admin.monitor.consumer import MonitorConsumer  # noqa: E402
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
    handler = sockets if headers.get("origin") in own else WebsocketDenier.as_asgi()
    await handler(scope, receive, send)


application = ProtocolTypeRouter({"http": limit_bodies(http), "websocket": own_pages_only})
