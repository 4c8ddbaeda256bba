"""Columns of numbers in which a row may have no value."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.readers.pattern import FIELDS
from devices.readers.text import delimited
from devices.readers.text.numbers import NumberReader

_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "null", "none")
_BATCH_ROWS = 5000
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")


def header_with(file: InputFile, *wanted: str, labelled: bool = True) -> delimited.Header | None:
    """labelled: whether it may also have columns of labels, as a plain table does."""
    keys = {name.casefold() for name in wanted}

    def fits(names: list[str], below: list[str]) -> bool:
        folded = {name.casefold() for name in names}
        return keys <= folded and (labelled or folded.isdisjoint(FIELDS))

    return delimited.find_header(file, fits)


class SparseTable:
    def __init__(self, file: InputFile, header: delimited.Header, options: ReadOptions) -> None:
        self._file, self._header = file, header
        self._places = {name.casefold(): at for at, name in enumerate(header.names)}
        self._numbers = NumberReader(file, header.delimiter, options.decimal)
        self._mark_given = bool(options.decimal)

    def batches(self, free_text_last: bool = False) -> Iterator[list[delimited.Row]]:
        """A header that recurs comes as a row with no cells."""
        rows = delimited.rows(
            self._file, self._header, mark_repeats=True, free_text_last=free_text_last
        )
        next(rows, None)
        while batch := list(islice(rows, _BATCH_ROWS)):
            yield batch
        self._numbers.check()

    def column(self, name: str, rows: list[delimited.Row]) -> NDArray[np.float64]:
        """NaN where a row, or the whole table, has no such value."""
        values = np.full(len(rows), np.nan)
        if (at := self._places.get(name.casefold())) is not None:
            filled = [i for i, (_, c) in enumerate(rows) if c and c[at].casefold() not in _NO_VALUE]
            cells, lines = [rows[i][1][at] for i in filled], [rows[i][0] for i in filled]
            values[filled] = self._numbers.column(name, cells, lines, "Mend or remove the row.")
        return values

    def within(
        self, name: str, rows: list[delimited.Row], low: int, high: int
    ) -> NDArray[np.float64]:
        """A column of whole numbers from `low` to `high`."""
        at = self._places[name.casefold()]
        for line, cells in rows:
            # Rounding would turn 1.500 into 2 without a trace.
            if cells and not self._mark_given and _MAYBE_THOUSANDS.fullmatch(cells[at]):
                raise self._file.error(
                    f"the point in {cells[at]} may separate thousands. "
                    "Give --decimal comma or --decimal point.",
                    line,
                )
        values = np.rint(self.column(name, rows))
        if len(outside := np.flatnonzero((values < low) | (values > high))):
            raise self._file.error(
                f"column {name} holds {values[outside[0]]:g}, which is outside {low} to {high}.",
                rows[outside[0]][0],
            )
        return values
