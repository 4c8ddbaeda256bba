"""The OpenBCI GUI's text files. Older ones have `%` lines but no header row."""

import re

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.options import ReadOptions
from devices.readers.text import delimited
from devices.readers.text.numbers import is_number, to_number
from devices.readers.text.pace import UNIX_TIME_S, Counter
from devices.readers.text.sheet import Samples, batches
from devices.readers.text.sparse import header_with
from devices.signal import Recording

_BOARD_CHANNELS = (4, 8, 16)
_ACCELEROMETER_COLUMNS = 3


def recognises(file: InputFile, options: ReadOptions) -> bool:
    titled = any(re.match(r'[\s"]*%\s*openbci', line, re.IGNORECASE) for line in file.head_lines)
    return titled or _header(file) is not None


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    header = _header(file) or delimited.find_first_row(
        file, lambda cells: len(cells) > 4 and all(map(is_number, cells[:5]))
    )
    if not header:
        raise file.error("this OpenBCI file has no samples.")
    rate_hz = _stated(file, "sample rate") or options.rate_hz
    if not rate_hz:
        raise file.error("its %Sample Rate line is missing. Give the rate with --rate HZ.")
    names = [name.casefold() for name in header.names]
    if header.is_data:
        columns = [(f"EXG Channel {i}", i + 1) for i in range(_channel_count(file, header.names))]
    else:
        columns = [
            (name.replace("exg channel", "EXG Channel"), at)
            for at, name in enumerate(names)
            if name.startswith("exg channel")
        ]
    samples = Samples(file, columns, options)
    counter = Counter(0 if header.is_data else names.index("sample index"))
    for batch in batches(file, header, options):
        samples.add(batch)
        counter.add(batch)
        if "marker channel" in names:
            samples.add_markers(batch, names.index("marker channel"))
    return [samples.recording(FORMAT.name, rate_hz, "uV", counter.gaps)]


def _header(file: InputFile) -> delimited.Header | None:
    return header_with(file, "Sample Index", "EXG Channel 0", labelled=False)


def _stated(file: InputFile, name: str) -> float | None:
    pattern = re.compile(rf"%\s*{name}\s*=\s*([0-9]{{1,6}}(?:[.,][0-9]+)?)", re.IGNORECASE)
    return next((to_number(m[1]) for m in map(pattern.search, file.head_lines) if m), None)


def _channel_count(file: InputFile, row: list[str]) -> int:
    measures = sum(is_number(cell) and abs(to_number(cell)) < UNIX_TIME_S for cell in row[1:])
    stated = _stated(file, "number of channels")
    if stated and stated < len(row):
        return int(stated)
    for count in _BOARD_CHANNELS:
        if measures in (count, count + _ACCELEROMETER_COLUMNS):
            return count
    raise file.error(
        f"rows of {len(row)} cells do not show which columns are EEG. "
        "Say how many in a line above them, such as: %Number of channels = 8"
    )


FORMAT = Format(recognises, read, "openbci")
