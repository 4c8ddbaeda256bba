"""The OpenBCI GUI's text files. Older ones have `%` lines but no header row."""

import re
from dataclasses import replace

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.program import Program, stated
from devices.readers.options import ReadOptions
from devices.readers.text import delimited
from devices.readers.text.numbers import is_number, to_number
from devices.readers.text.pace import UNIX_TIME_S

_BOARD_CHANNELS = (4, 8, 16)
_ACCELEROMETER_COLUMNS = 3


def recognises(file: InputFile, options: ReadOptions) -> bool:
    titled = any(re.match(r'[\s"]*%\s*openbci', line, re.IGNORECASE) for line in file.head_lines)
    return titled or _named(file) is not None


def _named(file: InputFile) -> delimited.Header | None:
    return delimited.header_with(file, "Sample Index", "EXG Channel 0", labelled=False)


def _header(file: InputFile) -> delimited.Header:
    if header := _named(file):
        return header
    first = delimited.find_first_row(
        file, lambda cells: len(cells) > 4 and all(map(is_number, cells[:5]))
    )
    if not first:
        raise file.error("this OpenBCI file has no samples.")
    known = [
        "Sample Index",
        *(f"EXG Channel {i}" for i in range(_channel_count(file, first.names))),
    ]
    return replace(first, headings=(*known, *[""] * (len(first.names) - len(known))))


def _channel_count(file: InputFile, row: list[str]) -> int:
    measures = sum(is_number(cell) and abs(to_number(cell)) < UNIX_TIME_S for cell in row[1:])
    given = stated(file, r"%\s*number of channels\s*=")
    if given and given < len(row):
        return int(given)
    for count in _BOARD_CHANNELS:
        if measures in (count, count + _ACCELEROMETER_COLUMNS):
            return count
    raise file.error(
        f"rows of {len(row)} cells do not show which columns are EEG. "
        "Say how many in a line above them, such as: %Number of channels = 8"
    )


OPENBCI = Program(
    "openbci",
    "an OpenBCI board",
    _header,
    channels=r"exg channel.*",
    spelt=lambda name: name.casefold().replace("exg channel", "EXG Channel"),
    others="ignored",
    stated_rate=r"%\s*sample rate\s*=",
    no_rate="its %Sample Rate line is missing",
    counter="sample index",
    markers="marker channel",
)
read = OPENBCI.read
FORMAT = Format(recognises, read, OPENBCI.name)
