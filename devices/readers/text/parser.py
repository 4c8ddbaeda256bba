"""The one path from delimited text to columns: pandas' compiled parser, a block at a time.

What that parser cannot vouch for, such as a repeated header or a cell that is no number, is read
line by line, which either copes or names the line at fault.
"""

import io
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import INVISIBLE, Block, InputFile
from devices.readers.options import ReadOptions
from devices.readers.text import clock, delimited
from devices.readers.text.numbers import NumberReader
from studies.errors import InputError

# Removing a sample's row would hide that it is missing.
_MEND = "Mend the cell, or remove the row if it is no sample."
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "null", "none")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")
_PROBED_ROWS = 20
# An odd line costs the slow reading of one such part of its block.
_PIECES = 16
# pandas parses without Python's lock, so this many later blocks are parsed meanwhile.
_AHEAD = 2


@dataclass(frozen=True)
class Texts:
    """A column of text, as its distinct cells and which of them each row has."""

    values: list[str]
    codes: NDArray[Any]

    def __getitem__(self, row: int) -> str:
        return self.values[int(self.codes[row])]

    def where(self, holds: Callable[[str], object]) -> NDArray[np.bool_]:
        return np.array([bool(holds(value)) for value in self.values]).take(self.codes)


_Columns = dict[int, NDArray[Any] | Texts]
# The types of the columns of dates, and the decimal mark.
_Notation = tuple[dict[int, str], str]
_Early = tuple[_Notation, Future[_Columns]]


@dataclass(frozen=True)
class Batch:
    """Consecutive rows, held by column. `start` counts the rows before them.

    It has either the `parsed` columns that were asked for, or all `cells` as text.
    """

    file: InputFile
    reader: NumberReader
    start: int
    lines: Any
    cells: list[tuple[str, ...]]
    parsed: Mapping[int, NDArray[Any] | Texts] = field(default_factory=dict)
    # Whether the header recurs just above, as where files were joined.
    after_header: bool = False

    def numbers(self, at: int, name: str, advice: str = _MEND) -> NDArray[Any]:
        """Integers if every cell is written as one."""
        column = self.parsed.get(at)
        if isinstance(column, np.ndarray) and column.dtype.kind != "S":
            return column
        return self.reader.column(name, self._cells(at), self.lines, advice)

    def matrix(self, columns: Iterable[tuple[str, int]], advice: str = _MEND) -> NDArray[Any]:
        return np.column_stack([self.numbers(at, name, advice) for name, at in columns])

    def has_dates(self, at: int) -> bool:
        column = self.parsed.get(at)
        if isinstance(column, np.ndarray):
            return column.dtype.kind == "S"
        return clock.holds_dates(self._cells(at)[0])

    def times_of_day(self, at: int) -> NDArray[np.float64]:
        column = self.parsed.get(at)
        dates = isinstance(column, np.ndarray) and column.dtype.kind == "S"
        times = clock.aligned_times_of_day(np.asarray(column)) if dates else None
        return (
            clock.times_of_day(self.file, self._cells(at), self.lines) if times is None else times
        )

    def texts(self, at: int) -> Texts:
        if isinstance(column := self.parsed.get(at), Texts):
            return column
        codes: dict[str, int] = {}
        rows = [codes.setdefault(cell, len(codes)) for cell in self._cells(at)]
        return Texts(list(codes), np.array(rows, np.int64))

    def sparse(self, at: int, name: str) -> NDArray[np.float64]:
        """NaN where a row has no value."""
        column = self.parsed.get(at)
        if isinstance(column, np.ndarray) and column.dtype.kind != "S":
            return column.astype(np.float64, copy=False)
        texts = self.texts(at)
        lines = np.zeros(len(texts.values), np.int64)
        lines[texts.codes[::-1]] = self.lines[::-1]
        order = np.argsort(lines).tolist()
        filled = [i for i in order if texts.values[i].casefold() not in _NO_VALUE]
        values = np.full(len(lines), np.nan)
        cells = [texts.values[i] for i in filled]
        values[filled] = self.reader.column(name, cells, lines[filled].tolist(), _MEND)
        return values.take(texts.codes)

    def within(self, at: int, name: str, low: int, high: int) -> NDArray[np.float64]:
        """A sparse column of whole numbers from `low` to `high`."""
        column = self.parsed.get(at)
        whole = isinstance(column, np.ndarray) and column.dtype.kind == "i"
        if not whole and not self.reader.mark_given:
            # Rounding would turn 1.500 into 2 without a trace.
            texts = self.texts(at)
            if len(rows := np.flatnonzero(texts.where(_MAYBE_THOUSANDS.fullmatch))):
                raise self.file.error(
                    f"the point in {texts[rows[0]]} may separate thousands. "
                    "Give --decimal comma or --decimal point.",
                    self.lines[rows[0]],
                )
        values = np.rint(self.sparse(at, name))
        if len(outside := np.flatnonzero((values < low) | (values > high))):
            raise self.file.error(
                f"column {name} holds {values[outside[0]]:g}, which is outside {low} to {high}.",
                self.lines[outside[0]],
            )
        return values

    def only(self, rows: NDArray[np.int64], start: int) -> Self:
        parsed = {
            at: Texts(c.values, c.codes[rows]) if isinstance(c, Texts) else c[rows]
            for at, c in self.parsed.items()
        }
        cells = [tuple(map(column.__getitem__, rows.tolist())) for column in self.cells]
        return replace(self, start=start, lines=self.lines[rows], cells=cells, parsed=parsed)

    def _cells(self, at: int) -> Sequence[str]:
        if (column := self.parsed.get(at)) is None:
            return self.cells[at]
        if isinstance(column, Texts):
            return [column.values[code] for code in column.codes.tolist()]
        if column.dtype.kind == "S":
            return [cell.decode(errors="replace").strip() for cell in column.tolist()]
        return list(map(str, column.tolist()))


def batches(
    file: InputFile,
    header: delimited.Header,
    options: ReadOptions,
    numbers: Sequence[int] = (),
    texts: Sequence[int] = (),
    *,
    sparse: Sequence[int] = (),
    free_text_last: bool = False,
    may_be_empty: bool = False,
) -> Iterator[Batch]:
    """The rows below the header. Columns that are not asked for may hold anything.

    numbers: the places of columns of numbers, or of dates. With no column, all come as text.
    texts: those of columns with few distinct cells, such as labels.
    sparse: those of columns of numbers that some rows lack.
    """
    reader = NumberReader(file, header.delimiter, options.decimal)
    body = delimited.Body(file, header, free_text_last)
    parser = _Parser(file, header, body, reader, numbers, texts, sparse, free_text_last)
    start = 0
    with ThreadPoolExecutor(_AHEAD) as threads:
        for block, early in parser.looking_ahead(threads):
            for batch in parser.batches(block, early):
                yield replace(batch, start=start)
                start += len(batch.lines)
    reader.check()
    if not start and not may_be_empty:
        raise file.error("it has a header and no samples.")


@dataclass
class _Parser:
    file: InputFile
    header: delimited.Header
    body: delimited.Body
    reader: NumberReader
    numbers: Sequence[int]
    texts: Sequence[int]
    sparse: Sequence[int]
    free_text_last: bool
    after_header: bool = False
    notation: _Notation | None = None

    def looking_ahead(self, threads: ThreadPoolExecutor) -> Iterator[tuple[Block, _Early | None]]:
        """Each block, with a parse that was begun on the guess that the notation stays."""
        waiting: deque[tuple[Block, _Early | None]] = deque()
        for block in self.body.blocks:
            guess = self.notation
            early = (guess, threads.submit(self._columns, block, *guess)) if guess else None
            waiting.append((block, early))
            if not guess or len(waiting) > _AHEAD:
                yield waiting.popleft()
        yield from waiting

    def batches(self, block: Block, early: _Early | None) -> Iterator[Batch]:
        if whole := self._compiled(block, early):
            yield whole
            return
        for piece in delimited.pieces(block, _PIECES if len(block.text) > 2**16 else 1):
            if part := len(piece.text) < len(block.text) and self._compiled(piece):
                yield part
                continue
            for filled, same in groupby(self.body.rows(piece), lambda row: bool(row[1])):
                if filled:
                    lines, rows = zip(*same, strict=True)
                    yield self._batch(np.array(lines), list(zip(*rows, strict=True)), {})
                self.after_header = not filled

    def _batch(
        self,
        lines: NDArray[np.int64],
        cells: list[tuple[str, ...]],
        parsed: Mapping[int, NDArray[Any] | Texts],
    ) -> Batch:
        after_header, self.after_header = self.after_header, False
        return Batch(self.file, self.reader, 0, lines, cells, parsed, after_header)

    def _compiled(self, block: Block, early: _Early | None = None) -> Batch | None:
        """None unless the result is sure to be what reading line by line would give."""
        text, numbers = block.text, [*self.numbers, *self.sparse]
        if not (numbers or self.texts) or any(character in text for character in INVISIBLE):
            return None
        if "#" in text and re.search(r'^[ "]*#', text, re.MULTILINE):
            return None
        if (dates := self._probe(block)) is None:
            return None
        mark = self.reader.mark
        self.notation = now = (dates, mark or ".")
        parsed = early[1].result() if early and early[0] == now else self._columns(block, *now)
        if not parsed:
            return None
        for at, column in parsed.items():
            if isinstance(column, Texts):
                heading = self.header.columns[at].casefold()
                sure = not heading or heading not in map(str.casefold, column.values)
            elif column.dtype.kind == "f":
                odd = np.isinf(column) if at in self.sparse else ~np.isfinite(column)
                sure = not odd.any() and bool(mark or "." not in text)
            else:
                sure = column.dtype.kind in "iS"
            if not sure:
                return None
        lines = np.arange(block.start, block.stop)
        count = len(column.codes if isinstance(column, Texts) else column)
        if count < len(lines):
            data = f"{text}\n".encode(errors="replace")
            ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
            lines = lines[np.diff(ends, prepend=-1)[: len(lines)] > 1]
        return self._batch(lines, [], parsed) if count == len(lines) else None

    def _probe(self, block: Block) -> dict[int, str] | None:
        """The first rows settle the decimal mark, and give the types of the columns of dates."""
        top = islice(self.body.rows(block), 1 if self.reader.mark else _PROBED_ROWS)
        if not (rows := [row for row in top if row[1]]):
            return None
        for at in (*self.numbers, *self.sparse):
            if not self.reader.mark and (filled := [row for row in rows if row[1][at]]):
                with suppress(InputError):
                    self.reader.column("", [row[1][at] for row in filled], [r[0] for r in filled])
        first = rows[0][1]
        return {at: f"S{len(first[at][:99]) + 16}" for at in self.numbers if ":" in first[at]}

    def _columns(self, block: Block, dates: dict[int, str], mark: str) -> _Columns:
        import pandas as pd  # slow to import

        width, delimiter = len(self.header.columns), self.header.delimiter
        wanted = sorted({*self.numbers, *self.sparse, *self.texts})
        # One column more catches rows that are too long, whose cells may have shifted.
        beyond = [] if self.free_text_last else [width]
        # As categories, labels such as 01 would be turned into numbers.
        types = dates | dict.fromkeys(self.texts, "object") | dict.fromkeys(beyond, "S1")
        names = delimiter.join(map(str, range(width + 1))).encode()
        try:
            frame = pd.read_csv(
                io.BytesIO(b"\n".join([names, block.text.encode(errors="replace")])),
                sep=delimiter,
                decimal=mark,
                usecols=wanted + beyond,
                dtype={str(at): kind for at, kind in types.items()},
                index_col=False,
                skipinitialspace=True,
                na_filter=bool(self.sparse),
                keep_default_na=False,
                na_values={str(at): ["", "nan", "NaN"] for at in self.sparse},
                low_memory=False,
            )
        except (ValueError, OverflowError):
            return {}
        columns: _Columns = {}
        for name, series in frame.items():
            at, values = int(name), series.values
            if at == width:
                if values.view(np.uint8).any():
                    return {}
            elif at in self.texts:
                codes, cells = pd.factorize(values)
                columns[at] = Texts([cell.strip() for cell in cells.tolist()], codes)
            elif isinstance(values, np.ndarray):
                columns[at] = values
            else:
                return {}
        return columns
