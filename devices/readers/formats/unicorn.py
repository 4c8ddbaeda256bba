"""Unicorn Recorder's CSV, with or without its header. All columns but the EEG can be left out."""

import re
from dataclasses import replace

from devices.readers.file import InputFile
from devices.readers.formats.program import Program
from devices.readers.pattern import FIELDS
from devices.readers.text import delimited
from devices.readers.text.numbers import is_number, to_number

_CHANNEL = r"e[ex]g ?\d+"
_OWN = {"batterylevel", "validationindicator", "counter", "cnt", "bat", "valid", "dt"}
_SENSORS = (
    *(f"EEG {i}" for i in range(1, 9)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
)
# By the width of a row. Later versions put the counter first, and add two columns.
_ENDINGS = {
    17: ("Battery Level", "Counter", "Validation Indicator"),
    19: ("Counter", "Battery Level", "Validation Indicator", "DT", "Status"),
}


def _header(file: InputFile) -> delimited.Header | None:
    if header := delimited.find_header(file, _is_header):
        return header
    bare = delimited.bare_row(file, _is_row)
    if not bare or not all(
        _is_row(delimited.cells_of(line, bare.delimiter)) for line in file.head_lines[-6:-1]
    ):
        return None
    return replace(bare, headings=_SENSORS + _ENDINGS[len(bare.names)])


def _is_header(names: list[str], below: list[str]) -> bool:
    keys = {name.casefold().replace(" ", "") for name in names}
    # Other amplifiers number their channels too, so it takes two of the program's own columns,
    # or the very header that it writes with none of them.
    own = len(keys & _OWN) > 1 or keys == {*(f"eeg{i}" for i in range(1, 9)), "trig"}
    return own and any(re.fullmatch(_CHANNEL, key) for key in keys) and keys.isdisjoint(FIELDS)


def _is_row(cells: list[str]) -> bool:
    if len(cells) not in _ENDINGS or not all(map(is_number, cells)):
        return False
    row = dict(zip(_SENSORS + _ENDINGS[len(cells)], map(to_number, cells), strict=True))
    battery, count, valid = (row[name] for name in _ENDINGS[17])
    return 0 <= battery <= 100 and count >= 1 and count.is_integer() and valid == 1


UNICORN = Program(
    "unicorn",
    "a Unicorn",
    _header,
    channels=_CHANNEL,
    spelt=str.upper,
    rates_hz=(250.0,),
    counter="counter|cnt",
    valid="valid(?:ation indicator)?",
    markers=r"trig(?:ger)?|marker|status",
)
