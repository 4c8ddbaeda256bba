"""Writing frames to a stream, and reading samples back."""

from dataclasses import replace

import numpy as np
from django.db import transaction

from devices import wire
from devices.feeds import Seat, replaced, require_open
from devices.models import Chunk, Feed, Gap, Stream
from devices.signal import Signal, join
from studies.access import row_scope

MAX_STREAM_HOURS = 48

Received = tuple[wire.Frame, bytes]


def append(seat: Seat, received: list[Received]) -> tuple[int, bytes]:
    """Store what is new, up to any stray frame. Returns the stream's length and what was new."""
    with row_scope(seat.stream), transaction.atomic():
        feed = Feed.objects.select_for_update().get(pk=seat.stream.feed_id)
        if feed.sender_hash != seat.sender_hash:
            raise replaced()
        require_open(feed)
        stream = Stream.objects.filter(pk=seat.stream.pk)
        start = stream.values_list("samples", flat=True).get()
        new = _unseen(received, start)
        if not new:
            return start, b""
        frames, run = [frame for frame, _ in new], b"".join(data for _, data in new)
        stop = frames[-1].signal.stop
        if stop > MAX_STREAM_HOURS * 3600 * seat.stream.rate_hz:
            raise wire.Refusal("too_long", f"A stream holds {MAX_STREAM_HOURS} hours at most.")
        here = {"stream": seat.stream, **feed.place}
        poor = sum(len(frame.signal) for frame in frames if frame.signal.contact[0])
        Chunk.objects.create(start=start, stop=stop, poor_samples=poor, frames=run, **here)
        for frame in frames:
            if frame.gap:
                Gap.objects.create(at=frame.signal.start, kind=frame.gap, lost=frame.lost, **here)
        stream.update(samples=stop)
    return stop, run


def _unseen(received: list[Received], stored: int) -> list[Received]:
    new = []
    for frame, data in received:
        if frame.signal.stop <= stored:
            continue
        if frame.signal.start != stored:
            break
        new.append((frame, data))
        stored = frame.signal.stop
    return new


def read(stream: Stream, start: int, stop: int) -> Signal:
    """The stored part of [start, stop), which must not be empty."""
    chunks = stream.chunks.values_list("start", flat=True)
    first = chunks.filter(start__lte=start).order_by("-start").first() or 0
    runs = chunks.filter(start__gte=first, start__lt=stop).order_by("start")
    parts = [
        frame.signal
        for run in runs.values_list("frames", flat=True)
        for frame in wire.decode_run(bytes(run), stream.description)
    ]
    gaps = stream.gaps.filter(at__gte=start, at__lt=stop).values_list("at", flat=True)
    return replace(join(parts).cut(start, stop), gaps=np.unique(np.array(gaps, np.int64)))
