"""Django stores a whole request body before any view can refuse it, so this refuses first."""

from collections.abc import Awaitable, Callable
from typing import Any

from django.urls import reverse

from calibration.importing.forms import MAX_UPLOAD_BYTES

# docker/nginx.conf has the same two limits.
MAX_BODY_BYTES = 4 * 2**20
MAX_IMPORT_BYTES = MAX_UPLOAD_BYTES + 2**20

Application = Callable[[Any, Any, Any], Awaitable[None]]


def limit_bodies(application: Application) -> Application:
    async def limited(scope: dict[str, Any], receive: Any, send: Any) -> None:
        limit = MAX_IMPORT_BYTES if scope["path"] == reverse("import") else MAX_BODY_BYTES
        stated = dict(scope["headers"]).get(b"content-length", b"")
        if stated.isdigit() and float(stated) > limit:
            return await _refuse(send, limit)
        received = 0

        async def counted() -> Any:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            # A chunked body states no length. Django drops a request whose client has gone.
            return {"type": "http.disconnect"} if received > limit else message

        await application(scope, counted, send)
        if received > limit:
            await _refuse(send, limit)
        return None

    return limited


async def _refuse(send: Any, limit: int) -> None:
    body = f"This request is over the limit of {limit // 2**20} MB.\n".encode()
    headers = [(b"content-type", b"text/plain"), (b"content-length", b"%d" % len(body))]
    await send({"type": "http.response.start", "status": 413, "headers": headers})
    await send({"type": "http.response.body", "body": body})
