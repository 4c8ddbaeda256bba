"""Numbers in text cells, with either decimal mark."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.options import DECIMAL_MARKS

_PLAIN = re.compile(r"[-+0-9.eE]*")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_GROUPED = re.compile(r"[-+]?[0-9]{1,3}(?:[.,' \u00a0\u202f\u2019][0-9]{3})+")
_SETTLE = "Give --decimal comma or --decimal point."


def to_number(cell: str) -> float:
    """For telling formats and reading headers. Samples go through a `NumberReader`."""
    return float(cell.replace(",", ".").replace("\u2212", "-"))


def is_number(cell: str) -> bool:
    try:
        return math.isfinite(to_number(cell))
    except ValueError:
        return False


def narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Integers in the narrowest of the types that headsets give."""
    if values.dtype.kind == "i":
        low, high = values.min(), values.max()
        for dtype in (np.int16, np.int32):
            if np.iinfo(dtype).min <= low and high <= np.iinfo(dtype).max:
                return values.astype(dtype)
    return values


class NumberReader:
    """Reads the cells of one file, and checks at the end that they agree on a decimal mark."""

    def __init__(self, file: InputFile, delimiter: str, decimal: str | None) -> None:
        self._file = file
        self._mark = DECIMAL_MARKS.get(decimal or "")
        self.mark_given = bool(self._mark)
        # A spreadsheet separates by semicolons just when the comma is its decimal mark.
        self._comma_is_decimal = delimiter == ";"
        self._first_use: dict[str, tuple[int, str]] = {}

    @property
    def mark(self) -> str | None:
        """The decimal mark, once the user or the cells read so far have settled it."""
        if self._mark or len(self._first_use) != 1:
            return self._mark
        if "." in self._first_use:
            return "."
        return "," if self._comma_is_decimal else None

    def column(
        self, name: str, cells: Sequence[str], lines: Sequence[int], advice: str = ""
    ) -> NDArray[np.int64] | NDArray[np.float64]:
        """Integers if every cell is written as one."""
        joined = "".join(cells)
        if self._mark != "," and _PLAIN.fullmatch(joined) and (plain := _array(cells)) is not None:
            if "." in joined:
                at = next(i for i, cell in enumerate(cells) if "." in cell)
                self._first_use.setdefault(".", (lines[at], cells[at]))
            return plain
        texts = [self._plain(cell, line) for cell, line in zip(cells, lines, strict=True)]
        if _PLAIN.fullmatch("".join(texts)) and (values := _array(texts)) is not None:
            return values
        at = next(i for i, t in enumerate(texts) if not (_PLAIN.fullmatch(t) and is_number(t)))
        found = f"holds {cells[at][:40]!r}, which is not a number" if cells[at] else "is empty"
        raise self._file.error(f"column {name} {found}. {advice}".strip(), lines[at])

    def check(self) -> None:
        if self._mark or "," not in self._first_use:
            return
        line, cell = self._first_use[","]
        if "." in self._first_use:
            other_line, other = self._first_use["."]
            raise self._file.error(
                f"{cell} has a comma, but {other} on line {other_line} has a point. {_SETTLE}", line
            )
        if not self._comma_is_decimal:
            raise self._file.error(f"the comma in {cell} may separate thousands. {_SETTLE}", line)

    def _plain(self, cell: str, line: int) -> str:
        """The cell as Python spells it, or something that is no number."""
        text = cell.replace("\u2212", "-")
        mark = self._mark or self._mark_in(text)
        whole, found, fraction = text.partition(mark)
        if found:
            self._first_use.setdefault(mark, (line, cell))
            if mark == "," and not _MAYBE_THOUSANDS.fullmatch(text):
                self._comma_is_decimal = True
        if _GROUPED.fullmatch(whole):
            whole = re.sub(r"[^-+0-9]", "", whole)
        elif "." in whole:
            return "?"
        return f"{whole}.{fraction}" if found else whole

    @staticmethod
    def _mark_in(text: str) -> str:
        last, other = (",", ".") if text.rfind(",") > text.rfind(".") else (".", ",")
        # A mark that occurs twice can only be separating thousands.
        return other if text.count(last) > 1 else last


def _array(texts: Sequence[str]) -> NDArray[np.int64] | NDArray[np.float64] | None:
    try:
        return np.array(list(map(int, texts)), np.int64)
    except (ValueError, OverflowError):
        pass
    try:
        values = np.array(list(map(float, texts)), np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None
