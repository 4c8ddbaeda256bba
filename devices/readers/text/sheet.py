"""What exports with a sample a row share: batches of rows in, one recording out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.readers import channels
from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.readers.spool import Spool
from devices.readers.text import clock, delimited
from devices.readers.text.markers import Events
from devices.readers.text.numbers import NumberReader, narrowed
from devices.signal import MAX_CHANNELS, Layout, Recording, Signal
from studies.errors import InputError


@dataclass(frozen=True)
class Batch:
    """Consecutive rows, held by column. `start` counts the rows before them."""

    file: InputFile
    reader: NumberReader
    start: int
    lines: list[int]
    cells: list[tuple[str, ...]]

    def numbers(self, at: int, name: str) -> NDArray[Any]:
        return self.reader.column(name, self.cells[at], self.lines, "Mend or remove the row.")

    def has_dates(self, at: int) -> bool:
        return clock.holds_dates(self.cells[at][0])


def batches(file: InputFile, header: delimited.Header, options: ReadOptions) -> Iterator[Batch]:
    reader = NumberReader(file, header.delimiter, options.decimal)
    rows, start = delimited.rows(file, header), 0
    if not header.is_data:
        next(rows, None)
    while batch := list(islice(rows, max(1, delimited.BATCH_CELLS // len(header.names)))):
        cells = list(zip(*(cells for _, cells in batch), strict=True))
        yield Batch(file, reader, start, [line for line, _ in batch], cells)
        start += len(batch)
    reader.check()
    if not start:
        raise file.error("it has a header and no samples.")


class Samples:
    """The chosen channels of a sheet. `columns` has each channel's name and place in a row."""

    def __init__(
        self, file: InputFile, columns: Sequence[tuple[str, int]], options: ReadOptions
    ) -> None:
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

    def add(self, batch: Batch) -> None:
        parts = [batch.numbers(at, name) for name, at in self._columns.items()]
        self._spool.append(narrowed(np.column_stack(parts)))

    def add_markers(self, batch: Batch, at: int) -> None:
        """A column that is 0 or empty except where something happened."""
        for row, cell in enumerate(batch.cells[at], batch.start):
            if cell != "0":
                self.events.add(row, cell)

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
        return Recording(format_name, str(path), path.stem, signal, self.events.trials(len(values)))


def marked(file: InputFile, gaps: Sequence[int]) -> NDArray[np.int64]:
    """The gaps as a signal holds them, with a warning if there are any."""
    places = np.unique(np.array(gaps, np.int64))
    if len(places):
        file.warnings.append(f"Places where signal is missing, marked as gaps: {len(places)}.")
    return places
