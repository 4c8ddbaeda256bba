"""Sparse columns of rows that a caller holds itself. The readers use `parser.batches`."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.readers.text import delimited
from devices.readers.text.numbers import NumberReader
from devices.readers.text.parser import Batch


class SparseTable:
    def __init__(self, file: InputFile, header: delimited.Header, options: ReadOptions) -> None:
        self._file, self._header = file, header
        self._places = {name.casefold(): at for at, name in enumerate(header.names)}
        self._numbers = NumberReader(file, header.delimiter, options.decimal)

    def batches(self, free_text_last: bool = False) -> Iterator[list[delimited.Row]]:
        """A header that recurs comes as a row with no cells."""
        rows = islice(delimited.rows(self._file, self._header, True, free_text_last), 1, None)
        while batch := list(islice(rows, 5000)):
            yield batch
        self._numbers.check()

    def column(self, name: str, rows: list[delimited.Row]) -> NDArray[np.float64]:
        """NaN where a row, or the whole table, has no such value."""
        return self._batch(name, rows).sparse(0, name)

    def within(
        self, name: str, rows: list[delimited.Row], low: int, high: int
    ) -> NDArray[np.float64]:
        return self._batch(name, rows).within(0, name, low, high)

    def _batch(self, name: str, rows: list[delimited.Row]) -> Batch:
        at = self._places.get(name.casefold())
        cells = tuple(cells[at] if cells and at is not None else "" for _, cells in rows)
        return Batch(self._file, self._numbers, 0, [line for line, _ in rows], [cells])
