import asyncio
from collections.abc import AsyncIterator, Callable, Iterator
from pathlib import Path
from typing import Any

from asgiref.sync import sync_to_async
from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from calibration.models import Session
from devices.streams import tables
from studies.access import row_scope
from studies.models import SiteRow
from studies.spreadsheets import csv_text


def _tags(session: Session) -> Iterator[str]:
    rate_hz = session.feed.stream.rate_hz if session.feed.stream else 1
    rows = [(tag.sample / rate_hz, tag.text) for tag in session.tags.all()]
    yield csv_text([("time_s", "tag"), *rows])


TABLES: dict[str, Callable[[Any], Iterator[str]]] = {
    "samples": lambda session: tables.samples_csv(session.feed.stream),
    "seconds": lambda session: tables.seconds_csv(session.feed.stream),
    "tags": _tags,
}


def streamed_csv(name: str, pieces: Iterator[str], row: SiteRow) -> StreamingHttpResponse:
    """Asynchronous, because Django would otherwise gather hours of samples in memory first."""

    def next_piece() -> str | None:
        with row_scope(row):
            return next(pieces, None)

    async def content() -> AsyncIterator[str]:
        while (piece := await sync_to_async(next_piece)()) is not None:
            yield piece

    headers = {"Content-Disposition": content_disposition_header(True, name)}
    return StreamingHttpResponse(content(), content_type="text/csv; charset=utf-8", headers=headers)


def streamed_file(path: Path) -> StreamingHttpResponse:
    async def content() -> AsyncIterator[bytes]:
        with path.open("rb") as file:
            while block := await asyncio.to_thread(file.read, 1 << 20):
                yield block

    headers = {
        "Content-Disposition": content_disposition_header(True, path.name),
        "Content-Length": path.stat().st_size,
    }
    return StreamingHttpResponse(
        content(), content_type="application/octet-stream", headers=headers
    )
