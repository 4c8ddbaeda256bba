"""The rows of a CSV file, however a program or a spreadsheet saved it."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from devices.readers.file import InputFile
from devices.readers.text.numbers import is_number

Row = tuple[int, list[str]]
_DELIMITERS = ",;\t|"
_RECENT_ROWS = 200
# A spreadsheet's errors, such as #DIV/0! and #N/A, are no comments.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")
# Text takes many times the memory of numbers, so readers hold only this many cells at once.
BATCH_CELLS = 100_000


@dataclass(frozen=True)
class Header:
    """In a file that has no header, the first row stands in for one, with `is_data` set."""

    names: list[str]
    delimiter: str
    is_data: bool = False


def find_header(file: InputFile, fits: Callable[[list[str], list[str]], bool]) -> Header | None:
    """The first line that `fits`, which is given its cells and those of the line below."""
    lines = file.head_lines
    for line, below in zip(lines, [*lines[1:], ""], strict=False):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            names = _cells(line, delimiter)
            if names and fits(names, _cells(below, delimiter)):
                return Header(names, delimiter)
            if delimiter not in line or len(names) > 1:
                break
    return None


def find_first_row(file: InputFile, fits: Callable[[list[str]], bool]) -> Header | None:
    """The first line that `fits`. Every delimiter is tried: decimal commas can outnumber it."""
    for line in file.head_lines:
        for delimiter in _DELIMITERS:
            if delimiter in line and fits(cells := _cells(line, delimiter)):
                return Header(cells, delimiter, is_data=True)
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return _trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
    except csv.Error:
        return []


def _trimmed(cells: list[str]) -> list[str]:
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def rows(
    file: InputFile, header: Header, mark_repeats: bool = False, free_text_last: bool = False
) -> Iterator[Row]:
    """The header, then each row of data, padded to the header's width. Each has its line number.

    mark_repeats: a header that recurs comes as a row with no cells.
    free_text_last: the last column may hold unquoted delimiters, and is left empty.
    """
    filled = _filled_rows(file, header.delimiter)
    # Files that were joined repeat their header, and the title above it.
    repeats = set()
    for line, cells in filled:
        # The header was found before the encoding was known, so only its ASCII is certain.
        if list(map(_ascii, cells)) == list(map(_ascii, header.names)):
            yield line, cells
            break
        if header.is_data and sum(map(is_number, cells)) > len(header.names) / 2:
            raise file.error("this row is neither a title nor whole. Mend or remove it.", line)
        repeats.add(_folded(cells))
    else:
        return
    if not header.is_data:
        repeats.add(_folded(cells))
    width = len(header.names)
    first_cells = {cells[0] for cells in repeats}
    recent: deque[list[str]] = deque([cells] if header.is_data else [], _RECENT_ROWS)
    for line, cells in filled:
        if cells[0].casefold() in first_cells and _folded(cells) in repeats:
            if mark_repeats:
                yield line, []
            continue
        if free_text_last:
            cells = cells[: width - 1]
        if len(cells) < width and _COMMENT.match(cells[0]):
            continue
        if len(cells) > width:
            raise file.error(
                f"it has {len(cells)} cells under a header of {width}. "
                f"A cell that contains {header.delimiter!r} needs quotes.",
                line,
            )
        if line == file.unended_line and _cut_short(cells, recent):
            file.drop_cut_line(line)
            return
        recent.append(cells)
        yield line, cells if len(cells) == width else cells + [""] * (width - len(cells))


def _filled_rows(file: InputFile, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(file.lines(), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells := _trimmed(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise file.error("a quote is never closed, or a cell is far too long.", line) from None


def _folded(cells: list[str]) -> tuple[str, ...]:
    return tuple(cell.casefold() for cell in cells)


def _ascii(cell: str) -> bytes:
    return cell.encode("ascii", errors="ignore").strip()


def _cut_short(cells: list[str], recent: deque[list[str]]) -> bool:
    """Many whole files lack a last line ending, so that alone proves nothing."""
    if not recent:
        return False
    if len(cells) < min(map(len, recent)) or cells[-1] in ("-", "+"):
        return True
    above = [row[-1] for row in recent]
    return len(above) == _RECENT_ROWS and len(cells[-1]) < min(map(len, above))
