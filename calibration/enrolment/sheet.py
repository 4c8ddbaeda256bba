"""The rows of an uploaded CSV, TSV or xlsx file."""

import csv
import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from devices.readers.file import Block, InputFile
from devices.readers.text import delimited
from studies.errors import InputError

MAX_BYTES = 10**6
MAX_UNPACKED_BYTES = 20 * 10**6
MAX_LINES = 10_000
MAX_COLUMNS = 50


class _Upload(InputFile):
    def error(self, cause: str, line: int | None = None) -> InputError:
        if "--encoding" in cause:
            cause = "this text cannot be read. Save the file again as CSV UTF-8 or as xlsx."
        return InputError(f"Line {line}: {cause}" if line else cause[0].upper() + cause[1:])

    def text_blocks(self, size: int, strict: bool = True) -> Iterator[Block]:
        for block in super().text_blocks(size, strict):
            # A recording may be cut short, but a list's short last row is still a person.
            yield replace(block, text=block.text.removesuffix("\n") + "\n")


def read(data: bytes, is_header: Callable[[list[str]], bool]) -> tuple[list[delimited.Row], bool]:
    """The header, if any, and the rows below, by line; and whether the encoding was guessed."""
    if len(data) > MAX_BYTES:
        raise InputError(f"The file is over the limit of {MAX_BYTES / 1e6:g} MB. Split it.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or encrypted Excel file. Save it as plain xlsx or CSV.")
    with TemporaryDirectory() as folder, ExitStack() as opened:
        path = Path(folder, "upload")
        path.write_bytes(_as_csv(data) if data.startswith(b"PK\x03\x04") else data)
        file = opened.enter_context(closing(_Upload(path)))
        header = delimited.find_header(file, lambda names, _below: is_header(names))
        if header and len(header.names) > MAX_COLUMNS:
            raise InputError(f"The file has more than {MAX_COLUMNS} columns. Remove some.")
        rows = list(delimited.rows(file, header)) if header else []
        return rows, bool(file.warnings)


def _as_csv(workbook: bytes) -> bytes:
    """The sheet that was showing when it was saved, one line for each row."""
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"The workbook unpacks to over {MAX_UNPACKED_BYTES / 1e6:g} MB.")
        sheet: Any = openpyxl.load_workbook(
            io.BytesIO(workbook), read_only=True, data_only=True
        ).active
        sheet.reset_dimensions()  # some programs state them wrongly
        found = islice(sheet.iter_rows(max_col=MAX_COLUMNS + 1), MAX_LINES + 1)
        rows = [[_shown(cell) for cell in row] for row in found]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError("This workbook cannot be read. Save it again as xlsx or CSV.") from error
    if len(rows) > MAX_LINES:
        raise InputError(f"The sheet has more than {MAX_LINES} rows, counting empty ones.")
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def _shown(cell: Any) -> str:
    """As the spreadsheet shows it: 7 in the format 000 is 007."""
    value = cell.value
    if type(value) in (int, float) and value == int(value):
        return str(int(value)).zfill(
            len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        )
    return "" if value is None else " ".join(str(value).removesuffix(" 00:00:00").split())
