"""A recording program's table, with a sample a row, read from a short description of it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from devices.channels import is_marker
from devices.readers.channels import channel_key
from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.options import ReadOptions
from devices.readers.text import clock, delimited
from devices.readers.text.numbers import to_number
from devices.readers.text.pace import ArrivalTimes, Counter
from devices.readers.text.parser import Batch, batches
from devices.readers.text.sheet import Column, Samples, eeg_columns, set_aside
from devices.signal import MIN_RATE_HZ, Recording


def electrode(name: str) -> str:
    """`PZ` and `fp1` as they are usually spelt. Other names stay as they are."""
    if not re.fullmatch(r"[a-z]{1,3}(z|\d\d?h?)", name, re.IGNORECASE):
        return name
    return name.upper().replace("Z", "z").replace("H", "h").replace("FP", "Fp")


def stated(file: InputFile, before: str) -> float | None:
    """The number that follows the pattern `before` in the lines above a table."""
    pattern = re.compile(rf"{before}\s*([0-9]{{1,6}}(?:[.,][0-9]+)?)", re.IGNORECASE)
    return next((to_number(m[1]) for m in map(pattern.search, file.head_lines) if m), None)


@dataclass(frozen=True)
class Program:
    """Columns are given as patterns for their whole headings, in any case and order."""

    name: str
    device: str
    # None for a file of another program.
    header: Callable[[InputFile], delimited.Header | None]
    # The columns of EEG, in microvolts. A group in the pattern is the channel's name.
    channels: str
    spelt: Callable[[str], str] = electrode
    # The remaining columns are named in a warning, ignored, or judged as a plain table's are.
    others: Literal["named", "ignored", "judged"] = "named"
    # Of those that are set aside, the ones that `inspect` lists all the same.
    listed: str = ""
    # The rate is the one after this pattern, or else that of these which the times bear out.
    stated_rate: str = ""
    rates_hz: tuple[float, ...] = ()
    no_rate: str = "it has no time column to show its rate"
    # What to do about a file with too few rows a second.
    too_sparse: str = ""
    # A step in time beyond this is a gap. With none, the time column is not read.
    pause_s: float = 0.0
    counter: str = ""
    # A column that is 0 where the program filled in a sample that was lost.
    valid: str = ""
    markers: str = ""
    # From a cell of a marker column to its task, or to "" if it marks no trial.
    label: Callable[[str], str] = str
    # Whether some rows hold an event or another sensor's reading, and no sample.
    has_other_rows: bool = False

    @property
    def format(self) -> Format:
        return Format(self.recognises, self.read, self.name)

    def recognises(self, file: InputFile, options: ReadOptions) -> bool:
        return self.header(file) is not None

    def read(self, file: InputFile, options: ReadOptions) -> list[Recording]:
        header = self.header(file)
        assert header
        names = header.columns
        times = [at for at, name in enumerate(names) if self.pause_s and clock.is_time_column(name)]
        # Beside a column of times, a column of dates holds only the day.
        times = sorted(times, key=lambda at: names[at].casefold() == "date")[:1]
        counters, markers = _places(self.counter, names)[:1], _places(self.markers, names)
        if self.others == "judged":
            markers = [at for at, name in enumerate(names) if at in markers or is_marker(name)]
        samples = Samples(file, self._columns(file, header, [*times, *markers], options), options)
        own_hz = stated(file, self.stated_rate) if self.stated_rate else None
        rates = (own_hz,) if own_hz else self.rates_hz
        if not (own_hz or options.rate_hz or (rates and times) or len(rates) == 1):
            raise file.error(f"{self.no_rate}. Give the rate with --rate HZ.")
        stamps = [ArrivalTimes(file, at, names[at], rates[0], self.pause_s) for at in times]
        counter = Counter(*counters)
        # A column that --channels names is read as a channel, and as nothing else.
        markers = [at for at in markers if at not in samples.places]
        valid = _places(self.valid, names)[:1]
        sparse = [*samples.places, *counters] if self.has_other_rows else []
        numbers = [at for at in (*samples.places, *times, *counters, *valid) if at not in sparse]
        gaps: list[int] = []
        for rows in batches(file, header, options, numbers, markers, sparse=sparse):
            batch = self._with_samples(rows, names, samples, markers, gaps)
            if len(batch.lines):
                samples.add(batch)
                known = len(counter.gaps)
                if counters:
                    counter.add(batch)
                for stamp in stamps:
                    stamp.add(batch, counter.gaps[known:])
                for at in valid:
                    lost = batch.start + np.flatnonzero(batch.numbers(at, names[at]) == 0)
                    gaps += lost.tolist()
        if not len(samples):
            raise file.error(f"no row holds a sample. {self.too_sparse}".strip())
        gaps += [*counter.gaps, *(gap for stamp in stamps for gap in stamp.gaps)]
        rate_hz = self._rate_hz(file, stamps, own_hz, options.rate_hz)
        inside = [gap for gap in gaps if 0 < gap < len(samples)]
        return [samples.recording(self.name, rate_hz, "uV", inside)]

    def _columns(
        self, file: InputFile, header: delimited.Header, used: list[int], options: ReadOptions
    ) -> list[Column]:
        """The channels, or with --channels all that it may choose from."""
        asked = set(map(channel_key, options.channels))
        eeg, rest = [], []
        for at, heading in enumerate(header.columns):
            if match := re.fullmatch(self.channels, heading, re.IGNORECASE):
                name = self.spelt(match[match.lastindex or 0])
                by_heading = channel_key(name) not in asked and channel_key(heading) in asked
                eeg.append((heading if by_heading else name, at))
            elif heading and (asked or at not in used):
                rest.append((self.spelt(heading) if self.others == "judged" else heading, at))
        if asked:
            return eeg + rest
        if self.others == "named":
            set_aside(file, [name for name, _ in rest])
        elif self.others == "judged" and rest:
            kept = eeg_columns(file, eeg + rest, delimited.preview(file, header))
            shown = _places(self.listed, header.columns) if options.describing else []
            eeg += [column for column in rest if column in kept or column[1] in shown]
        return sorted(eeg, key=lambda column: column[1])

    def _with_samples(
        self, batch: Batch, names: list[str], samples: Samples, markers: list[int], gaps: list[int]
    ) -> Batch:
        """Takes the markers from all rows, and returns the rows that hold a sample."""
        places = None
        if self.has_other_rows:
            filled = ~np.isnan([batch.sparse(at, names[at]) for at in samples.places])
            whole = filled.all(axis=0)
            places = len(samples) + np.cumsum(whole) - whole
            # A row that has only some of its channels is a sample that was lost.
            gaps += np.unique(places[filled.any(axis=0) & ~whole]).tolist()
        for at in markers:
            samples.add_markers(batch, at, places, self.label)
        return batch if places is None else batch.only(np.flatnonzero(whole), len(samples))

    def _rate_hz(
        self,
        file: InputFile,
        stamps: list[ArrivalTimes],
        own_hz: float | None,
        given_hz: float | None,
    ) -> float:
        if not stamps:
            return own_hz or given_hz or self.rates_hz[0]
        [times] = stamps
        if self.too_sparse and times.rows_a_second < MIN_RATE_HZ:
            raise file.error(f"{times.shown()}, which is too sparse. {self.too_sparse}")
        if own_hz and not times.fits(own_hz):
            file.warnings.append(f"Read at the stated {own_hz:g} Hz, though {times.shown()}.")
        return own_hz or times.rate_hz(given_hz, self.device, self.rates_hz[1:])


def _places(pattern: str, names: list[str]) -> list[int]:
    return [at for at, n in enumerate(names) if pattern and re.fullmatch(pattern, n, re.IGNORECASE)]
