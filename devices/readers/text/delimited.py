"""The rows of a CSV file, however a program or a spreadsheet saved it."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from devices.readers.file import INVISIBLE, Block, InputFile
from devices.readers.pattern import FIELDS
from devices.readers.text.numbers import is_number

Row = tuple[int, list[str]]
_DELIMITERS = ",;\t|"
_RECENT_ROWS = 200
# A spreadsheet's errors, such as #DIV/0! and #N/A, are no comments.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")
BLOCK_CHARACTERS = 2**20
# The parser has a cost for each column of each block, so wide tables get longer blocks.
_NARROW_COLUMNS = 128
_LONGEST_BLOCKS = 8
PREVIEW_ROWS = 1000
_PREVIEW_CELLS = 200_000


@dataclass(frozen=True)
class Header:
    """In a file that has no header, the first row stands in for one, with `is_data` set.

    headings: one for each cell that a row may have, where `names` does not give that.
    """

    names: list[str]
    delimiter: str
    is_data: bool = False
    headings: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        return list(self.headings) or self.names


def header_with(file: InputFile, *wanted: str, labelled: bool = True) -> Header | None:
    """labelled: whether it may also have columns of labels, as a plain table does."""
    keys = {name.casefold() for name in wanted}

    def fits(names: list[str], below: list[str]) -> bool:
        folded = {name.casefold() for name in names}
        return keys <= folded and (labelled or folded.isdisjoint(FIELDS))

    return find_header(file, fits)


def find_header(file: InputFile, fits: Callable[[list[str], list[str]], bool]) -> Header | None:
    """The first line that `fits`, which is given its cells and those of the line below."""
    lines = file.head_lines
    for line, below in zip(lines, [*lines[1:], ""], strict=False):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            names = cells_of(line, delimiter)
            if names and fits(names, cells_of(below, delimiter)):
                return Header(names, delimiter)
            if delimiter not in line or len(names) > 1:
                break
    return None


def find_first_row(file: InputFile, fits: Callable[[list[str]], bool]) -> Header | None:
    """The first line that `fits`. Every delimiter is tried: decimal commas can outnumber it."""
    for line in file.head_lines:
        for delimiter in _DELIMITERS:
            if delimiter in line and fits(cells := cells_of(line, delimiter)):
                return Header(cells, delimiter, is_data=True)
    return None


def bare_row(file: InputFile, fits: Callable[[list[str]], bool]) -> Header | None:
    """The first row that `fits`, unless the file names its columns: then numbers tell nothing."""
    first = find_first_row(file, fits)
    if first and find_header(
        file,
        lambda names, _: len(names) >= len(first.names) and not any(map(is_number, names[-3:])),
    ):
        return None
    return first


def cells_of(line: str, delimiter: str) -> list[str]:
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
    body = Body(file, header, free_text_last)
    if body.header_row and not header.is_data:
        yield body.header_row
    for block in body.blocks:
        yield from (row for row in body.rows(block) if row[1] or mark_repeats)


def preview(file: InputFile, header: Header) -> list[Row]:
    """The first rows of data, from which the columns are judged."""
    count = min(PREVIEW_ROWS, _PREVIEW_CELLS // len(header.columns) + 1)
    return list(islice(rows(file, header), not header.is_data, count + 1))


class Body:
    """What lies below a header, as blocks of text that can be read once, and the rows in each."""

    def __init__(self, file: InputFile, header: Header, free_text_last: bool = False) -> None:
        self._file, self._header, self._free_text_last = file, header, free_text_last
        self._width = len(header.columns)
        # Files that were joined repeat their header, and the title above it.
        self._repeats: set[tuple[str, ...]] = set()
        self.header_row: Row | None = None
        size = BLOCK_CHARACTERS * min(1 + self._width // _NARROW_COLUMNS, _LONGEST_BLOCKS)
        blocks = _with_whole_quotes(file.text_blocks(size))
        first = next(filter(None, map(self._below_header, blocks)), None)
        self._first_cells = {cells[0] for cells in self._repeats}
        self.blocks = self._without_cut_line(chain([first] if first else [], blocks))

    def rows(self, block: Block) -> Iterator[Row]:
        """Line by line. A header that recurs comes as a row with no cells."""
        width = self._width
        for line, _, cells in self._filled_rows(block):
            if self._is_repeat(cells):
                yield line, []
                continue
            if self._free_text_last:
                cells = cells[: width - 1]
            if len(cells) > width:
                raise self._file.error(
                    f"it has {len(cells)} cells under a header of {width}. If the last column "
                    "lacks a heading, add one. "
                    f"A cell that contains {self._header.delimiter!r} needs quotes.",
                    line,
                )
            if not self._is_comment(cells):
                yield line, cells + [""] * (width - len(cells))

    def _is_repeat(self, cells: list[str]) -> bool:
        return cells[0].casefold() in self._first_cells and _folded(cells) in self._repeats

    def _is_comment(self, cells: list[str]) -> bool:
        return len(cells) < self._width and bool(_COMMENT.match(cells[0]))

    def _below_header(self, block: Block) -> Block | None:
        names, is_data = self._header.names, self._header.is_data
        for line, after, cells in self._filled_rows(block):
            # The header was found before the encoding was known, so only its ASCII is certain.
            found = list(map(_ascii, cells)) == list(map(_ascii, names))
            if not (found and is_data):
                self._repeats.add(_folded(cells))
            if found:
                self.header_row = (line, cells)
                start = line if is_data else after
                rest = block.text.split("\n", start - block.start)[start - block.start :]
                return Block(start, block.stop, "".join(rest))
            if is_data and sum(map(is_number, cells)) > len(names) / 2:
                raise self._file.error(
                    "this row is neither a title nor whole. Mend or remove it.", line
                )
        return None

    def _without_cut_line(self, blocks: Iterable[Block]) -> Iterator[Block]:
        before = "\n"
        for block in blocks:
            if block.text and not block.text.endswith("\n"):
                # Twice as many lines as rows, since every other line may be blank.
                _, *lines = (before + block.text).rsplit("\n", 2 * _RECENT_ROWS + 2)
                *above, last = (
                    cells_of(line.strip(INVISIBLE), self._header.delimiter)[
                        : self._width - 1 if self._free_text_last else None
                    ]
                    for line in lines
                )
                recent = list(filter(self._is_data, above))[-_RECENT_ROWS:]
                whole = block.text[: block.text.rfind("\n") + 1]
                if self._is_data(last) and not whole.count('"') % 2 and _cut_short(last, recent):
                    self._file.drop_cut_line(block.stop - 1)
                    block = Block(block.start, block.stop - 1, whole)
            before = block.text or before
            yield block

    def _is_data(self, cells: list[str]) -> bool:
        return bool(cells) and not self._is_repeat(cells) and not self._is_comment(cells)

    def _filled_rows(self, block: Block) -> Iterator[tuple[int, int, list[str]]]:
        """Each with its first line, and the line after its last."""
        reader = csv.reader(block.lines(), delimiter=self._header.delimiter, skipinitialspace=True)
        line = block.start
        try:
            for cells in reader:
                after = block.start + reader.line_num
                if cells := _trimmed(cells):
                    yield line, after, cells
                line = after
        except csv.Error:
            raise self._file.error(
                "a quote is never closed, or a cell is far too long.", line
            ) from None


def pieces(block: Block, count: int) -> Iterator[Block]:
    """The block in about so many parts."""

    def cut() -> Iterator[Block]:
        at, line = 0, block.start
        while at < len(block.text):
            end = block.text.find("\n", at + len(block.text) // count) + 1 or len(block.text)
            stop = block.stop if end == len(block.text) else line + block.text.count("\n", at, end)
            yield Block(line, stop, block.text[at:end])
            at, line = end, stop

    return _with_whole_quotes(cut())


def _with_whole_quotes(blocks: Iterator[Block]) -> Iterator[Block]:
    """A quoted cell may span lines, so a block that ends within quotes is joined to the next."""
    for block in blocks:
        if '"' in block.text and block.text.count('"') % 2 and (more := next(blocks, None)):
            # Only once, so that a stray quote does not join them all.
            block = Block(block.start, more.stop, block.text + more.text)
        yield block


def _folded(cells: list[str]) -> tuple[str, ...]:
    return tuple(cell.casefold() for cell in cells)


def _ascii(cell: str) -> bytes:
    return cell.encode("ascii", errors="ignore").strip()


def _cut_short(cells: list[str], recent: list[list[str]]) -> bool:
    """Many whole files lack a last line ending, so that alone proves nothing."""
    if not recent:
        return False
    if len(cells) < min(map(len, recent)) or cells[-1] in ("-", "+"):
        return True
    above = [row[-1] for row in recent]
    return len(above) == _RECENT_ROWS and len(cells[-1]) < min(map(len, above))
