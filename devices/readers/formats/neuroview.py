"""NeuroView's exports. Most share the header `Time, Value`, so their rows must tell them apart."""

import os
import re
from contextlib import closing
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.neurosky import contact_warnings
from devices.readers.options import ReadOptions
from devices.readers.spool import Spool
from devices.readers.text import clock, delimited
from devices.readers.text.numbers import is_number, to_number
from devices.readers.text.pace import UNIX_TIME_S, ArrivalTimes
from devices.readers.text.parser import batches
from devices.readers.text.sheet import marked
from devices.signal import NEUROSKY, Kind, Layout, Recording, Signal

_LESSER_PART = re.compile(r"(.+)\.(?:att|combined|filtered|med|powerspec|sigqual)\.csv")
# The samples between spectra, by the number of values in a row.
_HOPS = {256: 64, 1024: 256}
_READ_RAW = "Read the .rawwave.csv of the same export, or its .powerspec.csv."
PAUSE_S = 1.5
_PART = re.compile(r"\.(rawwave|powerspec)$", re.IGNORECASE)


def export_name(path: Path) -> str:
    """What the files of one export have in common."""
    return _PART.sub("", path.stem)


class Quality:
    """Contact, which has a file of its own. Only the name tells that file from attention."""

    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        self._file = file
        self._times_s, self._values = np.empty(0), np.empty(0, np.uint8)
        self._asked = self._unknown = 0
        self._aligned = False
        self._whole_seconds = False
        name = export_name(file.path)
        for part in ("sigqual", "combined"):
            path = file.path.with_name(f"{name}.{part}{file.path.suffix}")
            if path.is_file() and path.stat().st_size and not len(self._values):
                with closing(InputFile(path, options.encoding)) as beside:
                    self._read(beside, options)

    def _read(self, file: InputFile, options: ReadOptions) -> None:
        def fits(names: list[str], below: list[str]) -> bool:
            second = names[1].casefold() if len(names) > 1 and below else ""
            return clock.is_time_column(names[0]) and second in ("value", "poorsignal")

        if not (header := delimited.find_header(file, fits)):
            return
        stamps, times, values = ArrivalTimes(file, 0, header.names[0], 1, PAUSE_S), [], []
        for batch in batches(file, header, options, [0, 1]):
            times.append(stamps.add(batch))
            levels = batch.numbers(1, header.names[1])
            if len(wrong := np.flatnonzero((levels < 0) | (levels > 255))):
                raise file.error(
                    "the poor-signal value is outside 0 to 255.", batch.lines[wrong[0]]
                )
            values.append(levels.astype(np.uint8))
        order = np.argsort(times_s := np.concatenate(times), kind="stable")
        self._times_s, self._values = times_s[order], np.concatenate(values)[order]
        self._whole_seconds = not (times_s % 1).any()

    def at(self, times_s: NDArray[np.float64], dates: bool) -> NDArray[np.uint8]:
        """A row describes the second before it. Where there is none, contact reads as 0."""
        if not len(self._values):
            return np.zeros(len(times_s), np.uint8)
        if dates and not self._aligned:
            # One file may begin before midnight and the other after.
            lead = self._times_s[:1] - times_s[0]
            self._times_s += clock.past_midnight(lead) - lead
            self._aligned = True
        # Most rows share their time with the one before.
        firsts = np.flatnonzero(np.diff(times_s, prepend=np.inf) != 0)
        times_s, repeats = times_s[firsts], np.diff(firsts, append=len(times_s))
        contact, known = self._next_row(times_s)
        self._asked += int(repeats.sum())
        self._unknown += int(repeats[~known].sum())
        if self._whole_seconds:
            # Such a stamp leaves open which of two rows a sample belongs to, so take the worse.
            contact = np.maximum(contact, self._next_row(times_s + 1)[0])
        return np.repeat(contact, repeats)

    def _next_row(
        self, times_s: NDArray[np.float64]
    ) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        rows = np.searchsorted(self._times_s, times_s - 1e-4).clip(max=len(self._values) - 1)
        known = np.abs(self._times_s[rows] - times_s) <= PAUSE_S
        return np.where(known, self._values[rows], 0).astype(np.uint8), known

    def warn(self) -> None:
        if not len(self._values):
            self._file.warnings.append(
                f"No quality was found in {export_name(self._file.path)}.sigqual.csv beside it, "
                "so contact is unknown."
            )
        elif self._unknown:
            self._file.warnings.append(
                f"The quality file does not cover {self._unknown} of {self._asked} rows, "
                "so their contact is unknown."
            )


def is_raw(file: InputFile, options: ReadOptions) -> bool:
    """Samples are stamped as they arrive, so most share their time with the one before."""
    times = _first_times(file)
    repeats = sum(before == after for before, after in pairwise(times))
    return repeats > len(times) / 2 and options.rate_hz in (None, NEUROSKY.rate_hz)


def is_summary(file: InputFile, options: ReadOptions) -> bool:
    if delimited.header_with(file, "Time", "PoorSignal", "Attention", "Meditation", labelled=False):
        return True
    cells = _first_times(file)
    if cells and all(map(clock.holds_dates, cells)):
        times = clock.times_of_day(file, cells, [0] * len(cells))
    elif cells and all(is_number(cell) and to_number(cell) > UNIX_TIME_S for cell in cells):
        times = np.array([to_number(cell) for cell in cells])
        times /= 1000 if times[0] > 1000 * UNIX_TIME_S else 1
    else:
        return False
    return len(times) > 1 and bool(0.5 < np.median(np.diff(times)) < PAUSE_S)


def is_spectra(file: InputFile, options: ReadOptions) -> bool:
    return _spectra_header(file) is not None


def refuse_summary(file: InputFile, options: ReadOptions) -> list[Recording]:
    raise file.error(
        "this NeuroView file has a row a second (signal quality, attention or meditation), "
        f"so it holds no signal. {_READ_RAW} Quality is read along with those."
    )


def read_raw(file: InputFile, options: ReadOptions) -> list[Recording]:
    header = _value_header(file)
    assert header
    stamps = ArrivalTimes(file, 0, header.names[0], NEUROSKY.rate_hz, PAUSE_S)
    quality, samples, contact = Quality(file, options), Spool(1), Spool(1)
    for batch in batches(file, header, options, [0, 1]):
        values = batch.numbers(1, header.names[1])
        if len(wrong := np.flatnonzero((values != values.round()) | (np.abs(values) > 32767))):
            raise file.error(
                f"{values[wrong[0]]:g} is not a headset's count, so this looks like "
                f"NeuroView's filtered signal, which is rounded and shifted in time. {_READ_RAW}",
                batch.lines[wrong[0]],
            )
        samples.append(values.astype(np.int16))
        contact.append(quality.at(stamps.add(batch), stamps.dates))
    stamps.rate_hz(options.rate_hz, "a NeuroSky headset")
    signal = Signal(
        NEUROSKY, samples.finish(), contact.finish()[:, 0], 0, marked(file, stamps.gaps)
    )
    return [_recording(file, RAW.name, signal, quality)]


def read_spectra(file: InputFile, options: ReadOptions) -> list[Recording]:
    header = _spectra_header(file)
    assert header
    line, cells = next(islice(delimited.rows(file, header), 1, None), (None, []))
    if not cells:
        raise file.error("it has a header and no samples.")
    # The header's frequencies are wrong. In both layouts a row spans half the rate.
    count = sum(map(bool, cells[1:]))
    if count not in _HOPS:
        raise file.error(f"a NeuroView spectrum has 256 or 1024 values, not {count}.", line)
    header = replace(header, headings=tuple(header.names[: count + 1]))
    columns = [("of powers", at) for at in range(1, count + 1)]
    window, hop, rate_hz = 2 * count, _HOPS[count], NEUROSKY.rate_hz
    stamps = ArrivalTimes(file, 0, header.names[0], rate_hz / hop, PAUSE_S)
    quality, powers, contact = Quality(file, options), Spool(count), []
    for batch in batches(file, header, options, range(count + 1)):
        values = batch.matrix(columns).astype(np.float64, copy=False)
        if len(wrong := np.flatnonzero(values.min(axis=1) < 0)):
            raise file.error("a power is below zero. Mend the row.", batch.lines[wrong[0]])
        powers.append(values)
        contact.append(quality.at(stamps.add(batch), stamps.dates))
    if not stamps.fits(rate_hz / hop) and not options.rate_hz:
        raise file.error(
            f"{stamps.shown()}, but spectra of {count} values come {rate_hz / hop:g} a second. "
            "If only the times are wrong, give --rate 512."
        )
    # The first spectrum, and the first after a pause, stand for a whole window of new samples.
    lengths = np.full(len(powers), hop, np.int64)
    lengths[[0, *stamps.gaps]] = window
    row_last = np.cumsum(lengths) - 1
    frequencies_hz = tuple(k * rate_hz / window for k in range(count))
    signal = Signal(
        Layout(
            rate_hz, NEUROSKY.channels, NEUROSKY.unit, Kind.SPECTRA, window, hop, frequencies_hz
        ),
        powers.finish()[:, None, :],
        np.repeat(np.concatenate(contact), lengths),
        gaps=marked(file, [row_last[row - 1] + 1 for row in stamps.gaps]),
        row_last=row_last,
        row_flags=np.zeros(len(row_last), np.int64),
    )
    file.warnings.append(
        f"It holds no samples, but {len(row_last)} spectra of {count} values "
        f"{frequencies_hz[1]:g} Hz apart. Blinks and other artefacts cannot be marked."
    )
    return [_recording(file, SPECTRA.name, signal, quality)]


def _is_superseded(path: Path) -> bool:
    """Only an export's best file counts, or its one recording would be stored twice."""
    part = _LESSER_PART.fullmatch(path.name)
    better = [f"{part[1]}.{kind}.csv" for kind in ("rawwave", "powerspec")] if part else []
    return any(os.access(path.with_name(name), os.R_OK) for name in better if name != path.name)


def prefer_raw(recordings: list[Recording], skipped: list[str]) -> list[Recording]:
    """A folder's recordings, less the spectra of any export whose samples were read too."""

    def export(recording: Recording) -> Path:
        return Path(recording.path).parent / export_name(Path(recording.path))

    raw = {export(recording) for recording in recordings if recording.format == RAW.name}
    kept = []
    for recording in recordings:
        if recording.format == SPECTRA.name and export(recording) in raw:
            skipped.append(f"{recording.path}: the raw samples of this export were read instead.")
        else:
            kept.append(recording)
    return kept


def _recording(file: InputFile, format_name: str, signal: Signal, quality: Quality) -> Recording:
    quality.warn()
    warnings = tuple(contact_warnings(signal.contact))
    return Recording(format_name, str(file.path), export_name(file.path), signal, warnings=warnings)


def _spectra_header(file: InputFile) -> delimited.Header | None:
    def fits(names: list[str], below: list[str]) -> bool:
        if len(names) <= min(_HOPS) or not clock.is_time_column(names[0]):
            return False
        return all(map(is_number, names[1:10])) and to_number(names[1]) == 0

    return delimited.find_header(file, fits)


def _value_header(file: InputFile) -> delimited.Header | None:
    def fits(names: list[str], below: list[str]) -> bool:
        return len(names) == 2 and clock.is_time_column(names[0]) and names[1].casefold() == "value"

    return delimited.find_header(file, fits)


def _first_times(file: InputFile) -> list[str]:
    header = _value_header(file)
    return [cells[0] for _, cells in islice(delimited.rows(file, header), 1, 100)] if header else []


RAW = Format(is_raw, read_raw, "neuroview", is_superseded=_is_superseded, preferred=prefer_raw)
SPECTRA = Format(is_spectra, read_spectra, "neuroview-spectra")
SUMMARY = Format(is_summary, refuse_summary)
