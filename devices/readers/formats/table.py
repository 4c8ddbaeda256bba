"""The plain table: a sample a row, labelled with its subject, task and trial."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby, islice
from statistics import median
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.columns import Columns, plan_columns
from devices.readers.options import ReadOptions
from devices.readers.pattern import FIELDS
from devices.readers.spool import Spool, gathered
from devices.readers.text import clock, delimited
from devices.readers.text.numbers import NumberReader, is_number, narrowed
from devices.signal import Layout, Recording, Signal, Span

MAX_TRIALS = 200_000
_PREVIEW_ROWS = 1000
_SHORTEST_USUAL_RUN = 10
_ADVICE = "Mend or remove the row, or leave the column out with --channels."


@dataclass(eq=False)
class _Run:
    """Rows of one trial, with no other trial of that subject and session between them."""

    task: str
    trial: str
    first_line: int
    # Where its rows lie in the table's spools.
    parts: list[range] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(map(len, self.parts))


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
    table.add(chain(preview, rows), len(header.names))
    return list(table.recordings(options.rate_hz))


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
    runs: int = 0

    def __post_init__(self) -> None:
        # Values, times and line numbers. All sessions share them, so many small ones spill too.
        self._spools = (Spool(len(self.columns.channels)), Spool(1), Spool(1))

    def add(self, rows: Iterator[delimited.Row], width: int) -> None:
        size = max(1, delimited.BATCH_CELLS // width)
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
        own: dict[_Run, list[int]] = {}
        start = 0
        for typed, same in groupby(zip(*labels, strict=True)):
            stop = start + len(list(same))
            own.setdefault(self._run(typed, lines[start]), []).extend(range(start, stop))
            start = stop
        at = len(self._spools[0])
        for run, rows in own.items():
            run.parts.append(range(at, at + len(rows)))
            at += len(rows)
        order = np.array(list(chain.from_iterable(own.values())))
        self._spools[0].append(narrowed(values)[order])
        if self.timer:
            self._spools[1].append(self._times(cells, lines)[order])
            self._spools[2].append(np.array(lines, np.int64)[order])

    def _run(self, labels: tuple[str, ...], line: int) -> _Run:
        subject, session, task, trial = (normalize("NFKC", label) for label in labels)
        # Tasks are told apart as --tasks does it, and keep their first spelling.
        task = self.spellings.setdefault(task.casefold(), task)
        runs = self.sessions.setdefault((subject, session), [])
        if not runs or (runs[-1].task, runs[-1].trial) != (task, trial):
            runs.append(_Run(task, trial, line))
            self.runs += 1
            if self.runs > MAX_TRIALS:
                raise self.file.error(
                    f"it is over the limit of {MAX_TRIALS} trials. "
                    "Put the rows in recording order, or split the file.",
                    line,
                )
        return runs[-1]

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
        assert self.timer
        assert self.columns.time is not None
        if self.timer.dates:
            return clock.times_of_day(self.file, cells[self.columns.time], lines)
        return self.numbers.column(self.timer.name, cells[self.columns.time], lines)

    def recordings(self, given_hz: float | None) -> Iterator[Recording]:
        parts = [part for runs in self.sessions.values() for run in runs for part in run.parts]
        arrays = [gathered(spool.finish(), parts) for spool in self._spools]
        at = 0
        for key, runs in self.sessions.items():
            stop = at + sum(map(len, runs))
            yield self._recording(*key, given_hz, [array[at:stop] for array in arrays])
            at = stop

    def _recording(
        self, subject: str, session: str, given_hz: float | None, arrays: list[NDArray[Any]]
    ) -> Recording:
        values, times, lines = arrays
        runs = self.sessions[subject, session]
        spans = self._spans(subject, session)
        starts = [span.start for span in spans]
        if self.timer:
            timing = self.timer.timing(times[:, 0], lines[:, 0], starts)
        else:
            assert given_hz
            timing = clock.Timing(given_hz, np.empty(0, np.int64))
        layout = Layout(float(timing.rate_hz), tuple(self.columns.channels), self.columns.unit)
        gaps = np.union1d(timing.gaps, np.array(starts[1:], np.int64))
        signal = Signal(layout, values, np.zeros(len(values), np.uint8), gaps=gaps)
        warnings = (*timing.warnings, *self._order_warnings(runs))
        return Recording(
            FORMAT.name, str(self.file.path), subject, signal, spans, session, warnings
        )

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
                f"Check the labels on line {stray[0].first_line}."
            )
        if not resumed:
            return
        line = resumed[0].first_line
        cause = f"trial {resumed[0].trial} of {resumed[0].task} goes on after other trials"
        if median(map(len, runs)) < _SHORTEST_USUAL_RUN:
            raise self.file.error(f"{cause}. Put the rows in recording order.", line)
        yield f"On line {line}, {cause}. The parts of such a trial stay grouped."


FORMAT = Format(recognises, read, "table")
