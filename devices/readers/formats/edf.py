"""EDF, EDF+ and BDF. edfio decodes a few records at a time, so memory does not grow."""

import re
import warnings
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import Any

import edfio
import numpy as np
from numpy.typing import NDArray

from devices.channels import is_marker
from devices.readers import bids, events
from devices.readers.choice import Channel, choose, require_count, require_finite
from devices.readers.events import Event
from devices.readers.file import InputFile, decoded
from devices.readers.formats import Format
from devices.readers.options import ReadOptions
from devices.readers.spool import Spool
from devices.signal import Recording
from studies.errors import InputError

MAX_RECORD_BYTES = 16 * 10**6
_BLOCK_BYTES = 4 * 10**6
_BDF = b"\xffBIOSEMI"
_EDF = re.compile(rb"0[ \0]{7}.{160}[\d ]\d\D[\d ]\d\D", re.DOTALL)
# In place of the person and the start, which are not used and are often not valid.
_PLAIN_START = b"X".ljust(80) * 2 + b"01.01.8500.00.00"
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
# BioSemi keeps the amplifier's own state in the bits above these.
_TRIGGER_BITS = 0xFFFF
_NUMBER = rb"\d{1,12}(?:\.\d{0,30})?"
_LIST = re.compile(rb"([+-]%b)(?:\x15(%b))?\x14(.*)" % (_NUMBER, _NUMBER), re.DOTALL)


class Timeline:
    """The annotations of EDF+ and BDF+, and the record times that place them among the samples.

    edfio gives annotations, but not each record's start, which discontinuous files depend on.
    """

    def __init__(self, rate_hz: float, *, discontinuous: bool) -> None:
        self._rate_hz = rate_hz
        self._discontinuous = discontinuous
        # The time and the first sample of each unbroken run of records.
        self.runs: list[tuple[float, int]] = []
        self.notes: list[tuple[float, float, str]] = []
        self.damaged = 0

    def add(self, data: bytes, first_sample: int, *, keeps_time: bool) -> None:
        """Takes what one annotation signal holds in one record."""
        for position, part in enumerate(filter(None, data.rstrip(b"\0").split(b"\0"))):
            if not (match := _LIST.match(part)):
                self.damaged += 1
                continue
            onset, duration = float(match[1]), float(match[2] or 0)
            if keeps_time and position == 0 and match[3].startswith(b"\x14"):
                self._record_starts(onset, first_sample)
            self.notes += [(onset, duration, decoded(t)) for t in match[3].split(b"\x14") if t]

    def events(self) -> list[Event]:
        return [
            Event(text, self._sample(at), self._sample(at + lasts) if lasts else None)
            for at, lasts, text in self.notes
        ]

    def _record_starts(self, time: float, sample: int) -> None:
        if not self.runs:
            self.runs.append((time - sample / self._rate_hz, 0))
        elif self._discontinuous:
            began, first = self.runs[-1]
            if abs((time - began) * self._rate_hz - (sample - first)) > 0.5:
                self.runs.append((time, sample))

    def _sample(self, time: float) -> int:
        runs = self.runs or [(0.0, 0)]
        index = max(bisect_right(runs, time, key=lambda run: run[0]) - 1, 0)
        began, first = runs[index]
        sample = first + round((time - began) * self._rate_hz)
        # A time within a pause belongs to the first sample after it.
        return min(sample, runs[index + 1][1]) if index + 1 < len(runs) else sample


class _Records:
    """Where things are in the file. Every size is checked before it is trusted."""

    def __init__(self, file: InputFile) -> None:
        self.file = file
        self.format = BDF.name if file.head.startswith(_BDF) else EDF.name
        count = int(file.head[252:256].replace(b"\0", b" "))
        require_count(file, count)
        with file.path.open("rb") as stream:
            # Some programs, such as Emotiv's, pad with zeros in place of spaces.
            self.header = header = stream.read(256 * (count + 1)).replace(b"\0", b" ")
        if len(header) < 256 * (count + 1):
            raise file.error("it is cut short within its header.")
        self.labels = [decoded(field) for field in self._fields(0, 16, count)]
        self.units = [decoded(field) for field in self._fields(96, 8, count)]
        self.samples = [int(field) for field in self._fields(216, 8, count)]
        self.seconds = float(header[244:252])
        if min(self.samples) < 1 or int(header[184:192]) != len(header):
            raise ValueError("sizes that do not fit together")
        width = 3 if self.format == "bdf" else 2
        self.offsets = [0, *accumulate(width * samples for samples in self.samples)]
        self.size = self.offsets[-1]
        if self.size > MAX_RECORD_BYTES:
            raise file.error(f"a data record is over the limit of {MAX_RECORD_BYTES / 1e6:g} MB.")
        self.count, rest = divmod(file.path.stat().st_size - len(header), self.size)
        if rest or int(header[236:244]) not in (self.count, -1):
            file.warnings.append(
                f"The file is cut short or damaged: its header states {int(header[236:244])} "
                f"records, and {self.count} whole ones were read."
            )

    def _fields(self, before: int, width: int, count: int) -> list[bytes]:
        start = 256 + before * count
        return [self.header[start + i * width :][:width] for i in range(count)]

    def blocks(self) -> Iterator[bytes]:
        step = max(1, _BLOCK_BYTES // self.size)
        with self.file.path.open("rb") as stream:
            stream.seek(len(self.header))
            for first in range(0, self.count, step):
                yield stream.read(min(step, self.count - first) * self.size)

    def signals(self, block: bytes) -> dict[int, Any]:
        """The block as a small file of its own, with its signals by their place in the header."""
        count = b"%-8d" % (len(block) // self.size)
        read = edfio.read_bdf if self.format == "bdf" else edfio.read_edf
        version = _BDF if self.format == "bdf" else b"0".ljust(8)
        part = read(
            version + _PLAIN_START + self.header[184:236] + count + self.header[244:] + block
        )
        hidden = f"{self.format.upper()} Annotations"
        places = [i for i, label in enumerate(self.labels) if label != hidden]
        return dict(zip(places, part.signals, strict=True))


def recognises(file: InputFile, options: ReadOptions) -> bool:
    """With an odd version or date, it still shows by a size that fits its number of signals."""
    size, count = (file.head[at].strip(b" \0") for at in (slice(184, 192), slice(252, 256)))
    fits = size.isdigit() and count.isdigit() and int(size) == 256 * (int(count) + 1)
    return fits or file.head.startswith(_BDF) or bool(_EDF.match(file.head))


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return [_recording(file, _Records(file), options)]
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        # The cause is not quoted, since a shifted header could put a person's name in it.
        raise file.error("the header is damaged: a size, rate or range is not valid.") from None


def _recording(file: InputFile, records: _Records, options: ReadOptions) -> Recording:
    places = [i for i, label in enumerate(records.labels) if label not in _ANNOTATIONS]
    if not places:
        timeline = Timeline(1, discontinuous=False)
        for block in records.blocks():
            _annotate(timeline, records, block, 0, 0)
        raise file.error(f"it holds {len(timeline.notes)} annotations and no signal.")
    present = [
        Channel(records.labels[i], round(records.samples[i] / records.seconds, 9), records.units[i])
        for i in places
    ]
    choice = choose(file, bids.described(file, present), options)
    kept = [places[i] for i in choice.indexes]
    per_record = records.samples[kept[0]]
    timeline = Timeline(choice.layout.rate_hz, discontinuous=records.header[195:197] == b"+D")
    status = [i for i in places if records.format == "bdf" and records.labels[i] == "Status"]
    coded = {
        i: events.MarkerChannel(records.labels[i])
        for i in places
        if is_marker(records.labels[i]) and i not in status
    }
    spool, level = Spool(len(kept)), None
    marks: list[events.Event] = []
    for block in records.blocks():
        signals, at = records.signals(block), len(spool)
        if not at:
            _check_ranges(file, {records.labels[i]: signals[i] for i in kept})
        values = choice.scaled(np.array([signals[i].data for i in kept]).T)
        require_finite(file, values, at)
        spool.append(values)
        _annotate(timeline, records, block, at, per_record)
        for i, channel in coded.items():
            channel.add(signals[i].data, at, len(values))
        if status:
            codes = signals[status[0]].digital & _TRIGGER_BITS
            marks += _triggers(codes, level, at, len(values))
            level = int(codes[-1])
            events.require_few(file, marks)
    if timeline.damaged:
        file.warnings.append(f"Damaged annotations left out: {timeline.damaged}.")
    gaps = np.array([first for _, first in timeline.runs[1:]], np.int64)
    if len(gaps):
        file.warnings.append(f"Pauses in the recording, which became gaps: {len(gaps)}.")
    signal = replace(choice.signal(file, spool.finish()), gaps=gaps)
    marks = events.with_channels(file, timeline.events() + marks, coded.values())
    return bids.recording(file, records.format, signal, marks)


def _check_ranges(file: InputFile, signals: dict[str, Any]) -> None:
    if unscaled := [
        name
        for name, signal in signals.items()
        if signal.digital_min == signal.digital_max or signal.physical_min == signal.physical_max
    ]:
        file.warnings.append(f"No range is stated, so values are unscaled: {', '.join(unscaled)}.")


def _annotate(timeline: Timeline, records: _Records, block: bytes, at: int, step: int) -> None:
    places = [i for i, label in enumerate(records.labels) if label in _ANNOTATIONS]
    for i in places:
        for number, start in enumerate(range(0, len(block), records.size)):
            data = block[start + records.offsets[i] : start + records.offsets[i + 1]]
            timeline.add(data, at + number * step, keeps_time=i == places[0])
            events.require_few(records.file, timeline.notes)
    events.require_few(records.file, timeline.runs)


def _triggers(codes: NDArray[Any], before: int | None, at: int, rows: int) -> list[events.Event]:
    changes = np.diff(codes, prepend=codes[0] if before is None else before) != 0
    onsets = np.flatnonzero(changes & (codes != 0)).tolist()
    return [events.Event(str(codes[i]), at + i * rows // len(codes)) for i in onsets]


BDF = Format(lambda file, _: file.head.startswith(_BDF), read, "bdf", companions=bids.companions)
EDF = Format(recognises, read, "edf", companions=bids.companions)
