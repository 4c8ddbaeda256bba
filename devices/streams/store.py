"""Writing frames to a stream, and reading samples back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from django.db import connection, transaction

from devices import wire
from devices.models import Feed, Gap, Stream
from devices.signal import Signal, join
from devices.streams import life_cycle
from devices.streams.feeds import Seat, replaced
from devices.streams.life_cycle import Intake
from studies.access import everywhere
from studies.errors import InputError

MAX_STREAM_HOURS = 48
# Older SQLites take 999 values in a statement.
ROWS_A_STATEMENT = 128
_CHUNKS_OF = (
    "FROM devices_chunk WHERE stream_id = %s AND start >= COALESCE("
    "(SELECT MAX(start) FROM devices_chunk WHERE stream_id = %s AND start <= %s), 0) "
    "AND start < %s ORDER BY start"
)

Received = tuple[wire.Frame, bytes]


@dataclass(frozen=True)
class Stored:
    """What became of a sender's frames."""

    next_sample: int
    # The frames that were new, and were taken.
    run: bytes
    # False if the newest frame was left out.
    storing: bool
    intake: Intake
    # Whether a frame from after the feed's end has come, so that none from before it is left.
    is_over: bool


def append(seat: Seat, received: list[Received]) -> tuple[int, bytes]:
    """Store what is new, up to any stray frame. Gives the next sample, and what was stored."""
    (result,) = append_all([(seat, received)])
    if isinstance(result, wire.Refusal):
        raise result
    if result.is_over or (result.intake.closed and not received):
        raise result.intake.refusal()
    return result.next_sample, result.run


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


@dataclass
class _Tail:
    """The columns of a stream that each write moves on."""

    samples: int
    heard_ms: float
    skipped: int
    unmarked: int

    def skip(self, count: int) -> None:
        self.skipped += count
        self.unmarked += count

    def place(self, frame: wire.Frame, data: bytes, stream: Stream) -> Received | None:
        """The frame in the stream's own numbering, which leaves out what was skipped."""
        if self.skipped:
            # Windows lie on a grid of hops, and a sender of spectra keeps to its own numbering.
            signal, lead = frame.signal, -self.skipped % (stream.hop_samples or 1)
            self.skip(min(lead, len(signal)))
            if lead >= len(signal):
                return None
            signal = signal.cut(signal.start + lead, signal.stop).moved_to(self.samples)
            frame = replace(frame, signal=signal)
            if self.unmarked:
                frame = replace(frame, gap=wire.GapKind.NO_PAGE, lost=min(self.unmarked, 2**31 - 1))
            data = wire.encode(frame, stream.dtype)
        self.samples, self.unmarked = frame.signal.stop, 0
        return frame, data


class _Writing:
    """In plain SQL, since building the ORM's queries would be most of a frame's cost."""

    def __init__(self, feeds: set[int]) -> None:
        ids, marks = sorted(feeds), ", ".join(["%s"] * len(feeds))
        lock = " FOR UPDATE" if connection.features.has_select_for_update else ""
        with connection.cursor() as cursor:
            cursor.execute(
                f"SELECT id, sender_hash, locked, {Intake.COLUMNS} FROM devices_feed "
                f"WHERE id IN ({marks}) ORDER BY id{lock}",
                ids,
            )
            found = cursor.fetchall()
            # Read after the lock is held, or another server's last write could be missed.
            cursor.execute(
                "SELECT id, samples, heard_ms, skipped, unmarked FROM devices_stream "
                f"WHERE feed_id IN ({marks})",
                ids,
            )
            self._tails = {pk: _Tail(*tail) for pk, *tail in cursor.fetchall()}
        self._feeds = {row[0]: (row[1], Intake.from_columns(*row[3:])) for row in found}
        self._bars = life_cycle.bars(
            [pk for pk, _, locked, closed, *_ in found if not locked and not closed]
        )
        self._moved: set[int] = set()
        self._caught_up: list[int] = []
        self._chunks: list[tuple[int, int, int, int, int, int, bytes]] = []

    def add(self, seat: Seat, received: list[Received]) -> Stored:
        stream = seat.stream
        sender, intake = self._feeds.get(stream.feed_id, (None, None))
        if intake is None or sender != seat.sender_hash:
            raise replaced()
        if stream.pk not in self._tails:
            raise intake.refusal()
        if refusal := self._bars.get(stream.feed_id):
            raise refusal
        tail = replace(self._tails[stream.pk])
        new: list[Received] = []
        for frame, data in _unseen(received, tail.samples + tail.skipped):
            tail.heard_ms = intake.recorded_ms(frame, tail.heard_ms, seat.seated_ms)
            if intake.takes(tail.heard_ms):
                new += filter(None, [tail.place(frame, data, stream)])
            elif intake.closed and tail.heard_ms > intake.takes_until_ms:
                break
            else:
                tail.skip(len(frame.signal))
        run = b"".join(data for _, data in new)
        if new and not intake.live_only:
            self._add_chunk(stream, [frame for frame, _ in new], run)
        if new and intake.closed:
            self._caught_up.append(stream.feed_id)
        if tail != self._tails[stream.pk]:
            self._tails[stream.pk] = tail
            self._moved.add(stream.pk)
        is_over = intake.closed and tail.heard_ms > intake.takes_until_ms
        storing = intake.takes(tail.heard_ms)
        return Stored(tail.samples + tail.skipped, run, storing, intake, is_over)

    def _add_chunk(self, stream: Stream, frames: list[wire.Frame], run: bytes) -> None:
        start, stop = frames[0].signal.start, frames[-1].signal.stop
        if stop > MAX_STREAM_HOURS * 3600 * stream.rate_hz:
            raise wire.Refusal("too_long", f"A stream holds {MAX_STREAM_HOURS} hours at most.")
        poor = sum(len(frame.signal) for frame in frames if frame.signal.contact[0])
        self._chunks.append((stream.study_id, stream.site_id, stream.pk, start, stop, poor, run))
        for frame in frames:
            if frame.gap:
                at, kind = frame.signal.start, frame.gap
                Gap.objects.create(stream=stream, at=at, kind=kind, lost=frame.lost, **stream.place)

    def finish(self) -> None:
        _execute_for(
            "INSERT INTO devices_chunk "
            "(study_id, site_id, stream_id, start, stop, poor_samples, frames) VALUES {}",
            self._chunks,
        )
        _execute_for(
            "WITH moved (id, samples, heard_ms, skipped, unmarked) AS (VALUES {}) "
            "UPDATE devices_stream SET (samples, heard_ms, skipped, unmarked) = (SELECT samples, "
            "heard_ms, skipped, unmarked FROM moved WHERE moved.id = devices_stream.id) "
            "WHERE id IN (SELECT id FROM moved)",
            [(pk, *vars(self._tails[pk]).values()) for pk in sorted(self._moved)],
        )
        if feeds := self._caught_up:
            transaction.on_commit(lambda: life_cycle.caught_up.send(Feed, feeds=feeds))


def _execute_for(statement: str, rows: Sequence[Sequence[Any]]) -> None:
    """Many rows in one statement. `executemany` would let other threads in after each row."""
    with connection.cursor() as cursor:
        for first in range(0, len(rows), ROWS_A_STATEMENT):
            some = rows[first : first + ROWS_A_STATEMENT]
            marks = ", ".join([f"({', '.join(['%s'] * len(some[0]))})"] * len(some))
            cursor.execute(statement.format(marks), [value for row in some for value in row])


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


def held(stream: Stream, start: int, stop: int) -> list[tuple[int, int]]:
    """The unbroken ranges of [start, stop) that are stored, in order."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT start, stop {_CHUNKS_OF}", [stream.pk, stream.pk, start, stop])
        chunks = [(max(low, start), min(high, stop)) for low, high in cursor.fetchall()]
    ranges: list[tuple[int, int]] = []
    for low, high in chunks:
        if low < high:
            goes_on = ranges and ranges[-1][1] == low
            ranges.append((ranges.pop()[0] if goes_on else low, high))
    return ranges


def holds(stream: Stream, start: int, stop: int) -> bool:
    return held(stream, start, stop) == [(start, stop)]


def read(stream: Stream, start: int, stop: int) -> Signal:
    """The stored part of [start, stop), which must not be empty or span a hole."""
    where = [stream.pk, stream.pk, start, stop]
    with connection.cursor() as cursor:  # plain SQL, as each step of each session comes here
        cursor.execute(f"SELECT frames {_CHUNKS_OF}", where)
        runs = [bytes(run) for (run,) in cursor.fetchall()]
        cursor.execute(
            "SELECT at FROM devices_gap WHERE stream_id = %s AND at >= %s AND at < %s", where[1:]
        )
        gaps = [at for (at,) in cursor.fetchall()]
    parts = [frame.signal for run in runs for frame in wire.decode_run(run, stream.description)]
    if any(one.stop != after.start for one, after in pairwise(parts)):
        raise InputError(f"Some of the samples from {start} to {stop} were not stored.")
    return replace(join(parts).cut(start, stop), gaps=np.unique(np.array(gaps, np.int64)))
