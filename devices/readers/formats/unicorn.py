"""Unicorn Recorder's CSV, with or without its header."""

from dataclasses import replace

from devices.readers.file import InputFile
from devices.readers.formats.program import Program
from devices.readers.text import delimited
from devices.readers.text.numbers import is_number, to_number

_HEADINGS = (
    *(f"EEG {i}" for i in range(1, 9)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery Level", "Counter", "Validation Indicator"),
)


def _header(file: InputFile) -> delimited.Header | None:
    for first in ("EEG 1", "EEG1"):
        if header := delimited.header_with(file, first, "Counter", labelled=False):
            own = {name.casefold().replace(" ", "") for name in header.names}
            return header if own & {"batterylevel", "validationindicator"} else None
    bare = delimited.bare_row(file, _is_row)
    if not bare or not all(
        _is_row(delimited.cells_of(line, bare.delimiter)) for line in file.head_lines[-6:-1]
    ):
        return None
    return replace(bare, headings=_HEADINGS)


def _is_row(cells: list[str]) -> bool:
    if len(cells) != len(_HEADINGS) or not all(map(is_number, cells)):
        return False
    battery, count, valid = map(to_number, cells[-3:])
    return 0 <= battery <= 100 and count >= 1 and count.is_integer() and valid == 1


UNICORN = Program(
    "unicorn",
    "a Unicorn",
    _header,
    channels=r"eeg ?\d+",
    spelt=str.upper,
    rates_hz=(250.0,),
    counter="counter",
    markers=r"trig(?:ger)?|marker",
)
