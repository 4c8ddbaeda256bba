"""Stored streams, and their samples a bounded range at a time."""

from typing import Any

from django.db.models import F, QuerySet
from django.http import HttpRequest
from ninja import Query, Router, Schema
from pydantic import Field

from calibration.api import shapes
from calibration.api.guard import needs, one, through, viewed
from calibration.api.paging import BySession, Id, Page, again, paged, refuse_unknown
from calibration.api.shapes import answers
from devices.models import Stream
from devices.streams import store
from studies import audit
from studies.access import Right
from studies.errors import InputError

MAX_VALUES = 250_000

router = Router(tags=["Signals"])


class Range(Schema):
    start: Id = Field(0, description="The first sample.")
    stop: Id | None = Field(None, description="The sample after the last. By default, the end.")


@router.get("/signals", response=answers(Page[shapes.Signal]))
@needs(Right.READ)
def list_signals(request: HttpRequest, query: Query[BySession]) -> Any:
    return paged(request, _streams(), query, shapes.Signal.of, session="feed__session")


@router.get("/signals/{int:id}", response=answers(shapes.Signal))
@needs(Right.READ)
def read_signal(request: HttpRequest, id: int) -> Any:
    return shapes.Signal.of(viewed(request, _streams(), id))


@router.get("/signals/{int:id}/samples", response=answers(shapes.Samples))
@needs(Right.EXPORT)
def read_samples(request: HttpRequest, id: int, query: Query[Range]) -> Any:
    """An answer holds up to 250,000 values. Follow `next` for the rest of the range."""
    refuse_unknown(request, Range.model_fields)
    stream, start = one(_streams(), id), query.start
    end = stream.samples if query.stop is None else min(query.stop, stream.samples)
    if start >= end:
        raise InputError(
            f"That range is empty. start must be below stop, and below the signal's "
            f"{stream.samples} samples."
        )
    stop = min(end, start + _most_samples(stream))
    signal = store.read(stream, start, stop)
    detail = f"samples {start} to {stop} {through(request)}"
    audit.record(request, audit.Action.EXPORTED, stream.feed.session, detail)
    return shapes.Samples(
        signal=shapes.Signal.of(stream),
        start=start,
        stop=stop,
        values=signal.values.tolist(),
        row_last=signal.row_last.tolist(),
        contact=signal.contact.tolist(),
        gaps=signal.gaps.tolist(),
        next=again(request, "start", stop) if stop < end else None,
    )


def _most_samples(stream: Stream) -> int:
    rows = max(1, MAX_VALUES // (len(stream.channels) * max(1, len(stream.frequencies_hz))))
    # Spectra come with a contact value for each sample too.
    return min(MAX_VALUES, rows * max(1, stream.hop_samples))


def _streams() -> QuerySet[Stream]:
    of_sessions = Stream.objects.filter(feed__session__isnull=False)
    rows: QuerySet[Stream] = of_sessions.annotate(session=F("feed__session"))
    return rows
