"""The plain table: a sample a row, labelled with its subject, task and trial."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby, islice
from statistics import median
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from devices.readers import clock, delimited
from devices.readers.columns import Columns, plan_columns
from devices.readers.file import InputFile
from devices.readers.numbers import NumberReader, is_number
from devices.readers.options import ReadOptions
from devices.readers.pattern import FIELDS
from devices.signal import Layout, Recording, Signal, Span

# Text takes many times the memory of numbers, so only this many cells are held at once.
_BATCH_CELLS = 100_000
_PREVIEW_ROWS = 1000
_SHORTEST_USUAL_RUN = 10
_ADVICE = "Mend or remove the row, or leave the column out with --channels."


@dataclass
class _Run:
    """Rows of one trial, with no other trial of that subject and session between them."""

    task: str
    trial: str
    values: list[NDArray[Any]] = field(default_factory=list)
    times: list[NDArray[Any]] = field(default_factory=list)
    lines: list[NDArray[np.int64]] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(map(len, self.values))


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return _header(file, options) is not None


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    header = _header(file, options)
    assert header
    rows = delimited.rows(file, header)
    top, preview = next(rows, None), list(islice(rows, _PREVIEW_ROWS))
    if top is None or not preview:
        raise file.error("the table has a header and no samples.")
    columns = plan_columns(file, top, preview, options)
    if columns.time is not None:
        dates = clock.holds_dates(preview[0][1][columns.time])
        timer = clock.Clock(file, top[1][columns.time], dates, options.rate_hz)
    elif options.rate_hz:
        timer = None
    else:
        raise file.error("the table has no time column. Give its rate with --rate HZ.")
    table = _Table(file, columns, NumberReader(file, header.delimiter, options.decimal), timer)
    table.add(chain(preview, rows))
    return [
        table.recording(subject, session, options.rate_hz) for subject, session in table.sessions
    ]


def _header(file: InputFile, options: ReadOptions) -> delimited.Header | None:
    def labelled(names: list[str], below: list[str]) -> bool:
        return len({name.casefold() for name in names} & set(FIELDS)) >= 2

    def above_numbers(names: list[str], below: list[str]) -> bool:
        return len(names) == len(below) and not any(map(is_number, names)) and is_number(below[-1])

    header = delimited.find_header(file, labelled)
    if not header and options.pattern and "\0" not in "".join(file.head_lines):
        return delimited.find_header(file, above_numbers)
    return header


@dataclass
class _Table:
    file: InputFile
    columns: Columns
    numbers: NumberReader
    timer: clock.Clock | None
    sessions: dict[tuple[str, str], list[_Run]] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)

    def add(self, rows: Iterator[delimited.Row]) -> None:
        size = _BATCH_CELLS // (len(self.columns.channels) + len(FIELDS))
        while batch := list(islice(rows, size)):
            lines = [line for line, _ in batch]
            self._add_batch(list(zip(*(cells for _, cells in batch), strict=True)), lines)
        self.numbers.check()

    def _add_batch(self, cells: list[tuple[str, ...]], lines: list[int]) -> None:
        labels = [self._labels(name, cells, lines) for name in FIELDS]
        values = np.column_stack(
            [
                self.numbers.column(name, cells[at], lines, _ADVICE)
                for name, at in self.columns.channels.items()
            ]
        )
        times = self._times(cells, lines)
        start = 0
        for typed, same in groupby(zip(*labels, strict=True)):
            subject, session, task, trial = (normalize("NFKC", label) for label in typed)
            # Tasks are told apart as --tasks does it, and keep their first spelling.
            task = self.spellings.setdefault(task.casefold(), task)
            stop = start + len(list(same))
            runs = self.sessions.setdefault((subject, session), [])
            if not runs or (runs[-1].task, runs[-1].trial) != (task, trial):
                runs.append(_Run(task, trial))
            runs[-1].values.append(values[start:stop])
            runs[-1].times.append(times[start:stop])
            runs[-1].lines.append(np.array(lines[start:stop], np.int64))
            start = stop

    def _labels(self, name: str, cells: list[tuple[str, ...]], lines: list[int]) -> tuple[str, ...]:
        if name not in self.columns.labels:
            return ("",) * len(lines)
        column = cells[self.columns.labels[name]]
        if name != "session" and "" in column:
            raise self.file.error(
                f"column {name} is empty. Every row needs its {name}.", lines[column.index("")]
            )
        return column

    def _times(self, cells: list[tuple[str, ...]], lines: list[int]) -> NDArray[Any]:
        if self.timer is None or self.columns.time is None:
            return np.empty(0)
        if self.timer.dates:
            return clock.times_of_day(self.file, cells[self.columns.time], lines)
        return self.numbers.column(self.timer.name, cells[self.columns.time], lines)

    def recording(self, subject: str, session: str, given_hz: float | None) -> Recording:
        runs = self.sessions[subject, session]
        spans = self._spans(subject, session)
        starts = [span.start for span in spans]
        if self.timer:
            times = np.concatenate([part for run in runs for part in run.times])
            lines = np.concatenate([part for run in runs for part in run.lines])
            timing = self.timer.timing(times, lines, starts)
        else:
            assert given_hz
            timing = clock.Timing(given_hz, np.empty(0, np.int64))
        layout = Layout(float(timing.rate_hz), tuple(self.columns.channels), self.columns.unit)
        values = _narrowed(np.concatenate([part for run in runs for part in run.values]))
        gaps = np.union1d(timing.gaps, np.array(starts[1:], np.int64))
        signal = Signal(layout, values, np.zeros(len(values), np.uint8), gaps=gaps)
        warnings = (*timing.warnings, *self._order_warnings(runs))
        return Recording("table", str(self.file.path), subject, signal, spans, session, warnings)

    def _spans(self, subject: str, session: str) -> tuple[Span, ...]:
        spans = []
        at = 0
        for run in self.sessions[subject, session]:
            group = f"{self.file.path}#{(subject, session, run.task, run.trial)}"
            spans.append(Span(run.task, at, at + len(run), group))
            at += len(run)
        return tuple(spans)

    def _order_warnings(self, runs: list[_Run]) -> Iterator[str]:
        firsts: dict[tuple[str, str], _Run] = {}
        resumed = [run for run in runs if firsts.setdefault((run.task, run.trial), run) is not run]
        if stray := [run for run in runs if len(run) < _SHORTEST_USUAL_RUN]:
            yield (
                f"Trials of fewer than {_SHORTEST_USUAL_RUN} rows: {len(stray)}. "
                f"Check the labels on line {stray[0].lines[0][0]}."
            )
        if not resumed:
            return
        line = int(resumed[0].lines[0][0])
        cause = f"trial {resumed[0].trial} of {resumed[0].task} goes on after other trials"
        if median(map(len, runs)) < _SHORTEST_USUAL_RUN:
            raise self.file.error(f"{cause}. Put the rows in recording order.", line)
        yield f"On line {line}, {cause}. The parts of such a trial stay grouped."


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Integers in the narrowest of the types that headsets give."""
    if values.dtype.kind == "i":
        for dtype in (np.int16, np.int32):
            if np.iinfo(dtype).min <= values.min() and values.max() <= np.iinfo(dtype).max:
                return values.astype(dtype)
    return values
