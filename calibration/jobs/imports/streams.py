"""Writing a file's signal to a stream that belongs to no session yet, so that nobody sees it."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from django.conf import settings
from django.db import transaction
from filelock import FileLock, Timeout

from calibration.models import Session
from devices import wire
from devices.models import Chunk, Feed, Gap, Stream
from devices.readers.spool import release
from devices.signal import Kind, Recording, Signal
from devices.streams.store import MAX_STREAM_HOURS
from studies import write_ahead
from studies.access import everywhere
from studies.errors import InputError
from studies.models import Site

CHUNK_S, CHUNK_BYTES = 4, 256 * 1024
BLOCK_BYTES = 4 * 2**20  # in one transaction, while live sessions wait to write
BLOCK_CHUNKS = 256
_VALUES_CHECKED = 2**20


def lock() -> FileLock:
    """Held while a file is stored. So without it, a stream with no session is a leftover."""
    return FileLock(Path(settings.DATA_DIR, "import.lock"))


def describe(recording: Recording) -> wire.Description:
    """How it will be stored. Anything that could not be read back is refused."""
    signal, layout = recording.signal, recording.signal.layout
    if not len(signal) or signal.seconds > MAX_STREAM_HOURS * 3600:
        raise InputError(f"A recording must hold from one sample to {MAX_STREAM_HOURS} hours.")
    channels = tuple(plain(name, 40) for name in layout.channels)
    layout = replace(layout, channels=channels, unit=plain(layout.unit, 40))
    said = wire.Description(layout, _dtype(signal), wire.FILE, recording.format)
    return wire.Description.from_json(said.to_json(), wire.STORED_SOURCES)


def plain(text: str, longest: int) -> str:
    return "".join(c if c.isprintable() else " " for c in text[:longest])


def _dtype(signal: Signal) -> str:
    values, low, high = signal.values, 0.0, 0.0
    rows = max(1, _VALUES_CHECKED // max(1, values[:1].size))
    for at in range(0, len(values), rows):
        block = values[at : at + rows]
        least, most = float(block.min()), float(block.max())
        release(values)
        if not -1e30 < least <= most < 1e30:
            raise InputError("It holds a value that is not a finite number below 1e30.")
        low, high = min(low, least), max(high, most)
    if values.dtype.kind == "f":
        return "float32" if values.dtype.itemsize <= 4 else "float64"
    fitting = (t for t in ("int16", "int32") if np.iinfo(t).min <= low <= high <= np.iinfo(t).max)
    return next(fitting, "float64")


def write(signal: Signal, said: wire.Description, site: Site, tick: Callable[[], None]) -> Stream:
    place = {"study_id": site.study_id, "site_id": site.pk}
    with transaction.atomic():
        feed = Feed.objects.create(closed=True, locked=True, **place)
        stream = Stream.objects.create(feed=feed, samples=len(signal), **said.to_json(), **place)
    per_sample = len(said.layout.channels) * np.dtype(said.dtype).itemsize * 1.0
    if said.layout.kind is not Kind.RAW:
        per_sample *= len(said.layout.frequencies_hz) / said.layout.hop_samples
    size = max(1, min(said.layout.samples_in(CHUNK_S), int(CHUNK_BYTES / per_sample)))
    together = max(1, min(BLOCK_CHUNKS, int(BLOCK_BYTES / per_sample / size)))
    for block in _parts(signal.moved_to(0), size * together):
        tick()
        chunks = [_chunk(part, stream) for part in _parts(block, size)]
        gaps = [
            Gap(stream=stream, at=at, kind=wire.GapKind.LOST_PACKETS, **place)
            for at in block.gaps.tolist()
        ]
        release(signal.values)
        release(signal.contact)
        began = time.monotonic()
        with transaction.atomic():
            Chunk.objects.bulk_create(chunks)
            Gap.objects.bulk_create(gaps)
        _give_way(time.monotonic() - began)
    return stream


def _parts(signal: Signal, size: int) -> Iterator[Signal]:
    return (signal.cut(at, at + size) for at in range(signal.start, signal.stop, size))


def _chunk(part: Signal, stream: Stream) -> Chunk:
    gaps = set(part.gaps.tolist())
    changes = np.flatnonzero(np.diff(part.contact)) + 1 + part.start
    edges = sorted({part.start, *changes.tolist(), *gaps, part.stop})
    frames = (wire.Frame(part.cut(a, b), wire.GapKind(a in gaps)) for a, b in pairwise(edges))
    return Chunk(
        stream=stream,
        start=part.start,
        stop=part.stop,
        poor_samples=int(np.count_nonzero(part.contact)),
        frames=b"".join(wire.encode(frame, stream.dtype) for frame in frames),
        **stream.place,
    )


def _give_way(held_s: float) -> None:
    """SQLite has no queue for writers: one that comes straight back can starve the others."""
    with everywhere():
        if Session.objects.filter(state=Session.State.RUNNING).exists():
            time.sleep(held_s)


def clear_leftovers() -> None:
    """What an import that failed or was killed had written. The caller holds the lock."""
    with everywhere():
        leftovers = list(Stream.objects.filter(source=wire.FILE, feed__session=None))
        for stream in leftovers:
            while some := list(stream.chunks.values_list("pk", flat=True)[:32]):
                began = time.monotonic()
                Chunk.objects.filter(pk__in=some).delete()
                _give_way(time.monotonic() - began)
            stream.feed.delete()
    if leftovers:
        write_ahead.empty()  # a withdrawal may be why the import stopped


def clear_leftovers_if_idle() -> None:
    """An import that is running has cleared them already."""
    try:
        with lock().acquire(timeout=0):
            clear_leftovers()
    except Timeout:
        return
