"""The signal files of OpenViBE's CSV writer, from version 2 and from before it."""

import re

import numpy as np

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.options import ReadOptions
from devices.readers.text import delimited
from devices.readers.text.numbers import is_number, to_number
from devices.readers.text.pace import ArrivalTimes
from devices.readers.text.parser import Batch, batches
from devices.readers.text.sheet import Samples, eeg_columns
from devices.signal import Recording

_TIME = re.compile(r"time:\s*([1-9][0-9]{0,5}(?:[.,][0-9]+)?)\s*hz", re.IGNORECASE)
_EVENT_COLUMNS = ("event id", "event date", "event duration")
_OLD_RATE = "sampling rate"
_PAUSE_S = 0.05
# Far beyond any recording, and small enough to count in samples.
_LONGEST_S = 1e12


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return _header(file) is not None


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    header = _header(file)
    assert header
    names = [name.casefold() for name in header.names]
    others = ("epoch", _OLD_RATE, *_EVENT_COLUMNS)
    columns = [(header.names[at], at) for at in range(1, len(names)) if names[at] not in others]
    top = delimited.preview(file, header)
    rate_hz = _rate_hz(file, header, top, options)
    samples = Samples(
        file, columns if options.channels else eeg_columns(file, columns, top), options
    )
    stamps = ArrivalTimes(file, 0, header.names[0], rate_hz, _PAUSE_S)
    places = list(map(names.index, _EVENT_COLUMNS)) if set(_EVENT_COLUMNS) <= set(names) else []
    for batch in batches(file, header, options, [0, *samples.places], places):
        samples.add(batch)
        times_s = stamps.add(batch)
        for row in np.flatnonzero(batch.texts(places[0]).where(bool)).tolist() if places else ():
            for marker, date, duration in _events(batch, row, places):
                # An event can be written some rows away from the time at which it happened.
                late_s = 0 if stamps.dates else date * stamps.unit_s - times_s[row]
                sample = batch.start + row + round(late_s * rate_hz)
                samples.events.add(sample, marker, round(duration * stamps.unit_s * rate_hz))
    if not stamps.fits(rate_hz):
        file.warnings.append(f"Read at the stated {rate_hz:g} Hz, though {stamps.shown()}.")
    return [samples.recording(FORMAT.name, rate_hz, "unknown", stamps.gaps)]


def _header(file: InputFile) -> delimited.Header | None:
    def fits(names: list[str], below: list[str]) -> bool:
        first, last = names[0].casefold(), names[-1].casefold()
        if first.startswith("time:"):
            return len(names) > 1 and (bool(_TIME.fullmatch(first)) or last in _EVENT_COLUMNS)
        return (first, last) == ("time (s)", _OLD_RATE)

    return delimited.find_header(file, fits)


def _rate_hz(
    file: InputFile, header: delimited.Header, top: list[delimited.Row], options: ReadOptions
) -> float:
    if match := _TIME.fullmatch(header.names[0]):
        return to_number(match[1])
    if header.names[-1].casefold() != _OLD_RATE:
        raise file.error(
            "this OpenViBE file holds spectra or matrices, not a signal. "
            "Connect the CSV writer to a signal stream."
        )
    # Only the first row states it.
    if top and is_number(stated := top[0][1][-1]) and to_number(stated) > 0:
        return to_number(stated)
    if not options.rate_hz:
        raise file.error("it states no rate. Give the rate with --rate HZ.")
    return options.rate_hz


def _events(batch: Batch, row: int, places: list[int]) -> list[tuple[str, float, float]]:
    """Events of one row are joined by colons."""
    markers, *timing = (batch.texts(at)[row].split(":") for at in places)
    line = batch.lines[row]
    if any(len(cells) != len(markers) for cells in timing):
        raise batch.file.error("each Event Id needs one Event Date and one Event Duration.", line)
    dates, durations = (
        batch.reader.column(name.title(), cells, [line] * len(cells))
        .clip(-_LONGEST_S, _LONGEST_S)
        .tolist()
        for name, cells in zip(_EVENT_COLUMNS[1:], timing, strict=True)
    )
    return list(zip(markers, dates, durations, strict=True))


FORMAT = Format(recognises, read, "openvibe")
