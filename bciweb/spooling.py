import asyncio
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import RequestAborted
from django.core.handlers.asgi import ASGIHandler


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
