"""Writing frames to a stream, and reading samples back."""

from dataclasses import replace

import numpy as np
from django.db import connection, transaction

from devices import wire
from devices.feeds import Seat, barred, ended, no_consent, replaced
from devices.models import Gap, Stream
from devices.signal import Signal, join
from studies.access import everywhere

MAX_STREAM_HOURS = 48

Received = tuple[wire.Frame, bytes]
# The stream's length afterwards, and the frames that were new.
Stored = tuple[int, bytes]


def append(seat: Seat, received: list[Received]) -> Stored:
    """Store what is new, up to any stray frame."""
    (result,) = append_all([(seat, received)])
    if isinstance(result, wire.Refusal):
        raise result
    return result


def append_all(batch: list[tuple[Seat, list[Received]]]) -> list[Stored | wire.Refusal]:
    """Many senders' frames in one transaction. Each seat is checked against its own feed."""
    results: list[Stored | wire.Refusal] = []
    with everywhere(), transaction.atomic():
        writing = _Writing({seat.stream.feed_id for seat, _ in batch})
        for seat, received in batch:
            try:
                results.append(writing.add(seat, received))
            except wire.Refusal as refusal:
                results.append(refusal)
        writing.finish()
    return results


class _Writing:
    """In plain SQL, since building the ORM's queries would be most of a frame's cost."""

    def __init__(self, feeds: set[int]) -> None:
        ids, marks = sorted(feeds), ", ".join(["%s"] * len(feeds))
        lock = " FOR UPDATE" if connection.features.has_select_for_update else ""
        with connection.cursor() as cursor:
            query = (
                f"SELECT id, sender_hash, closed, locked FROM devices_feed WHERE id IN ({marks})"
            )
            cursor.execute(f"{query} ORDER BY id{lock}", ids)
            found = cursor.fetchall()
            # Read after the lock is held, or another server's last write could be missed.
            cursor.execute(
                f"SELECT id, samples FROM devices_stream WHERE feed_id IN ({marks})", ids
            )
            self._samples: dict[int, int] = dict(cursor.fetchall())
        self._feeds = {pk: (sender, closed) for pk, sender, closed, _ in found}
        self._barred = barred([pk for pk, _, _, locked in found if not locked])
        self._chunks: list[tuple[int, int, int, int, int, int, bytes]] = []

    def add(self, seat: Seat, received: list[Received]) -> Stored:
        stream = seat.stream
        sender, closed = self._feeds.get(stream.feed_id, (None, True))
        if sender != seat.sender_hash:
            raise replaced()
        if closed or stream.pk not in self._samples:
            raise ended()
        if stream.feed_id in self._barred:
            raise no_consent()
        start = self._samples[stream.pk]
        new = _unseen(received, start)
        if not new:
            return start, b""
        frames, run = [frame for frame, _ in new], b"".join(data for _, data in new)
        stop = frames[-1].signal.stop
        if stop > MAX_STREAM_HOURS * 3600 * stream.rate_hz:
            raise wire.Refusal("too_long", f"A stream holds {MAX_STREAM_HOURS} hours at most.")
        poor = sum(len(frame.signal) for frame in frames if frame.signal.contact[0])
        self._chunks.append((stream.study_id, stream.site_id, stream.pk, start, stop, poor, run))
        self._samples[stream.pk] = stop
        for frame in frames:
            if frame.gap:
                at, kind = frame.signal.start, frame.gap
                Gap.objects.create(stream=stream, at=at, kind=kind, lost=frame.lost, **stream.place)
        return stop, run

    def finish(self) -> None:
        with connection.cursor() as cursor:
            cursor.executemany(
                "INSERT INTO devices_chunk "
                "(study_id, site_id, stream_id, start, stop, poor_samples, frames) "
                "VALUES (%s, %s, %s, %s, %s, %s, %s)",
                self._chunks,
            )
            lengths = [(chunk[4], chunk[2]) for chunk in self._chunks]
            cursor.executemany("UPDATE devices_stream SET samples = %s WHERE id = %s", lengths)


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
    where = [stream.pk, stream.pk, start, stop]
    with connection.cursor() as cursor:  # plain SQL, as each step of each session comes here
        cursor.execute(
            "SELECT frames FROM devices_chunk WHERE stream_id = %s AND start >= COALESCE("
            "(SELECT MAX(start) FROM devices_chunk WHERE stream_id = %s AND start <= %s), 0) "
            "AND start < %s ORDER BY start",
            where,
        )
        runs = [bytes(run) for (run,) in cursor.fetchall()]
        cursor.execute(
            "SELECT at FROM devices_gap WHERE stream_id = %s AND at >= %s AND at < %s", where[1:]
        )
        gaps = [at for (at,) in cursor.fetchall()]
    parts = [frame.signal for run in runs for frame in wire.decode_run(run, stream.description)]
    return replace(join(parts).cut(start, stop), gaps=np.unique(np.array(gaps, np.int64)))
