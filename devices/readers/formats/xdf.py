"""XDF, as LabRecorder writes it: one stream gives the signal, and marker streams the trials."""

import io
import logging
import warnings
from dataclasses import replace
from logging.handlers import BufferingHandler
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pyxdf
from numpy.typing import NDArray

from devices.channels import is_marker
from devices.readers import bids, events
from devices.readers.channels import channel_key
from devices.readers.choice import Channel, Choice, choose, require_finite
from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.xdf_chunks import Beginning, survey, text
from devices.readers.options import ReadOptions
from devices.readers.spool import Spool
from devices.signal import Recording
from studies.errors import InputError

GAP_S = 0.25
# Past this many samples only some time stamps are kept, so that memory stays small.
_ALL_STAMPS, _STAMP_EVERY = 10**6, 256


class _Collector:
    """Takes the samples from pyxdf as it reads, and leaves it the time stamps to correct."""

    def __init__(self, file: InputFile, main: int, choice: Choice, markers: set[int]) -> None:
        self.file, self.main, self.choice, self.markers = file, main, choice, markers
        self.spool = Spool(len(choice.indexes))
        self.stamped: list[NDArray[np.int64]] = []
        self.marks: list[float] = []
        self.coded: dict[int, events.MarkerChannel] = {}
        self.failure: Exception | None = None

    def __call__(self, values: Any, stamps: Any, header: Any, stream: int) -> tuple[Any, Any, Any]:
        # pyxdf would swallow an exception, and go on with a hole in the signal.
        try:
            if not self.failure and stream in self.markers:
                self.marks += stamps.tolist()
                events.require_few(self.file, self.marks)
                return values, stamps, header
            stamps = (
                self._take(values, stamps)
                if stream == self.main and not self.failure
                else stamps[:0]
            )
        except (InputError, OSError) as error:
            self.failure, stamps = error, stamps[:0]
        return np.empty((len(stamps), 0)), stamps, header

    def _take(self, values: NDArray[Any], stamps: NDArray[Any]) -> NDArray[Any]:
        indexes = len(self.spool) + np.arange(len(stamps))
        for i, channel in self.coded.items():
            channel.add(values[:, i], len(self.spool), len(values))
        values = self.choice.scaled(values[:, self.choice.indexes])
        require_finite(self.file, values, len(self.spool))
        self.spool.append(values)
        # The first and last are kept as well, and both sides of every jump.
        jumps = np.abs(np.diff(stamps, prepend=-np.inf, append=np.inf)) > GAP_S
        kept = (indexes < _ALL_STAMPS) | (indexes % _STAMP_EVERY == 0) | jumps[1:] | jumps[:-1]
        self.stamped.append(indexes[kept])
        return np.asarray(stamps[kept])


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return file.head.startswith(b"XDF:")


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    headers, sound = survey(file)
    markers = {key for key, header in headers.items() if _holds_markers(header)}
    main = _main_stream(file, {k: h for k, h in headers.items() if k not in markers}, options)
    present = _channels(headers[main])
    choice = choose(file, bids.described(file, present), options)
    collector = _Collector(file, main, choice, markers)
    collector.coded = {
        i: events.MarkerChannel(channel.name)
        for i, channel in enumerate(present)
        if is_marker(channel.name, channel.kind)
    }
    streams = _load(file, sound, collector)
    if not len(collector.spool):
        raise file.error(" ".join(["its signal stream has no samples.", *file.warnings]))
    times, indexes = streams[main]["time_stamps"], np.concatenate(collector.stamped)
    # pyxdf drops a last time stamp that the stream's footer does not count.
    indexes = indexes[: len(times)]
    if not len(times) or not all((np.abs(s["time_stamps"]) < 1e12).all() for s in streams.values()):
        raise file.error("its time stamps are damaged.")
    rate_hz = choice.layout.rate_hz
    gaps = indexes[1:][np.abs(np.diff(times) - np.diff(indexes) / rate_hz) > GAP_S]
    if len(gaps):
        file.warnings.append(f"Jumps in time, which became gaps: {len(gaps)}.")
    times = np.maximum.accumulate(times)
    marks = []
    for key in sorted(markers):
        stamps = streams[key]["time_stamps"]
        beyond = (stamps - np.clip(stamps, times[0], times[-1])) * rate_hz
        places = np.clip(np.interp(stamps, times, indexes) + beyond, -1e15, 1e15).tolist()
        for place, row in zip(places, streams[key]["time_series"], strict=False):
            label = row[0].strip() if isinstance(row[0], str) else f"{row[0]:.10g}"
            marks.append(events.Event(label, round(place)))
    marks = events.with_channels(file, marks, collector.coded.values())
    signal = replace(choice.signal(file, collector.spool.finish()), gaps=gaps)
    return [bids.recording(file, FORMAT.name, signal, marks)]


def _load(file: InputFile, size: int, collector: _Collector) -> dict[int, Any]:
    log, complaints = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**6)
    complaints.setLevel(logging.ERROR)
    log.addHandler(complaints)
    log.propagate = False
    try:
        with (
            io.BufferedReader(Beginning(file.path, size)) as stream,
            warnings.catch_warnings(action="ignore"),
        ):
            streams, _ = pyxdf.load_xdf(stream, on_chunk=collector, dejitter_timestamps=False)
    except Exception as error:
        # pyxdf has no error type of its own.
        raise collector.failure or file.error("the XDF file is damaged.") from error
    finally:
        log.removeHandler(complaints)
    if collector.failure:
        raise collector.failure
    if complaints.buffer:
        file.warnings.append(f"Damaged parts left out: {len(complaints.buffer)}.")
    found = {stream["info"]["stream_id"]: stream for stream in streams}
    if not {collector.main, *collector.markers} <= set(found):
        raise file.error("the XDF file is damaged.")
    return found


def _holds_markers(header: Element) -> bool:
    irregular = float(text(header, "nominal_srate")) == 0 and text(header, "channel_count") == "1"
    return irregular or text(header, "channel_format") == "string"


def _channels(header: Element) -> list[Channel]:
    count, rate_hz = int(text(header, "channel_count")), float(text(header, "nominal_srate"))
    listed = (header.findall("desc/channels/channel") + [Element("channel")] * count)[:count]
    return [
        Channel(
            text(channel, "label") or f"ch{number}",
            rate_hz,
            text(channel, "unit"),
            kind=text(channel, "type"),
        )
        for number, channel in enumerate(listed, 1)
    ]


def _main_stream(file: InputFile, headers: dict[int, Element], options: ReadOptions) -> int:
    def rank(key: int) -> tuple[bool, bool, float]:
        names = {channel_key(channel.name) for channel in _channels(headers[key])}
        return (
            names >= set(map(channel_key, options.channels)),
            text(headers[key], "type").upper() == "EEG",
            float(text(headers[key], "nominal_srate")),
        )

    regular = [key for key, header in headers.items() if float(text(header, "nominal_srate")) > 0]
    if not regular:
        raise file.error(" ".join(["it has no signal with a regular rate.", *file.warnings]))
    main = max(regular, key=rank)
    if others := [text(header, "name") for key, header in headers.items() if key != main]:
        file.warnings.append(
            f"The stream {text(headers[main], 'name')} was read. Left out: {', '.join(others)}."
        )
    return main


FORMAT = Format(recognises, read, "xdf", companions=bids.companions)
