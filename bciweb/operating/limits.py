"""Django stores a whole request body before any view can refuse it, so this refuses first."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from channels.db import database_sync_to_async
from django.conf import settings
from django.contrib.auth import get_user
from django.http import HttpRequest, parse_cookie
from django.urls import reverse

from calibration.admin.jobs.import_form import MAX_UPLOAD_BYTES
from calibration.demo import personal
from studies.access import Reach, Right

# docker/nginx.conf has the same two limits.
MAX_BODY_BYTES = 4 * 2**20
MAX_IMPORT_BYTES = MAX_UPLOAD_BYTES + 2**20
LINGER_S = 5

Application = Callable[[Any, Any, Any], Awaitable[None]]


def limit_bodies(application: Application) -> Application:
    async def limited(scope: dict[str, Any], receive: Any, send: Any) -> None:
        headers = dict(scope["headers"])
        length = headers.get(b"content-length", b"")
        stated = float(length) if length.isdigit() else 0
        limit, advice = MAX_BODY_BYTES, ""
        may_upload = scope["method"] == "POST" and not personal.running
        if may_upload and scope["path"] == reverse("import"):
            if await database_sync_to_async(_may_import)(headers.get(b"cookie", b"")):
                limit = MAX_IMPORT_BYTES
            else:
                advice = " To send more, log in with a role that may import."
        received, more = 0, True

        async def counted() -> Any:
            nonlocal received, more
            message = await receive()
            received += len(message.get("body", b""))
            more = message.get("more_body", False)
            # A chunked body states no length. Django drops a request whose client has gone.
            return {"type": "http.disconnect"} if received > limit else message

        if stated <= limit:
            await application(scope, counted, send)
        if max(stated, received) > limit:
            await _refuse(send, f"This request is over the limit of {limit // 2**20} MB.{advice}\n")
            # Closing on a client that still sends resets the connection, and loses the answer.
            with suppress(TimeoutError):
                async with asyncio.timeout(LINGER_S):
                    while more:
                        await counted()
            await send({"type": "http.response.body"})

    return limited


def _may_import(cookies: bytes) -> bool:
    request = HttpRequest()
    key = parse_cookie(cookies.decode("latin-1")).get(settings.SESSION_COOKIE_NAME)
    request.session = import_module(settings.SESSION_ENGINE).SessionStore(key)
    user = get_user(request)
    return user.is_authenticated and Reach.of(user).has(Right.RUN)


async def _refuse(send: Any, cause: str) -> None:
    body = cause.encode()
    headers = [
        (b"content-type", b"text/plain"),
        (b"content-length", b"%d" % len(body)),
        (b"connection", b"close"),
    ]
    await send({"type": "http.response.start", "status": 413, "headers": headers})
    await send({"type": "http.response.body", "body": body, "more_body": True})
