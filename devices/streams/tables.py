"""A stored stream as CSV. Samples and per-second values are separate tables, so no cell is idle."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from devices import quality
from devices.models import Stream
from devices.signal import Kind, Signal
from devices.streams import store
from studies.errors import InputError
from studies.spreadsheets import csv_text

BLOCK_VALUES = 250_000


def samples_csv(stream: Stream) -> Iterator[str]:
    if stream.kind != Kind.RAW:
        raise InputError("This session holds no raw samples: it was sent as spectra or bins.")
    return _samples(stream)


def _samples(stream: Stream) -> Iterator[str]:
    names = [f"{name} ({stream.unit})" for name in stream.channels]
    yield csv_text([["time_s", *names]])
    for block in blocks(stream):
        times = (np.arange(block.start, block.stop) / stream.rate_hz).round(9).tolist()
        rows = zip(times, block.values.tolist(), strict=True)
        yield "".join(f"{time},{','.join(map(str, values))}\r\n" for time, values in rows)


def seconds_csv(stream: Stream) -> Iterator[str]:
    flags = quality.names(sum(quality.Flag))
    yield csv_text([["time_s", "rate_hz", "source", "contact", "gaps", *flags]])
    size = stream.description.layout.samples_in(1)
    for block in blocks(stream):
        rows = []
        for start in range(block.start, block.stop - size + 1, size):
            second = block.cut(start, start + size)
            raised = _raised(second)
            known = [start / stream.rate_hz, stream.rate_hz, stream.source, second.contact.max()]
            cells = ["" if raised is None else int(name in raised) for name in flags]
            rows.append([*known, len(second.gaps), *cells])
        yield csv_text(rows)


def _raised(second: Signal) -> list[str] | None:
    if second.layout.kind is Kind.RAW:
        return quality.names(quality.assess(second.values, second.layout))
    return quality.names(int(second.row_flags[-1])) if len(second.row_flags) else None


def blocks(stream: Stream) -> Iterator[Signal]:
    second = stream.description.layout.samples_in(1)
    size = second * max(1, BLOCK_VALUES // (second * len(stream.channels)))
    for start in count(0, size):
        if start >= stream.samples:
            return
        for low, high in store.held(stream, start, min(start + size, stream.samples)):
            yield store.read(stream, low, high)
