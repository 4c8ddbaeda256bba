"""What exports with a sample a row share: batches of rows in, one recording out."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from devices.channels import left_out_warning, why_not_eeg
from devices.readers import channels, events
from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.readers.spool import Spool
from devices.readers.text.delimited import Row
from devices.readers.text.numbers import is_number, narrowed, to_number
from devices.readers.text.parser import Batch
from devices.signal import MAX_CHANNELS, MIN_RATE_HZ, Layout, Recording, Signal, Span
from studies.errors import InputError

# A column's name, and its place in a row.
Column = tuple[str, int]
_NUMERIC = re.compile(r"[-+\u2212.,]*\d[-+\d.,eE'\s]*")
_NAMES_SHOWN = 30


def eeg_columns(
    file: InputFile, columns: Sequence[Column], rows: list[Row], ignored: Sequence[str] = ()
) -> list[Column]:
    """Those that may be EEG, going by their names and first rows. Warnings name the rest.

    If none may be, all are kept, so that a bad cell is named or a lone channel still read.
    """
    numeric = [c for c in columns if any(_NUMERIC.fullmatch(cells[c[1]]) for _, cells in rows)]
    numeric = numeric or list(columns)
    if notes := [*ignored, *(column[0] for column in columns if column not in numeric)]:
        file.warnings.append(f"Columns not read as channels: {_listed(notes)}.")

    def may_be_eeg(name: str, at: int) -> bool:
        values = [to_number(cells[at]) for _, cells in rows if is_number(cells[at])]
        return not why_not_eeg(name, values=np.array(values))

    kept = [column for column in numeric if may_be_eeg(*column)] or numeric
    set_aside(file, [column[0] for column in numeric if column not in kept])
    return kept


def set_aside(file: InputFile, names: Sequence[str]) -> None:
    if names:
        file.warnings.append(left_out_warning([_listed(names)]))


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


class Events:
    """The markers in a sheet's cells."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._events: list[events.Event] = []

    def add(self, sample: int, marker: str, length: int = 0) -> None:
        if label := events.marker_label(marker):
            self._events.append(
                events.Event(label, sample, sample + length if length > 0 else None)
            )
            events.require_few(self._file, self._events)

    def trials(self, samples: int, rate_hz: float = MIN_RATE_HZ) -> tuple[Span, ...]:
        return events.trials(self._file, self._events, samples, rate_hz)


class Samples:
    """The chosen channels of a sheet. `columns` has each channel's name and place in a row."""

    def __init__(self, file: InputFile, columns: Sequence[Column], options: ReadOptions) -> None:
        if options.channels:
            chosen = channels.find(file, [name for name, _ in columns], options.channels)
            columns = [columns[i] for i in chosen]
        if not columns:
            raise file.error("the header names no channel.")
        if len(columns) > MAX_CHANNELS:
            raise file.error(
                f"{len(columns)} channels is over the limit of {MAX_CHANNELS}. "
                "Choose some with --channels."
            )
        self._file, self._columns = file, dict(columns)
        if len(self._columns) < len(columns):
            raise file.error("two channels have the same name. Rename one.")
        self._spool = Spool(len(columns))
        self.events = Events(file)
        self.places = list(self._columns.values())
        # For each column of markers, the sample and the label of its last.
        self._held: dict[int, tuple[int, str]] = {}
        self._repeats = 0

    def __len__(self) -> int:
        return len(self._spool)

    def add(self, batch: Batch) -> None:
        self._spool.append(narrowed(batch.matrix(self._columns.items())))

    def add_markers(
        self,
        batch: Batch,
        at: int,
        samples: NDArray[np.int64] | None = None,
        label: Callable[[str], str] = str,
    ) -> None:
        """A column that is 0 or empty except where something happened.

        samples: the sample that each row stands at, where not every row holds one.
        """
        texts = batch.texts(at)
        labels = [events.marker_label(label(value)) for value in texts.values]
        rows = np.flatnonzero(np.array(list(map(bool, labels))).take(texts.codes))
        places = rows + batch.start if samples is None else samples[rows]
        for sample, code in zip(places.tolist(), texts.codes[rows].tolist(), strict=True):
            # A code that is held on every row would soon pass the limit of events.
            if self._held.get(at) == (sample - 1, labels[code]):
                self._repeats += 1
            else:
                self.events.add(sample, labels[code])
            self._held[at] = (sample, labels[code])

    def recording(
        self, format_name: str, rate_hz: float, unit: str, gaps: Sequence[int]
    ) -> Recording:
        try:
            layout = Layout(float(rate_hz), tuple(self._columns), unit)
        except InputError as error:
            raise self._file.error(str(error)) from None
        values, path = self._spool.finish(), self._file.path
        signal = Signal(
            layout, values, np.zeros(len(values), np.uint8), 0, marked(self._file, gaps)
        )
        if self._repeats:
            self._file.warnings.append(
                f"Markers that repeat the sample before, taken as one: {self._repeats}."
            )
        trials = self.events.trials(len(values), rate_hz)
        return Recording(format_name, str(path), path.stem, signal, trials)


def marked(file: InputFile, gaps: Sequence[int]) -> NDArray[np.int64]:
    """The gaps as a signal holds them, with a warning if there are any."""
    places = np.unique(np.array(gaps, np.int64))
    if len(places):
        file.warnings.append(f"Places where signal is missing, marked as gaps: {len(places)}.")
    return places
